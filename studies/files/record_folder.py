"""The folder `study` within a run's folder. Only what was written to it is ever replaced."""

import json
import tomllib
from contextlib import suppress
from itertools import chain, count
from pathlib import Path, PurePosixPath

from studies.files.folder import MANIFEST
from studies.files.record import STUDY, Record, Recorded, sha256, versions
from sweep.storage.files import Files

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


def _recorded(files: Files, name: str) -> Recorded | None:
    with suppress(ValueError, KeyError):
        text = (files.read(f"{name}/{STUDY}") or b"").decode()
        return Recorded.of(tomllib.loads(text[text.rindex("\n[record]") :])["record"])
    return None


def write_record(record: Record, files: Files, finished_by: str | None) -> str:
    """Gives the folder's name. Results that a release has finished keep their own versions."""
    name = _name_in(files)
    made_with = versions()
    if finished_by:
        before = _recorded(files, name)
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
    return name


def changed_files(files: Files) -> list[str]:
    """Those of a run's record that are lost, or differ from their hashes."""
    name = _name_in(files)
    if (recorded := _recorded(files, name)) is None:
        return []
    found = []
    for place, expected in recorded.sha256.items():
        if place in _written_before(files, name):
            data = files.read(f"{name}/{place}")
            found += [f"{name}/{place}"] if data is None or sha256(data) != expected else []
    return found
