"""Design studies: the least value of one input that meets a demand, in every cell."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from kernels import INPUTS, OUTPUTS, InputError, Model, Output, Status
from kernels.extend import (
    check_limits,
    check_names,
    compute,
    find_models,
    inputs_read,
    parse,
    refuse_bare_beside_units,
)
from studies.kinds.design.crossing import first_crossing
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods import Method
from studies.kinds.reliability.problem import Problem
from studies.kinds.reliability.study import SHEAR_ONLY, warn_of_omitted_errors
from studies.options import between, one_of, only_keys
from sweep import Execution, Grid
from sweep.extend import Arrays, Job, Models, Sweep, execute

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["design"]

#: What can be solved for, and the bounds of the search unless others are given.
BOUNDS = {
    "rho_v": (0, 0.03),
    "rho_h": (0, 0.03),
    "rho": (0.002, 0.06),
    "v_f": (0, 0.02),
    "fc": (15, 120),
    "b": (100, 2000),
    "d": (200, 5000),
}
SOLUTIONS = ("found", "at_lower_bound", "no_solution")


def _by_form(
    problem: Problem, model: Model, inputs: dict[str, Any], target: float | None = None
) -> Arrays:
    """β, its lower bound and, if far from `target`, its side. NaN where the member is invalid."""
    nominal, _ = problem.nominal(model, inputs)
    V = compute(model, nominal, (model.main,))[model.main]
    found = {name: np.full(V.shape, np.nan) for name in ("beta", "beta_low", "side")}
    if (valid := np.flatnonzero(~np.isnan(V))).size:
        limit = LimitState.of(problem, model, nominal, V.shape).take(valid)
        estimates = Method("form", sample_kinks=False)(limit, target)
        for name in found.keys() & estimates.keys():
            found[name].flat[valid] = estimates[name]
    return found


class Design(Job):
    kind = "design"
    cells_per_chunk = cells_at_once = 4096

    def __init__(
        self, models: Models, grid: Grid, solve: Mapping[str, Any],
        random: Mapping[str, Any] | None = None, correlation: Mapping[str, Any] | None = None,
        flexure: bool = False,
    ) -> None:  # fmt: skip
        super().__init__(find_models(models), grid)
        only_keys("solve", solve, ("input", "low", "high", "target_beta"))
        self.name = name = one_of("input to solve for:", solve.get("input"), BOUNDS)
        entry = INPUTS[name]
        if name in grid.names:
            raise InputError(f"{name} is being solved for, so cannot have a value too. Remove it.")
        refuse_bare_beside_units(entry, (solve.get("low", 0), solve.get("high", 0)))
        low, high = (
            parse(entry, solve.get(k, x))
            for k, x in zip(("low", "high"), BOUNDS[name], strict=True)
        )
        check_limits(entry, np.array([low, high]))
        if low >= high:
            raise InputError(f"solve: low = {low:g} must be below high = {high:g}.")
        self.settings = {"input": name, "low": low, "high": high}
        self.given = (*(k for k in grid.names if k not in ("V_u", "phi")), name)
        self.problem: Problem | None = None
        if "target_beta" in solve:
            self._aim_at_beta(solve["target_beta"], random or {}, correlation, flexure)
        elif random or correlation or flexure:
            raise InputError("Random inputs and flexure act only with a target_beta. Add one.")
        elif absent := [key for key in ("V_u", "phi") if key not in grid.names]:
            raise InputError(
                f"A design needs {' and '.join(absent)} (for φ·V ≥ V_u), or a target_beta."
            )
        else:
            check_names(self.models, self.given)
        for model in self.models:
            if model.kind == "design":
                raise InputError(f"{model.name} is a procedure of its own. Remove [solve].")
            if name not in inputs_read(model, self.given, model.main):
                self.notes.append(f"{model.main} of {model.name} does not depend on {name}.")
        self.ladder = np.linspace(low, high, 33 if self.problem else 257)
        main = self.models[0].output(self.models[0].main)
        self.declare(
            Output(name, f"least {entry.meaning}", entry.symbol, entry.unit),
            Output("solution", "how the demand is met", labels=SOLUTIONS),
            Output(main.name, f"{main.meaning} at the answer", main.symbol, main.unit),
            OUTPUTS["status"],
        )

    def _aim_at_beta(
        self, target: Any, random: Mapping[str, Any], correlation: Any, flexure: bool
    ) -> None:
        self.target = between("target_beta", target, 0, 8)
        if "V_u" in self.grid.names:
            raise InputError("V_u has no effect with a target_beta. Give dead and live instead.")
        grid = Grid(**self.grid.axes, **self.grid.fixed, **{self.name: [self.settings["high"]]})
        self.problem = problem = Problem(self.models, grid, random, None, correlation, flexure)
        self.given, self.cells_per_chunk, self.cells_at_once = problem.beam_inputs, 256, 256
        self.settings |= {"target_beta": self.target} | problem.settings
        self.notes += problem.notes + [SHEAR_ONLY] * problem.shear_only
        scope = " (shear only)" * problem.shear_only
        self.declare(Output("beta", f"FORM β at the answer{scope}", r"\beta"))

    def _margin(self, model: Model, inputs: dict[str, Any]) -> Any:
        """β − target, or φ·V/V_u − 1. NaN where the member is invalid."""
        if self.problem is None:
            V = compute(model, inputs, (model.main,))[model.main]
            return (inputs["phi"] * V - inputs["V_u"]) / inputs["V_u"]
        found = _by_form(self.problem, model, inputs, self.target)
        # Far from the target the side is enough, and with no failure seen so is the bound.
        beta = np.where(np.isnan(found["beta"]), found["beta_low"], found["beta"])
        return np.where(np.abs(found["side"]) == 1, 10 * found["side"], beta - self.target)

    def compute(self, model: Model, inputs: dict[str, Any], out: Arrays) -> None:
        shape, n = out["status"].shape, out["status"].size
        columns = {
            k: np.broadcast_to(x, shape).reshape(n, 1) for k, x in inputs.items() if np.ndim(x)
        }

        def at(cells: Any, x: Any) -> dict[str, Any]:
            x = np.broadcast_to(x, (cells.size, x.shape[1]))
            return inputs | {k: column[cells] for k, column in columns.items()} | {self.name: x}

        def margin(cells: Any, x: Any) -> Any:
            return np.nan_to_num(self._margin(model, at(cells, x)), nan=-1e3)

        x = first_crossing(margin, n, self.ladder, 20 if self.problem else 32)
        answer, solved = at(np.arange(n), x[:, None]), ~np.isnan(x)
        nominal = self.problem.nominal(model, answer)[0] if self.problem else answer
        found = compute(model, nominal, (model.main, "status"))
        if self.problem:
            found["beta"] = _by_form(self.problem, model, answer)["beta"]
            found["status"] &= np.uint8(0xFF - Status.FLEXURE_FIRST * self.problem.flexure)
        found |= {self.name: x, "solution": np.where(solved, x == self.ladder[0], 2)}
        for name, array in out.items():
            array[...] = found[name].reshape(shape)


def design_job(
    models: Models, grid: Grid, solve: Mapping[str, Any] | None = None, **options: Any
) -> Job:
    """A search, or without `solve` every output of a design procedure."""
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
    **execution: Unpack[Execution],
) -> "xr.Dataset":
    """In every cell, the least value of one input that gives φ·V ≥ V_u, or a target β.

    `solve` is that input's name, or dict(input=, low=, high=, target_beta=). `V_u` and `phi`
    are inputs of the grid. A design procedure, such as "sfrc_aci_design", needs no `solve`.
    """
    spec = {"input": solve} if isinstance(solve, str) else solve
    job = design_job(models, grid, spec, random=random, correlation=correlation, flexure=flexure)
    if isinstance(job, Design) and job.problem:
        warn_of_omitted_errors(job.problem)
    return execute(job, **execution)
