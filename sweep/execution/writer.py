"""Create or resume a store, and write its chunks."""

import json
import uuid
from dataclasses import dataclass
from pathlib import Path

from kernels.errors import warn
from sweep.execution.blocks import Blocks
from sweep.grids.plan import Plan, extent
from sweep.storage import store_format
from sweep.storage.description import differences
from sweep.storage.files import Files
from sweep.storage.locations import StoreError
from sweep.storage.memory import scratch
from sweep.storage.store import Store
from sweep.storage.whole_file import PARTIAL
from sweep.version import __version__


def size_text(nbytes: float) -> str:
    """A number of bytes, as people read it."""
    scale = min(max(len(str(int(nbytes))) - 1, 0) // 3, 5)
    return f"{nbytes / 1000**scale:.4g} {['B', 'kB', 'MB', 'GB', 'TB', 'PB'][scale]}"


@dataclass(frozen=True)
class Writer:
    """The task that computes one chunk and stores it. It is sent to each worker once."""

    job: Blocks
    plan: Plan
    files: Files
    #: Names this run. A worker that does not find it in the store is looking at another disk,
    #: or belongs to a run that has been replaced.
    token: bytes

    def check(self) -> None:
        if self.files.read(store_format.WRITER) != self.token:
            raise StoreError(
                f"A worker does not find this run's store at {self.files}. Either another run "
                "has taken it over, or the worker has another disk: use a shared folder or a URL."
            )

    def __call__(self, index: int) -> None:
        region = self.plan.region(index)
        arrays = {
            name: scratch(f"result {i}", extent(region) + self.job.extra_shape(name), x.dtype)
            for i, (name, x) in enumerate(self.job.variables.items())
        }
        self.job.fill(region, arrays)
        self.check()
        # `status` follows the values and the record follows `status`, so neither can lie.
        for name in sorted(arrays, key=lambda name: name == "status"):
            shape = self.plan.chunk + self.job.extra_shape(name)
            missing = self.job.variables[name].output.missing
            key = f"{name}/{store_format.chunk_name(self.plan.position(index), len(shape))}"
            self.files.write(key, store_format.encode(arrays[name], shape, missing))
            if store_format.is_empty(arrays[name], missing):
                self.files.write(key + store_format.EMPTY, b"")
        record = store_format.encode_record(arrays["status"])
        self.files.write(f"{store_format.PROGRESS}/{store_format.chunk_name([index], 2)}", record)


def existing_store(files: Files) -> Store | None:
    """The store that is there, or None for an empty place. Anything else is refused."""
    if files.is_local and Path(files.url).is_file():
        raise StoreError(f"{files} is a file, but a store is a folder. Choose another place.")
    if all(name.endswith(PARTIAL) for name in files.names()):
        return None
    return Store(files.url, files.options)


def check_same_study(store: Store, job: Blocks) -> None:
    """Refuse another study's store, and one that another release left unfinished."""
    study = json.loads(store.attrs["study"])
    unfinished = []
    if store.release != __version__:
        study = job.in_todays_words(study, store.release)
        if store.missing() or store.damaged_axes():
            unfinished = [
                f"it is unfinished, and strutsweep was {store.release}, now {__version__}"
            ]
    if changes := unfinished + differences(study, json.loads(json.dumps(job.study()))):
        more = f"; and {len(changes) - 5} more" if len(changes) > 5 else ""
        raise StoreError(
            f"{store.files} holds a different study: {'; '.join(changes[:5])}{more}. "
            "Choose another place, or replace it with --overwrite (overwrite=True)."
        )


def check_array_names(job: Blocks) -> None:
    """Each axis and result is a folder, and Windows and macOS take "d" and "D" for one."""
    taken = {"progress": "progress"}
    for name in (*job.coordinates(), *job.variables):
        if (other := taken.get(name.casefold())) is not None:
            raise StoreError(
                f"A store cannot hold both '{other}' and '{name}', since on Windows and macOS "
                "names that differ only in letter case are one folder. Rename one of them."
            )
        taken[name.casefold()] = name


def check_disk(files: Files, needed: float) -> None:
    if needed > (free := files.free_bytes()):
        raise StoreError(
            f"The results need up to {size_text(needed)} at {files}, but {size_text(free)} "
            "is free. Free some space, use a smaller grid or float32, or reduce over some axes."
        )


def prepare(job: Blocks, plan: Plan, files: Files, overwrite: bool) -> tuple[Writer, list[int]]:
    """Make the store ready for `job`, and list the chunks that it lacks."""
    store = existing_store(files)
    missing = list(range(len(plan)))
    if store and not overwrite:
        check_same_study(store, job)
        plan = store.plan
        missing = store.missing()
    writer = Writer(job, plan, files, uuid.uuid4().hex.encode())
    if store and not missing and not store.damaged_axes():
        return writer, []
    check_disk(files, job.nbytes * len(missing) / len(plan))
    if store:
        files.remove(store_format.WRITER)  # stops the stray workers of a killed run
        store.tidy()
        if overwrite:
            if store.added:
                warn(f"Replacing {files} removes what was added to it: {', '.join(store.added)}.")
            store.erase()
    # Written again on resuming too, since a run can be killed among these files.
    metadata = store_format.metadata(job, plan)
    if store and not overwrite:
        metadata[store_format.ROOT] = store.with_additions(metadata[store_format.ROOT])
    for key, data in metadata.items():
        files.write(key, data)
    files.write(store_format.WRITER, writer.token)
    return writer, missing
