"""A known table among other lines is read as it is, or refused with a remedy that gives it."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from samplet_cli import SampletError, read_data

TABLE = np.random.default_rng(0).uniform(1, 9, (12, 3)).round(2)
TEXTS = ["Survey of the northern field", "# exported 2031-03-01", "", "% 1 2 3", "----------", "Station list"]
SETTINGS = ["VERSION|0.7", "Delta_X|0.25|0.25", "X0|2.5|2.5", "Samples|12", "origin|0.5|0.5|0.5", "v1.2|3|4"]
NUMBERS = ["12", "640|480", "2.0", "1.5|2.5|3.5|4.5|5.5"]
TAGGED = ["Mean|4.5|5.5", "vn|0.5|0.5|1.0", "Line|10", "# 7 8 9", "END", "total|12"]


def rows(table=TABLE, form="{} {} {}"):
    return "".join(form.format(*row) + "\n" for row in table.tolist())


def read(text, coords="1,2", values="3", path=Path("t.txt"), **options):
    path.write_text(text, encoding="utf-8")
    return read_data(path, coords.split(","), values.split(","), **options)


def offered(error):
    """The options at the end of a message."""
    words = shlex.split(re.search(r" (--[a-z].*)$", str(error))[1])
    return {flag[2:].replace("-", "_"): value for flag, value in zip(words[::2], words[1::2], strict=True)}


def is_table(data, table=TABLE):
    return np.array_equal(np.c_[data.points, data.values], table)


@settings(max_examples=300)
@given(
    preamble=st.lists(st.sampled_from(TEXTS + SETTINGS + NUMBERS), max_size=5),
    header=st.sampled_from([None, "x|y|z", "# x|y|z", "FIELDS x|y|z"]),
    inside=st.dictionaries(st.integers(3, 9), st.sampled_from(TAGGED), max_size=2),
    footer=st.lists(st.sampled_from(TEXTS + TAGGED + NUMBERS), max_size=3),
    delimiter=st.sampled_from(" \t,;"),
    by_name=st.booleans(),
)
def test_a_wrapped_table(tmp_path_factory, preamble, header, inside, footer, delimiter, by_name):
    body = [line for i, row in enumerate(rows(form="{}|{}|{}").split()) for line in (inside.get(i), row)]
    text = "\n".join(line for line in [*preamble, header, *body, *footer] if line is not None).replace("|", delimiter)
    columns = ("x,y", "z") if header and by_name else ("1,2", "3")
    path = tmp_path_factory.mktemp("t") / "t.txt"
    try:
        data = read(text, *columns, path)
    except SampletError as error:
        data = read(text, *columns, path, **offered(error))
    assert is_table(data)


@pytest.mark.parametrize(
    ("top", "names"),
    [
        ("FIELDS x y z\nTYPE F F F\nDATA is ascii\n", "x y z"),
        ("#! FIELDS t a b\n#! SET min_a -pi\n", "t a b"),
        ("ITEM: NUMBER OF\n12\nITEM: ATOMS x y z\n", "x y z"),
        ('Variables = "x" "y" "z"\nZONE I=4, J=3, F=POINT\n', "x y z"),
        ("~A DEPT GR RHOB\n", "DEPT GR RHOB"),
        ("depth speed heat\nm m/s degC\n", "depth speed heat"),
        ("# [m] [m] [K]\n", "column_1 column_2 column_3"),
        ("# Source: Baltic Sea Institute\n", "column_1 column_2 column_3"),
        ("# north east up\n# all of them rounded\n", "column_1 column_2 column_3"),
        ("# two dimensional grid\n# x, y, z\n", "x y z"),
    ],
)
def test_names(samplet, top, names):
    data = read(top + rows())
    assert is_table(data)
    assert data.names == names.split()


def test_any_keyword_is_proved_by_the_wanted_names(samplet):
    assert is_table(read("COLS x y z\n" + rows(), "x,y", "z"))
    assert is_table(read("# order: x y z\n" + rows(), "x,y", "z"))


def test_vectors_have_named_components(samplet):
    data = read("# Time U p\n" + rows(form="{0} ({1} 0 0) {2}"), "Time,U_1", "p")
    assert is_table(data)
    assert is_table(read(rows(form="[{}, {}, {}]")))
    assert is_table(read("x\tU\ty\tp\n" + rows(form="{}\t(1 2 3)\t{}\t{}"), "1,3", "4"))


@pytest.mark.parametrize("between", ["\n\n", "# t = 2\n", "x y z\n"])
def test_frames_are_not_merged_in_silence(samplet, between):
    text = "x y z\n" + rows() + between + rows()
    (note,) = read(text).notes
    assert is_table(read(text, lines=re.search(r"separate frames, --lines (\S+)", note)[1]))


@pytest.mark.parametrize("frame", ["ITEM: TIMESTEP\n0\nITEM: ATOMS x y z\n", "12\n\n", "12\nstep one\n"])
def test_frames_with_a_count_are_refused(samplet, frame):
    text = (frame + rows()) * 4
    with pytest.raises(SampletError, match="frames") as error:
        read(text)
    assert is_table(read(text, **offered(error.value)))


def test_names_pick_one_of_two_tables(samplet):
    text = "a b c d\n" + rows(form="{} {} {} 1.5") * 2 + "\nx y z\n" + rows()
    assert is_table(read(text, "x,y", "z"))
    assert len(read(text, "a,b", "c").values) == 24


def test_elements_as_wide_as_the_nodes_are_no_points(samplet):
    text = rows() + "".join(f"{i % 10 + 1} {i % 10 + 2} {i % 10 + 3}\n" for i in range(20))
    with pytest.raises(SampletError, match="two tables") as error:
        read(text)
    assert is_table(read(text, **offered(error.value)))


def test_wrapped_rows_are_named_without_a_keyword(samplet):
    with pytest.raises(SampletError, match="3 and 2 numbers take turns"):
        read(rows(form="{0} {1} {2}\n{0} {1}"))


def test_no_remedy_drops_good_rows(samplet):
    with pytest.raises(SampletError, match=r"line 13: 2 cells.*mend that line$"):
        read(rows() + "1.5 2.5\n" + rows())


def test_remedies_for_several_faults_come_together(samplet):
    text = "x y z\n" + rows() + "1.5 2.5 bdl\n2.5 3.5 <0.1\n" + "1.5 2.5\n"
    with pytest.raises(SampletError) as error:
        read(text)
    assert offered(error.value) == {"lines": "2:15", "missing": "bdl,<0.1"}
    assert is_table(read(text, **offered(error.value)))


def test_missing_is_not_offered_for_a_column_of_text(samplet):
    with pytest.raises(SampletError, match=r"mend that row$"):
        read(rows(form="{} {} {} well"), "1,2", "4")


def test_labels_among_numbered_points_are_rows(samplet):
    lines = [f"{i} {row}" for i, row in enumerate(rows().splitlines())]
    lines[5], lines[7] = "BM2" + lines[5][1:], "BASE" + lines[7][1:]
    assert is_table(read("point x y z\n" + "\n".join(lines), "x,y", "z"))


def test_lines_with_another_tag_and_the_same_shape_get_a_note(samplet):
    data = read(rows(form="P {} {} {}") + rows(TABLE[:2], "N {} {} {}"), "2,3", "4")
    assert "lines 13-14 as points too" in data.notes[0]


@pytest.mark.parametrize(
    ("times", "hours"),
    [(["06:00", "24:00"], [6, 24]), (["6:30:00", "24:00:00"], [6.5, 24]), (["6:00 AM", "6:00PM"], [6, 18])],
)
def test_times_of_day(samplet, times, hours):
    assert (24 * read(f"t,z\n{times[0]},1\n{times[1]},2\n", "t", "z").points.ravel()).tolist() == hours


@pytest.mark.parametrize("stamp", ["1970-01-01 24:00", "1970-01-01T24:00:00", "31.12.1969 24:00"])
def test_the_end_of_a_day(samplet, stamp):
    assert read(f"t,z\n{stamp},1\n", "t", "z").points[0, 0] == (0 if "1969" in stamp else 1)


@pytest.mark.parametrize("stamp", ["2031-03-14T06:30:00.00000000{}", "190000000000000000{}"])
def test_time_stamps_that_become_equal_get_a_note(samplet, stamp):
    data = read("t,z\n" + "".join(f"{stamp.format(i)},{i}\n" for i in range(4)), "t", "z")
    assert "the 4 different entries of 't' are only 1 as doubles" in data.notes[-1]


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_far_values_get_a_note_and_long_tails_none(samplet, scale):
    values = scale * np.random.default_rng(1).lognormal(size=5000)
    np.save("t.npy", np.c_[np.arange(5000), values])
    assert not read_data("t.npy", 1, 2).notes
    values[[7, 9]] = [-400 * scale, 5000 * scale]
    np.save("t.npy", np.c_[np.arange(5000), values])
    assert "rows 7, 9" in read_data("t.npy", 1, 2).notes[0]


@pytest.mark.parametrize("bounds", ["pp pp pp\n" + "0.0 9.5\n" * 3, "xy xz yz pp pp pp\n" + "0.0 9.5 0.0\n" * 3])
def test_numbers_above_a_named_table_are_its_preamble(samplet, bounds):
    text = f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n12\nITEM: BOX BOUNDS {bounds}ITEM: ATOMS x y z\n" + rows()
    assert is_table(read(text))
    assert is_table(read(text, "1", "2"), TABLE[:, :2])


def test_an_empty_line_as_the_header(samplet):
    data = read("\n" + rows(), header=1)
    assert is_table(data)
    assert "names only 0 of the 3 columns" in data.notes[0]
