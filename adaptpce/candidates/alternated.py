"""The paper's two algorithms as candidates."""

from dataclasses import dataclass

from adaptpce.candidates.adapted import AdaptedFit, AdaptedRecipe, Refined
from adaptpce.candidates.recipe import Fits
from adaptpce.candidates.runs import Runs
from adaptpce.expansions.adapted import Adapted
from adaptpce.model.record import Evidence
from adaptpce.paper.alternation import Stage, alternate
from adaptpce.paper.options import Options
from adaptpce.paper.successive import successive


@dataclass(frozen=True, eq=False)
class AlternatedFit(AdaptedFit):
    stages: tuple[Stage, ...]  # the last is this one

    @property
    def evidence(self) -> Evidence:
        stage, curve = self.stages[-1], self.stages[-1].curve
        history = tuple(vars(step) | {"coefficient_stop": str(step.coefficient_stop)} for step in stage.history)
        grid, errors = (tuple(curve.grid.tolist()), tuple(curve.errors.tolist())) if curve else ((), ())
        coefficient_stop = stage.history[-1].coefficient_stop
        return Evidence(stage.method, stage.epsilon, coefficient_stop, stage.stop, history, grid, errors)


@dataclass(frozen=True, eq=False, repr=False)
class Joint(AdaptedRecipe[AlternatedFit]):
    """Algorithm 2 on all rows at once."""

    start: Refined
    options: Options

    def build(self, runs: Runs, fits: Fits) -> AlternatedFit:
        W = fits[self.start].expansion.by_importance(runs.xi).W
        stage = alternate(runs.xi, runs.u, self.Q, W, self.options, runs.rng(self.d0))
        return AlternatedFit(Adapted(stage.W, stage.c, self.Q), (stage,))


@dataclass(frozen=True, eq=False, repr=False)
class Successive(AdaptedRecipe[AlternatedFit]):
    """Algorithm 3, taken one row further."""

    start: Refined
    previous: "Successive | None"
    options: Options

    def build(self, runs: Runs, fits: Fits) -> AlternatedFit:
        guess, earlier = fits[self.start].expansion, fits[self.previous].stages if self.previous else ()
        W = guess.W if earlier else guess.by_importance(runs.xi).W
        stages = successive(runs.xi, runs.u, self.Q, self.d0, lambda _: W, self.options, runs.rng(self.d0), earlier)
        return AlternatedFit(Adapted(stages[-1].W, stages[-1].c, self.Q), tuple(stages))
