"""What `studies` may use of this package. It is no promise to users: see `extend`."""
# ruff: noqa: F401

from sweep.execution.blocks import Arrays, stop_if_asked
from sweep.execution.progress import Progress, reporting
from sweep.execution.runner import compute_arrays, estimate
from sweep.execution.schedulers import on_threads, worker_count
from sweep.execution.writer import size_text
from sweep.grids.assumed_units import in_options as assumed_units
from sweep.grids.axes import is_axis
from sweep.grids.grid import BEAM, BadInput, Region
from sweep.grids.named_beams import replaced_by
from sweep.grids.plan import Plan, extent
from sweep.jobs.job import Job
from sweep.jobs.job_in_parts import PART, JobInParts
from sweep.jobs.plain_sweep import Models, Sweep
from sweep.jobs.reduction import Reduction, numeric_output
from sweep.storage.description import Caution, Variable, noted
from sweep.storage.files import Files, files_at
from sweep.storage.locations import Location, without_secrets
from sweep.storage.whole_file import PARTIAL, whole_file, write_whole
