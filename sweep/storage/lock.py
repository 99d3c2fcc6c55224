"""Keep a second run out of a store on a disk."""

import errno
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from sweep.storage.locations import StoreError

_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


def _acquire(path: Path) -> BaseFileLock:
    """The system's lock, which dies with its run. Without one, a plain file, which does not."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "flock not supported")
            return FileLock(path).acquire(timeout=0).lock
    except NotImplementedError:
        pass
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise
    return SoftFileLock(path.with_suffix(".soft.lock")).acquire(timeout=0).lock


@contextmanager
def locked(store: Path) -> Iterator[None]:
    """Hold the store's lock, which lies beside it, or refuse at once."""
    store = store.resolve()
    store.parent.mkdir(parents=True, exist_ok=True)
    try:
        lock = _acquire(store.with_name(f".{store.name}.lock"))
    except Timeout as taken:
        raise StoreError(
            f"Another run is writing {store}. Wait for it, or choose another place. On a file "
            "system without flock, as on some clusters, a killed run leaves its lock behind: once "
            f"no run on any machine is writing there, it is safe to remove {taken.lock_file}."
        ) from None
    try:
        yield
    finally:
        lock.release()
