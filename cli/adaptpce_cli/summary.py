"""What `fit` prints: one screen, however many inputs and outputs there are."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from textwrap import fill
from typing import Any

from adaptpce.common.errors import listing
from adaptpce.report.wording import figure, leading_inputs, predictor_phrase

WIDTH = 100
MOST_IN_FULL, MOST_ROWS, MOST_EVENTS = 2, 12, 3


def summary(report: dict[str, Any], directory: Path, files: Sequence[str]) -> str:
    outputs = report["outputs"]
    inferred = sum(law["inferred"] for law in report["distributions"].values())
    lines = [
        f"{report['runs']} runs, {len(report['inputs'])} inputs"
        + f" (distributions inferred for {inferred})" * (inferred > 0)
    ]
    if len(outputs) <= MOST_IN_FULL:
        lines += [line for name, entry in outputs.items() for line in _in_full(name, entry)]
    else:
        lines += _as_table(outputs)
    lines.append("")
    for name, event in list(report["events"].items())[:MOST_EVENTS]:
        lines.append(
            f"P({name}) = {figure(event['probability'], digits=3)} +/- {figure(event['standard_error'], digits=1)}"
        )
    return "\n".join([*lines, f"Results in {directory}: {listing(files)}"])


def _in_full(name: str, entry: dict[str, Any]) -> list[str]:
    validation, statistics = entry["validation"], entry["statistics"]
    rows = {}
    if validation["grade"] != "constant":
        rows["error"] = (
            f"{validation['relative_error']:.2g} on unseen runs (a linear fit: {validation['linear_error']:.2g})"
        )
        rows["model"] = (
            f"Q = {entry['Q']}, d0 = {entry['d0']}, {entry['germ']} germ; predicts with {predictor_phrase(entry)}"
        )
    rows["mean"] = f"{figure(statistics['mean'], statistics['std'])}, std {figure(statistics['std'], digits=3)}"
    measure, leading = leading_inputs(entry, 4)
    if leading:
        rows["inputs"] = ", ".join(f"{_clipped(label, 16)} {size:.2f}" for label, size in leading) + f" ({measure})"
    if validation["advice"]:
        rows["advice"] = " ".join(validation["advice"][:2])
    wrapped = [fill(text, WIDTH, initial_indent=f"  {key:8}", subsequent_indent=" " * 10) for key, text in rows.items()]
    return ["", f"{name}: {validation['verdict']}", *wrapped]


def _as_table(outputs: dict[str, Any]) -> list[str]:
    grades = Counter(entry["validation"]["grade"] for entry in outputs.values())
    heading = f"{len(outputs)} outputs: {listing(f'{count} {grade}' for grade, count in grades.most_common())}"
    names = list(outputs)
    if len(names) > MOST_ROWS:
        names = sorted(names, key=lambda name: -(outputs[name]["validation"]["relative_error"] or 0))[:MOST_ROWS]
        heading += f". The {MOST_ROWS} with the largest error:"
    rows = [["output", "Q", "d0", "error", "linear", "verdict", "mean", "std", "leading inputs"]]
    for name in names:
        entry = outputs[name]
        validation, statistics = entry["validation"], entry["statistics"]
        errors = [figure(validation[key], digits=2) for key in ("relative_error", "linear_error")]
        moments = [figure(statistics["mean"], statistics["std"]), figure(statistics["std"], digits=3)]
        leading = ", ".join(_clipped(label, 12) for label, _ in leading_inputs(entry, 2)[1])
        rows.append(
            [_clipped(name, 20), str(entry["Q"]), str(entry["d0"]), *errors, validation["grade"], *moments, leading]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [heading, "", *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)]


def _clipped(name: str, most: int) -> str:
    return name if len(name) <= most else f"{name[: most // 2 - 1]}..{name[1 - most // 2 :]}"
