"""samplet transform"""

import csv
from pathlib import Path
from typing import Literal

import click

from ..errors import SampletError

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "blank": " ", "space": " "}


def _columns(context: click.Context, option: click.Parameter, text: str) -> list[str]:
    text = text.encode(errors="surrogateescape").decode(errors="replace")  # UTF-8 typed under an ASCII locale
    words = [word.strip() for word in next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])]
    if not words or not all(words):
        raise click.BadParameter("list names or numbers between commas, such as x,y or 1,2.")
    return words


@click.command()
@click.argument("data", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--coords", required=True, callback=_columns, metavar="X,Y", help="Columns, by name or number from 1.")
@click.option("--values", required=True, callback=_columns, metavar="Z", help="One or more columns, likewise.")
@click.option("--degree", type=int, default=2, show_default=True, help="Total degree of the vanishing moments.")
@click.option("--keep", type=float, metavar="F", help="Keep this fraction of the coefficients.")
@click.option("--tolerance", type=float, metavar="T", help="Keep as few as meet this relative L2 error.")
@click.option("--denoise", is_flag=True, help="Threshold at the noise level.")
@click.option("--mode", type=click.Choice(["hard", "soft"], case_sensitive=False), help="For --denoise. Default: hard.")
@click.option("--sigma", type=float, help="The noise level for --denoise. Default: estimated.")
@click.option("--output", required=True, type=click.Path(path_type=Path), metavar="OUT.h5")
@click.option("--without-data", is_flag=True, help="Don't store the original values: smaller, but plot shows less.")
@click.option("--force", is_flag=True, help="Replace an existing output.")
@click.option("--delimiter", help="A character, or comma, semicolon, tab or blank. Default: detected.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark. Default: detected.")
@click.option("--encoding", help="Default: by the byte-order mark, else UTF-8, else Windows-1252.")
def transform(
    data: Path,
    coords: list[str],
    values: list[str],
    degree: int,
    keep: float | None,
    tolerance: float | None,
    denoise: bool,
    mode: Literal["hard", "soft"] | None,
    sigma: float | None,
    output: Path,
    without_data: bool,
    force: bool,
    delimiter: str | None,
    decimal: str | None,
    encoding: str | None,
) -> None:
    """Transform, compress or denoise scattered data. DATA is a text table, .npy or .npz."""
    from ..files import atomic

    if (keep is not None) + (tolerance is not None) + denoise > 1:
        raise SampletError("--keep, --tolerance and --denoise exclude each other; give one of them")
    if not denoise and (mode or sigma is not None):
        raise SampletError("--mode and --sigma belong to --denoise; add it, or leave them out")
    delimiter = _DELIMITERS.get(str(delimiter).lower(), delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise SampletError(f"--delimiter is {delimiter!r}; use one character, or comma, semicolon, tab or blank")
    atomic.check_output(output, data, force)

    from ..data import archive, transforms
    from ..data.reading import read_data

    dataset = read_data(data, coords=coords, values=values, delimiter=delimiter, decimal=decimal, encoding=encoding)
    how = transforms.Reduction(keep, tolerance, (mode or "hard") if denoise else None, sigma)
    result = transforms.transform(dataset, data.name, degree, how, with_data=not without_data)
    archive.write(result, output)
    count, measured = len(dataset.points), result.settings
    click.echo("\n".join([f"read {count} points from {data}", *dataset.notes]))
    for j, name in enumerate(dataset.value_names):
        level = f", noise level {measured['sigma'][j]:.4g}" if denoise else ""
        click.echo(
            f"{name}: kept {measured['kept'][j]} of {count} coefficients ({measured['kept'][j] / count:.1%}), "
            f"relative L2 error {measured['relative_error'][j]:.3e}{level}"
        )
    click.echo(f"wrote {output}")
