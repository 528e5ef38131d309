"""The whole fit of one output: germ, search, blend and validation."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

import numpy as np

from adaptpce.basis.indices import basis_size
from adaptpce.candidates.adapted import AdaptedRecipe
from adaptpce.candidates.unrotated import MAX_DEGREE
from adaptpce.common.arrays import Array, Indices, is_constant
from adaptpce.common.workers import Workers
from adaptpce.expansions.adapted import Adapted
from adaptpce.expansions.base import Expansion
from adaptpce.expansions.blend import Blend
from adaptpce.inputs.germ import Germ
from adaptpce.inputs.law import InputLaw
from adaptpce.model.fitted import FittedOutput
from adaptpce.model.settings import Settings
from adaptpce.model.task import Task
from adaptpce.selection.blending import blend_weights, cross_fitted, single_weights
from adaptpce.selection.recording import constant_record, search_record
from adaptpce.selection.search import EXACT, Finalists, Search
from adaptpce.selection.standardised import Arranged
from adaptpce.selection.trials import Recipe, Trials

CLEARLY = 0.8  # the Gaussian germ must bring a first fit's error down to this share of the affine one's


def fit_output(task: Task, workers: Workers, progress: Callable[[str], None] = lambda step: None) -> FittedOutput:
    name, x, column, law, settings, rows = task.name, task.x, task.u, task.law, task.settings, task.rows
    if is_constant(column[rows]):
        return _constant(name, law, rows, column[rows], settings)
    runs = Arranged.of(x[rows], column[rows], settings)

    def begin(kind: str) -> Search:
        germ = Germ(law, kind)
        recurrences = germ.recurrences(MAX_DEGREE)
        return Search(Trials(germ(runs.x), runs.u, runs.fold, recurrences, settings.seed, workers, progress), settings)

    kind, search, germs = _choose_germ(law, settings, begin)
    trials, finalists = search.trials, search.run()
    members, predicted = _choose_members(trials, finalists, settings.may_blend)
    out_of_fold = runs.as_observed(predicted)

    def expansions(recipes: Sequence[Recipe], fold: int) -> list[Expansion]:
        found = [expansion.rescaled(runs.shift, runs.scale) for expansion in trials.expansions(recipes, fold)]
        return [e.with_standard_signs() if isinstance(e, Adapted) else e for e in found]

    def predictor(fold: int) -> Expansion:
        parts = expansions(list(members), fold)
        return parts[0] if len(parts) == 1 else Blend(tuple(parts), np.array(list(members.values())))

    trials.built([*members, *finalists.stages], trials.whole)  # in one batch, to share among the workers
    record = search_record(runs, search, finalists, members, out_of_fold)
    return FittedOutput(
        name=name,
        germ=Germ(law, kind),
        logarithmic=settings.logarithmic,
        predictor=predictor(trials.whole),
        stages=tuple(cast(list[Adapted], expansions(finalists.stages, trials.whole))),
        d0=finalists.adapted.d0,
        rows=rows,
        observed=runs.observed,
        out_of_fold=out_of_fold,
        record=record | {"algorithm": settings.algorithm or "auto", "germs": germs},
        fold_predictors=tuple(predictor(k) for k in trials.folds),
    )


def _choose_members(trials: Trials, finalists: Finalists, may_blend: bool) -> tuple[dict[Recipe, float], Array]:
    """The predictor's weights, and out-of-fold predictions for which even the choice has not seen the fold."""
    pool = [finalists.adapted, *finalists.rivals]
    trials.validate(pool)
    residuals = np.column_stack([trials.validated[recipe] - trials.u for recipe in pool])
    doubted = np.array([isinstance(recipe, AdaptedRecipe) and recipe.Q > 2 for recipe in pool])
    weigh = partial(blend_weights, doubted=doubted) if may_blend else single_weights
    weights = weigh(residuals) if may_blend else np.eye(len(pool))[0]
    members = {recipe: float(weight) for recipe, weight in zip(pool, weights, strict=True) if weight > 0}
    return members, trials.u + cross_fitted(residuals, trials.fold, weigh)


def _choose_germ(
    law: InputLaw, settings: Settings, begin: Callable[[str], Search]
) -> tuple[str, Search, dict[str, float]]:
    """The germ, the search begun in it, and the error of a one-direction fit in each germ that was tried."""
    if settings.germ or Germ(law, "affine").is_standard_normal:
        kind = settings.germ or "gaussian"
        return kind, begin(kind), {}
    affine, gaussian = begin("affine"), begin("gaussian")
    errors = {"affine": affine.trials.error(affine.probe)}
    if gaussian.trials.race([gaussian.probe], affine.trials.validated[affine.probe], CLEARLY):
        errors["gaussian"] = gaussian.trials.error(gaussian.probe)
        if errors["gaussian"] + EXACT < CLEARLY * errors["affine"]:
            return "gaussian", gaussian, errors
    else:
        errors["gaussian"] = gaussian.trials.pruned[gaussian.probe]
    return "affine", affine, errors


def _constant(name: str, law: InputLaw, rows: Indices, observed: Array, settings: Settings) -> FittedOutput:
    d0, Q, logarithmic = settings.d0 or 1, settings.Q or 1, settings.logarithmic
    value = np.median(np.log(observed) if logarithmic else observed)
    expansion = Adapted(np.eye(d0, len(law.names)), np.append(value, np.zeros(basis_size(d0, Q) - 1)), Q)
    record = constant_record(d0, Q) | {"algorithm": settings.algorithm or "auto", "germs": {}}
    germ = Germ(law, settings.germ or "affine")
    return FittedOutput(name, germ, logarithmic, expansion, (expansion,), d0, rows, observed, observed, record)
