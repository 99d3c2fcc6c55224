"""The kinds of study. Each is one folder, and one record that everything else looks up."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import TYPE_CHECKING

from kernels import InputError
from studies.kinds.record import Kind
from sweep.jobs.job import Job

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["KINDS", "Kind", "kind_of", "register_kind"]

BUILT_IN = ("sweep", "sensitivity", "reliability", "design")
#: A store names the job that wrote it. These belong to a kind of another name.
_JOBS = {"reduction": "sweep"}

_registered: dict[str, Kind] = {}


class _Kinds(Mapping[str, Kind]):
    """Loads a kind when it is first asked for, so that a sweep does not wait for SciPy."""

    def __getitem__(self, name: str) -> Kind:
        if name in BUILT_IN:
            return import_module(f"studies.kinds.{name}.kind").KIND
        return _registered[name]

    def __iter__(self) -> Iterator[str]:
        return iter((*BUILT_IN, *_registered))

    def __len__(self) -> int:
        return len(BUILT_IN) + len(_registered)


#: Each kind of study by name.
KINDS: Mapping[str, Kind] = _Kinds()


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
    if kind.name in (*BUILT_IN, *_JOBS):
        raise InputError(f"'{kind.name}' is a built-in kind of study. Choose another name.")
    _registered[kind.name] = kind
    return kind


def kind_of(results: "xr.Dataset") -> Kind:
    """The kind that made a result. One from elsewhere gets a record of plain defaults."""
    name = results.attrs.get("kind", "")
    return KINDS.get(_JOBS.get(name, name)) or Kind(name, Job)
