"""What the analysis of a model produces, and the whole of it as report.json."""

from dataclasses import dataclass
from typing import Any

from adaptpce.common.arrays import Array
from adaptpce.model.fitted import FittedOutput, Model

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Density:
    """Both arrays are empty for a constant."""

    x: Array
    pdf: Array


@dataclass(frozen=True, eq=False)
class Answers:
    record: dict[str, Any]  # statistics, sobol and directions
    density: Density
    stage_densities: tuple[Density, ...]
    sample: Array  # the surrogate at points that all outputs share


@dataclass(frozen=True, eq=False)
class Results:
    model: Model
    answers: dict[str, Answers]
    joint: dict[str, Any]  # correlation and events

    @property
    def warnings(self) -> list[str]:
        return [*self.model.warnings, *self.later_warnings]

    @property
    def later_warnings(self) -> list[str]:
        """Those that could not be known before the fit."""
        found = [f"Event '{name}': {note}." for name, event in self.joint["events"].items() for note in event["notes"]]
        for output in self.model.outputs:
            if (
                output.record.evidence.coefficient_stop == "infeasible"
                and self.model.config["solver"]["epsilon"] != "auto"
            ):
                found.append(
                    f"'{output.name}': epsilon is infeasible, below the least-squares residual; least "
                    "squares were taken."
                )
        return found

    def report(self) -> dict[str, Any]:
        model = self.model
        return {
            "format_version": FORMAT_VERSION,
            "inputs": list(model.law.names),
            "runs": len(model.x),
            "distributions": model.law.described(),
            "outputs": {output.name: self._entry(output) for output in model.outputs},
            "failed_outputs": model.failures,
            **self.joint,
            "warnings": self.warnings,
        }

    def _entry(self, output: FittedOutput) -> dict[str, Any]:
        adapted = output.adapted
        stages = [
            entry.as_json() | {"W": stage.W.tolist(), "c": stage.c.tolist()}
            for stage, entry in zip(output.stages, output.record.stages, strict=True)
        ]
        return {
            "runs": len(output.rows),
            "Q": adapted.Q,
            "d0": adapted.d0,
            "germ": output.germ.kind,
            "transform": "log" if output.logarithmic else "none",
            "W": adapted.W.tolist(),
            "c": adapted.c.tolist(),
            "multi_indices": adapted.multi_indices.tolist(),
            **self.answers[output.name].record,
            **output.record.as_json(),
            "stages": stages,
        }
