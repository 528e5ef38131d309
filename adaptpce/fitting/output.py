"""The whole fit of one output: germ, search, blend and validation."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, cast

import numpy as np

from adaptpce.arrays import Array, Indices, distinct_rows, is_constant
from adaptpce.basis.indices import basis_size
from adaptpce.expansions.adapted import Adapted
from adaptpce.expansions.base import Expansion
from adaptpce.expansions.blend import Blend
from adaptpce.fitted import FittedOutput, exponential
from adaptpce.fitting.blending import blend_weights, cross_fitted, single_weights
from adaptpce.fitting.evidence import Evidence
from adaptpce.fitting.ridge import AdaptedRecipe
from adaptpce.fitting.runs import assign_folds
from adaptpce.fitting.search import EXACT, Search
from adaptpce.fitting.settings import Settings
from adaptpce.fitting.trials import Recipe, Trials
from adaptpce.fitting.unrotated import MAX_DEGREE
from adaptpce.fitting.validation import assess, assess_constant, relative_error
from adaptpce.inputs.germ import Germ
from adaptpce.inputs.law import InputLaw
from adaptpce.solvers.outcome import Stop
from adaptpce.workers import Workers

CLEARLY = 0.8  # the Gaussian germ must bring a first fit's error down to this share of the affine one's


def fit_output(
    name: str,
    x: Array,
    column: Array,
    law: InputLaw,
    settings: Settings,
    workers: Workers,
    progress: Callable[[str], None] = lambda step: None,
) -> FittedOutput:
    """`column` holds NaN for the runs that are left out."""
    rows = np.flatnonzero(np.isfinite(column))
    observed = column[rows]
    target = np.log(observed) if settings.logarithmic else observed
    if is_constant(observed):
        return _constant(name, law, rows, observed, float(np.median(target)), settings)

    size = np.abs(target).max()  # squares of the output itself might overflow or vanish
    shift, scale = float(size * np.mean(target / size)), float(size * np.std(target / size))
    rng = np.random.default_rng(settings.seed)
    # A run that was pasted twice says nothing new, and would pass for proof that there is no noise.
    first, copy_of = distinct_rows(np.column_stack([x[rows], observed]))
    shuffle = rng.permutation(len(first))
    order, place = first[shuffle], np.argsort(shuffle)[copy_of]
    shuffled, u = x[rows[order]], (target[order] - shift) / scale
    fold = assign_folds(shuffled, settings.folds, rng)

    def begin(kind: str) -> Search:
        germ = Germ(law, kind)
        return Search(
            Trials(germ(shuffled), u, fold, germ.recurrences(MAX_DEGREE), settings.seed, workers, progress), settings
        )

    def in_user_units(predicted: Array) -> Array:
        values = shift + scale * predicted[place]
        return exponential(values) if settings.logarithmic else values

    kind, search, germs = _choose_germ(law, settings, begin)
    trials, finalists = search.trials, search.run()
    pool = [finalists.adapted, *finalists.rivals]
    trials.validate(pool)
    residuals = np.column_stack([trials.validated[recipe] - u for recipe in pool])
    doubted = np.array([isinstance(recipe, AdaptedRecipe) and recipe.Q > 2 for recipe in pool])
    weigh = partial(blend_weights, doubted=doubted) if settings.may_blend else single_weights
    weights = weigh(residuals) if settings.may_blend else np.eye(len(pool))[0]
    members = {recipe: float(weight) for recipe, weight in zip(pool, weights, strict=True) if weight > 0}
    out_of_fold = in_user_units(u + cross_fitted(residuals, fold, weigh))

    def expansions(recipes: Sequence[Recipe], fold: int) -> list[Expansion]:
        found = [expansion.rescaled(shift, scale) for expansion in trials.expansions(recipes, fold)]
        return [e.with_standard_signs() if isinstance(e, Adapted) else e for e in found]

    def predictor(fold: int) -> Expansion:
        parts = expansions(list(members), fold)
        return parts[0] if len(parts) == 1 else Blend(tuple(parts), np.array(list(members.values())))

    def error(recipe: Recipe) -> float:
        return relative_error(in_user_units(trials.validated[recipe]), observed)

    trials.built([*members, *finalists.stages], trials.whole)  # in one batch, to share among the workers
    stages = cast(list[Adapted], expansions(finalists.stages, trials.whole))
    linear = in_user_units(trials.validated[search.linear])
    validation = assess(observed, out_of_fold, linear, settings.logarithmic, x.shape[1])
    evidence = [trials.built([stage], trials.whole)[0].state for stage in finalists.stages]
    record = finalists.evidence.as_record() | {
        "algorithm": settings.algorithm or "auto",
        "validation": validation | {"folds": len(trials.folds), "adapted_error": error(finalists.adapted)},
        "predictor": {
            "kind": "adapted" if list(members) == [finalists.adapted] else "blend" if len(members) > 1 else "other",
            "members": [{"label": recipe.label, "weight": weight} for recipe, weight in members.items()],
        },
        "candidates": _candidates(search, error),
        "germs": germs,
        "stages": [
            {"d0": stage.d0, "Q": stage.Q, "relative_error": error(stage) if stage in trials.validated else None}
            | (state.as_record() if isinstance(state, Evidence) else {})
            for stage, state in zip(finalists.stages, evidence, strict=True)
        ],
    }
    return FittedOutput(
        name=name,
        germ=Germ(law, kind),
        logarithmic=settings.logarithmic,
        predictor=predictor(trials.whole),
        stages=tuple(stages),
        d0=finalists.adapted.d0,
        rows=rows,
        observed=observed,
        out_of_fold=out_of_fold,
        record=record,
        fold_predictors=tuple(predictor(k) for k in trials.folds),
    )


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


def _candidates(search: Search, error: Callable[[Recipe], float]) -> list[dict[str, Any]]:
    """One entry a label. A pruned recipe's error is that on the folds it was given, in the fitted scale."""
    entries: dict[str, dict[str, Any]] = {}
    trials = search.trials
    errors = {recipe: error(recipe) for recipe in trials.validated if recipe not in search.unlisted}
    for recipe, value in sorted((errors | trials.pruned).items(), key=lambda item: (item[0] in trials.pruned, item[1])):
        size = {"Q": recipe.Q, "d0": recipe.d0} if isinstance(recipe, AdaptedRecipe) else {}
        entry = {"label": recipe.label, "relative_error": value, "pruned": recipe in trials.pruned}
        entries.setdefault(recipe.label, entry | size)
    return list(entries.values())


def _constant(
    name: str, law: InputLaw, rows: Indices, observed: Array, value: float, settings: Settings
) -> FittedOutput:
    d0, Q = settings.d0 or 1, settings.Q or 1
    expansion = Adapted(np.eye(d0, len(law.names)), np.append(value, np.zeros(basis_size(d0, Q) - 1)), Q)
    record = Evidence("least_squares", 0.0, Stop.CONVERGED, Stop.CONVERGED, ()).as_record() | {
        "algorithm": settings.algorithm or "auto",
        "validation": assess_constant() | {"folds": 0, "adapted_error": None},
        "predictor": {"kind": "adapted", "members": [{"label": "constant", "weight": 1.0}]},
        "candidates": [],
        "germs": {},
        "stages": [{"d0": d0, "Q": Q, "relative_error": None}],
    }
    germ = Germ(law, settings.germ or "affine")
    return FittedOutput(name, germ, settings.logarithmic, expansion, (expansion,), d0, rows, observed, observed, record)
