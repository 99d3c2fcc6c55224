"""An output folder that remembers what was written to it, and never touches anything else."""

import json
from itertools import count
from pathlib import Path
from typing import Any

from kernels import InputError
from sweep.storage.files import PARTIAL, files_at
from sweep.storage.locations import Location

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
        is_whole = isinstance(listed, dict) and listed.keys() <= names
        #: What the files show, as `vouch` was told. It is empty if any of them is missing.
        self.shows: dict[str, Any] = listed.get(MANIFEST, {}) if is_whole else {}

    def clear(self) -> None:
        """Remove the figures and the report of an earlier run."""
        for name in self.ours:
            self.files.remove(name)
        self.ours = []
        self.shows = {}
        self.files.remove(MANIFEST)

    def replace(self, files: dict[str, bytes]) -> list[str]:
        """Write these in place of an earlier run's files. Gives the names that they got."""
        self.clear()
        return [self.write(name, data) for name, data in files.items()]

    def write(self, name: str, data: bytes) -> str:
        """Write a file, under a numbered name if one of the user's has this one."""
        taken, path = self.files.names() - set(self.ours), Path(name)
        numbered = (f"{path.stem}-{i}{path.suffix}" for i in count(2))
        name = next(free for free in numbered if free not in taken) if name in taken else name
        self.ours.append(name)
        self.files.write(MANIFEST, json.dumps(self.ours).encode())
        self.files.write(name, data)
        return name

    def vouch(self, shows: dict[str, Any]) -> None:
        """Record what the files show, once they are all written."""
        listed = dict.fromkeys(self.ours) | {MANIFEST: shows}
        self.files.write(MANIFEST, json.dumps(listed).encode())
        self.shows = shows


def check_free(path: Path, overwrite: bool) -> None:
    """Refuse to replace a single file unasked."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or give --overwrite.")
    path.parent.mkdir(parents=True, exist_ok=True)
