"""Slow libraries are imported when first needed, which may be on several threads at once."""

import threading

#: Held for each such import. Two threads that enter numba or SciPy by different doors deadlock.
IMPORTING = threading.RLock()
