"""A user's table as model inputs, with an account of how it was read."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kernels import Input
from kernels.inner.graphs import Formula
from kernels.inner.inputs import PLATES, StandIn
from kernels.inner.values import (
    US_UNITS,
    Floats,
    factor_between,
    is_pure_number,
    rival_units,
    short_name,
    with_unit,
)
from studies.tables.headers.columns import LABELS, columns, forms
from studies.tables.headers.mapping import Candidate, Source
from studies.tables.headers.offered_command import Doubt, TableDoubts
from studies.tables.headers.questions import (
    MATTERS_WITH,
    about_columns,
    about_lack,
    companions,
    lacking_part,
    to_set,
)
from studies.tables.row_reasons import first_of

_DITTO = ("", '"', "〃", "''", "″")
_ANY_PLATE = frozenset({"plate", *PLATES})  # `plate` gives both of the others


def _one_spelling(names: NDArray[Any]) -> NDArray[Any]:
    """Names that differ only in case, spacing, a final stop or Unicode form become the first."""
    first: dict[str, str] = {}
    codes, distinct = pd.factorize(names)
    keys = (re.sub(r"\s|\.$", "", unicodedata.normalize("NFKC", x).casefold()) for x in distinct)
    return np.array([*map(first.setdefault, keys, distinct)], object)[codes]


def _filled_down(names: NDArray[Any]) -> NDArray[Any]:
    """Blanks take the name above, if the table names each series only on its first row."""
    blank = np.isin(names, _DITTO)
    is_repeated = ~blank[1:] & (names[1:] == names[:-1])
    if blank[0] or is_repeated.any():
        return names
    return names[np.maximum.accumulate(np.where(blank, 0, np.arange(len(names))))]


@dataclass
class Table:
    """A table of beams, as `read_table` has understood it.

    Attributes
    ----------
    source : str
        Its name.
    frame : DataFrame
        The cells as they were written.
    values : dict of arrays
        Each input in mm, MPa and kN, NaN where blank.
    notes : list of str
        What was assumed.
    warnings : list of str
        Of columns that were not read, from its latest use.

    Examples
    --------
    >>> len(studies.read_table("lu2010"))
    70
    """

    source: str
    frame: pd.DataFrame
    sources: list[Source]
    notes: list[str]
    values: dict[str, Floats] = field(default_factory=dict)
    faults: dict[str, NDArray[Any]] = field(default_factory=dict)  # why a cell is no number
    marks: dict[int, str] = field(default_factory=dict)  # each numeric column's decimal mark
    fixed: dict[str, float] = field(default_factory=dict)
    units: list[str] = field(default_factory=list)  # that its headers and cells state
    self_labelled: set[int] = field(default_factory=set)  # columns whose every cell has a unit
    unit_system: str = "SI"
    accepted: bool = False  # whether inputs may take their defaults beside unused columns
    doubts: list[Doubt] = field(default_factory=list, repr=False)  # about the columns read
    left_over: list[Candidate] = field(default_factory=list, repr=False)
    entries: dict[str, Input] = field(default_factory=columns, repr=False)  # of what may be read
    formulas: dict[str, Formula] = field(default_factory=dict, repr=False)  # that were set
    warnings: list[str] = field(default_factory=list)  # from its latest use

    def __len__(self) -> int:
        return len(self.frame)

    def values_of(self, name: str) -> Floats:
        """An input's values, which are all NaN if nothing gives it."""
        return self.values.get(name, np.full(len(self), np.nan))

    def has_columns(self, form: StandIn) -> bool:
        """Whether it has all the columns that stand for an input in this form."""
        return all(name in self.values for name in form.names)

    def add_faults(self, name: str, texts: Any) -> None:
        """Say why some rows of an input cannot be used. A row keeps its first reason."""
        self.faults[name] = first_of(self.faults.get(name, ""), texts)

    def labels(self, name: str) -> NDArray[Any] | None:
        """The `series` or `specimen` of each row, if the table has them."""
        for source in self.sources:
            if source.name == name:
                cells = self.frame.iloc[:, source.position].astype(object).fillna("").astype(str)
                texts = cells.str.split().str.join(" ").to_numpy(object)
                return _one_spelling(_filled_down(texts)) if name == "series" else texts
        return None

    @property
    def label_columns(self) -> list[int]:
        """The places of the columns of names, which are text even where they look like numbers."""
        return [source.position for source in self.sources if source.name in LABELS]

    def account(self) -> list[str]:
        """How the table was read, line by line."""
        lines = [f"{self.source}: {len(self):,} rows"]
        for source in self.sources:
            unit = source.unit or self.entries.get(source.name, Input(source.name)).unit
            stated = f" [{unit}]" if source.unit else f" [{unit}, assumed]"
            stated = " [as its cells say]" if source.position in self.self_labelled else stated
            giving = f", giving {source.supplies}" if source.supplies != source.name else ""
            lines.append(
                f"  {source.header} -> {source.name}{'' if unit in ('', '1') else stated}{giving}"
            )
        for name, value in self.fixed.items():
            shown = with_unit(value, self.entries[name].unit, self.unit_system, name)
            lines.append(f"  {name} = {shown}, as set")
        lines += [f"  {name} = {formula.text}, as set" for name, formula in self.formulas.items()]
        if unused := self.unused():
            lines.append(f"  not used: {', '.join(unused)}")
        return lines + self.notes

    def unused(self) -> list[str]:
        """The headers of the columns that are not read."""
        used = {source.position for source in self.sources}
        return [str(name) for i, name in enumerate(self.frame.columns) if i not in used]

    def note(self, text: str) -> None:
        """Add a line to the account, once."""
        if text not in self.notes:
            self.notes.append(text)

    def own_unit(self, ours: str) -> str:
        """The table's unit for what we measure in `ours`, or "" if that is ours too."""
        entry = Input("", unit=ours)
        if self.unit_system == "US" and ours in US_UNITS:
            return US_UNITS[ours]
        if is_pure_number(entry) or any(factor_between(unit, ours) == 1 for unit in self.units):
            return ""
        return next(map(short_name, rival_units(entry, self.units)), "")

    def ask_about(self, wanted: Collection[str], required: Collection[str] = ()) -> None:
        """Raise as one error every doubt about the columns that are read, and these inputs.

        A `required` input must have a value. A `wanted` one may take its default, but not while
        the table hints at another value, unless the user has `accepted` that.
        """
        absent = self._absent({*wanted, *required})
        missing = [name for name in required if name in absent]
        indispensable = set(missing)
        if indispensable & _ANY_PLATE:
            indispensable |= _ANY_PLATE

        # Each hint is the inputs that it concerns, and the doubt to raise.
        hints = list(about_columns(self.values, self.left_over, absent))
        asked = {name for names, _ in hints for name in names}
        for name in sorted(absent - asked):
            if companions(name, self.values):  # such as a spacing of stirrups, but no area
                hints.append(({name}, self._no_ratio(name)))

        doubts = list(self.doubts)
        can_accept = False
        for names, doubt in hints:
            if names & indispensable:
                doubts.append(doubt)
            elif not self.accepted:
                doubts.append(doubt)
                can_accept = True
        doubts += self._about_missing(missing, asked)
        if doubts:
            raise TableDoubts(self.source, doubts, can_accept)

    def _absent(self, names: set[str]) -> set[str]:
        """Those of these inputs that have no value and would matter, with `plate` for a plate."""
        absent = names - self.values.keys()
        for name, ratio in MATTERS_WITH.items():
            if not np.any(self.values.get(ratio, 0) > 0):
                absent.discard(name)
        if "plate" in self.values:
            absent -= _ANY_PLATE
        elif absent & _ANY_PLATE:
            absent.add("plate")
        return absent

    def _about_missing(self, missing: list[str], asked: set[str]) -> list[Doubt]:
        """A doubt for each missing input, but for those that are `asked` about already."""
        if _ANY_PLATE.isdisjoint(self.values):  # one question then serves both plates
            missing = ["plate" if name in _ANY_PLATE else name for name in missing]
        covered = set(asked)
        if covered & _ANY_PLATE:
            covered |= _ANY_PLATE
        for form in forms():  # with `a` in the table, it is d that is lacking, and not a_d
            if self.has_columns(form) and any(name in missing for name in form.needs):
                covered.add(form.gives)
        return [
            about_lack(name, self.left_over, self.own_unit(columns()[name].unit))
            for name in dict.fromkeys(missing)
            if name not in covered
        ]

    def _no_ratio(self, name: str) -> Doubt:
        headers = {source.name: source.header for source in self.sources}
        has = " and ".join(f"'{headers.get(k, k)}'" for k in companions(name, self.values))
        part = columns()[lacking_part(name, self.values)]
        text = f"the table has {has}, but no {part.name} ({part.meaning}), so {name} would be 0."
        return to_set(part.name, text, self.own_unit(part.unit))
