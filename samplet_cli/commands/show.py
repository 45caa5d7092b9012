"""samplet show"""

import json
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from ..experiments.results import Result


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
def show(file: Path) -> None:
    """Print a result's settings, versions and table."""
    import yaml

    from ..experiments import results
    from ..files import hdf5

    if file.suffix.lower() == ".csv":
        result = results.read(file)
        if result.config is None:
            print_table(result)
            return
        file = result.path
    with hdf5.reading(file) as stored:
        settings, versions = (json.loads(stored.attrs[name]) for name in ("config", "versions"))
        versions["format_version"] = int(stored.attrs["format_version"])
        if history := json.loads(stored.attrs.get("history", "[]")):
            versions["earlier parts"] = history
    for title, section, flow in (("settings", settings, None), ("versions", versions, False)):
        text = yaml.safe_dump(section, sort_keys=False, default_flow_style=flow, allow_unicode=True, width=100)
        click.echo(f"{title}:\n{textwrap.indent(text, '  ')}")
    if hdf5.kind_of(file) == "experiment":
        print_table(results.read(file))


def print_table(result: "Result") -> None:
    columns = [[name, *(_cell(name, value) for value in result.table[name].tolist())] for name in result.columns]
    for row in zip(*([cell.rjust(max(map(len, column))) for cell in column] for column in columns), strict=True):
        click.echo("  " + "  ".join(row))
    for remark in result.remarks():
        click.echo(f"  {remark}")


def _cell(column: str, value: float) -> str:
    if isinstance(value, int):
        return str(value)
    return format(value, ".1f" if column == "min_leaf" else ".1e" if column.endswith("_std") else ".4e")
