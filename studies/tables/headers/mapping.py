"""Decide which of the user's columns supplies what."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kernels import Input, InputError
from kernels.errors import unknown
from kernels.inner.inputs import RATIO
from kernels.inner.values import Floats, factor_between, is_bars, is_counted, is_usual
from studies.tables.formats.cell_numbers import BLANKS, Column
from studies.tables.formats.cells import Cells
from studies.tables.headers.columns import IGNORE, LABELS, LEGS_OF, columns, supplies
from studies.tables.headers.guesses import OTHER, Guess, firmly, guess, in_group, maybe, nearly
from studies.tables.headers.offered_command import column_key
from studies.tables.headers.vocabulary import (
    Vocabulary,
    is_named,
    name_and_unit,
    simplify,
    units_of_heading,
)

SAMPLE = 500  # rows by which a column is judged
#: A column of one of these names is used as it always was. Other stand-ins give way to the input.
CHECKED_AGAINST = ("a", "As", "fcu", "total_load")
_WEB = ("rho_v", "rho_h")
YEARS = np.arange(1900, 2101)
_NO_VALUE = re.compile(r"=|#[A-Z]")  # a formula that was never calculated, or an error
_LIKE_A_NAME = re.compile(r"[A-Za-z]+\d+(-\d+)?")  # such as the beam D12
#: Such as 300/150, 30+20, G=300, and whatever has the sign of a spacing or a diameter.
_TWO_NUMBERS = re.compile(r"\s*\d[\d.,]*\D{0,6}[+/×*]\s*\d[^/]*|.*[@Øø⌀=]\s*\d.*")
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


def sampled(values: Any) -> Any:
    return getattr(values, "iloc", values)[:: max(len(values) // SAMPLE, 1)]


@dataclass(eq=False)
class Candidate:
    """A column, with what its header and a sample of its values say that it may be."""

    position: int
    header: str
    key: str  # what an option calls it
    cells: "pd.Series[object]"
    guess: Guess

    def __str__(self) -> str:
        return f"'{self.header}' ({np.nanmin(self.numbers):g} to {np.nanmax(self.numbers):g})"

    @cached_property
    def unit(self) -> str:
        return name_and_unit(self.header)[1] or ("%" if _PER_CENT.search(self.header) else "")

    @cached_property
    def _column(self) -> Column:
        return Column(self.header, sampled(self.cells))

    @cached_property
    def numbers(self) -> Floats:
        """The sample as it is written, with NaN where a cell is no number."""
        return self._column.as_written()

    @property
    def is_text(self) -> bool:
        is_filled = sampled(self.cells).fillna("").astype(str).str.contains(r"\w")
        return 2 * np.isfinite(self.numbers).sum() <= is_filled.sum()

    @property
    def has_bars(self) -> bool:
        return any(map(is_bars, self._column.cells))

    @property
    def stated_units(self) -> list[str]:
        """Those of its header, and of its cells."""
        return [*filter(None, [self.unit]), *self._column.units]

    @property
    def has_counted_bars(self) -> bool:
        """Whether it holds bars that need no word from the user on their legs."""
        bars = list(filter(is_bars, self._column.cells))
        return bool(bars) and all(map(is_counted, bars))

    @property
    def counts_rows(self) -> bool:
        x = self.cells.iloc[:SAMPLE]
        x = pd.to_numeric(x, errors="coerce").to_numpy(float, na_value=np.nan)
        is_whole = not self.unit and np.all(np.isnan(x) | (x == np.round(x)))
        return bool(is_whole and (np.mean(np.diff(x) == 1) > 0.5 if x.size > 1 else x[0] == 1))

    @cached_property
    def holds_amounts(self) -> bool:
        """Whether it holds numbers, bars or formulas, and is no counter of the rows and no year."""
        distinct = Column(
            self.header, self.cells.drop_duplicates().iloc[:SAMPLE].reset_index(drop=True)
        )
        numbers = distinct.as_written()
        texts = [str(distinct.cells[code]) for code in distinct.codes]
        are_bars = [is_bars(x) and (is_counted(x) or not _LIKE_A_NAME.fullmatch(x)) for x in texts]
        amounts = np.count_nonzero(np.nan_to_num(numbers)) + sum(are_bars)
        amounts += sum(bool(_NO_VALUE.match(x) or _TWO_NUMBERS.fullmatch(x)) for x in texts)
        others = [x for x, y in zip(texts, numbers, strict=True) if np.isnan(y) and x not in BLANKS]
        if self.unit:
            return bool(amounts or self.cells.dropna().astype(str).isin(others).any())
        names = sum(bool(re.search(r"\d", x)) for x in others)
        return bool(amounts and 2 * amounts >= names) and not (self.holds_years or self.counts_rows)

    @property
    def holds_years(self) -> bool:
        known = self.numbers[~np.isnan(self.numbers)]
        return bool(known.size and not self.stated_units and np.isin(known, YEARS).all())

    def units_as(self, name: str) -> list[str]:
        """The units in which its values are usual for one of our columns. "" is that one's own."""
        entry = columns()[name]
        if entry.unit == "mm^2" and self.has_bars:
            return [self.unit]
        stated = self.unit or next(iter(self._column.units), "")
        units = [stated] if stated else ["", "%"] if entry.unit == RATIO else [""]
        if entry.unit == RATIO and stated and factor_between(stated, RATIO):
            units = [stated, "%" if factor_between(stated, RATIO) == 1 else "fraction"]
        return [unit for unit in units if self._is_usual(entry, unit)]

    def as_input(self, name: str) -> Floats:
        """The sample in our unit, from the first unit in which it is usual. Else NaN."""
        ours = columns()[name].unit
        factors = (factor_between(unit or ours, ours) for unit in self.units_as(name))
        return self.numbers * (next(factors, None) or np.nan)

    @property
    def is_like_main_steel(self) -> bool:
        """In every beam, and heavier than web steel usually is."""
        rho = self.as_input("rho")
        return bool(np.all(rho > 0) and np.median(rho) >= 0.007)

    @property
    def is_like_a_bond_factor(self) -> bool:
        """Whether it holds only the factors that are given to kinds of fibre, and not just 1."""
        x = set(self.numbers[self.numbers > 0].tolist())
        return (
            not self.unit and not self.guess.is_other and {1.0} < x | {1.0} <= {0.5, 0.75, 1, 1.2}
        )

    @property
    def has_no_values(self) -> bool:
        """Whether it holds mostly errors, or formulas that were never calculated."""
        return sampled(self.cells).astype(str).str.match(_NO_VALUE.pattern).mean() > 0.5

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
    headers = [str(name) for name in cells.frame.columns]
    for i, header in enumerate(headers):
        by_group = in_group(cells.groups[i] if cells.groups else "", header)
        column = Candidate(i, header, column_key(headers, i), cells.frame.iloc[:, i], by_group)
        repaired = re.sub("[?\ufffd]", "ρ", header)
        meaning = words.meaning(header)
        says_more = not meaning or meaning.name not in by_group.names[:1]
        if meaning and supplies(meaning.name) in _WEB:  # "Reinforcement" over Av says less
            says_more = says_more and any(supplies(name) in _WEB for name in by_group.names)
        if repaired != header and (lost := words.meaning(repaired)):  # a ρ lost in saving
            column.guess = nearly(lost.name)
            meaning = None
        elif says_more and any(map(column.units_as, by_group.names)):
            meaning = None
        elif meaning or not by_group.is_other:
            column.guess = firmly(meaning.name) if meaning else guess(header, words)
        if not all(map(words.may_read, column.guess.names[:1])):
            column.guess = Guess()
            meaning = None
        areas = [name for name in column.guess.names if name in ("As", *LEGS_OF)]
        if not meaning and len(areas) == 1 and column.has_counted_bars:  # "Links" over 2H16@200
            column.guess = firmly(*areas)
        yield column, meaning and Source(i, header, *meaning, False)


def _as_shear(column: Candidate, rivals: dict[str, Candidate]) -> Guess | None:
    """A shear is a stress if its unit says so. It may be one if it is far too small for a force."""
    if column.unit and factor_between(column.unit, "MPa"):
        return column.guess._replace(names=("shear_stress",))
    if column.unit or not column.units_as("shear_stress"):
        return None
    b, d = (rivals[k].as_input(k) if k in rivals else np.nan for k in "bd")
    is_small = np.mean(1000 * column.numbers < 0.25 * b * d) > 0.5  # under 0.25 MPa
    is_named_so = re.match("v|.*[Ss]tress", column.header) and not column.units_as("V_test")
    guessed = Guess(("shear_stress", "V_test"), firm=False, near=column.guess.firm)
    return guessed if is_small or is_named_so else None


def _as_main_steel(column: Candidate, others: list[Candidate]) -> Guess | None:
    """ρt and ρs may be stirrups, and ρb the balanced ratio. Each gives way to a better column."""
    symbol = re.fullmatch("(?:rho|roh?|r|p)([tsb])", simplify(name_and_unit(column.header)[0]))
    rivals = [x for x in others if {"rho", "As", "rho_fy"} & set(x.guess.names)]
    if symbol and symbol[1] == "b":
        return maybe("rho") if rivals else None
    is_second = symbol and symbol[1] == "t" and any(x.guess.firm for x in rivals)
    is_outdone = not column.is_like_main_steel and any(x.is_like_main_steel for x in rivals)
    is_doubtful = is_second or is_outdone or np.mean(column.numbers == 0) > 0.1
    return nearly("rho_v", "rho", "rho_h") if symbol and is_doubtful else None


def _as_fibre_factor(column: Candidate, rivals: dict[str, Candidate]) -> Guess | None:
    """F is the fibre factor if it is v_f times the aspect and a bond factor. In kN it is a load."""
    if column.unit and factor_between(column.unit, "kN"):
        return maybe("P_test", "total_load", "V_test")
    names = ("v_f", "fibre_aspect", "fibre_length", "fibre_diameter")
    v_f, aspect, length, diameter = (
        rivals[k].as_input(k) if k in rivals else np.nan for k in names
    )
    with np.errstate(all="ignore"):
        product = v_f * (aspect if "fibre_aspect" in rivals else length / diameter)
    fits = [np.isclose(column.numbers, bond * product, 0.03, 0.006) for bond in (0.5, 0.75, 1)]
    has_fibres = column.numbers > 0
    is_borne_out = np.sum(np.any(fits, axis=0) & has_fibres) > 0.9 * has_fibres.sum()
    return firmly("fibre_factor") if is_borne_out else None


def _in_doubt(source: Source, column: Candidate, rivals: dict[str, Candidate]) -> Guess | None:
    """What else a known header must mean, given its neighbours or its unit. Else None."""
    text = name_and_unit(source.header)[0].strip()
    if text in ("D", "a/D") and "d" in rivals and name_and_unit(rivals["d"].header)[0] != "D":
        return firmly("h" if text == "D" else "a_h")
    if simplify(text) == "av" and (column.has_bars or factor_between(column.unit or "1", "mm^2")):
        return firmly("Av") if source.name == "a" else None
    if source.name == "n_bars" and column.has_counted_bars:
        return firmly("As")
    if source.name == "v_f" and source.unit and factor_between(source.unit, "kg/m^3"):
        return firmly("fibre_dosage")
    is_spare = source.name == "fibre_diameter" and "fibre_length" not in rivals
    if is_spare and "fibre_aspect" in rivals and column.is_like_a_bond_factor:  # as d_f often is
        return maybe("fibre_bond")
    is_new_form = source.supplies != source.name and source.name not in CHECKED_AGAINST
    if is_new_form and source.unit and not factor_between(source.unit, columns()[source.name].unit):
        return Guess()
    return None


def _is_a_numbering(labels: "pd.Series[object]") -> bool:
    """Whether nearly every row has a label of its own. A few beams may truly be a few series."""
    least = 3 if labels.astype(str).str.fullmatch(r"\W*[\d.]+\W*").all() else 20
    return len(labels) >= least and labels.nunique() > 0.9 * len(labels)


def _taken(sources: list[Source]) -> set[str]:
    return {s.name for s in sources} | {s.supplies for s in sources if s.name in CHECKED_AGAINST}


def _guessed(column: Candidate, taken: set[str], pending: list[Candidate]) -> Source | None:
    """What a column firmly seems to be, unless that is supplied already or another seems so too."""
    for name in column.guess.names if column.guess.firm else ():
        # Beside v_f, F still tells the fibres' shape.
        is_supplied = name in taken or (supplies(name) in taken and name != "fibre_factor")
        if is_supplied or not (units := column.units_as(name)):
            continue
        twins = [x for x in pending if x.guess == firmly(name) and x.units_as(name)]
        if all(np.array_equal(twin.numbers, column.numbers, True) for twin in twins):
            is_ratio = columns()[name].unit == RATIO  # whose scale is judged as it is read
            unit = column.unit if is_ratio else units[0]
            return Source(column.position, column.header, name, unit, False)
    return None


def _in_its_groups_unit(source: Source, cells: Cells, words: Vocabulary) -> Source:
    if source.unit or not cells.groups or source.name in LABELS:
        return source
    ours = words.entries[source.name].unit
    units = units_of_heading(cells.groups[source.position])
    suit = [unit for unit in units if factor_between(unit, ours)]
    if ours in ("kN", "kN/m"):  # so a uniform load under "Loads (kip)" is asked about
        suit += [x for x in units if x[0] == "t" or factor_between(x, "kN") not in (None, 1)]
    return source._replace(unit=suit[0]) if suit else source


def map_columns(cells: Cells, words: Vocabulary) -> tuple[list[Source], list[Candidate]]:
    """The columns to read, and those left over. The user's choice displaces ours for an input."""
    chosen = _chosen([str(name) for name in cells.frame.columns], words)
    sources = [source for source in chosen.values() if source.name != IGNORE]
    given_by_the_user = _taken(sources)
    pending = []
    found = {x: source for x, source in _candidates(cells, words) if x.position not in chosen}
    for column, source in found.items():
        others = [x for x in found if x is not column and x.guess.names]
        rivals = {x.guess.names[0]: x for x in sorted(others, key=lambda x: x.header[:1] != "D")}
        other = source and _in_doubt(source, column, rivals)
        other = _as_shear(column, rivals) if column.guess.names == ("V_test",) else other
        other = _as_main_steel(column, others) if column.guess == firmly("rho") else other
        if column.guess == maybe("fibre_factor"):
            other = _as_fibre_factor(column, rivals)
        if source is None or other is not None:
            pending.append(replace(column, guess=other) if other else column)
        elif source.name == "series" and _is_a_numbering(column.cells):
            cells.notes.append(f"'{column.header}' numbers the rows, so it is not taken as series.")
        elif given_by_the_user.isdisjoint((source.name, source.supplies)):
            sources.append(source)
    # Those with one possible meaning choose first.
    for column in sorted(pending, key=lambda x: len(x.guess.names)):
        if source := _guessed(column, _taken(sources), pending):
            sources.append(source)
    used = {source.position for source in sources}
    left_over = [x for x in pending if x.position not in used]
    for column in (x for x in left_over if not x.guess.names and x.counts_rows):
        column.guess = OTHER
    for label in LABELS:
        labels = sorted((source for source in sources if source.name == label), key=_rank)
        sources = [source for source in sources if source not in labels[1:]]
    return sorted(_in_its_groups_unit(x, cells, words) for x in sources), left_over
