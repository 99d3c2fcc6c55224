"""What the sampled methods share: one design of points, evaluated in every cell."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import special

from kernels import OUTPUTS, InputError, Model, Output, Status
from kernels.errors import warn
from kernels.inner.graphs import IMPORTING
from kernels.inner.inputs import accepted_inputs, check_names
from kernels.inner.models import find_models
from studies.kinds.reliability.errors import error_notes, tested_beams
from studies.kinds.reliability.errors.error_inputs import doubts_of, overridden, with_errors
from studies.kinds.sensitivity import true_strength, varying
from studies.kinds.sensitivity.groups import in_groups
from studies.options import Options, Seed
from studies.random import random_inputs
from studies.random.scrambles import SCRAMBLES
from studies.results.slices import in_blocks
from sweep import Grid
from sweep.inner import Arrays, Caution, Job, Models, noted, numeric_output

MAX_POINTS = 2**24  # for one cell
REASONS = ("defined", "constant_output", "invalid_samples")
MANY_HELD = 0.01  # of a cell's samples


def with_bounds(name: str, part: Any, variance: Any) -> Arrays:
    """The ratio of two means over the scrambles (the last axis), with 95% bounds."""
    mean_variance = variance.mean(axis=-1, keepdims=True)
    index = part.mean(axis=-1, keepdims=True) / mean_variance
    error = ((part - index * variance) / mean_variance).std(axis=-1, ddof=1) / np.sqrt(SCRAMBLES)
    margin = special.stdtrit(SCRAMBLES - 1, 0.975) * error
    index = index[..., 0]
    return {name: index, f"{name}_low": index - margin, f"{name}_high": index + margin}


class SampledOptions(Options):
    random: Mapping[str, Any] = {}
    groups: Mapping[str, Any] | None = None
    output: str | None = None
    seed: Seed = 1


class SampledSensitivity(Job):
    """A subclass gives the design, and the measures from its results."""

    kind = "sensitivity"
    varies_inputs = True
    least_share = 1 / 8
    method: str
    turns = 1  # in which its parts are run, so that more cells can share the work on each
    is_in_normals = False  # whether its design is, or else in probabilities

    def __init__(self, models: Models, grid: Grid, options: SampledOptions) -> None:
        random = options.random
        records = find_models(models)
        if not random:
            raise InputError(f"The {self.method} method needs at least one input under [random].")
        grid = grid.changed(random=random_inputs.for_grid(random))
        output = options.output
        if "model_error" in random:
            grid, output = true_strength.with_model_error(records, grid, output)
        super().__init__(records, grid)
        grid = self.grid
        first = self.models[0]
        self.table = accepted_inputs(self.models)
        #: Each model's random inputs. They differ only in an error that comes from tests.
        self.laws, self.errors = with_errors(
            grid.as_far_as_stated(records), grid, random, self.table
        )
        self.random = self.laws[first.name]
        self.given = random_inputs.names_with_random(grid, random, self.table)
        check_names(self.models, self.given)
        random_inputs.check_random(first, self.random, grid)
        corners = grid.fixed | grid.sample_of_cells()
        self._check_errors(corners)
        cells = self.nominal(first, corners)
        nominal = random_inputs.nominal_values(first, random, cells, self.table)
        random_inputs.check_fractiles(self.random, cells, nominal)
        self.warn(*random_inputs.bare_statistics(random, nominal, grid, self.table))
        self.warn(*random_inputs.doubts_of_tables(self.random, nominal, self.table, grid.units))
        self.notes += random_inputs.notes_on_tails(self.random)
        self.warn(*random_inputs.sized_from_samples(first, random, grid, self.table))
        self.warn(*overridden(first, self.random, grid, cells))
        stated = {*grid.fixed, *grid.tied} - grid.read_by_formulas()
        self.notes += [
            f"The stated {name} is not used for its samples, since its distribution has a mean."
            for name, law in self.random.items()
            if law.mean is not None and name in stated
        ]
        self.subject = numeric_output(self.models, output, self.given)
        self.seed = options.seed
        groups = in_groups(list(random), options.groups or {})
        #: Whether each random input (column) is in each group (row). One that is alone is its own.
        self.members = tuple(tuple(name in its for name in random) for its in groups.values())
        self.extra_axes["input"] = random_inputs.names_axis(list(groups))
        self.settings = {
            "method": self.method,
            "output": self.subject.name,
            "seed": self.seed,
            "random": random_inputs.described(self.random),
            "input order": list(random),
        } | ({"groups": groups} if options.groups else {})
        if self.errors:
            self.settings["model errors"] = {k: [x.spec, x.record] for k, x in self.errors.items()}
        for model in self.models:
            if unread := varying.unread(model, self.given, tuple(random), self.subject.name):
                self.notes.append(
                    f"{self.subject.name} of {model.name} ignores {', '.join(unread)}."
                )
        self.notes.append("A cell's status holds every flag that any of its samples raised.")

    def _check_errors(self, inputs: Mapping[str, Any]) -> None:
        if self.grid.loads.entries and any(x.follows_trend for x in self.errors.values()):
            raise InputError(
                'model_error: under [loads] each end has its own "similar" error, but a '
                'sensitivity study has only one. Give from = "recorded", or a table.'
            )
        for model in (model for model in self.models if model.name in self.errors):
            error = self.errors[model.name]
            cells = self.nominal(model, inputs)
            (beams,) = tested_beams.each_end(model, self.laws[model.name], cells)
            self.warn(*doubts_of(error, model, cells))
            self.notes += [*error.notes, *error_notes.on_the_cells(model, error, beams)]

    def nominal(self, model: Model, inputs: Mapping[str, Any]) -> dict[str, Any]:
        """The cells, with the nominal value of each random input, and their own model error."""
        laws = self.laws[model.name]
        error = self.errors.get(model.name)
        if error and error.varies:
            of_the_beam = {name: law for name, law in laws.items() if name != "model_error"}
            cells = random_inputs.with_means(model, of_the_beam, inputs)
            inputs = cells | error.at(*tested_beams.each_end(model, laws, cells))
        return random_inputs.with_means(model, laws, inputs)

    def declare_with_bounds(
        self, name: str, meaning: str, symbol: str, extra: tuple[str, ...]
    ) -> None:
        meaning += f" of {self.subject.name}"
        bounds = (Output(f"{name}_{end}", f"{meaning}, {end} 95% bound") for end in ("low", "high"))
        self.declare(Output(name, meaning, symbol), *bounds, extra=extra)

    def declare_common(self, points: int) -> None:
        if points > MAX_POINTS:
            raise InputError(
                f"Each cell would take {points:,} evaluations; the limit is {MAX_POINTS:,}. "
                "Lower samples."
            )
        self.cells_per_chunk = self.cells_at_once = max(1, 2**23 * self.turns // points)
        self.declare(
            Output("undefined", "why the measures are undefined", labels=REASONS),
            Output("n_invalid", "samples past a limit or with no result"),
            Output("n_held", "samples held at a limit"),
            Output("share_outside", "share of samples outside the model's range"),
            OUTPUTS["status"],
        )
        self.points = self.evaluations = points

    @abstractmethod
    def summary(self, y: Any) -> Any:
        """What the measures need of results shaped (rows, points), shaped (numbers, rows)."""

    @abstractmethod
    def measures(self, summary: Any, first: Any) -> Arrays:
        """From summaries shaped (numbers, cells, parts), and the first result of each part."""

    @abstractmethod
    def summaries(self, model: Model, inputs: dict[str, Any], shape: tuple[int, ...]) -> Any:
        """`summaries_at` its own design."""

    def summaries_at(
        self, design: Any, model: Model, inputs: dict[str, Any], shape: tuple[int, ...]
    ) -> Any:
        """What `tally` and then `summary` give, shaped (numbers, cells, parts).

        The design is shaped (inputs, parts, points). Each part is summarised by itself.
        """
        with IMPORTING:
            from studies.kinds.sensitivity.row_loops import tally

        laws = self.laws[model.name]
        cells = self.nominal(model, random_inputs.with_sample_axes(inputs))
        cells = random_inputs.with_parameters(model, laws, cells, self.table)
        program = varying.sampled(
            model, tuple(cells), (*laws.items(),), self.subject.name, self.is_in_normals
        )
        _, parts, n = design.shape
        found = []
        for turn in np.split(design, self.turns, axis=1):
            # Parts lead, so that one part's points stay in the cache while every cell uses them.
            points = {f"p({i})": p.reshape(-1, *[1] * len(shape), n) for i, p in enumerate(turn)}
            for y, status in program.pieces(cells | points, (turn.shape[1], *shape, n), n):
                tallied = np.empty((6, y.size // n))
                tally(y.reshape(-1, n), status.reshape(-1, n), tallied)
                found.append(np.concatenate([tallied, self.summary(y.reshape(-1, n))]))
        joined = np.concatenate(found, axis=1)
        return np.ascontiguousarray(joined.reshape(len(joined), parts, -1).swapaxes(1, 2))

    def compute(self, model: Model, inputs: dict[str, Any], out: Arrays) -> None:
        shape = out["status"].shape
        with np.errstate(all="ignore"):
            summaries = self.summaries(model, inputs, shape)
            first, flags, missing, outside, others, held = summaries[:6]
            found = self.measures(summaries[6:], first)
        invalid = missing.sum(axis=1)
        constant = ~others.any(axis=1) & (np.ptp(first, axis=1) <= 1e-9 * np.abs(first[:, 0]))
        reason = np.where(invalid > 0, 2, constant)
        for values in found.values():
            values[reason > 0] = np.nan
        found |= {
            "undefined": reason,
            "n_invalid": invalid + held.sum(axis=1),
            "n_held": held.sum(axis=1),
            "share_outside": outside.sum(axis=1) / self.points,
            "status": np.bitwise_or.reduce(flags.astype(np.uint8), axis=1)
            | np.where(reason > 0, Status.INVALID, 0),
        }
        for key, array in out.items():
            array[...] = found[key].reshape(shape + self.extra_shape(key))

    def final_attrs(self, results: Callable[[], Any]) -> dict[str, str]:
        whole = results()
        lacking = 0
        most_held = 0.0
        for part in in_blocks(whole, "n_invalid", "n_held"):
            held = part["n_held"].to_numpy()
            lacking += int(np.sum(part["n_invalid"].to_numpy() > held))
            most_held = max(most_held, held.max() / self.points)
        doubts = []
        if lacking:
            doubts.append(
                f"{lacking:,} of {whole['status'].size:,} cells have no measures, since "
                f"{self.subject.name} has no result for the beam or for some of its samples. See "
                "n_invalid, and narrow the distributions."
            )
        if most_held > MANY_HELD:
            doubts.append(
                f"Up to {most_held:.0%} of a cell's samples passed a limit of an input and were "
                "held there, which understates that input's scatter. See n_held, and check the "
                "distributions."
            )
        for text in doubts:
            warn(text)
        return noted([*self.notes, *map(Caution, doubts)])
