"""The definitions that calls need: each array and each function once, however many outputs use it."""

from collections import Counter
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adaptpce.common.calls import Call
from adaptpce.export.language import Language


class Listing:
    """No definition takes the name `spared`."""

    def __init__(self, language: Language, spared: str) -> None:
        self.language, self.spared = language, spared
        self.arrays: list[str] = []
        self.functions: list[str] = []
        self.routines: set[str] = set()
        self._names: dict[Hashable, str] = {}
        self._counts: Counter[str] = Counter()

    def array(self, stem: str, values: NDArray[Any]) -> str:
        """Its name."""
        content = values.dtype.kind, values.shape, values.tobytes()
        return self._named(stem, content, self.arrays, partial(self.language.array, values=values))

    def function(self, call: Call) -> str:
        """The name of a function of the germ."""
        expression = self.expression(call, "xi")
        define = partial(self.language.function, expression=expression)
        return self._named(call.routine, expression, self.functions, define)

    def expression(self, call: Call, point: str) -> str:
        self.routines.add(call.routine)
        arguments = {key: self._spelled(key, value) for key, value in call.arguments.items()}
        return f"{call.routine}({', '.join([point, *self.language.passed(arguments)])})"

    def _spelled(self, key: str, value: Any) -> str:
        if isinstance(value, Call):
            return self.function(value)
        if isinstance(value, tuple):
            return self.language.functions(map(self.function, value))
        return self.array(key, value) if isinstance(value, np.ndarray) else self.language.number(value)

    def _named(self, stem: str, content: Hashable, definitions: list[str], define: Callable[[str], str]) -> str:
        while content not in self._names:
            self._counts[stem] += 1
            if (name := f"{stem}_{self._counts[stem]}") != self.spared:
                self._names[content] = name
                definitions.append(define(name))
        return self._names[content]
