"""What differs between the languages: how values are spelled, which names are taken, and the hand-written routines."""

import builtins
import keyword
import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from importlib.resources import files
from math import isinf
from typing import Any, ClassVar

from numpy.typing import NDArray

from adaptpce.common.errors import InputError

WIDTH = 117  # of a line, before any closing brackets
FOLDER = files("adaptpce.export") / "routines"


class Language(ABC):
    title: ClassVar[str]
    suffix: ClassVar[str]  # of its files in FOLDER
    infinity: ClassVar[str]
    definition: ClassVar[str]  # a pattern for the name that a routine defines
    remark: ClassVar[str]  # and one for its comments
    own_names: ClassVar[str]  # that the template defines

    @abstractmethod
    def text(self, name: str) -> str:
        """Quoted, so that nothing in it can be taken for code."""

    @abstractmethod
    def array(self, name: str, values: NDArray[Any]) -> str:
        """Its definition."""

    @abstractmethod
    def function(self, name: str, expression: str) -> str:
        """The definition of a function of xi."""

    @abstractmethod
    def functions(self, names: Iterable[str]) -> str:
        """Several, as one argument."""

    @abstractmethod
    def passed(self, arguments: dict[str, str]) -> list[str]: ...

    @abstractmethod
    def reserves(self, name: str) -> bool: ...

    def number(self, value: float) -> str:
        if isinstance(value, int):
            return str(int(value))
        return "-" * int(value < 0) + self.infinity if isinf(value) else repr(float(value))

    def check_name(self, name: str) -> None:
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
            fault = "is not a letter followed by letters, digits and underscores"
        elif self.reserves(name):
            fault = f"already has a meaning in {self.title}"
        elif name in self._routines or name in self.own_names.split():
            fault = "is needed for something else in the exported file"
        else:
            return
        raise InputError(f"the function's name {name!r} {fault}. Choose another, such as lift_surrogate.")

    def routines_for(self, names: Iterable[str]) -> list[str]:
        """The text of these routines and of all that they call, each after those that it calls."""
        needed = set(names)
        for name, text in reversed(self._routines.items()):
            if name in needed:
                needed.update(re.findall(r"(\w+)\(", re.sub(self.remark, "", text, flags=re.DOTALL)))
        return [text for name, text in self._routines.items() if name in needed]

    @cached_property
    def _routines(self) -> dict[str, str]:
        paths = sorted((path for path in FOLDER.iterdir() if path.name.endswith(self.suffix)), key=str)
        texts = [text.strip() for path in paths for text in path.read_text("utf-8").split("\n\n\n")[1:]]
        return {re.findall(self.definition, text, re.MULTILINE)[0]: text for text in texts}

    def _lines(self, values: NDArray[Any], separator: str) -> str:
        """Each row of a matrix starts a line."""
        rows = (separator.join(map(self.number, row)) for row in values.reshape(-1, values.shape[-1]).tolist())
        return f"{separator.strip()}\n".join(wrapped(row, 4) for row in rows)


class C(Language):
    title, suffix, infinity = "C or its library", ".c", "INFINITY"
    definition, remark = r"^static [\w *]*?(\w+)\(", r"/\*.*?\*/"
    own_names = "Table Indices Function INPUTS OUTPUTS VARIABLES DOMAIN_BOUNDS gaussian_germ affine_germ"

    def text(self, name: str) -> str:
        """For a comment, which it must neither end nor seem to open; and two question marks may begin a trigraph."""
        return re.sub(r"(?<=/)\*|\*(?=/)|(?<=\?)\?", lambda found: f"\\x{ord(found[0]):x}", repr(name))

    def array(self, name: str, values: NDArray[Any]) -> str:
        kind, element = ("Table", "double") if values.dtype.kind == "f" else ("Indices", "int")
        rows, columns = (*values.shape, 1)[:2]
        at = f"(const {element}[]){{\n{self._lines(values, ', ')}}}" if values.size else "0"
        return f"static const {kind} {name} = {{{rows}, {columns}, {at}}};"

    def function(self, name: str, expression: str) -> str:
        return f"static double {name}(const double *xi)\n{{\n{wrapped(f'return {expression};', 8)}\n}}"

    def functions(self, names: Iterable[str]) -> str:
        return f"(const Function[]){{{', '.join(names)}}}"

    def passed(self, arguments: dict[str, str]) -> list[str]:
        return list(arguments.values())

    def reserves(self, name: str) -> bool:
        patterns = re.sub(r"#.*", "", (FOLDER / "reserved_in_c.txt").read_text("utf-8")).split()
        return any(re.fullmatch(pattern, name) for pattern in patterns)


class Python(Language):
    title, suffix, infinity = "Python", ".py", "np.inf"
    definition, remark = r"^def (\w+)", r'""".*?"""'
    own_names = "np math INPUTS OUTPUTS COLUMNS LABELS DOMAIN_BOUNDS gaussian_germ affine_germ all_outputs"

    def text(self, name: str) -> str:
        return repr(name)

    def array(self, name: str, values: NDArray[Any]) -> str:
        """As text, which Python reads many times faster than a list."""
        text = f'"""\n{self._lines(values, " ")}"""'.replace(self.infinity, "inf") if values.size else '""'
        return f"{name} = read_table({'float' if values.dtype.kind == 'f' else 'int'}, {values.shape}, {text})"

    def function(self, name: str, expression: str) -> str:
        return f"def {name}(xi):\n{wrapped(f'return {expression}', 8)}"

    def functions(self, names: Iterable[str]) -> str:
        return f"[{', '.join(names)}]"

    def passed(self, arguments: dict[str, str]) -> list[str]:
        return [f"{key}={value}" for key, value in arguments.items()]

    def reserves(self, name: str) -> bool:
        return keyword.iskeyword(name) or hasattr(builtins, name)


LANGUAGES: dict[str, type[Language]] = {"c": C, "python": Python}


def wrapped(line: str, later_indent: int) -> str:
    return textwrap.fill(
        line, WIDTH, initial_indent=" " * 4, subsequent_indent=" " * later_indent, break_on_hyphens=False
    )
