"""Files of format version 1 must open in every release. Never write those in stored/ again."""

import shutil
from pathlib import Path

import numpy as np
from helpers import table, write_config

STORED = Path(__file__).parent / "stored"


def test_a_transform_on_degenerate_sites(samplet):
    """The sites repeat and lie on a grid and a line, so rounding decides the basis. The values are sin(x + 2y)."""
    samplet("inverse", STORED / "transform_v1.h5", "--output", "t.csv")
    rows = table("t.csv")
    assert len(rows) == 400
    np.testing.assert_allclose(rows["z"], np.sin(rows["x"] + 2 * rows["y"]), atol=1e-13)


def test_an_experiment_opens_and_takes_more_runs(samplet):
    Path("results").mkdir()
    shutil.copy(STORED / "experiment_v1.h5", "results/small.h5")
    assert "seed: 3" in samplet("show", "results/small.h5")
    samplet("run", write_config(runs=2))
    samplet("run", write_config(runs=2), "--output", "fresh")
    np.testing.assert_allclose(table("results/small.csv").tolist(), table("fresh/small.csv").tolist(), rtol=1e-10)
