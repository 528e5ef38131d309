"""Outputs that lie along an axis."""

from dataclasses import dataclass


@dataclass(frozen=True)
class OutputField:
    name: str
    outputs: tuple[str, ...]  # in their order along the axis
    grid: tuple[float, ...]  # each one's place on the axis
    label: str  # of the axis
