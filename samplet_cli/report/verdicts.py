"""Each claim against the stored results."""

from collections.abc import Mapping
from typing import NamedTuple

from ..experiments.config.checked import FMCA, POSITIVE
from ..experiments.result import Result
from .claims import CLAIMS, Claim, Finding
from .paper import EXPERIMENTS, Experiment


class Verdict(NamedTuple):
    claim: Claim
    finding: Finding | None  # None if it is not run
    other_finding: Finding | None  # in the other convention
    objections: dict[str, str]  # by name, why a result that it needs does not count

    @property
    def word(self) -> str:
        if self.finding is None:
            return "not run"
        return "agrees" if self.finding.holds else "differs"

    @property
    def explanation(self) -> str | None:
        return self.finding.explanation if self.finding else None

    @property
    def passes(self) -> bool:
        return self.word == "agrees" or self.explanation is not None


def judge(results: Mapping[str, Result]) -> list[Verdict]:
    objections = {name: experiment.objection(results.get(name)) for name, experiment in EXPERIMENTS.items()}

    def find(claim: Claim, convention: str) -> tuple[Finding | None, dict[str, str]]:
        names = [Experiment(points, dimension, convention).name for points, dimension in claim.needs]
        against = {name: objection for name in names if (objection := objections[name])}
        return None if against else claim.measure([results[name] for name in names]), against

    verdicts = []
    for claim in CLAIMS:
        finding, against = find(claim, claim.convention)
        other_finding, _ = find(claim, FMCA if claim.convention == POSITIVE else POSITIVE)
        verdicts.append(Verdict(claim, finding, other_finding, against))
    return verdicts
