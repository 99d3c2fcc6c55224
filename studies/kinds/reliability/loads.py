"""The [design] table: how a design model and its factors set the nominal loads in each cell."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache, reduce
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from kernels import INPUTS, Input, InputError, Model
from kernels.inner.beams import LoadedBeam, LoadTable
from kernels.inner.graphs import Program, has_result, is_possible, leaves, names_of, resolver
from kernels.inner.inputs import BUILT_IN_INPUTS, DESIGN_FACTORS
from kernels.inner.models import bind, compute, find_model, with_what_follows
from kernels.inner.values import parse
from kernels.ops import minimum, quotient, where
from studies.kinds.reliability.failure.load_cases import LOAD_SCALE, reads_its_load
from studies.options import Number, Options, one_of
from sweep import Grid
from sweep.inner import is_axis

USUAL_LOADS = ("dead", "live")
#: These too are loads wherever they are named. Others must be named in [design].
KNOWN_LOADS = ("wind", "snow")

Target = Annotated[Number, Field(ge=0, le=8)]


class DesignOptions(Options):
    """Besides these, it holds each load's `_fraction` and `_factor`."""

    model: Any
    phi: Any = None
    gamma_c: Any = None
    gamma_s: Any = None
    dead_factor: Any = None
    live_factor: Any = None
    live_fraction: Any = None
    combinations: Annotated[list[dict[str, Any]], Field(min_length=1, max_length=50)] | None = None
    target_beta: Target | None = None
    calibrate: str | None = None
    weights: dict[str, list[Annotated[Number, Field(ge=0)]]] | None = None


def load_entry(name: str) -> Input:
    """The record of a load, such as wind."""
    own = replace(INPUTS["live"], name=name, meaning=f"nominal {name}-load shear", symbol="")
    return BUILT_IN_INPUTS[name] if name in USUAL_LOADS else own


def _without_further_loads(spec: Any) -> Any:
    if not isinstance(spec, Mapping):
        return spec
    further = {
        k for k in spec if k.endswith(("_fraction", "_factor"))
    } - DesignOptions.model_fields.keys()
    return {key: value for key, value in spec.items() if key not in further}


def _further_loads(spec: Mapping[str, Any], combinations: list[dict[str, Any]]) -> list[str]:
    named = [key.rpartition("_")[0] for key in spec if key.endswith(("_fraction", "_factor"))]
    names = dict.fromkeys([*named, *(load for factors in combinations for load in factors)])
    for name in names.keys() - set(USUAL_LOADS):
        if name in INPUTS or not name.isidentifier():
            raise InputError(f"[design]: '{name}' cannot name a load. Choose a word such as wind.")
    return [name for name in names if name not in USUAL_LOADS]


@lru_cache(maxsize=64)
def _load_carried(model: Model, given: tuple[str, ...], factored: bool) -> Program:
    """At which the worse end reaches its strength, with one depth of the top node for both.

    It is the shear in the span a, in kN, or else the multiple of a table's factored loads.
    """
    loaded = LoadedBeam(model, resolver(model, leaves(given)))
    exists = is_possible(loaded.beam)
    carried = []
    for loading in loaded.loadings:
        near = loading.ends[0]
        for end, values in zip(
            loading.ends, loaded.on_one_node(loading.ends, factored), strict=True
        ):
            exists &= has_result(model, values)
            V = values[model.main]
            if model.terms.loads.entries:
                carried.append(quotient(V, end.reaction))
            else:
                carried.append(V if end is near else V * quotient(near.share, end.share))
    return Program({"carried": where(exists, reduce(minimum, carried), math.nan)})


class DesignRule:
    """In each cell the worse end is just designed for the worst combination of factored loads.

    The loads are shears in the span a, or else a table's loads, all scaled together.
    """

    def __init__(self, spec: Mapping[str, Any], grid: Grid) -> None:
        options = DesignOptions.of(_without_further_loads(spec), "[design]")
        self.model: Model = find_model(options.model)
        self.target = options.target_beta
        self.weights = options.weights or {}
        self.has_table = bool(grid.loads.entries)
        #: What this table adds to the grid, and the records of those that are not inputs.
        self.inputs: dict[str, Any] = {}
        self.entries: dict[str, Input] = {}
        self._read_strength(spec, grid, options.calibrate)
        if self.has_table:
            self._read_for_a_table(spec, grid, options.combinations)
            return
        self.loads = (*USUAL_LOADS, *_further_loads(spec, options.combinations or []))
        for load in self.loads[1:]:
            entry = Input(f"{load}_fraction", f"{load} over total nominal load", low=0, high=1)
            self._add(INPUTS["live_fraction"] if load == "live" else entry, spec, grid)
        self.combinations = self._read_combinations(spec, options.combinations)

    def _read_for_a_table(self, spec: Mapping[str, Any], grid: Grid, listed: Any) -> None:
        """The loads give their own shares. With no factors here, they have those of a check."""
        stated = (*spec, *grid.names, *grid.tied)
        shares = [key for key in spec if key.endswith("_fraction")]
        for key in {*shares, "live_fraction"}.intersection(stated) - grid.read_by_formulas():
            raise InputError(f"{key} has no effect beside [loads], which give each case's share.")
        own_weight = ["dead"] if "unit_weight" in stated else []
        self.loads = tuple(dict.fromkeys([*own_weight, *grid.loads.cases]))
        factors = [key for key in spec if key.endswith("_factor")]
        for key in (x for x in factors if x.removesuffix("_factor") not in self.loads):
            raise InputError(f"[design]: {key} has no effect, since [loads] has no such case.")
        has_its_own = bool(factors) or listed is not None
        if has_its_own and grid.loads.combinations:
            raise InputError("The load factors are given twice: under [study] and [design].")
        self.combinations = self._read_combinations(spec, listed) if has_its_own else []

    @property
    def factored_cases(self) -> set[str]:
        """Those to which this table gives a factor."""
        return {case for factors in self.combinations for case in factors}

    def bind(self, grid: Grid, in_service: LoadTable) -> None:
        """Join the study's formulas and loads to the design model."""
        record = self.model
        loads = in_service
        if self.has_table and reads_its_load(record):
            raise InputError(
                f"[design]: {record.name} reads V_u, so cannot scale [loads]. Name another model."
            )
        if self.has_table:
            axes = {x for its in self.combinations for x in its.values() if isinstance(x, str)}
            loads = replace(
                grid.loads,
                combinations=tuple(self.combinations) or grid.loads.combinations,
                factors={**grid.loads.factors, **{name: self.entries[name] for name in axes}},
            )
        (self.model,) = bind([record], grid.entries, grid.tied, {}, loads)
        #: The same under the nominal loads, for its flags.
        (self.model_in_service,) = bind([record], grid.entries, grid.tied, {}, in_service)

    def _add(self, entry: Input, spec: Mapping[str, Any], grid: Grid) -> None:
        is_stated = entry.name in (*grid.names, *grid.tied)
        if entry.name in spec and is_stated:
            raise InputError(f"{entry.name} is given twice. Keep it under [design] only.")
        if entry.name in spec:
            self.inputs[entry.name] = spec[entry.name]
        elif not is_stated:
            raise InputError(f"[design] needs {entry.name}.")
        self.entries[entry.name] = entry

    def _read_strength(self, spec: Mapping[str, Any], grid: Grid, calibrate: str | None) -> None:
        given = [name for name in DESIGN_FACTORS if name in (*spec, *grid.names, *grid.tied)]
        if not given:
            instead = ", or gamma_c and gamma_s" if self.model.factors else ""
            raise InputError(f"[design] needs phi{instead}.")
        self.is_factored = given != ["phi"]
        if self.is_factored and ("phi" in given or not self.model.factors):
            why = "stand in place of phi" if self.model.factors else f"are not in {self.model.name}"
            raise InputError(f"[design]: gamma_c and gamma_s {why}. Give only phi, or only those.")
        for name in given:
            self._add(BUILT_IN_INPUTS[name], spec, grid)
        choices = DESIGN_FACTORS[1:] if self.is_factored else DESIGN_FACTORS[:1]
        self.calibrated = one_of("factor to calibrate:", calibrate or choices[0], choices)
        if self.target is None and (calibrate or self.weights):
            raise InputError(
                "[design]: calibrate and weights act only with a target_beta. Add one."
            )

    def _factor(self, name: str, value: Any, least: float) -> float | str:
        """A load factor, or the name of the axis that holds it."""
        entry = Input(name, name.replace("_", " "), low=least, high=10)
        if is_axis(value):
            self.inputs[name] = value
            self.entries[name] = entry
            return name
        if not entry.admits(number := parse(entry, value)):
            raise InputError(f"[design] {name} = {value!r} must be a number from {entry.limits}.")
        return number

    def _read_combinations(self, spec: Mapping[str, Any], listed: Any) -> list[dict[str, Any]]:
        keys = {load: f"{load}_factor" for load in self.loads}
        if listed is None:
            if absent := [key for key in keys.values() if key not in spec]:
                raise InputError(f"[design] needs {absent[0]}, or combinations.")
            return [{load: self._factor(key, spec[key], 0.1) for load, key in keys.items()}]
        if both := [key for key in keys.values() if key in spec]:
            raise InputError(f"[design]: {both[0]} has no effect beside combinations. Remove it.")
        if absent := [
            load for load in self.loads if not any(load in factors for factors in listed)
        ]:
            raise InputError(f"[design]: no combination has a factor for {absent[0]}. Give it one.")
        return [
            {load: self._factor(f"{keys[load]}_{i}", x, 0) for load, x in factors.items()}
            for i, factors in enumerate(listed, 1)
        ]

    def check(self, grid: Grid) -> None:
        """Refuse shares of the load that exceed the whole, and weights that fit no axis."""
        shares = [] if self.has_table else [f"{load}_fraction" for load in self.loads[1:]]
        columns = {name: column.values for name, column in grid.columns.items()}
        largest = sum(np.max((grid.fixed | grid.axes).get(name, 0)) for name in shares)
        if np.max(largest + sum(columns.get(name, 0) for name in shares)) > 1 + 1e-12:
            raise InputError(f"[design]: {' + '.join(shares)} exceeds 1, leaving no dead load.")
        for name, weights in self.weights.items():
            size = grid.dims[
                one_of("axis to weight:", name, grid.dims.keys() - {self.calibrated})
            ].size
            if len(weights) != size or not any(weights):
                raise InputError(
                    f"[design]: the weights of {name} must be {size} numbers, not all 0."
                )

    @property
    def settings(self) -> dict[str, Any]:
        return {
            "model": self.model.name,
            "model code": self.model.fingerprint,
            "factors": self.combinations,
            "target_beta": self.target,
        } | (
            {"calibrate": self.calibrated, "weights": self.weights}
            if self.target is not None
            else {}
        )

    def carried(self, cells: Mapping[str, Any], factored: bool = False) -> Any:
        """The factored load that each cell carries: nominally, or with the partial factors."""
        return _load_carried(self.model, names_of(cells), factored)(cells)["carried"]

    def strength(self, cells: Mapping[str, Any]) -> Any:
        """The same at the design strength."""
        if self.is_factored:
            return self.carried(cells, factored=True)
        return with_what_follows(self.model, cells)["phi"] * self.carried(cells)

    def status(self, cells: Mapping[str, Any]) -> Any:
        """The design model's, in cells that have their nominal loads."""
        return compute(self.model_in_service, cells, ("status",))["status"]

    def nominal_loads(self, cells: Mapping[str, Any], strength: Any) -> dict[str, Any]:
        """The loads whose worst combination is this strength."""
        if self.has_table:
            return {LOAD_SCALE: strength}
        cells = with_what_follows(self.model, cells)
        shares = {load: cells[f"{load}_fraction"] for load in self.loads[1:]}
        shares = {"dead": np.maximum(1 - sum(shares.values()), 0)} | shares
        combined = (
            sum(
                (cells[x] if isinstance(x, str) else x) * shares[load]
                for load, x in factors.items()
            )
            for factors in self.combinations
        )
        with np.errstate(all="ignore"):
            total = strength / reduce(np.maximum, combined)
        return {load: share * total for load, share in shares.items()}


def loads_named(names: Collection[str]) -> tuple[str, ...]:
    """The loads of a study with no [design]."""
    return (*USUAL_LOADS, *(name for name in KNOWN_LOADS if name in names and name not in INPUTS))
