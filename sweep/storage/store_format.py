"""Store format 1: the zarr 3 metadata, and chunks' names and bytes. See docs/engine_methods.md."""

import json
import warnings
from collections.abc import Sequence
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import Blosc
from numpy.typing import NDArray

from kernels import Status
from sweep.grids.plan import Plan
from sweep.storage.description import Description
from sweep.storage.memory import scratch

ROOT = "zarr.json"
PROGRESS = "progress/chunks"
WRITER = f"{PROGRESS}/writer"
#: A copy of the root's attributes, which xarray replaces when a user adds a variable.
ATTRIBUTES = f"{PROGRESS}/attributes.json"
#: Ends the name of a mark beside a chunk with no values, which zarr deletes if it is rewritten.
EMPTY = ".empty"
FLAGS = tuple(flag for flag in Status if flag is not Status.NOT_COMPUTED)

_LEVEL = 1
_BLOSC = Blosc(cname="lz4", clevel=_LEVEL, shuffle=Blosc.SHUFFLE)


def metadata(job: Description, plan: Plan) -> dict[str, bytes]:
    """Every file of a store in which nothing is computed yet, the root's first."""
    import zarr
    from zarr.codecs import BloscCodec, Crc32cCodec

    files: dict[str, Any] = {}
    memory = zarr.storage.MemoryStore(files)
    root = zarr.create_group(memory, zarr_format=3, attributes=job.attrs())
    common: dict[str, Any] = {
        "chunk_key_encoding": {"name": "default", "separator": "."},
        "config": {"write_empty_chunks": True},
    }
    for name, (values, attrs) in job.coordinates().items():
        root.create_array(
            name,
            shape=values.shape,
            chunks=values.shape,
            dtype=str if values.dtype == object else values.dtype,
            fill_value=np.nan if values.dtype.kind == "f" else None,  # so never an empty chunk
            compressors=[Crc32cCodec()],
            dimension_names=[name],
            attributes=dict(attrs),
            **common,
        )[:] = values
    for name, variable in job.variables.items():
        root.create_array(
            name,
            shape=plan.shape + job.extra_shape(name),
            chunks=plan.chunk + job.extra_shape(name),
            dtype=variable.dtype,
            fill_value=variable.output.missing,
            compressors=[BloscCodec(cname="lz4", clevel=_LEVEL, shuffle="shuffle"), Crc32cCodec()],
            dimension_names=job.dims(name),
            attributes=variable.output.attrs,
            **common,
        )
    root.create_array(
        PROGRESS,
        shape=(len(plan), len(FLAGS)),
        chunks=(1, len(FLAGS)),
        dtype="int64",
        fill_value=-1,
        compressors=[Crc32cCodec()],
        dimension_names=["chunk", "flag"],
        attributes={"long_name": "cells with each flag", "flag_masks": [*map(int, FLAGS)]},
        **common,
    )
    with warnings.catch_warnings():
        # Not yet in zarr's specification, but xarray warns when it is absent.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(memory)
    written = {key: files[key].to_bytes() for key in sorted(files, key=lambda key: key != ROOT)}
    return written | {ATTRIBUTES: json.dumps(dict(root.attrs)).encode()}


def chunk_name(position: Sequence[int], ndim: int) -> str:
    whole_axes = [0] * (ndim - len(position))
    return ".".join(map(str, ["c", *position, *whole_axes]))


def _checksum(data: bytes) -> bytes:
    return google_crc32c.value(data).to_bytes(4, "little")


def is_intact(data: bytes | None) -> bool:
    """Whether a chunk's bytes match the checksum that ends them."""
    return data is not None and len(data) > 4 and _checksum(data[:-4]) == data[-4:]


def encode(values: NDArray[Any], shape: tuple[int, ...], fill: float) -> bytes:
    """A chunk's file. Calling the codecs directly saves the copies that zarr's pipeline makes."""
    if values.shape != shape:  # zarr stores an edge chunk at full size
        whole = scratch("edge chunk", shape, values.dtype.name)
        for axis, length in enumerate(values.shape):
            whole[(slice(None),) * axis + (slice(length, None),)] = fill
        whole[tuple(map(slice, values.shape))] = values
        values = whole
    data = _BLOSC.encode(values)
    return data + _checksum(data)


def is_empty(values: NDArray[Any], fill: float) -> bool:
    """Whether a chunk holds nothing but the value that an absent one reads as."""
    parts = (values.flat[0], values)  # the first value nearly always settles it
    return all(np.all(np.isnan(x) if np.isnan(fill) else x == fill) for x in parts)


def count_flags(status: NDArray[np.uint8]) -> list[int]:
    """How many cells carry each of `FLAGS`."""
    present = int(np.bitwise_or.reduce(status, axis=None))
    return [int(np.count_nonzero(status & int(flag))) if present & flag else 0 for flag in FLAGS]


def encode_record(status: NDArray[np.uint8]) -> bytes:
    """The file that marks a chunk as finished."""
    data = np.array(count_flags(status), "<i8").tobytes()
    return data + _checksum(data)


def decode_record(data: bytes) -> NDArray[np.int64]:
    return np.frombuffer(data[:-4], "<i8")
