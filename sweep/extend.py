"""What a kind of study may use, besides the names of `sweep` itself.

Subclass `Job` to compute a block of cells; planning, threads, clusters, stores and resuming
then come with it. docs/api.md lists each name.
"""

from sweep.assumed_units import in_options as assumed_units
from sweep.axes import is_axis
from sweep.files import PARTIAL, files_at
from sweep.grid import BadInput, Region
from sweep.grid_sweep import Models, Sweep
from sweep.job import Arrays, Job, Variable, stop_if_asked
from sweep.locations import Location, without_secrets
from sweep.parts import PART, JobInParts
from sweep.plan import Plan
from sweep.progress import Progress, reporting
from sweep.reduction import Reduction, numeric_output
from sweep.runner import estimate
from sweep.schedulers import on_threads, worker_count
from sweep.writer import size_text

__all__ = [
    "PART",
    "PARTIAL",
    "Arrays",
    "BadInput",
    "Job",
    "JobInParts",
    "Location",
    "Models",
    "Plan",
    "Progress",
    "Reduction",
    "Region",
    "Sweep",
    "Variable",
    "assumed_units",
    "estimate",
    "files_at",
    "is_axis",
    "numeric_output",
    "on_threads",
    "reporting",
    "size_text",
    "stop_if_asked",
    "without_secrets",
    "worker_count",
]
