"""Whole-file reads and writes under one folder or fsspec URL. No name ever acts as a pattern."""

import os
import shutil
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from kernels.engine.late_imports import IMPORTING
from sweep.storage.locations import Location, StoreError, local_path, without_secrets
from sweep.storage.lock import locked
from sweep.storage.whole_file import patiently, replacing, whole_file

#: What file managers leave in a folder that is otherwise empty.
_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}
#: How fsspec says that there is no such file. In its older releases, a zip raises the last.
_ABSENT = (FileNotFoundError, IsADirectoryError, NotADirectoryError, KeyError)
#: Here a folder is only a prefix, and making one would make a bucket.
_OBJECT_STORAGE = {"s3", "gs", "gcs", "abfs", "az", "oss"}


class Files(ABC):
    """The files at a location. `url` leads to them, and `str` of it is safe to print."""

    is_local: bool

    def __init__(self, url: str, options: dict[str, Any] | None = None) -> None:
        self.url = url
        self.options = options or {}

    def __str__(self) -> str:
        return without_secrets(self.url)

    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """The file's content, or None if there is none."""

    @abstractmethod
    def write(self, key: str, data: bytes) -> None:
        """Replace a file."""

    @abstractmethod
    def names(self, folder: str = "") -> set[str]:
        """What a folder holds; nothing if it does not exist."""

    @abstractmethod
    def remove(self, key: str) -> None:
        """Remove a file or a folder, if it is there."""

    @abstractmethod
    def for_zarr(self) -> Any:
        """These files as a read-only zarr store."""

    def write_all(self, files: Mapping[str, bytes]) -> None:
        """Replace several files. On a disk, none is replaced until all are written."""
        for key, data in files.items():
            self.write(key, data)

    def free_bytes(self) -> float:
        return float("inf")

    def locked(self) -> AbstractContextManager[None]:
        """Keep other runs out, where that can be done."""
        return nullcontext()


class LocalFiles(Files):
    """A folder on a disk. A reader sees all of an old file or all of the new one."""

    is_local = True

    def read(self, key: str) -> bytes | None:
        with suppress(FileNotFoundError, NotADirectoryError):
            return patiently(Path(self.url, key).read_bytes)
        return None

    def write(self, key: str, data: bytes) -> None:
        path = Path(self.url, key)
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as partial:
            partial.write_bytes(data)

    def write_all(self, files: Mapping[str, bytes]) -> None:
        Path(self.url).mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            for key, data in files.items():
                stack.enter_context(whole_file(Path(self.url, key))).write_bytes(data)

    def names(self, folder: str = "") -> set[str]:
        path = Path(self.url, folder)
        return {entry.name for entry in path.iterdir()} - _LITTER if path.is_dir() else set()

    def remove(self, key: str) -> None:
        path = Path(self.url, key)
        if path.is_dir() and not path.is_symlink():
            patiently(lambda: shutil.rmtree(path))
        else:
            patiently(lambda: path.unlink(missing_ok=True))

    def for_zarr(self) -> Any:
        from zarr.storage import LocalStore

        return LocalStore(self.url, read_only=True)  # as text, "::" would chain URLs

    def free_bytes(self) -> float:
        path = Path(self.url)
        return shutil.disk_usage(next(p for p in (path, *path.parents) if p.exists())).free

    def locked(self) -> AbstractContextManager[None]:
        return locked(Path(self.url))


class RemoteFiles(Files):
    """Files behind an fsspec URL. Only methods that take a path literally are called."""

    is_local = False

    @contextmanager
    def _open(self, key: str) -> Iterator[tuple[Any, str]]:
        """The file system and the key's path in it. Any fault becomes a `StoreError`."""
        with IMPORTING:
            import fsspec
        try:
            # Cached listings would hide what other processes write.
            fs, root = fsspec.core.url_to_fs(self.url, use_listings_cache=False, **self.options)
            yield fs, f"{root}/{key}".rstrip("/") if root else key  # as at the root of a zip
        except Exception as error:  # each backend has errors of its own
            fix = "Check the URL and your access"
            if isinstance(error, ImportError):
                fix = 'For S3, install the extra: ".[s3]"'
            # A traceback would print the cause, and any password in it.
            cause = error if str(self) == self.url else None
            raise StoreError(f"Cannot use {self}: {without_secrets(error)}. {fix}.") from cause

    def read(self, key: str) -> bytes | None:
        with self._open(key) as (fs, path), suppress(*_ABSENT):
            return fs.cat_file(path)
        return None

    def write(self, key: str, data: bytes) -> None:
        with self._open(key) as (fs, path):
            protocols = {fs.protocol} if isinstance(fs.protocol, str) else set(fs.protocol)
            if protocols.isdisjoint(_OBJECT_STORAGE) and "s3://" not in self.url:
                fs.makedirs(path.rpartition("/")[0], exist_ok=True)
            fs.pipe_file(path, data)

    def names(self, folder: str = "") -> set[str]:
        with self._open(folder) as (fs, path), suppress(FileNotFoundError, NotADirectoryError):
            # A folder made in the S3 console is an empty object that lists under its own name.
            listed = {name.strip("/") for name in fs.ls(path, detail=False)} - {path.strip("/")}
            return {name.rpartition("/")[2] for name in listed} - _LITTER
        return set()

    def remove(self, key: str) -> None:
        # fs.rm would expand [ ] * and ? in the path, and so delete other folders.
        with self._open(key) as (fs, path), suppress(FileNotFoundError):
            with ThreadPoolExecutor(16 if fs.async_impl else 1) as pool:
                list(pool.map(fs.rm_file, fs.find(path)))
            for folder in sorted({path, *fs.find(path, withdirs=True)}, reverse=True):
                if fs.isdir(folder):
                    fs.rmdir(folder)

    def for_zarr(self) -> Any:
        from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper
        from zarr.storage import FsspecStore

        with self._open("") as (fs, path):
            if getattr(fs, "fs", fs).async_impl:
                return FsspecStore.from_url(self.url, self.options, read_only=True)
            wrapped = AsyncFileSystemWrapper(fs, asynchronous=True)
            return FsspecStore(wrapped, read_only=True, path=path, allowed_exceptions=_ABSENT)


def files_at(location: Location, options: dict[str, Any] | None = None) -> Files:
    """The files in a folder, or behind an fsspec URL with its storage `options`."""
    if (path := local_path(location)) is not None:
        return LocalFiles(str(path))
    return RemoteFiles(os.fspath(location).rstrip("/"), options)
