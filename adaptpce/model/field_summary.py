"""A field's figures, gathered from those of its outputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from adaptpce.common.arrays import Array
from adaptpce.model.answers import Answers
from adaptpce.model.caution import cautioned
from adaptpce.model.fields import OutputField
from adaptpce.model.figures import LEVEL
from adaptpce.model.fitted import FittedOutput
from adaptpce.model.grades import CONSTANT_VALIDATION, graded
from adaptpce.model.record import Json, Validation

WEIGHTY = 0.1  # a caution holds for the field if its outputs have this share of the variance


@dataclass(frozen=True, eq=False)
class FieldSummary:
    """Of those outputs of the field that were fitted, in their order along the axis."""

    label: str
    grid: list[float]
    outputs: list[FittedOutput]
    answers: list[Answers]

    @classmethod
    def of(
        cls, field: OutputField, outputs: Mapping[str, FittedOutput], answers: Mapping[str, Answers]
    ) -> "FieldSummary":
        places = {name: place for name, place in zip(field.outputs, field.grid, strict=True) if name in outputs}
        return cls(field.label, list(places.values()), [outputs[n] for n in places], [answers[n] for n in places])

    def as_json(self) -> Json:
        validation, figures = self._validation(), [answer.statistics for answer in self.answers]
        return {
            "label": self.label,
            "outputs": [output.name for output in self.outputs],
            "grid": self.grid,
            "relative_error": validation.relative_error,
            "grade": validation.grade,
            "verdict": validation.verdict,
            "sobol": self._sobol(),
            "along": {
                "mean": [entry.mean for entry in figures],
                "std": [entry.std for entry in figures],
                "quantiles": {key: [entry.quantiles[key] for entry in figures] for key in figures[0].quantiles},
                "relative_error": [output.record.validation.relative_error for output in self.outputs],
                "first": _by_input([answer.sobol.first for answer in self.answers]),
                "total": _by_input([answer.sobol.total for answer in self.answers]),
            },
        }

    def _validation(self) -> Validation:
        """Its error is the root of the outputs' summed squared errors over their summed variances."""
        errors = [output.record.validation.relative_error for output in self.outputs]
        if all(error is None for error in errors):
            return CONSTANT_VALIDATION
        size = max(np.abs(output.observed).max() for output in self.outputs)
        shares = _shares([np.std(output.observed / size) for output in self.outputs])
        error = float(np.hypot.reduce(np.sqrt(shares) * [error or 0.0 for error in errors]))
        noise = shares @ [output.record.validation.grade == "noise" for output in self.outputs]
        grade, verdict = graded(error, skilful=bool(noise < 1 - WEIGHTY))
        weight: dict[str, float] = {}
        for share, answer in zip(shares, self.answers, strict=True):
            for reason in {caution.reason for caution in answer.cautions}:
                weight[reason] = weight.get(reason, 0.0) + share
        cautions = [c for answer in self.answers for c in answer.cautions if weight[c.reason] >= WEIGHTY]
        return cautioned(Validation(error, None, grade, verdict, (), 0, None), cautions)

    def _sobol(self) -> Json:
        """The outputs' indices and the ends of their intervals, averaged with the variances as weights."""
        known = [answer for answer in self.answers if answer.sobol.first]
        if not known:
            reasons = (a.sobol.reason for a in sorted(self.answers, key=lambda a: -a.statistics.std))
            return {"first": None, "total": None, "interval": None, "reason": next(reasons)}
        shares, indices = _shares([answer.statistics.std for answer in known]), [answer.sobol for answer in known]

        def averaged(entries: Sequence[Json | None]) -> Json:
            return {name: (shares @ np.array(row)).tolist() for name, row in (_by_input(entries) or {}).items()}

        intervals = [sobol.interval for sobol in indices if sobol.interval]
        ends = {"first": averaged([i.first for i in intervals]), "total": averaged([i.total for i in intervals])}
        return {
            "first": averaged([sobol.first for sobol in indices]),
            "total": averaged([sobol.total for sobol in indices]),
            "interval": ends | {"level": LEVEL},
        }


def _shares(stds: Sequence[float]) -> Array:
    """Of the summed variance, whatever the values' size."""
    variances = (np.array(stds) / max(stds)) ** 2
    return np.asarray(variances / variances.sum())


def _by_input(entries: Sequence[Json | None]) -> Json | None:
    """From dictionaries by input, one for each output, to a list for each input."""
    names = next(filter(None, entries), None)
    return names and {name: [entry[name] if entry else None for entry in entries] for name in names}
