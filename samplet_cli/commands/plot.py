"""samplet plot"""

from pathlib import Path

import click

from ..errors import SampletError

_DEFAULT = Path("results")


@click.command()
@click.argument("results", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option(
    "--output", type=click.Path(file_okay=False, path_type=Path), help="Default: figures/ beside the results."
)
@click.option("--format", "suffix", type=click.Choice(["png", "pdf", "svg"], case_sensitive=False), default="png")
def plot(results: tuple[Path, ...], output: Path | None, suffix: str) -> None:
    """Draw figures. RESULTS are files from run or transform, or folders of them (default: results)."""
    from ..report import gallery
    from ..report.collection import Collection

    sources = results or (_DEFAULT,)
    collection = Collection(sources)
    beside = sources[0].parent if sources[0].is_file() else sources[0]
    for path in gallery.draw(collection, gallery.exhibits(collection), output or beside / "figures", suffix):
        click.echo(f"wrote {path}")
    if collection.faults:
        raise SampletError(" | ".join(collection.faults))
    if not collection.results and not collection.transforms:
        notes = "".join(f" ({note})" for note in collection.notes)
        raise SampletError(f"{sources[0]} holds no finished results{notes}; make one with `samplet run smoke`")
    is_the_default_folder = sources == (_DEFAULT,)
    for note in collection.notes + (collection.missing() if is_the_default_folder else []):
        click.echo(note)
