"""A function as stand-alone code: one of the routines in `export/routines`, and what it is given."""

from typing import Any

from numpy.typing import NDArray


class Call:
    """routine(point, **arguments), with the arguments in the routine's order.

    An array has one axis or two, and holds floats or indices. A `Call` among the arguments is passed as a function.
    """

    def __init__(self, routine: str, **arguments: "float | NDArray[Any] | Call | tuple[Call, ...]") -> None:
        self.routine, self.arguments = routine, arguments
