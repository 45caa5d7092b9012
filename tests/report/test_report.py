"""The verdicts, on the committed tables of the paper's experiments."""

import json
import re
import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import ROOT, write_config

from samplet_cli.experiments.config import shipped
from samplet_cli.experiments.result import read, read_csv
from samplet_cli.report import gallery
from samplet_cli.report.paper import EXPERIMENTS

NAMES = [name for name in EXPERIMENTS if name not in shipped.OPTIONAL]


@pytest.fixture
def paper(samplet, monkeypatch):
    """HDF5 files with the committed tables, and references whose smallest leaves scatter about the paper's."""
    Path("results").mkdir()
    for name in NAMES:
        config, (_, smallest) = EXPERIMENTS[name].config, EXPERIMENTS[name].published
        with h5py.File(f"results/{name}.h5", "w") as file:
            file.attrs.update(format_version=1, kind="experiment", config=json.dumps(config.settings), notes="[]")
            file["table"] = read_csv(ROOT / f"results/{name}.csv").table
            for run in range(config.runs):
                file[f"runs/{run}/{config.reference}/leaf_counts"] = [smallest + 300 * (-1) ** run * (config.runs > 1)]
    monkeypatch.setattr(gallery, "draw", lambda *_: [])  # drawing takes seconds
    return samplet


def spoil(name, column, change):
    with h5py.File(f"results/{name}.h5", "r+") as file:
        rows = file["table"][()]
        rows[column] = change(rows[column], rows["n"])
        file["table"][...] = rows


def verdicts():
    rows = re.findall(r"^\| (.+?) \| \**(agrees|differs|not run)\** \|", page(), re.MULTILINE)
    return {word: [claim for claim, own in rows if own == word] for word in ("agrees", "differs", "not run")}


def page():
    return Path("results/README.md").read_text(encoding="utf-8")


def test_all_agrees_but_for_the_explained_drop_in_three_dimensions(paper):
    output = paper("report", "--check")
    assert output.splitlines()[-1].endswith("README.md")
    assert (len(verdicts()["agrees"]), verdicts()["differs"]) == (9, ["The drop, d = 3"])
    assert "0.39% of the leaves are still flipped" in page()
    assert page().count("**in ours it differs**") == 3
    assert r"Halton & 3 & 3 & 536\,878\,030" in Path("results/figures/table1.tex").read_text()


@pytest.mark.parametrize(
    ("name", "column", "change", "claim"),
    [
        ("d2_mc", "scaling_error", lambda e, n: e * (n / n[0]) ** 0.1, "Random rate"),
        ("d1_mc", "limit_error", lambda e, n: e * np.nan, "Random rate"),
        ("d3_mc", "scaling_std", lambda e, n: 20 * e, "Random scatter"),
        ("d3_mc", "runs", lambda runs, n: runs - (n == n[0]), "Smallest leaves"),
        ("d3_halton", "scaling_error", lambda e, n: 2 * e, "Halton ahead of random"),
        ("d2_halton_fmca", "scaling_error", lambda e, n: e / n**0.3, "Slow Halton phase, d = 2"),
        ("d2_halton_fmca", "scaling_error", lambda e, n: e.clip(1e-3), "The drop, d = 2"),
        ("d3_halton_fmca", "flipped_share", lambda share, n: 0 * share, "The drop, d = 3"),
    ],
)
def test_a_spoiled_result_fails_the_check(paper, name, column, change, claim):
    spoil(name, column, change)
    assert f"({claim}: differs)" in paper.refuses("report", "--check")
    assert claim in verdicts()["differs"]
    paper("report")


@pytest.mark.parametrize(("name", "off", "claim"), [("d3_halton", 1, "Halton"), ("d1_mc", 10**4, "random")])
def test_another_smallest_leaf_fails_the_check(paper, name, off, claim):
    with h5py.File(f"results/{name}.h5", "r+") as file:
        for run in file["runs"].values():
            run[f"{EXPERIMENTS[name].config.reference}/leaf_counts"][0] += off
    assert f"(Table 1, {claim}: differs)" in paper.refuses("report", "--check")


def test_a_variant_a_lone_table_and_an_edited_one_do_not_count(paper):
    paper("run", "d2_halton_fmca", "--set", "level=1", "--set", "samples=[500]", "--set", "reference=900", "--force")
    Path("results/d3_halton_fmca.h5").unlink()
    shutil.copy(ROOT / "results/d3_halton_fmca.csv", "results")
    Path("results/d1_mc.csv").write_text(read(Path("results/d2_mc.h5")).csv())
    assert "samplet run d1_mc d2_halton_fmca d3_halton_fmca" in paper.refuses("report", "--check")
    assert verdicts()["agrees"] == ["Table 1, Halton"]
    assert all(text in page() for text in ("level is 1 and not 5", "lacks its HDF5 file", "other numbers in its CSV"))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows none of <>*| in a name")
def test_own_results_keep_their_names_as_text_and_the_bytes_repeat(samplet):
    samplet("run", write_config("a [b](c) <img> *d* | $e$"), "smoke")
    samplet("report")
    written = {path: path.read_bytes() for path in Path("results").rglob("*") if path.is_file()}
    assert len(verdicts()["not run"]) == 10
    studies, own = page().split("## Your own results")
    assert "The smoke test" in studies
    assert r"**a \[b\](c) \<img\> \*d\* \| \$e\$.**" in own
    assert "(figures/a%20%5Bb%5D%28c%29%20%3Cimg%3E%20%2Ad%2A%20%7C%20%24e%24.png)" in own
    samplet("report")
    assert {path: path.read_bytes() for path in written} == written


def test_somebody_elses_readme_is_kept(samplet):
    Path("README.md").write_text("mine")
    assert "move it away" in samplet.refuses("report", ".")
    assert Path("README.md").read_text() == "mine"


def test_a_quiet_run_prints_a_line_an_experiment(samplet):
    configs = write_config(), write_config("starved", samples=[10, 500])
    for _ in ("computed", "finished already"):
        small, starved = samplet("run", *configs, "--quiet").splitlines()
        assert small.startswith("small: 2 rows, scaling_error has the slope")
        assert "left out" in starved


def test_the_makefile_leaves_out_the_optional_configs():
    patterns = re.findall(r"configs/([\w*]+\.yaml)", re.search("OPTIONAL :=.*", (ROOT / "Makefile").read_text())[0])
    assert {path.stem for pattern in patterns for path in (ROOT / "configs").glob(pattern)} == set(shipped.OPTIONAL)
