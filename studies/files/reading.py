"""From a study file to a job, with every mistake named by its key."""

import os
import re
import runpy
import tomllib
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import pydantic

from kernels import INPUTS, MODELS, OUTPUTS, PROCEDURES, InputError
from kernels.checks import find_input
from kernels.errors import unknown
from studies.options import one_of, only_keys
from studies.text import read_bytes, unicode_text
from sweep import Grid
from sweep.job import Job

MAX_BYTES = 10**7
_KEY_PART = r"""(?:[\w-]++|"[^"\n]{0,200}+"|'[^'\n]{0,200}+')"""
# The parser takes minutes over these, or runs out of stack.
_TOO_LONG = (
    (re.compile(rf"(?:\.[ \t]*+{_KEY_PART}[ \t]*+){{20}}"), "a key has over 20 dotted parts"),
    (re.compile(r"(?<!\w)\d[\da-fA-Fxo_]{400}"), "a number has over 400 digits"),
    (re.compile(r"(?:[\[{]\s*+(?:[\w-]++\s*+=\s*+)?){20}"), "a value is nested over 20 deep"),
)

#: For each kind: the keys of [study] and the tables that it takes, besides the common ones.
KINDS = {
    "sweep": ("outputs dtype", "reduce"),
    "sensitivity": ("method output samples seed second_order inputs", "random"),
    "reliability": ("method samples seed target_cov flexure", "random design correlation"),
    "design": ("flexure", "solve random correlation"),
}
_COMMON = ("kind", "models", "title", "include")
_TABLES = ("study", "beam", "grid", "reduce", "random", "design", "correlation", "solve")
_PATHS_AND_PROSE = ("title", "include", "from", "column", "sheet")

Names = Annotated[list[str], pydantic.BeforeValidator(lambda x: [x] if isinstance(x, str) else x)]


class _Study(pydantic.BaseModel, strict=True):
    """The [study] table. Each job checks the values; this checks their types."""

    kind: str
    models: Names
    title: Annotated[str, pydantic.Field(max_length=500)] = ""
    include: Names = []
    outputs: Names | None = None
    output: str | None = None
    inputs: Names | None = None
    dtype: str | None = None
    method: str | None = None
    samples: int | float | None = None
    seed: int | None = None
    target_cov: float | None = None
    second_order: bool | None = None
    flexure: bool | None = None


def include(path: str | os.PathLike[str]) -> None:
    """Make the models in a user's Python file, or a saved fit, available by name."""
    path = Path(path)
    if path.suffix.lower() != ".py":
        from studies.fitting.result import load_fit

        load_fit(path)
        return
    read_bytes(path, MAX_BYTES)
    try:
        # Not left as a module, so that its functions travel to workers by value.
        runpy.run_path(str(path), run_name="strutsweep_user_models")
    except Exception as error:
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)
        ]
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{path}{f', line {lines[-1]}' if lines else ''}: {kind}{error}") from None


def _recased(value: Any, known: Mapping[str, str], is_key: bool = False) -> Any:
    """`value`, with keys and names spelled our way whatever their letter case."""
    if isinstance(value, str):
        if value in known.values():
            return value
        return known.get(value.strip().lower(), value.strip().lower() if is_key else value)
    if isinstance(value, list):
        return [_recased(item, known) for item in value]
    if not isinstance(value, dict):
        return value
    result = {}
    for key, item in value.items():
        if (name := _recased(key, known, is_key=True)) in result:
            raise InputError(f"{name} is given twice, in different letter case. Keep one.")
        result[name] = item if name in _PATHS_AND_PROSE else _recased(item, known)
    return result


def _known_words() -> dict[str, str]:
    words = (
        "all sobol morris local monte_carlo form importance_sampling subset latin_hypercube normal "
        "lognormal gumbel uniform truncated_normal weibull gamma rank float32 float64"
    )
    return {w.lower(): w for w in (*words.split(), *KINDS, *OUTPUTS, *PROCEDURES, *MODELS, *INPUTS)}


def _parse(path: Path) -> dict[str, Any]:
    data = read_bytes(path, MAX_BYTES)
    # Outside Unicode only a title or a comment can differ between code pages.
    text = unicode_text(data) or data.decode("cp1252", "replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ")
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


def _study_table(content: dict[str, Any]) -> _Study:
    if "study" not in content:
        raise InputError("there is no [study] table. `strutsweep new sweep` writes an example.")
    only_keys("[study]", content["study"], _Study.model_fields)
    try:
        return _Study(**content["study"])
    except pydantic.ValidationError as errors:
        error = errors.errors()[0]
        given = "" if error["type"] == "missing" else f" = {error['input']!r:.60}"
        raise InputError(f"[study] {error['loc'][0]}{given}: {error['msg'].lower()}.") from None


def _grid(content: dict[str, Any]) -> Grid:
    beam, axes = content.get("beam", {}), content.get("grid", {})
    for table, entries in (("beam", beam), ("grid", axes)):
        for name, value in entries.items():
            try:
                find_input(name)
                if name in beam and name in axes:
                    raise InputError(
                        f"{name} is both fixed and swept. Keep it in [beam] or [grid]."
                    )
                if table == "beam" and isinstance(value, list | dict):
                    raise InputError(f"{name} has several values. Move it to [grid].")
                Grid(**{name: value})
            except InputError as error:
                raise InputError(f"[{table}] {error}") from None
    return Grid(**{k: x if isinstance(x, list | dict) else [x] for k, x in axes.items()}, **beam)


def _job(study: _Study, content: dict[str, Any], folder: Path) -> Job:
    keys, tables = (text.split() for text in KINDS[one_of("kind", study.kind, KINDS)])
    options = study.model_dump(exclude=set(_COMMON), exclude_none=True)
    options |= {name: content[name] for name in _TABLES[3:] if name in content}
    if stray := [name for name in options if name not in keys + tables]:
        raise InputError(f"{stray[0]} has no effect in a {study.kind} study. Remove it.")
    error = options.get("random", {}).get("model_error")
    if isinstance(error, dict) and "from" in error:
        if not isinstance(error["from"], str):
            raise InputError('model_error: from must be "recorded" or the name of a table.')
        if (beside := folder / error["from"]).is_file():
            error["from"] = beside
    arguments = (study.models, _grid(content))

    # Imported as needed: a sweep should not wait for SciPy.
    if study.kind == "sensitivity":
        from studies.influence.study import sensitivity_job

        return sensitivity_job(*arguments, **options)
    if study.kind == "reliability":
        from studies.safety.job import Reliability

        return Reliability(*arguments, **options)
    if study.kind == "design":
        from studies.sizing import design_job

        return design_job(*arguments, **options)
    from sweep.reduction import Reduction
    from sweep.strength import Sweep

    if "reduce" not in options:
        return Sweep(*arguments, **options)
    only_keys("[reduce]", options["reduce"], ("over", "output", "threshold"))
    if len(options) > 1:
        raise InputError("outputs and dtype have no effect with [reduce]. Name its output there.")
    return Reduction(*arguments, **options["reduce"])


def read_study(path: str | os.PathLike[str]) -> Job:
    """The job that a study file describes. Paths in it are relative to the file."""
    path = Path(path)
    written = _parse(path)
    try:
        content = _recased(written, _known_words())
        for name, table in content.items():
            if name not in _TABLES:
                raise unknown("table", name, _TABLES)
            if not isinstance(table, dict):
                raise InputError(f"{name} must be a table, headed [{name}].")
        for file in _study_table(content).include:
            include(path.parent / file)
        content = _recased(written, _known_words())  # again, now that users' names are known
        study = _study_table(content)
        job = _job(study, content, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    job.title = study.title
    return job
