"""Configs written for a person to edit."""

import json
import re
from typing import Any

from adaptpce.config.schema import Data
from adaptpce.inputs.marginals import Marginal

DEFAULTS = """\
model:
  Q: auto             # polynomial order
  d0: auto            # number of directions
  germ: auto          # or gaussian, or affine
  transform: none     # log suits a positive output that spans a wide range

# correlation: [[a, b, 0.8]]    # for inputs that are not independent

statistics:
  quantiles: [0.01, 0.05, 0.5, 0.95, 0.99]
  # events:
  #   high: {%s: {above: 1.0}}

seed: 0
"""


def starter_config(data: Data, inferred: dict[str, Marginal], ranges: dict[str, tuple[float, float]]) -> str:
    """`data` names the inputs and outputs; `ranges` holds each input's least and largest value."""
    remarks = {"path": "relative to this file", "missing": "error, or drop to leave out failed runs"}
    entries = {"path": data.path} | data.model_dump(exclude_defaults=True) | {"missing": data.missing}
    lines = ["# Check the distributions below, then run `adaptpce fit` on this file.", "data:"]
    lines += [
        f"  {key}: {flow(value)}" + (f"    # {remarks[key]}" if key in remarks else "")
        for key, value in entries.items()
    ]
    # Many empirical values say nothing to a reader; without them, the fit takes them from the column.
    laws = {
        name: {"type": law.type} if len(law.parameters.get("values", ())) > 12 else law.as_config()
        for name, law in inferred.items()
    }
    heading, *rows = distribution_lines(laws)
    lines += ["", "# Inferred from the runs. The statistics and sensitivities depend on them: correct them.", heading]
    lines += [
        f"{row}    # runs span {ranges[name][0]:.6g} to {ranges[name][1]:.6g}"
        for name, row in zip(laws, rows, strict=True)
    ]
    return "\n".join([*lines, "", DEFAULTS % flow(data.outputs[0])])


def distribution_lines(entries: dict[str, Any]) -> list[str]:
    return ["distributions:", *(f"  {flow(name)}: {flow(entry)}" for name, entry in entries.items())]


def flow(value: Any) -> str:
    """YAML on one line, that any YAML reader takes alike."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow(key)}: {flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow, value)) + "]"
    if isinstance(value, float):
        return re.sub(r"^(-?\d+)e", r"\1.0e", repr(float(value)))
    words = ("true", "false", "null", "yes", "no", "on", "off")
    if isinstance(value, str) and re.fullmatch(r"[A-Za-z_][\w./-]*", value) and value.lower() not in words:
        return value
    return json.dumps(value, ensure_ascii=False)
