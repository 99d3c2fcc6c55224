"""The engine: grids, chunk plans, dask and zarr. It knows no particular model."""

from sweep.evaluation import evaluate
from sweep.execution.runner import Execution
from sweep.grids.grid import Grid
from sweep.jobs.plain_sweep import run
from sweep.jobs.reduction import reduce
from sweep.storage.locations import StoreError
from sweep.storage.store import Store, open
from sweep.version import __version__

__all__ = [
    "Execution", "Grid", "Store", "StoreError", "__version__", "evaluate", "open", "reduce", "run",
]  # fmt: skip
