"""Results side by side: `samplet compare`, sweeps, and drawing into a caller's axes."""

import re
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from helpers import ROOT, SMALL, slope, table, write_config
from matplotlib.figure import Figure

from samplet_cli import SampletError, Sweep, compare, load, run

TWELVE = {"index_set.degree": [0, 1, 2, 3], "sampler": ["random", "halton", "sobol"]}


def curves(axes):
    return [line for line in axes.lines if "slope" in line.get_label()]


def test_results_of_one_name_are_told_apart_by_their_keys(samplet):
    samplet("run", write_config(), "--output", "a")
    samplet("run", write_config(index_set={"degree": 1}, sampler={"seed": 4}), "--output", "b")
    header, *rows = map(str.split, samplet("compare", "a/small.h5", "b/small.csv", "--output", "c.pdf").splitlines())
    assert header[:4] == ["result", "index_set.degree", "sampler.seed", "rate"]
    for row, folder, keys in zip(rows, "ab", (["2", "3"], ["1", "4"]), strict=False):
        found = table(f"{folder}/small.csv")
        assert row[:3] == [str(Path(folder, "small")), *keys]
        assert float(row[3]) == pytest.approx(slope(found["n"], found["scaling_error"]), abs=5e-4)
        assert float(row[5]) == pytest.approx(found["scaling_error"][-1], rel=1e-4)
    assert Path("c.pdf").read_bytes().startswith(b"%PDF")


def test_without_configs_that_differ_the_names_are_the_labels(samplet):
    twins = compare(run(SMALL, name="one"), run(SMALL, name="$two"))
    assert "the configs are the same" in twins.summary()[-1]
    tables = compare([ROOT / "results/d1_mc.csv", ROOT / "results/d2_mc.csv"], ROOT / "results/d2_mc.csv")
    assert [result.name for result in tables] == ["d1_mc", "d2_mc"]
    assert [line.get_label()[:5] for line in curves(twins.plot().axes[0])] == ["one, ", r"\$two"]


def test_different_studies_and_other_things_are_refused(samplet):
    samplet("run", write_config(), "completeness", "--set", "level=1")
    assert "compare results of one study" in samplet.refuses("compare", "results/small.h5", "results/completeness.h5")
    assert not Path("comparison.png").exists()
    for call in (lambda: compare(3), lambda: compare().plot(), lambda: load("results/small.h5").plot(ax=Figure())):
        with pytest.raises(SampletError):
            call()


def test_a_named_sweep_opens_again_also_from_its_tables_alone(samplet):
    samplet("run", write_config(sweep={"level": [1, 2]}, samples=[500, 900]), "--name", "deep")
    whole = load("results/deep.sweep")
    assert isinstance(whole, Sweep) and [result.config["level"] for result in whole] == [1, 2]
    assert samplet("show", "results/deep.sweep").splitlines() == whole.summary() == compare(*whole).summary()
    samplet("plot", "results/deep.sweep")
    assert Path("results/figures/deep.png").exists()
    for result in whole:
        result.path.unlink()
    assert load("results/deep.sweep").summary() == whole.summary()
    Path("results/deep__level=2.csv").unlink()
    assert "deep__level=2 is left out" in samplet("show", "results/deep.sweep")
    Path("results/deep.sweep").write_text("[1]")
    assert "damaged" in samplet.refuses("show", "results/deep.sweep")


def test_a_name_is_for_one_config_and_has_no_folder(samplet):
    assert "one config" in samplet.refuses("run", "smoke", write_config(), "--name", "x")
    assert "without folders" in samplet.refuses("run", "smoke", "--name", "../x")


def test_colour_follows_one_key_and_the_line_another_and_the_legend_hides_nothing(samplet):
    sweep = run(SMALL | {"sweep": TWELVE}, name="s")
    figure = sweep.plot()
    (axes,) = figure.axes
    lines = curves(axes)
    assert all(np.array_equal(a.get_ydata(), b.table["scaling_error"]) for a, b in zip(lines, sweep, strict=True))
    colours = np.reshape([line.get_color() for line in lines], (4, 3))
    fills = np.reshape([line.get_fillstyle() for line in lines], (4, 3))
    assert np.all(colours == colours[:, :1]) and np.all(fills == fills[:1])
    assert len(set(colours.flat)) == 4
    assert len({(line.get_marker(), line.get_fillstyle()) for line in lines}) == 12  # for a grey print
    figure.draw_without_rendering()
    legend = axes.get_legend().get_window_extent()
    assert not legend.overlaps(axes.get_window_extent())
    assert figure.bbox.contains(*legend.p0) and figure.bbox.contains(*legend.p1)


def test_drawing_into_a_callers_axes_keeps_their_style(samplet):
    sweep = run(SMALL | {"sampler": "halton", "sweep": {"dimension": [1, 2]}}, name="s")
    cycle = matplotlib.cycler(color=["red", "green", "blue"])
    with matplotlib.rc_context({"axes.prop_cycle": cycle, "lines.linewidth": 4, "legend.fontsize": 17}):
        figure = Figure()
        axes = figure.add_subplot(title="mine")
        assert sweep[0].plot(ax=axes) is sweep.plot(ax=axes) is figure
    assert [(line.get_color(), line.get_linewidth()) for line in axes.lines] == [("red", 4), ("green", 4), ("blue", 4)]
    assert [text.get_fontsize() for text in axes.get_legend().get_texts()] == [17] * 3
    assert (axes.get_title(), axes.get_yscale(), figure.axes) == ("mine", "log", [axes])


def test_printed_tables_leave_out_what_tells_nothing(samplet):
    def header(*options):
        return samplet("run", write_config(), "--force", *options).splitlines()[1].split()[3:]

    assert header() == ["scaling_error"]
    assert header("--set", "runs=2") == ["scaling_error", "scaling_std"]
    assert header("--set", "reference=2000") == ["scaling_error", "limit_error"]
    assert len(table("results/small.csv").dtype.names) == 9


@pytest.mark.parametrize("folder", ["results", "mine"])
def test_a_folder_of_ones_own_is_not_told_to_run_the_shipped_configs(samplet, folder):
    samplet("run", write_config(), "--output", folder)
    assert "samplet run" not in samplet("plot", folder)


def test_a_first_config_is_told_all_its_faults_at_once(samplet):
    Path("c.yaml").write_text("degree: 3\nsampels: [100]\n")
    message = samplet.refuses("run", "c.yaml")
    assert re.search(r"index_set: {degree.*did you mean 'samples'.*lacks the keys 'dimension', 'level';", message)
