"""The search in one germ: the blend's possible members, and the adapted expansion."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum

from adaptpce.candidates import consensus, enhanced, soft, unrotated, warped
from adaptpce.candidates.adapted import AdaptedCandidate, Refined
from adaptpce.candidates.constants import EXACT_ERROR
from adaptpce.candidates.ladder import ladder_for
from adaptpce.candidates.recipe import Candidate, Judge
from adaptpce.candidates.soft import PER_INPUT
from adaptpce.candidates.unrotated import LINEAR, MEAN
from adaptpce.model.record import Evidence
from adaptpce.model.settings import Settings
from adaptpce.selection.finishing import finish
from adaptpce.selection.sizing import Sizing
from adaptpce.selection.trials import Trials


class Effort(IntEnum):
    BRIEF = 1  # on the scale that did worse in the probe
    FULL = 2


# Each enters its recipes with the judge, and returns those that a blend might use; beside it, the effort that it takes.
KINDS: tuple[tuple[Callable[[Judge], Sequence[Candidate]], Effort], ...] = (
    (unrotated.propose, Effort.BRIEF),
    (enhanced.propose, Effort.BRIEF),
    (soft.propose, Effort.FULL),
    (warped.propose, Effort.FULL),
    (consensus.propose, Effort.FULL),
)


@dataclass(frozen=True, eq=False)
class Finalists:
    adapted: AdaptedCandidate
    evidence: Evidence
    stages: list[AdaptedCandidate]  # one for each d0 that is kept in the results
    rivals: list[Candidate]  # what else may predict


class Search:
    def __init__(self, trials: Trials, settings: Settings) -> None:
        self.trials, self.settings = trials, settings
        self.ladder = ladder_for(settings)
        self.probe = self.ladder.probe()
        self.unlisted = set() if self.probe is self.ladder.at(self.probe.d0, self.probe.Q) else {self.probe}

    def run(self, effort: Effort = Effort.FULL) -> Finalists:
        trials, settings, ladder = self.trials, self.settings, self.ladder
        trials.validate([MEAN, LINEAR])
        members: list[Candidate] = []
        if settings.algorithm is None and min(trials.error(self.probe), trials.least_error()) > EXACT_ERROR:
            members = self.members(effort) if settings.may_blend else []
            ladder.guide = soft.guide(trials, members) if settings.may_blend else soft.plain_guide()
        if ladder.nested and settings.d0 and settings.Q:
            trials.build_everywhere(ladder.at(settings.d0, settings.Q))
        best, by_rows = Sizing(trials, ladder).choose()

        evidence: Evidence | None
        if isinstance(best, Refined):
            adapted, evidence = finish(trials, best, settings.solver)
        else:
            adapted, evidence = best, trials.fit(best).evidence
        assert evidence is not None
        if ladder.nested:
            stages = [ladder.at(d0, best.Q) for d0 in range(1, best.d0 + 1)]
            trials.validate(stages)
        else:
            stages = [adapted if d0 == best.d0 else by_rows[d0] for d0 in by_rows if d0 <= max(best.d0, 2)]
        return Finalists(adapted, evidence, stages, [MEAN, LINEAR, *members] if settings.may_blend else [])

    def members(self, effort: Effort) -> list[Candidate]:
        members: list[Candidate] = [PER_INPUT] if PER_INPUT in self.trials.validated else []
        self.trials.builder.expected = [warped.WARPED] if effort == Effort.FULL else []
        for propose, needed in KINDS:
            if needed <= effort and self.trials.least_error() >= EXACT_ERROR:
                members += propose(self.trials)
        return list(dict.fromkeys(members))

    def simple_ones(self, adapted: bool) -> list[Candidate]:
        """A linear fit, and perhaps the best adapted expansion: for a scale whose W and c are not reported."""
        self.trials.validate([LINEAR])
        if not adapted or self.trials.least_error() < EXACT_ERROR:
            return [LINEAR]
        self.ladder.guide = soft.guide(self.trials, list(self.trials.validated))
        return [LINEAR, Sizing(self.trials, self.ladder).choose()[0]]
