"""Files, and sets of files, that appear whole or not at all."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from adaptpce.common.errors import InputError

CURRENT, OLD, NEW, LINK = ".current", ".set-old", ".set-new", ".link"


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """A temporary path that takes the place of `path` on success. A device or a pipe is written directly."""
    if path.is_dir():
        raise InputError(f"{path} is a directory. Give the name of a file.")
    if (path.exists() and not path.is_file()) or path.parent == Path("/dev"):
        yield path
        return
    path = path.resolve()
    temporary = path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary.touch()
    except (PermissionError, FileExistsError, NotADirectoryError, FileNotFoundError) as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another place.") from None
    try:
        yield temporary
        _sync(temporary)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def replace_set(directory: Path, contents: dict[str, bytes], names: Sequence[str]) -> None:
    """Give the files `names` these contents, and remove those without any, all in one instant.

    Only one rename is atomic, so for a moment each name is a symbolic link through CURRENT, and that is
    switched from the old set to the new. The caller holds the directory's lock.
    """
    new, old = directory / NEW, directory / OLD
    try:
        new.mkdir()
        for name, content in contents.items():
            (new / name).write_bytes(content)
            _sync(new / name)
        if _has_links(directory, new / next(iter(contents))):
            old.mkdir()
            for name in names:
                if (directory / name).exists():
                    _link_or_copy((directory / name).resolve(), old / name)
            _point(directory / CURRENT, OLD)
            for name in names:
                _point(directory / name, f"{CURRENT}/{name}")
            _point(directory / CURRENT, NEW)
        else:  # the next best: the first file, which is the model, replaces its old self after the others have gone
            for name in names[1:]:
                (directory / name).unlink(missing_ok=True)
            for name in contents:
                (new / name).replace(directory / name)
    finally:
        settle(directory)


def settle(directory: Path) -> None:
    """Make plain files of whichever set is current, and clear away the rest; also after a kill."""
    for path in list(directory.iterdir()):
        if path.name != LINK and path.is_symlink() and path.readlink().parts[:1] == (CURRENT,):
            if path.exists():
                path.resolve().replace(path)
            else:
                path.unlink()
    for name in (CURRENT, LINK):
        (directory / name).unlink(missing_ok=True)
    for name in (OLD, NEW):
        shutil.rmtree(directory / name, ignore_errors=True)
    with suppress(OSError):  # not every system can sync a directory
        _sync(directory)


def _point(path: Path, target: str) -> None:
    link = path.with_name(LINK)
    link.symlink_to(target)
    link.replace(path)


def _has_links(directory: Path, file: Path) -> bool:
    try:
        (directory / LINK).symlink_to(file.relative_to(directory))
    except OSError:
        return False
    (directory / LINK).unlink()
    return True


def _link_or_copy(source: Path, target: Path) -> None:
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copy2(source, target)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
