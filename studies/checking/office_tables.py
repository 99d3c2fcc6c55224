"""An office's schedule as a table: its forces are loads, and some of its rows are no beams."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from kernels import INPUTS, InputError
from kernels.inner.beams import GEOMETRY, LoadTable, cases_in, load_table, place_of
from kernels.inner.values import factor_between
from studies.tables.formats.cells import Cells
from studies.tables.formats.headings import without_headings
from studies.tables.headers.columns import IGNORE, supplies
from studies.tables.headers.vocabulary import (
    Meaning,
    Vocabulary,
    is_named,
    plain_text,
    simplify,
    splits,
)
from studies.tables.load_columns import load_columns, word_and_unit
from studies.tables.reading import Reading, TableSource, cells_of, refuse_blank_answers, table_of
from studies.tables.table import Table

#: The symbols and words for a load that is factored already, and for what else only a check reads.
SPELLINGS = {
    "V_u": ("V_u", "V_Ed", "V_Sd", "V_d", "V*", "V_f", "factored shear", "design shear"),
    "P_u": ("P_u", "F_Ed", "P_Ed", "N_Ed", "F_Sd", "F_d", "P_d", "P*", "P_f", "factored point load",
            "design point load"),
    "w_u": ("w_u", "w_Ed", "q_Ed", "p_Ed", "q_u", "w_d", "q_d", "w*", "w_f", "factored UDL",
            "design UDL", "factored uniform load"),
    "unit_weight": ("unit_weight",),
    "phi": ("phi",),
    "gamma_c": ("gamma_c",),
    "gamma_s": ("gamma_s",),
    "specimen": ("mark", "beam mark", "member", "member mark", "girder", "element", "beam ref"),
}  # fmt: skip
#: Without the unit of a load, these are the fibres' volume and mass, and a ratio of steel.
_ONLY_WITH_A_UNIT = ("vf", "wf", "pf")


def _key(text: str) -> str:
    return simplify(text.replace("*", "star"))


_KEYS = {name: {*map(_key, spellings)} for name, spellings in SPELLINGS.items()}


class ScheduleWords(Vocabulary):
    """Reads loads where a table of tests would have its results."""

    def __init__(self, overrides: Mapping[str, str] | None, cases: Collection[str]) -> None:
        self.cases = cases
        super().__init__(overrides)
        self.names.pop("sw", None)  # in a schedule it is as often the self-weight as a spacing

    def is_of_a_load(self, name: str) -> bool:
        return name not in INPUTS and place_of(name, self.cases) is not None

    def may_read(self, name: str) -> bool:
        return not supplies(name).endswith("_test")

    def meaning(self, header: str) -> Meaning | None:
        for text, unit in splits(plain_text(header)):
            key = _key(text)
            names = [name for name, keys in _KEYS.items() if key in keys]
            if names[:1] == ["specimen"]:
                return Meaning("specimen")
            suit = [name for name in names if unit and factor_between(unit, INPUTS[name].unit)]
            if suit or (names and key not in _ONLY_WITH_A_UNIT):
                return Meaning((suit or names)[0], unit)
        return super().meaning(header)


def _named_loads(cells: Cells, words: ScheduleWords, fixed: Collection[str]) -> dict[str, str]:
    """Each load that has a size, such as C1 from C1_dead, by its name in lower case."""
    headers = [str(name) for name in cells.frame.columns]
    free = [x for x in headers if not any(is_named(x, theirs) for theirs in words.overrides)]
    chosen = [meaning.name for meaning in words.overrides.values()]
    found: dict[str, str] = {}
    for word in (*fixed, *chosen, *(word_and_unit(header)[0] for header in free)):
        place = None if word in INPUTS else place_of(word.lower(), words.cases)
        if place and place[1] not in GEOMETRY:
            found.setdefault(place[0], word[: len(place[0])])
    return found


def _with_load_columns(
    cells: Cells, words: ScheduleWords, fixed: Mapping[str, Any], combinations: Any
) -> LoadTable:
    """The table of loads that such columns as C1_x and C1_dead make. `words` now reads them."""
    loads = _named_loads(cells, words, fixed)
    headers = [str(name) for name in cells.frame.columns]
    for source in load_columns(cells.source, headers, loads, words.overrides):
        words.overrides[f"#{source.position + 1}"] = Meaning(source.name, source.unit)
    units = {name: f"1 {unit}" for name, unit in words.overrides.values() if name != IGNORE}
    stated = {k: x for k, x in (units | dict(fixed)).items() if k not in words.entries and loads}
    table, varied = load_table({}, combinations, stated, INPUTS)
    for load, names in table.by_load.items():
        if "x" in names and names["x"] not in stated:
            raise InputError(
                f"{cells.source}: {load} is in units of force, so is a point load, and needs a "
                f"column {names['x']}. If it is uniform, give it in kN/m."
            )
    if varied:
        raise InputError("A check takes one value for each factor of a combination, and no list.")
    words.entries |= table.entries
    return table


def read_schedule(
    source: TableSource, combinations: Any, reading: Reading
) -> tuple[Table, LoadTable]:
    """The beams, and the table of loads if they are given by name or by case."""
    if isinstance(source, Table):
        raise InputError("check reads its table in a way of its own. Give the file or DataFrame.")
    refuse_blank_answers(reading)
    words = ScheduleWords(reading.get("column"), cases_in(combinations))
    cells = without_headings(cells_of(source, words, reading), words)
    if cells.has_a_twin:
        raise InputError(
            f"{cells.source} has a second table of beams beside the first, which would not be "
            "checked. Put its rows under those of the first, or on a sheet of their own."
        )
    loads = _with_load_columns(cells, words, reading.get("fixed") or {}, combinations)
    return table_of(cells, words, reading), loads


def marks_of(table: Table) -> list[str]:
    """What each beam is called. With no such column, any other of distinct names will do."""
    columns: Sequence[Any] = [table.labels("specimen")]
    if columns[0] is None:
        others = [x.position for x in table.left_over] + table.label_columns
        texts = (table.frame.iloc[:, i].fillna("").astype(str).str.strip() for i in sorted(others))
        columns = [x for x in texts if x.is_unique and x.str.contains(r"[^\W\d]").all()]
    names = list(columns[0]) if columns else [""] * len(table)
    return [name or f"row {row}" for name, row in zip(names, table.frame.index, strict=True)]
