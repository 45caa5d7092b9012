"""This checkout and the last release, in processes of their own."""

import os
import subprocess
import sys
from pathlib import Path

FIRST_RELEASE = "d1e3f3f"
RELEASE = "aaea219"
HERE = Path(__file__).parent.parent


def release(folder: Path, commit: str = RELEASE) -> Path:
    """Its files, from this clone's history."""
    archive = subprocess.check_output(["git", "archive", f"--prefix={commit}/", commit], cwd=HERE)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder / commit


def python(checkout: Path, *arguments: object, cache: Path | None = None) -> str:
    """What Python prints with this checkout's package, which the processes that it starts use too."""
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    if cache:
        environment["NUMBA_CACHE_DIR"] = str(cache)
    return subprocess.check_output([sys.executable, *map(str, arguments)], cwd=checkout, env=environment, text=True)


def samplet(checkout: Path, *arguments: object, cache: Path | None = None) -> None:
    python(checkout, "-m", "samplet_cli", *arguments, cache=cache)
