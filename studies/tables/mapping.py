"""Decide which of the user's columns supplies what."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from kernels import Input, InputError
from kernels.extend import RATIO, Floats, factor_between, is_bars, is_usual, unknown
from studies.tables import guesses
from studies.tables.columns import IGNORE, LABELS, columns, supplies
from studies.tables.layout import Cells
from studies.tables.numbers import Column
from studies.tables.vocabulary import Vocabulary, is_named, name_and_unit, simplify

SAMPLE = 500  # rows by which a column is judged
#: A column of one of these names is used as it always was. Other stand-ins give way to the input.
CHECKED_AGAINST = ("a", "As", "fcu", "total_load")
_PER_CENT = re.compile(r"per\s?_?cent|%|prozent|pourcent|porcent", re.I)


class Source(NamedTuple):
    """A column of the user's that we read."""

    position: int
    header: str
    name: str
    unit: str
    chosen: bool  # by the user, not recognised by us

    @property
    def supplies(self) -> str:
        return supplies(self.name)


@dataclass
class Candidate:
    """A column, with what its header and a sample of its values say that it may be."""

    position: int
    header: str
    cells: "pd.Series[object]"
    guess: guesses.Guess

    @cached_property
    def unit(self) -> str:
        return name_and_unit(self.header)[1] or ("%" if _PER_CENT.search(self.header) else "")

    @cached_property
    def _column(self) -> Column:
        return Column(self.header, self.cells.iloc[:: max(len(self.cells) // SAMPLE, 1)])

    @cached_property
    def numbers(self) -> Floats:
        """The sample as it is written, with NaN where a cell is no number."""
        return self._column.as_written()

    @property
    def has_digits(self) -> bool:
        return any(re.search(r"[1-9]", str(cell)) for cell in self._column.cells)

    @property
    def is_an_area(self) -> bool:
        by_unit = bool(self.unit and factor_between(self.unit, "mm^2"))
        return by_unit or any(map(is_bars, self._column.cells))

    def units_as(self, name: str) -> list[str]:
        """The units in which its values are usual for one of our columns. "" is that one's own."""
        entry = columns()[name]
        if entry.unit == "mm^2" and any(map(is_bars, self._column.cells)):
            return [self.unit]
        stated = self.unit or next(iter(self._column.units), "")
        units = [stated] if stated else ["", "%"] if entry.unit == RATIO else [""]
        if entry.unit == RATIO and stated and factor_between(stated, RATIO):
            units = [stated, "%" if factor_between(stated, RATIO) == 1 else "fraction"]
        return [unit for unit in units if self._is_usual(entry, unit)]

    def _is_usual(self, entry: Input, unit: str) -> bool:
        if (factor := factor_between(unit, entry.unit) if unit else 1) is None:
            return False
        values = self.numbers[~np.isnan(self.numbers)] * factor
        if values.size and not values.any():  # all zero, as for a beam with no web steel
            return bool(entry.admits(0.0))
        return is_usual(entry, values) and np.mean(entry.admits(values) | (values == 0)) > 0.8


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
        chosen[i] = Source(i, headers[i], name, unit or name_and_unit(headers[i])[1], True)
    return chosen


def _rank(source: Source) -> int:
    """Of several columns that could label the rows, the lowest rank is used."""
    entry = columns()[source.name]
    spellings = [simplify(text) for text in (entry.name, entry.meaning, *entry.spellings)]
    key = simplify(source.header)
    return spellings.index(key) if key in spellings else len(spellings)


def _candidates(cells: Cells, words: Vocabulary) -> Iterator[tuple[Candidate, Source | None]]:
    """Each column, and what it supplies if its header is in the vocabulary."""
    for i, (name, column) in enumerate(cells.frame.items()):
        header, group = str(name), cells.groups[i] if cells.groups else ""
        repaired = header.replace("?", "ρ").replace("\ufffd", "ρ")
        if repaired != header and (meaning := words.meaning(repaired)):  # a ρ lost in saving
            yield Candidate(i, header, column, guesses.Guess((meaning.name,), firm=False)), None
            continue
        meaning = words.meaning(header)
        grouped = Candidate(i, header, column, guesses.in_group(group, header))
        says_more = not meaning or meaning.name not in grouped.guess.names[:1]
        is_other = grouped.guess.is_other and not meaning
        if is_other or (says_more and any(map(grouped.units_as, grouped.guess.names))):
            yield grouped, None
            continue
        guess = guesses.Guess((meaning.name,)) if meaning else guesses.guess(header, words)
        yield Candidate(i, header, column, guess), meaning and Source(i, header, *meaning, False)


def _in_doubt(
    source: Source, candidate: Candidate, others: list[Candidate]
) -> guesses.Guess | None:
    """What else a known header must mean, given its neighbours or its unit. Else None."""
    text = name_and_unit(source.header)[0].strip()
    rivals = {x.guess.names[0]: x for x in others if x is not candidate and x.guess.names}
    if text == "D" and "d" in rivals and name_and_unit(rivals["d"].header)[0].strip() != "D":
        return guesses.Guess(("h",))
    if simplify(text) == "av" and source.name == "a" and candidate.is_an_area:
        return guesses.Guess(("Av",))
    if simplify(text) == "rhot" and rivals.keys() & {"rho", "As", "rho_fy"}:
        return guesses.Guess(("rho_v", "rho"), firm=False)
    if source.name == "V_test" and not candidate.units_as("V_test"):
        if source.unit and factor_between(source.unit, "MPa"):
            return guesses.Guess(("shear_stress",))
        if not source.unit and text.startswith("v") and candidate.units_as("shear_stress"):
            return guesses.Guess(("shear_stress",), firm=False)
    if source.name == "v_f" and source.unit and factor_between(source.unit, "kg/m^3"):
        return guesses.Guess(("fibre_dosage",))
    is_new_form = source.supplies != source.name and source.name not in CHECKED_AGAINST
    if is_new_form and source.unit and not factor_between(source.unit, columns()[source.name].unit):
        return guesses.Guess()
    return None


def _guessed(
    candidate: Candidate, sources: list[Source], pending: list[Candidate]
) -> Source | None:
    """What a column firmly seems to be, unless that is supplied already or another seems so too."""
    taken = {s.name for s in sources} | {s.supplies for s in sources if s.name in CHECKED_AGAINST}
    for name in candidate.guess.names if candidate.guess.firm else ():
        if name == "V_test" and factor_between(candidate.unit or "kN", "MPa"):
            name = "shear_stress"
        if name in taken or supplies(name) in taken or not (units := candidate.units_as(name)):
            continue
        twins = [
            other
            for other in pending
            if other is not candidate and other.guess.firm and other.guess.names == (name,)
            if other.units_as(name) and not np.array_equal(other.numbers, candidate.numbers, True)
        ]
        if not twins:
            is_ratio = columns()[name].unit == RATIO  # whose scale is judged as it is read
            unit = candidate.unit if is_ratio else units[0]
            return Source(candidate.position, candidate.header, name, unit, False)
    return None


def map_columns(cells: Cells, words: Vocabulary) -> tuple[list[Source], list[Candidate]]:
    """The columns to read, and those left over. The user's choice displaces ours for an input."""
    chosen = _chosen([str(name) for name in cells.frame.columns], words)
    settled = {
        source.supplies
        for source in chosen.values()
        if source.name in (source.supplies, *CHECKED_AGAINST)
    }
    settled |= {source.name for source in chosen.values()}
    sources = [source for source in chosen.values() if source.name != IGNORE]
    found = [(x, source) for x, source in _candidates(cells, words) if x.position not in chosen]
    pending = []
    for candidate, source in found:
        if source and (other := _in_doubt(source, candidate, [x for x, _ in found])) is not None:
            pending.append(Candidate(candidate.position, candidate.header, candidate.cells, other))
        elif source is None:
            pending.append(candidate)
        elif settled.isdisjoint((source.name, source.supplies)):
            sources.append(source)
    left_over = []
    # Those with one possible meaning choose first.
    for candidate in sorted(pending, key=lambda x: len(x.guess.names)):
        if source := _guessed(candidate, sources, pending):
            sources.append(source)
        else:
            left_over.append(candidate)
    for label in LABELS:
        rivals = sorted((source for source in sources if source.name == label), key=_rank)
        sources = [source for source in sources if source not in rivals[1:]]
    return sorted(sources), sorted(left_over, key=lambda x: x.position)
