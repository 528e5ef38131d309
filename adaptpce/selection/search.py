"""The automatic search: which recipes are worth a trial, given how the earlier ones validated."""

from dataclasses import dataclass

from adaptpce.basis.indices import basis_size
from adaptpce.candidates.adapted import AdaptedRecipe
from adaptpce.candidates.ladder import MOST_TERMS, START_ORDER, Family
from adaptpce.candidates.soft import PerInput, Principal, Screened, SoftRecipe, Turned
from adaptpce.candidates.sparsified import finish
from adaptpce.candidates.unrotated import Linear, Mean, Sparse
from adaptpce.common.limits import MAX_MATRIX_ENTRIES
from adaptpce.model.evidence import Evidence
from adaptpce.model.settings import Settings
from adaptpce.selection.trials import Recipe, Trials

EXACT = 1e-8  # an error that no larger model is asked to beat
GAIN = 0.98  # a larger model must bring the error down to this share
CLEAR_GAIN = 0.85  # and a riskier one to this, such as a high order with its wild tails
FEW_RUNS = 120  # up to here a fit costs little and a choice is chancy, so the blend draws on more fits
MOST_ROWS, MOST_ENTRIES, HIGHEST_ORDER = 8, 2000, 11


@dataclass(frozen=True, eq=False)
class Finalists:
    adapted: AdaptedRecipe
    evidence: Evidence
    stages: list[AdaptedRecipe]  # one for each d0 that is kept in the results
    rivals: list[Recipe]  # what else may predict, or might have been chosen


class Search:
    def __init__(self, trials: Trials, settings: Settings) -> None:
        self.trials, self.settings = trials, settings
        self.runs, self.d = trials.xi.shape
        self.family = Family(settings)
        self.mean, self.linear = Mean(), Linear()
        own = settings.algorithm is None and settings.Q is None and self.family.start_order == START_ORDER
        # A cheap first fit, to try the germ. Under other settings it is no candidate.
        self.probe = (self.family if own else Family(Settings(restarts=3))).at(1, START_ORDER)
        self.unlisted = set() if own else {self.probe}

    def run(self) -> Finalists:
        trials, settings = self.trials, self.settings
        trials.validate([self.mean, self.linear])
        others: list[Recipe] = []
        if settings.algorithm is None and self._least_error(self.probe) > EXACT:
            if settings.may_blend:
                others = self._blend_members()
                soft = [recipe for recipe in others if isinstance(recipe, SoftRecipe)]
                self.family.guide = trials.best(soft) if soft else None
            else:
                self.family.guide = Turned(PerInput(self.linear), 2, bends=False)
        if settings.algorithm == "successive" and settings.d0 and settings.Q:
            trials.build_everywhere(self.family.at(settings.d0, settings.Q))
        by_rows = self._grow()
        best = self._walk_order(self._smallest_as_good(list(by_rows.values())))
        if settings.algorithm is None:
            adapted, evidence = finish(trials, best, settings.coefficients)
        else:
            adapted, evidence = best, trials.built([best], trials.whole)[0].state

        if settings.algorithm == "successive":
            stages = [self.family.at(d0, best.Q) for d0 in range(1, best.d0 + 1)]
            trials.validate(stages)
        else:
            stages = [adapted if d0 == best.d0 else by_rows[d0] for d0 in by_rows if d0 <= max(best.d0, 2)]
        sizes = [recipe for d0, recipe in by_rows.items() if d0 != best.d0 and recipe in trials.validated]
        rivals: list[Recipe] = [self.mean, self.linear, *others] if settings.may_blend else [*sizes]
        return Finalists(adapted, evidence, stages, rivals)

    def _blend_members(self) -> list[Recipe]:
        members: list[Recipe] = [*self._race([Sparse()], margin=1.5)]
        per_input = PerInput(self.linear)
        if self._least_error() < EXACT or not self._race([per_input], margin=4):
            return members
        error, screened, few = self.trials.error, self._screen(per_input), self.runs <= FEW_RUNS
        base = screened if error(screened) < CLEAR_GAIN * error(per_input) else per_input
        smooth = Turned(base, 2, bends=few)
        turned: list[Recipe] = [
            smooth,
            Principal(smooth),
            Turned(base, 3, heavy_tailed=True),
            Principal(base, rounds=3),
        ]
        if few:
            turned += [Turned(base, 1), Turned(base, 4, heavy_tailed=True, bends=False)]
        turned = self._race(turned, margin=1.1)
        aligned = [recipe for recipe in turned if isinstance(recipe, Principal)]
        if aligned and error(best := self.trials.best(aligned)) < CLEAR_GAIN * error(base):
            turned[turned.index(best)] = self._realign(best)
        if error(base) < 1.3 * self._least_error():  # turning gained little
            turned += self._race([Turned(base, 0, heavy_tailed=True)], margin=1.1)
        return [*members, *dict.fromkeys([per_input, screened]), *turned]

    def _screen(self, recipe: SoftRecipe) -> SoftRecipe:
        """Halve the inputs for as long as next to nothing is lost."""
        inputs = self.d // 2
        while inputs >= 4 and self._beats(narrower := Screened(recipe, inputs), recipe, 1.05):
            recipe, inputs = narrower, inputs // 2
        return recipe

    def _realign(self, recipe: Principal) -> Principal:
        """Go on while the directions are still settling, without the inputs that matter less than the error."""
        for _ in range(3):
            further = Principal(recipe, rounds=2, least_share=min(0.1 * self.trials.error(recipe) ** 2, 1e-3))
            if not self._beats(further, recipe, 0.95):
                break
            recipe = further
        return recipe

    def _grow(self) -> dict[int, AdaptedRecipe]:
        """The best recipe at each d0, for as long as more rows promise a gain."""
        settings, trials = self.settings, self.trials
        found: dict[int, AdaptedRecipe] = {}
        best = None
        for d0 in [settings.d0] if settings.d0 else range(1, min(self.d, MOST_ROWS) + 1):
            low = settings.Q or min(self.family.start_order, START_ORDER if self._affordable(d0, START_ORDER) else 2)
            if best is not None and not (self._affordable(d0, max(low, 2)) and d0 * self.d <= MOST_ENTRIES):
                break
            orders = [low] if settings.Q or not self._affordable(d0, low + 2) else [low, low + 2]
            recipes = [self.family.at(d0, Q) for Q in orders]
            if best is None:
                trials.validate(recipes)
            survivors = recipes if best is None else trials.race(recipes, trials.validated[best], 1.0)
            found[d0] = self._smallest_as_good(survivors) if survivors else recipes[0]
            # Far behind the blend's members, a slight gain is not worth the cost of going on.
            gain = CLEAR_GAIN if best is not None and trials.error(best) > 2 * self._least_error() else GAIN
            if best is None or (survivors and trials.error(found[d0]) < gain * trials.error(best)):
                best = found[d0]
            # Two rows may gain together what neither gains alone, so one miss is allowed if much is left.
            much_left = trials.error(best) > min(0.5, 1.5 * self._least_error())
            if trials.error(best) < EXACT or d0 - best.d0 > (much_left and d0 < 3):
                break
        return found

    def _walk_order(self, best: AdaptedRecipe) -> AdaptedRecipe:
        """Raise Q while that gains; failing that, lower it while nothing is lost."""
        if self.settings.Q:
            return best
        start = best
        while START_ORDER < best.Q <= HIGHEST_ORDER - 2 and self._affordable(best.d0, best.Q + 2):
            higher = self.family.at(best.d0, best.Q + 2)
            if self.trials.error(best) < EXACT or not self._beats(higher, best, CLEAR_GAIN):
                break
            best = higher
        while best.Q > 1 and (best is start or best.Q < start.Q or self.trials.error(best) < EXACT):
            lower = self.family.at(best.d0, best.Q - 1)
            if not self._beats(lower, best, 1.005):
                break
            best = lower
        return best

    def _affordable(self, d0: int, Q: int) -> bool:
        terms = basis_size(d0, Q)
        return terms <= min(MOST_TERMS, self.runs // 2 + 2) and terms * self.runs <= MAX_MATRIX_ENTRIES

    def _smallest_as_good(self, recipes: list[AdaptedRecipe]) -> AdaptedRecipe:
        errors = {recipe: self.trials.error(recipe) for recipe in recipes if recipe in self.trials.validated}
        return next(recipe for recipe, error in errors.items() if GAIN * error <= min(errors.values()) + EXACT)

    def _beats(self, recipe: Recipe, rival: Recipe, share: float) -> bool:
        """Whether the recipe's error is under that share of its rival's."""
        trials = self.trials
        if trials.error(rival) > EXACT and not trials.race([recipe], trials.validated[rival], share):
            return False
        return trials.error(recipe) < share * trials.error(rival) + EXACT

    def _race(self, recipes: list[Recipe], margin: float) -> list[Recipe]:
        return self.trials.race(recipes, self.trials.validated[self.trials.best(self.trials.validated)], margin)

    def _least_error(self, *also: Recipe) -> float:
        return min(map(self.trials.error, [*also, *self.trials.validated]))
