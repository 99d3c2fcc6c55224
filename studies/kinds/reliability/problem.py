"""A reliability problem as the user states it, checked before any work."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from kernels import INPUTS, Input, InputError, Model, Status
from kernels.definition.calls import flexure
from kernels.definition.needed_inputs import accepted_inputs, check_names
from kernels.definition.resolving import value_of
from kernels.definition.scattering import AsBuilt
from kernels.definition.whole_beam.beam_limits import longest_shear_span
from kernels.definition.whole_beam.ends import loadings
from kernels.definition.whole_graph import leaves, names_of, names_read, resolver, trace_beam
from kernels.engine.program import Program
from kernels.evaluation import compute, with_what_follows
from kernels.ops import TINY, where
from kernels.study_models import bind
from kernels.variables.inputs import BUILT_IN_INPUTS, DESIGN_FACTORS, FIBRES
from studies.kinds.reliability.errors import error_notes, model_error
from studies.kinds.reliability.loads import DesignRule, load_entry, loads_named
from studies.random import random_inputs
from studies.random.as_written import as_table
from studies.random.correlation import Copula
from studies.random.distributions import OnAxis
from sweep import Grid
from sweep.grids.axes import is_axis


def _error(name: str, meaning: str, symbol: str) -> Input:
    return Input(name, meaning, symbol, low=0, high=10, default=1, above_low=True)


ERRORS = {
    "model_error": _error("model_error", "model error", r"\theta_V"),
    "flexure_error": _error("flexure_error", "flexural model error", r"\theta_M"),
    "load_error": _error("load_error", "error of the load model", r"\theta_E"),
}
#: No shear test's error can credit a beam with more than this times its flexural strength.
MOST_OF_FLEXURE = 1.2
NEAR_SPAN_ONLY = (
    "These results are for the span a alone. Under one load away from mid-span the far span may "
    "be much less safe: check the whole beam under its factored load, with explain."
)
_STATISTICS = {"bias": Input("", low=0, high=100), "cov": Input("", low=0, high=3)}


@lru_cache(maxsize=64)
def _far_span_program(model: Model, given: tuple[str, ...]) -> Program:
    (loading,) = loadings(model, resolver(model, leaves(given)))
    far = loading.ends[-1].value("a_d") if len(loading.ends) > 1 else 0.0
    return Program({"a_d": where(loading.is_uneven, far, 0.0)})


def _far_a_d(model: Model, cells: Mapping[str, Any]) -> Any:
    """The far span over d, where it differs from the span a, and elsewhere 0."""
    return _far_span_program(model, names_of(cells))(cells)["a_d"]


def _refuse_factored_loads(grid: Grid, random: Mapping[str, Any]) -> None:
    own_weight = grid.entries.get("unit_weight", BUILT_IN_INPUTS["unit_weight"])
    has_own_weight = "unit_weight" in (*grid.entries, *random)
    if grid.loads or (has_own_weight and own_weight == BUILT_IN_INPUTS["unit_weight"]):
        raise InputError(
            "[loads], combinations and unit_weight do not serve a reliability study, which judges "
            "one shear span. Give a, and the shears in it as dead and live."
        )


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
        self.design = None if design is None else DesignRule(design, grid)
        self.loads = (
            self.design.loads if self.design else loads_named({*grid.names, *grid.tied, *random})
        )
        self.target = self.design.target if self.design else None

        random = self._build_grid(grid.for_models(models), random)
        _refuse_factored_loads(self.grid, random)
        self.models = bind(models, self.grid.entries, self.grid.tied, self.grid.derived)
        if self.design:
            (self.design.model,) = bind([self.design.model], self.grid.entries, self.grid.tied, {})
            self.design.check(self.grid)
        self.table = accepted_inputs(self.models) | {k: load_entry(k) for k in self.loads} | ERRORS
        self.errors: dict[str, model_error.ModelError] = {}
        self.random = {model.name: self._distributions(model, random) for model in self.models}
        self.copula = Copula(self.names, correlation or {})
        self._check(loaded)
        self._check_effects(loaded, random)
        self.settings = {
            "random": {name: random_inputs.described(r) for name, r in self.random.items()},
            "input order": self.names,
            "correlation": correlation and {"space": "normal"} | dict(correlation),
            "flexure": self.flexure,
            "design": self.design and self.design.settings,
        }
        if trends := {k: x.record for k, x in self.errors.items() if x.varies}:
            self.settings["trends"] = trends

    def _build_grid(self, grid: Grid, random: Mapping[str, Any]) -> dict[str, Any]:
        """Add to the grid what [design] gives, and each bias or COV that is an axis."""
        read = grid.read_by_formulas()
        only_for_design = {*DESIGN_FACTORS, "live_fraction"} & set(grid.names) - read
        for name in () if self.design else only_for_design:
            if grid.entries[name].reads_like(BUILT_IN_INPUTS[name]):
                raise InputError(f"{name} has no effect without [design]. Add one, or remove it.")
        inputs = dict(self.design.inputs) if self.design else {}
        entries = dict(self.design.entries) if self.design else {}
        specs = {name: as_table(spec) for name, spec in random.items()}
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
        self._own_names = {*entries, *ERRORS, *self.loads} - {*DESIGN_FACTORS[1:], *read}
        entries |= {name: load_entry(name) for name in self.loads} | ERRORS
        self.grid = grid.changed(inputs, entries=entries, random=random_inputs.for_grid(random))
        return specs

    def _may_have_fibres(self) -> bool:
        grid = self.grid
        stated = {name for name in (*grid.names, *grid.tied) if grid.fixed.get(name) != 0}
        return not {*stated, *self.names}.isdisjoint(FIBRES)

    def _distributions(self, model: Model, random: Mapping[str, Any]) -> random_inputs.Random:
        specs = dict(random)
        for name in specs.keys() & ERRORS.keys():
            if not isinstance(specs[name], Mapping):
                specs[name] = {"dist": "normal", "mean": specs[name], "std": 0}
            elif name == "model_error" and "from" in specs[name]:
                fibres = self._may_have_fibres()
                self.errors[model.name] = model_error.model_error(specs[name], model, fibres)
                specs[name] = self.errors[model.name].spec
        return random_inputs.distributions(specs, self.table, self.grid.units)

    def _check(self, loaded: bool) -> None:
        first, given = self.models[0], (*self.grid.names, *self.grid.tied)
        random = self.random[first.name]
        has_mean = [name for name, distribution in random.items() if distribution.mean is not None]
        if self.design and (loads := [k for k in self.loads if k in (*given, *has_mean)]):
            raise InputError(
                f"[design] sets the nominal {loads[0]} load. Give it only a bias, a fractile "
                "or relative = true."
            )
        unstated = {*self._own_names, *(self.loads if self.design else ())}
        stated = random_inputs.names_with_random(self.grid, random, self.table)
        self.given = tuple(name for name in stated if name not in unstated)
        self.beam_inputs = tuple(k for k in random if k not in (*self.loads, *ERRORS))
        every = [*self.models, *([self.design.model] if self.design else [])]
        check_names(every, self.given)
        if other := next((model for model in every if model.kind == "design"), None):
            raise InputError(
                f"{other.name} gives steel, not a resistance. Name a model of strength."
            )
        random_inputs.check_random(first, random, self.grid, axes_matter=self.design is not None)
        if not self.design and loaded and {*given, *random}.isdisjoint(self.loads):
            raise InputError("There is no load. Give dead or live under [random], or a [design].")
        stated_values = self.grid.fixed | self.grid.sample_of_cells(4)
        needed = {k: x for k, x in random.items() if k in self.given or k in self.beam_inputs}
        cells = random_inputs.with_means(first, needed, stated_values)
        random_inputs.nominal_values(first, needed, cells, self.table)  # refuses one with none
        unset = [name for name in cells if name in INPUTS and name not in stated_values]
        if self.design and unset:
            raise InputError(
                f"[design] needs the nominal {unset[0]}, not only its mean. Give both."
            )

    def _moving(self, model: Model) -> set[str]:
        """The random inputs that bear on a model's resistance, or on the loads."""
        steps = random_inputs.shifted(self.names)
        beam = AsBuilt(resolver(model, leaves(self.given)), steps, (*self.loads, *ERRORS))
        results = trace_beam(model, lambda _: beam, flags=False)
        further = [beam.value(k) for k in (*self.loads, *ERRORS) if k in beam.tied]
        further += [flexure(beam)] if self.flexure else []
        read = names_read(results, model.main)
        read |= {node.value for node in Program(dict(enumerate(further))).inputs}  # type: ignore[arg-type]
        if {"h", "d"} & beam.tied.keys() and beam.has_moved("d") and "h" in model.inputs:
            if beam.keeps_cover:
                self.notes.append("h moves with d in each sample, since no tie joins the two.")
            elif "d" in self.names and not beam.has_moved("h"):
                self.notes.append(
                    "h does not move with d in each sample, since a tie joins the two."
                )
        return {name for name in self.names if random_inputs.step_of(name) in read}

    def _check_effects(self, loaded: bool, specs: Mapping[str, Any]) -> None:
        """Refuse a random input that nothing reads, and note what is taken as certain."""
        corners, first = self.grid.fixed | self.grid.sample_of_cells(), self.models[0]
        read = {"model_error", "load_error", *self.loads}
        read |= {"flexure_error"} if self.flexure else set()
        for model in reversed(self.models):
            cells = self.nominal(model, corners)[0]
            nominal = random_inputs.nominal_values(model, self.names, cells, self.table)
            random = self.random[model.name]
            random_inputs.check_fractiles(random, cells, nominal)
            self.copula.cholesky(random, cells, nominal)  # refuses what cannot be reached
            if error := self.errors.get(model.name):
                beams = self._as_tested(model, cells)
                self.notes[:0] = error_notes.notes(model, error, beams)
            read |= self._moving(model)
            self.notes += [NEAR_SPAN_ONLY] if _far_a_d(model, cells).any() else []
        if unread := [name for name in self.names if name not in read]:
            unless = "" if self.flexure else " while flexure is off"
            raise InputError(
                f"random {unread[0]} would have no effect: {', '.join(self.random)} never reads "
                f"it{unless}. Remove it."
            )
        #: What may not be as the user meant it.
        self.doubts = random_inputs.bare_statistics(specs, nominal, self.grid, self.table)
        self.doubts += random_inputs.doubts_of_tables(random, nominal, self.table, self.grid.units)
        self.notes += random_inputs.notes_on_tails(random)
        self.doubts += random_inputs.sized_from_samples(first, self.names, self.grid, self.table)
        self.warnings = [
            f"{name} is not given, so is taken as exactly 1. That overstates safety; give its "
            'distribution (model_error also takes { from = "similar" }).'
            for name in ("model_error", "flexure_error")
            if name in read and name not in (*self.names, *self.grid.names, *self.grid.tied)
        ]
        for model in self.models if self._may_have_fibres() else ():
            if error := self.errors.get(model.name):
                self.warnings += error_notes.untested_fibres(model, error)
        self.notes = [*dict.fromkeys(self.notes), *self.warnings]
        if self.design and loaded and (certain := [k for k in self.loads if k not in self.names]):
            self.notes.append(f"The {' and '.join(certain)} load is taken as exactly nominal.")

    def nominal(
        self, model: Model, inputs: Mapping[str, Any], strength: Any = None
    ) -> tuple[dict[str, Any], Any]:
        """Each cell's beam, loads and errors as stated, and the design model's status there.

        `strength` stands in for the design strength, in kN.
        """
        # An error's nominal value is 1, whatever its mean.
        random = {name: x for name, x in self.random[model.name].items() if name not in ERRORS}
        unstated = dict.fromkeys(ERRORS, 1.0) | {k: 0.0 for k in self.loads if k not in random}
        cells: dict[str, Any] = {
            name: x for name, x in unstated.items() if name not in self.grid.tied
        }
        cells |= random_inputs.with_means(model, random, inputs)
        if (error := self.errors.get(model.name)) and error.varies:
            cells |= error.at(self._as_tested(model, cells))
        status: Any = np.uint8(0)
        if self.design:
            if strength is None:
                strength, status = self.design.strength(cells)
            cells |= self.design.nominal_loads(cells, strength)
        return cells, status

    def _as_tested(self, model: Model, cells: Mapping[str, Any]) -> dict[str, Any]:
        """The beams to find like tests for. They have fibres if only their samples do, too."""
        beams, random = with_what_follows(model, cells), self.random[model.name]
        for name in random.keys() & FIBRES:
            mean = random[name].in_cells(cells).centre(value_of(name, beams))
            beams["v_f"] = np.maximum(value_of("v_f", beams), TINY * (np.asarray(mean) > 0))
        return beams

    def status(self, model: Model, cells: Mapping[str, Any], status: Any) -> Any:
        """The nominal member's `status`, with flexure flagged as this problem needs."""
        flag = np.uint8(Status.FLEXURE_FIRST)
        is_slender = _far_a_d(model, cells) > longest_shear_span(model) * (1 + 1e-12)
        status = status | np.uint8(Status.OUTSIDE_RANGE) * (
            is_slender & (status & int(Status.INVALID) == 0)
        )
        if self.flexure or model.kind != "beam":
            return status & ~flag
        found = compute(model, cells, (model.main, "V_flexure"))
        mean = with_what_follows(model, cells)["model_error"]
        if distribution := self.random[model.name].get("model_error"):
            mean = distribution.in_cells(cells).centre(mean)
        return status | flag * (mean * found[model.main] > MOST_OF_FLEXURE * found["V_flexure"])
