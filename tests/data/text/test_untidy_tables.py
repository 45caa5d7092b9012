"""Markers, stray lines, odd headers and dates: read rightly and aloud, or refused with a remedy that works."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from samplet_cli import SampletError, read_data

ROWS = ["1.5 10.25 3.5", "2.5 20.5 4.5", "3.5 30.75 5.5", "4.5 40.5 6.5"]
A, B = "\n".join(ROWS[:2]) + "\n", "\n".join(ROWS[2:]) + "\n"
EXPECTED = [list(map(float, row.split())) for row in ROWS]


def read(text, coords="1,2", values="3", **options):
    Path("t.txt").write_text(text, encoding="utf-8")
    return read_data("t.txt", coords.split(","), values.split(","), **options)


def each(form):
    return "".join(form.format(row=row, n=n + 1) + "\n" for n, row in enumerate(ROWS))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"x y z\n{A}x y z\n{B}", "line 4"),
        (f"x y z\nm m s\n{A}x y z\nm m s\n{B}", "lines 2, 5-6"),
        (f"/ x y z\n/ ==== ==== ====\nLine 10\n{A}Tie 20.1\n{B}", "lines 2-3, 6"),
        (f"x y z\n> -Z1 5\n{A}> 1 2\n{B}", "lines 2, 5"),
        (f"x y z\n{A}end of day\n{B}Total 121.0 20.0\n(4 rows)\n4 rows selected\n", "lines 4, 7-9"),
        (f"x,y,z\n{A}{B}Mean,25.5,5\nSource: a survey, 2020\n".replace("5 ", "5,"), "lines 6-7"),
        (f"x y z\n{A}\0\0\0{B}" + "\0" * 5000, "5003 NUL"),
        (f"640 480\nx y z\n{A}{B}", "line 1"),
        (f"x y z\n{A}9.5 9.5 ***\n{B}", "without a value: line 4"),
        (f"x [m] y [m] z (deg C)\n{A}{B}", ""),
        (f"x\t\ty\t\t\tz\n{A}{B}".replace(" ", "\t"), ""),
        (f"# x y z\n{A}{B}".replace("5 ", "5,"), ""),
        (f"Some title\n3\nx\ny\nz\n{A}{B}", "lines 1-2"),
        ("x y z\n" + each("{n} {row}"), "row names"),
        ("x\ty\tz\n" + each("g{n} {row}").replace(" ", "\t"), "row names"),
        ("x y z\n" + each("{row} 7.5"), "only 3 of the 4"),
        ("# x y z\n" + each("{row} 7.5 8"), "only 3 of the 5"),
        ("x y z name\n" + each("{row} Oak {n}").replace("Oak 2", "Old Oak Farm").replace(" Oak 3", ""), ""),
        ("day x y z\n" + each("Mar {n} 2031 {row}"), ""),
        ("when x y z\n" + each("2031-03-0{n} 12:00 {row}"), ""),
    ],
)
def test_read_rightly_and_aloud(samplet, text, said):
    data = read(text, "x,y", "z")
    assert np.c_[data.points, data.values].tolist() == EXPECTED
    assert said in " ".join(data.notes) if said else not data.notes


@pytest.mark.parametrize("title", ["Heights of boreholes", "# measured in spring.", "Line 10 North", "My first survey"])
def test_prose_is_no_header(samplet, title):
    assert read(f"{title}\n{A}{B}").names == ["column_1", "column_2", "column_3"]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (f"x y z\n{A}{B}a b c\n{A}", 6),
        (f"x y z\n{A}{B}3 0 1 2\n3 1 2 3\n", 6),
        (("x y z w\n" + each("{row} 0") + "\n7 8 9\n9 9 9\n").replace(" ", ","), 7),
    ],
)
def test_a_second_table_is_refused_with_a_remedy_that_works(samplet, text, line):
    with pytest.raises(SampletError, match=f"line {line}:") as error:
        read(text)
    data = read(text, "x,y", "z", lines=str(error.value).split()[-1])
    assert np.c_[data.points, data.values].tolist() == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        f"12.500103.250 4.1\n{A}{B}",
        f"{A}1.5 2.5 3.\x005\n{B}",
        f"{A}{B}5.5 50\n",
        "x,y,z\n1,5,2,5,3,5\n2,5,3,5,4,5\n",
        each("{row} Oak") + "7 1.5 2.5 3.5 Elm\n",
        "1.5-100.5 2.5 3.5 4.5\n2.5-101.5 2.5 3.5 4.5\n",
    ],
)
def test_rows_that_could_be_misread_are_refused(samplet, text):
    with pytest.raises(SampletError, match=r"line \d"):
        read(text, "2", "3")


def test_header_and_lines_overrule(samplet):
    text = f"a b c\n{A}1 2 3\n{B}"
    assert read(text, header=4).names == ["1", "2", "3"]
    assert read(text, header=4).values.ravel().tolist() == [5.5, 6.5]
    assert read(text, header=0).names[0] == "column_1"
    assert read(text, "a", "c", header=1, lines=(5, None)).values.ravel().tolist() == [5.5, 6.5]
    assert read(text, "a", "c", lines="2:3").values.ravel().tolist() == [3.5, 4.5]
    assert read(text, "a", "c", lines="5:").values.ravel().tolist() == [5.5, 6.5]


@pytest.mark.parametrize(
    "marker", ["-999", "-99.99", "-9999.99", "-32768", "1e30", "-1.0E+32", "-9900", "9999", "9.96921e36"]
)
@pytest.mark.parametrize("count", [1, 9])
def test_markers_far_outside_are_left_out(samplet, marker, count):
    text = A + f"9.5 9.5 {marker}\n" * count + B
    assert read(text).values.ravel().tolist() == [3.5, 4.5, 5.5, 6.5]
    assert f"left out {count} row" in read(text).notes[0]
    assert len(read(text, missing="none").values) == 4 + count


@pytest.mark.parametrize("column", [[-1500, -999, -20], [-999, -900, -300, -20], [1, 10, 100, 999], [999, 1010, 1013]])
def test_a_true_value_that_looks_like_a_marker_stays(samplet, column):
    assert read("".join(f"{i} {value}\n" for i, value in enumerate(column)), "1", "2").values.ravel().tolist() == column


def test_an_unknown_marker_is_pointed_out(samplet):
    data = read("".join(f"{i} {i % 7 or -1234.5}\n" for i in range(50)), "1", "2")
    assert "--missing -1234.5" in data.notes[0]


def test_named_markers(samplet):
    data = read(f"{A}7 7 0.0\n8 8 bdl\n9 9 -999\n", missing=[0, "BDL"])
    assert data.values.ravel().tolist() == [3.5, 4.5, -999]


@pytest.mark.parametrize(
    "dates",
    [
        ["2007/12/31", "2008/1/2"],
        ["Dec 31 2007", "Jan 2 2008"],
        ['"December 31, 2007"', '"January 2, 2008"'],
        ["31-Dec-07", "02-JAN-08"],
        ["31.12.2007", "02.01.2008"],
        ["12/31/2007 00:00", "1/2/2008 12:00 AM"],
    ],
)
def test_dates(samplet, dates):
    assert read(f"t,z\n{dates[0]},1\n{dates[1]},2\n", "t", "z").points.ravel().tolist() == [13878, 13880]


def test_an_unproven_order_needs_the_format_that_the_message_offers(samplet):
    text = "t,z\n01/02/1970 06:00,1\n02/03/1970 12:00,2\n"
    with pytest.raises(SampletError) as error:
        read(text, "t", "z")
    offered = shlex.split(re.sub(".*--date-format", "", str(error.value)))[::2]
    assert [read(text, "t", "z", date_format=form).points[0, 0] for form in offered] == [31.25, 1.25]
    assert read("20200101 1\n20200102 2\n", "1", "2", date_format="none").points[0, 0] == 20200101


@given(
    st.lists(st.floats(-1e19, 1e19) | st.floats(-1e-300, 1e-300), min_size=2, max_size=9),
    st.sampled_from(["r", ".30e"]),
)
def test_numbers_are_correctly_rounded(tmp_path_factory, numbers, form):
    path = tmp_path_factory.mktemp("n") / "t.csv"
    path.write_text("".join(f"{i},{repr(x) if form == 'r' else format(x, form)}\n" for i, x in enumerate(numbers)))
    assert read_data(path, 1, 2, missing="none").values.ravel().tolist() == numbers


def test_odd_lines_deep_in_a_long_file(samplet):
    rows = [f"{i},{i / 8}" for i in range(300_000)]
    rows[200_000], rows[290_000] = "x,z", "290000,NA"
    data = read("x,z\n" + "\n".join(rows), "x", "z")
    assert np.array_equal(data.values[:, 0], np.delete(np.arange(300_000), [200_000, 290_000]) / 8)
    assert [note.split()[-1] for note in data.notes] == ["200002", "290002"]
