"""What the out-of-fold predictions say about a fit, in figures and in words."""

from typing import Any

import numpy as np

from adaptpce.common.arrays import Array, rms

GRADES = (
    (0.05, "excellent", "the surrogate can stand in for the simulation"),
    (0.15, "good", "statistics and sensitivities are reliable; take care with far tails"),
    (0.40, "fair", "trends and leading inputs are reliable; single predictions and tails are rough"),
    (np.inf, "poor", "read it as a trend only; the spread is understated"),
)
NOISE = "no better than the output's mean: the runs look like noise, so do not use this surrogate"
CONSTANT = "the output is constant, or varies only by round-off"


def relative_error(predicted: Array, observed: Array) -> float:
    size = float(np.abs(observed).max())
    with np.errstate(over="ignore"):
        return min(rms((predicted - observed) / size) / float(np.std(observed / size)), 1e300)


def assess(observed: Array, predicted: Array, linear: Array, logarithmic: bool, inputs: int) -> dict[str, Any]:
    """The `validation` entry of the report, from out-of-fold predictions of the surrogate and a linear fit."""
    error, linear_error = relative_error(predicted, observed), relative_error(linear, observed)
    grade, meaning = next((grade, meaning) for bound, grade, meaning in GRADES if error < bound)
    scale = np.log if logarithmic else np.asarray
    if grade == "poor" and not any(_has_skill(scale(fit), scale(observed)) for fit in (predicted, linear)):
        grade, meaning = "noise", NOISE
    advice = []
    if error > 1.2 * linear_error + 1e-6 and grade != "noise":
        advice.append("A linear fit does better: lower Q and d0, or leave them and the germ on `auto`.")
    if error > 0.15 and not logarithmic and observed.min() > 0 and observed.max() > 20 * observed.min():
        advice.append("The output is positive and spans a wide range: try `model.transform: log`.")
    if grade in ("poor", "noise"):
        each = len(observed) / inputs
        few = f"There are only {each:.1f} runs for each input; " if each < 10 else ""
        advice.append(f"{few}`adaptpce study` shows whether more runs would help.")
        advice.append("Look for unconverged runs, and for an input that the table lacks.")
    return {
        "relative_error": error,
        "linear_error": linear_error,
        "grade": grade,
        "verdict": f"{grade}: {meaning}",
        "advice": advice,
    }


def assess_constant() -> dict[str, Any]:
    figures = {"relative_error": None, "linear_error": None, "reason": CONSTANT}
    return figures | {"grade": "constant", "verdict": f"constant: {CONSTANT}", "advice": []}


def _has_skill(predicted: Array, observed: Array) -> bool:
    """Whether the squared errors fall short of the mean's by more than chance and the search explain."""
    error = relative_error(predicted, observed)
    if error >= 1:
        return False
    size = np.abs(observed).max()
    gains = ((observed - observed.mean()) / size) ** 2 - ((observed - predicted) / size) ** 2
    return bool(gains.mean() > 1.5 * gains.std() / np.sqrt(len(gains)) or error < 0.7)
