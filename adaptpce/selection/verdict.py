"""What the out-of-fold predictions say about a fit, in figures and in words."""

import numpy as np

from adaptpce.common.arrays import Array, relative_error
from adaptpce.model.grades import GOOD_BELOW, graded
from adaptpce.model.record import Validation
from adaptpce.selection.standardised import StandardisedRuns


def assess(runs: StandardisedRuns, predicted: Array, linear: Array, adapted: Array) -> Validation:
    """From the out-of-fold predictions of the surrogate, a linear fit and the adapted expansion, as observed."""
    observed, logarithmic, inputs = runs.observed, runs.logarithmic, runs.task.x.shape[1]
    error, linear_error = relative_error(predicted, observed), relative_error(linear, observed)
    scale = np.log if logarithmic else np.asarray
    grade, verdict = graded(error, any(_has_skill(scale(fit), scale(observed)) for fit in (predicted, linear)))
    advice = []
    if error > 1.2 * linear_error + 1e-6 and grade != "noise":
        advice.append("A linear fit does better: lower Q and d0, or leave them and the germ on `auto`.")
    if error > GOOD_BELOW and not logarithmic and observed.min() > 0 and observed.max() > 20 * observed.min():
        advice.append("The output is positive and spans a wide range: try `model.transform: log`.")
    if grade in ("poor", "noise"):
        each = len(observed) / inputs
        few = f"There are only {each:.1f} runs for each input; " if each < 10 else ""
        advice.append(f"{few}`adaptpce study` shows whether more runs would help, and `adaptpce suggest` picks them.")
        advice.append("Look for unconverged runs, and for an input that the table lacks.")
    folds, adapted_error = int(runs.fold.max()) + 1, relative_error(adapted, observed)
    return Validation(error, linear_error, grade, verdict, tuple(advice), folds, adapted_error)


def _has_skill(predicted: Array, observed: Array) -> bool:
    """Whether the squared errors fall short of the mean's by more than chance and the search explain."""
    error = relative_error(predicted, observed)
    if error >= 1:
        return False
    size = np.abs(observed).max()
    gains = ((observed - observed.mean()) / size) ** 2 - ((observed - predicted) / size) ** 2
    return bool(gains.mean() > 1.5 * gains.std() / np.sqrt(len(gains)) or error < 0.7)
