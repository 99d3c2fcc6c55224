"""The columns of a schedule that give its beams' loads, such as C1_x and C1_dead."""

import re
from collections.abc import Collection, Sequence

from kernels import INPUTS, InputError
from kernels.inner.beams import SHORT_WAY, place_of
from studies.tables.headers.mapping import Source
from studies.tables.headers.vocabulary import is_named, name_and_unit, simplify
from studies.tables.table import Table


def word_and_unit(header: str) -> tuple[str, str]:
    """Whatever stands in brackets is its unit, so that an unknown one is refused."""
    word, unit = name_and_unit(header)
    if not unit and (match := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]\s*", word)):
        word, unit = match.groups()
    return re.sub(r"[\s_]+", "_", word.strip()), unit


def load_names(
    table: Table, supplied: Collection[str], own: Collection[str], cases: Collection[str]
) -> dict[str, str]:
    """Each load of the study or of the table, by its name in lower case.

    There is none where a shear span states the loading. The user's `own` names state none.
    """
    if not set(SHORT_WAY).isdisjoint({*supplied, *table.values}):
        return {}
    words = [*supplied, *(word_and_unit(str(header))[0] for header in table.frame.columns)]
    found: dict[str, str] = {}
    for word in words:
        place = None if word in own or word in INPUTS else place_of(word.lower(), cases)
        if place and place[1] != "plate":
            found.setdefault(place[0], word[: len(place[0])])
    return found


def load_columns(
    source: str, headers: Sequence[str], loads: dict[str, str], ignored: Collection[str]
) -> list[Source]:
    """Every column whose header begins with a load's name, whatever follows that."""
    found: list[Source] = []
    for position, header in enumerate(headers):
        word, unit = word_and_unit(header)
        starts = [load for load in loads if word.lower().startswith(f"{load}_")]
        is_chosen = f"#{position + 1}" in ignored or any(is_named(header, x) for x in ignored)
        if starts and word not in INPUTS and not is_chosen:
            load = max(starts, key=len)
            name = loads[load] + word[len(load) :].lower()
            if first := next((x.header for x in found if x.name == name), None):
                raise InputError(
                    f"{source}: the columns '{first}' and '{header}' both give {name}. Give "
                    "each load a name of its own."
                )
            found.append(Source(position, header, name, unit, True))
    return found


def _unread_numbers(table: Table) -> list[str]:
    """The headers of the columns of numbers that are neither read nor said to be ignored."""
    unread = [x.header for x in table.left_over if x.cells.astype(str).str.match(r"\s*\d").any()]
    # A header such as P or V is taken for a test's result, which a study has no use for.
    tests = [x.header for x in table.sources if x.supplies.endswith("_test") and not x.chosen]
    return unread + tests


def of_loads_not_read(table: Table, names: Collection[str]) -> list[str]:
    """Warnings of each column that is headed by one of these names, and yet plays no part."""
    by_spelling = {simplify(name): name for name in names}
    found = []
    for header in _unread_numbers(table):
        if name := by_spelling.get(simplify(word_and_unit(header)[0])):
            found.append(
                f"{table.source}: the column '{header}' is not read, so the results take no "
                f'account of it. If it is {name}, give beams = {{ from = …, column."{header}" = '
                f'"{name}" }} and state that load or factor nowhere else. If it is not, or if V_u '
                f'includes it already, give column."{header}" = "ignore".'
            )
            table.left_over = [column for column in table.left_over if column.header != header]
    return found


def refuse_unread_numbers(table: Table) -> None:
    """In a schedule of loads, any column of numbers could be one more of them."""
    if unread := _unread_numbers(table):
        header = unread[0]
        raise InputError(
            f"{table.source}: the column '{header}' is not read, and could be a load. If it is, "
            "head it with the load's name and a case that a combination names, as in "
            f'"C1_dead (kN)". If not, give beams = {{ from = …, column."{header}" = "ignore" }}.'
        )
