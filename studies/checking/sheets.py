"""A calculation sheet for each beam of a schedule, and a page that lists them."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd

from kernels import InputError
from kernels.errors import unknown
from kernels.inner.beams import SPACINGS
from kernels.inner.graphs import value_of
from kernels.inner.inputs import PLATES, STAND_INS
from kernels.inner.values import SPACING_OF, is_a_name
from studies.checking.loaded_rows import Schedule
from studies.checking.office_tables import marks_of
from studies.disk.folder import Folder
from studies.explanation.explanation import explained
from studies.explanation.sheet import TITLE_BLOCK
from studies.explanation.verdict import FAILS, NO_VERDICT, NOT_VERIFIED, PASSES, rounded_up
from studies.pages import template
from studies.results.sentences import Sentences
from sweep import __version__

MAX_SHEETS = 2000
INDEX = "index.html"
_NOT_FOR_A_FILE = re.compile(r'[<>:"/\\|?*\x00-\x1f]|^[. ]|[. ]$')
_TAKEN = re.compile(r"(?i)index|con|prn|aux|nul|(com|lpt)\d")  # all but the first by Windows
#: The sizes and bars that a sheet shows as the schedule has them, in place of what they give.
_AS_DRAWN = [x for x in STAND_INS if x.names[0] in ("a", "As", "Av", "Ah", "fcu")]


def _file_names(marks: list[str], rows: Any) -> list[str]:
    """Each begins with its mark. One that is repeated, in any letter case, gains its row."""
    stems = pd.Series([_NOT_FOR_A_FILE.sub("_", mark[:80]) for mark in marks])
    is_shared = stems.str.casefold().duplicated(keep=False) | stems.str.fullmatch(_TAKEN)
    numbers = rows if rows.is_unique else range(1, len(marks) + 1)
    each = zip(stems, is_shared, numbers, strict=True)
    return [
        f"{stem} (row {_NOT_FOR_A_FILE.sub('_', str(n))}).html" if shared else f"{stem}.html"
        for stem, shared, n in each
    ]


def _as_drawn(beam: dict[str, float], stated: Mapping[str, float]) -> dict[str, float]:
    """The beam, with the lengths and the bars that are `stated` in place of their ratios."""
    for stand_in in (x for x in _AS_DRAWN if x.gives in beam and stated.keys() >= {*x.names}):
        names = (*stand_in.names, *stand_in.needs)
        given = {name: stated[name] for name in names if name in stated}
        values = [value_of(name, beam | given) for name in names]
        if all(values) and np.isclose(np.asarray(stand_in.formula(*values)), beam[stand_in.gives]):
            beam = {name: x for name, x in beam.items() if name != stand_in.gives} | given
    return beam


def _beam(schedule: Schedule, row: int) -> dict[str, float]:
    """What the row states, as `explain` would be given it."""
    part = next(part for part in schedule.parts if part.rows[row])
    stated = {k: float(x[row]) for k, x in part.table.values.items() if not np.isnan(x[row])}
    read = {name: float(x[row]) for name, x in part.inputs.items()}
    is_none = {name for name in ("w_u", "fyv", "fyh", *SPACINGS) if not stated.get(name)}
    beam = {k: x for k, x in read.items() if k in (*stated, *PLATES) and k not in is_none}
    for area, spacing in SPACING_OF.items():  # a spacing beside a ratio is still judged
        if spacing in beam:
            stated.setdefault(area, beam.get(SPACINGS[spacing], 0) * beam["b"] * beam[spacing])
    return _as_drawn(beam, stated)


def _sheet(schedule: Schedule, row: int, block: Mapping[str, str]) -> str:
    table = schedule.table
    beam = _beam(schedule, row)
    cells = {source.name: table.frame.iat[row, source.position] for source in table.sources}
    as_drawn = {name: str(x).strip() for name, x in cells.items() if name in beam and is_a_name(x)}
    done = explained(
        schedule.model,
        beam,
        table.unit_system,
        [schedule.doubts[row]] if schedule.doubts[row] else [],
    )
    return replace(done, bars=as_drawn).sheet(**block)


def write_sheets(
    schedule: Schedule,
    rows: pd.DataFrame,
    folder: str | os.PathLike[str],
    overwrite: bool,
    block: Mapping[str, str],
) -> None:
    """`rows` are the schedule's, with their verdicts."""
    for key in block.keys() - (set(TITLE_BLOCK) - {"member"}):
        raise unknown("entry of the title block", key, set(TITLE_BLOCK) - {"member"})
    if len(rows) > MAX_SHEETS:
        raise InputError(
            f"That is {len(rows):,} sheets; the limit is {MAX_SHEETS:,}. Check the schedule "
            "without them, or split it."
        )
    place = Folder(folder, overwrite)
    marks = marks_of(schedule.table)
    names = [place.name_for(name) for name in _file_names(marks, rows.index)]
    added = rows[rows.attrs["added"]].to_dict("records")
    beams = [
        its | {"mark": mark, "link": quote(name), "used": rounded_up(its["utilisation"])}
        for its, mark, name in zip(added, marks, names, strict=True)
    ]
    page = template("checking/index.html")
    about = {
        "words": Sentences().html,
        "model": schedule.model,
        "source": os.path.basename(schedule.table.source),  # noqa: PTH119
        "forces": [name for name in rows.attrs["added"] if name.endswith(")")],
        "block": block,
        "version": __version__,
        "passes": PASSES,
    }
    files = {}
    for row, (name, beam) in enumerate(zip(names, beams, strict=True)):
        if beam["verdict"] == NO_VERDICT:
            files[name] = page.render(about, beams=[beam], title=beam["mark"])
        else:
            files[name] = _sheet(schedule, row, {**block, "member": beam["mark"]})
    counts = rows["verdict"].value_counts()
    files[INDEX] = page.render(
        about,
        beams=beams,
        title="Schedule of beams",
        counts={
            word: counts[word]
            for word in (PASSES, FAILS, NOT_VERIFIED, NO_VERDICT)
            if word in counts
        },
        warnings=[
            x.replace(schedule.table.source, about["source"]) for x in rows.attrs["warnings"]
        ],
        account=[x.replace(schedule.table.source, about["source"]) for x in rows.attrs["account"]],
    )
    place.replace({name: text.encode() for name, text in files.items()})
