"""The manual's million-cell map of β, against the quickest way of OpenTURNS that is as accurate."""

import tomllib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import kernels
import studies
import sweep
from benchmarks.timing import OURS, Reading, Row, medians
from tests import openturns_peer as peer

STUDY = Path(__file__).parent.parent / "docs" / "examples" / "million_cells.toml"
#: With these, each beam of the study has one load, and ends that differ.
BOTH_ENDS = {"n_loads": 1, "span": "3600 mm"}
ACCURACY = 0.03  # of β, where it is under 5
WAYS: dict[str, Callable[[Any], float]] = {
    "OpenTURNS, FORM": peer.openturns_form,
    "OpenTURNS, SORM": peer.openturns_sorm,
    "OpenTURNS, importance sampling": partial(peer.openturns_importance_sampling, within=0.02),
}


def _event(model: str, cell: Any) -> Any:
    """One cell of the study, whose nominal loads are equal and meet 0.75·V = 1.2·D + 1.6·L."""
    import openturns as ot

    beam = {name: cell[name].item() for name in cell.coords if name != "model"} | {"plate": 250}
    load = 0.75 * kernels.evaluate("sfrc_aci", **beam, b=300, d=900, fy=500)["V"].item() / 2.8
    marginals = [
        peer.lognormal(1.15 * beam["fc"], 0.12),
        ot.Normal(560, 30),
        ot.Normal(300, 5.8),
        ot.Normal(900, 10),
        peer.lognormal(cell["model_error_mean"].item(), cell["model_error_cov"].item()),
        ot.Normal(1.05 * load, 0.105 * load),
        ot.GumbelMuSigma(load, 0.18 * load).getDistribution(),
    ]
    return peer.failure(model, beam, marginals)


def _each(way: Callable[[Any], float], events: list[Any]) -> list[float]:
    """NaN where OpenTURNS gives up."""
    betas = []
    for event in events:
        try:
            betas.append(way(event))
        except (RuntimeError, TypeError):
            betas.append(np.nan)
    return betas


def _map(model: str, what: str, quick: bool) -> Iterator[Row | Reading]:
    import openturns as ot

    ot.TBB.SetThreadsNumber(1)
    ot.Log.Show(ot.Log.NONE)
    study = tomllib.loads(STUDY.read_text("utf-8"))
    axes = {name: x | {"num": 3} if quick else x for name, x in study["grid"].items()}
    grid, random = sweep.Grid(**study["beam"], **axes), study["random"]
    options = {"random": random, "method": "conditional", "design": study["design"]}
    ours = partial(studies.reliability, model, grid, **options)
    results = ours().isel(model=0)
    chosen = np.flatnonzero(results["beta"].to_numpy() < 5)
    chosen = np.random.default_rng(1).choice(chosen, 4 if quick else 60, replace=False)
    places = zip(*np.unravel_index(chosen, results["beta"].shape), strict=True)
    cells = [results.isel(dict(zip(axes, place, strict=True))) for place in places]
    events = [_event(model, cell) for cell in cells]  # set-up is not timed

    truth = np.array(_each(partial(peer.openturns_importance_sampling, within=0.005), events))
    found = {OURS: [cell["beta"].item() for cell in cells]}
    found |= {name: _each(way, events) for name, way in WAYS.items()}
    errors = {name: np.abs(betas - truth)[~np.isnan(truth)].max() for name, betas in found.items()}
    if not errors[OURS] <= ACCURACY:
        raise AssertionError(f"β differs from OpenTURNS's by {errors[OURS]:.3f}.")
    ways = {k: partial(_each, way, events) for k, way in WAYS.items() if errors[k] <= ACCURACY}
    if not ways:
        raise AssertionError(f"No way of OpenTURNS is accurate enough: {errors}.")
    two_ends = partial(studies.reliability, model, grid.changed(BOTH_ENDS), **options)
    timed = {OURS: partial(ours, workers=1), "both ends": partial(two_ends, workers=1), **ways}
    seconds = medians(timed, 0)
    ratio = seconds.pop("both ends") / seconds[OURS]
    yield Reading(f"Map of β, `{model}`: time for both ends over that for one", ratio, "×")
    seconds |= {name: seconds[name] * grid.size / len(events) for name in ways}
    yield Row(
        "Reliability", f"Map of β, {grid.size:,} cells, `{model}` ({what})", grid.size, seconds
    )
    for name, error in errors.items():
        if not np.isnan(error):
            yield Reading(
                f"Largest error of β in {len(events)} cells, `{model}`: {name}", error, ""
            )


def rows(quick: bool) -> Iterator[Row | Reading]:
    yield from _map("sst", "smooth", quick)
    yield from _map("sfrc_aci", "five checks", quick)
