"""A reliability problem as the user states it, checked before any work."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kernels import Input, InputError, Model
from kernels.extend import (
    BUILT_IN_INPUTS,
    accepted_inputs,
    bind,
    check_names,
    inputs_read,
    with_what_follows,
)
from studies import random_inputs
from studies.distributions import OnAxis
from studies.kinds.reliability import model_error
from studies.kinds.reliability.correlation import cholesky
from studies.kinds.reliability.loads import FACTORS, Design, load_entry, loads_named
from sweep import Grid
from sweep.extend import is_axis


def _error(name: str, meaning: str, symbol: str) -> Input:
    return Input(name, meaning, symbol, low=0, high=10, default=1, above_low=True)


ERRORS = {
    "model_error": _error("model_error", "model error", r"\theta_V"),
    "flexure_error": _error("flexure_error", "flexural model error", r"\theta_M"),
    "load_error": _error("load_error", "error of the load model", r"\theta_E"),
}
_STATISTICS = {"bias": Input("", low=0, high=100), "cov": Input("", low=0, high=3)}


class Problem:
    """Failure is model_error·V < load_error·(the sum of the loads).

    With `flexure`, it is also the same for flexure_error·V_flexure.
    """

    def __init__(
        self,
        models: Sequence[Model],
        grid: Grid,
        random: Mapping[str, Any],
        design: Mapping[str, Any] | None = None,
        correlation: Mapping[str, Any] | None = None,
        flexure: bool = False,
        loaded: bool = True,
    ) -> None:
        if not random:
            raise InputError("A reliability study needs at least one input under [random].")
        if flexure and any(model.kind != "beam" for model in models):
            raise InputError("flexure = true needs beam models. Remove it.")
        self.flexure, self.names = bool(flexure), list(random)
        self.shear_only = not flexure and any(m.kind == "beam" and not m.checks_tie for m in models)
        self.notes: list[str] = []
        self.design = None if design is None else Design(design, grid)
        self.loads = self.design.loads if self.design else loads_named({*grid.names, *random})
        self.target = self.design.target if self.design else None

        random = self._build_grid(grid.for_models(models), random)
        self.models = bind(models, self.grid.entries, self.grid.tied, self.grid.derived)
        if self.design:
            (self.design.model,) = bind([self.design.model], self.grid.entries, self.grid.tied, {})
            self.design.check(self.grid)
        self.table = accepted_inputs(self.models) | {k: load_entry(k) for k in self.loads} | ERRORS
        self.errors: dict[str, model_error.ModelError] = {}
        self.random = {model.name: self._distributions(model, random) for model in self.models}
        self.cholesky = cholesky(self.names, correlation or {})
        self._check(loaded)
        self._check_effects(loaded)
        self.settings = {
            "random": {name: random_inputs.described(r) for name, r in self.random.items()},
            "input order": self.names,
            "correlation": correlation and {"space": "normal"} | dict(correlation),
            "flexure": self.flexure,
            "design": self.design and self.design.settings,
        }
        if trends := {k: x.trend for k, x in self.errors.items() if x.follows_trend}:
            self.settings["trends"] = trends

    def _build_grid(self, grid: Grid, random: Mapping[str, Any]) -> dict[str, Any]:
        """Add to the grid what [design] gives, and each bias or COV that is an axis."""
        for name in () if self.design else {*FACTORS, "live_fraction"} & set(grid.names):
            if grid.entries[name].reads_like(BUILT_IN_INPUTS[name]):
                raise InputError(f"{name} has no effect without [design]. Add one, or remove it.")
        inputs = dict(self.design.inputs) if self.design else {}
        entries = dict(self.design.entries) if self.design else {}
        specs = dict(random)
        for name, spec in random.items():
            for key, entry in _STATISTICS.items() if isinstance(spec, Mapping) else ():
                if is_axis(spec.get(key)):
                    axis = f"{name}_{key}"
                    meaning = f"{key.replace('cov', 'COV')} of {name}"
                    inputs[axis], entries[axis] = (
                        spec[key],
                        replace(entry, name=axis, meaning=meaning),
                    )
                    specs[name] = {**specs[name], key: OnAxis(axis)}
        self._own_names = {*entries, *ERRORS, *self.loads} - set(FACTORS[1:])
        entries |= {name: load_entry(name) for name in self.loads} | ERRORS
        self.grid = grid.changed(inputs, entries=entries, random=self.names)
        return specs

    def _distributions(self, model: Model, random: Mapping[str, Any]) -> random_inputs.Random:
        specs = dict(random)
        for name in specs.keys() & ERRORS.keys():
            if not isinstance(specs[name], Mapping):
                specs[name] = {"dist": "normal", "mean": specs[name], "std": 0}
            elif name == "model_error" and "from" in specs[name]:
                self.errors[model.name] = model_error.model_error(specs[name], model)
                specs[name] = self.errors[model.name].spec
        return random_inputs.distributions(specs, self.table, self.grid.units)

    def _check(self, loaded: bool) -> None:
        random, given = self.random[self.models[0].name], self.grid.names
        self.beam_inputs = tuple(
            k for k in dict.fromkeys([*given, *random]) if k not in self._own_names
        )
        every = [*self.models, *([self.design.model] if self.design else [])]
        stated = random_inputs.names_with_random(self.grid, random)
        check_names(every, [name for name in stated if name in self.beam_inputs])
        if other := next((model for model in every if model.kind == "design"), None):
            raise InputError(
                f"{other.name} gives steel, not a resistance. Name a model of strength."
            )
        random_inputs.check_random(random, self.grid, axes_matter=self.design is not None)
        if not self.design:
            if loaded and {*given, *random}.isdisjoint(self.loads):
                raise InputError(
                    "There is no load. Give dead or live under [random], or a [design]."
                )
            return
        has_mean = [name for name, distribution in random.items() if distribution.mean is not None]
        if loads := [name for name in self.loads if name in (*given, *has_mean)]:
            raise InputError(f"[design] sets the nominal {loads[0]} load. Give it only a bias.")
        if unset := [name for name in has_mean if name in self.beam_inputs and name not in given]:
            raise InputError(
                f"[design] needs the nominal {unset[0]}, not only its mean. Give both."
            )

    def _check_effects(self, loaded: bool) -> None:
        """Refuse a random input that nothing reads, and note what is taken as certain."""
        corners = self.grid.fixed | self.grid.sample_of_cells()
        read = {"model_error", "load_error", *self.loads}
        read |= {"flexure_error"} if self.flexure else set()
        for model in self.models:
            nominal = with_what_follows(model, self.nominal(model, corners)[0])
            if error := self.errors.get(model.name):
                self.notes += model_error.note_on_trend(model, error, nominal)
            for output in (model.main, "V_flexure") if self.flexure else (model.main,):
                read |= inputs_read(model, self.beam_inputs, output)
        if unread := [name for name in self.names if name not in read]:
            unless = "" if self.flexure else " while flexure is off"
            raise InputError(
                f"random {unread[0]} would have no effect: {', '.join(self.random)} never reads "
                f"it{unless}. Remove it."
            )
        self.warnings = [
            f"{name} is not given, so is taken as exactly 1. That overstates safety; give its "
            'distribution (model_error also takes { from = "similar" }).'
            for name in ("model_error", "flexure_error")
            if name in read and name not in self.names
        ]
        self.notes += self.warnings
        if self.design and loaded and (certain := [k for k in self.loads if k not in self.names]):
            self.notes.append(f"The {' and '.join(certain)} load is taken as exactly nominal.")

    def nominal(
        self, model: Model, inputs: Mapping[str, Any], strength: Any = None
    ) -> tuple[dict[str, Any], Any]:
        """Each cell's nominal beam and loads, and the design model's status there.

        `strength` stands in for the design strength, in kN.
        """
        random = self.random[model.name]
        beam = {name: x for name, x in random.items() if name in self.beam_inputs}
        values = random_inputs.nominal_values(model, beam, inputs, self.table)
        if (error := self.errors.get(model.name)) and error.trend and error.follows_trend:
            statistics = error.trend.at(with_what_follows(model, values))
            values |= zip((model_error.MEAN, model_error.COV), statistics, strict=True)
        status: Any = np.uint8(0)
        if self.design:
            if strength is None:
                strength, status = self.design.strength(values)
            values |= self.design.nominal_loads(values, strength)
        values = random_inputs.nominal_values(model, random, values, self.table)
        return dict.fromkeys(self.loads, 0.0) | values, status
