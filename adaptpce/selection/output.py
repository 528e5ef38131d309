"""The whole fit of one output: germ, search, blend and validation."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

import numpy as np

from adaptpce.basis.indices import basis_size
from adaptpce.candidates.constants import EXACT_ERROR, GERM_GAIN
from adaptpce.candidates.recipe import Candidate
from adaptpce.common.arrays import Array, is_constant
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
from adaptpce.selection.search import Finalists, Search
from adaptpce.selection.standardised import StandardisedRuns
from adaptpce.selection.trials import Trials


def fit_output(task: Task, workers: Workers, progress: Callable[[str], None] = lambda step: None) -> FittedOutput:
    law, settings = task.law, task.settings
    if is_constant(task.u[task.rows]):
        return _constant(task)
    runs = StandardisedRuns.of(task)

    def begin(kind: str) -> Search:
        return Search(Trials(runs.in_germ(Germ(law, kind)), runs.fold, workers, progress), settings)

    kind, search, germs = _choose_germ(law, settings, begin)
    trials, finalists = search.trials, search.run()
    members, predicted = _choose_members(trials, finalists, settings.may_blend)
    out_of_fold = runs.as_observed(predicted)

    def expansions(recipes: Sequence[Candidate], fold: int) -> list[Expansion]:
        found = [expansion.rescaled(runs.shift, runs.scale) for expansion in trials.expansions(recipes, fold)]
        return [e.with_standard_signs() if isinstance(e, Adapted) else e for e in found]

    def predictor(fold: int) -> Expansion:
        parts = expansions(list(members), fold)
        return parts[0] if len(parts) == 1 else Blend(tuple(parts), np.array(list(members.values())))

    trials.expansions([*members, *finalists.stages], trials.whole)  # in one batch, to share among the workers
    return FittedOutput(
        name=task.name,
        germ=Germ(law, kind),
        logarithmic=settings.logarithmic,
        predictor=predictor(trials.whole),
        stages=tuple(cast(list[Adapted], expansions(finalists.stages, trials.whole))),
        d0=finalists.adapted.d0,
        rows=task.rows,
        observed=runs.observed,
        out_of_fold=out_of_fold,
        record=search_record(runs, search, finalists, members, out_of_fold, germs),
        cautions=task.cautions,
        fold=runs.fold[runs.place],
        fold_predictors=tuple(predictor(k) for k in trials.folds),
    )


def _choose_members(trials: Trials, finalists: Finalists, may_blend: bool) -> tuple[dict[Candidate, float], Array]:
    """The predictor's weights, and out-of-fold predictions for which even the choice has not seen the fold."""
    pool = [finalists.adapted, *finalists.rivals]
    trials.validate(pool)
    residuals = np.column_stack([trials.validated[recipe] - trials.u for recipe in pool])
    doubted = np.array([recipe.strays for recipe in pool])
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
    if gaussian.trials.race_against([gaussian.probe], GERM_GAIN, affine.trials.validated[affine.probe]):
        errors["gaussian"] = gaussian.trials.error(gaussian.probe)
        if errors["gaussian"] + EXACT_ERROR < GERM_GAIN * errors["affine"]:
            return "gaussian", gaussian, errors
    else:
        errors["gaussian"] = gaussian.trials.pruned[gaussian.probe]
    return "affine", affine, errors


def _constant(task: Task) -> FittedOutput:
    settings, observed = task.settings, task.u[task.rows]
    d0, Q, logarithmic = settings.d0 or 1, settings.Q or 1, settings.logarithmic
    germ, value = Germ(task.law, settings.germ or "affine"), np.median(np.log(observed) if logarithmic else observed)
    flat = Adapted(np.eye(d0, len(germ.names)), np.append(value, np.zeros(basis_size(d0, Q) - 1)), Q)
    record = constant_record(settings.algorithm or "auto", d0, Q)
    return FittedOutput(task.name, germ, logarithmic, flat, (flat,), d0, task.rows, observed, observed, record)
