"""--compact: the bound holds, the sites come back exactly, the file is small, and damage is noticed."""

import gzip
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from samplet_cli import SampletError, load, read_data
from samplet_cli.transforms import packing

TERRAIN = Path(__file__).parents[2] / "docs" / "terrain.csv"
COMMAND = ["--coords", "1,2", "--values", "3,4", "--compact", "--output", "t.h5", "--force", "--missing", "none"]


@pytest.mark.parametrize("scale", [1e-320, 1e-300, 1, 1e300, 1e306])
@pytest.mark.parametrize("share", [0, 1e-17, 1e-12, 1e-3, 0.5, 2])
def test_no_value_is_off_by_more_than_the_bound(samplet, scale, share):
    rng = np.random.default_rng(0)
    points = rng.random((500, 2))
    points[:50] = points[0]
    values = scale * np.c_[np.sin(5 * points[:, 0]) + (points[:, 1] > 0.5), rng.uniform(-2, 2, 500)]
    np.save("d.npy", np.c_[points, values])
    samplet("transform", "d.npy", *COMMAND, "--max-error", repr(share * scale))
    samplet("inverse", "t.h5", "--output", "t.csv")
    back = np.loadtxt("t.csv", delimiter=",", skiprows=1)
    assert np.array_equal(back[:, :2], points)
    assert np.abs(back[:, 2:] - values).max() <= share * scale


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.just(-0.0), max_size=3),
    st.integers(0, 16),
    st.sampled_from([1e-3, 1, 1e6, 1e15]),
)
def test_packing_keeps_every_bit(odd_ones, decimals, scale):
    column = np.r_[odd_ones, np.random.default_rng(decimals).normal(0, scale, 200).round(decimals)]
    assert packing.unpack(packing.pack(column)).tobytes() == column.tobytes()


def test_the_file_is_small_and_every_command_opens_it(samplet):
    command = ["transform", TERRAIN, "--coords", "x,y", "--values", "z", "--max-error", 1]
    samplet(*command, "--compact", "--output", "t.h5")
    samplet(*command, "--output", "usual.h5")
    assert Path("t.h5").stat().st_size < 0.8 * len(gzip.compress(TERRAIN.read_bytes()))
    assert "format_version: 2" in samplet("show", "t.h5")
    assert "format_version: 1" in samplet("show", "usual.h5")
    assert ".png" in samplet("plot", "t.h5")
    stored = load("t.h5")
    assert stored.original is None
    assert np.abs(stored.reconstruction.values - read_data(TERRAIN, "x", "z").values).max() <= 1
    np.testing.assert_allclose(stored.basis.inverse(stored.coefficients), stored.reconstruction.values, atol=1e-9)


def test_dates_and_names_come_back(samplet):
    text = "Höhe [m],when,z,w\n" + "".join(f"-0.0,2031-03-{day:02} 06:00:07,{day}.5,1.0\n" for day in range(1, 30))
    Path("d.csv").write_text(text, encoding="utf-8")
    samplet("transform", "d.csv", *COMMAND, "--max-error", 0)
    samplet("inverse", "t.h5", "--output", "t.csv")
    assert Path("t.csv").read_text(encoding="utf-8") == text


def test_changed_content_is_refused(samplet):
    np.save("d.npy", np.random.default_rng(0).random((300, 4)))
    samplet("transform", "d.npy", *COMMAND, "--max-error", 0.01)
    whole = Path("t.h5").read_bytes()
    with h5py.File("t.h5") as file:
        middles = [(part.id.get_chunk_info(0).byte_offset + 100) for part in (file["sites/0"], file["rounded/1"])]
    places = [*middles, whole.index(b"column_3"), whole.index(b"0.01"), whole.index(b"scales") + 60]
    for place in places:
        Path("t.h5").write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        with pytest.raises(SampletError, match="damaged"):
            load("t.h5")
        assert "damaged" in samplet.refuses("show", "t.h5")


def test_it_needs_a_bound(samplet):
    assert "add --max-error" in samplet.refuses("transform", TERRAIN, *COMMAND)
