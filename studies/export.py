"""A slice of a result as CSV, a row for each point."""

import math
from collections.abc import Sequence
from typing import TextIO

import pandas as pd
import xarray as xr

from kernels import InputError
from studies import slices
from studies.tables.writing import write_csv
from sweep.extend import Plan

MAX_ROWS = 2 * 10**7


def rows_to_export(results: xr.Dataset, outputs: Sequence[str]) -> xr.Dataset:
    """The chosen outputs and `status`. By default, all with no more axes than the headline's."""
    dims = set(slices.variable(results, None).dims)
    usual = [slices.headline(results), *(str(k) for k, x in results.items() if set(x.dims) <= dims)]
    names = [str(slices.variable(results, name).name) for name in outputs or usual]
    part = results[[*dict.fromkeys(name for name in names if name != "status"), "status"]]
    if (rows := math.prod(part.sizes.values())) > MAX_ROWS:
        raise InputError(
            f"That is {rows:,} rows; the limit is {MAX_ROWS:,}. Fix some axes with --at."
        )
    return part


def export(part: xr.Dataset, stream: TextIO) -> None:
    dims = list(dict.fromkeys(dim for x in part.values() for dim in x.dims))
    plan = Plan.of(tuple(part.sizes[dim] for dim in dims), 2**18)
    for index in range(len(plan)):
        block = part.isel(dict(zip(dims, plan.region(index), strict=True)))
        names = [*sorted(block.coords, key=lambda name: name != "model"), *block]
        columns = xr.broadcast(*(block[name] for name in names))
        frame = pd.DataFrame(
            {k: x.transpose(*dims).to_numpy().ravel() for k, x in zip(names, columns, strict=True)}
        )
        for name in block:
            if labels := slices.labels_of(block[name]):
                frame[name] = frame[name].map(labels)
        write_csv(frame, stream, header=index == 0)
