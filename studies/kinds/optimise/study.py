"""Optimisation: in every cell, the best beam of a whole catalogue."""

import copy
import json
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr
from pydantic import StrictBool

from kernels import InputError
from kernels.definition.needed_inputs import accepted_inputs, check_names
from kernels.models.registry import find_models
from kernels.study_models import StudyModel
from kernels.variables.stand_ins import with_stood_for
from studies.kinds.design.demands import note_on_two_loads
from studies.kinds.optimise import cautions, fibre_jump, parts
from studies.kinds.optimise.catalogue import MAX_BEAMS, MAX_BEAMS_BY_BETA, Catalogue, with_choices
from studies.kinds.optimise.goal import Goal
from studies.kinds.optimise.judging import SCREENED, Judge
from studies.kinds.optimise.leaders import Beams, Block
from studies.kinds.optimise.target import Target
from studies.kinds.optimise.winners import SOLUTIONS, Winners, inputs_of
from studies.kinds.reliability.findings import SHEAR_ONLY
from studies.options import Names, Options
from studies.random import random_inputs
from studies.results.slices import FRONT
from sweep import Execution, Grid
from sweep.execution.blocks import Arrays, stop_if_asked
from sweep.grids.grid import Region
from sweep.grids.plan import Plan, extent
from sweep.jobs.job import Job
from sweep.jobs.job_in_parts import JobInParts
from sweep.jobs.plain_sweep import Models

#: Beams that are judged at once, which is all that memory must hold of a catalogue.
BLOCK = 2**22
BLOCK_BY_BETA = 2**18
BLOCKS_IN_A_TASK = 4


class StudyOptions(Options):
    """The keys of [study]."""

    flexure: StrictBool = False
    as_designed: Names = []  # noqa: RUF012


def _flat(inputs: Mapping[str, Any], shape: tuple[int, ...]) -> dict[str, Any]:
    return {k: np.broadcast_to(x, shape).ravel() if np.ndim(x) else x for k, x in inputs.items()}


class Optimisation(JobInParts):
    """Its grid has an axis for each choice too, but its cells are the other axes."""

    kind = "optimise"
    cells_at_once = 2**14
    least_share = 1 / BLOCKS_IN_A_TASK
    note_on_ends = "Both ends count, but in a formula V is the strength of the end at x = 0 alone."

    def __init__(
        self,
        models: Models,
        grid: Grid,
        choose: Mapping[str, Any] | None = None,
        optimise: Mapping[str, Any] | None = None,
        random: Mapping[str, Any] | None = None,
        correlation: Mapping[str, Any] | None = None,
        **given: Any,
    ) -> None:
        records = find_models(models)
        options = StudyOptions.of(given, "[study]")
        self.goal = goal = Goal.of(optimise or {}, "[optimise]")
        cautions.refuse_unsuited(records, options.flexure)
        grid = grid.changed(derived=grid.derived | goal.as_derived(grid.derived))
        grid = with_choices(grid.for_models(records), choose).for_models(records)

        self.target: Target | None = None
        if goal.target_beta is not None:
            self.target = Target(
                goal.target_beta,
                records,
                grid,
                random or {},
                correlation=correlation,
                **dict(options),
            )
            of_beta = self.target.problem.grid
            more = {name: x for name, x in of_beta.axes.items() if name not in grid.axes}
            names = random_inputs.for_grid(random or {})
            grid = grid.changed(more, entries=of_beta.declared, random=names)
        elif random or correlation or options.as_designed:
            raise InputError(
                "Random inputs, and as_designed, act only with a target_beta. Add one."
            )
        super().__init__(records, grid)
        self.records = records
        self.catalogue = Catalogue(self.grid)
        self.axes = {name: x for name, x in self.axes.items() if name not in self.catalogue.axes}
        most = MAX_BEAMS_BY_BETA if self.target else MAX_BEAMS
        self.catalogue.refuse_if_too_long(math.prod(self.shape), most)

        self.judges = [self._judge(i, options.flexure) for i in range(len(records))]
        self.models = [judge.model for judge in self.judges]
        self._check_names()
        self._note()
        self._declare()
        self._cut_the_work()
        self.settings = dict(goal) | {"flexure": options.flexure, "choose": self.catalogue.record}
        self.settings |= self.target.problem.settings if self.target else {}
        self._merged: Beams | None = None  # every cell's leaders, once its parts are searched

    def _judge(self, place: int, flexure: bool) -> Judge:
        model = self.models[place]
        stated = with_stood_for(accepted_inputs([model]), [*self.grid.names, *self.grid.tied])
        carries_loads = "V_u" in stated and (bool(model.factors) or "phi" in stated)
        in_service = self.target.problem.models[place] if self.target else None
        if in_service and not carries_loads:  # the models that its formulas read keep their factors
            model = StudyModel.of(model, replace(model.terms, loads=in_service.terms.loads))
        return Judge(
            model=model,
            in_service=in_service,
            carries_loads=carries_loads,
            flexure=flexure,
            outside_range=self.goal.outside_range,
            objectives=tuple(self.goal.objectives),
            requirements=tuple(self.goal.requirements.items()),
            is_trusted=self.is_checked(model),
            units=self.grid.units,
        )

    def _check_names(self) -> None:
        accepted = accepted_inputs(self.models)
        if not self.target:
            is_for_the_demand = {"V_u", "phi"} - accepted.keys()  # as with a user's general model
            self.given = tuple(k for k in self.grid.names if k not in is_for_the_demand)
            check_names(self.models, self.given)
            cautions.refuse_if_nothing_is_demanded(self.judges)
            return
        problem = self.target.problem
        stated = [k for k in self.grid.names if k in accepted or k not in problem.grid.names]
        for judge in self.judges:
            beam = self.target.with_means(
                judge.model, self.grid.fixed | self.grid.sample_of_cells(4)
            )
            by_their_means = [name for name in beam if name not in self.grid.names]
            if by_their_means and (judge.carries_loads or judge.model.terms.others):
                raise InputError(
                    f"A check needs the nominal {by_their_means[0]}, not only its mean. Give both."
                )
            self.given = (*stated, *by_their_means)
            of_others = accepted.keys() - judge.model.accepts.keys()
            check_names([judge.model], [name for name in self.given if name not in of_others])

    def _note(self) -> None:
        if self.target:
            problem = self.target.problem
            self.varies_inputs = True
            self.warn(*problem.doubts)
            self.notes += [*problem.notes, SHEAR_ONLY] if problem.shear_only else problem.notes
        if any(judge.carries_loads for judge in self.judges):
            self.notes += note_on_two_loads(self.models, self.grid)
        self.notes += cautions.before_the_search(self.judges, self.goal, self.grid, self._traced)

    @property
    def _traced(self) -> tuple[str, ...]:
        return self.to_trace(dict.fromkeys([*self.grid.names, *self.given]))

    def _declare(self) -> None:
        self.winners = Winners(self.goal, self.catalogue, self.judges, self.target, self._traced)
        if self.goal.has_a_front:
            if FRONT in self.axes:
                raise InputError(f"'{FRONT}' names a part of the results. Choose another name.")
            self.extra_axes = {FRONT: np.arange(1)}  # its length is known only after the search
        self.declare(*self.winners.of_a_winner, extra=tuple(self.extra_axes))
        self.declare(*self.winners.of_a_cell)

    def _cut_the_work(self) -> None:
        block = BLOCK_BY_BETA if self.target else BLOCK
        self.blocks = Plan.of(self.catalogue.shape, block)
        self.cells_in_a_block = max(1, block // math.prod(self.blocks.chunk))
        in_a_task = min(BLOCKS_IN_A_TASK * block // self.catalogue.size, self.cells_at_once)
        self.cells_per_chunk = max(1, in_a_task)

    def attrs(self) -> dict[str, Any]:
        attrs = super().attrs()
        derived = json.loads(attrs.pop("derived"))
        if of_the_user := {name: derived[name] for name in self.winners.derived}:
            attrs["derived"] = json.dumps(of_the_user, ensure_ascii=False)
        return attrs

    def inputs_in(self, region: Region) -> dict[str, Any]:
        inputs = super().inputs_in(region)
        if self.target:
            # Any choice will do, to tell what is stated from what has only a mean.
            beam = self.target.with_means(
                self.models[region[0].start], inputs | self.catalogue.at(0)
            )
            inputs |= {name: x for name, x in beam.items() if name in self.given}
            inputs = {name: x for name, x in inputs.items() if name not in self.catalogue.at(0)}
        return inputs

    def _judged(self, cells: Region, region: Region) -> Iterator[Block]:
        """A `region` of the catalogue in some `cells`. Each block overwrites the one before."""
        stop_if_asked()
        judge = self.judges[cells[0].start]
        along_choices = (1,) * len(region)
        inputs = {
            name: x.reshape(x.shape + along_choices) if np.ndim(x) else x
            for name, x in self.inputs_in(cells).items()
        }
        inputs |= self.catalogue.block(region)
        shape = extent(cells[1:]) + extent(region)
        if self.target and judge.in_service:
            inputs[SCREENED] = self.target.screened(judge.in_service, inputs, shape)
        choices = math.prod(extent(region))
        done = 0
        for piece in judge.scores(inputs).pieces(inputs, shape, choices):
            rows = [x.reshape(-1, choices) for x in piece]
            yield Block(done, self.catalogue.first_of(region), *rows)
            done += len(rows[0])

    def _leaders_of_few(self, cells: Region, blocks: range) -> Beams:
        in_service = self.judges[cells[0].start].in_service
        flat = _flat(self.inputs_in(cells), extent(cells[1:]))
        leaders = Beams.none()
        for region in map(self.blocks.region, blocks):
            judged = self._judged(cells, region)
            if self.target and in_service:
                inputs = partial(inputs_of, self.catalogue, flat)
                for block in judged:
                    leaders = self.target.leaders(in_service, block, leaders, inputs)
            else:
                leaders = Beams.joined([leaders, *map(Block.contenders, judged)]).leaders()
        return leaders

    def leaders(self, cells: Region, blocks: range) -> Beams:
        """The best in these `blocks` of the catalogue. `cells` starts with the model's slice."""
        few = Plan.of(extent(cells), self.cells_in_a_block)
        found = []
        done = 0
        for piece in map(few.region, range(len(few))):
            pairs = zip(cells, piece, strict=True)
            region = tuple(slice(x.start + y.start, x.start + y.stop) for x, y in pairs)
            leaders = self._leaders_of_few(region, blocks)
            found.append(leaders._replace(cell=done + leaders.cell))
            done += math.prod(extent(piece))
        return Beams.joined(found)

    def compute_region(self, region: Region, out: Arrays) -> None:
        if self._merged is None:
            leaders = self.leaders(region, range(len(self.blocks)))
            leaders = leaders.take(leaders.ranks() == 0)  # a dry run has no room for a front
        else:
            start = int(np.ravel_multi_index([part.start for part in region], self.shape))
            leaders = self._merged.of_cells(start, out["status"].size)
        cells = _flat(self.inputs_in(region), extent(region[1:]))
        self.winners.fill(self.judges[region[0].start], cells, leaders, out)
        penalised = self._where_fibres_are_penalised(region, cells, leaders.take(leaders.qualify))
        is_unflagged = out["solution"].flat[penalised] == SOLUTIONS.index("found")
        out["solution"].flat[penalised[is_unflagged]] = SOLUTIONS.index("fibres_penalised")

    def _where_fibres_are_penalised(
        self, region: Region, cells: Mapping[str, Any], winners: Beams
    ) -> Any:
        """By flat index. It takes a second search, in which fibres do not change the error."""
        model = self.judges[region[0].start].in_service
        if not (
            self.target and model and winners.size and fibre_jump.is_crossed(self.target, model)
        ):
            return np.empty(0, int)
        again = copy.copy(self)
        again.target = fibre_jump.without_the_jump(self.target, model)
        rivals = again.leaders(region, range(len(self.blocks)))
        inputs = inputs_of(self.catalogue, cells, winners)
        return fibre_jump.decided_against_fibres(self.target, model, winners, inputs, rivals)

    def in_parts(self) -> Job | None:
        wanted = -(-len(self.blocks) // BLOCKS_IN_A_TASK)
        count = max(1, min(wanted, parts.MAX_PARTS // math.prod(self.shape[1:])))
        if count == 1 and not self.goal.has_a_front:
            return None
        longest_front = self.catalogue.size if self.goal.has_a_front else 1
        return parts.Parts(self, self.leaders, len(self.blocks), count, longest_front)

    def merging(self, parts: Arrays) -> Job:
        job = copy.copy(self)
        split: Any = self.in_parts()
        job._merged = split.merged(parts)
        if self.goal.has_a_front:
            job.extra_axes = {FRONT: np.arange(job._merged.ranks().max() + 1)}
        return job

    def trial(self) -> tuple[Job, float]:
        job = copy.copy(self)
        job.blocks = Plan(self.blocks.chunk, self.blocks.chunk)
        return job, len(self.blocks)

    def final_attrs(self, results: Callable[[], Any]) -> dict[str, str]:
        notes = self.notes + cautions.after_the_search(results(), self.catalogue)
        if self.target:
            notes += cautions.at_thresholds(results(), self.target, self.catalogue)
        return {"notes": json.dumps(list(dict.fromkeys(notes)), ensure_ascii=False)}


def optimise(
    models: Models,
    grid: Grid,
    choose: Mapping[str, Any],
    minimise: str | Sequence[str],
    *,
    derived: Mapping[str, Any] | None = None,
    require: str | Sequence[str] = (),
    target_beta: float | None = None,
    random: Mapping[str, Any] | None = None,
    correlation: Mapping[str, Any] | None = None,
    flexure: bool = False,
    as_designed: str | Sequence[str] = (),
    outside_range: bool = False,
    units: str | None = None,
    **execution: Unpack[Execution],
) -> xr.Dataset:
    """In every cell, the best beam of a catalogue that carries its loads and raises no flag.

    Every combination of the choices is judged. Of beams that tie, the one listed first wins.

    Parameters
    ----------
    models : str, Model or a list of them
        Each has a search of its own.
    grid : Grid
        The cells. They give `loads`, or V_u or P_u in kN, and phi unless the model has factors of
        its own. With only a target β, the loads are as for `reliability`.
    choose : mapping
        A list of values for each input, written as an axis of a grid is: in mm, MPa and kN, with
        units, as bars or as classes of concrete.
    minimise : str or a list of two
        A formula, or the name of a derived output or an input. Two give the whole front.
    derived : mapping, optional
        Further outputs by name: a formula in mm, MPa and kN, or {"formula", "unit", "label"}. It
        may read concrete_volume in m³, steel_mass and fibre_mass in kg, and formwork_area in m².
    require : str or list of str
        Comparisons that a beam must meet, such as "h <= 4*b" or "aci318_19.status == 0".
    target_beta : float, optional
        The β that a beam must reach.
    random : mapping, optional
        For a target β. Each random input's distribution, as in {"dist": "lognormal", "bias": 1.15,
        "cov": 0.12}. A mean, std, shift, low or high is in the input's unit.
    correlation : mapping, optional
        {"pairs": [["fc", "fy", 0.3]], "space": "normal", "rank" or "pearson"}.
    flexure : bool
        Require the main steel to carry the load too, in place of refusing the flag flexure_first.
    as_designed : str or list of str
        For a target β. Inputs that the model reads at their nominal values in every sample.
    outside_range : bool
        Admit beams that are unlike the model's tests. One that breaks a code's limit never wins.
    units : {"SI", "US"}, optional
        In which a person reads the results. The numbers stay in mm, MPa and kN.
    **execution
        The options of `sweep.Execution`, such as `store`.

    Returns
    -------
    xarray.Dataset
        Each objective and each chosen input, in mm, MPa and kN; `utilisation` or `beta`; `check`
        and `status`. Two objectives add a dimension `front`, padded with NaN. Where no beam
        qualifies those are NaN, and `blocked_by` and such as `nearest_b` say why.

    Examples
    --------
    >>> web = {"rho_h": "0.3%", "rho_v": "0.3%"}
    >>> beam = {"a": 1200, "span": 4000, "n_loads": 2, "fc": 40, "plate": 400, "V_u": 900, **web}
    >>> grid = sweep.Grid(**beam, tied={"d": "h - 120"})
    >>> choose = {"b": [300, 400], "h": [1000, 1200, 1400], "As": ["4H32", "6H32"]}
    >>> studies.optimise("aci318_19", grid, choose, "concrete_volume").h.item()
    1200.0
    """
    goal: dict[str, Any] = {"minimise": minimise, "require": require or []}
    goal |= {"target_beta": target_beta, "outside_range": outside_range}
    grid = grid.changed(derived=derived, units=units)
    job = Optimisation(
        models, grid, choose, goal, random, correlation, flexure=flexure, as_designed=as_designed
    )
    for text in job.target.problem.warnings if job.target else ():
        warnings.warn(text, stacklevel=2)
    return job.run(**execution)
