"""What a new kind of study needs, besides the names of `sweep` itself.

Subclass `Job` to compute a block of cells; planning, threads, clusters, stores and resuming then
come with it. Every other name that it imports was released here, and so stays.
"""
# ruff: noqa: F401

from sweep.execution.blocks import Arrays, stop_if_asked
from sweep.execution.progress import Progress, reporting
from sweep.execution.runner import estimate
from sweep.execution.schedulers import on_threads, worker_count
from sweep.execution.writer import size_text
from sweep.grids.assumed_units import in_options as assumed_units
from sweep.grids.axes import is_axis
from sweep.grids.grid import BadInput, Region
from sweep.grids.plan import Plan
from sweep.jobs.job import Job
from sweep.jobs.job_in_parts import PART, JobInParts
from sweep.jobs.plain_sweep import Models, Sweep
from sweep.jobs.reduction import Reduction, numeric_output
from sweep.storage.description import Variable
from sweep.storage.files import files_at
from sweep.storage.locations import Location, without_secrets
from sweep.storage.whole_file import PARTIAL

__all__ = ["Arrays", "Job", "JobInParts", "Models", "Sweep", "Variable", "stop_if_asked"]
# `import *` gave these too in 0.2.0.
__all__ += [
    "PART", "PARTIAL", "BadInput", "Location", "Plan", "Progress", "Reduction", "Region",
    "estimate", "files_at", "is_axis", "numeric_output", "on_threads", "reporting", "size_text",
    "without_secrets", "worker_count",
]  # fmt: skip
