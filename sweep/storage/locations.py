"""Where a store is: a path on a disk, or a URL whose secrets are never shown."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

from kernels import InputError

Location = str | os.PathLike[str]

_PASSWORD = re.compile(r"(://[^/:@\s]*:)\S*(@)")
_TOKEN = re.compile(r"([?&][\w-]*(?:sig|signature|token|secret|password|key)=)[^&\s/]+()", re.I)


class StoreError(InputError):
    """A store cannot be used as asked. The message says why, and what to do.

    Examples
    --------
    >>> sweep.open("nothing.zarr")
    Traceback (most recent call last):
    sweep.storage.locations.StoreError: ...
    """


def without_secrets(text: object) -> str:
    """Text in which the passwords and tokens of URLs are masked."""
    return _TOKEN.sub(r"\1***", _PASSWORD.sub(r"\1***\2", str(text)))


def local_path(location: Location) -> Path | None:
    """The folder that a location names on this machine, or None for any other URL."""
    text = os.fspath(location)
    if match := re.match(r"(?:file|local):(?://(?:localhost(?=/))?|(?=/))", text, re.I):
        written = re.sub(r"^/(?=[A-Za-z]:[/\\])", "", text[match.end() :])  # file:///C:/…
        # A folder that is really called "a%20b" is still found.
        text = written if Path(written).exists() else unquote(written, errors="surrogateescape")
    elif "://" in text:
        return None
    return Path(text).expanduser().absolute()
