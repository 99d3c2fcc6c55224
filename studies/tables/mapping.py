"""Decide which of the user's columns supplies what."""

from collections.abc import Sequence
from typing import NamedTuple

from kernels import InputError
from kernels.errors import unknown
from studies.tables.headers import (
    IGNORE,
    LABELS,
    Vocabulary,
    columns,
    is_named,
    simplify,
    stated_unit,
)

#: Columns that stand in for an input.
STANDS_FOR = {"a": "a_d", "As": "rho", "fcu": "fc", "total_load": "V_test"}


class Source(NamedTuple):
    """A column of the user's that we read."""

    position: int
    header: str
    name: str
    unit: str
    chosen: bool  # by the user, not guessed

    @property
    def supplies(self) -> str:
        return STANDS_FOR.get(self.name, self.name)


def _chosen(headers: Sequence[str], words: Vocabulary) -> dict[int, Source]:
    chosen = {}
    for theirs, (name, unit) in words.overrides.items():
        found = [i for i, header in enumerate(headers) if header == theirs]
        found = found or [i for i, header in enumerate(headers) if is_named(header, theirs)]
        if theirs.startswith("#") and theirs[1:].isdecimal() and not found:
            found = [i for i in range(len(headers)) if i + 1 == int(theirs[1:])]
        if not found:
            raise unknown("column", theirs, headers)
        if len(found) > 1:
            raise InputError(
                f"'{theirs}' fits {len(found)} columns. Name one by its place, "
                f'as in --column "#{found[0] + 1}={name}".'
            )
        i = found[0]
        chosen[i] = Source(i, headers[i], name, unit or stated_unit(headers[i]), True)
    return chosen


def _rank(source: Source) -> int:
    """Of several columns that could label the rows, the lowest rank is used."""
    entry = columns()[source.name]
    spellings = [simplify(text) for text in (entry.name, entry.meaning, *entry.spellings)]
    key = simplify(source.header)
    return spellings.index(key) if key in spellings else len(spellings)


def map_columns(headers: Sequence[str], words: Vocabulary) -> list[Source]:
    """The columns to read. A choice by the user displaces every guess at the same input."""
    chosen = _chosen(headers, words)
    settled = {source.supplies for source in chosen.values()}
    sources = [source for source in chosen.values() if source.name != IGNORE]
    for i, header in enumerate(headers):
        if i in chosen:
            continue
        if meaning := words.guess(header):
            guess = Source(i, header, *meaning, False)
            sources += [] if guess.supplies in settled else [guess]
        elif "?" in header or "\ufffd" in header:
            repaired = words.guess(header.replace("?", "ρ").replace("\ufffd", "ρ"))
            if repaired and repaired.name not in settled:
                raise InputError(
                    f"the header '{header}' looks like a ρ lost in saving. Save the file as "
                    f'UTF-8, or give --column "{header}={repaired.name}".'
                )
    for label in LABELS:
        rivals = sorted((source for source in sources if source.name == label), key=_rank)
        sources = [source for source in sources if source not in rivals[1:]]
    return sorted(sources)
