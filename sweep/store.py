"""A store of results: what it holds, how far it has got, and whether it is intact."""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from kernels.outputs import FlagCodes
from sweep.files import PARTIAL, files_at
from sweep.layout import FLAGS, PROGRESS, ROOT, chunk_name, decode_record, is_intact
from sweep.locations import Location, StoreError
from sweep.plan import Plan
from sweep.version import FORMAT_VERSION

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["Store", "open"]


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
        root = self.files.read(ROOT) or b""
        try:
            self._root = json.loads(root)
            self.attrs: dict[str, Any] = self._root["attributes"]
            version, release = self.attrs["format_version"], self.attrs["strutsweep_version"]
            nodes = self._root["consolidated_metadata"]["metadata"]
        except (ValueError, KeyError, TypeError):
            raise StoreError(
                f"There is no strutsweep store at {self.files}: its {ROOT} is missing, "
                "damaged or not ours. Check the path, or choose another place."
            ) from None
        if version > FORMAT_VERSION:
            raise StoreError(
                f"{self.files} has format {version}, from strutsweep {release}. This release "
                f"reads formats up to {FORMAT_VERSION}; upgrade it."
            )
        arrays = {name: node for name, node in nodes.items() if "shape" in node and "/" not in name}
        self._axes = [name for name, node in arrays.items() if node["dimension_names"] == [name]]
        self._ranks = {k: len(node["shape"]) for k, node in arrays.items() if k not in self._axes}
        status = arrays["status"]
        chunk = status["chunk_grid"]["configuration"]["chunk_shape"]
        self.plan = Plan(tuple(status["shape"]), tuple(chunk))

    def _chunk_files(self, index: int) -> Iterator[tuple[str, str]]:
        """The folder and name of each of a chunk's files, its record first."""
        yield PROGRESS, chunk_name([index], 2)
        position = self.plan.position(index)
        for name, rank in self._ranks.items():
            yield name, chunk_name(position, rank)

    def missing(self) -> list[int]:
        """The chunks that are not recorded as finished, or that lack a file."""
        present = {folder: self.files.names(folder) for folder in (PROGRESS, *self._ranks)}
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
            if not all(is_intact(self.files.read("/".join(f))) for f in self._chunk_files(index))
        ]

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
        """Add attributes to the root."""
        if any(self.attrs.get(key) != value for key, value in attrs.items()):
            self.attrs.update(attrs)
            self.files.write(ROOT, json.dumps(self._root, indent=2).encode())

    def tidy(self) -> None:
        """Remove the half-written files of a killed run."""
        for folder in ("", PROGRESS, *self._ranks, *self._axes):
            for name in self.files.names(folder):
                if name.endswith(PARTIAL):
                    self.files.remove(f"{folder}/{name}".lstrip("/"))

    def erase(self) -> None:
        """Remove what was written here. The records go first, so no leftover looks finished."""
        for key in ("progress", *self._ranks, *self._axes, ROOT):
            self.files.remove(key)

    def dataset(self, chunks: Any = "stored") -> "xr.Dataset":
        """The results, finished or not. They are dask arrays unless `chunks` is None."""
        import xarray as xr

        chunks = {} if chunks == "stored" else chunks
        results = xr.open_dataset(self.files.for_zarr(), engine="zarr", chunks=chunks)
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
    return found.dataset(chunks)
