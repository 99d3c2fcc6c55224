"""An output folder that remembers what was written to it, and never touches anything else."""

import json
from collections.abc import Iterable
from itertools import chain, count
from pathlib import Path
from typing import Any

from kernels import InputError
from sweep.inner import PARTIAL, Location, files_at

STORE = "results.zarr"
MANIFEST = ".strutsweep.json"


class Folder:
    def __init__(
        self,
        location: Location,
        overwrite: bool,
        resumable: bool = False,
        storage_options: dict[str, Any] | None = None,
    ) -> None:
        self.files = files_at(location, storage_options)
        self.store = f"{self.files.url}/{STORE}"
        if self.files.is_local and Path(self.files.url).is_file():
            raise InputError(f"{self.files} is a file, but results go to a folder. Choose another.")
        names = {name for name in self.files.names() if not name.endswith((".lock", PARTIAL))}
        resuming = resumable and bool(names & {STORE, f"{STORE}.parts"})
        if names and not overwrite and not resuming:
            raise InputError(
                f"{self.files} is not empty. Choose another folder, or give --overwrite, which "
                "replaces only what strutsweep wrote there."
            )
        manifest = self.files.read(MANIFEST) or b"[]"
        try:
            listed = json.loads(manifest)
        except ValueError:
            listed = []
        self.ours: list[str] = [
            name for name in sorted(names - {STORE, MANIFEST}) if name in listed
        ]
        #: What the files show, as `replace` was told.
        self.shows: dict[str, Any] = listed.get(MANIFEST, {}) if isinstance(listed, dict) else {}
        self._listed = set(listed) - {MANIFEST}

    def is_whole(self) -> bool:
        """Whether every file that was last written is still there, and not empty."""
        return all(self.files.read(name) for name in self._listed)

    def clear(self) -> None:
        """Remove the figures and the report of an earlier run."""
        for name in self.ours:
            self.files.remove(name)
        self.ours = []
        self.shows = {}
        self.files.remove(MANIFEST)

    def name_for(self, name: str) -> str:
        """The name itself, or a numbered one if a file of the user's has it."""
        taken = self.files.names() - set(self.ours)
        numbered = (f"{Path(name).stem}-{i}{Path(name).suffix}" for i in count(2))
        return next(free for free in chain([name], numbered) if free not in taken)

    def replace(self, files: dict[str, bytes], shows: dict[str, Any] | None = None) -> list[str]:
        """Write these in place of an earlier run's files. Gives the names that they got.

        The old files stay until all the new ones are written.
        """
        files = {self.name_for(name): data for name, data in files.items()}
        # An interrupted run must still know its own files, and of which results they are.
        self._list([*self.ours, *files], {"results": self.shows.get("results")})
        self.files.write_all(files)
        for name in set(self.ours) - files.keys():
            self.files.remove(name)
        self._list(files, shows or {})
        return self.ours

    def _list(self, names: Iterable[str], shows: dict[str, Any]) -> None:
        listed = dict.fromkeys(names)
        self.files.write_all({MANIFEST: json.dumps(listed | {MANIFEST: shows}).encode()})
        self.ours = list(listed)
        self._listed = set(listed)
        self.shows = shows


def check_free(path: Path, overwrite: bool) -> None:
    """Refuse to replace a single file unasked."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or give --overwrite.")
    path.parent.mkdir(parents=True, exist_ok=True)
