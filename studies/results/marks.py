"""Which cells are marked as doubtful, in the figures and in the report's chart alike."""

from enum import IntFlag
from typing import NamedTuple

import numpy as np
import xarray as xr

from kernels import Status
from kernels.inner.inputs import FLAG_TEXTS
from studies.results.labels import facts, labels_of, number

_BETAS = {"beta", "beta_low", "beta_high"}
#: The variables that decide `flagged`, and those that decide `marks`, where a result has them.
FLAGGED_BY = ("status", "share_outside")
MARKED_BY = (*FLAGGED_BY, *sorted(_BETAS), "outcome", "solution", "n_valid")
#: The line drawn on β maps when a study names no target: EN 1990's usual one for 50 years.
USUAL_TARGET = 3.8


class Mark(IntFlag):
    INCOMPLETE = int(Status.INVALID)
    OUTSIDE = int(Status.OUTSIDE_RANGE)
    FLEXURE = int(Status.FLEXURE_FIRST)
    NO_FAILURE = 16
    ALL_FAILED = 32
    AT_A_BOUND = 64
    IN_DOUBT = 256


class Bound(NamedTuple):
    """All that is known of a value in a cell where no sample failed, or where every one did."""

    variable: str  # which holds the bound
    side: str  # on which the value lies: "above" or "below"


_BOUNDS = {
    "beta": {
        Mark.NO_FAILURE: Bound("beta_low", "above"),
        Mark.ALL_FAILED: Bound("beta_high", "below"),
    },
    "pf": {Mark.NO_FAILURE: Bound("pf_high", "below"), Mark.ALL_FAILED: Bound("pf_low", "above")},
}


#: On a map, in place of the colour that a bound would have as a value.
BOUND_COLOURS = {Mark.NO_FAILURE: "#e4f0fb", Mark.ALL_FAILED: "#5a0b0b"}


#: For the marks of cells whose values are no plain results.
CAUSES = {
    Mark.NO_FAILURE: "no failure seen",
    Mark.ALL_FAILED: "every sample failed",
    Mark.AT_A_BOUND: "at a bound of the search",
}


def flagged(results: xr.Dataset) -> xr.DataArray:
    """The flags to show in each cell, as bits of `Status`.

    A cell of a sensitivity study has many samples, and some sample is nearly always flagged. So it
    is marked only if most of them are outside the model's range.
    """
    if "share_outside" not in results:
        return results["status"]
    return (results["share_outside"] > 0.5) * int(Status.OUTSIDE_RANGE)


def has_code(results: xr.Dataset, name: str, *labels: str) -> xr.DataArray:
    """Where a coded variable has one of these labels."""
    codes = [code for code, label in labels_of(results[name]).items() if label in labels]
    return results[name].isin(codes)


def is_a_search(results: xr.Dataset) -> bool:
    """Whether each cell holds what a design or an optimisation has found."""
    return "solution" in results and bool(labels_of(results["solution"]))


def marks(results: xr.Dataset) -> dict[Mark, xr.DataArray]:
    """Where each mark holds, of those that these results can have."""
    found = {}
    if not results.keys().isdisjoint(FLAGGED_BY):
        found = {mark: flagged(results) & int(mark) > 0 for mark in (Mark.OUTSIDE, Mark.FLEXURE)}
    if results.keys() >= _BETAS:
        is_unknown = results["beta"].isnull()
        found[Mark.NO_FAILURE] = is_unknown & np.isfinite(results["beta_low"])
        found[Mark.ALL_FAILED] = is_unknown & np.isfinite(results["beta_high"])
    if results.keys() >= {"n_valid", "status"}:  # a reduction
        found[Mark.INCOMPLETE] = (results["status"] & int(Status.INVALID) > 0) & (
            results["n_valid"] > 0
        )
    if "outcome" in results:
        found[Mark.IN_DOUBT] = has_code(results, "outcome", "form_in_doubt")
    if is_a_search(results):
        found[Mark.AT_A_BOUND] = has_code(results, "solution", "at_lower_bound", "at_upper_bound")
    return found


def bounds_of(results: xr.Dataset, name: str) -> dict[Mark, Bound]:
    """What to show for a variable in the cells that have these marks."""
    has_bounds = results.keys() >= _BETAS
    return {
        mark: x for mark, x in _BOUNDS.get(name, {}).items() if x.variable in results and has_bounds
    }


def with_bounds(results: xr.Dataset, name: str) -> xr.DataArray:
    """A variable, with its bound in each cell that has nothing else."""
    data = results[name]
    for mark, bound in bounds_of(results, name).items():
        data = data.where(~marks(results)[mark], results[bound.variable])
    return data


def _weakest_bound(results: xr.Dataset, name: str, mark: Mark, bound: Bound) -> str:
    """Such as "β above 3.56", which holds in every cell that has the mark."""
    values = results[bound.variable].to_numpy()[marks(results)[mark].to_numpy()]
    if not values.size:
        return ""
    weakest = values.min() if bound.side == "above" else values.max()
    if name == "beta":
        return f"β {bound.side} {weakest:.2f}"
    return f"probability {bound.side} {number(weakest, 2)}"


def words_of_marks(results: xr.Dataset, name: str) -> dict[Mark, str]:
    """The key to those marks that bear on a variable."""
    found = {}
    if "share_outside" in results:
        found[Mark.OUTSIDE] = "most samples outside the model's range"
    elif name != "status":
        found[Mark.OUTSIDE] = "outside the model's range"
        found[Mark.FLEXURE] = "flexure first"
    if "n_valid" in results and name != "status":
        found[Mark.INCOMPLETE] = "leaves out points that have no result"
    for mark, bound in bounds_of(results, name).items():
        found[mark] = f"{CAUSES[mark]}: {_weakest_bound(results, name, mark, bound)}"
    if name not in ("outcome", "solution"):
        found[Mark.IN_DOUBT] = "plain FORM in doubt"
        found[Mark.AT_A_BOUND] = CAUSES[Mark.AT_A_BOUND]
    return found


def words_of_flags(results: xr.Dataset) -> dict[Status, str]:
    """What each flag of `status` means in these results."""
    found = dict(FLAG_TEXTS)
    if is_a_search(results):
        found[Status.INVALID] = if_missing(results, "solution")
    if "share_outside" in results or "n_valid" in results:
        some = "some samples" if "share_outside" in results else "some of the points reduced"
        found = {flag: f"{text}, for {some}" for flag, text in found.items()}
    return found


def if_missing(results: xr.Dataset, name: str) -> str:
    """Why a variable has no value in a cell."""
    if name == "beta_trial":
        return "no estimate this far from the target"
    if not is_a_search(results) or name.startswith("nearest"):
        return "no result"
    if results[name].sizes.get("front", 1) > 1 and "front_status" in results:
        return "no beam at this place of the front"
    return "no beam qualifies" if results.attrs.get("kind") == "optimise" else "no solution"


def target_of(results: xr.Dataset) -> float | None:
    """The target β that a reliability study names."""
    design = facts(results.attrs, "study").get("settings", {}).get("design") or {}
    return design.get("target_beta")
