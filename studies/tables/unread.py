"""One rule against losing steel or a load. It asks nothing of a column's header.

Where a model takes web steel, fibres or a uniform load as zero by default, any column of numbers
or bars that is not read could be the very thing. Only a further load, beside those that are
read, has to be known by its unit or its name.
"""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from kernels import Model
from kernels.inner.inputs import FIBRES, with_stood_for
from kernels.inner.values import Floats, factor_between
from studies.tables import bundled
from studies.tables.formats.cell_numbers import are_blank
from studies.tables.headers.mapping import Candidate
from studies.tables.headers.vocabulary import name_and_unit
from studies.tables.table import Table

_STEEL = {"rho_v": "stirrups", "rho_h": "horizontal web steel", "v_f": "fibres"}
LOAD = "w_u"
_LOAD_WORDS = re.compile(
    r"load\b(?! *(case|path|ref))|weight|density"
    r"|\b(udl|sw|s?dl|ll|dead|live|[gq]_?k|[pfw]_?(u|ed))\d?\b"
    r"|^([pfw]\d|[gq]\d?|wall|snow|wind|crane|reaction)$|\b(kpa|psf|t|t/m|kn/m[2²])\s*[)\]]",
    re.I,
)


def listed_headers(columns: Sequence[Candidate]) -> str:
    named = [f"'{x.header}'" if x.header else x.key for x in columns]
    return ", ".join(named[:30]) + ", …" * (len(named) > 30)


class Unread(NamedTuple):
    """Some columns that are not read, beside some inputs that are taken as zero."""

    source: str
    columns: Sequence[Candidate]
    zeros: Sequence[str]  # with none, their units or names say that they may be loads

    @property
    def headers(self) -> str:
        return listed_headers(self.columns)

    @property
    def facts(self) -> str:
        *others, last = [_STEEL.get(name, "uniform load") for name in self.zeros] or ["other load"]
        none = f"{', '.join(others)} or {last}" if others else last
        these = "these columns are" if len(self.columns) > 1 else "this column is"
        taken = f"the beams are taken to have no {none}"
        return f"{taken}, but {these} not read: {self.headers}."

    @property
    def _to_set(self) -> list[str]:
        """One steel that is set to 0 answers for all."""
        steel = [name for name in self.zeros if name != LOAD]
        return steel[:1] + [LOAD] * (LOAD in self.zeros)

    def __str__(self) -> str:
        sets = " ".join(f"--set {name}=0" for name in self._to_set) or '--column "<header>=ignore"'
        return (
            f'{self.source}: {self.facts} To read one, give --column "<header>=<input>". '
            f"If the beams have none, give {sets}, or --accept."
        )

    def in_a_study_file(self) -> str:
        sets = ", ".join(f"fixed.{name} = 0" for name in self._to_set)
        sets = sets or 'column."<header>" = "ignore"'
        return (
            f"{self.source}: {self.facts} To read one, give "
            'column."<header>" = "<input>" within beams = { from = … }. '
            f"If the beams have none, give {sets}, or accept = true."
        )


def _steel_of(model: Model) -> list[str]:
    """The kinds that bear on its result, or on its code's limits."""
    read = with_stood_for(model.accepts, model.inputs)
    read |= {"rho_v", "rho_h"} if model.code else set()
    read |= {"v_f"} if not set(FIBRES).isdisjoint(model.inputs) else set()
    return [name for name in _STEEL if name in read]


def unread(
    table: Table, models: Sequence[Model], stated: Collection[str], has_no_uniform_load: bool
) -> Unread | None:
    """What must be warned of, for these models with the `stated` inputs."""
    if table.accepted:
        return None
    stated = {k for model in models for k in with_stood_for(model.accepts, stated)}
    steel = {name for model in models for name in _steel_of(model)}
    if any(table.fixed.get(name) == 0 for name in _STEEL):
        steel = set()
    zeros = [name for name in _STEEL if name in steel - stated]
    zeros += [LOAD] * (has_no_uniform_load and LOAD not in table.fixed)
    unknown = [column for column in table.left_over if column.header not in bundled.RESULTS]
    # A load may well be near 2000, so beside one only its header shows that a column is the year.
    like_years = [x for x in unknown if LOAD in zeros and x.holds_years and not x.guess.is_other]
    columns = [x for x in unknown if (zeros and x.holds_amounts) or x in like_years]
    for name in (name for name in _STEEL if name in steel & table.values.keys()):
        if filling := [x for x in unknown if _fills_the_blanks(x, table.values[name])]:
            zeros = [*zeros, name]
            columns = [*dict.fromkeys(columns + filling)]
    return Unread(table.source, columns, zeros) if columns else None


def _fills_the_blanks(column: Candidate, values: Floats) -> bool:
    """Whether it has amounts only where that steel is blank, as in a table of several authors."""
    is_blank = np.isnan(values)
    if not is_blank.any() or not column.holds_amounts:
        return False
    return bool(are_blank(column.cells[~is_blank]).all())


def _is_named_like_a_load(header: str) -> bool:
    """By its words, or as one entry of a load: C2_x is its place, and C2_DL one of its cases."""
    name, _ = name_and_unit(header)
    load, _, entry = name.rpartition("_")
    is_a_place = bool(load) and entry.lower() == "x"
    return is_a_place or any(map(_LOAD_WORDS.search, (header, name.replace("_", " "), entry)))


def is_like_a_load(column: Candidate) -> bool:
    units = column.stated_units
    has_its_unit = any(factor_between(unit, ours) for unit in units for ours in ("kN", "kN/m"))
    has_numbers = column.holds_amounts or column.holds_years
    return has_numbers and (has_its_unit or _is_named_like_a_load(column.header))


def with_other_loads(table: Table, found: Unread | None) -> list[Unread]:
    """For beams under loads. Even beside a uniform load, a column like a load may be another."""
    doubts = [found] if found else []
    if table.accepted or table.fixed.get(LOAD) == 0 or (found and LOAD in found.zeros):
        return doubts
    columns = list(filter(is_like_a_load, table.left_over))
    return doubts + [Unread(table.source, columns, ())] * bool(columns)
