"""Configs in, results out."""

import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import yaml

ROOT = Path(__file__).parent.parent
SMALL = {"dimension": 2, "level": 1, "sampler": {"type": "random", "seed": 3}, "samples": [200, 1000]}


def write_config(name="small", **keys):
    path = Path(f"{name}.yaml")
    path.write_text(yaml.safe_dump(SMALL | keys))
    return path


def table(path):
    return np.atleast_1d(np.genfromtxt(path, delimiter=",", names=True))


def slope(sizes, errors):
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]


def contents(path):
    """Every dataset and root attribute of a result, bit for bit, and its CSV."""
    found = {"csv": Path(path).with_suffix(".csv").read_bytes()}
    with h5py.File(path) as file:
        found |= file.attrs
        names = []
        file.visit(names.append)
        return found | {name: file[name][()].tobytes() for name in names if isinstance(file[name], h5py.Dataset)}


def start(*arguments, before="", **options):
    """The command line as a process of its own, after some lines of set-up."""
    code = f"{before}\nfrom samplet_cli.commands import main\nmain()"
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


def wait_for(path, process):
    deadline = time.monotonic() + 120
    while not Path(path).exists():
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.005)
