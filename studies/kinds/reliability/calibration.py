"""The factor that reaches a target β, from β on a ladder of trial values."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from kernels.variables.quantities import Floats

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
    """Each cell's β against a factor. It is NaN unless the rungs on both sides are known."""

    def __init__(self, ladder: Floats, betas: Floats, is_smooth: bool = True) -> None:
        rungs, between = np.log(ladder), 8 if is_smooth else 1
        self.x = np.interp(
            np.arange((len(rungs) - 1) * between + 1) / between, range(len(rungs)), rungs
        )
        self.table = np.full((len(betas), self.x.size), np.nan)
        patterns, kinds = np.unique(np.isfinite(betas), axis=0, return_inverse=True)
        for kind, known in enumerate(patterns):
            if known.sum() > 1:
                cells, is_covered = kinds.ravel() == kind, np.interp(self.x, rungs, known) == 1
                spline = CubicSpline(rungs[known], betas[cells][:, known], axis=1)
                self.table[cells] = np.where(is_covered, spline(self.x), np.nan)

    def at(self, factor: Any) -> Floats:
        """β at factors whose last axis is the cells'."""
        place = np.interp(np.log(factor), self.x, range(self.x.size), np.nan, np.nan)
        i = np.minimum(np.nan_to_num(place).astype(int), self.x.size - 2)
        below, above = (self.table[np.arange(len(self.table)), j] for j in (i, i + 1))
        return below + (place - i) * (above - below)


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
        safe, unsafe = np.where(reaches, middle, safe), np.where(reaches, unsafe, middle)
    return np.where(crosses.any(axis=1), safe, np.nan)


def reach(betas: Floats, own: Floats, target: float) -> Any:
    """Why each cell has a factor of its `own`, or none. An infinite β tells only its side."""
    return np.select(
        [~np.isnan(own), (betas < target).all(axis=1), (betas >= target).all(axis=1)],
        [Reach.FOUND, Reach.NEVER_REACHED, Reach.ALWAYS_EXCEEDED],
        Reach.BETA_UNKNOWN,
    )


def best_factor(name: str, betas: Floats, weights: Floats, target: float) -> dict[str, Any]:
    """The one factor with the least weighted sum of (β − target)², over all of these cells."""
    found: dict[str, Any] = {name: None, "cells": len(betas)}
    if not len(betas):
        return found | {"why": "no cell has a result"}
    curves = Curves(TRIALS[name], betas, is_smooth=name == "phi")

    trials, misses = np.exp(curves.x), weights @ (curves.table - target) ** 2
    i = int(np.argmin(np.nan_to_num(misses, nan=np.inf)))
    if np.isnan(misses[max(i - 1, 0) : i + 2]).any():
        return found | {"why": "β is not known in every cell near the best value"}
    if i in (0, trials.size - 1):
        return found | {"why": f"the best lies at or beyond the last trial, {trials[i]:.3g}"}
    for _ in range(4):
        trials = np.linspace(trials[max(i - 1, 0)], trials[min(i + 1, trials.size - 1)], 17)
        i = int(np.nanargmin([weights @ (curves.at(x) - target) ** 2 for x in trials]))
    reached = curves.at(trials[i])
    return found | {
        name: round(float(trials[i]), 4),
        "beta_min": round(float(reached.min()), 3),
        "beta_max": round(float(reached.max()), 3),
    }
