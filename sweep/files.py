"""Whole-file reads and atomic writes under one folder or fsspec URL."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import fsspec
from filelock import FileLock, Timeout

from kernels import InputError

Location = str | os.PathLike[str]
PARTIAL = ".partial"


class StoreError(InputError):
    """A store cannot be used as asked. The message says why, and what to do."""


class Files:
    """A folder on a disk, or a prefix in object storage."""

    def __init__(self, location: Location, options: dict[str, Any] | None = None) -> None:
        text = os.fspath(location).removeprefix("file://")
        self.is_local = "://" not in text
        self.url = str(Path(text).expanduser().absolute()) if self.is_local else text.rstrip("/")
        self.options = options or {}

    def _remote(self, method: str, key: str, *args: Any, **kwargs: Any) -> Any:
        """Call a method of the fsspec file system. A file that is not there gives None."""
        try:
            # Cached listings would hide what other processes write.
            fs, root = fsspec.core.url_to_fs(self.url, use_listings_cache=False, **self.options)
            return getattr(fs, method)(f"{root}/{key}", *args, **kwargs)
        except Exception as error:  # each backend has errors of its own
            if isinstance(error, FileNotFoundError) and method != "pipe_file":
                return None
            missing = isinstance(error, ImportError)
            fix = (
                'For S3, install the extra: ".[s3]"' if missing else "Check the URL and your access"
            )
            raise StoreError(f"Cannot use {self.url}: {error}. {fix}.") from error

    def read(self, key: str) -> bytes | None:
        """The file's content, or None if there is none."""
        if not self.is_local:
            return self._remote("cat_file", key)
        with suppress(FileNotFoundError, NotADirectoryError):
            return Path(self.url, key).read_bytes()
        return None

    def write(self, key: str, data: bytes) -> None:
        """Replace a file, so that a reader sees all of the old one or all of the new."""
        if not self.is_local:
            self._remote("pipe_file", key, data)
            return
        path = Path(self.url, key)
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f"{path.name}.{uuid.uuid4().hex}{PARTIAL}")
        try:
            partial.write_bytes(data)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def names(self, folder: str = "") -> set[str]:
        """What a folder holds; nothing if it does not exist."""
        if not self.is_local:
            return {
                name.rpartition("/")[2] for name in self._remote("ls", folder, detail=False) or ()
            }
        path = Path(self.url, folder)
        return {entry.name for entry in path.iterdir()} if path.is_dir() else set()

    def remove(self, key: str) -> None:
        """Remove a file or a folder, if it is there."""
        if not self.is_local:
            self._remote("rm", key, recursive=True)
        elif (path := Path(self.url, key)).is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)

    def free_bytes(self) -> float:
        if not self.is_local:
            return float("inf")
        path = Path(self.url)
        return shutil.disk_usage(next(p for p in (path, *path.parents) if p.exists())).free

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out of a local store. The system frees the lock of a killed run."""
        if not self.is_local:
            yield
            return
        path = Path(self.url).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(path.with_name(f".{path.name}.lock"))
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise StoreError(
                f"Another run is writing {self.url}. Wait for it, or choose another place."
            ) from None
        try:
            yield
        finally:
            lock.release()
