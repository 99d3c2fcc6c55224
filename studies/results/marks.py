"""Which cells are marked as doubtful, in the figures and in the report's chart alike."""

import xarray as xr

from kernels import Status

#: The variables that decide the marks, where a result has them.
MARKED_BY = ("status", "share_outside")


def marks(results: xr.Dataset) -> xr.DataArray:
    """The flags to show in each cell, as bits of `Status`.

    A cell of a sensitivity study has many samples, and some sample is nearly always flagged. So it
    is marked only if most of them are outside the model's range.
    """
    if "share_outside" not in results:
        return results["status"]
    return (results["share_outside"] > 0.5) * int(Status.OUTSIDE_RANGE)
