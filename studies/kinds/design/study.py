"""Design studies: the value of one input that just meets a demand, in every cell."""

import json
import warnings
from collections.abc import Callable, Mapping
from typing import Any, Unpack

import numpy as np
import xarray as xr

from kernels import OUTPUTS, InputError, Model, Output, Status
from kernels.definition.bad_input import check_limits, find_input
from kernels.definition.needed_inputs import accepted_inputs, check_names
from kernels.definition.whole_graph import inputs_read, names_of, range_program
from kernels.evaluation import compute
from kernels.models.registry import find_models
from kernels.variables.inputs import BUILT_IN_INPUTS, FIBRES
from kernels.variables.quantities import Floats, parse, refuse_bare_beside_units, require_units
from kernels.variables.stand_ins import with_stood_for
from studies.kinds.design import demands
from studies.kinds.design.crossing import Cells, Margin, first_allowed, first_crossing, moved_on
from studies.kinds.reliability import findings
from studies.kinds.reliability.findings import SHEAR_ONLY
from studies.kinds.reliability.loads import Target
from studies.kinds.reliability.problem import Problem
from studies.options import Options, one_of
from studies.random import random_inputs
from studies.results.labels import SHEAR_ONLY_SUFFIX
from sweep import Execution, Grid
from sweep.execution.blocks import Arrays
from sweep.grids.assumed_units import in_options as assumed_units
from sweep.jobs.job import Job
from sweep.jobs.plain_sweep import Models, Sweep

#: What can be solved for, and the bounds of the search unless others are given.
BOUNDS = {
    "rho_v": (0, 0.03),
    "rho_h": (0, 0.03),
    "rho": (0.002, 0.06),
    "v_f": (0, 0.02),
    "fc": (15, 120),
    "b": (100, 2000),
    "d": (200, 5000),
    "h": (250, 5500),
    "plate": (50, 1500),
    "a": (100, 10_000),
    "As": (50, 50_000),
    "Av": (0, 2000),
    "Ah": (0, 2000),
    "s_v": (50, 600),
    "s_h": (50, 600),
    "fcu": (20, 150),
    "fibre_dosage": (0, 160),
    "fibre_factor": (0, 1.5),
    "fibre_length": (10, 80),
    "fibre_diameter": (0.2, 1.2),
    "width_load": (50, 2000),
    "width_support": (50, 2000),
}
#: More of these weakens a member, so their greatest value is sought.
GREATEST = ("s_v", "s_h", "a", "fibre_diameter")
SOLUTIONS = ("found", "at_lower_bound", "no_solution", "at_upper_bound", "trace_of_fibres")
TRACE = 1e-4  # of the greatest amount of fibres that is tried
SHORTFALL = 0.01  # of β, beyond the bounds of sampling, that moves a design


#: The inputs of some cells, with trial values of the one that is solved for.
Trials = Callable[[Cells, Floats], dict[str, Any]]


class Solve(Options):
    input: str
    low: Any = None
    high: Any = None
    target_beta: Target | None = None


class Design(Job):
    kind = "design"
    cells_per_chunk = cells_at_once = 4096

    def __init__(
        self, models: Models, grid: Grid, solve: Mapping[str, Any],
        random: Mapping[str, Any] | None = None, correlation: Mapping[str, Any] | None = None,
        flexure: bool = False,
    ) -> None:  # fmt: skip
        records, options = find_models(models), Solve.of(solve, "[solve]")
        self.target, self.flexure = options.target_beta, flexure
        grid = grid.changed(solved=[options.input])
        of_loads = grid.loads.entries
        self.name = name = one_of("input to solve for:", options.input, [*BOUNDS, *of_loads])
        grid = grid.for_models(records)
        if name in (*grid.names, *grid.tied):
            raise InputError(f"{name} is being solved for, so cannot have a value too. Remove it.")
        if procedures := [model.name for model in records if model.kind == "design"]:
            raise InputError(f"{procedures[0]} is a procedure of its own. Remove [solve].")
        self.entry = of_loads.get(name) or accepted_inputs(records).get(name) or find_input(name)
        #: Whether more of it weakens the member, so that its greatest value is sought.
        self.seeks_greatest = (
            of_loads[name].key != "plate" if name in of_loads else name in GREATEST
        )
        low, high = self._bounds(options, grid.units)
        self.ladder = np.linspace(low, high, 257 if self.target is None else 33)
        self.ladder = self.ladder[::-1] if self.seeks_greatest else self.ladder

        self.problem: Problem | None = None
        if self.target is not None:
            if "V_u" in with_stood_for(BUILT_IN_INPUTS | grid.entries, [*grid.names, *grid.tied]):
                raise InputError(
                    "V_u, P_u and [loads] have no effect with a target_beta. Give the shears dead "
                    "and live instead."
                )
            unit = "" if self.entry.unit in ("1", "fraction") else self.entry.unit
            searched = grid.changed({name: [f"{x:.15g} {unit}" for x in (low, high)]})
            self.problem = Problem(records, searched, random or {}, None, correlation, flexure)
            more = {k: x for k, x in self.problem.grid.axes.items() if k not in searched.axes}
            names = random_inputs.for_grid(random or {})
            grid = grid.changed(more, entries=self.problem.grid.declared, random=names)
        elif random or correlation:
            raise InputError("Random inputs act only with a target_beta. Add one.")
        super().__init__(records, grid)
        bounds = {"low": options.low, "high": options.high}
        self.warn(*assumed_units("[solve]", self.entry, bounds, self.grid))
        self.evaluations = self.ladder.size * (1 if self.target is None else 1000)
        self.settings = {"input": name, "low": low, "high": high}
        self._aim_at_beta(self.problem) if self.problem else self._aim_at_load()
        self._declare()

    def _bounds(self, options: Solve, units: str) -> tuple[float, float]:
        given = [x for x in (options.low, options.high) if x is not None]
        refuse_bare_beside_units(self.entry, given)
        require_units(self.entry, given, units)
        if len(given) < 2 and self.name not in BOUNDS:
            raise InputError(f"[solve] needs low and high, between which to seek {self.name}.")
        pairs = zip((options.low, options.high), BOUNDS.get(self.name, given), strict=True)
        typed = [usual if x is None else x for x, usual in pairs]
        low, high = (parse(self.entry, x) for x in typed)
        check_limits(self.entry, np.array([low, high]), typed)
        if low >= high:
            raise InputError(f"solve: low = {typed[0]} must be below high = {typed[1]}.")
        return low, high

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
        self.given = (
            *(k for k in self.grid.names if takes_load or k not in ("V_u", "phi")),
            self.name,
        )
        check_names(self.models, self.given)
        self.settings |= {"flexure": True} if self.flexure else {}
        is_shared = any(model.shares_plate for model in self.models)
        is_open = "n_loads" not in stated and not self.grid.loads.entries
        if is_open and takes_load and (is_shared or stated & {"P_u", "span"}):
            self.notes.append(
                "n_loads is not given, so the design is for two point loads. One may need more."
            )

    def _aim_at_beta(self, problem: Problem) -> None:
        self.given, self.cells_per_chunk, self.cells_at_once = problem.given, 256, 256
        self.least_share = 1 / 4
        self.varies_inputs = True
        self.warn(*problem.doubts)
        self.settings |= {"target_beta": self.target} | problem.settings
        self.notes += [*problem.notes, SHEAR_ONLY] if problem.shear_only else problem.notes
        scope = SHEAR_ONLY_SUFFIX if problem.shear_only else ""
        self.declare(Output("beta", f"β at the answer{scope}", r"\beta"))

    def _declare(self) -> None:
        name, entry, first = self.name, self.entry, self.models[0]
        for model in self.models:
            if name not in inputs_read(model, self.to_trace(self.given), model.main):
                self.notes.append(f"{model.main} of {model.name} does not depend on {name}.")
        is_factored = not self.problem and "phi" not in (*self.grid.names, *self.grid.tied)
        self.strengths = [first.main, "V_design"] if is_factored else [first.main]
        has_two_ends = {"n_loads", "span"} <= {*self.grid.names, *self.grid.tied}
        if not self.problem and first.optional_outputs and (has_two_ends or self.grid.loads):
            self.strengths.append("utilisation")  # the other end may govern
        self.strengths += self.grid.derived
        self.declare(
            Output(
                name,
                f"{'greatest' if self.seeks_greatest else 'least'} {entry.meaning}",
                entry.symbol,
                entry.unit,
            ),
            Output("solution", "how the demand is met", labels=SOLUTIONS),
            *(
                Output(x.name, f"{x.meaning} at the answer", x.symbol, x.unit)
                for x in map(first.output, self.strengths)
            ),
            OUTPUTS["status"],
        )

    def as_designed(self, model: Model, inputs: dict[str, Any]) -> dict[str, Any]:
        """The inputs, with the nominal value of each random one."""
        return self.problem.nominal(model, inputs)[0] if self.problem else inputs

    def _search(self, model: Model, margin: Margin, at: Trials, n: int, halvings: int) -> Floats:
        """Each cell's answer. A design code's must also be one that the code allows."""
        if not model.code:
            return first_crossing(margin, n, self.ladder, halvings)

        def rules(cells: Cells, x: Floats) -> Any:
            beams = self.as_designed(model, at(cells, x))
            holds = range_program(model, names_of(beams), "SI")(beams).values()
            return np.array([np.broadcast_to(y, (cells.size, x.shape[1])) for y in holds], bool)

        return first_allowed(margin, rules, n, self.ladder, halvings)

    def _for_beta(
        self, problem: Problem, model: Model, at: Trials, n: int
    ) -> tuple[Floats, Floats]:
        """The answers and their β. A quick search finds each, which is confirmed or moved on."""
        target, every = self.target or 0.0, np.arange(n)

        def betas(cells: Cells, x: Floats, confirming: bool) -> Arrays:
            return demands.betas(problem, model, at(cells, x), target, confirming)

        def margin(confirming: bool) -> Callable[[Cells, Floats], Floats]:
            return lambda cells, x: np.nan_to_num(betas(cells, x, confirming)["margin"], nan=-1e3)

        x = self._search(model, margin(False), at, n, 20)
        found, confirmed = (
            {k: v[:, 0] for k, v in betas(every, x[:, None], by).items()} for by in (False, True)
        )
        is_borne_out = np.clip(
            found["beta"], confirmed["beta_low"] - SHORTFALL, confirmed["beta_high"] + SHORTFALL
        )
        beta = np.where(is_borne_out == found["beta"], found["beta"], confirmed["beta"])
        if (short := np.flatnonzero(confirmed["beta_high"] + SHORTFALL < target)).size:
            x[short] = moved_on(margin(True), short, x[short], self.ladder, 9)
            beta[short] = betas(short, x[short, None], True)["beta"][:, 0]
        return x, beta

    def compute(self, model: Model, inputs: dict[str, Any], out: Arrays) -> None:
        shape, n = out["status"].shape, out["status"].size
        columns = {
            k: np.broadcast_to(x, shape).reshape(n, 1) for k, x in inputs.items() if np.ndim(x)
        }

        def at(cells: Cells, x: Floats) -> dict[str, Any]:
            x = np.broadcast_to(x, (cells.size, x.shape[1]))
            return inputs | {k: column[cells] for k, column in columns.items()} | {self.name: x}

        def margin(cells: Cells, x: Floats) -> Floats:
            return np.nan_to_num(demands.load_margin(model, at(cells, x), self.flexure), nan=-1e3)

        found: Arrays = {}
        if self.problem:
            x, found["beta"] = self._for_beta(self.problem, model, at, n)
        else:
            x = self._search(model, margin, at, n, 32)
        answer = self.as_designed(model, at(np.arange(n), x[:, None]))
        offered = [k for k in self.strengths if k in (*model.outputs, *model.optional_outputs)]
        found |= compute(model, answer, (*offered, "status"))
        if self.problem:
            found["status"] = self.problem.status(model, answer, found["status"])
        elif self.flexure:  # it is met, even where the main steel yields first
            found["status"] &= np.uint8(0xFF - Status.FLEXURE_FIRST)
        at_start = SOLUTIONS.index("at_upper_bound" if self.seeks_greatest else "at_lower_bound")
        solution = np.select(
            [np.isnan(x), x == self.ladder[0]], [SOLUTIONS.index("no_solution"), at_start]
        )
        if self.problem and self.name in FIBRES:  # the model's error steps at the first fibre
            is_trace = (x > 0) & (x < TRACE * self.ladder[-1])
            solution[is_trace] = SOLUTIONS.index("trace_of_fibres")
            found["status"] = found["status"] | np.uint8(Status.OUTSIDE_RANGE) * is_trace[:, None]
        for name, values in (found | {self.name: x, "solution": solution}).items():
            out[name][...] = values.reshape(shape)

    def final_attrs(self, results: Callable[[], Any]) -> dict[str, str]:
        notes, codes = list(self.notes), [model.name for model in self.models if model.code]
        if self.problem and SHEAR_ONLY not in notes:
            notes += findings.credited_beyond_flexure(results())
        if traces := int((results()["solution"] == SOLUTIONS.index("trace_of_fibres")).sum()):
            notes.append(
                f"In {traces:,} cells the answer is a mere trace of fibres, and is flagged. It is "
                "no design: the beam misses the target with the error of tests without fibres, and "
                "meets it only with that of tests with them."
            )
        status = results()["status"].sel(model=codes) if codes else np.uint8(0)
        if flagged := int(((status & int(Status.OUTSIDE_RANGE)) > 0).sum()):
            notes.append(
                f"In {flagged:,} of {status.size:,} cells only a flagged answer exists: no "
                f"{self.name} within the bounds meets both the demand and all of the code's limits."
            )
        return {"notes": json.dumps(notes, ensure_ascii=False)}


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
        The input to solve for, or {"input", "low", "high", "target_beta"} with limits in its unit.
        Leave it out for a design procedure.
    random : mapping, optional
        For a target β. Each random input's distribution, as in {"dist": "lognormal", "bias": 1.15,
        "cov": 0.12}. A mean, std, shift, low or high is in the input's unit.
    correlation : mapping, optional
        {"pairs": [["fc", "fy", 0.3]], "space": "normal", "rank" or "pearson"}.
    flexure : bool
        Require the main steel to carry the load too.
    derived : mapping, optional
        Further outputs by name: a formula in mm, MPa and kN, or {"formula", "unit", "label"}.
    units : {"SI", "US"}, optional
        In which a person reads the results. The numbers stay in mm, MPa and kN.
    **execution
        The options of `sweep.Execution`, such as `store`.

    Returns
    -------
    xarray.Dataset
        The input in mm, MPa or as a fraction; `solution`; and the strength in kN and `status`
        there.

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
        models, grid, spec, random=random, correlation=correlation, flexure=bool(flexure)
    )
    for text in job.problem.warnings if isinstance(job, Design) and job.problem else ():
        warnings.warn(text, stacklevel=2)
    return job.run(**execution)
