"""Arrays that are quick to write. Fresh memory costs more to touch than most models to compute."""

import math
import threading
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

HUGE_PAGE = 2**21

_kept = threading.local()


def allocate(shape: tuple[int, ...], dtype: str) -> NDArray[Any]:
    """An empty array. A large one lies on whole huge pages, which are the quickest to touch."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < 2 * HUGE_PAGE:
        return np.empty(shape, dtype)
    memory = np.empty(size + 2 * HUGE_PAGE, np.uint8)
    start = -memory.ctypes.data % HUGE_PAGE
    return memory[start : start + size].view(dtype).reshape(shape)


@cache
def keep_freed_memory() -> None:
    """Have temporary arrays reuse memory, where each would be fresh and ten times as slow.

    The GNU C library keeps freed blocks up to the largest that it has seen freed, within 32 MiB.
    """
    np.empty(2**25 - HUGE_PAGE, np.uint8)


def scratch(purpose: str, shape: tuple[int, ...], dtype: str) -> NDArray[Any]:
    """An array that this thread gets again, overwritten, when it next asks for this purpose."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    buffers = vars(_kept)
    if purpose not in buffers or buffers[purpose].size < size:
        buffers[purpose] = allocate((size,), "uint8")
    return buffers[purpose][:size].view(dtype).reshape(shape)
