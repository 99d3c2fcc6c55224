"""Write a file whole or not at all, so that a failure leaves the old one as it was."""

import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

PARTIAL = ".partial"
_CANNOT = "Cannot write"
_RETRY_SECONDS = (0.01, 0.03, 0.1, 0.3, 1.0, 2.0)

T = TypeVar("T")


def patiently(action: Callable[[], T]) -> T:
    """On Windows a file cannot be replaced while a reader or a virus scanner has it open."""
    for seconds in _RETRY_SECONDS:
        try:
            return action()
        except PermissionError:
            time.sleep(seconds)
    return action()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which then takes the place of `path`."""
    partial = path.with_name(f"{path.name[:50]}.{uuid.uuid4().hex}{PARTIAL}")
    try:
        yield partial
        patiently(lambda: partial.replace(path))
    except BaseException:
        with suppress(OSError):
            partial.unlink()
        raise


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """The same for a file that the user names. It keeps its permissions, and a link stays one."""
    named = Path(path)
    try:
        if named.exists() and not named.is_file():  # a device or a pipe, which cannot be replaced
            yield named
            return
        if named.exists() and not os.access(named, os.W_OK):
            raise PermissionError("it is read-only")
        with replacing(named.resolve()) as partial:
            yield partial
            if named.exists():
                shutil.copymode(named, partial)
    except OSError as error:
        if str(error).startswith(_CANNOT):  # another file, which is written along with this one
            raise
        kept = ". The file that was there is unchanged" if named.is_file() else ""
        raise type(error)(f"{_CANNOT} {named}: {error.strerror or error}{kept}.") from error


def write_whole(path: str | os.PathLike[str], data: bytes) -> None:
    with whole_file(path) as partial:
        partial.write_bytes(data)
