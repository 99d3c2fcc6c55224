"""The variables of the result: each cell's winners, or else its nearest beam and what blocks it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kernels import OUTPUTS, InputError, Output, Status
from kernels.inner.inputs import FLAG_TEXTS, TAKE_OFF
from kernels.inner.models import compute
from studies.kinds.design import shortfall
from studies.kinds.design.shortfall import BLOCKS
from studies.kinds.optimise.goal import Goal
from studies.kinds.optimise.search import fibre_jump
from studies.kinds.optimise.search.catalogue import ENDS, Catalogue
from studies.kinds.optimise.search.judging import OVERLOADED, WAIVABLE, Judge
from studies.kinds.optimise.search.leaders import Beams
from studies.kinds.optimise.search.target import Target
from studies.kinds.reliability import result_variables
from studies.results.labels import SHEAR_ONLY_SUFFIX
from sweep.inner import Arrays

SOLUTIONS = ("found", "no_solution", "trace_of_fibres", "fibres_penalised")
NEAREST = "nearest_"
TOO_LOW = "β is below the target"
_CHECKS = BLOCKS[: BLOCKS.index("invalid_beam")]


def name_of(choice: str) -> str:
    """The variable that holds a choice as it was written."""
    return f"{choice}_name"


def end_of(choice: str) -> str:
    """The variable that says whether a choice is at an end of its list."""
    return f"{choice}_end"


class Winners:
    """`of_a_winner` and `of_a_cell` list the variables, and `fill` gives their values."""

    def __init__(
        self,
        goal: Goal,
        catalogue: Catalogue,
        judges: Sequence[Judge],
        target: Target | None,
        given: tuple[str, ...],
    ) -> None:
        self.goal = goal
        self.catalogue = catalogue
        self.target = target
        ours = {*goal.objectives, *goal.requirements}
        self.derived = [name for name in catalogue.grid.derived if name not in ours]

        loaded = [judge for judge in judges if judge.carries_loads]
        #: The ways to fail under the factored loads, by each model.
        self.ways = {
            x.model.name: shortfall.ways_under_load(x.model, given, x.flexure) for x in loaded
        }
        ways = [way for its in self.ways.values() for way in its]
        ways += target.problem.ways if target and len(loaded) < len(judges) else ()
        self.governs = result_variables.governs(list(dict.fromkeys(ways)))
        obstacles = [text for judge in judges for text in judge.words(given) if text != OVERLOADED]
        blocks = dict.fromkeys([*BLOCKS, *obstacles, *([TOO_LOW] if target else [])])
        self.blocked_by = Output("blocked_by", "what blocks the nearest beam", labels=(*blocks,))

        choices = [*self._choices()]
        measures = self._measures(has_loads=bool(loaded))
        self.of_a_winner = self._objectives(judges[0])
        others = [*choices, *measures, *map(judges[0].model.output, self.derived)]
        self.of_a_winner += [x for x in others if x.name not in goal.objectives.values()]
        self.of_a_winner += self._remarks(has_a_check=bool(loaded or target))
        nearest = [
            replace(x, name=NEAREST + x.name, meaning=f"{x.meaning}, of the nearest beam")
            for x in (*choices, *measures)
        ]
        solution = Output("solution", "whether a beam qualifies", labels=SOLUTIONS)
        self.of_a_cell = [solution, *nearest, self.blocked_by, OUTPUTS["status"]]
        names = [x.name for x in (*self.of_a_winner, *self.of_a_cell)]
        cell_axes = [name for name in catalogue.grid.axes if name not in catalogue.axes]
        for name in names:
            if names.count(name) > 1 or name in cell_axes:
                raise InputError(f"{name} is already a result here. Give yours another name.")

    def _choices(self) -> list[Output]:
        found = []
        for name, (entry, _, names) in self.catalogue.choices.items():
            found.append(Output(name, entry.meaning or name, entry.symbol, entry.unit))
            if names:
                meaning = f"{entry.meaning.removesuffix(' area')}, by name"
                found.append(Output(name_of(name), meaning, entry.symbol, labels=names))
        return found

    def _measures(self, has_loads: bool) -> list[Output]:
        found = [OUTPUTS["utilisation"]] if has_loads else []
        if self.target:
            scope = SHEAR_ONLY_SUFFIX if self.target.problem.shear_only else ""
            found.append(Output("beta", f"reliability index{scope}", r"\beta"))
        return found

    def _objectives(self, judge: Judge) -> list[Output]:
        model = judge.model
        found = []
        for key, name in self.goal.objectives.items():
            output = model.output(key)
            if name in (*model.outputs, *model.optional_outputs):
                output = model.output(name)
            elif entry := model.accepts.get(name):
                output = Output(name, entry.meaning or name, entry.symbol, entry.unit)
            elif name in TAKE_OFF:
                output = TAKE_OFF[name].output
            if output.dtype != "float64":
                raise InputError(f"[optimise] minimise: {name} is a code, and not a quantity.")
            if name in self.derived and output.meaning == model.terms.derived[name].formula.text:
                output = replace(output, meaning=name.replace("_", " "))  # it has no label
            found.append(replace(output, name=name))
        return found

    def _remarks(self, has_a_check: bool) -> list[Output]:
        found = [Output("check", "governing check", labels=_CHECKS)] if has_a_check else []
        found += [self.governs] if len(self.governs.labels) > 1 else []
        for name in self.catalogue.choices:
            found.append(Output(end_of(name), f"end of its list at which {name} lies", labels=ENDS))
        if len(self.goal.objectives) > 1:
            found.append(Output("front_status", "status flags of each beam on the front"))
        return found

    def _of_the_choices(self, beams: Beams) -> Arrays:
        found = {}
        for name, places in self.catalogue.places(beams.number).items():
            choice = self.catalogue.choices[name]
            found[name] = choice.values[places]
            found[end_of(name)] = choice.ends(found[name])
            if choice.names:
                found[name_of(name)] = np.take(Output(name, "", labels=choice.names).codes, places)
        return found

    def _against_the_demands(self, judge: Judge, inputs: dict[str, Any], count: int) -> Arrays:
        """The utilisation and β. What governs is by the factored loads, if those are a demand."""
        found: Arrays = {}
        ways: tuple[str, ...] = ()
        if self.target and (model := judge.in_service):
            problem = self.target.problem
            found = self.target.betas(model, inputs, count)
            nominal = problem.nominal(model, self.target.own(inputs))[0]
            check = shortfall.check_that_governs(problem, model, nominal, found["governs"])
            found["check"] = check
            ways = problem.ways
        if judge.carries_loads:
            ways = self.ways[judge.model.name]
            worst = shortfall.under_load(judge.model, inputs, judge.flexure, len(ways))
            found |= {"check": worst["blocked_by"], "governs": worst["governs"]}
            found["utilisation"] = judge.utilisation(inputs)
        if "governs" in found and len(self.governs.labels) > 1:
            codes = [self.governs.labels.index(way) for way in ways]
            known = np.take(codes, np.nan_to_num(found["governs"]).astype(int))
            found["governs"] = np.where(np.isnan(found["governs"]), self.governs.missing, known)
        return found

    def _of_winners(self, judge: Judge, cells: Mapping[str, Any], beams: Beams) -> Arrays:
        inputs = self.catalogue.inputs_of(cells, beams)
        formulas = compute(judge.model, inputs, [*self.derived, *self.goal.objectives, "status"])
        status = formulas["status"]
        is_a_trace = np.zeros(beams.size, bool)
        if self.target and (model := judge.in_service):
            is_a_trace = fibre_jump.helped_by_it(self.target, model, inputs, beams.size)
            status = status | self.target.status(model, inputs)
            status = status | np.uint8(Status.OUTSIDE_RANGE) * is_a_trace
        found = {name: formulas[key] for key, name in self.goal.objectives.items()}
        found |= {name: formulas[name] for name in self.derived}
        found |= self._of_the_choices(beams)
        measures = self._against_the_demands(judge, inputs, beams.size)
        return measures | found | {"front_status": status, "is_a_trace": is_a_trace}

    def _of_the_nearest(self, judge: Judge, cells: Mapping[str, Any], beams: Beams) -> Arrays:
        inputs = self.catalogue.inputs_of(cells, beams)
        found = self._of_the_choices(beams) | self._against_the_demands(judge, inputs, beams.size)
        obstacles = judge.obstacles(inputs)
        if self.target and (model := judge.in_service):
            if (flexure_first := FLAG_TEXTS[Status.FLEXURE_FIRST]) in obstacles:
                is_flagged = self.target.status(model, inputs) & Status.FLEXURE_FIRST > 0
                obstacles[flexure_first] = np.where(is_flagged, WAIVABLE, obstacles[flexure_first])
            obstacles[TOO_LOW] = self.target.shortfall_of(found["margin"])
        blocked_by = self.blocked_by
        codes: dict[str, Any] = dict(zip(blocked_by.labels, blocked_by.codes, strict=True))
        codes[OVERLOADED] = found.get("check", 0)
        # Named beams that are stated in other ways may have limits that the study's do not.
        each = [codes.get(text, blocked_by.missing) for text in obstacles]
        worst = np.argmax(np.broadcast_arrays(*obstacles.values()), axis=0)
        blocks = np.select([worst == i for i in range(len(each))], each)
        return {NEAREST + name: x for name, x in found.items()} | {"blocked_by": blocks}

    def fill(
        self, judge: Judge, cells: Mapping[str, Any], leaders: Beams, penalised: Any, out: Arrays
    ) -> None:
        """Write the `leaders` of some cells, whose flat inputs are `cells`.

        `penalised` lists those in which the jump in the model's error has decided against fibres.
        """
        count = out["status"].size
        flat = {}
        for output in (*self.of_a_winner, *self.of_a_cell):
            shape = (count, out[output.name].size // count)
            flat[output.name] = np.full(shape, output.missing, output.dtype)
        flat["solution"][:] = SOLUTIONS.index("no_solution")
        flat["blocked_by"][:] = BLOCKS.index("invalid_beam")
        flat["status"][:] = Status.INVALID

        if (won := leaders.take(leaders.qualify)).size:
            found = self._of_winners(judge, cells, won)
            for name in {output.name for output in self.of_a_winner} & found.keys():
                flat[name][won.cell, won.ranks()] = found[name]
            flat["solution"][won.cell] = SOLUTIONS.index("found")
            flat["solution"][penalised] = SOLUTIONS.index("fibres_penalised")
            flat["solution"][won.cell[found["is_a_trace"]]] = SOLUTIONS.index("trace_of_fibres")
            flat["blocked_by"][won.cell] = BLOCKS.index("nothing")
            flat["status"][won.cell] = 0
            np.bitwise_or.at(flat["status"][:, 0], won.cell, found["front_status"])

        if (nearest := leaders.take(~leaders.qualify & np.isfinite(leaders.score))).size:
            found = self._of_the_nearest(judge, cells, nearest)
            for name in flat.keys() & found.keys():
                flat[name][nearest.cell, 0] = found[name]
        for name, values in flat.items():
            out[name][...] = values.reshape(out[name].shape)
