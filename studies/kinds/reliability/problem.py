"""A reliability problem as the user states it, checked before any work."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kernels import INPUTS, Input, InputError, Model, Status
from kernels.inner.beams import LoadTable, check_loads
from kernels.inner.graphs import AsBuilt, as_node, in_order, leaves, names_of, names_read, resolver
from kernels.inner.inputs import BUILT_IN_INPUTS, DESIGN_FACTORS, accepted_inputs, check_names
from kernels.inner.models import bind, compute, with_what_follows
from studies.kinds.reliability.errors import error_notes, model_error, tested_beams
from studies.kinds.reliability.errors.error_inputs import ERRORS, doubts_of, overridden, with_errors
from studies.kinds.reliability.errors.error_notes import Finding
from studies.kinds.reliability.failure import load_cases, load_checks
from studies.kinds.reliability.failure.load_cases import LOAD_SCALE
from studies.kinds.reliability.failure.ways_to_fail import (
    FLEXURE,
    Rules,
    ways_to_fail,
)
from studies.kinds.reliability.loads import DesignRule, load_entry, loads_named
from studies.options import one_of
from studies.random import random_inputs
from studies.random.as_written import as_table
from studies.random.correlation import Copula
from studies.random.distributions import Distribution, OnAxis
from sweep import Grid
from sweep.inner import Caution, is_axis

#: No shear test's error can credit a beam with more than this times its flexural strength.
MOST_OF_FLEXURE = 1.2
_STATISTICS = {"bias": Input("", low=0, high=100), "cov": Input("", low=0, high=3)}


def _may_have_two_ends(grid: Grid, random: Sequence[str]) -> bool:
    has_span = {"span", "n_loads"} <= {*grid.names, *grid.tied, *random}
    return bool(grid.loads.entries) or (has_span and grid.fixed.get("n_loads") != 2)


class Problem:
    """The beam fails if model_error·V < load_error·R at either end, whose reaction is R.

    With `flexure`, it also fails if flexure_error·M_n < load_error·M.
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
        as_designed: Sequence[str] = (),
    ) -> None:
        if not random:
            raise InputError("A reliability study needs at least one input under [random].")
        grid = grid.for_models(models).changed(random=random_inputs.for_grid(random))
        if flexure and any(model.kind != "beam" for model in models):
            raise InputError("flexure = true needs beam models. Remove it.")
        models = models if flexure else grid.as_far_as_stated(models)
        self.flexure = bool(flexure)
        self.names = list(random)
        self.shear_only = not flexure and any(m.kind == "beam" and not m.checks_tie for m in models)
        self.notes: list[str] = []
        #: What may not be as the user meant it.
        self.doubts: list[str] = []
        self.has_table = bool(grid.loads.entries)
        self.design = None if design is None else DesignRule(design, grid)
        self.target = self.design.target if self.design else None
        #: The names of the shears, or with a table those of the load cases that scatter.
        self.loads = self._loads(grid)
        shears = {} if self.has_table else {name: load_entry(name) for name in self.loads}

        random = self._build_grid(grid, random, shears)
        factored = self.design.factored_cases if self.design else ()
        load_checks.refuse_slips(self.grid, self.names, factored)
        self.models = self._bound(models)
        self.table = accepted_inputs(self.models) | shears | ERRORS
        self.random, self.errors = with_errors(models, self.grid, random, self.table)
        self.copula = Copula(self.names, correlation or {})
        self._check_stated_loads()
        self._name_the_inputs()
        self._check_models()
        self._check_random_inputs()
        if loaded and not self._has_load():
            raise InputError("There is no load. Give dead or live, or [loads], or a [design].")
        self._check_nominal_values()
        self._find_ways_to_fail(as_designed)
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
        if as_designed:
            self.settings["as_designed"] = list(as_designed)

    def _loads(self, grid: Grid) -> tuple[str, ...]:
        if self.has_table:
            return tuple(grid.loads.multiples)
        if self.design:
            return self.design.loads
        return loads_named({*grid.names, *grid.tied, *self.names})

    def _bound(self, models: Sequence[Model]) -> list[Model]:
        """The models with the study's formulas, and with its loads as they act in service."""
        grid = self.grid
        loads = LoadTable()
        if _may_have_two_ends(grid, self.names):
            loads = load_cases.in_service(grid.loads, is_scaled=self.design is not None)
        if self.design:
            self.design.bind(grid, loads)
            self.design.check(grid)
        return bind(models, grid.entries, grid.tied, grid.derived, loads)

    def _build_grid(
        self, grid: Grid, random: Mapping[str, Any], shears: Mapping[str, Input]
    ) -> dict[str, Any]:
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
                    inputs[axis] = spec[key]
                    entries[axis] = replace(entry, name=axis, meaning=meaning)
                    specs[name] = {**specs[name], key: OnAxis(axis)}
        self._own_names = {*entries, *ERRORS, *self.loads} - {*DESIGN_FACTORS[1:], *read}
        self.grid = grid.changed(inputs, entries={**entries, **shears, **ERRORS})
        return specs

    @property
    def _laws(self) -> dict[str, Distribution]:
        """The first model's distribution of each random input, which stands for every model's."""
        return self.random[self.models[0].name]

    def _check_stated_loads(self) -> None:
        """Refuse a load's scatter in the wrong units, or a size for a load that [design] sets."""
        load_checks.refuse_scatter_in_kN(self.grid, self._laws)
        if not self.design or self.has_table:
            return
        has_mean = [name for name, law in self._laws.items() if law.mean is not None]
        for load in self.loads:
            if load in (*self.grid.names, *self.grid.tied, *has_mean):
                raise InputError(
                    f"[design] sets the nominal {load} load. Give it only a bias, a fractile "
                    "or relative = true."
                )

    def _name_the_inputs(self) -> None:
        stated = random_inputs.names_with_random(self.grid, self._laws, self.table)
        not_for_models = {*self._own_names, *(self.loads if self.design else ())}
        #: The inputs that a model is given.
        self.given = tuple(name for name in stated if name not in not_for_models)
        if self.design and self.has_table:
            self.given += (LOAD_SCALE,)
        #: Fixed values that spare the graphs some work, such as a far end.
        self.short_cuts = names_of(self.grid.fixed)[len(self.grid.fixed) :]
        #: The random inputs that are neither loads nor errors.
        self.beam_inputs = tuple(name for name in self._laws if name not in (*self.loads, *ERRORS))

    def _check_models(self) -> None:
        """Each model, and that of [design], must take these inputs and give a resistance."""
        if self.has_table and "utilisation" in self.grid.read_by_formulas():
            raise InputError("utilisation is no result here, since β takes no load factors.")
        models = list(self.models)
        if self.design:
            models.append(self.design.model_in_service)
        check_names(models, self.given)
        if self.design and self.has_table:
            check_loads(self.design.model, resolver(self.design.model, leaves(self.given)))
        for model in models:
            if model.kind == "design":
                raise InputError(
                    f"{model.name} gives steel, not a resistance. Name a model of strength."
                )

    def _check_random_inputs(self) -> None:
        """Refuse a random design factor, and a distribution that would override the grid."""
        designed = []
        if self.design:
            for name in DESIGN_FACTORS:
                if name in self._laws:
                    raise InputError(
                        f"{name} is the designer's choice, so cannot be random. Remove it."
                    )
            designed = [name for name in self._laws if name not in ERRORS]
        random_inputs.check_random(self.models[0], self._laws, self.grid, designed)

    def _has_load(self) -> bool:
        if self.design or self.has_table:
            return True
        stated = {*self.grid.names, *self.grid.tied, *self._laws}
        return not stated.isdisjoint(self.loads)

    def _check_nominal_values(self) -> None:
        """A random input needs a nominal value. Its mean will do, except for [design]."""
        model = self.models[0]
        stated = self.grid.fixed | self.grid.sample_of_cells(4)
        needed = {*self.given, *self.beam_inputs}
        laws = {name: law for name, law in self._laws.items() if name in needed}
        cells = random_inputs.with_means(model, laws, stated)
        random_inputs.nominal_values(model, laws, cells, self.table)  # refuses one with none
        only_means = [name for name in cells if name in INPUTS and name not in stated]
        if self.design and only_means:
            raise InputError(
                f"[design] needs the nominal {only_means[0]}, not only its mean. Give both."
            )

    def _moved(self, model: Model) -> AsBuilt:
        """A sample, in which each random input has a step of its own."""
        designed = resolver(model, leaves([*self.given, *self.short_cuts]))
        return AsBuilt(designed, random_inputs.shifted(self.names), (*self.loads, *ERRORS))

    def _find_ways_to_fail(self, as_designed: Sequence[str]) -> None:
        for model in self.models:
            for name in as_designed:
                one_of(f"input of {model.name} in as_designed:", name, model.inputs)
        first = self.models[0]
        pattern = load_cases.pattern_of(first, self._moved(first), self.grid)
        if self.has_table and any(map(load_cases.reads_its_load, self.models)):
            pattern = pattern._replace(is_fixed=False)
        self.rules = Rules(self.flexure, pattern, tuple(as_designed))
        each = (ways_to_fail(model, self._moved(model), self.rules) for model in self.models)
        #: The name of each way to fail.
        self.ways = tuple(way.name for way in max(each, key=len))
        self.has_two_ends = len(set(self.ways) - {FLEXURE}) > 1

    def leaves_read(self, model: Model, by_thresholds_too: bool = False) -> set[str]:
        """The inputs, and the steps of random ones, that bear on a resistance or on the loads."""
        beam = self._moved(model)
        ways = ways_to_fail(model, beam, self.rules, judged=beam if by_thresholds_too else None)
        strengths = {way.name: way.strength for way in ways}
        further = [beam.value(k) for k in (*self.loads, *ERRORS) if k in beam.tied]
        further += [way.share for way in ways]
        further += load_cases.totals(model, beam).values() if self.has_table else []
        read = {name for way in strengths for name in names_read(strengths, way)}
        return read | {node.value for node in in_order(map(as_node, further)) if node.op == "input"}

    def _moving(self, model: Model) -> set[str]:
        """The random inputs among those."""
        beam = self._moved(model)
        read = self.leaves_read(model, by_thresholds_too=True)
        only_in_thresholds = read - self.leaves_read(model)
        self.notes += [
            f"The scatter of {name} does not change V of {model.name}, which is judged on its "
            "nominal value."
            for name in self.names
            if random_inputs.step_of(name) in only_in_thresholds
        ]
        if {"h", "d"} & beam.tied.keys() and beam.has_moved("d") and "h" in model.inputs:
            if beam.keeps_cover:
                self.notes.append("h moves with d in each sample, since no formula joins the two.")
            elif "d" in self.names and not beam.has_moved("h"):
                self.notes.append(
                    "h does not move with d in each sample, since a formula joins the two."
                )
        return {name for name in self.names if random_inputs.step_of(name) in read}

    def error_findings(self, model: Model, cells: Mapping[str, Any]) -> list[Finding]:
        """What a reader must know of the model's error in these nominal cells."""
        error = self.errors[model.name]
        laws = self.random[model.name]
        nominal = random_inputs.nominal_values(model, self.beam_inputs, cells, self.table)
        means = {k: laws[k].in_cells(cells).moments(x)[0] for k, x in nominal.items()}
        beams = tested_beams.together(self._as_tested(model, cells))
        at_means = tested_beams.together(self._as_tested(model, {**cells, **means}))
        return error_notes.findings(model, error, beams, at_means)

    def _note_what_is_unused(self, loaded: bool) -> None:
        stated = {*self.grid.names, *self.grid.tied, *self.names} - self.grid.read_by_formulas()
        if "flexure_error" in stated and not self.flexure:
            self.doubts.append("flexure_error has no effect while flexure is off. Remove it.")
        of_loads = ("load_error", *(() if self.has_table else self.loads))
        if not loaded and (unused := [name for name in of_loads if name in stated]):
            self.notes.append(
                f"This method gives the resistance alone, so does not use {', '.join(unused)}."
            )

    def _check_effects(self, loaded: bool, specs: Mapping[str, Any]) -> None:
        """Refuse a random input that nothing reads, and note what is taken as certain."""
        corners = self.grid.fixed | self.grid.sample_of_cells()
        first = self.models[0]
        read = {"model_error", "load_error", *self.loads}
        read |= {"flexure_error"} if self.flexure else set()
        for model in reversed(self.models):
            cells = self.nominal(model, corners)[0]
            nominal = random_inputs.nominal_values(model, self.names, cells, self.table)
            random = self.random[model.name]
            random_inputs.check_fractiles(random, cells, nominal)
            self.copula.cholesky(random, cells, nominal)  # refuses what cannot be reached
            self.doubts += overridden(model, random, self.grid, cells | corners)
            if error := self.errors.get(model.name):
                self.notes[:0] = error.notes
                self.doubts += doubts_of(error, model, cells)
            read |= self._moving(model)
        if unread := [name for name in self.names if name not in read]:
            unless = "" if self.flexure else " while flexure is off"
            raise InputError(
                f"random {unread[0]} would have no effect: {', '.join(self.random)} never reads "
                f"it{unless}. Remove it."
            )
        self._note_what_is_unused(loaded)
        self.doubts += random_inputs.bare_statistics(specs, nominal, self.grid, self.table)
        self.doubts += random_inputs.doubts_of_tables(random, nominal, self.table, self.grid.units)
        self.notes += random_inputs.notes_on_tails(random)
        self.doubts += random_inputs.sized_from_samples(first, self.names, self.grid, self.table)
        self.doubts += load_checks.factored_loads(self.grid)
        self.doubts += load_checks.fixed_shear(self.models, self.grid, self.names)
        self.warnings = [
            f"{name} is not given, so is taken as exactly 1. That overstates safety; give its "
            'distribution (model_error also takes { from = "similar" }).'
            for name in ("model_error", "flexure_error")
            if name in read and name not in (*self.names, *self.grid.names, *self.grid.tied)
        ]
        for model in self.models if tested_beams.may_have_fibres(self.grid, self.names) else ():
            if error := self.errors.get(model.name):
                self.warnings += error_notes.untested_fibres(model, error)
        self.doubts = list(dict.fromkeys(self.doubts))
        self.notes = [*dict.fromkeys(self.notes), *map(Caution, self.warnings)]
        if self.has_table:
            self.notes += load_checks.of_a_table(self.grid, self.names, bool(self.design))
        elif self.design and loaded and (certain := [k for k in self.loads if k not in self.names]):
            self.notes.append(f"The {' and '.join(certain)} load is taken as exactly nominal.")
        if self.has_two_ends and not self.has_table:
            self.notes += load_checks.of_shears(self.grid)

    def nominal(self, model: Model, inputs: Mapping[str, Any]) -> tuple[dict[str, Any], Any]:
        """Each cell's beam, loads and errors as stated, and the design model's status there."""
        # The nominal value of an error, or of a multiple of stated loads, is 1 whatever its mean.
        factors = (*ERRORS, *(self.loads if self.has_table else ()))
        random = {name: x for name, x in self.random[model.name].items() if name not in factors}
        unstated = {k: 0.0 for k in self.loads if k not in random} | dict.fromkeys(factors, 1.0)
        cells: dict[str, Any] = {
            name: x for name, x in unstated.items() if name not in self.grid.tied
        }
        cells |= random_inputs.with_means(model, random, inputs)
        status: Any = np.uint8(0)
        if self.design:
            cells |= self.design.nominal_loads(cells, self.design.strength(cells))
            status = self.design.status(cells)
        if (error := self.errors.get(model.name)) and error.varies:
            first, *far = map(error.at, self._as_tested(model, cells))
            cells |= first
            if far and error.follows_trend:
                cells |= {name: far[0][near] for name, near in model_error.AT_FAR_END.items()}
        return cells, status

    def _as_tested(self, model: Model, cells: Mapping[str, Any]) -> list[dict[str, Any]]:
        return tested_beams.each_end(model, self.random[model.name], cells, self.short_cuts)

    def status(self, model: Model, cells: Mapping[str, Any], status: Any) -> Any:
        """The nominal member's `status`, with flexure flagged as this problem needs."""
        flag = np.uint8(Status.FLEXURE_FIRST)
        for name in (model_error.MEAN, *self.loads):  # which the model itself does not read
            status = status | np.uint8(Status.INVALID) * np.isnan(cells.get(name, 1))
        if self.flexure or model.kind != "beam":
            return status & ~flag
        found = compute(model, cells, (model.main, "V_flexure"))
        mean = with_what_follows(model, cells)["model_error"]
        if distribution := self.random[model.name].get("model_error"):
            mean = distribution.in_cells(cells).centre(mean)
        return status | flag * (mean * found[model.main] > MOST_OF_FLEXURE * found["V_flexure"])
