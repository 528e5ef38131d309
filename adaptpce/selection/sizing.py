"""The choice of d0 and Q."""

from dataclasses import dataclass, field
from math import hypot

from adaptpce.basis.indices import basis_size
from adaptpce.candidates import constants
from adaptpce.candidates.adapted import AdaptedCandidate
from adaptpce.candidates.constants import CLEAR_GAIN, EXACT_ERROR, GAIN, START_ORDER
from adaptpce.candidates.ladder import Ladder
from adaptpce.common.limits import MAX_MATRIX_ENTRIES
from adaptpce.selection.trials import Trials


@dataclass(frozen=True, eq=False)
class Sizing:
    trials: Trials
    ladder: Ladder
    _errors: dict[AdaptedCandidate, float] = field(default_factory=dict)

    def choose(self) -> tuple[AdaptedCandidate, dict[int, AdaptedCandidate]]:
        """The best size, and the best at each d0 that was tried."""
        by_rows = self._grow()
        self.trials.builder.expected = ()
        return self._walk_order(self._smallest_as_good(list(by_rows.values()))), by_rows

    def _grow(self) -> dict[int, AdaptedCandidate]:
        """Add rows for as long as they promise a gain."""
        settings, trials, d = self.ladder.settings, self.trials, self.trials.runs.d
        found: dict[int, AdaptedCandidate] = {}
        best = None
        for d0 in [settings.d0] if settings.d0 else range(1, min(d, constants.MOST_DIRECTIONS) + 1):
            low = settings.Q or min(self.ladder.start_order, START_ORDER if self._affordable(d0, START_ORDER) else 2)
            if best is not None and not (
                self._affordable(d0, max(low, 2)) and d0 * d <= constants.MOST_DIRECTION_ENTRIES
            ):
                break
            orders = [low] if settings.Q or not self._affordable(d0, low + 2) else [low, low + 2]
            recipes = [self.ladder.at(d0, Q) for Q in orders]
            if not settings.d0 and d0 < d and self._affordable(d0 + 1, low):
                trials.builder.expected = [self.ladder.at(d0 + 1, low)]
            if best is None:
                trials.validate(recipes)
            survivors = recipes if best is None else self._race(recipes, 1.0, best)
            found[d0] = self._smallest_as_good(survivors) if survivors else recipes[0]
            behind = best is not None and self._error(best) > constants.FAR_BEHIND * trials.least_error()
            gain = CLEAR_GAIN if behind else GAIN
            if best is None or (survivors and self._error(found[d0]) < gain * self._error(best)):
                best = found[d0]
            # Two rows may gain together what neither gains alone, so one miss is allowed if much is left.
            much = min(constants.MUCH_LEFT, constants.MUCH_LEFT_OVER_LEADER * trials.least_error())
            if self._error(best) < EXACT_ERROR or d0 - best.d0 > (self._error(best) > much and d0 < 3):
                break
        return found

    def _walk_order(self, best: AdaptedCandidate) -> AdaptedCandidate:
        """Raise Q while that gains; failing that, lower it while nothing is lost."""
        if self.ladder.settings.Q:
            return best
        start = best
        while START_ORDER < best.Q <= constants.HIGHEST_ORDER - 2 and self._affordable(best.d0, best.Q + 2):
            higher = self.ladder.at(best.d0, best.Q + 2)
            if self._error(best) < EXACT_ERROR or not self._beats(higher, best, CLEAR_GAIN):
                break
            best = higher
        while best.Q > 1 and (best is start or best.Q < start.Q or self._error(best) < EXACT_ERROR):
            lower = self.ladder.at(best.d0, best.Q - 1)
            if not self._beats(lower, best, constants.NO_LOSS):
                break
            best = lower
        return best

    def _error(self, recipe: AdaptedCandidate) -> float:
        """Where the polynomial itself will predict, what its order puts beyond the runs counts against it."""
        if self.trials.tames or self.ladder.settings.Q:
            return self.trials.error(recipe)
        if recipe not in self._errors:
            self._errors[recipe] = hypot(self.trials.error(recipe), self.trials.unfounded(recipe))
        return self._errors[recipe]

    def _race(self, recipes: list[AdaptedCandidate], share: float, rival: AdaptedCandidate) -> list[AdaptedCandidate]:
        return self.trials.race(recipes, share * self._error(rival) / self.trials.error(rival), rival)

    def _beats(self, recipe: AdaptedCandidate, rival: AdaptedCandidate, share: float) -> bool:
        if self._error(rival) > EXACT_ERROR and not self._race([recipe], share, rival):
            return False
        return self._error(recipe) < share * self._error(rival) + EXACT_ERROR

    def _affordable(self, d0: int, Q: int) -> bool:
        terms, runs = basis_size(d0, Q), len(self.trials.runs)
        return terms <= min(constants.LARGEST_FREE_BASIS, runs // 2 + 2) and terms * runs <= MAX_MATRIX_ENTRIES

    def _smallest_as_good(self, recipes: list[AdaptedCandidate]) -> AdaptedCandidate:
        errors = {recipe: self._error(recipe) for recipe in recipes if recipe in self.trials.validated}
        return next(recipe for recipe, error in errors.items() if GAIN * error <= min(errors.values()) + EXACT_ERROR)
