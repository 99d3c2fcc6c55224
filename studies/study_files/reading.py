"""From a study file to a job, with every mistake named by its key."""

import os
import re
from pathlib import Path
from typing import Annotated, Any

import pydantic

from kernels import INPUTS, MODELS, OUTPUTS, PROCEDURES, InputError, Model
from kernels.errors import unknown, warn
from kernels.inner.beams import place_of
from kernels.inner.models import BUILT_IN, FITS
from studies.disk.python_files import file_of
from studies.disk.text import noting_files, read_bytes
from studies.kinds import KINDS, Kind
from studies.options import Names, Options, one_of
from studies.study_files.grids import grid_of
from studies.study_files.including import include
from studies.study_files.parsing import Spellings, parse, text_of
from studies.study_files.study_record import Record, Recorded, hash_of_study, versions
from sweep.inner import Job

MAX_ATTACHED = 10**9  # bytes
_COMMON_TABLES = ("study", "beam", "grid", "tied", "derived", "loads")
_WORD = r"[^\W\d]\w*"


class Common(Options):
    """The keys of [study] that every kind takes."""

    kind: str
    models: Names
    title: Annotated[str, pydantic.Field(max_length=500)] = ""
    include: Names = []  # noqa: RUF012
    attach: Names = []  # noqa: RUF012
    private: Names = []  # noqa: RUF012
    beams: str | dict[str, Any] | None = None
    units: str | None = None
    combinations: Any = None


def _refuse_stray(what: str, names: Any, valid: Any, kind: Kind) -> None:
    for name in names:
        if name not in valid:
            if any(name in (*other.keys, *other.tables) for other in KINDS.values()):
                raise InputError(f"{name} has no effect in a {kind.name} study. Remove it.")
            raise unknown(what, name, valid)


def _common(content: dict[str, Any]) -> Common:
    for name, table in content.items():
        if not isinstance(table, dict):
            raise InputError(f"{name} must be a table, headed [{name}].")
    if "study" not in content:
        raise InputError("there is no [study] table. `strutsweep new sweep` writes an example.")
    keys = {key: x for key, x in content["study"].items() if key in Common.model_fields}
    return Common.of(keys, "[study]")


def _in_lower_case(table: dict[str, Any]) -> dict[str, Any]:
    return {key.strip().lower(): value for key, value in table.items()}


def _own_names(written: dict[str, Any]) -> set[str]:
    """The words of a file's formulas. The user's own names keep the case that they have there."""
    tables = [x for name, x in written.items() if name.strip().lower() in ("tied", "derived")]
    tables += _in_lower_case(written).get("optimise", {}).values()
    words = set(re.findall(_WORD, str(tables)))
    loads = {name.lower() for name in _in_lower_case(written).get("loads", ())}
    return {word for word in words if word.lower().rpartition("_")[0] not in loads}


def _load_inputs(written: dict[str, Any]) -> list[str]:
    """The names such as C1_x in a file, with each load in the letter case that it first has."""
    tables = _in_lower_case(written)
    study = _in_lower_case(tables["study"])
    loads = {name.lower(): name for name in tables.get("loads", ())}
    words = re.findall(_WORD, str([tables.get("tied"), tables.get("derived"), written]))
    cases = set(re.findall(_WORD, str([tables.get("loads"), study.get("combinations")]).lower()))
    found = []
    for word in dict.fromkeys(words):
        if place := place_of(word.lower(), cases):
            load, key = place
            found.append(f"{loads.setdefault(load, word[: len(load)])}_{key}")
    return found


def _beside(value: Any, folder: Path) -> Any:
    """`value`, in which each table that it names is looked for beside the study file."""
    if not isinstance(value, dict):
        return value
    found = {key: _beside(item, folder) for key, item in value.items()}
    for key in found.keys() & {"from", "table"}:
        if isinstance(found[key], str) and (folder / found[key]).is_file():
            found[key] = folder / found[key]
    return found


def _is_not_built_in(model: Model) -> bool:
    return model is not BUILT_IN.get(model.name)


def _note_models_from_elsewhere(job: Job, earlier: list[Model]) -> None:
    """Of those that were known `earlier`, and that the study's own files have not defined."""
    used = {model.name for model in job.every_model()}
    used |= {name for model in job.models for name in model.terms.others}
    for model in (x for x in earlier if x.name in used and (FITS | MODELS).get(x.name) is x):
        text = f"This study's files do not define {model.name}."
        if file := file_of(model):
            warn(f"{text} It is as an earlier study read it from {file}. Add that to `include`.")
        job.notes.append(f"{text} To run it elsewhere, add the file that does to `include`.")


def _job(written: dict[str, Any], folder: Path, units: str | None) -> Job:
    # Users' files come first, since they may bring models, inputs and kinds of study.
    study = _common(Spellings(()).everywhere(written))
    earlier = [model for model in (*MODELS.values(), *FITS.values()) if _is_not_built_in(model)]
    for file in study.include:
        include(folder / file)
    for file in study.attach:
        read_bytes(folder / file, MAX_ATTACHED)
    kind = KINDS[one_of("kind", Spellings(KINDS).word(study.kind, study.kind), KINDS)]
    of_loads = _load_inputs(written)
    words = ("all", *of_loads, *kind.words, *OUTPUTS, *PROCEDURES, *MODELS, *INPUTS)
    own = _own_names(written) - {"formula", "unit", "label"}
    content = Spellings(words, own).everywhere(written)
    study = _common(content)
    _refuse_stray("table", content, (*_COMMON_TABLES, *kind.tables), kind)
    _refuse_stray("key of [study]:", content["study"], (*Common.model_fields, *kind.keys), kind)

    options = {key: value for key, value in content["study"].items() if key in kind.keys}
    options |= {name: _beside(content[name], folder) for name in kind.tables if name in content}
    grid, named = grid_of(
        content, Spellings([*of_loads, *INPUTS], own), folder, units or study.units
    )
    job = kind.job(study.models, grid, **options)
    _note_models_from_elsewhere(job, earlier)
    job.title = study.title
    job.included = [folder / file for file in study.include]
    if named:
        job.notes.append("; ".join(line.strip() for line in named.account))
        job.warn(*named.warnings, *named.unread_beside(job.every_model(), job.grid))
    return job


def _check_against(recorded: Recorded, record: Record, written: dict[str, Any], job: Job) -> None:
    """Say how this run differs from the one that wrote its study file."""
    job.warn(*record.changes_since(recorded))
    if recorded.study and recorded.study != hash_of_study(written):
        job.notes.append("This study file has been edited since its [record] was written.")
    now = versions()
    other = [f"{k} {x} (now {now[k]})" for k, x in recorded.versions.items() if now.get(k, x) != x]
    if other:
        job.notes.append(f"This study was recorded with {', '.join(other)}.")


def read_with_record(path: str | os.PathLike[str], units: str | None = None) -> tuple[Job, Record]:
    """The job that a study file describes, and all that it was read from."""
    path = Path(path)
    text = text_of(path)
    written = parse(text, path)
    recorded = None
    try:
        if "record" in written:
            recorded = Recorded.of(written.pop("record"), "[record]")
        with noting_files() as files:
            job = _job(written, path.parent, units)
        study = _common(Spellings(()).everywhere(written))
        beams = study.beams.get("from") if isinstance(study.beams, dict) else study.beams
        record = Record(path, text, files, study.private, beams, units)
        record.left_out()  # refuses a slip in a name, by which a private file would be copied
    except InputError as error:
        absent = [
            x for x in (recorded.left_out if recorded else ()) if not (path.parent / x).exists()
        ]
        hints = (f" {x} was left out of this record, so ask its author for it." for x in absent)
        raise InputError(f"{path}: {error}{''.join(hints)}") from None
    job.notes = [record.without_paths(note) for note in job.notes]
    if recorded:
        _check_against(recorded, record, written, job)
    return job, record


def read_study(path: str | os.PathLike[str], units: str | None = None) -> Job:
    """The job that a study file describes. Paths in it are relative to the file."""
    return read_with_record(path, units)[0]
