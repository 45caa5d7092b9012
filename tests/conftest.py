import gc
import os
import sys
from importlib import import_module
from unittest.mock import patch

import pytest
from click.testing import CliRunner
from hypothesis import settings

from samplet_cli.commands import main

# As the command line does. Each core has a worker already, and collecting garbage would slow the compiler.
gc.set_threshold(50_000)
with patch.dict(os.environ, OPENBLAS_NUM_THREADS="1"):  # the processes that tests start don't inherit it
    import_module("scipy.linalg")
streaming = import_module("samplet_cli.experiments.studies.streaming")

if sys.platform != "linux":  # these need ulimit, fcntl or signals
    collect_ignore = ["test_package.py", "system/test_cluster.py", "system/test_limits.py"]
    collect_ignore += ["experiments/running/test_resuming.py"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


class Samplet:
    """The real command line, in a temporary folder."""

    def invoke(self, *arguments):
        return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)

    def __call__(self, *arguments):
        result = self.invoke(*arguments)
        assert result.exit_code == 0, result.output
        return result.output

    def refuses(self, *arguments):
        result = self.invoke(*arguments)
        assert result.exit_code != 0, result.output
        assert len(result.stderr.splitlines()) == 1, result.stderr
        return result.stderr


@pytest.fixture
def samplet(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Samplet()


@pytest.fixture
def chunks(monkeypatch):
    """The (run, start) of each chunk that this process computes."""
    seen, compute = [], streaming.chunk_moments
    monkeypatch.setattr(streaming, "chunk_moments", lambda c: seen.append((c.stream.run, c.start)) or compute(c))
    return seen
