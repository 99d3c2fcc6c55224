"""Design studies: the value of one input that just meets a demand, in every cell."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import xarray as xr

from kernels import OUTPUTS, InputError, Model, Output, Status
from kernels.inner.graphs import inputs_read
from kernels.inner.inputs import (
    BUILT_IN_INPUTS,
    FIBRES,
    accepted_inputs,
    check_names,
    with_stood_for,
)
from kernels.inner.models import compute, find_models, with_view
from studies.kinds.design import shortfall, sought
from studies.kinds.design.demands import note_on_two_loads
from studies.kinds.design.search import ForBeta, Search, UnderLoad
from studies.kinds.design.shortfall import BLOCKS
from studies.kinds.design.sought import Solve
from studies.kinds.design.trial_cells import Trials
from studies.kinds.reliability import findings, result_variables
from studies.kinds.reliability.errors.error_inputs import ERRORS
from studies.kinds.reliability.failure import thresholds
from studies.kinds.reliability.failure.load_cases import reads_its_load
from studies.kinds.reliability.findings import SHEAR_ONLY
from studies.kinds.reliability.problem import Problem
from studies.options import Names, Options
from studies.random import random_inputs
from studies.results.labels import SHEAR_ONLY_SUFFIX
from sweep import Execution, Grid
from sweep.inner import Arrays, Caution, Job, Models, Sweep, assumed_units, noted

SOLUTIONS = ("found", "at_lower_bound", "no_solution", "at_upper_bound", "trace_of_fibres")
TRACE = 1e-4  # of the greatest amount of fibres that is tried
# So many cells, at so many values, show which way an input moves the beam.
TRIED_CELLS = 64
TRIED_VALUES = 17


class _AsDesigned(Options):
    as_designed: Names


class Design(Job):
    kind = "design"
    cells_per_chunk = cells_at_once = 16_384
    least_share = 1 / 4

    def __init__(
        self, models: Models, grid: Grid, solve: Mapping[str, Any],
        random: Mapping[str, Any] | None = None, correlation: Mapping[str, Any] | None = None,
        flexure: bool = False, as_designed: str | Sequence[str] = (),
    ) -> None:  # fmt: skip
        records = find_models(models)
        options = Solve.of(solve, "[solve]")
        self.name = options.input
        self.target = options.target_beta
        self.flexure = flexure
        if procedures := [model.name for model in records if model.kind == "design"]:
            raise InputError(f"{procedures[0]} is a procedure of its own. Remove [solve].")
        grid = grid.changed(solved={self.name: options.given_bounds or 0}).for_models(records)
        self.entry = sought.entry_of(options, grid, records)
        low, high = sought.bounds_of(options, self.entry, grid.units)
        self.ladder = np.linspace(low, high, 257 if self.target is None else 33)

        self.problem: Problem | None = None
        if self.target is not None:
            held = _AsDesigned.of({"as_designed": as_designed}).as_designed
            self.problem, grid = self._problem(records, grid, random or {}, correlation, held)
            self.note_on_ends = "Both ends count, but V is the strength of the end at x = 0 alone."
        elif random or correlation or as_designed:
            raise InputError(
                "Random inputs, and as_designed, act only with a target_beta. Add one."
            )
        super().__init__(records, grid)
        bounds = {"low": options.low, "high": options.high}
        self.warn(*assumed_units("[solve]", self.entry, bounds, self.grid))
        self.evaluations = self.ladder.size * (1 if self.target is None else 1000)
        self.settings = {"input": self.name, "low": low, "high": high}
        self._aim_at_beta(self.problem) if self.problem else self._aim_at_load()
        #: Whether the least value is sought, or the greatest.
        self.seek = self._seek(options)
        if self.seek == "greatest":
            self.ladder = self.ladder[::-1]
        self._declare()

    def _problem(
        self, records: list[Model], grid: Grid, random: Mapping[str, Any],
        correlation: Mapping[str, Any] | None, as_designed: Sequence[str],
    ) -> tuple[Problem, Grid]:  # fmt: skip
        """The reliability problem across the search, and the grid with what that adds to it."""
        stated = [*grid.names, *grid.tied, self.name]
        is_factored = "V_u" in with_stood_for(BUILT_IN_INPUTS | grid.entries, stated)
        if is_factored and not grid.loads and not any(map(reads_its_load, records)):
            raise InputError(
                "V_u and P_u are factored, so have no effect with a target_beta. Give [loads], or "
                "the shears dead and live."
            )
        unit = "" if self.entry.unit in ("1", "fraction") else self.entry.unit
        across = [f"{x:.15g} {unit}" for x in np.linspace(self.ladder[0], self.ladder[-1], 3)]
        own = {} if self.name in grid.loads.inputs else {self.name: self.entry}
        searched = grid.changed({self.name: across}, entries=own)
        problem = Problem(
            records, searched, random, None, correlation, self.flexure, as_designed=as_designed
        )
        more = {k: x for k, x in problem.grid.axes.items() if k not in searched.axes}
        names = random_inputs.for_grid(random)
        return problem, grid.changed(more, entries=problem.grid.declared, random=names)

    def _seek(self, options: Solve) -> sought.Seek:
        usual = sought.usually_sought(self.entry, self.grid)
        if usual and options.seek in (None, usual):
            return usual
        inputs = self.grid.fixed | self.grid.sample_of_cells(TRIED_CELLS)
        values = np.linspace(self.ladder[0], self.ladder[-1], TRIED_VALUES)
        trials = Trials(self.name, values, inputs)
        reserves = [self._search(model, trials).reserves() for model in self.models]
        seek, notes = sought.sought_by_trial(self.name, np.concatenate(reserves), options.seek)
        self.notes += notes
        self.settings["seek"] = seek
        return seek

    def _aim_at_load(self) -> None:
        names = [*self.grid.names, *self.grid.tied, self.name]
        stated = with_stood_for(accepted_inputs(self.models), names)
        needed = ["V_u"] if all(model.factors for model in self.models) else ["V_u", "phi"]
        if absent := [name for name in needed if name not in stated]:
            raise InputError(
                f"A design needs {' and '.join(absent)} (for φ·V ≥ V_u), or a target_beta. "
                "P_u or [loads] may stand for V_u."
            )
        if self.flexure and any(model.kind != "beam" for model in self.models):
            raise InputError("flexure = true needs beam models. Remove it.")
        takes_load = all(model.optional_outputs for model in self.models)
        given = (*self.grid.names, self.name)
        self.given = tuple(name for name in given if takes_load or name not in ("V_u", "phi"))
        check_names(self.models, self.given)
        if self.flexure:
            self.settings["flexure"] = True
            self.models = [with_view(model, flexure=True) for model in self.models]
        traced = self.to_trace(self.given)
        each = (shortfall.ways_under_load(x, traced, self.flexure) for x in self.models)
        self.ways = max(each, key=len)
        self.notes += note_on_two_loads(self.models, self.grid, [self.name])

    def _aim_at_beta(self, problem: Problem) -> None:
        self.given = problem.given
        self.cells_per_chunk = 256
        self.cells_at_once = 256
        self.models = problem.models
        self.ways = problem.ways
        self.varies_inputs = True
        self.warn(*problem.doubts)
        self.settings |= {"target_beta": self.target} | problem.settings
        self.notes += [*problem.notes, SHEAR_ONLY] if problem.shear_only else problem.notes

    def _has_an_effect(self, model: Model) -> bool:
        if self.problem:
            return self.name in (*self.problem.leaves_read(model), *self.problem.loads, *ERRORS)
        if not model.optional_outputs and self.name in ("V_u", "phi"):
            return True
        output = "utilisation" if model.optional_outputs else model.main
        return self.name in inputs_read(model, self.to_trace(self.given), output)

    def _declare(self) -> None:
        name = self.name
        entry = self.entry
        first = self.models[0]
        for model in self.models:
            if not self._has_an_effect(model):
                self.notes.append(f"{model.main} of {model.name} does not depend on {name}.")
        stated = (*self.grid.names, *self.grid.tied, name)
        is_factored = not self.problem and "phi" not in stated
        self.strengths = [first.main, "V_design"] if is_factored else [first.main]
        if not self.problem and first.optional_outputs and "utilisation" not in stated:
            self.strengths.append("utilisation")  # the strength alone may suggest a false reserve
        self.strengths += self.grid.derived
        outputs = [Output("solution", "how the demand is met", labels=SOLUTIONS)]
        outputs += [
            Output(x.name, f"{x.meaning} at the answer", x.symbol, x.unit)
            for x in map(first.output, self.strengths)
        ]
        if self.problem:
            scope = SHEAR_ONLY_SUFFIX if self.problem.shear_only else ""
            outputs.append(Output("beta", f"β at the answer{scope}", r"\beta"))
            reached = Output("nearest_beta", f"β at the nearest value{scope}", r"\beta")
        else:
            reached = Output("nearest_utilisation", "utilisation at the nearest value")
        if len(self.ways) > 1:
            outputs.append(result_variables.governs(self.ways))
        outputs += [
            Output(
                "nearest", f"{name} that comes nearest, with no solution", entry.symbol, entry.unit
            ),
            reached,
            Output("blocked_by", "what blocks a solution", labels=BLOCKS),
            OUTPUTS["status"],
        ]
        if name in (output.name for output in outputs):
            raise InputError(f"{name} is already a result of a design. Rename your input.")
        answer = Output(name, f"{self.seek} {entry.meaning or name}", entry.symbol, entry.unit)
        self.declare(answer, *outputs)

    def attrs(self) -> dict[str, Any]:
        return super().attrs() | {"sought": self.seek}

    def as_designed(self, model: Model, inputs: dict[str, Any]) -> dict[str, Any]:
        """The inputs, with the nominal value of each random one."""
        return self.problem.nominal(model, inputs)[0] if self.problem else inputs

    def does_as_well(self, model: Model, inputs: dict[str, Any], answer: float, x: float) -> bool:
        """Whether `x` meets one cell's demand as its answer does, and with no new flag."""
        search = self._search(model, Trials(self.name, np.array([answer, x]), inputs))
        beams = search.nominal(search.trials.cells, search.trials.values[None])
        flags, flags_at_x = compute(model, beams, ["status"])["status"].flat
        margin, margin_at_x = search.margins().flat
        return bool(margin_at_x >= min(margin, 0) and not flags_at_x & ~flags)

    def _search(self, model: Model, trials: Trials) -> Search:
        if self.problem:
            return ForBeta(model, trials, self.problem, self.target or 0.0)
        return UnderLoad(model, trials, self.flexure, len(self.ways))

    def compute(self, model: Model, inputs: dict[str, Any], out: Arrays) -> None:
        shape = out["status"].shape
        search = self._search(model, Trials(self.name, self.ladder, inputs))
        found = search.run()
        x = found.pop("answer")
        answer = search.nominal(search.trials.cells, x[:, None])
        offered = [k for k in self.strengths if k in (*model.outputs, *model.optional_outputs)]
        found |= compute(model, answer, (*offered, "status"))
        if self.problem:
            found["status"] = self.problem.status(model, answer, found["status"])
        at_start = SOLUTIONS.index("at_lower_bound" if self.seek == "least" else "at_upper_bound")
        solution = np.select(
            [np.isnan(x), x == self.ladder[0]], [SOLUTIONS.index("no_solution"), at_start]
        )
        if self.problem and self.name in FIBRES:  # the model's error steps at the first fibre
            is_trace = (x > 0) & (x < TRACE * self.ladder[-1])
            solution[is_trace] = SOLUTIONS.index("trace_of_fibres")
            found["status"] = found["status"] | np.uint8(Status.OUTSIDE_RANGE) * is_trace[:, None]
        for name, values in (found | {self.name: x, "solution": solution}).items():
            if name in out:
                out[name][...] = values.reshape(shape)

    def _at_the_answers(self, problem: Problem, results: xr.Dataset) -> list[str]:
        """The model's error and any jumps are judged there, and not across the search."""
        spread = self.grid.spread(thresholds.CELLS)
        cells = self.grid.fixed | self.grid.block(self.grid.dims, spread)
        answers = results[self.name][(slice(None), *spread)].to_numpy()
        notes = []
        for model, x in zip(self.models, answers, strict=True):
            notes += findings.of_the_error(problem, model, cells | {self.name: x})
            notes += findings.at_thresholds(problem, model, cells | {self.name: x})
        return notes

    def final_attrs(self, results: Callable[[], Any]) -> dict[str, str]:
        notes = list(self.notes)
        codes = [model.name for model in self.models if model.code]
        notes += shortfall.notes(results(), self.name)
        if self.problem:
            notes += self._at_the_answers(self.problem, results())
            notes = findings.with_warning_of_flexure(notes, results())
        warned = []
        if traces := int((results()["solution"] == SOLUTIONS.index("trace_of_fibres")).sum()):
            warned.append(
                f"In {traces:,} cells the answer is a mere trace of fibres, and is flagged. It is "
                "no design: the beam misses the target with the error of tests without fibres, and "
                "meets it only with that of tests with them."
            )
        status = results()["status"].sel(model=codes) if codes else np.uint8(0)
        if flagged := int(((status & int(Status.OUTSIDE_RANGE)) > 0).sum()):
            warned.append(
                f"In {flagged:,} of {status.size:,} cells only a flagged answer exists: no "
                f"{self.name} within the bounds meets both the demand and all of the code's limits."
            )
        return noted([*notes, *map(Caution, warned)])


def design_job(
    models: Models, grid: Grid, solve: Mapping[str, Any] | None = None, **options: Any
) -> Job:
    """A search, or without `solve` every output of a design procedure."""
    if not isinstance(options.get("flexure", False), bool):
        raise InputError(f"flexure = {options['flexure']!r} must be true or false.")
    if solve is not None:
        return Design(models, grid, solve, **options)
    records = find_models(models)
    if records[0].kind != "design" or any(options.values()):
        raise InputError('A design study needs [solve], or a procedure such as "sfrc_aci_design".')
    job = Sweep(records, grid, records[0].outputs)
    job.kind = "design"
    return job


def design(
    models: Models,
    grid: Grid,
    solve: Mapping[str, Any] | str | None = None,
    *,
    random: Mapping[str, Any] | None = None,
    correlation: Mapping[str, Any] | None = None,
    flexure: bool = False,
    as_designed: str | Sequence[str] = (),
    derived: Mapping[str, Any] | None = None,
    units: str | None = None,
    **execution: Unpack[Execution],
) -> xr.Dataset:
    """In every cell, the value of one input that just carries V_u, or reaches a target β.

    With a design code it is the best value that the code's limits allow, if there is one.

    Parameters
    ----------
    models : str, Model or a list of them
        "all" is every beam model.
    grid : Grid
        The cells. They give `loads`, or V_u or P_u in kN, and phi unless the model has factors of
        its own.
    solve : str or mapping, optional
        The input to solve for, or {"input", "low", "high", "seek", "target_beta"} with bounds in
        its unit. Any input will do, given both bounds. `seek` is "least" or "greatest". Leave it
        all out for a design procedure.
    random : mapping, optional
        For a target β. Each random input's distribution, as in {"dist": "lognormal", "bias": 1.15,
        "cov": 0.12}. A mean, std, shift, low or high is in the input's unit.
    correlation : mapping, optional
        {"pairs": [["fc", "fy", 0.3]], "space": "normal", "rank" or "pearson"}.
    flexure : bool
        Require the main steel to carry the load too.
    as_designed : str or list of str
        For a target β. Inputs that the model reads at their nominal values in every sample.
    derived : mapping, optional
        Further outputs by name: a formula in mm, MPa and kN, or {"formula", "unit", "label"}.
    units : {"SI", "US"}, optional
        In which a person reads the results. The numbers stay in mm, MPa and kN.
    **execution
        The options of `sweep.Execution`, such as `store`.

    Returns
    -------
    xarray.Dataset
        The input in mm, MPa, kN or as a fraction; `solution`; and the strength in kN and `status`
        there. With no solution, `nearest` and `blocked_by` say how near it came and why.

    Examples
    --------
    >>> web = {"rho_h": "0.3%", "rho_v": "0.3%"}
    >>> grid = sweep.Grid(a_d=1.2, fc=40, b=400, d=1000, plate=400, V_u=900, **web)
    >>> round(studies.design("aci318_19", grid, "As").V_design.item())
    900
    """
    spec = {"input": solve} if isinstance(solve, str) else solve
    grid = grid.changed(derived=derived, units=units)
    job = design_job(
        models, grid, spec, random=random, correlation=correlation, flexure=bool(flexure),
        as_designed=as_designed,
    )  # fmt: skip
    for text in job.problem.warnings if isinstance(job, Design) and job.problem else ():
        warnings.warn(text, stacklevel=2)
    return job.run(**execution)
