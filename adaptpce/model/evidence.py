"""How an adapted expansion came about."""

from dataclasses import dataclass
from typing import Any

from adaptpce.paper.epsilon import EpsilonCurve
from adaptpce.solvers.outcome import Stop


@dataclass(frozen=True, eq=False)
class Evidence:
    method: str  # that gave c: l1, penalised, least_squares or shrinkage
    epsilon: float  # the l1 tolerance; for the other methods, the relative residual that they left
    coefficient_stop: Stop
    stop: Stop  # of the iteration on W
    history: tuple[dict[str, Any], ...]
    curve: EpsilonCurve | None = None

    def as_record(self) -> dict[str, Any]:
        curve = self.curve and {"epsilon": self.curve.grid.tolist(), "relative_error": self.curve.errors.tolist()}
        return {
            "epsilon": self.epsilon,
            "epsilon_curve": curve or {"epsilon": [], "relative_error": []},
            "solver": {
                "coefficients": self.method,
                "coefficient_stop": str(self.coefficient_stop),
                "stop": str(self.stop),
                "history": list(self.history),
            },
        }
