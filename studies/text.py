"""Read text files in the encodings that editors and spreadsheets save."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from kernels import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_noted: ContextVar[dict[Path, bytes] | None] = ContextVar("noted", default=None)


@contextmanager
def noting_files() -> Iterator[dict[Path, bytes]]:
    """Gives the content of each of the user's files that is read within it."""
    files: dict[Path, bytes] = {}
    token = _noted.set(files)
    try:
        yield files
    finally:
        _noted.reset(token)


def noted(path: Path, data: bytes) -> bytes:
    """The same data, which `noting_files` now knows as the content of this file."""
    if (files := _noted.get()) is not None:
        files[path] = data
    return data


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content, unless it is unreadable or longer than `limit` bytes."""
    try:
        if (size := path.stat().st_size) > limit:
            raise InputError(f"{path} is {size / 1e6:,.0f} MB; the limit is {limit / 1e6:,.0f} MB.")
        return noted(path, path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def decode(data: bytes, encoding: str) -> str:
    return data.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0")


def unicode_text(data: bytes) -> str | None:
    """The text, if it is in any form of Unicode. None leaves some legacy code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:2000].rstrip(b"\0")
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return decode(data, encoding)
    except UnicodeDecodeError:
        return None
