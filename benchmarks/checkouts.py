"""This checkout and earlier releases, in processes of their own."""

import os
import subprocess
import sys
from pathlib import Path

FIRST_RELEASE = "d1e3f3f"
SECOND_RELEASE = "aaea219"
THIRD_RELEASE = "902ddba"
HERE = Path(__file__).parent.parent


def release(folder: Path, commit: str) -> Path:
    """Unpack the files of a commit from this clone's history."""
    archive = subprocess.check_output(["git", "archive", f"--prefix={commit}/", commit], cwd=HERE)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder / commit


def python(checkout: Path, *arguments: object) -> str:
    """Return what Python prints with this checkout's package, which the processes that it starts use too."""
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    return subprocess.check_output([sys.executable, *map(str, arguments)], cwd=checkout, env=environment, text=True)


def samplet(checkout: Path, *arguments: object) -> None:
    python(checkout, "-m", "samplet_cli", *arguments)
