"""The record of the design kind."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr

from kernels.inner.beams import reasons_with_values
from kernels.inner.values import with_unit
from studies.kinds import Kind
from studies.kinds.design import shortfall
from studies.kinds.design.study import SOLUTIONS, Design, design_job
from studies.kinds.record import Figures
from studies.kinds.reliability import findings
from studies.random.correlation import SPACES
from studies.random.distributions import DISTRIBUTIONS
from studies.results import phrases, slices
from studies.results.labels import Quantity, code_in_words, facts, quantity_of, system_of
from studies.results.marks import has_code, is_a_search
from studies.results.slices import first_quantity
from sweep.inner import Job

FULLY_USED = 0.99  # the least utilisation of an answer that strength has set


def headline(results: xr.Dataset) -> str:
    return slices.settings(results).get("input") or first_quantity(results)


def figures(results: xr.Dataset, job: Job) -> Figures:
    from studies.figures.overview import first_plane, overview  # and so matplotlib

    plane = first_plane(results)
    yield from overview(plane, headline(results), lines=True)
    if "solution" in results and plane["solution"].any():  # all 0 is all "found"
        yield from overview(plane, "solution")
    if "blocked_by" in results and shortfall.blocked(plane):
        yield from overview(plane, "blocked_by")


def _to_the_safe_side(answer: float, shown: Quantity, passes: Callable[[float], bool]) -> str:
    """Rounded so that what is read off still passes. Near a limit, four digits may not do."""
    rounded = math.floor if shown.meaning.startswith("greatest") else math.ceil
    magnitude = math.floor(math.log10(abs(answer) * shown.factor or 1))
    for digits in range(4, 13):
        step = 10.0 ** (magnitude + 1 - digits) / shown.factor
        x = rounded(round(answer / step, 5)) * step
        if passes(x):
            break
    return with_unit(x, shown.ours, shown.system, shown.name, digits)


def _how_near(cell: xr.Dataset, name: str, system: str) -> str:
    """For a cell with no solution. A store from before 0.3.1 does not say."""
    if "nearest" not in cell:
        return ""
    if cell["nearest"].isnull():
        return f", since the beam cannot exist at any {name} within the bounds"
    text = (
        f"; nearest at {name} = {quantity_of(cell, 'nearest', system).text(cell['nearest'].item())}"
    )
    for key, word in (("nearest_beta", "β"), ("nearest_utilisation", "utilisation")):
        if key in cell and cell[key].notnull():
            text += f", with {word} = {cell[key].item():.3f}"
    block = shortfall.BLOCKS[cell["blocked_by"].item()]
    text += f"; blocked by {shortfall.in_words(block)}"
    place = findings.governing_way(cell) if "governs" in cell else ""
    if place.startswith("the ") and block != "bearing":
        text += f" in {place}" if place.endswith("span") else f" at {place}"
    return text


def _answer(results: xr.Dataset, job: Job, place: tuple[int, ...]) -> str:
    """One cell's answer, with its strength or β, and why it is flagged."""
    cell, where = phrases.named_cell(results, place)
    name = headline(results)
    system = system_of(results)
    if cell[name].isnull():
        return f"{where}: no solution{_how_near(cell, name, system)}"
    answer = cell[name].item()
    model = job.models[place[0]]
    beam = job.inputs_in(tuple(slice(i, i + 1) for i in place))

    def passes(x: float) -> bool:
        return not isinstance(job, Design) or job.does_as_well(model, beam, answer, x)

    def shown(key: str) -> str:
        quantity = quantity_of(results, key, system)
        if key == name:
            return f"{key} = {_to_the_safe_side(answer, quantity, passes)}"
        return f"{key} = {quantity.text(cell[key].item())}"

    wanted = (name, "V_design" if "V_design" in cell else "V", "utilisation", "beta")
    keys = [key for key in wanted if key in cell and cell[key].notnull()]
    solution = SOLUTIONS[cell["solution"].item()] if "solution" in cell else "found"
    notes = [] if solution == "found" else [code_in_words(solution)]
    if "governs" in cell:
        notes.append(f"{findings.governing_way(cell)} governs")
    built = job.as_designed(model, beam | {name: answer}) if isinstance(job, Design) else beam
    numbers = {key: np.asarray(x).item() for key, x in built.items()}
    notes += reasons_with_values(model, numbers, cell["status"].item(), system)
    return "; ".join([f"{where}: {', '.join(map(shown, keys))}", *notes])


def answers(results: xr.Dataset, job: Job) -> list[str]:
    if results["status"].size > phrases.FEW:
        return []
    return [_answer(results, job, place) for place in np.ndindex(job.shape)]


def remarks(results: xr.Dataset) -> list[str]:
    lines = phrases.counts(results, "solution") + findings.governing_ways(results)
    if "sought" in results.attrs:
        sought = results[headline(results)].attrs["long_name"]
        lines.insert(0, f"Each answer is the {sought} that meets the demand.")
    return lines


def _on_bounds(results: xr.Dataset, name: str) -> list[str]:
    """Where the search began at a value that already meets the demand."""
    is_least = results.attrs.get("sought") != "greatest"
    label = "at_lower_bound" if is_least else "at_upper_bound"

    def is_at_the_bound(part: xr.Dataset) -> xr.DataArray:
        return has_code(part, "solution", label)

    if not (some := phrases.how_many(results, is_at_the_bound, "solution", if_any=True)):
        return []
    bound = slices.settings(results)["low" if is_least else "high"]
    value = quantity_of(results, name, system_of(results)).text(bound)
    beyond = f", so {'less' if is_least else 'more'} may do" if bound else ""
    return [f"The answer is only the bound of the search, {value}{beyond}, in {some}."]


def _on_spare_strength(results: xr.Dataset) -> list[str]:
    def has_spare(part: xr.Dataset) -> xr.DataArray:
        return has_code(part, "solution", "found") & (part["utilisation"] < FULLY_USED)

    if "utilisation" not in results:
        return []
    if not (some := phrases.how_many(results, has_spare, "solution", "utilisation", if_any=True)):
        return []
    return [
        "A limit of the code, as on steel or spacing, or a step in the model sets the answer, and "
        f"leaves strength to spare, in {some}."
    ]


def opening(results: xr.Dataset, job: Job, extent: str) -> list[str]:
    if not is_a_search(results):  # a design procedure
        return [extent]
    name = headline(results)
    on_the_answers = _on_bounds(results, name) + _on_spare_strength(results)
    if results["status"].size == 1:
        (answer,) = answers(results, job)
        return [f"The {results[name].attrs['long_name']} by {answer}.", *on_the_answers]
    solved = phrases.how_many(results, lambda part: part[name].notnull(), name)
    blocks = shortfall.notes(results, name) if "blocked_by" in results else []
    return [extent, f"The demand can be met in {solved}.", *blocks, *on_the_answers]


def wanted(results: xr.Dataset) -> list[str]:
    names = [headline(results), "utilisation", "beta", "governs", *facts(results.attrs, "derived")]
    if "blocked_by" in results and shortfall.blocked(results):
        names += ["blocked_by", "nearest"]
    return names


def readout(results: xr.Dataset) -> list[str]:
    at_the_answer = (headline(results), "utilisation", "beta", "governs")
    with_none = ("nearest", "nearest_utilisation", "nearest_beta", "blocked_by")
    return [*at_the_answer, *with_none] if is_a_search(results) else []


KIND = Kind(
    "design",
    design_job,
    keys=("flexure", "as_designed"),
    tables=("solve", "random", "correlation"),
    headline=headline,
    figures=figures,
    remarks=remarks,
    template=Path(__file__).with_name("template.toml"),
    words=(*DISTRIBUTIONS, *SPACES, "least", "greatest"),
    answers=answers,
    readout=readout,
    findings=opening,
    wanted=wanted,
)
