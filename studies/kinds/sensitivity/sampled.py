"""What Sobol' and Morris studies share: one design of points, evaluated in every cell."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from kernels import OUTPUTS, InputError, Model, Output, Status
from kernels.extend import accepted_inputs, check_names, compute, find_models, inputs_read
from studies import random_inputs
from studies.distributions import Draw
from studies.options import Options, Seed
from sweep import Grid
from sweep.extend import Arrays, Job, Models, numeric_output

MAX_POINTS = 2**24  # for one cell
REASONS = ("defined", "constant_output", "invalid_samples")


class SampledOptions(Options):
    random: Mapping[str, Any] = {}
    output: str | None = None
    seed: Seed = 1


class SampledSensitivity(Job):
    """A subclass gives the design in probabilities, and the measures from its results."""

    kind = "sensitivity"
    method: str

    def __init__(self, models: Models, grid: Grid, options: SampledOptions) -> None:
        super().__init__(find_models(models), grid)
        grid, random = self.grid, options.random
        if not random:
            raise InputError(f"The {self.method} method needs at least one input under [random].")
        self.table = accepted_inputs(self.models)
        self.random = random_inputs.distributions(random, self.table, grid.units)
        random_inputs.check_random(self.random, grid)
        check_names(self.models, random_inputs.names_with_random(grid, random))
        self.given = tuple(dict.fromkeys([*grid.names, *random]))
        any_cell = dict.fromkeys(grid.names, 1.0)
        random_inputs.nominal_values(self.models[0], self.random, any_cell, self.table)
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
            read = inputs_read(model, self.given, self.subject.name)
            if unread := [name for name in random if name not in read]:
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
        self.cells_per_chunk = self.cells_at_once = max(1, 2**20 // points)
        self.declare(
            Output("undefined", "why the measures are undefined", labels=REASONS),
            Output("n_invalid", "samples with no result"),
            Output("share_outside", "share of samples outside the model's range"),
            OUTPUTS["status"],
        )
        self.points = points

    @abstractmethod
    def design(self) -> Any:
        """Probabilities, shaped (inputs, points)."""

    @abstractmethod
    def measures(self, y: Any) -> Arrays:
        """The measures, from results shaped (cells, points)."""

    def _samples(self, model: Model, inputs: dict[str, Any], design: Any) -> dict[str, Any]:
        cells = random_inputs.with_sample_axes(inputs)
        nominal = random_inputs.nominal_values(model, self.random, cells, self.table)
        return cells | {
            name: distribution.value(distribution.parameters(nominal[name]), Draw(p=p))
            for (name, distribution), p in zip(self.random.items(), design, strict=True)
        }

    def compute(self, model: Model, inputs: dict[str, Any], out: Arrays) -> None:
        shape, name = out["status"].shape, self.subject.name
        with np.errstate(all="ignore"):
            results = compute(model, self._samples(model, inputs, self.design()), (name, "status"))
            y, status = (results[key].reshape(-1, self.points) for key in (name, "status"))
            found = self.measures(y)
        invalid = np.isnan(y).sum(axis=1)
        constant = np.ptp(y, axis=1) <= 1e-9 * np.abs(y[:, 0])  # above the searches' rounding
        reason = np.where(invalid > 0, 2, constant)
        for values in found.values():
            values[reason > 0] = np.nan
        found |= {
            "undefined": reason,
            "n_invalid": invalid,
            "share_outside": (status & int(Status.OUTSIDE_RANGE) > 0).sum(axis=1) / self.points,
            "status": np.bitwise_or.reduce(status, axis=1)
            | np.where(reason > 0, Status.INVALID, 0),
        }
        for key, array in out.items():
            array[...] = found[key].reshape(shape + self.extra_shape(key))
