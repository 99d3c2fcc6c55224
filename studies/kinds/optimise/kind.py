"""The record of the optimise kind."""

import math
from pathlib import Path

import numpy as np
import xarray as xr

from kernels import Status
from kernels.inner.beams import reasons_with_values
from kernels.inner.models import find_model
from studies.kinds import Kind
from studies.kinds.design.shortfall import in_words
from studies.kinds.optimise.after_search import block_in_words, on_blocks
from studies.kinds.optimise.callout import Beam
from studies.kinds.optimise.goal import goal_of
from studies.kinds.optimise.study import Optimisation, StudyOptions
from studies.kinds.optimise.winners import NEAREST, name_of
from studies.kinds.record import Figures
from studies.kinds.reliability.findings import governing_way
from studies.random.correlation import SPACES
from studies.random.distributions import DISTRIBUTIONS
from studies.results import phrases, slices
from studies.results.labels import facts, labels_of, quantity_of, system_of
from studies.results.slices import FRONT
from sweep.inner import Job

SOME_CELLS = 3  # whose winners are printed, if there are too many to print all
SOME_OF_A_FRONT = 8
ON_THE_JUMP = "rests on the jump in the model's error at a trace of fibres"


def headline(results: xr.Dataset) -> str:
    return next(iter(goal_of(results).objectives.values()))


def figures(results: xr.Dataset, job: Job) -> Figures:
    from studies.kinds.optimise.figures import every_figure  # and so matplotlib

    return every_figure(results)


def _label(found: xr.Dataset, name: str) -> str:
    return labels_of(found[name])[found[name].item()]


def _measures(found: xr.Dataset, prefix: str = "") -> list[str]:
    texts = []
    if not math.isnan(used := found.get(f"{prefix}utilisation", np.array(np.nan)).item()):
        texts.append(f"utilisation = {used:.3f}")
    if f"{prefix}beta" in found:
        beta = found[f"{prefix}beta"].item()
        texts.append("β is too far out to estimate" if math.isnan(beta) else f"β = {beta:.2f}")
    return texts


def _governing(found: xr.Dataset) -> list[str]:
    if "check" not in found:
        return []
    text = f"governed by {in_words(_label(found, 'check'))}"
    place = governing_way(found) if "governs" in found else ""
    if place.startswith("the "):
        text += f" in {place}" if place.endswith("span") else f" at {place}"
    return [text]


def _flags(beam: Beam) -> list[str]:
    status = int(Status.OUTSIDE_RANGE)
    return reasons_with_values(beam.model, beam.stated, status, beam.job.grid.units)


def _sheets(beam: Beam) -> list[str]:
    """The commands for the model itself, and for each other that its formulas read."""
    records = {record.name: record for record in beam.job.records}
    lines = []
    for name, model in ({beam.model.name: beam.model} | dict(beam.model.terms.others)).items():
        record = records.get(name) or find_model(name)
        command, is_unfactored = beam.command(record, left_out=model.terms.foreign)
        lines.append(f"  {command}" + "  # with no factors, so no design check" * is_unfactored)
    return lines


def _winner(found: xr.Dataset, job: Optimisation, place: tuple[int, ...]) -> tuple[str, Beam]:
    beam = Beam.of(job, place, found)
    objectives = [
        f"{name} = {quantity_of(found, name, system_of(found)).text(found[name].item())}"
        for name in job.goal.objectives.values()
    ]
    texts = [*objectives, *_measures(found), *_governing(found)]
    if found.get("front_status", found["status"]).item():
        texts += _flags(beam) or [f"flagged, since it {ON_THE_JUMP}"]
    if _label(found, "solution") == "fibres_penalised":
        texts.append(f"the choice against fibres {ON_THE_JUMP}")
    return ", ".join(texts), beam


def _of_one_cell(results: xr.Dataset, job: Optimisation, place: tuple[int, ...]) -> list[str]:
    cell, where = phrases.named_cell(results, place)
    cell = cell.compute()
    if _label(cell, "solution") == "no_solution":
        if _label(cell, "blocked_by") == "invalid_beam":
            return [f"{where}: no choice gives a beam that can exist"]
        beam = Beam.of(job, place, cell, NEAREST)
        block = block_in_words(_label(cell, "blocked_by"))
        flags = [] if job.goal.outside_range else _flags(beam)
        blocks = [f"blocked by: {block}", *(text for text in flags if block not in text)]
        return [
            f"{where}: no beam qualifies",
            f"  The nearest is {beam.as_drawn()}",
            f"  {'; '.join([*_measures(cell, NEAREST), *blocks])}",
        ]
    if not job.goal.has_a_front:
        text, beam = _winner(cell, job, place)
        return [f"{where}: {text}", f"  {beam.as_drawn()}", *_sheets(beam)]
    length = int(cell[headline(results)].notnull().sum())
    shown = slices.thinned(length, SOME_OF_A_FRONT)
    some = f", of which {shown.size} are shown" * (shown.size < length)
    lines = [f"{where}: the front has {length:,} beam{'s' * (length > 1)}{some}"]
    for i in shown:
        text, beam = _winner(cell.isel({FRONT: i}), job, place)
        lines += [f"  {text}", f"    {beam.as_drawn()}"]
        lines += [f"  {line}" for line in _sheets(beam)] if i in (0, length - 1) else []
    return lines


def answers(results: xr.Dataset, job: Job) -> list[str]:
    assert isinstance(job, Optimisation)
    count = results["status"].size
    are_few = count <= (SOME_CELLS if job.goal.has_a_front else phrases.FEW)
    shown = range(count) if are_few else slices.thinned(count, SOME_CELLS)
    lines = [] if are_few else [f"{len(shown)} of the {count:,} cells. The results have the rest."]
    for index in shown:
        lines += _of_one_cell(results, job, tuple(map(int, np.unravel_index(index, job.shape))))
    return lines


def _choices(results: xr.Dataset) -> list[str]:
    """Each chosen input, by name if it is written as bars or as a class of concrete."""
    chosen = slices.settings(results)["choose"]
    return [name_of(name) if name_of(name) in results else name for name in chosen]


def readout(results: xr.Dataset) -> list[str]:
    """The winner of a cell, or else its nearest beam."""
    beam = [*_choices(results), "utilisation", "beta"]
    verdict = ("check", "governs", "solution", "blocked_by")
    nearest = [NEAREST + name for name in beam]
    return [*goal_of(results).objectives.values(), *beam, *verdict, *nearest]


def wanted(results: xr.Dataset) -> list[str]:
    blocked = ["blocked_by"] if on_blocks(results) else []
    objectives = goal_of(results).objectives.values()
    derived = facts(results.attrs, "derived")
    return [*objectives, *_choices(results), *derived, "utilisation", "beta", "check", *blocked]


def findings(results: xr.Dataset, job: Job, extent: str) -> list[str]:
    assert isinstance(job, Optimisation)
    name = headline(results)
    best = results.isel({FRONT: 0}) if job.goal.has_a_front else results
    qualifies = phrases.how_many(best, lambda part: part[name].notnull(), name)
    lines = [f"A beam qualifies in {qualifies}.", *on_blocks(results)]
    if not (place := slices.place_of_least(best, lambda part: part[name], name)):
        return lines
    at = phrases.by_dimension(results, place)
    text, beam = _winner(best.isel(at).compute(), job, place)
    if results["status"].size == 1:
        lines = [f"The beam with the least {name} is {beam.as_drawn()}.", f"It has {text}."]
    else:
        least = f"It is least {phrases.where(results, at)}, with {beam.as_drawn()}."
        lines = [f"With the best beam in each cell, t{extent[1:]}", least, *lines]
    if job.goal.has_a_front:
        first, second = job.goal.objectives.values()
        lines.append(f"That is one end of a front, whose other beams trade {first} for {second}.")
    return lines


KIND = Kind(
    "optimise",
    Optimisation,
    keys=tuple(StudyOptions.model_fields),
    tables=("choose", "optimise", "random", "correlation"),
    headline=headline,
    figures=figures,
    template=Path(__file__).with_name("template.toml"),
    words=(*DISTRIBUTIONS, *SPACES),
    answers=answers,
    readout=readout,
    goes_in_steps=True,
    findings=findings,
    wanted=wanted,
    first_columns=readout,
)
