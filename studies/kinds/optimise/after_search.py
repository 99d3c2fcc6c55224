"""What the reader of an optimisation must be told of its winners, and of cells with none."""

from collections.abc import Collection

import xarray as xr

from kernels import Output, Status
from kernels.inner.inputs import FLAG_TEXTS, Untested
from studies.kinds.design.shortfall import BLOCKS, in_words
from studies.kinds.optimise.search.catalogue import Catalogue
from studies.kinds.optimise.search.target import Target
from studies.kinds.optimise.winners import end_of
from studies.kinds.reliability import findings
from studies.kinds.reliability.failure import thresholds
from studies.results.phrases import cells
from studies.results.slices import FRONT, grid_axes, has_fronts, in_blocks, thinned
from sweep.inner import Caution


def block_in_words(block: str) -> str:
    """One of the labels of `blocked_by`."""
    return in_words(block) if block.replace(" ", "_") in BLOCKS else block


def _on_ends(results: xr.Dataset, catalogue: Catalogue) -> list[str]:
    found = []
    for name in catalogue.axes:
        counts = findings.tally(results, end_of(name))
        unit = "beam" if has_fronts(results) else "cell"
        for end in (end for end in ("least", "greatest") if end in counts):
            found.append(f"the {end} {name} in {counts[end]:,} {unit}{'s' * (counts[end] > 1)}")
    text = (
        f"Some winners are at an end of the catalogue, with {', '.join(found)}. A longer list may "
        "hold a better beam."
    )
    return [text] if found else []


def _options_that_admit(blocks: Collection[str], blocked_by: Output) -> list[str]:
    found = []
    if any(isinstance(text, Untested) and text in blocks for text in blocked_by.labels):
        found.append("outside_range = true admits a beam that is only unlike the model's tests.")
    if FLAG_TEXTS[Status.FLEXURE_FIRST] in blocks:
        found.append(
            "flexure = true, under [study], admits a beam whose main steel yields first, provided "
            "that it carries the load."
        )
    return found


def _blocks(results: xr.Dataset) -> dict[str, int]:
    return {x: n for x, n in findings.tally(results, "blocked_by").items() if x != "nothing"}


def on_blocks(results: xr.Dataset) -> list[str]:
    """Of the cells in which no beam qualifies."""
    if not (blocks := _blocks(results)):
        return []
    listed = "; ".join(f"{block_in_words(x)} ({cells(n)})" for x, n in blocks.items())
    return [
        f"In {sum(blocks.values()):,} of {cells(results['status'].size)} no beam qualifies. "
        f"What blocks the nearest beam: {listed}."
    ]


def notes(results: xr.Dataset, catalogue: Catalogue, blocked_by: Output) -> list[str]:
    found = on_blocks(results) + _options_that_admit(_blocks(results), blocked_by)
    warned = _on_ends(results, catalogue)
    solutions = findings.tally(results, "solution")
    if penalised := solutions.get("fibres penalised", 0):
        warned.append(
            f"In {cells(penalised)} the winner rests on the jump in the model's error between no "
            "fibres and a trace (solution fibres_penalised). It has no fibres, and meets the "
            "target. But a beam with fibres would beat it, if both took the error of tests without."
        )
    if traces := solutions.get("trace of fibres", 0):
        warned.append(
            f"In {cells(traces)} the winner rests on the jump in the model's error between no "
            "fibres and a trace, and is flagged. It meets the target with the error of tests with "
            "fibres, and misses it with that of tests without. So it does not show that fibres are "
            "the better choice."
        )
    parts = in_blocks(results, "status")
    if flagged := sum(int((x["status"] & Status.OUTSIDE_RANGE > 0).sum()) for x in parts) - traces:
        warned.append(f"In {cells(flagged)} a winner is unlike the model's tests, and is flagged.")
    return [*found, *map(Caution, warned)]


def at_the_winners(results: xr.Dataset, target: Target, catalogue: Catalogue) -> list[str]:
    """Of the model's error and of jumps, judged on some winners and not across the catalogue."""
    grid = catalogue.grid
    axes = {name: grid.dims[name] for name in grid_axes(results)}
    each = max(round(thresholds.CELLS ** (1 / max(len(axes), 1))), 2)
    spread = {name: thinned(values.size, each) for name, values in axes.items()}
    spread_of_cells = grid.fixed | grid.block(axes, spread.values())
    some = results[list(catalogue.axes)].isel({FRONT: 0} | spread, missing_dims="ignore")
    found = []
    for i, model in enumerate(target.problem.models):
        chosen = {name: some[name][i].to_numpy() for name in catalogue.axes}
        winners = target.own(spread_of_cells | chosen)
        found += findings.of_the_error(target.problem, model, winners)
        found += findings.at_thresholds(target.problem, model, winners)
    return found
