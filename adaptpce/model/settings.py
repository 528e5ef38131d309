"""The choices that steer the fit of one output. None stands for `auto`; docs/config.md explains each."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Coefficients:
    """How c is found for a given W."""

    epsilon: tuple[float, ...] | None = None
    epsilon_folds: int = 5
    tau: float | None = None
    least_squares: bool = False

    @property
    def automatic(self) -> bool:
        return self.epsilon is None and self.tau is None and not self.least_squares

    def method(self, runs: int, terms: int) -> str:
        if self.least_squares and terms < runs:
            return "least_squares"
        return "l1" if self.tau is None else "penalised"


@dataclass(frozen=True)
class Settings:
    Q: int | None = None
    d0: int | None = None
    germ: str | None = None
    logarithmic: bool = False
    blend: bool = True
    algorithm: str | None = None
    coefficients: Coefficients = Coefficients()
    random_start: bool = False
    restarts: int | None = None
    tolerance: float = 1e-3
    max_iterations: int = 50
    folds: int = 5
    seed: int = 0

    @property
    def may_blend(self) -> bool:
        """A value fixed for the adapted expansion is honoured by predicting with that expansion alone."""
        free = self.Q is None and self.d0 is None and self.algorithm is None
        return self.blend and free and self.coefficients.automatic
