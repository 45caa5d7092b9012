"""Files as people save them read like the clean one, or are refused with the cause."""

import re
from pathlib import Path

import numpy as np
import pytest

from samplet_cli import SampletError, read_data

CLEAN = "x,höhe,z\n1.5,-2.25,1000.5\n0.125,3,0.001\n4,5.5,-6\n"
ROWS = CLEAN.partition("\n")[2]
EXPECTED = [[1.5, -2.25, 1000.5], [0.125, 3, 0.001], [4, 5.5, -6]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
BLANKS = CLEAN.replace(",", "   ")


def read(content, coords="x,höhe", values="z", **dialect):
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_data("t.csv", coords.split(","), values.split(","), **dialect)


def numbers(data):
    return np.hstack([data.points, data.values]).tolist()


SAVED = {
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    "a stray byte": "# é\n".encode("cp1252") + CLEAN.encode(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "blanks": BLANKS,
    "blanks and decimal commas": GERMAN.replace(";", " "),
    "blanks after commas": CLEAN.replace(",", " , "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "grouped thousands": GERMAN.replace("1000,5", "1.000,5"),
    "Excel's sep line": "sep=;\n" + GERMAN,
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', GERMAN).replace(";", ","),
    "comments": '# made in 2020, "by hand\n' + CLEAN.replace("\n4", "\n# 7,8,9\n4"),
    "commented header": "# x and höhe in m, z in km\n# " + BLANKS,
    "titles": "Survey 7, spring 2020\nStation list,,\nYear,2020,\n\n" + CLEAN,
    "a title over blanks": "Survey 7 of 2020\n" + BLANKS,
    "a title of three words": "My first survey\n" + BLANKS,
    "units": CLEAN.replace("z\n", "z\nm,m,mGal\n"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "header case and blanks": CLEAN.replace("x,höhe,z", " X , HÖHE,Z "),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "text column": CLEAN.replace("\n", ',"Bern; CH, 1 2\nand more"\n'),
    "tabs and text": CLEAN.replace(",", "\t").replace("\n", "\tplot 1 2 3\n"),
    "other spellings": CLEAN.replace("-", "−").replace("0.001", "1D-3").replace("1.5", "+15e-1"),
}


@pytest.mark.parametrize("columns", [("x,höhe", "z"), ("1,2", "3")])
@pytest.mark.parametrize("form", SAVED)
def test_saved_forms(samplet, form, columns):
    data = read(SAVED[form], *columns)
    assert numbers(data) == EXPECTED
    assert [name.lower() for name in data.names] == ["x", "höhe", "z"]


@pytest.mark.parametrize("top", ["", "A title\n", "3\n", "# a comment\n"])
@pytest.mark.parametrize("delimiter", ",\t ")
def test_without_a_header(samplet, top, delimiter):
    data = read(top + ROWS.replace(",", delimiter), "1,2", "3")
    assert (numbers(data), data.names) == (EXPECTED, ["column_1", "column_2", "column_3"])


@pytest.mark.parametrize(("header", "lines"), [("x,y,z\n", "2-3, 7-8"), ("", "1-2, 6-7")])
def test_rows_without_a_value_are_counted(samplet, header, lines):
    data = read(header + "7,7,\n8,8,NA\n" + ROWS + "9,9,nan\n9,9\n", "1,2", "3")
    assert (numbers(data), data.notes) == (EXPECTED, [f"left out 4 rows without a value: lines {lines}"])


def test_a_year_as_a_column_name(samplet):
    assert numbers(read(CLEAN.replace(",z", ",2020"), values="2020")) == EXPECTED
    assert numbers(read(CLEAN.replace(",z", ",2020"), "1,2", "3")) == EXPECTED


@pytest.mark.parametrize(
    ("dates", "days"),
    [
        (["1970-01-02", "1971-01-01"], [1, 365]),
        (["19700102", "19691231"], [1, -1]),
        (["19700102.0", "19691231.0"], [1, -1]),
        (["1970-01", "1970-02"], [0, 31]),
        (["1970-01-01 06:00", "1970-01-01T12:00:00.0"], [0.25, 0.5]),
        (["1970-01-01T06:00Z", "1970-01-01T06:00+06:00"], [0.25, 0]),
        (["19700102", "19700199"], [19700102, 19700199]),
    ],
)
def test_dates(samplet, dates, days):
    assert read("t,z\n" + "".join(f"{date},1\n" for date in dates), "t").points.ravel().tolist() == days


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('x,z\n1,"1,234"\n2,"5,678"\n', "line 2.*--decimal"),
        ("x;z\n1;1.234\n2;5.678\n", "line 2.*--decimal"),
        ("x;z\n1,5;1.234\n2,5;7\n", "line 2.*--decimal"),
        ("x;z\n1;1.5\n2;2,5\n", "line 3.*one mark"),
        ("x,z\n1,2\n3,4\n5,6,5\n", "line 4: 3 cells"),
        ("x y z\n1 2 3\n4 5\n6 7 8\n", "line 3: 2 cells"),
        ("x,z\n1,2\ninf,3\n", "line 3.*finite"),
        ("x,z\n1,2\n,3\n", "line 3.*finite"),
        ("x,z\n1,1e999\n2,3\n", "line 2.*finite"),
        ("x,z\n1,2\n2,1_0\n", "line 3.*finite"),
        ("x,z\nl.5,2\n2,3\n4,5\n", "line 2.*'l.5'"),
        ('x,z\nl.5,"2"x\n2,3\n4,5\n', "line 2"),
        ('x,z,note\n1,2,"open\n3,4,a\n5,6,"b"\n', "line 2.*quote"),
        ("x,z\n01/02/2024,1\n02/02/2024,2\n", "line 2.*--date-format"),
        ("x,z\n2024-01-01,1\n2024-02-30,2\n", "line 3.*ISO"),
        ("x,z\n2024-01-01T00:00,1\n2024-02-01T00:00Z,2\n", "line 3.*time zone"),
        ("x,z,z\n1,2,3\n", "2 columns named"),
        ("x,w\n1,2\n", "no column 'z'.*'w'"),
        ("x,z\n1,\n2,\n", "no row with a value"),
        ("", "no table"),
        (b"PK\x03\x04\0\0\0\0", "not a text file"),
    ],
)
def test_ambiguous_or_faulty_files(samplet, content, message):
    with pytest.raises(SampletError, match=message):
        read(content, "x")


@pytest.mark.parametrize("first", ["l.5,2,3", "1.5,2,e", "1.5,2,3,4"])
def test_a_faulty_first_row_is_not_taken_for_a_header(samplet, first):
    with pytest.raises(SampletError, match="line 1"):
        read(f"{first}\n{ROWS}", "1,2", "3")


def test_options_settle_what_the_file_does_not(samplet):
    assert numbers(read("x;z\n1;1.234\n", "x", decimal=",")) == [[1, 1234]]
    assert numbers(read("x;z\n1;1.234\n", "x", decimal=".")) == [[1, 1.234]]
    assert numbers(read("я:z\n1:2\n".encode("cp1251"), "я", delimiter=":", encoding="cp1251")) == [[1, 2]]


def test_array_files(samplet):
    rows = np.array([*EXPECTED, [9, 9, np.nan]])
    np.save("plain.npy", rows)
    np.save("fields.npy", np.rec.fromarrays(rows.T, names="x,y,z"))
    np.savez("both.npz", sites=rows[:, :2], z=rows[:, 2], day=np.arange(4).astype("datetime64[D]"), short=[1])
    for name, coords, value in [("plain.npy", "12", "3"), ("fields.npy", "XY", "z"), ("both.npz", ["sites"], "z")]:
        data = read_data(Path(name), list(coords), [value])
        assert (numbers(data), data.notes) == (EXPECTED, ["left out 1 row without a value: row 3 (counted from 0)"])
    assert read_data(Path("both.npz"), ["day"], ["z"]).dates == {0: ["1970-01-01", "1970-01-02", "1970-01-03"]}
    np.save("objects.npy", np.array([{}]))
    for name, coord, value, message in [
        ("plain.npy", "3", "1", "row 3"),
        ("both.npz", "short", "z", "differ in shape"),
        ("objects.npy", "1", "2", "Python objects"),
    ]:
        with pytest.raises(SampletError, match=message):
            read_data(Path(name), [coord], [value])
