"""What a kind of study may use, besides the names of `sweep` itself.

Subclass `Job` to compute a block of cells; planning, threads, clusters, stores and resuming
then come with it. docs/api.md lists each name. These may change between releases; the names of
`sweep` do not.
"""

from sweep.files import PARTIAL, files_at
from sweep.grid import BadInput
from sweep.grid_sweep import Models, Sweep
from sweep.job import Arrays, Job, input_attrs, stop_if_asked
from sweep.locations import Location, without_secrets
from sweep.plan import Plan
from sweep.progress import Progress, reporting
from sweep.reduction import Reduction, numeric_output
from sweep.runner import estimate, execute
from sweep.schedulers import on_threads, worker_count
from sweep.writer import size_text

__all__ = [
    "PARTIAL",
    "Arrays",
    "BadInput",
    "Job",
    "Location",
    "Models",
    "Plan",
    "Progress",
    "Reduction",
    "Sweep",
    "estimate",
    "execute",
    "files_at",
    "input_attrs",
    "numeric_output",
    "on_threads",
    "reporting",
    "size_text",
    "stop_if_asked",
    "without_secrets",
    "worker_count",
]
