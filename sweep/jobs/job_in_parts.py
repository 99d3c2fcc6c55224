"""A job whose cells are too few and too long to share out as they are."""

import os
from abc import abstractmethod
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.execution.blocks import Arrays
from sweep.execution.progress import reporting
from sweep.execution.runner import check_options, compute_arrays, execute
from sweep.execution.writer import check_same_study, existing_store
from sweep.jobs.job import Job
from sweep.storage.files import files_at
from sweep.storage.store import Store

if TYPE_CHECKING:
    import xarray as xr

PART = "part"


class JobInParts(Job):
    """The work of each cell is cut into parts, which run and resume separately, and then merge.

    How it is cut depends on the study alone, so the result is the same for any workers.
    """

    @abstractmethod
    def in_parts(self) -> Job | None:
        """The job of the parts, which has one more axis. None if there is no need to cut it."""

    @abstractmethod
    def merging(self, parts: Arrays) -> Job:
        """This job, given the results of its parts."""

    def chunks(self, chunk_size: int | None = None) -> int:
        return len((self.in_parts() or self).plan(chunk_size))

    def run(self, **execution: Any) -> "xr.Dataset":
        """With a store, the parts wait in another beside it."""
        check_options(execution)
        self.check_users_functions()
        split = self.in_parts()
        store = execution.get("store")
        if split is None:
            return execute(self, **execution)
        if store is None:
            return execute(self.merging(compute_arrays(split, **execution)), workers=1)
        options = execution.get("storage_options")
        overwrite = execution.get("overwrite", False)
        old = existing_store(files_at(store, options))
        if old and not overwrite:
            check_same_study(old, self)
            if not old.missing() and not old.damaged_axes():
                return execute(self, **execution)
        beside = os.fspath(store).rstrip("/\\") + ".parts"
        outdated = [old] if old and overwrite else []
        with reporting(execution.get("progress")) as report:

            def on_progress(finished: int, total: int) -> None:
                # Once every check has passed, and before a resumed run could meet the old study.
                while outdated:
                    with outdated[0].files.locked():
                        outdated.pop().erase()
                if report:
                    report(finished, total)

            changes: dict[str, Any] = {"store": beside, "progress": on_progress}
            execute(split, **execution | changes)
        parts = Store(beside, options)
        searched = parts.dataset(None, is_whole=True)
        merge = self.merging({str(k): x.to_numpy() for k, x in searched.items()})
        results = execute(merge, store=store, overwrite=overwrite, storage_options=options)
        parts.erase()
        with suppress(OSError):
            Path(parts.files.url).rmdir()
        return results
