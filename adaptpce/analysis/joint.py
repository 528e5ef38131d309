"""Results across outputs: their correlation, and the probabilities of events."""

from typing import Any

import numpy as np

from adaptpce.analysis.sampling import REPLICATES, cube_blocks, per_replicate, standard_error
from adaptpce.common.arrays import Array, Mask, is_constant, standardised
from adaptpce.common.errors import quoted
from adaptpce.model.answers import Answers
from adaptpce.model.fitted import FittedOutput, Model

ENOUGH_HITS = 10
EVENT_SAMPLES = 4  # times as many as the moments get

Conditions = dict[str, dict[str, float]]  # by output: `above`, `below` or both


def analyse_jointly(model: Model, answers: dict[str, Answers]) -> dict[str, Any]:
    return {"correlation": _correlation(answers), "events": _events(model)}


def _correlation(answers: dict[str, Answers]) -> dict[str, Any]:
    samples = np.column_stack([answer.sample for answer in answers.values()])
    z = standardised(samples)
    matrix = np.clip(z.T @ z / len(z), -1, 1)
    np.fill_diagonal(matrix, 1.0)
    varies = [not is_constant(column) for column in samples.T]
    rows = [[float(r) if varies[i] and varies[j] else None for j, r in enumerate(row)] for i, row in enumerate(matrix)]
    reason = {} if all(varies) else {"reason": "a constant output has no correlation"}
    return {"outputs": list(answers), "matrix": rows} | reason


def _events(model: Model) -> dict[str, Any]:
    events: dict[str, Conditions] = model.config["statistics"]["events"]
    outputs = {output.name: output for output in model.outputs}
    possible = {event: conditions for event, conditions in events.items() if conditions.keys() <= outputs.keys()}
    needed = [output for name, output in outputs.items() if any(name in conditions for conditions in possible.values())]
    germs = {output.germ.kind: output.germ for output in needed}
    points = per_replicate(EVENT_SAMPLES * model.config["statistics"]["samples"])
    hits = {event: np.zeros(REPLICATES) for event in possible}
    for replicate in range(REPLICATES if possible else 0):
        for cube in cube_blocks(len(model.law.names), points, model.config["seed"], replicate):
            x = model.law.sample(cube)
            xi = {kind: germ(x) for kind, germ in germs.items()}
            values = {output.name: output.at_germ(xi[output.germ.kind]) for output in needed}
            for event, conditions in possible.items():
                held = [_holds(values[name], bounds) for name, bounds in conditions.items()]
                hits[event][replicate] += np.all(held, axis=0).sum()
    return {
        event: _estimate(hits[event], points, conditions, outputs)
        if event in possible
        else {
            "probability": None,
            "standard_error": None,
            "notes": [],
            "reason": f"{quoted(conditions.keys() - outputs.keys())} was not fitted",
        }
        for event, conditions in events.items()
    }


def _holds(values: Array, bounds: dict[str, float]) -> Mask:
    return (values > bounds.get("above", -np.inf)) & (values < bounds.get("below", np.inf))


def _estimate(hits: Array, points: int, conditions: Conditions, outputs: dict[str, FittedOutput]) -> dict[str, Any]:
    total, count, notes = REPLICATES * points, int(hits.sum()), []
    if count < ENOUGH_HITS:
        notes.append(
            f"it is too rare for the sample: {count} of {total:,} points. Its probability is below about "
            f"{(count + 2 * count**0.5 + 3) / total:.1e}; raise statistics.samples to resolve it"
        )
    for name, bounds in conditions.items():
        low, high = outputs[name].observed.min(), outputs[name].observed.max()
        if bounds.get("above", -np.inf) >= high or bounds.get("below", np.inf) <= low:
            notes.append(
                f"it lies beyond the values of '{name}' seen in the data ({low:.6g} to {high:.6g}), so it "
                "rests on extrapolation"
            )
    # With hardly any hits the replicates agree by accident.
    error = max(float(standard_error(hits / points)), (count < ENOUGH_HITS) * max(count, 1) ** 0.5 / total)
    return {"probability": count / total, "standard_error": error, "notes": notes}
