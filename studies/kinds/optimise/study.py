"""Optimisation: in every cell, the best beam of a whole catalogue."""

import copy
import json
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import xarray as xr
from pydantic import StrictBool

from kernels import InputError
from kernels.inner.inputs import accepted_inputs, check_names, with_stood_for
from kernels.inner.models import find_models, with_terms
from studies.kinds.design.demands import note_on_two_loads
from studies.kinds.optimise import after_search, cautions
from studies.kinds.optimise.goal import Goal
from studies.kinds.optimise.search import fibre_jump, parts
from studies.kinds.optimise.search.catalogue import (
    MAX_BEAMS,
    MAX_BEAMS_BY_BETA,
    Catalogue,
    with_choices,
)
from studies.kinds.optimise.search.judging import Judge, as_judged
from studies.kinds.optimise.search.leaders import Beams
from studies.kinds.optimise.search.scan import Scan
from studies.kinds.optimise.search.target import Target
from studies.kinds.optimise.winners import Winners
from studies.kinds.reliability.findings import SHEAR_ONLY
from studies.kinds.reliability.loads import USUAL_LOADS
from studies.options import Names, Options
from studies.results.slices import FRONT
from sweep import Execution, Grid
from sweep.inner import Arrays, Job, JobInParts, Models, Plan, Region, noted

#: Beams that are judged at once, which is all that memory must hold of a catalogue.
BLOCK = 2**22
BLOCK_BY_BETA = 2**18
BLOCKS_IN_A_TASK = 4


class StudyOptions(Options):
    """The keys of [study]."""

    flexure: StrictBool = False
    as_designed: Names = []  # noqa: RUF012


class Optimisation(JobInParts):
    """Its grid has an axis for each choice too, but its cells are the other axes."""

    kind = "optimise"
    cells_at_once = 2**14
    least_share = 1 / BLOCKS_IN_A_TASK
    note_on_ends = (
        "Both ends count, and a requirement must hold at each, under every combination. An "
        "objective or a derived output reads V, V_u, a_d and the like at the end at x = 0 alone."
    )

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
            of_beta = dict(options) | {"correlation": correlation}
            self.target = Target(goal.target_beta, records, grid, random or {}, **of_beta)
            grid = self.target.added_to(grid)
        elif random or correlation or options.as_designed:
            raise InputError(
                "Random inputs, and as_designed, act only with a target_beta. Add one."
            )
        #: The random inputs of the beam that have no value but their means.
        self._means = self.target.means(grid) if self.target else {}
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
        self.settings = dict(goal) | {"choose": self.catalogue.record}
        self.settings |= {"flexure": True} if options.flexure else {}
        self.settings |= self.target.problem.settings if self.target else {}
        self._merged: Beams | None = None  # every cell's leaders, once its parts are searched

    def _judge(self, place: int, flexure: bool) -> Judge:
        model = as_judged(self.models[place], flexure, self.goal.outside_range)
        stated = with_stood_for(accepted_inputs([model]), [*self.grid.names, *self.grid.tied])
        carries_loads = "V_u" in stated and (bool(model.factors) or "phi" in stated)
        in_service = self.target.problem.models[place] if self.target else None
        if in_service and not carries_loads:  # the models that its formulas read keep their factors
            model = with_terms(model, replace(model.terms, loads=in_service.terms.loads))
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
            if shears := [k for k in USUAL_LOADS if k in self.grid.names and k not in accepted]:
                raise InputError(
                    f"{shears[0]} is a shear in service, so acts only with a target_beta. Add one, "
                    "or give the loads under [loads]."
                )
            is_for_the_demand = {"V_u", "phi"} - accepted.keys()  # as with a user's general model
            self.given = tuple(k for k in self.grid.names if k not in is_for_the_demand)
            check_names(self.models, self.given)
            cautions.refuse_if_nothing_is_demanded(self.judges)
            return
        of_beta_alone = set(self.target.problem.grid.names) - accepted.keys()
        self.given = (*(k for k in self.grid.names if k not in of_beta_alone), *self._means)
        for judge in self.judges:
            if self._means and (judge.carries_loads or judge.model.terms.others):
                name = next(iter(self._means))
                raise InputError(f"A check needs the nominal {name}, not only its mean. Give both.")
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
        self.notes += cautions.on_factors_and_bearings(self.judges, self.grid)
        self.unused = cautions.unused_inputs(self.judges, self.target, self.grid, self._traced)
        if self.unused:
            self.notes.append(f"No check or requirement depends on {', '.join(self.unused)}.")
        self.warn(*cautions.on_requirements(self.goal, self.grid, self.models[0]))
        self.warn(*cautions.on_combinations(self.judges, self.grid))

    @property
    def _traced(self) -> tuple[str, ...]:
        return self.to_trace(dict.fromkeys([*self.grid.names, *self.given]))

    def _declare(self) -> None:
        self.winners = Winners(self.goal, self.catalogue, self.judges, self.target, self._traced)
        if self.goal.has_a_front:
            if FRONT in (*self.grid.axes, *self.grid.derived):
                raise InputError(f"'{FRONT}' names a part of the results. Choose another name.")
            self.extra_axes = {FRONT: np.arange(1)}  # its length is known only after the search
        self.declare(*self.winners.of_a_winner, extra=tuple(self.extra_axes))
        self.declare(*self.winners.of_a_cell)

    def _cut_the_work(self) -> None:
        self._beams_in_a_block = BLOCK_BY_BETA if self.target else BLOCK
        self.blocks = Plan.of(self.catalogue.shape, self._beams_in_a_block)
        in_a_task = BLOCKS_IN_A_TASK * self._beams_in_a_block // self.catalogue.size
        self.cells_per_chunk = min(max(1, in_a_task), self.cells_at_once)

    def attrs(self) -> dict[str, Any]:
        attrs = super().attrs()
        derived = json.loads(attrs.pop("derived"))
        if of_the_user := {name: derived[name] for name in self.winners.derived}:
            attrs["derived"] = json.dumps(of_the_user, ensure_ascii=False)
        return attrs

    def inputs_in(self, region: Region) -> dict[str, Any]:
        return self._means | super().inputs_in(region)

    @property
    def scan(self) -> Scan:
        in_a_block = max(1, self._beams_in_a_block // math.prod(self.blocks.chunk))
        return Scan(
            self.judges, self.catalogue, self.target, self.inputs_in, self.blocks, in_a_block
        )

    def compute_region(self, region: Region, out: Arrays) -> None:
        scan = self.scan
        if self._merged is None:
            leaders = scan.leaders(region)
            leaders = leaders.take(leaders.ranks() == 0)  # a dry run has no room for a front
        else:
            start = int(np.ravel_multi_index([part.start for part in region], self.shape))
            leaders = self._merged.of_cells(start, out["status"].size)
        penalised = fibre_jump.decided_against_fibres(scan, region, leaders.take(leaders.qualify))
        judge = self.judges[region[0].start]
        self.winners.fill(judge, scan.flat_inputs(region), leaders, penalised, out)

    def in_parts(self) -> Job | None:
        wanted = -(-len(self.blocks) // BLOCKS_IN_A_TASK)
        count = max(1, min(wanted, parts.MAX_PARTS // math.prod(self.shape[1:])))
        if count == 1 and not self.goal.has_a_front:
            return None
        longest_front = self.catalogue.size if self.goal.has_a_front else 1
        return parts.Parts(self, self.scan, count, longest_front)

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
        blocked_by = self.winners.blocked_by
        notes = self.notes + after_search.notes(results(), self.catalogue, blocked_by)
        if self.target:
            notes += after_search.at_the_winners(results(), self.target, self.catalogue)
        return noted(dict.fromkeys(notes))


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

    Every combination of the choices is judged. Of equal beams, the one listed first wins.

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
    1000.0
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
