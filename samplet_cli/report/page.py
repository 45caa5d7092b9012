"""The report, as the README.md of a folder of results. It holds no date and no path, so it can be committed."""

import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

from ..errors import SampletError
from ..experiments.config.checked import FMCA, POSITIVE
from ..experiments.result import Result
from ..files import atomic
from . import gallery, table1
from .captions import OF_THE_PAPER, OF_THE_STUDIES
from .collection import Collection
from .gallery import Exhibit
from .paper import CITATION, EXPERIMENTS, shipped_config
from .verdicts import Verdict, judge

_MARK = "<!-- Written by `samplet report`, which replaces any edit. -->"
_CONVENTIONS = {POSITIVE: "ours", FMCA: "FMCA's"}
_INTRODUCTION = f"""# Does the paper reproduce?

This page checks the numerical claims of {CITATION}.
Every verdict is computed from the results in this folder. The paper's own data and code are not public, so we compare
with its Table 1 and with its words. Three numbers in a row are for d = 1 / 2 / 3.

The errors depend on the signs in each QR. In *our* convention every R has a positive diagonal. *FMCA's* is that of the
authors' library, which keeps Householder's signs."""


def write(collection: Collection, folder: Path) -> tuple[list[Verdict], Path]:
    """Draw the figures, and write the page beside them."""
    path = folder / "README.md"
    if path.exists() and not path.read_bytes().startswith(_MARK.encode()):
        raise SampletError(f"{path} was not written by `samplet report`; move it away, or name another folder")
    verdicts = judge(collection.results)
    figures = gallery.exhibits(collection)
    list(gallery.draw(collection, figures, folder / "figures", "png"))
    rows = table1.rows(collection.paper)
    if rows:
        atomic.write_text(folder / "figures/table1.tex", table1.latex(rows))
    blocks = [_MARK, _INTRODUCTION, *_verdicts(verdicts), *_table_1(rows), *_figures(collection, figures)]
    atomic.write_text(path, "\n\n".join(blocks) + "\n")
    return verdicts, path


def _verdicts(verdicts: list[Verdict]) -> Iterator[str]:
    lines = ["| claim | verdict | the paper says | we measured | criterion | convention |", "|---" * 6 + "|"]
    for verdict in verdicts:
        claim = verdict.claim
        word = verdict.word if verdict.word == "agrees" else f"**{verdict.word}**"
        measured = verdict.finding.measured if verdict.finding else "–"
        lines.append(
            f"| {claim.title} | {word} | {claim.statement} | {measured} | {claim.criterion} | {_both(verdict)} |"
        )
    yield "## Verdicts"
    yield "\n".join(lines)

    for verdict in verdicts:
        if verdict.word == "differs":
            yield f"**{verdict.claim.title}.** {verdict.explanation or 'We know of no reason for this difference.'}"
    if objections := {name: text for verdict in verdicts for name, text in verdict.objections.items()}:
        yield "Some claims are not run, because"
        yield "\n".join(f"- `{name}` {_as_text(text)}" for name, text in sorted(objections.items()))


def _both(verdict: Verdict) -> str:
    """The convention of the verdict, and how the claim fares in the other."""
    claim = verdict.claim
    own = _CONVENTIONS[claim.convention]
    (other,) = set(_CONVENTIONS.values()) - {own}
    finding = verdict.other_finding
    if finding is None:
        return f"{own}; {other} {claim.in_the_other or 'is not run'}"
    if verdict.finding and finding.holds == verdict.finding.holds:
        return f"{own}; the same in {other}"
    return f"{own}; **in {other} it {'agrees' if finding.holds else 'differs'}**: {finding.measured}"


def _table_1(rows: list[list[str]]) -> Iterator[str]:
    if rows:
        yield "## Table 1"
        yield table1.markdown_body(rows)
        yield f"{table1.CAPTION} The table is also there [in LaTeX](figures/table1.tex)."


def _figures(collection: Collection, figures: list[Exhibit]) -> Iterator[str]:
    of_the_paper = [figure for figure in figures if figure.is_the_papers]
    studies = [figure for figure in figures if figure.name in OF_THE_STUDIES and _is_as_shipped(figure)]
    described = {figure.name for figure in (*of_the_paper, *studies)}
    own = [figure for figure in figures if figure.name not in described]

    if of_the_paper:
        yield "## The paper's figures"
    for figure in of_the_paper:
        variants = [result.name for result in figure.results if EXPERIMENTS[result.name].objection(result)]
        remark = f" Here, `{'`, `'.join(variants)}` could not be confirmed as the paper's." if variants else ""
        yield from _figure(figure, OF_THE_PAPER[figure.name] + remark)
    if studies:
        yield "## Beyond the paper"
    for figure in studies:
        yield from _figure(figure, OF_THE_STUDIES[figure.name])
    if own:
        yield "## Your own results"
    for figure in own:
        yield from _figure(figure, _own_caption(figure))
    if collection.notes:
        yield "## Left out"
        yield "\n".join(f"- {_as_text(note)}" for note in collection.notes)


def _is_as_shipped(figure: Exhibit) -> bool:
    """Whether its results are those of the shipped configs, of which alone our caption is true."""
    return bool(figure.results) and all(result.config == shipped_config(result.name) for result in figure.results)


def _own_caption(figure: Exhibit) -> str:
    name = f"**{_as_text(figure.name)}.**"
    if not figure.results:
        return f"{name} Data in their samplet basis."
    if len(figure.results) > 1:
        return f"{name} A comparison of {len(figure.results)} results."
    return f"{name} {_as_text(_description(figure.results[0]))}."


def _description(result: Result) -> str:
    rates = [f"{column} has the slope {rate:.2f}" for column, rate in result.rates().items()]
    return "; ".join([*result.title.splitlines(), *rates])


def _figure(figure: Exhibit, caption: str) -> Iterator[str]:
    yield f"![{_as_text(figure.name)}](figures/{quote(figure.name, safe='')}.png)"
    tables = [f"[{_as_text(result.name)}]({quote(result.name, safe='')}.csv)" for result in figure.results]
    yield caption + (f" Data: {', '.join(tables)}." if tables else "")


def _as_text(words: str) -> str:
    """A user's words, with everything escaped that Markdown, HTML or a formula would act on."""
    one_line = " ".join(words.split())
    return re.sub(r"[\\`*_\[\]<>&|$~#!@:]|^[-+]", r"\\\g<0>", one_line)
