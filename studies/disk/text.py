"""Read text files in the encodings that editors and spreadsheets save."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from kernels import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


@dataclass
class Noted:
    """The user's files that have been read, by their paths as given."""

    contents: dict[Path, bytes] = field(default_factory=dict)
    #: Those that a Python file of theirs has read by itself, and that file.
    by_scripts: dict[Path, Path] = field(default_factory=dict)


_noted: ContextVar[Noted | None] = ContextVar("noted", default=None)


@contextmanager
def noting_files(script: Path | None = None) -> Iterator[Noted]:
    """Gives the files that are read within it, as by this `script`. Any outer one has them too."""
    outer = _noted.get()
    inner = Noted()
    token = _noted.set(inner)
    try:
        yield inner
    finally:
        _noted.reset(token)
    if outer:
        outer.contents |= inner.contents
        outer.by_scripts |= dict.fromkeys(inner.contents, script) if script else {}


def noted(path: Path, data: bytes) -> bytes:
    """The same data, which `noting_files` now knows as the content of this file."""
    if files := _noted.get():
        files.contents[path] = data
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
