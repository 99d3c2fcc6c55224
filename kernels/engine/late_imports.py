"""Slow libraries are imported when first needed, which may be on several threads at once."""

import os
import threading
from typing import Any


def fork_safe(lock: Any) -> Any:
    """The lock, for which a fork now waits. In the child, no thread would be left to release it."""
    if hasattr(os, "register_at_fork"):
        free = lock.release
        os.register_at_fork(before=lock.acquire, after_in_parent=free, after_in_child=free)
    return lock


#: Held for each such import. Two threads that enter numba or SciPy by different doors deadlock.
IMPORTING = fork_safe(threading.RLock())
