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

    names: Sequence[str] = ()  # names or globs of columns that must be there
    others: Sequence[str] = ()  # of those that may be
    grids: Sequence[str] = ()  # arrays that are no columns
    prefix: str = "x"  # of the names that columns without a header get
    runs: float = 0  # as another table has them
    complete: bool = False  # `names` holds every column that is needed


@dataclass(frozen=True, eq=False)
class Block:
    start: int  # the first row's position in the table
    values: Array  # (rows, columns asked for); not finite where a cell is missing or holds a word
    words: dict[int, dict[int, str]] = field(default_factory=dict)  # by column and row of the table; `NA` is one


class Table(ABC):
    source: str
    columns: Names  # an index column without a name is called ""
    has_header: bool
    notes: list[str]  # what was skipped or assumed

    @abstractmethod
    def blocks(self, columns: Sequence[int]) -> Iterator[Block]:
        """All rows, a bounded number at a time. Each column can be read once."""

    def read_together(self, column: int) -> Sequence[int]:
        """The columns that cannot be read apart from this one."""
        return range(len(self.columns.names))

    def vector(self, path: str) -> Array | None:
        """An array that the file holds beside its runs, if it has one of that name."""
        return None

    def expected_rows(self) -> float:
        """An estimate, to refuse a table that is too large before reading it; zero if unknown."""
        return 0
