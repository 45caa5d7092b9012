"""samplet plot"""

from pathlib import Path

import click

from ..errors import SampletError


@click.command()
@click.argument("results", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option(
    "--output", type=click.Path(file_okay=False, path_type=Path), help="Default: figures/ beside the results."
)
@click.option("--format", "suffix", type=click.Choice(["png", "pdf", "svg"], case_sensitive=False), default="png")
def plot(results: tuple[Path, ...], output: Path | None, suffix: str) -> None:
    """Draw figures. RESULTS are files from run or transform, or folders of them (default: results)."""
    from ..report.gallery import Gallery

    sources = results or (Path("results"),)
    gallery = Gallery()
    for source in sources:
        gallery.add(source)
    folder = output or (sources[0].parent if sources[0].is_file() else sources[0]) / "figures"
    for path in gallery.draw(folder, suffix):
        click.echo(f"wrote {path}")
    if gallery.faults:
        raise SampletError(" | ".join(gallery.faults))
    if not gallery.results and not gallery.transforms:
        notes = "".join(f" ({note})" for note in gallery.notes)
        raise SampletError(f"{sources[0]} holds no finished results{notes}; make one with `samplet run smoke`")
    for note in gallery.notes + ([] if all(source.is_file() for source in sources) else gallery.missing()):
        click.echo(note)
