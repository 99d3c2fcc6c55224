"""The reliability study."""

import copy
import json
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Unpack

import numpy as np
import xarray as xr
from pydantic import Field

from kernels import OUTPUTS, InputError, Model, Output, Status
from kernels.errors import warn
from kernels.inner.inputs import UNDEFINED
from kernels.inner.models import compute, find_models
from kernels.inner.values import Floats
from studies.kinds.reliability import findings, result_variables
from studies.kinds.reliability.calibration import (
    TRIAL_PHI,
    best_factor,
)
from studies.kinds.reliability.errors import model_error
from studies.kinds.reliability.failure import thresholds
from studies.kinds.reliability.failure.load_cases import LOAD_SCALE
from studies.kinds.reliability.findings import SHEAR_ONLY
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.loads import DesignRule
from studies.kinds.reliability.methods import screening
from studies.kinds.reliability.methods.registry import METHODS
from studies.kinds.reliability.methods.sampling import SUMS, Samples
from studies.kinds.reliability.problem import Problem
from studies.kinds.reliability.trial_designs import Trials
from studies.options import Names, Number, Options, Seed, Whole, one_of, power_of_two
from studies.results.labels import SHEAR_ONLY_SUFFIX
from studies.results.slices import in_blocks
from sweep import Execution, Grid
from sweep.inner import PART, Arrays, Caution, Job, JobInParts, Models, Region, Variable, noted

MAX_PARTS = 4096  # of all cells together


class ReliabilityOptions(Options):
    method: str = "monte_carlo"
    samples: Annotated[Whole, Field(ge=2)] | None = None
    seed: Seed = 1
    target_cov: Annotated[Number, Field(ge=1e-5, le=1)] | None = None
    flexure: bool = False
    as_designed: Names = []  # noqa: RUF012


class Reliability(JobInParts):
    kind = "reliability"
    varies_inputs = True
    least_share = 1 / 32
    note_on_ends = "Both ends count, but R_nominal is the strength of the end at x = 0 alone."

    def __init__(
        self,
        models: Models,
        grid: Grid,
        random: Mapping[str, Any] | None = None,
        design: Mapping[str, Any] | None = None,
        correlation: Mapping[str, Any] | None = None,
        **given: Any,
    ) -> None:
        records = find_models(models)
        options = ReliabilityOptions.of(given)
        self.method = method = METHODS[one_of("method", options.method, METHODS)]
        self.problem = problem = Problem(
            records, grid, random or {}, design, correlation, options.flexure, method.gives_beta,
            options.as_designed,
        )  # fmt: skip
        super().__init__(records, problem.grid)
        self.models = problem.models
        self.given = problem.given
        self.warn(*problem.doubts)
        self.notes += problem.notes
        cells = self.grid.fixed | self.grid.sample_of_cells()
        for model in self.models:
            self.notes += findings.of_the_error(problem, model, cells)
        self.samples = self._samples(options)
        self.settings = {"method": options.method, "samples": self.samples.count}
        self.settings |= {"seed": options.seed, "target_cov": options.target_cov} | problem.settings
        if problem.design:
            self.settings["design"]["model code"] = self.code_of(problem.design.model)
        self._chose_samples = options.samples is None
        runs = 1 if problem.target is None else 1 + TRIAL_PHI.size
        self.evaluations = runs * (self.samples.count if method.always_samples else screening.MANY)
        self._summed: Floats | None = None  # the parts' sums, once they are known
        self._declare()
        self.cells_at_once = self.cells_per_chunk = method.cells_at_once
        if method.always_samples:
            self.cells_per_chunk = min(self.cells_per_chunk, max(1, 2**26 // self.samples.count))
        if not method.gives_beta:
            self.cells_at_once = max(1, 2**21 // self.samples.count)
        if problem.target is not None:
            self.cells_at_once = self.cells_per_chunk = max(1, self.cells_per_chunk // 4)

    def _samples(self, options: ReliabilityOptions) -> Samples:
        method = self.method
        usual = self.method.usual_samples
        has_kinks = any("mode" in x.outputs or x.is_users for x in self.models)
        if method.samples_if_smooth and not has_kinks and not options.flexure:
            usual = method.samples_if_smooth
        count = options.samples or usual
        if not method.least_samples <= count <= method.most_samples:
            raise InputError(
                f"samples = {count:,} must be at least {method.least_samples} and at most "
                f"{method.most_samples:,} for {options.method}."
            )
        if options.target_cov is not None and not method.samples_in_a_part:
            raise InputError(
                f"target_cov has no effect with method = '{options.method}'. Remove it."
            )
        if self.problem.target is not None and not method.gives_beta:
            raise InputError(f"target_beta needs a method that gives β, not '{options.method}'.")
        if options.method == "plain_form":
            changed = options.model_dump(include={"samples", "seed"}, exclude_defaults=True)
            self.notes += findings.of_plain_form(self.problem, changed)
        count = power_of_two(count, self.notes) if method.needs_power_of_two else count
        return Samples(count, options.seed, options.target_cov)

    def _declare(self) -> None:
        problem = self.problem
        main = self.models[0].output(self.models[0].main)
        scope = SHEAR_ONLY_SUFFIX if problem.shear_only else ""
        if self.method.gives_beta:
            result_variables.declare_beta(self, scope)
            self.notes += [SHEAR_ONLY] if problem.shear_only else []
        else:
            result_variables.declare_resistance(self, main.unit)
        if self.method.gives_design_point:
            result_variables.declare_design_point(self, problem.names)
        if problem.design and problem.target is not None:
            result_variables.declare_calibration(
                self, problem.design.calibrated, problem.target, scope
            )
        if len(problem.ways) > 1:
            self.declare(result_variables.governs(problem.ways))
        if any(error.varies for error in problem.errors.values()):
            follow_trends = any(error.follows_trend for error in problem.errors.values())
            result_variables.declare_errors(self, problem.has_two_ends and follow_trends)
        if problem.design and problem.has_table:
            self.declare(Output(LOAD_SCALE, "multiple of the stated loads, as designed"))
        nominal = replace(main, name="R_nominal", meaning=f"{main.meaning} of the nominal member")
        for output, _ in self.grid.derived.values():
            if output.name in self.variables:
                raise InputError(f"[derived] {output.name} is already a result here. Rename it.")
            self.declare(replace(output, meaning=f"{output.meaning}, of the nominal member"))
        self.declare(nominal, OUTPUTS["status"])

    def every_model(self) -> list[Model]:
        return [*self.models, *([self.problem.design.model] if self.problem.design else [])]

    def attrs(self) -> dict[str, Any]:
        scope = "shear only" if self.problem.shear_only else "every check of the model"
        return super().attrs() | {"limit_state": scope}

    def in_todays_words(self, study: dict[str, Any], release: str) -> dict[str, Any]:
        study = super().in_todays_words(study, release)
        settings = study["settings"]
        design = study["settings"].get("design")
        if release == "0.1.0" and self._chose_samples and settings.get("samples") == 20_000:
            settings["samples"] = self.samples.count
        if design and release == "0.1.0":
            design["factors"] = [dict(zip(("dead", "live"), design["factors"], strict=True))]
            design |= {} if design["target_beta"] is None else {"calibrate": "phi", "weights": {}}
        if design and self.problem.design:
            design["model code"] = self.settings["design"]["model code"]
        return study

    def limit_state(
        self, model: Model, inputs: Mapping[str, Any], shape: tuple[int, ...]
    ) -> LimitState:
        return LimitState.of(self.problem, model, self.problem.nominal(model, inputs)[0], shape)

    def trial(self) -> tuple[Job, float]:
        if not self.method.samples_in_a_part:
            return self, 1.0
        job = copy.copy(self)
        job.samples = self.samples._replace(count=min(self.samples.count, 2**18))
        return job, self.samples.count / job.samples.count

    def in_parts(self) -> Job | None:
        size = self.method.samples_in_a_part
        cells = math.prod(self.shape[1:])
        if not size or self.samples.target_cov:  # where a cell stops depends on all before it
            return None
        parts = min(-(-self.samples.count // size), MAX_PARTS // cells)
        return _Parts(self, parts) if parts > 1 else None

    def merging(self, parts: Arrays) -> Job:
        job = copy.copy(self)
        job._summed = parts["sums"].sum(axis=1)
        return job

    def as_designed(
        self, model: Model, inputs: Mapping[str, Any], shape: Any
    ) -> tuple[Arrays, Any, LimitState]:
        """Each cell's nominal results; and the flat indices and limit state of those that exist."""
        nominal, rule_status = self.problem.nominal(model, inputs)
        found = compute(model, nominal, (model.main, *model.terms.derived, "status"))
        status = found["status"] | (rule_status & ~np.uint8(Status.FLEXURE_FIRST))
        status = np.broadcast_to(self.problem.status(model, nominal, status), shape)
        valid = np.flatnonzero(status & (Status.INVALID | Status.NOT_CONVERGED) == 0)
        own = (model_error.MEAN, model_error.COV, *model_error.AT_FAR_END, LOAD_SCALE)
        found |= {name: x for name, x in nominal.items() if name in own}
        limit = LimitState.of(self.problem, model, nominal, shape).only(valid)
        return found | {"status": status, "R_nominal": found[model.main]}, valid, limit

    def compute_region(self, region: Region, out: Arrays) -> None:
        summed = None if self._summed is None else self._summed[region][0]
        self.compute(self.models[region[0].start], self.inputs_in(region), out, summed)

    def compute(
        self, model: Model, inputs: dict[str, Any], out: Arrays, summed: Any = None
    ) -> None:
        shape = out["status"].shape
        nominal, valid, limit = self.as_designed(model, inputs, shape)
        sums = None if summed is None else summed.reshape(-1, *summed.shape[-2:])[valid]
        found: Arrays = {}
        if valid.size:
            solver = self.method.solver(limit, self.samples)
            found = solver.solve(None if sums is None else sums[:, 0])
            found["governs"] = solver.weakest_ways(found)
            if self.problem.target is not None:
                found |= Trials(limit, self.method, self.samples).calibrated(solver, sums)
        for name, array in out.items():
            missing = self.variables[name].output.missing
            flat = np.full((math.prod(shape), *self.extra_shape(name)), missing, float)
            flat[valid] = found.get(name, missing)
            array[...] = nominal[name] if name in nominal else flat.reshape(array.shape)
        if not self.method.gives_beta:  # dropping a sample with no result would bias the statistics
            out["status"][...] |= np.uint8(Status.INVALID) * np.isnan(out["R_mean"])

    def final_attrs(self, results: Callable[[], Any]) -> dict[str, str]:
        whole = results()
        design = self.problem.design
        attrs = {}
        notes = self.notes + findings.held_samples(whole) + findings.samples_with_no_result(whole)
        cells = self.grid.fixed | self.grid.sample_of_cells(thresholds.CELLS)
        for model in self.models:
            notes += findings.at_thresholds(self.problem, model, cells)
        notes = findings.with_warning_of_flexure(notes, whole)
        for text in findings.form_in_doubt(whole) if self.method is METHODS["plain_form"] else ():
            warn(text)
            notes.append(Caution(text))
        if design and design.target is not None:
            # Every value on an axis of the factor itself has the same ladder.
            part = whole.isel({design.calibrated: 0}, missing_dims="ignore")
            notes += findings.without_own_factor(part, design.calibrated, design.target)
            attrs[f"best_{design.calibrated}"] = json.dumps(self._best(design, part))
        return attrs | noted(notes)

    def _best(self, design: DesignRule, results: xr.Dataset) -> dict[str, Any]:
        """The best single factor, as each model judges it. Every cell that is a member counts.

        If some are outside the range, it is also found without them.
        """
        name = design.calibrated
        target = design.target or 0
        results = results.assign({f"weight of {k}": (k, x) for k, x in design.weights.items()})
        weighted = [f"weight of {dim}" for dim in design.weights]

        def blocks(model: int, flags: int) -> Iterator[tuple[Floats, Floats]]:
            """β at each trial and the weights, in the cells that have none of these flags."""
            needed = ("beta_trial", "calibration", "status", *weighted)
            for part in in_blocks(results.isel(model=model), *needed):
                counts = (part["calibration"] != UNDEFINED) & (part["status"] & flags == 0)
                weights = math.prod((part[k] for k in weighted), start=counts)
                its = weights.to_numpy().ravel().astype(float)
                yield part["beta_trial"].to_numpy().reshape(its.size, -1)[its > 0], its[its > 0]

        found = {}
        for i, model in enumerate(self.models):
            best = best_factor(name, partial(blocks, i, 0), target)
            in_range = partial(blocks, i, int(Status.OUTSIDE_RANGE))
            best["cells_outside_range"] = best["cells"] - sum(x.size for _, x in in_range())
            if best["cells_outside_range"]:
                best["within_range"] = best_factor(name, in_range, target)
            found[model.name] = best
        return found


class _Parts(Job):
    """The sums over each part of every cell's samples."""

    kind = "reliability"
    varies_inputs = True

    def __init__(self, whole: Reliability, parts: int) -> None:
        vars(self).update(vars(whole))
        self.whole = whole
        self.axes = {PART: np.arange(parts)} | whole.axes
        runs = 1 if whole.problem.target is None else 1 + TRIAL_PHI.size
        self.extra_axes = {"run": np.arange(runs), "sum": np.arange(len(SUMS))}
        sums = Variable(Output("sums", "sums over a part of the samples"), ("run", "sum"))
        self.variables = {"sums": sums, "status": whole.variables["status"]}
        cells = math.prod(whole.shape[1:])
        self.cells_at_once = self.cells_per_chunk = min(cells, whole.cells_at_once, 64)

    def compute(self, model: Model, inputs: dict[str, Any], out: Arrays) -> None:
        whole = self.whole
        shape = out["status"].shape
        samples = whole.samples._replace(part=inputs.pop(PART).item(), parts=self.axes[PART].size)
        nominal, valid, limit = whole.as_designed(model, inputs, shape)
        sums = np.zeros((math.prod(shape), *self.extra_shape("sums")))
        if valid.size:
            sums[valid, 0] = whole.method.solver(limit, whole.samples).sums(samples)
        if valid.size and whole.problem.target is not None:
            sums[valid, 1:] = Trials(limit, whole.method, whole.samples).sums(samples)
        out["sums"][...] = sums.reshape(out["sums"].shape)
        out["status"][...] = nominal["status"]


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
    as_designed: str | Sequence[str] = (),
    derived: Mapping[str, Any] | None = None,
    units: str | None = None,
    **execution: Unpack[Execution],
) -> xr.Dataset:
    """The probability of failure, and β, in every cell of a grid.

    Parameters
    ----------
    models : str, Model or a list of them
        "all" is every beam model.
    grid : Grid
        The cells. They give `loads`, or the shears dead and live in kN, unless `design` sets those.
    random : mapping
        Each random input's distribution, as in {"dist": "lognormal", "bias": 1.15, "cov": 0.12}. A
        mean, std, shift, low or high is in the input's unit. A frozen distribution of
        `scipy.stats`, in mm, MPa or kN, will do too. Beside `loads`, a load case such as live is
        a factor on all of its loads.
    method : str
        "conditional", which is much the quickest, "monte_carlo", "form", "plain_form",
        "importance_sampling" or "subset"; or "latin_hypercube" or "sobol" for the statistics of
        the resistance.
    samples : int, optional
        The number of samples in each cell. Each method has a default of its own.
    seed : int, optional
        Starts the random numbers, so that one seed gives one result. By default it is 1.
    target_cov : float, optional
        Stop sampling a cell once its pf has this COV.
    design : mapping, optional
        The design model and its factors, which set the nominal loads, as [design] in a study file.
    correlation : mapping, optional
        {"pairs": [["fc", "fy", 0.3]], "space": "normal", "rank" or "pearson"}.
    flexure : bool
        Count yielding of the main steel as failure too.
    as_designed : str or list of str
        Inputs that the model reads at their nominal values in every sample, as a threshold needs.
    derived : mapping, optional
        Further outputs of the nominal beam, by name: a formula in mm, MPa and kN, or {"formula",
        "unit", "label"}.
    units : {"SI", "US"}, optional
        In which a person reads the results. The numbers stay in mm, MPa and kN.
    **execution
        The options of `sweep.Execution`, such as `store`.

    Returns
    -------
    xarray.Dataset
        `pf` and `beta` with their 95% bounds, `outcome`, and `R_nominal` in kN. Where the beam can
        fail in several ways, `governs` names the likeliest.

    Examples
    --------
    >>> grid = sweep.Grid(a_d=1, fc=35, b=300, d=900, plate=300, rho="2%", dead="850 kN")
    >>> error = {"model_error": {"dist": "normal", "mean": 1, "std": 0.2}}
    >>> round(studies.reliability("sst", grid, error, "form").beta.item(), 1)
    2.5
    """
    job = Reliability(
        models, grid.changed(derived=derived, units=units), random, design, correlation,
        method=method, samples=samples, seed=seed, target_cov=target_cov, flexure=flexure,
        as_designed=as_designed,
    )  # fmt: skip
    for text in job.problem.warnings:
        warnings.warn(text, stacklevel=2)
    return job.run(**execution)
