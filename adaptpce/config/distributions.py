"""The entries under `distributions` and `correlation`."""

from typing import Any, Self

from pydantic import model_validator

from adaptpce.common.errors import suggestion
from adaptpce.config.section import Number, Positive, Section

PARAMETERS: dict[str, list[tuple[str, ...]]] = {
    "normal": [("mean", "std")],
    "uniform": [("low", "high")],
    "loguniform": [("low", "high")],
    "lognormal": [("mean", "std"), ("log_mean", "log_std")],
    "truncnormal": [("mean", "std", "low", "high"), ("mean", "std", "low"), ("mean", "std", "high")],
    "beta": [("alpha", "beta", "low", "high"), ("alpha", "beta")],
    "triangular": [("low", "mode", "high")],
    "gamma": [("shape", "scale")],
    "weibull": [("shape", "scale")],
    "empirical": [(), ("values",), ("values", "weights")],
}
DEFAULTS = {"beta": {"low": 0.0, "high": 1.0}}


class Distribution(Section):
    type: str
    mean: Number | None = None
    std: Positive | None = None
    log_mean: Number | None = None
    log_std: Positive | None = None
    low: Number | None = None
    mode: Number | None = None
    high: Number | None = None
    alpha: Positive | None = None
    beta: Positive | None = None
    shape: Positive | None = None
    scale: Positive | None = None
    values: list[Number] | None = None
    weights: list[Positive] | None = None

    @property
    def parameters(self) -> dict[str, Any]:
        return DEFAULTS.get(self.type, {}) | self.model_dump(exclude_none=True, exclude={"type"})

    @classmethod
    def hint(cls, key: str) -> str:
        usual = {"min": "low", "max": "high", "lower": "low", "upper": "high", "sigma": "std", "mu": "mean"}
        return super().hint(usual.get(key, key))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.type not in PARAMETERS:
            raise ValueError(f"unknown type '{self.type}'. {suggestion(self.type, list(PARAMETERS))}")
        given = self.model_fields_set - {"type"}
        if given not in map(set, PARAMETERS[self.type]):
            forms = " or ".join(f"({', '.join(form)})" for form in PARAMETERS[self.type])
            raise ValueError(f"type {self.type} takes {forms}; got ({', '.join(sorted(given))})")
        if self.low is not None and self.high is not None:
            if self.low >= self.high:
                raise ValueError(f"low ({self.low}) must be below high ({self.high})")
            if self.mode is not None and not self.low <= self.mode <= self.high:
                raise ValueError(f"mode ({self.mode}) must lie between low and high")
        for key, value in (("low", self.low), ("mean", self.mean)):
            if self.type.startswith("log") and value is not None and value <= 0:
                raise ValueError(f"{key} must be positive: a {self.type} is given in the input's own units")
        if self.log_mean is not None and abs(self.log_mean) + 8 * (self.log_std or 0) > 700:
            raise ValueError("log_mean and log_std describe log x; for x itself give mean and std")
        if self.values is not None and len(set(self.values)) < 2:
            raise ValueError("values must hold at least two different numbers")
        if self.weights is not None and len(self.weights) != len(self.values or []):
            raise ValueError("give one weight for each of the values")
        return self


def correlation_entries(given: Any) -> list[list[Any]]:
    """Either the rows of a whole matrix, or [name, name, value] for each pair; also from {a: {b: value}}."""
    if isinstance(given, dict) and all(isinstance(partners, dict) for partners in given.values()):
        given = [[a, b, value] for a, partners in given.items() for b, value in partners.items()]
    if not isinstance(given, list | tuple) or not all(isinstance(row, list | tuple) for row in given):
        raise ValueError("expected pairs such as [[x1, x2, 0.8]], or the rows of a whole matrix")
    pairs = lists_pairs(given)
    for row in given:
        if pairs and not (len(row) == 3 and isinstance(row[0], str) and isinstance(row[1], str)):
            raise ValueError(f"expected [name, name, value], got {row!r:.60}")
        for value in row[2:] if pairs else row:
            if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= 1 + 1e-12:
                raise ValueError(f"a correlation is a number between -1 and 1; got {value!r:.60}")
    return [list(row) for row in given]


def lists_pairs(entries: Any) -> bool:
    return any(isinstance(cell, str) for row in entries for cell in row)
