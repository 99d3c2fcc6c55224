"""What a study's results hold, and all that decides them. A store records this."""

import hashlib
import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels import INPUTS, Input, Model, Output
from kernels.definition.needed_inputs import defaults_of_all, with_all_needed
from kernels.definition.whole_graph import hash_of_all, names_of
from kernels.variables.implied import IMPLIED_BY
from sweep.grids.grid import BEAM, Grid
from sweep.version import FORMAT_VERSION, __version__


@dataclass(frozen=True)
class Variable:
    """A result over `("model", *axes, *extra)`.

    Parameters
    ----------
    output : Output
        Its name, its meaning and its unit.
    extra : tuple of str
        The names of its dimensions beyond those of the grid.
    single : bool
        Whether its numbers are kept as float32.
    """

    output: Output
    extra: tuple[str, ...] = ()
    single: bool = False  # keep numbers as float32

    @property
    def dtype(self) -> str:
        return "float32" if self.single and self.output.dtype == "float64" else self.output.dtype


class Caution(str):
    """A note that is a warning: the results may mislead a reader who has missed it."""


def noted(notes: Iterable[str]) -> dict[str, str]:
    """The attributes that hold these notes, and say which of them are warnings."""
    notes = list(notes)
    lists = {"notes": notes, "warnings": [text for text in notes if isinstance(text, Caution)]}
    return {key: json.dumps(texts, ensure_ascii=False) for key, texts in lists.items()}


class Description:
    """A study's variables, axes and settings."""

    kind: str
    #: Whether each result is its model's output at one point, which a report can compute too.
    is_pointwise = False
    #: Whether it moves inputs, so that it matters which others follow them in each named beam.
    varies_inputs = False

    def __init__(self, models: list[Model], grid: Grid) -> None:
        self.models = models
        self.grid = grid
        self.axes: dict[str, NDArray[Any]] = grid.dims
        self.given: tuple[str, ...] = grid.names  # inputs that take no default
        self.variables: dict[str, Variable] = {}
        self.extra_axes: dict[str, NDArray[Any]] = {}
        self.settings: dict[str, Any] = {}  # all else that decides the numbers, as JSON
        #: What a reader of the results must be told.
        self.notes: list[str] = []
        self.title = ""

    def declare(self, *outputs: Output, extra: tuple[str, ...] = ()) -> None:
        self.variables |= {output.name: Variable(output, extra) for output in outputs}

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.models), *(axis.size for axis in self.axes.values()))

    def dims(self, name: str) -> tuple[str, ...]:
        return ("model", *self.axes, *self.variables[name].extra)

    def extra_shape(self, name: str) -> tuple[int, ...]:
        return tuple(self.extra_axes[dim].size for dim in self.variables[name].extra)

    @property
    def nbytes(self) -> int:
        """The size of the results before compression."""
        return math.prod(self.shape) * sum(
            np.dtype(variable.dtype).itemsize * math.prod(self.extra_shape(name))
            for name, variable in self.variables.items()
        )

    def coordinates(self) -> dict[str, tuple[NDArray[Any], dict[str, str]]]:
        """Each dimension's values and attributes."""
        spacing = {name: {"spacing": "log"} for name in self.grid.by_ratio}
        names = np.array([model.name for model in self.models], dtype=object)
        return {
            name: (values, input_attrs(name, self.grid.entries) | spacing.get(name, {}))
            for name, values in ({"model": names} | self.axes | self.extra_axes).items()
        }

    def study(self) -> dict[str, Any]:
        """Everything that decides the numbers. Two runs may share a store if this is equal."""
        return {
            "kind": self.kind,
            "models": [model.name for model in self.models],
            "model code": {model.name: self.code_of(model) for model in self.models},
            "axis order": list(self.grid.axes),
            "axes": {name: _brief(values) for name, values in self.grid.axes.items()},
            "fixed": self.grid.fixed,
            "variables": {name: variable.dtype for name, variable in self.variables.items()},
            "settings": self.settings,
        } | {key: value for key, value in self._users_terms(_brief).items() if value}

    def to_trace(self, names: Iterable[str]) -> tuple[str, ...]:
        """These inputs' names, with what their fixed values spare a graph of the model."""
        return names_of({name: self.grid.fixed.get(name) for name in names})

    def code_of(self, model: Model) -> str:
        """A hash of all that this study computes for a model."""
        code = hash_of_all(model, self.to_trace(with_all_needed(model, self.given)))
        if self.varies_inputs and self.grid.stated:
            code = hashlib.sha256(repr((code, self.grid.stated)).encode()).hexdigest()[:16]
        return code

    def in_todays_words(self, study: dict[str, Any], release: str) -> dict[str, Any]:
        """The `study` of another release's store, as this one would describe the same request."""
        today = json.loads(json.dumps(self.study()))
        # Only a sweep's variables are the user's choice.
        ours = ("model code",) if self.is_pointwise else ("model code", "variables")
        study = study | {key: today[key] for key in ours}
        for key in {"fixed", "columns"} & today.keys():  # it may not have noted what text implies
            implied = {k: x for k, x in today[key].items() if k in IMPLIED_BY}
            study |= {key: implied | study.get(key, {})}
        return study

    def _users_terms(self, listed: Callable[[NDArray[Any]], Any]) -> dict[str, Any]:
        grid = self.grid
        columns = {name: listed(column.values) for name, column in grid.columns.items()}
        return {
            "tied": {name: formula.text for name, formula in grid.tied.items()},
            "derived": {name: formula.text for name, (_, formula) in grid.derived.items()},
            "loads": grid.loads.by_load,
            "combinations": [dict(factors) for factors in grid.loads.combinations],
            "beams": listed(grid.dims[BEAM]) if grid.beams else [],
            "columns": {k: {"along": x.dim, "values": columns[k]} for k, x in grid.columns.items()},
        }

    def provenance(self) -> str:
        """The words that go with each model, as JSON. They decide no number."""
        facts = ("provenance", "citation", "caution", "evidence")
        words = {
            m.name: {"title": m.label} | {key: getattr(m, key) for key in facts}
            for m in self.models
        }
        return json.dumps(words, ensure_ascii=False)

    def attrs(self) -> dict[str, Any]:
        """The result's attributes. Nested ones are JSON text, which netCDF can hold too."""
        nested = {
            "fixed": self.grid.fixed,
            "defaults": defaults_of_all(self.models, self.given),
            "study": self.study(),
            "input_units": {name: entry.unit for name, entry in self.grid.entries.items()},
        } | {key: x for key, x in self._users_terms(np.ndarray.tolist).items() if x}
        return {
            "format_version": FORMAT_VERSION,
            "strutsweep_version": __version__,
            "kind": self.kind,
            "title": self.title,
            "unit_system": self.grid.units,
            "provenance": self.provenance(),
            **noted(self.notes),
        } | {key: json.dumps(value, ensure_ascii=False) for key, value in nested.items()}

    def final_attrs(self, results: Callable[[], Any]) -> dict[str, str]:
        """Attributes that need the whole result. `results` opens it as a Dataset."""
        return {}


def input_attrs(name: str, entries: Mapping[str, Input] = INPUTS) -> dict[str, str]:
    """CF attributes for an axis."""
    if (entry := entries.get(name) or INPUTS.get(name)) is None:
        return {"long_name": name.replace("_", " "), "units": "1"}
    return {"long_name": entry.meaning or name, "units": entry.unit, "symbol": entry.symbol}


def _brief(values: NDArray[Any]) -> Any:
    if values.size <= 50:
        return values.tolist()
    content = repr(values.tolist()).encode() if values.dtype == object else values.tobytes()
    digest = hashlib.sha256(content).hexdigest()[:16]
    return f"{values.size} values from {values[0]} to {values[-1]} ({digest})"


def differences(old: Any, new: Any, place: str = "") -> list[str]:
    """Where two descriptions of a study differ, in words."""
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        return [
            line
            for key in {**old, **new}
            for line in differences(old.get(key), new.get(key), f"{place} {key}".strip())
        ]
    before, after = ("not set" if x is None else f"{x!s:.120}" for x in (old, new))
    return [] if old == new else [f"{place} was {before}, now {after}"]
