"""What this process has put in place of the user's files, so that it can say so truly however it ends."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class Ledger:
    def __init__(self) -> None:
        self.switching = False  # a signal must wait until this is over
        self.last: Path | None = None  # the file or the directory that was last written

    @contextmanager
    def switch(self, path: Path) -> Iterator[None]:
        """Around the step that puts new contents in place."""
        self.switching = True
        try:
            yield
            self.last = path
        finally:
            self.switching = False


LEDGER = Ledger()
