"""The reliability study."""

import copy
import json
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from kernels import OUTPUTS, InputError, Model, Output, Status
from kernels.extend import compute, find_models
from studies.kinds.reliability.calibration import TRIAL_PHI, best_phi, phi_for
from studies.kinds.reliability.estimates import OUTCOMES
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods import Method
from studies.kinds.reliability.problem import Problem
from studies.kinds.reliability.resistance import FRACTILES, resistance
from studies.options import between, one_of, power_of_two, whole
from studies.random_inputs import names_axis
from sweep import Execution, Grid
from sweep.extend import Arrays, Job, Models, execute

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["reliability"]

# For each method: samples by default and at most, and the most cells to take at once.
METHODS = {
    "monte_carlo": (10**6, 10**12, 64),
    "form": (20_000, 10**6, 4096),
    "importance_sampling": (20_000, 10**10, 64),
    "subset": (20_000, 10**6, 16),
    "latin_hypercube": (10_000, 2**22, 64),
    "sobol": (8192, 2**22, 64),
}
FOR_RESISTANCE = ("latin_hypercube", "sobol")
SHEAR_ONLY = (
    "β is shear-only. It overstates safety in cells flagged flexure_first, where the main steel "
    "yields first. Set flexure = true to include that failure."
)


class Reliability(Job):
    kind = "reliability"

    def __init__(
        self,
        models: Models,
        grid: Grid,
        random: Mapping[str, Any] | None = None,
        method: str = "monte_carlo",
        samples: int | None = None,
        seed: int = 1,
        target_cov: float | None = None,
        design: Mapping[str, Any] | None = None,
        correlation: Mapping[str, Any] | None = None,
        flexure: bool = False,
    ) -> None:
        records = find_models(models)
        usual, most, cells = METHODS[one_of("method", method, METHODS)]
        self.loaded = method not in FOR_RESISTANCE
        self.problem = Problem(
            records, grid, random or {}, design, correlation, flexure, self.loaded
        )
        super().__init__(records, self.problem.grid)
        self.given = self.problem.beam_inputs
        self.notes += self.problem.notes

        count = whole("samples", usual if samples is None else samples, 2, most)
        if method == "sobol":
            count = power_of_two(count, self.notes)
        if target_cov is not None:
            if method not in ("monte_carlo", "importance_sampling"):
                raise InputError(f"target_cov has no effect with method = '{method}'. Remove it.")
            target_cov = between("target_cov", target_cov, 1e-5, 1)
        if self.problem.target is not None and not self.loaded:
            raise InputError(f"target_beta needs a method that gives β, not '{method}'.")
        self.method = Method(method, count, whole("seed", seed, 0, 2**63 - 1), target_cov)
        self.settings = {"method": method, "samples": count, "seed": self.method.seed}
        self.settings |= {"target_cov": target_cov} | self.problem.settings
        self.cells_at_once = cells if self.loaded else max(1, 2**21 // count)
        self.cells_per_chunk = cells if method == "form" else min(cells, max(1, 2**26 // count))
        self._declare_beta() if self.loaded else self._declare_resistance()
        main = records[0].output(records[0].main)
        self.declare(
            replace(main, name="R_nominal", meaning=f"{main.meaning} of the nominal member"),
            Output("n_invalid", "samples with no result" + ", counted as failures" * self.loaded),
            OUTPUTS["status"],
        )

    def _declare_resistance(self) -> None:
        unit = self.models[0].output(self.models[0].main).unit
        self.extra_axes["fractile"] = FRACTILES
        self.declare(Output("R_mean", "mean resistance", r"\mu_R", unit))
        self.declare(Output("R_cov", "COV of the resistance", r"\mathrm{COV}_R"))
        self.declare(
            Output("R_fractile", "fractile of the resistance", "R", unit), extra=("fractile",)
        )

    def _declare_beta(self) -> None:
        scope = " (shear only)" * self.problem.shear_only
        self.notes += [SHEAR_ONLY] * self.problem.shear_only
        for name, meaning, symbol in (
            ("beta", "reliability index", r"\beta"),
            ("pf", "failure probability", "p_f"),
        ):
            self.declare(Output(name, meaning + scope, symbol))
            for end in ("low", "high"):
                self.declare(Output(f"{name}_{end}", f"{meaning}{scope}, {end} 95% bound"))
        self.declare(
            Output("n_fail", "samples that failed"),
            Output("n_samples", "samples drawn"),
            Output("outcome", "what kind of estimate this is", labels=OUTCOMES),
        )
        if self.method.name in ("form", "importance_sampling"):
            self.extra_axes["input"] = names_axis(self.problem.names)
            self.declare(Output("converged", "whether FORM converged", labels=("no", "yes")))
            self.declare(
                Output("design_point", "value at the design point", "x^*", "that of the input"),
                Output("importance", "importance factor", r"\alpha^2"),
                extra=("input",),
            )
        if self.problem.target is not None:
            self.cells_per_chunk = max(1, self.cells_per_chunk // 4)
            self.extra_axes["phi_trial"] = TRIAL_PHI
            self.declare(Output("phi_target", f"φ for β = {self.problem.target:g}{scope}", r"\phi"))
            self.declare(
                Output("beta_trial", f"β at a trial φ{scope}", r"\beta"), extra=("phi_trial",)
            )

    def attrs(self) -> dict[str, Any]:
        scope = "shear only" if self.problem.shear_only else "all checks"
        return super().attrs() | {"limit_state": scope}

    def limit_state(
        self, model: Model, inputs: Mapping[str, Any], shape: tuple[int, ...]
    ) -> LimitState:
        return LimitState.of(self.problem, model, self.problem.nominal(model, inputs)[0], shape)

    def trial(self) -> tuple[Job, float]:
        if self.method.name not in ("monte_carlo", "importance_sampling"):
            return self, 1.0
        job = copy.copy(self)
        job.method = replace(self.method, samples=min(self.method.samples, 2**18))
        return job, self.method.samples / job.method.samples

    def compute(self, model: Model, inputs: dict[str, Any], out: Arrays) -> None:
        shape, method = out["status"].shape, self.method
        nominal, rule_status = self.problem.nominal(model, inputs)
        as_designed = compute(model, nominal, (model.main, "status"))
        status = as_designed["status"] | (rule_status & (0xFF - Status.FLEXURE_FIRST))
        if self.problem.flexure:
            status = status & (0xFF - Status.FLEXURE_FIRST)
        status = np.broadcast_to(status, shape).ravel().astype(np.uint8)
        valid = np.flatnonzero(status & (Status.INVALID | Status.NOT_CONVERGED) == 0)

        def of_valid(limit: LimitState) -> LimitState:
            return limit if valid.size == limit.size else limit.take(valid)

        found: Arrays = {}
        limit = of_valid(LimitState.of(self.problem, model, nominal, shape))
        if valid.size and self.loaded:
            found = method(limit)
        elif valid.size:
            found = resistance(limit, method.name, method.samples, method.seed)
            status[valid[found["n_invalid"] > 0]] |= np.uint8(Status.INVALID)
        if valid.size and (target := self.problem.target) is not None:
            ladder = (
                of_valid(self.limit_state(model, inputs | {"phi": x}, shape)) for x in TRIAL_PHI
            )
            found["beta_trial"] = np.stack(
                [method(rung, target)["beta"] for rung in ladder], axis=1
            )
            found["phi_target"] = phi_for(found["beta_trial"], target)
        for name, array in out.items():
            flat = np.full(
                (status.size, *self.extra_shape(name)), self.variables[name].output.missing, float
            )
            if name in found:
                flat[valid] = found[name]
            array[...] = flat.reshape(array.shape)
        out["status"][...], out["R_nominal"][...] = status.reshape(shape), as_designed[model.main]

    def final_attrs(self, results: Callable[[], Any]) -> dict[str, str]:
        if (target := self.problem.target) is None:
            return {}
        # Every value on an axis of φ has the same ladder.
        betas = results()["beta_trial"].isel({"phi": 0}, missing_dims="ignore").to_numpy()
        best = [best_phi(rows.reshape(-1, TRIAL_PHI.size), target) for rows in betas]
        return {"best_phi": json.dumps({m.name: x for m, x in zip(self.models, best, strict=True)})}


def reliability(
    models: Models,
    grid: Grid,
    random: Mapping[str, Any],
    method: str = "monte_carlo",
    *,
    samples: int | None = None,
    seed: int = 1,
    target_cov: float | None = None,
    design: Mapping[str, Any] | None = None,
    correlation: Mapping[str, Any] | None = None,
    flexure: bool = False,
    **execution: Unpack[Execution],
) -> "xr.Dataset":
    """pf and β in every cell of a grid. Failure is model_error·V < dead + live.

    `random`, `design` and `correlation` take what those tables of a study file hold.
    """
    job = Reliability(
        models, grid, random, method, samples, seed, target_cov, design, correlation, flexure
    )
    warn_of_omitted_errors(job.problem)
    return execute(job, **execution)


def warn_of_omitted_errors(problem: Problem) -> None:
    for note in problem.notes[: len(problem.omitted)]:
        warnings.warn(note, stacklevel=3)
