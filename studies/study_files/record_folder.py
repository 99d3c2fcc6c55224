"""The folder `study` within a run's folder. Only what was written to it is ever replaced."""

import json
import tomllib
from contextlib import suppress
from itertools import chain, count
from pathlib import Path, PurePosixPath
from typing import Any

from kernels.errors import warn
from studies.disk.folder import MANIFEST
from studies.study_files.study_record import (
    STUDY,
    Record,
    Recorded,
    hash_of_study,
    sha256,
    versions,
)
from sweep.inner import Files

NAME = "study"


def _name_in(files: Files) -> str:
    """A numbered one, if the user has a file or a folder called study."""
    taken = files.names()
    names = chain([NAME], (f"{NAME}-{i}" for i in count(2)))
    return next(name for name in names if name not in taken or files.read(f"{name}/{MANIFEST}"))


def _written_before(files: Files, name: str) -> list[str]:
    """A folder that came from someone else must not lead us to remove files outside it."""
    with suppress(ValueError, TypeError):
        listed = [PurePosixPath(x) for x in json.loads(files.read(f"{name}/{MANIFEST}") or b"[]")]
        return [str(x) for x in listed if x.parts and not x.is_absolute() and ".." not in str(x)]
    return []


def _study_in(files: Files, name: str) -> tuple[dict[str, Any], Recorded | None]:
    with suppress(ValueError, KeyError):
        written = tomllib.loads((files.read(f"{name}/{STUDY}") or b"").decode())
        return written, Recorded.of(written["record"])
    return {}, None


def write_record(record: Record, files: Files, finished_by: str | None) -> str:
    """Gives the folder's name. Results that a release has finished keep their own versions."""
    name = _name_in(files)
    made_with = versions()
    if finished_by:
        _, before = _study_in(files, name)
        made_with = (before.versions if before else {}) | {"strutsweep": finished_by}
    contents = record.contents(made_with)
    old = _written_before(files, name)

    def list_as_ours(places: list[str]) -> None:
        files.write(f"{name}/{MANIFEST}", json.dumps(list(dict.fromkeys(places))).encode())

    if old != list(contents):  # first, so that an interrupted run still knows its own files
        list_as_ours([*old, *contents])
    for place, data in contents.items():
        if files.read(f"{name}/{place}") != data:
            files.write(f"{name}/{place}", data)
    for place in (place for place in old if place not in contents):
        if Path(files.url, name, place).resolve() not in record.places:  # or the study reads it
            files.remove(f"{name}/{place}")
    if old != list(contents):
        list_as_ours(list(contents))
    for place in (record.places[path] for path in record.left_out()):
        folder, _, file = f"{name}/{place}".rpartition("/")
        if file in files.names(folder):
            warn(
                f"{name}/{place} was not copied, but is in {files}. Remove it before you send that."
            )
    return name


def changed_files(files: Files) -> list[str]:
    """Those of a run's record that are lost, or differ from their hashes."""
    name = _name_in(files)
    written, recorded = _study_in(files, name)
    found = []
    for place in _written_before(files, name):
        if place == STUDY:
            is_as_it_was = recorded and recorded.study == hash_of_study(written)
        else:
            data = files.read(f"{name}/{place}")
            is_as_it_was = (
                recorded and data is not None and sha256(data) == recorded.sha256.get(place)
            )
        found += [] if is_as_it_was else [f"{name}/{place}"]
    return found
