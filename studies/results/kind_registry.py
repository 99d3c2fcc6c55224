"""Each kind of study's record by name, so that a result can find the kind that made it."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any

BUILT_IN = ("sweep", "sensitivity", "reliability", "design", "optimise")
#: A store names the job that wrote it. These belong to a kind of another name.
JOBS = {"reduction": "sweep"}

registered: dict[str, Any] = {}


class Kinds(Mapping[str, Any]):
    """Loads a kind when it is first asked for, so that a sweep does not wait for SciPy."""

    def __getitem__(self, name: str) -> Any:
        if name in BUILT_IN:
            return import_module(f"studies.kinds.{name}.kind").KIND
        return registered[name]

    def __iter__(self) -> Iterator[str]:
        return iter((*BUILT_IN, *registered))

    def __len__(self) -> int:
        return len(BUILT_IN) + len(registered)


def maker_of(attrs: Mapping[str, Any]) -> Any:
    """The record of the kind that wrote these attributes, or None for a result from elsewhere."""
    name = attrs.get("kind", "")
    return Kinds().get(JOBS.get(name, name))
