"""The kinds of study. Each is one folder, and one record that everything else looks up."""

from collections.abc import Mapping

import xarray as xr

from kernels import InputError
from studies.kinds.record import Kind
from studies.results.kind_registry import BUILT_IN, JOBS, Kinds, maker_of, registered
from sweep.inner import Job

__all__ = ["KINDS", "Kind", "kind_of", "register_kind"]

#: Each kind of study by name.
KINDS: Mapping[str, Kind] = Kinds()


def register_kind(kind: Kind) -> Kind:
    """Make a kind of study available to study files. CONTRIBUTING.md has a whole example.

    Parameters
    ----------
    kind : Kind
        Its record.

    Returns
    -------
    Kind
        The same record.

    Examples
    --------
    >>> from dataclasses import replace
    >>> studies.register_kind(replace(studies.KINDS["sweep"], name="chart")).name in studies.KINDS
    True
    """
    if kind.name in (*BUILT_IN, *JOBS):
        raise InputError(f"'{kind.name}' is a built-in kind of study. Choose another name.")
    registered[kind.name] = kind
    return kind


def kind_of(results: xr.Dataset) -> Kind:
    """The kind that made a result. One from elsewhere gets a record of plain defaults."""
    return maker_of(results.attrs) or Kind(results.attrs.get("kind", ""), Job)
