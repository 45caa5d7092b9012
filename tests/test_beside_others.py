"""In a notebook, beside other people's numba code, and without what only POSIX has."""

import base64
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT
from jupyter_client.manager import start_new_kernel

from samplet_cli.files import lock


@pytest.fixture
def notebook(samplet):
    """What a cell shows in a fresh kernel, which is reached through local sockets."""
    manager, client = start_new_kernel(kernel_name="python3")

    def cell(code):
        messages = []
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=120)
        assert reply["content"]["status"] == "ok", reply["content"]
        return [m["content"]["data"] for m in messages if m["msg_type"] in ("execute_result", "display_data")]

    yield cell
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def test_each_plot_is_one_picture_and_each_object_says_what_it_is(samplet, notebook):
    samplet(
        "transform", ROOT / "docs/terrain.csv", "--coords", "x,y", "--values", "z", "--keep", 0.1, "--output", "t.h5"
    )
    notebook("import samplet_cli as s; result = s.run('smoke'); transform = s.load('t.h5')")
    notebook("sweep = s.run('smoke', overrides={'sweep': {'level': [1, 2]}})")
    for code in ("result.plot()", "sweep.plot()", "transform.plot()", "%matplotlib inline\nresult.plot()"):
        (shown,) = notebook(code)
        assert base64.b64decode(shown["image/png"]).startswith(b"\x89PNG")
    descriptions = {
        "result": "<Result smoke: random points; d = 2, J = 2",
        "sweep": "<Sweep of 2 results: smoke__level=1",
        "transform": "<Transform of z on 3,000 sites, with 300 coefficients",
        "transform.basis": "<SampletBasis on 3,000 points in d = 2, m = 6",
        "s.MultiwaveletBasis(2, 1)": "<MultiwaveletBasis of 24 functions in d = 2",
        "s.approximate(lambda x: x[:, 0] > 0.5, 1, tolerance=0.1)": "<Approximation on 2 boxes in d = 1",
    }
    for code, start in descriptions.items():
        assert notebook(code)[0]["text/plain"].startswith(start)


def test_importing_changes_nothing_for_others():
    code = """
import logging, os, sys, warnings, matplotlib.figure, numba, numpy, scipy.special, scipy.sparse, scipy.linalg, h5py
import pyarrow.compute
from numba.core import event
def state():
    listeners = {kind: list(own) for kind, own in event._registered.items() if own}
    settings = dict(os.environ), list(warnings.filters), numpy.geterr(), sys.getswitchinterval()
    return listeners, settings, list(logging.root.handlers), warnings.showwarning, dict.copy(matplotlib.rcParams)
before = state()
from samplet_cli import *
assert state() == before
names = {}
exec("def generated(x): return x + 1", names)  # as sympy.lambdify does
assert names["generated"].__module__ is None
assert numba.njit(names["generated"])(1) == 2
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_memory_guards_need_neither_sysconf_nor_resource():
    code = """
import os, sys, numpy as np, psutil, pytest, numba
for module, name in ((os, "sysconf"), (os, "sched_getaffinity"), (psutil.Process, "rlimit")):
    if hasattr(module, name):
        delattr(module, name)
sys.modules["resource"] = None
import samplet_cli as s
assert s.approximate(lambda x: x[:, 0], 1, tolerance=1e-6).integral() == pytest.approx(0.5)
with pytest.raises(s.SampletError, match="of memory"):
    s.MultiwaveletBasis(2, 12, degree=30)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_on_windows_the_lock_file_is_closed_before_it_is_removed(tmp_path, monkeypatch):
    files, closed_at_removal = [], []
    open_file, remove = Path.open, Path.unlink
    monkeypatch.setattr(lock, "_CLOSE_FIRST", True)
    monkeypatch.setattr(Path, "open", lambda *arguments: files.append(open_file(*arguments)) or files[-1])
    monkeypatch.setattr(Path, "unlink", lambda path: closed_at_removal.append(files[0].closed) or remove(path))
    with lock.locked(tmp_path / "result.h5"):
        pass
    assert closed_at_removal == [True]
    assert not list(tmp_path.iterdir())
