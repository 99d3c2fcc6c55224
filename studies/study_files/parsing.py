"""A study file's text as tables, however it was saved and in whatever letter case."""

import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from kernels import InputError
from studies.disk.text import read_bytes, unicode_text

MAX_BYTES = 10**7
_KEY_PART = r"""(?:[\w-]++|"[^"\n]{0,200}+"|'[^'\n]{0,200}+')"""
# The parser takes minutes over these, or runs out of stack.
_TOO_LONG = (
    (re.compile(rf"(?:\.[ \t]*+{_KEY_PART}[ \t]*+){{20}}"), "a key has over 20 dotted parts"),
    (re.compile(r"(?<!\w)\d[\da-fA-Fxo_]{400}"), "a number has over 400 digits"),
    (re.compile(r"(?:[\[{]\s*+(?:[\w-]++\s*+=\s*+)?){20}"), "a value is nested over 20 deep"),
)
#: Keys whose values are the user's own words or paths.
_AS_WRITTEN = (
    "title",
    "include",
    "attach",
    "private",
    "beams",
    "from",
    "table",
    "column",
    "sheet",
    "tied",
    "derived",
    "minimise",
    "require",
    "unit",
)


def text_of(path: Path) -> str:
    data = read_bytes(path, MAX_BYTES)
    # Outside Unicode only a title or a comment can differ between code pages.
    text = unicode_text(data) or data.decode("cp1252", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ")


def parse(text: str, path: Path) -> dict[str, Any]:
    for pattern, fault in _TOO_LONG:
        if match := pattern.search(text):
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"{path}, line {line}: {fault}. Shorten it.")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Numbers take a decimal point, and text such as "
            '"1.5%" takes straight quotes.'
        ) from None


class Spellings:
    """Our words, found whatever their letter case. Of two that differ only so, the later wins."""

    def __init__(self, words: Collection[str], kept: Collection[str] = ()) -> None:
        self.by_lower = {word.lower(): word for word in words}
        self.exact = {*words, *kept}

    def word(self, text: str, otherwise: str) -> str:
        return text if text in self.exact else self.by_lower.get(text.strip().lower(), otherwise)

    def keys(self, table: dict[str, Any]) -> dict[str, Any]:
        """The table with its own keys recased, and its values as they are."""
        result = {}
        for key, value in table.items():
            if (name := self.word(key, key.strip().lower())) in result:
                raise InputError(f"{name} is given twice, in different letter case. Keep one.")
            result[name] = value
        return result

    def everywhere(self, value: Any) -> Any:
        """`value`, with every key and name in it spelled our way."""
        if isinstance(value, str):
            return self.word(value, value)
        if isinstance(value, list):
            return [self.everywhere(item) for item in value]
        if isinstance(value, dict):
            return {key: self._under(key, x) for key, x in self.keys(value).items()}
        return value

    def _under(self, key: str, value: Any) -> Any:
        if key in ("groups", "loads") and isinstance(value, dict):  # whose names are the user's own
            return {name: self.everywhere(members) for name, members in value.items()}
        return value if key in _AS_WRITTEN else self.everywhere(value)
