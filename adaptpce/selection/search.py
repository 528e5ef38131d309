"""The search in one germ: the blend's possible members, and the adapted expansion."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from adaptpce.candidates import soft, unrotated
from adaptpce.candidates.adapted import AdaptedCandidate, Refined
from adaptpce.candidates.constants import EXACT_ERROR
from adaptpce.candidates.ladder import ladder_for
from adaptpce.candidates.recipe import Candidate, Judge
from adaptpce.candidates.unrotated import LINEAR, MEAN
from adaptpce.model.record import Evidence
from adaptpce.model.settings import Settings
from adaptpce.selection.finishing import finish
from adaptpce.selection.sizing import Sizing
from adaptpce.selection.trials import Trials

# Each enters its recipes with the judge, and returns those that a blend might use. The cheap ones come first.
KINDS: tuple[Callable[[Judge], Sequence[Candidate]], ...] = (unrotated.propose, soft.propose)


@dataclass(frozen=True, eq=False)
class Finalists:
    adapted: AdaptedCandidate
    evidence: Evidence
    stages: list[AdaptedCandidate]  # one for each d0 that is kept in the results
    rivals: list[Candidate]  # what else may predict, or might have been chosen


class Search:
    def __init__(self, trials: Trials, settings: Settings) -> None:
        self.trials, self.settings = trials, settings
        self.ladder = ladder_for(settings)
        self.probe = self.ladder.probe()
        self.unlisted = set() if self.probe is self.ladder.at(self.probe.d0, self.probe.Q) else {self.probe}

    def run(self) -> Finalists:
        trials, settings, ladder = self.trials, self.settings, self.ladder
        trials.validate([MEAN, LINEAR])
        members: list[Candidate] = []
        if settings.algorithm is None and min(trials.error(self.probe), trials.least_error()) > EXACT_ERROR:
            members = self._members() if settings.may_blend else []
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
        sizes = [recipe for d0, recipe in by_rows.items() if d0 != best.d0 and recipe in trials.validated]
        return Finalists(adapted, evidence, stages, [MEAN, LINEAR, *members] if settings.may_blend else [*sizes])

    def _members(self) -> list[Candidate]:
        members: list[Candidate] = []
        for propose in KINDS:
            if self.trials.least_error() >= EXACT_ERROR:
                members += propose(self.trials)
        return members
