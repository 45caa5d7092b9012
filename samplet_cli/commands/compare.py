"""The command `samplet compare`."""

from pathlib import Path

import click


@click.command()
@click.argument("results", nargs=-1, required=True, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    default="comparison.png",
    show_default=True,
    help="The figure: a png, pdf or svg file.",
)
def compare(results: tuple[Path, ...], output: Path) -> None:
    """Compare results of one study, in a table and a figure. RESULTS are .h5, .csv or .sweep files from run."""
    from ..experiments import sweep
    from ..figures import style

    together = sweep.compare(*results)
    click.echo("\n".join(together.summary()))
    click.echo(f"wrote {style.save(together.plot(), output)}")
