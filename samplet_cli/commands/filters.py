"""samplet filters"""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..errors import SampletError

if TYPE_CHECKING:
    from ..arrays import Array, Ints

_FAMILIES = ["total_degree", "tensor_product", "hyperbolic_cross", "weighted"]
_FORMATS = ["table", "json", "npz"]


@click.command()
@click.option("--dimension", type=int, metavar="D", help="Default: 1.")
@click.option("--degree", type=int, metavar="K", help="Default: 2.")
@click.option(
    "--index-set", "family", type=click.Choice(_FAMILIES, case_sensitive=False), help="Default: total_degree."
)
@click.option("--weights", metavar="W1,W2,...", help="For the weighted index set.")
@click.option("--config", metavar="FILE", help="Take the dimension and index set from this config.")
@click.option("--axis", type=int, default=0, metavar="A", help="The axis that is cut, from 0. Default: 0.")
@click.option(
    "--format",
    "form",
    type=click.Choice(_FORMATS, case_sensitive=False),
    help="Default: by --output, or table.",
)
@click.option("--output", type=click.Path(path_type=Path), help="Default: standard output.")
@click.option("--plot", type=click.Path(path_type=Path), help="Draw the basis (d = 1, 2) into a png, pdf or svg file.")
@click.option("--force", is_flag=True, help="Replace existing outputs.")
def filters(
    dimension: int | None,
    degree: int | None,
    family: str | None,
    weights: str | None,
    config: str | None,
    axis: int,
    form: str | None,
    output: Path | None,
    plot: Path | None,
    force: bool,
) -> None:
    """Print the multiwavelets' two-scale filters.

    They are those of the uniform measure: H0, H1 for scaling functions and G0, G1 for wavelets.
    """
    from ..construction.alpert import two_scale_filters
    from ..experiments import shipped
    from ..files import atomic

    if config and (dimension, degree, family, weights) != (None,) * 4:
        raise SampletError("--config sets the dimension and index set; leave out the options that do so too")
    source = shipped.find(config) if config else None
    form = form or (output.suffix[1:].lower() if output and output.suffix[1:].lower() in _FORMATS else "table")
    if form == "npz" and not output:
        raise SampletError("npz is a binary format; name a file with --output")
    for path in filter(None, (output, plot)):
        atomic.check_output(path, source, force)
    indices = (
        _from_config(source) if source else _from_options(dimension, 2 if degree is None else degree, family, weights)
    )
    arrays: dict[str, Array] = {"index_set": indices, **two_scale_filters(indices, axis)}
    if plot:
        from ..figures import basis, style

        style.save(basis.draw(indices, axis), plot)
        click.echo(f"wrote {plot}", err=True)
    if output and form == "npz":
        atomic.write_arrays(output, arrays)
        return
    text = json.dumps({name: array.tolist() for name, array in arrays.items()}) if form == "json" else _table(arrays)
    if output:
        atomic.write_text(output, text + "\n")
    else:
        click.echo(text)


def _from_options(dimension: int | None, degree: int, family: str | None, weights: str | None) -> "Ints":
    from ..construction import index_sets

    if weights is None and family != "weighted":
        return index_sets.BY_DEGREE[family or "total_degree"](1 if dimension is None else dimension, degree)
    try:
        numbers = [float(word) for word in (weights or "").split(",")]
    except ValueError:
        numbers = []
    if not numbers or family not in (None, "weighted") or dimension not in (None, len(numbers)):
        raise SampletError("--index-set weighted goes with --weights, one number per axis, such as --weights 1,2")
    return index_sets.weighted(numbers, degree)


def _from_config(path: Path) -> "Ints":
    from ..experiments import config

    indices, has_measure = config.load_index_set(path)
    if has_measure:
        click.echo(
            f"these filters are the uniform measure's; `samplet run {path}` stores its own measure's",
            err=True,
        )
    return indices


def _table(arrays: "dict[str, Array]") -> str:
    blocks = []
    for name, array in arrays.items():
        style = "3d" if name == "index_set" else "20.16f"
        blocks.append("\n".join([name, *("".join(format(value, style) for value in row) for row in array.tolist())]))
    return "\n\n".join(blocks)
