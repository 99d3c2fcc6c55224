"""The factor that reaches a target β, from β on a ladder of trial values."""

from collections.abc import Callable, Iterable
from enum import IntEnum
from typing import Any

import numpy as np

from kernels.inner.graphs import IMPORTING
from kernels.inner.values import Floats
from kernels.ops import polynomial

#: β is nearly linear in ln φ, so a spline through these is good to about 0.002.
TRIAL_PHI = np.round(np.geomspace(0.1, 4, 21), 4)
#: A partial factor bends β where another check takes over, so it needs a finer ladder.
TRIAL_GAMMA = np.round(np.geomspace(0.25, 8, 141), 4)
TRIALS = {"phi": TRIAL_PHI, "gamma_c": TRIAL_GAMMA, "gamma_s": TRIAL_GAMMA}


class Reach(IntEnum):
    """Whether some trial factor gives a cell the target β, and if none does, why."""

    FOUND = 0
    NEVER_REACHED = 1
    ALWAYS_EXCEEDED = 2
    BETA_UNKNOWN = 3


class Curves:
    """Each cell's β against a factor. It is NaN unless the trials on both sides are known."""

    def __init__(self, ladder: Floats, betas: Floats, is_smooth: bool = True) -> None:
        self.log_trials = np.log(ladder)
        is_known = np.isfinite(betas)
        #: Of ln(factor/trial), shaped (powers from 0, trials but one, cells).
        self.coefficients = np.full((4 if is_smooth else 2, len(ladder) - 1, len(betas)), np.nan)
        if not is_smooth:
            betas = np.where(is_known, betas, np.nan).T
            self.coefficients[:] = (
                betas[:-1],
                np.diff(betas, axis=0) / np.diff(self.log_trials)[:, None],
            )
            return
        with IMPORTING:
            from scipy.interpolate import CubicSpline

        patterns = is_known @ 2 ** np.arange(len(ladder))
        for pattern in np.unique(patterns):
            cells = np.flatnonzero(patterns == pattern)
            if (known := np.flatnonzero(is_known[cells[0]])).size > 1:
                spline = CubicSpline(self.log_trials[known], betas[np.ix_(cells, known)].T)
                whole = np.diff(known) == 1
                self.coefficients[:, known[:-1][whole, None], cells] = spline.c[::-1, whole]

    def at(self, factor: Any) -> Floats:
        """β at factors whose last axis is the cells'."""
        x = np.log(factor)
        i = np.clip(np.searchsorted(self.log_trials, x) - 1, 0, self.log_trials.size - 2)
        beyond = np.where(
            (x >= self.log_trials[0]) & (x <= self.log_trials[-1]), x - self.log_trials[i], np.nan
        )
        cells = np.arange(self.coefficients.shape[-1])
        return polynomial(beyond, [each[i, cells] for each in self.coefficients])


def factor_for(
    ladder: Floats, betas: Floats, beta_at: Callable[[Floats], Floats], target: float
) -> Floats:
    """Each cell's factor at which β just reaches `target`; NaN if that is not on the ladder."""
    with np.errstate(invalid="ignore"):
        crosses = ((betas[:, :-1] >= target) != (betas[:, 1:] >= target)) & ~np.isnan(
            np.diff(betas)
        )
    i = crosses.argmax(axis=1)
    is_safe_below = betas[np.arange(len(betas)), i] >= target
    safe, unsafe = (np.where(x, ladder[i], ladder[i + 1]) for x in (is_safe_below, ~is_safe_below))
    for _ in range(30):
        middle = (safe + unsafe) / 2
        reaches = beta_at(middle) >= target
        safe = np.where(reaches, middle, safe)
        unsafe = np.where(reaches, unsafe, middle)
    return np.where(crosses.any(axis=1), safe, np.nan)


def reach(betas: Floats, own: Floats, target: float) -> Any:
    """Why each cell has a factor of its `own`, or none. An infinite β tells only its side."""
    return np.select(
        [~np.isnan(own), (betas < target).all(axis=1), (betas >= target).all(axis=1)],
        [Reach.FOUND, Reach.NEVER_REACHED, Reach.ALWAYS_EXCEEDED],
        Reach.BETA_UNKNOWN,
    )


def best_factor(
    name: str, blocks: Callable[[], Iterable[tuple[Floats, Floats]]], target: float
) -> dict[str, Any]:
    """The one factor with the least weighted sum of (β − target)², over all cells.

    `blocks` gives their β at each trial, and their weights, some cells at a time.
    """
    ladder = TRIALS[name]
    cells = 0
    products: Any = 0  # of the coefficients, from which the sum follows at any factor
    for betas, weights in blocks():
        c = Curves(ladder, betas - target, name == "phi").coefficients
        products = products + np.einsum("aic,bic->abi", c * weights, c)
        cells = cells + len(betas)
    found: dict[str, Any] = {name: None, "cells": cells}
    if not cells:
        return found | {"why": "no cell has a result"}
    beyond = np.linspace(0, np.diff(np.log(ladder)), 4000, axis=1)
    powers = beyond ** np.arange(len(products))[:, None, None]
    misses = np.einsum("aix,bix,abi->ix", powers, powers, products).ravel()
    i = int(np.argmin(np.nan_to_num(misses, nan=np.inf)))
    best = (ladder[:-1, None] * np.exp(beyond)).flat[i]
    if np.isnan(misses[max(i - 1, 0) : i + 2]).any():
        return found | {"why": "β is not known in every cell near the best value"}
    if i in (0, misses.size - 1):
        return found | {"why": f"the best lies at or beyond the last trial, {best:.3g}"}
    reached = (Curves(ladder, betas, name == "phi").at(best) for betas, _ in blocks())
    ends = np.array([(x.min(), x.max()) for x in reached if x.size])
    return found | {
        name: round(float(best), 4),
        "beta_min": round(float(ends.min()), 3),
        "beta_max": round(float(ends.max()), 3),
    }
