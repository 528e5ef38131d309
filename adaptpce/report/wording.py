"""Figures in words, shared by the page and the terminal."""

from math import floor, log10
from typing import Any


def figure(value: float | None, spread: float = 0.0, digits: int = 4) -> str:
    """With enough digits to show a change of a hundredth of `spread`."""
    if value is None:
        return "n/a"
    if value and spread:
        digits = min(max(digits, floor(log10(abs(value))) - floor(log10(spread)) + 3), 15)
    return f"{value:.{digits}g}"


def leading_inputs(entry: dict[str, Any], most: int) -> tuple[str, list[tuple[str, float]]]:
    """The measure's name and the inputs that lead by it, from an output's entry in the report."""
    total = entry["sobol"]["total"]
    if total is None and entry["validation"]["grade"] in ("constant", "noise"):
        return "", []
    sizes = total or entry["directions"][0]["weights"]
    ranked = sorted(sizes.items(), key=lambda item: -abs(item[1]))[:most]
    return "total Sobol' index" if total else "first row of W", [item for item in ranked if abs(item[1]) >= 0.005]


def predictor_phrase(entry: dict[str, Any]) -> str:
    kind, members = entry["predictor"]["kind"], entry["predictor"]["members"]
    if kind == "adapted":
        return "the adapted expansion"
    return f"a blend of {len(members)} expansions" if kind == "blend" else f"the expansion '{members[0]['label']}'"
