"""What the commands do, from Python."""

import re
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import ROOT, SMALL, contents, write_config

from samplet_cli import MultiwaveletBasis, SampletError, load, read_data, run


def test_a_path_a_name_and_a_mapping_give_what_the_command_gives(samplet, capsys):
    samplet("run", write_config(), "--set", "sampler.seed=4", "--set", "samples=[300, 900]")
    handler, overrides = signal.getsignal(signal.SIGINT), {"sampler.seed": np.int64(4), "samples": np.array([3e2, 9e2])}
    for number, (source, name) in enumerate([(Path("small.yaml"), None), (SMALL, "small"), (SMALL, "small")]):
        result = run(source, name=name, overrides=overrides, output=f"out{min(number, 1)}")
        assert contents(result.path) == contents("results/small.h5")
    assert run("smoke", overrides={"runs": 1}).config["runs"] == 1
    assert capsys.readouterr() == ("", "")
    assert signal.getsignal(signal.SIGINT) is handler


def test_a_loaded_result(samplet):
    result = load(str(run(SMALL | {"runs": 2, "samples": [10, 500], "reference": 900}, name="r").path))
    with h5py.File("results/r.h5") as file:
        assert np.array_equal(result.filters(900, run=1), file["runs/1/900/filters"])
    assert np.array_equal(result.limit_filters(), MultiwaveletBasis(2, 1).filters)
    assert np.array_equal(result.plot().axes[0].containers[0][0].get_ydata(), result.table["scaling_error"])
    assert np.array_equal(run(result.config, name="again").table, result.table)
    for arguments, message in [((10,), "left out"), ((11,), "use one of"), ((500, 2), "from 0 to 1")]:
        with pytest.raises(SampletError, match=message):
            result.filters(*arguments)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: run(SMALL), "needs a name"),
        (lambda: run(SMALL, name="../x"), "without folders"),
        (lambda: run("smoke", overrides={"levle": 1}), "did you mean 'level'"),
        (lambda: run("smoke", threads=0), "threads"),
        (lambda: run("completeness", overrides={"level": 1}).limit_filters(), "no such filters"),
        (lambda: load("nothing.h5"), "no file"),
    ],
)
def test_faults(samplet, call, message):
    with pytest.raises(SampletError, match=message):
        call()


def test_data_and_stored_transforms(samplet):
    data = read_data(ROOT / "docs/terrain.csv", coords=["x", 2], values=["z"])
    assert np.array_equal(
        np.c_[data.points, data.values], np.loadtxt(ROOT / "docs/terrain.csv", delimiter=",", skiprows=1)
    )
    samplet("transform", ROOT / "docs/terrain.csv", "--coords", "x,y", "--values", "z", "--output", "t.h5")
    np.testing.assert_allclose(load("t.h5").reconstruction.values, data.values, atol=1e-11)
    assert load("t.h5").plot().axes[0].get_title() == "Data"


def test_running_needs_no_matplotlib(samplet):
    code = "import sys, samplet_cli; samplet_cli.run('smoke'); sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_committed_table_is_replaced_aloud_only_if_its_numbers_change(samplet):
    samplet("run", write_config())
    for seed, notice in ((3, False), (4, True)):
        Path("results/small.h5").unlink()
        assert ("replacing" in samplet("run", "small.yaml", "--set", f"sampler.seed={seed}")) == notice


@pytest.mark.parametrize(
    ("change", "is_kept", "said"),
    [
        (3e-15, True, "reproduced .*small.csv.* the largest difference is 3e-15"),
        (1e-10, False, "replacing .*small.csv.* up to 1.0e-10 in scaling_error$"),
        (np.nan, False, "replacing .*small.csv.* up to nan in scaling_error$"),
    ],
)
def test_a_committed_table_stays_if_it_is_reproduced_to_rounding(samplet, change, is_kept, said):
    result = run(SMALL, name="small")
    computed, path = result.csv(), Path("results/small.csv")
    result.table["scaling_error"][0] += change
    path.write_text(result.csv())
    committed = path.read_text()
    result.path.unlink()
    assert re.search(said, samplet("run", write_config(), "--quiet"), re.MULTILINE)
    samplet("run", "small.yaml")
    assert path.read_text() == (committed if is_kept else computed)
    assert load(result.path).csv() == computed != committed


def test_a_committed_table_with_other_rows_is_replaced(samplet):
    run(SMALL | {"samples": [200]}, name="small").path.unlink()
    assert "other rows or columns" in samplet("run", write_config())
    assert len(Path("results/small.csv").read_text().splitlines()) == 3
