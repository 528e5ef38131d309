"""The directory that one job at a time fills with a matching set of results."""

import errno
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from adaptpce.common.errors import InputError
from adaptpce.io.atomic import replace_set, settle
from adaptpce.io.json_text import json_bytes
from adaptpce.io.model_file import MODEL, model_bytes
from adaptpce.model.results import Results

REPORT, PAGE = "report.json", "report.html"
FILES = (MODEL, REPORT, PAGE)


class ResultsDirectory:
    """Entering takes a lock, which the system releases however the job ends."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = FileLock(path / ".lock", timeout=0)

    def __enter__(self) -> Self:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
            settle(self.path)
            (self.path / ".probe").write_bytes(b"\0")
            (self.path / ".probe").unlink()
            for name in FILES:
                if (self.path / name).is_dir():
                    raise IsADirectoryError(errno.EISDIR, f"its {name} is a directory")
        except Timeout:
            raise InputError(
                f"{self.path} is in use by another adaptpce job. Wait for it, or choose another --out."
            ) from None
        except OSError as error:
            self._lock.release()
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise
            raise InputError(
                f"the results directory {self.path} cannot be written: {error.strerror}. Choose another one."
            ) from None
        return self

    def __exit__(self, *error: object) -> None:
        self._lock.release()

    def publish(self, results: Results, page: str | None) -> None:
        contents = {MODEL: model_bytes(results), REPORT: json_bytes(results.report())}
        replace_set(self.path, contents | ({} if page is None else {PAGE: page.encode()}), FILES)
