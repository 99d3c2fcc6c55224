"""The engine: grids, chunk plans, dask and zarr. It knows no particular model."""

from sweep.grid import Grid
from sweep.grid_sweep import run
from sweep.labelled import evaluate
from sweep.locations import StoreError
from sweep.reduction import reduce
from sweep.runner import Execution
from sweep.store import Store, open
from sweep.version import __version__

__all__ = [
    "Execution",
    "Grid",
    "Store",
    "StoreError",
    "__version__",
    "evaluate",
    "open",
    "reduce",
    "run",
]
