"""A store of results: what it holds, how far it has got, and whether it is intact."""

import json
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from kernels.variables.outputs import FlagCodes
from sweep.grids.plan import Plan
from sweep.storage.files import files_at
from sweep.storage.locations import Location, StoreError
from sweep.storage.store_format import (
    ATTRIBUTES,
    EMPTY,
    FLAGS,
    PROGRESS,
    ROOT,
    WRITER,
    chunk_name,
    decode_record,
    is_intact,
)
from sweep.storage.whole_file import PARTIAL
from sweep.version import FORMAT_VERSION

if TYPE_CHECKING:
    import xarray as xr


class Store:
    """An existing store. Everything here is read from its files, not from a study.

    Parameters
    ----------
    location : path or URL
        The store.
    storage_options : dict, optional
        For fsspec.

    Examples
    --------
    >>> grid = sweep.Grid(a_d=[1, 2], fc=[30, 50], b=300, d=900, plate=300, rho="2%")
    >>> results = sweep.run("sst", grid, store="a.zarr")
    >>> sweep.Store("a.zarr").missing()
    []
    """

    def __init__(self, location: Location, storage_options: dict[str, Any] | None = None) -> None:
        self.files = files_at(location, storage_options)
        self._writer = self.files.read(WRITER)  # first, since a run changes it before all else
        try:
            self._root = json.loads(self.files.read(ROOT) or b"")
            self.attrs: dict[str, Any] = dict(self._root["attributes"])
            if "study" not in self.attrs:
                self.attrs |= json.loads(self.files.read(ATTRIBUTES) or b"{}")
            version = self.attrs["format_version"]
            self.release = self.attrs["strutsweep_version"]
        except (ValueError, KeyError, TypeError):
            raise self._not_ours() from None
        if version > FORMAT_VERSION:
            raise StoreError(
                f"{self.files} has format {version}, from strutsweep {self.release}. This release "
                f"reads formats up to {FORMAT_VERSION}; upgrade it."
            )
        try:
            self._nodes = self._read_nodes()
            status = self._nodes["status"]
            names = json.loads(self.attrs["study"])["variables"]
        except (ValueError, KeyError, TypeError):
            raise self._not_ours() from None
        dims = {name: self._nodes.get(name, status)["dimension_names"] for name in names}
        self._ranks = {name: len(its) for name, its in dims.items()}
        self._axes = list(dict.fromkeys(dim for its in dims.values() for dim in its))
        ours = {"progress", *dims, *self._axes}
        #: The names of what a user has added. Nothing here checks or changes them.
        self.added = [name for name in self._nodes if "/" not in name and name not in ours]
        chunk = status["chunk_grid"]["configuration"]["chunk_shape"]
        self.plan = Plan(tuple(status["shape"]), tuple(chunk))

    def _not_ours(self) -> StoreError:
        if self.files.read(ROOT) and self.files.read(f"{PROGRESS}/{ROOT}"):
            return StoreError(
                f"{self.files} is no strutsweep store any more: its attributes are lost, as "
                'to_zarr(mode="a") can leave them, or damaged. Try xarray.open_zarr.'
            )
        return StoreError(
            f"There is no strutsweep store at {self.files}: its {ROOT} is missing, "
            "damaged or not ours. Check the path, or choose another place."
        )

    def _read_nodes(self) -> dict[str, Any]:
        """The metadata of each array and group, which a user's writing may have left ungathered."""
        if gathered := self._root.get("consolidated_metadata"):
            return gathered["metadata"]
        found = {name: self.files.read(f"{name}/{ROOT}") for name in sorted(self.files.names())}
        return {name: json.loads(text) for name, text in found.items() if text}

    def with_additions(self, root: bytes) -> bytes:
        """A new root for this store, which keeps the variables and attributes that a user added."""
        new = json.loads(root)
        new["attributes"] = self.attrs | new["attributes"]
        new["consolidated_metadata"]["metadata"] |= {
            name: node for name, node in self._nodes.items() if name.partition("/")[0] in self.added
        }
        return json.dumps(new, indent=2).encode()

    def _chunk_files(self, index: int) -> Iterator[tuple[str, str]]:
        """The folder and name of each of a chunk's files, its record first."""
        yield PROGRESS, chunk_name([index], 2)
        position = self.plan.position(index)
        for name, rank in self._ranks.items():
            yield name, chunk_name(position, rank)

    def missing(self) -> list[int]:
        """The chunks that are not recorded as finished, or that lack a file."""
        present = {
            folder: {name.removesuffix(EMPTY) for name in self.files.names(folder)}
            for folder in (PROGRESS, *self._ranks)
        }
        return [
            index
            for index in range(len(self.plan))
            if not all(name in present[folder] for folder, name in self._chunk_files(index))
        ]

    def damaged_axes(self) -> list[str]:
        """The axes whose values are missing or fail their checksum."""
        return [name for name in self._axes if not is_intact(self.files.read(f"{name}/c.0"))]

    def damaged(self) -> list[int]:
        """The finished chunks that fail their checksum. This reads the whole store."""
        finished = sorted(set(range(len(self.plan))) - set(self.missing()))
        return [
            index
            for index in finished
            if not all(self._is_sound("/".join(file)) for file in self._chunk_files(index))
        ]

    def _is_sound(self, key: str) -> bool:
        data = self.files.read(key)
        return self.files.read(key + EMPTY) is not None if data is None else is_intact(data)

    def verify(self) -> list[int]:
        """Discard damaged chunks, so that the next run computes them again, and list them."""
        damaged = self.damaged()
        for index in damaged:
            for folder, name in self._chunk_files(index):
                self.files.remove(f"{folder}/{name}")
        return damaged

    def flag_counts(self) -> dict[str, int]:
        """How many finished cells carry each flag."""
        total = np.zeros(len(FLAGS), np.int64)
        for name in self.files.names(PROGRESS):
            if name.startswith("c.") and not name.endswith(PARTIAL):
                record = self.files.read(f"{PROGRESS}/{name}")
                total += decode_record(record) if record and is_intact(record) else 0
        return {str(flag.name).lower(): int(n) for flag, n in zip(FLAGS, total, strict=True)}

    def annotate(self, attrs: dict[str, str]) -> None:
        """Add attributes to the root, and put back any that it has lost."""
        self.attrs |= attrs
        if self.attrs != self._root["attributes"]:
            self._root["attributes"] = dict(self.attrs)
            self.files.write(ATTRIBUTES, json.dumps(self.attrs).encode())
            self.files.write(ROOT, json.dumps(self._root, indent=2).encode())

    def tidy(self) -> None:
        """Remove the half-written files of a killed run."""
        for folder in ("", PROGRESS, *self._ranks, *self._axes):
            for name in self.files.names(folder):
                if name.endswith(PARTIAL):
                    self.files.remove(f"{folder}/{name}".lstrip("/"))

    def erase(self) -> None:
        """Remove every array. The records go first, so no leftover looks finished."""
        for key in ("progress", *self._ranks, *self._axes, *self.added, ROOT):
            self.files.remove(key)

    @property
    def _identity(self) -> tuple[Any, ...]:
        """All that decides what a chunk's file holds."""
        return json.loads(self.attrs["study"]), self.release, self.plan.chunk

    def _check_read(self, is_whole: bool, key: str, content: Any) -> None:
        """Raise unless what was just read belongs to the results as they were opened."""
        writer = self.files.read(WRITER)
        is_current = writer is not None and writer == self._writer
        if not is_current:  # a run that resumes the same study changes the writer too
            with suppress(StoreError):
                is_current = Store(self.files.url, self.files.options)._identity == self._identity
            if not is_current:
                raise StoreError(
                    f"{self.files} has been replaced or removed since these results were opened. "
                    "Open it again. To keep results that you will overwrite, .load() them first."
                )
            self._writer = writer
        folder, _, name = key.partition("/")
        if folder not in self._ranks or not name.startswith("c."):
            return
        if content is not None and not is_intact(content.to_bytes()):
            raise StoreError(
                f"A chunk of {folder} in {self.files} is damaged. Discard it with `strutsweep info "
                "--verify`, and run the same study into the store again."
            )
        if content is None and is_whole and self.files.read(key + EMPTY) is None:
            raise StoreError(
                f"{self.files} has lost a chunk of {folder} since these results were opened. Run "
                "the same study into it again, or wait for the run that is writing it."
            )

    def dataset(self, chunks: Any = "stored", *, is_whole: bool = False) -> "xr.Dataset":
        """The results, finished or not. They are dask arrays unless `chunks` is None.

        If it `is_whole`, a chunk that is absent when it is read is an error, and not NaN.
        """
        import xarray as xr

        from sweep.storage.guard import Guarded  # and so zarr

        guarded: Any = Guarded(self.files.for_zarr(), partial(self._check_read, is_whole))
        chunks = {} if chunks == "stored" else chunks
        gathered = bool(self._root.get("consolidated_metadata"))
        results = xr.open_dataset(guarded, engine="zarr", chunks=chunks, consolidated=gathered)
        results.attrs |= self.attrs
        for variable in results.data_vars.values():  # JSON has lost their type
            for key in variable.attrs.keys() & {"flag_masks", "flag_values"}:
                variable.attrs[key] = FlagCodes(variable.attrs[key])
        return results


def open(
    store: Location,
    *,
    partial: bool = False,
    chunks: Any = "stored",
    storage_options: dict[str, Any] | None = None,
) -> "xr.Dataset":
    """Open a store lazily.

    Parameters
    ----------
    store : path or URL
        The store.
    partial : bool
        Open it even if it is unfinished. What is missing reads as NaN.
    chunks : optional
        As for `xarray.open_zarr`; by default the stored ones.
    storage_options : dict, optional
        For fsspec.

    Returns
    -------
    xarray.Dataset
        In mm, MPa and kN.

    Examples
    --------
    >>> grid = sweep.Grid(a_d=[1, 2], fc=[30, 50], b=300, d=900, plate=300, rho="2%")
    >>> results = sweep.run("sst", grid, store="b.zarr")
    >>> sweep.open("b.zarr").V.attrs["units"]
    'kN'
    """
    found = Store(store, storage_options)
    if axes := found.damaged_axes():
        raise StoreError(
            f"{found.files} has lost the values of its axis {axes[0]}. "
            "Run the same study into it again to repair it."
        )
    if not partial and (missing := len(found.missing())):
        raise StoreError(
            f"{found.files} is incomplete: {missing:,} of {len(found.plan):,} chunks are "
            "missing. Run the same study into it again to finish it, or ask for partial results "
            "(partial=True, or --partial)."
        )
    return found.dataset(chunks, is_whole=not partial)
