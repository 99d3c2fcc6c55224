"""What a kind of study may use, besides the names of `sweep` itself.

Subclass `Job` to compute a block of cells; planning, threads, clusters, stores and resuming
then come with it. docs/api.md lists each name.
"""

from sweep.execution.progress import Progress, reporting
from sweep.execution.runner import estimate
from sweep.execution.schedulers import on_threads, worker_count
from sweep.execution.writer import size_text
from sweep.grids.assumed_units import in_options as assumed_units
from sweep.grids.axes import is_axis
from sweep.grids.grid import BadInput, Region
from sweep.grids.plan import Plan
from sweep.jobs.job import Arrays, Job, Variable, stop_if_asked
from sweep.jobs.job_in_parts import PART, JobInParts
from sweep.jobs.plain_sweep import Models, Sweep
from sweep.jobs.reduction import Reduction, numeric_output
from sweep.storage.files import PARTIAL, files_at
from sweep.storage.locations import Location, without_secrets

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
