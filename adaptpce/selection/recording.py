"""What report.json says about how an output was fitted."""

from typing import Any

from adaptpce.candidates.adapted import AdaptedRecipe
from adaptpce.common.arrays import Array
from adaptpce.model.evidence import Evidence
from adaptpce.selection.search import Finalists, Search
from adaptpce.selection.standardised import Arranged
from adaptpce.selection.trials import Recipe, Trials
from adaptpce.selection.verdict import assess, assess_constant
from adaptpce.solvers.outcome import Stop


def search_record(
    runs: Arranged, search: Search, finalists: Finalists, members: dict[Recipe, float], out_of_fold: Array
) -> dict[str, Any]:
    trials = search.trials
    linear = runs.as_observed(trials.validated[search.linear])
    validation = assess(runs.observed, out_of_fold, linear, runs.logarithmic, search.d)
    adapted_error = runs.error(trials.validated[finalists.adapted])
    return finalists.evidence.as_record() | {
        "validation": validation | {"folds": len(trials.folds), "adapted_error": adapted_error},
        "predictor": {
            "kind": "adapted" if list(members) == [finalists.adapted] else "blend" if len(members) > 1 else "other",
            "members": [{"label": recipe.label, "weight": weight} for recipe, weight in members.items()],
        },
        "candidates": _candidates(runs, search),
        "stages": [_stage(runs, trials, stage) for stage in finalists.stages],
    }


def constant_record(d0: int, Q: int) -> dict[str, Any]:
    return Evidence("least_squares", 0.0, Stop.CONVERGED, Stop.CONVERGED, ()).as_record() | {
        "validation": assess_constant() | {"folds": 0, "adapted_error": None},
        "predictor": {"kind": "adapted", "members": [{"label": "constant", "weight": 1.0}]},
        "candidates": [],
        "stages": [{"d0": d0, "Q": Q, "relative_error": None}],
    }


def _stage(runs: Arranged, trials: Trials, stage: AdaptedRecipe) -> dict[str, Any]:
    entry: dict[str, Any] = {"d0": stage.d0, "Q": stage.Q}
    if stage in trials.validated:
        entry["relative_error"] = runs.error(trials.validated[stage])
    else:
        entry |= {"relative_error": None, "reason": "its validation was stopped early"}
    state = trials.built([stage], trials.whole)[0].state
    return entry | (state.as_record() if isinstance(state, Evidence) else {})


def _candidates(runs: Arranged, search: Search) -> list[dict[str, Any]]:
    """The best of each label. A pruned recipe's error is that on the folds it was given, in the fitted scale."""
    validated, pruned = search.trials.validated, search.trials.pruned
    errors = {recipe: runs.error(validated[recipe]) for recipe in validated if recipe not in search.unlisted}
    entries: dict[str, dict[str, Any]] = {}
    for recipe, error in sorted((errors | pruned).items(), key=lambda item: (item[0] in pruned, item[1])):
        size = {"Q": recipe.Q, "d0": recipe.d0} if isinstance(recipe, AdaptedRecipe) else {}
        entry = {"label": recipe.label, "relative_error": error, "pruned": recipe in pruned}
        entries.setdefault(recipe.label, entry | size)
    return list(entries.values())
