"""A study with the files that it needs, gathered so that it runs on another machine."""

import hashlib
import json
import os
import platform
import re
import tomllib
from collections.abc import Callable, Collection, Mapping, MutableMapping
from dataclasses import dataclass
from functools import cached_property
from importlib import metadata
from pathlib import Path, PurePosixPath
from typing import Any

from kernels import InputError
from studies.disk.text import Noted
from studies.options import Options
from sweep import __version__

STUDY = "study.toml"
MAX_COPIED = 5 * 10**6  # bytes of one file
LIBRARIES = ("numpy", "scipy", "numba", "pandas", "xarray", "zarr")
BUNDLED = Path(__file__).parent.parent.resolve() / "data"
_NAMING_FILES = ("include", "attach", "private", "beams", "from", "table")
_HEADING = "What the results beside this folder came from. A run checks its files against this."


class Recorded(Options):
    """The table [record] of a study file."""

    versions: dict[str, str]
    study: str = ""  # the hash of the rest of the file
    sha256: dict[str, str] = {}  # noqa: RUF012
    left_out: list[str] = []  # noqa: RUF012


def versions() -> dict[str, str]:
    ours = {"strutsweep": __version__, "python": platform.python_version()}
    return ours | {name: metadata.version(name) for name in LIBRARIES}


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def hash_of_study(written: Mapping[str, Any]) -> str:
    """That of what a study file states, whatever its comments and its record."""
    stated = {key: x for key, x in written.items() if key != "record"}
    return sha256(json.dumps(stated, default=str).encode())


def _places(files: Collection[Path], folder: Path) -> dict[Path, str]:
    """Where each file goes. Those in one folder stay together, since a script may count on it."""
    homes = {folder: PurePosixPath()}
    places = {}
    for file in sorted(files, key=lambda file: (len(file.parts), file)):
        if not any(map(file.is_relative_to, homes)):
            homes[file.parent] = PurePosixPath(f"outside_{len(homes)}")
        home = next(filter(file.is_relative_to, homes))
        places[file] = str(homes[home].joinpath(*file.relative_to(home).parts))
    return dict(sorted(places.items(), key=lambda pair: pair[1]))


def _rename_files(table: MutableMapping[str, Any], renamed: Callable[[str], str]) -> None:
    """Change each name of a file in a study's tables, at any depth."""
    for key, value in list(table.items()):
        word = key.strip().lower()
        if isinstance(value, MutableMapping):
            if word not in ("column", "tied", "derived"):  # whose keys are the user's own
                _rename_files(value, renamed)
        elif word in _NAMING_FILES and isinstance(value, str | list):
            old = [value] if isinstance(value, str) else value
            new = [renamed(x) if isinstance(x, str) else x for x in old]
            if new != old:
                table[key] = new[0] if isinstance(value, str) else new


@dataclass(frozen=True)
class Record:
    """A study file, and the content of each file that it read."""

    path: Path
    text: str
    noted: Noted
    private: Collection[str]
    beams: str | None  # the name of its table of named beams
    units: str | None  # if they were chosen outside the file

    @property
    def read(self) -> dict[Path, bytes]:
        return self.noted.contents

    @cached_property
    def _files(self) -> dict[Path, bytes]:
        found = {path.resolve(): data for path, data in self.read.items()}
        return {path: data for path, data in found.items() if path.parent != BUNDLED}

    @cached_property
    def places(self) -> dict[Path, str]:
        """Each file's path from the copy of the study."""
        return _places(self._files, self.path.parent.resolve())

    def _file_named(self, name: str) -> Path | None:
        """A table that is not beside the study is looked for in the working folder."""
        paths = ((self.path.parent / name).resolve(), Path(name).resolve())
        return next((path for path in paths if path in self._files), None)

    def left_out(self) -> dict[Path, str]:
        """The files that are not copied, and why."""
        found = {
            path: f"is over {MAX_COPIED / 1e6:g} MB"
            for path, data in self._files.items()
            if len(data) > MAX_COPIED
        }
        for name in self.private:
            if (path := self._file_named(name)) is None:
                raise InputError(
                    f"private names {name}, which the study does not read. It reads "
                    f"{', '.join(self.places.values()) or 'no file'}. The tests behind a saved fit "
                    "are held in that fit, so name it in their place."
                )
            found[path] = "is private"
        return found

    def without_paths(self, text: str) -> str:
        """The text, with each file called by its name alone."""
        paths = sorted({*map(str, self.read), *map(str, self._files)}, key=len, reverse=True)
        pattern = "|".join(map(re.escape, paths))
        return re.sub(pattern, lambda found: Path(found[0]).name, text) if paths else text

    def _hashes(self, files: Mapping[Path, bytes]) -> dict[str, str]:
        bundled = {
            f"bundled {path.stem}": sha256(data)
            for path, data in self.read.items()
            if path.resolve().parent == BUNDLED
        }
        return {place: sha256(files[path]) for path, place in self.places.items()} | bundled

    def changes_since(self, recorded: Recorded) -> list[str]:
        """Warnings of the files that are not as they were."""
        now = self._hashes(self._files)
        found = []
        # A script may have found a file of the same name in another folder.
        elsewhere = {
            Path(place).name: x for place, x in now.items() if place not in recorded.sha256
        }
        for place, before in recorded.sha256.items():
            if (its := now.get(place) or elsewhere.get(Path(place).name, before)) != before:
                found.append(
                    f"{place} has changed since this study was recorded, so the results may "
                    f"differ. Its SHA-256 began {before[:12]}, and now begins {its[:12]}."
                )
        return found

    def saved_fits(self) -> dict[Path, dict[str, Any]]:
        found = {}
        for path, data in self._files.items():
            if path.suffix.lower() == ".json" and b'"strutsweep_fit"' in data[:1000]:
                found[path] = json.loads(data)
        return found

    def _with_fits_repointed(self) -> dict[Path, bytes]:
        """The files, in which each saved fit names the copy of its formula."""
        files = dict(self._files)
        places = self.places
        for path, fit in self.saved_fits().items():
            if not (named := (fit.get("formula") or {}).get("file")):
                continue
            file = Path(named).name
            if formula := places.get((path.parent / named).resolve()):
                file = Path(os.path.relpath(formula, Path(places[path]).parent)).as_posix()
            if file != named:
                fit["formula"]["file"] = file
                files[path] = f"{json.dumps(fit, indent=2, ensure_ascii=False)}\n".encode()
        return files

    def _study(self, recorded: Recorded) -> str:
        """The study as it was written, with its comments, but naming the copies of its files."""
        import tomlkit

        def renamed(name: str) -> str:
            return self.places[path] if (path := self._file_named(name)) else name

        study = tomlkit.parse(self.text)
        study.pop("record", None)
        _rename_files(study, renamed)
        if self.units:
            keys: Any = next(x for name, x in study.items() if name.strip().lower() == "study")
            keys[next((k for k in keys if k.strip().lower() == "units"), "units")] = self.units
        record = tomlkit.table().add(tomlkit.comment(_HEADING))
        record.update(recorded.model_dump())
        record["study"] = hash_of_study(tomllib.loads(study.as_string()))
        return f"{study.as_string().rstrip()}\n\n{tomlkit.dumps({'record': record})}"

    def contents(self, made_with: Mapping[str, str]) -> dict[str, bytes]:
        """The files of the record by their paths, with the study last."""
        files = self._with_fits_repointed()
        places = self.places
        left_out = self.left_out()
        files |= {path: self._files[path] for path in left_out}  # as their owner has them
        recorded = Recorded(
            versions=dict(made_with),
            sha256=self._hashes(files),
            left_out=[places[path] for path in left_out],
        )
        copies = {place: files[path] for path, place in places.items() if path not in left_out}
        return copies | {STUDY: self._study(recorded).encode()}

    def notes(self) -> list[str]:
        """What its author must know of the files that are left out."""
        left_out = self.left_out()
        places = self.places
        found = [
            f"{places[path]} {why}, so is not copied to the folder study."
            for path, why in left_out.items()
        ]
        for path, fit in self.saved_fits().items() if self.private else ():
            if fit.get("tests") and path not in left_out:
                found.append(
                    f"{places[path]} is copied to the folder study, and holds the tests that it "
                    "was fitted to. If those are private, list it under private too."
                )
        if self.beams in self.private:
            found.append("The results and the report still hold the names and inputs of its beams.")
        return found

    def doubts(self) -> list[str]:
        """Warnings of the scripts whose copies are not fit for another machine."""
        places = self.places
        found = []
        scripts = {path: data for path, data in self._files.items() if path.suffix == ".py"}
        homes = {
            f"{home}{os.sep}" for home in (self.path.parent.resolve(), Path.home()) if home.name
        }
        for path, data in scripts.items():
            if any(home.encode() in data for home in homes):
                found.append(f"{path.name} names a folder of this machine, and so does its copy.")
        knows_its_place = any(b"__file__" in data for data in scripts.values())
        for given, script in self.noted.by_scripts.items():
            if (path := given.resolve()) in places and path not in scripts:
                before = os.path.relpath(path, script.parent)
                after = os.path.relpath(places[path], Path(places[script]).parent)
                if before != after or not given.is_absolute() or not knows_its_place:
                    found.append(
                        f"The copy of {script.name} in the folder study may not find {given.name} "
                        "on another machine. Keep that file beside or below the study file, and "
                        "read it by a path that starts from Path(__file__).parent."
                    )
        return found
