"""What a release stored, computed and documented holds in every later one. Never write those in stored/ again."""

import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import ROOT, table, write_config

from samplet_cli import run

STORED = Path(__file__).parent / "stored"
NUMBERS = yaml.safe_load((STORED / "numbers_v1.yaml").read_text())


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


def test_unfinished_work_is_resumed(samplet, chunks):
    shutil.copytree(STORED / "unfinished_v1", "results/small.partial")
    assert "resuming" in samplet("run", write_config(runs=2, samples=[1000], reference=20_000_000, chunk_size=2**20))
    assert min(chunks) > (1, 0)
    assert table("results/small.csv")["scaling_error"] == pytest.approx(0.03929896192462333, rel=1e-11)


@pytest.mark.parametrize("name", NUMBERS)
def test_a_config_keeps_its_numbers(samplet, name):
    """SciPy's L2-star discrepancy, which the release used, is itself good to about eight digits."""
    found, expected = run(NUMBERS[name]["config"], name=name).table, table(NUMBERS[name]["table"].splitlines())
    assert found.dtype.names == expected.dtype.names
    for column in found.dtype.names:
        np.testing.assert_allclose(found[column], expected[column], rtol=1e-7 if "l2" in column else 1e-10)


def test_the_commands_of_the_manual(samplet):
    """Its Python examples run as doctests. Runs at the paper's size are only checked and costed."""
    shutil.copytree(ROOT / "docs", "docs")
    lines = (STORED / "manual_v1.md").read_text(encoding="utf-8").splitlines()
    commands = [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("samplet ")]
    samplet("run", "smoke", "--output", "mine")
    for words in commands:
        samplet(*words, *(["--dry-run"] if "d2_mc" in words else []))
    assert len(table("terrain.csv")) == len(table("tenth.csv")) == 3000
