"""The command line of this checkout and of the first release, in processes of their own."""

import os
import subprocess
import sys
from pathlib import Path

RELEASE = "d1e3f3f"
HERE = Path(__file__).parent.parent


def release(folder: Path) -> Path:
    """Its files, from this clone's history."""
    archive = subprocess.check_output(["git", "archive", f"--prefix={RELEASE}/", RELEASE], cwd=HERE)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder / RELEASE


def samplet(checkout: Path, *arguments: object, cache: Path | None = None) -> None:
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
    command = [sys.executable, "-m", "samplet_cli", *map(str, arguments)]
    subprocess.run(command, cwd=checkout, env=environment, stdout=subprocess.DEVNULL, check=True)
