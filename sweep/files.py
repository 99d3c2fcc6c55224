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

    def _open(self) -> tuple[Any, str]:
        if self.is_local:
            return fsspec.filesystem("file"), Path(self.url).as_posix()
        try:
            # Cached listings would hide what other processes write.
            return fsspec.core.url_to_fs(self.url, use_listings_cache=False, **self.options)
        except (ImportError, ValueError) as error:
            raise StoreError(
                f'Cannot open {self.url}: {error}. For S3, run pip install ".[s3]" in the checkout.'
            ) from None

    def read(self, key: str) -> bytes | None:
        """The file's content, or None if there is none."""
        fs, root = self._open()
        try:
            return fs.cat_file(f"{root}/{key}")
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, data: bytes) -> None:
        """Replace a file, so that a reader sees all of the old one or all of the new."""
        if not self.is_local:
            fs, root = self._open()
            fs.pipe_file(f"{root}/{key}", data)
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
        if self.is_local:
            path = Path(self.url, folder)
            return {entry.name for entry in path.iterdir()} if path.is_dir() else set()
        fs, root = self._open()
        with suppress(FileNotFoundError):
            return {name.rpartition("/")[2] for name in fs.ls(f"{root}/{folder}", detail=False)}
        return set()

    def remove(self, key: str) -> None:
        """Remove a file or a folder, if it is there."""
        if self.is_local:
            path = Path(self.url, key)
            shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
            return
        fs, root = self._open()
        with suppress(FileNotFoundError):
            fs.rm(f"{root}/{key}", recursive=True)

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
