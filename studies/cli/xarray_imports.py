"""Keep xarray from importing pint and dask's arrays, and SciPy with them, for no purpose.

It imports each to ask whether an array is of its type. No array can be until the library has been
imported. This reaches into xarray, so only the command does it, in a process that is its own.
"""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

#: The module that holds each library's type of array.
_HOMES = {"dask": "dask.array", "pint": "pint"}


class _Library:
    """Stands in for xarray's record of a library, which it makes by importing it."""

    def __init__(self, record_of: Callable[[str], Any], name: str) -> None:
        self._record_of = record_of
        self._name = name

    def __getattr__(self, fact: str) -> Any:
        if fact == "type" and _HOMES[self._name] not in sys.modules:
            return ()
        return getattr(self._record_of(self._name), fact)


@cache
def put_off_xarrays_imports() -> None:
    """Does nothing to an xarray that is arranged otherwise, or that is not imported yet."""
    module: Any = sys.modules.get("xarray.namedarray.pycompat")
    if record_of := getattr(module, "_get_cached_duck_array_module", None):
        module._get_cached_duck_array_module = lambda name: (
            _Library(record_of, name) if name in _HOMES else record_of(name)
        )
