"""What every kind of table offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from adaptpce.common.arrays import Array
from adaptpce.common.names import Names


@dataclass(frozen=True)
class Format:
    """The `data` keys that settle an ambiguous file. None leaves the matter to detection."""

    delimiter: str | None = None
    decimal: str | None = None
    header: bool | int | None = None
    encoding: str | None = None
    sheet: int | str | None = None
    transpose: bool | None = None


@dataclass(frozen=True)
class Hints:
    """What the caller looks for, which tells a header from a title and runs from columns."""

    names: Sequence[str] = ()
    prefix: str = "x"  # of the names that columns without a header get
    runs: int | None = None
    complete: bool = False  # `names` holds every column that is needed


@dataclass(frozen=True, eq=False)
class Block:
    start: int  # the first row's position in the table
    values: Array  # (rows, columns asked for); not finite where a cell is missing or holds a word
    words: dict[int, dict[int, str]] = field(default_factory=dict)  # by column, then by row of the table


class Table(ABC):
    source: str
    columns: Names  # an index column without a name is called ""
    has_header: bool
    notes: list[str]  # what was skipped or assumed

    @abstractmethod
    def blocks(self, columns: Sequence[int]) -> Iterator[Block]:
        """All rows, a bounded number at a time. It can be called once."""

    def expected_rows(self) -> float:
        """An estimate, to refuse a table that is too large before reading it; zero if unknown."""
        return 0
