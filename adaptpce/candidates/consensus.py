"""Kernels along the directions on which the leaders agree: their mean gradient has less of each one's chance in it."""

from dataclasses import dataclass

import numpy as np

from adaptpce.candidates import constants, warped
from adaptpce.candidates.recipe import Candidate, Fits, Judge, Recipe
from adaptpce.candidates.runs import Runs
from adaptpce.candidates.soft import (
    PER_INPUT,
    FreeDirections,
    Principal,
    SoftFit,
    SoftRecipe,
    active_directions,
    idle_share,
)
from adaptpce.candidates.warped import WarpedFit
from adaptpce.expansions.blend import Blend
from adaptpce.expansions.tamed import tamed
from adaptpce.solvers.warped_likelihood import Shape


def propose(judge: Judge) -> list[Candidate]:
    least = judge.least_error()
    leaders = tuple(r for r in judge.leading(constants.VOICES) if judge.error(r) < constants.FAR_BEHIND * least)
    turned = [recipe for recipe in leaders if isinstance(recipe, FreeDirections | Principal)]
    if not turned or judge.error(turned[0]) > constants.DIRECTIONS_MATTER * judge.error(PER_INPUT):
        return []
    found: list[Candidate] = [*judge.race([Agreed(turned[0], leaders)], constants.VARIANT_MARGIN)]
    bounded = np.median(np.mean(judge.runs.xi**4, axis=0)) < constants.BOUNDED_KURTOSIS
    if least > constants.ROUGH_ENOUGH and bounded:
        found += judge.race([WarpedAlong(leaders, least)], constants.WARPED_ALONG_MARGIN)
    return found


@dataclass(frozen=True, eq=False)
class Agreed(SoftRecipe):
    """The parent's kind of kernel, realigned."""

    parent: SoftRecipe
    leaders: tuple[Candidate, ...]

    @property
    def label(self) -> str:
        return "soft, along the leaders' directions"

    def build(self, runs: Runs, fits: Fits) -> SoftFit:
        return Principal(self.parent).tuned(runs, SoftFit(_mean(self.leaders, runs, fits), fits[self.parent].metric))


@dataclass(frozen=True, eq=False)
class WarpedAlong(Recipe[WarpedFit]):
    """A warp and a function of its own for each direction: for a ridge that is steep at one end only."""

    leaders: tuple[Candidate, ...]
    error: float  # the best leader's, which says how much is noise and which inputs are idle

    @property
    def label(self) -> str:
        return "warped Matern and additive, along the leaders' directions"

    def build(self, runs: Runs, fits: Fits) -> WarpedFit:
        idle = idle_share(self.error)
        slopes, frame = active_directions(_mean(self.leaders, runs, fits), runs.xi[: constants.TUNING_RUNS], idle)
        kept = min(int(np.sum(slopes >= constants.NEGLIGIBLE_ROW * slopes[0])), constants.MOST_WARPED_DIRECTIONS)
        sizes = slopes[:kept] + 1e-100
        radial, additive = (np.log(total * sizes**p / np.sum(sizes**p)) for total, p in constants.FIRST_ALONG)
        noise = float(np.log(constants.IDLE_SHARE * self.error**2))
        start = Shape(radial, additive, np.full(kept, 1e-5), np.zeros((0, kept)), constants.SMOOTH_DECAY, 1.0, noise)
        return warped.tuned(runs, start, constants.FREED_EVALUATIONS, frame[:kept])


def _mean(leaders: tuple[Candidate, ...], runs: Runs, fits: Fits) -> Blend:
    parts = tuple(tamed(fits[leader].expansion, runs.xi) for leader in leaders)
    return Blend(parts, np.full(len(parts), 1 / len(parts)))
