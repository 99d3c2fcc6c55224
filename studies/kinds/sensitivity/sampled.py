"""What Sobol' and Morris studies share: one design of points, evaluated in every cell."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from kernels import OUTPUTS, InputError, Model, Output, Status
from kernels.definition.needed_inputs import accepted_inputs, check_names
from kernels.engine.late_imports import IMPORTING
from kernels.models.registry import find_models
from studies.kinds.sensitivity import varying
from studies.options import Options, Seed
from studies.random import random_inputs
from sweep import Grid
from sweep.execution.blocks import Arrays
from sweep.jobs.job import Job
from sweep.jobs.plain_sweep import Models
from sweep.jobs.reduction import numeric_output

MAX_POINTS = 2**24  # for one cell
REASONS = ("defined", "constant_output", "invalid_samples")


class SampledOptions(Options):
    random: Mapping[str, Any] = {}
    output: str | None = None
    seed: Seed = 1


class SampledSensitivity(Job):
    """A subclass gives the design in probabilities, and the measures from its results."""

    kind = "sensitivity"
    varies_inputs = True
    least_share = 1 / 8
    method: str

    def __init__(self, models: Models, grid: Grid, options: SampledOptions) -> None:
        random = options.random
        super().__init__(find_models(models), grid.changed(random=random_inputs.for_grid(random)))
        grid, first = self.grid, self.models[0]
        if not random:
            raise InputError(f"The {self.method} method needs at least one input under [random].")
        self.table = accepted_inputs(self.models)
        self.random = random_inputs.distributions(random, self.table, grid.units)
        self.given = random_inputs.names_with_random(grid, random, self.table)
        check_names(self.models, self.given)
        random_inputs.check_random(first, self.random, grid)
        cells = random_inputs.with_means(first, self.random, grid.fixed | grid.sample_of_cells())
        nominal = random_inputs.nominal_values(first, random, cells, self.table)
        self.warn(*random_inputs.bare_statistics(random, nominal, grid, self.table))
        self.warn(*random_inputs.sized_from_samples(first, random, grid, self.table))
        self.subject = numeric_output(self.models, options.output, self.given)
        self.seed = options.seed
        self.extra_axes["input"] = random_inputs.names_axis(list(random))
        self.settings = {
            "method": self.method,
            "output": self.subject.name,
            "seed": self.seed,
            "random": random_inputs.described(self.random),
            "input order": list(random),
        }
        for model in self.models:
            if unread := varying.unread(model, self.given, tuple(random), self.subject.name):
                self.notes.append(
                    f"{self.subject.name} of {model.name} ignores {', '.join(unread)}."
                )
        self.notes.append("A cell's status holds every flag that any of its samples raised.")

    def declare_common(self, points: int) -> None:
        if points > MAX_POINTS:
            raise InputError(
                f"Each cell would take {points:,} evaluations; the limit is {MAX_POINTS:,}. "
                "Lower samples."
            )
        self.cells_per_chunk = self.cells_at_once = max(1, 2**23 // points)
        self.declare(
            Output("undefined", "why the measures are undefined", labels=REASONS),
            Output("n_invalid", "samples with no result"),
            Output("share_outside", "share of samples outside the model's range"),
            OUTPUTS["status"],
        )
        self.points = self.evaluations = points

    @abstractmethod
    def design(self) -> Any:
        """Probabilities, shaped (inputs, parts, points). Each part is summarised by itself."""

    @abstractmethod
    def summary(self, y: Any) -> Any:
        """What the measures need of results shaped (rows, points), shaped (numbers, rows)."""

    @abstractmethod
    def measures(self, summary: Any, first: Any) -> Arrays:
        """From summaries shaped (numbers, cells, parts), and the first result of each part."""

    def _summaries(self, model: Model, inputs: dict[str, Any], shape: tuple[int, ...]) -> Any:
        """What `tally` and then `summary` give, shaped (numbers, cells, parts)."""
        with IMPORTING:
            from studies.kinds.sensitivity.row_loops import tally

        cells = random_inputs.with_means(model, self.random, random_inputs.with_sample_axes(inputs))
        cells = random_inputs.with_parameters(model, self.random, cells, self.table)
        program = varying.sampled(model, tuple(cells), (*self.random.items(),), self.subject.name)
        _, parts, n = (design := self.design()).shape
        # Parts lead, so that one part's points stay in the cache while every cell uses them.
        points = {f"p({i})": p.reshape(parts, *[1] * len(shape), n) for i, p in enumerate(design)}
        found = []
        for y, status in program.pieces(cells | points, (parts, *shape, n), n):
            tally(y.reshape(-1, n), status.reshape(-1, n), tallied := np.empty((5, y.size // n)))
            found.append(np.concatenate([tallied, self.summary(y.reshape(-1, n))]))
        joined = np.concatenate(found, axis=1)
        return np.ascontiguousarray(joined.reshape(len(joined), parts, -1).swapaxes(1, 2))

    def compute(self, model: Model, inputs: dict[str, Any], out: Arrays) -> None:
        shape = out["status"].shape
        with np.errstate(all="ignore"):
            summaries = self._summaries(model, inputs, shape)
            first, flags, missing, outside, others = summaries[:5]
            found = self.measures(summaries[5:], first)
        invalid = missing.sum(axis=1)
        constant = ~others.any(axis=1) & (np.ptp(first, axis=1) <= 1e-9 * np.abs(first[:, 0]))
        reason = np.where(invalid > 0, 2, constant)
        for values in found.values():
            values[reason > 0] = np.nan
        found |= {
            "undefined": reason,
            "n_invalid": invalid,
            "share_outside": outside.sum(axis=1) / self.points,
            "status": np.bitwise_or.reduce(flags.astype(np.uint8), axis=1)
            | np.where(reason > 0, Status.INVALID, 0),
        }
        for key, array in out.items():
            array[...] = found[key].reshape(shape + self.extra_shape(key))
