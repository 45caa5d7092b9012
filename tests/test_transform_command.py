import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import ROOT

from samplet_cli import SampletBasis

TERRAIN = ROOT / "docs/terrain.csv"
TRANSFORM = ["transform", TERRAIN, "--coords", "x,y", "--values", "z", "--output", "t.h5"]


def load(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


def round_trip(samplet, *options):
    output = samplet(*TRANSFORM, *options)
    samplet("inverse", "t.h5", "--output", "t.csv")
    original, rebuilt = load(TERRAIN), load("t.csv")
    assert Path("t.csv").read_text().startswith("x,y,z\n")
    assert np.array_equal(rebuilt[:, :2], original[:, :2])
    return output, np.linalg.norm(rebuilt[:, 2] - original[:, 2]) / np.linalg.norm(original[:, 2])


def test_lossless(samplet):
    output, error = round_trip(samplet)
    assert "read 3000 points" in output
    assert error < 1e-14


@pytest.mark.parametrize("options", [[], ["--without-data", "--degree", 4]])
def test_the_tolerance_is_met_and_reported(samplet, options):
    output, error = round_trip(samplet, "--tolerance", 0.01, *options)
    assert 0.0098 < error <= 0.01
    assert f"{error:.3e}" in output
    assert "tolerance: 0.01" in samplet("show", "t.h5")
    samplet("plot", "t.h5")
    assert Path("figures/t.png").exists()


def test_keep(samplet):
    assert "kept 150 of 3000" in round_trip(samplet, "--keep", 0.05)[0]


def test_denoise_two_columns(samplet):
    x, noise = np.linspace(0, 1, 5000), np.random.default_rng(0).standard_normal((5000, 2))
    np.save("noisy.npy", np.c_[x, np.sin(9 * x)[:, None] + noise * [0.1, 1]])
    samplet(
        "transform", "noisy.npy", "--coords", 1, "--values", "2,3", "--denoise", "--mode", "soft", "--output", "t.h5"
    )
    samplet("inverse", "t.h5", "--output", "t.csv")
    basis = SampletBasis(x)
    expected = basis.inverse(basis.denoise(basis.transform(np.load("noisy.npy")[:, 1:]), mode="soft"))
    assert np.array_equal(load("t.csv")[:, 1:], expected)
    with h5py.File("t.h5") as file:
        assert json.loads(file.attrs["config"])["sigma"] == pytest.approx([0.1, 1], rel=0.06)


def test_names_stay_text_and_dates_stay_dates(samplet):
    Path("in.csv").write_text("=day,$\\bad{$,@v\n2024-03-01,1,5\n2024-01-01,2,7\n")
    samplet("transform", "in.csv", "--coords", "1,2", "--values", "@v", "--output", "t.h5")
    samplet("inverse", "t.h5", "--output", "t.csv")
    assert Path("t.csv").read_text().startswith("'=day,$\\bad{$,'@v\n2024-03-01,1.0,")
    samplet("transform", "t.csv", "--coords", "=day", "--values", "$\\bad{$", "--output", "again.h5")
    assert len(samplet("plot", "t.h5", "again.h5").splitlines()) == 2


def test_outputs_never_replace_inputs_and_need_force(samplet):
    shutil.copy(TERRAIN, "in.csv")
    Path("link.csv").symlink_to("in.csv")
    assert "is the input" in samplet.refuses("transform", "in.csv", *TRANSFORM[2:-1], "link.csv", "--force")
    samplet(*TRANSFORM)
    assert "--force" in samplet.refuses(*TRANSFORM)
    assert "is the input" in samplet.refuses("inverse", "t.h5", "--output", "t.h5", "--force")
    assert "--force" in samplet.refuses("inverse", "t.h5", "--output", "in.csv")
    assert Path("in.csv").read_bytes() == TERRAIN.read_bytes()
    assert "kept 30 " in samplet(*TRANSFORM, "--keep", 0.01, "--force")


def test_a_basis_that_rebuilds_differently_is_refused(samplet):
    samplet(*TRANSFORM)
    with h5py.File("t.h5", "r+") as file:
        file["coordinates"][0, 0] += 1e-4
    assert "no longer give the basis" in samplet.refuses("inverse", "t.h5", "--output", "t.csv")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--keep 0.1 --denoise", "exclude"),
        ("--keep 10", "at most 1"),
        ("--tolerance nan", "tolerance"),
        ("--sigma 1", "--denoise"),
        ("--degree -1", "degree"),
        ("--values x", "twice"),
        ("--values 0", "no column"),
        ("--encoding klingon", "encoding"),
    ],
)
def test_bad_options(samplet, options, message):
    assert message in samplet.refuses(*TRANSFORM, *options.split())
    assert not list(Path().iterdir())
