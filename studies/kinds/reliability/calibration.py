"""The φ that reaches a target β, from β on a ladder of trial values."""

from typing import Any

import numpy as np

#: β is nearly linear in ln φ, so cubic interpolation on these is good to about 0.002.
TRIAL_PHI = np.round(np.geomspace(0.1, 4, 21), 4)
_LADDER = np.log(TRIAL_PHI)


def beta_at(betas: Any, phi: Any) -> Any:
    """β at each cell's `phi`, from its row of `betas`. NaN unless both neighbours are known."""
    x, rows = np.log(np.broadcast_to(phi, len(betas))), np.arange(len(betas))
    i = np.clip(np.searchsorted(_LADDER, x) - 1, 0, _LADDER.size - 2)

    def through(first: Any, count: int) -> Any:
        nodes = [first + j for j in range(count)]
        total = 0.0
        for a in nodes:
            factors = [(x - _LADDER[b]) / (_LADDER[a] - _LADDER[b]) for b in nodes if b is not a]
            total = total + betas[rows, a] * np.prod(factors, axis=0)
        return total

    cubic = through(np.clip(i - 1, 0, _LADDER.size - 4), 4)
    return np.where(np.isnan(cubic), through(i, 2), cubic)


def phi_for(betas: Any, target: float) -> Any:
    """Each cell's φ at which β falls to `target`; NaN if that is not on the ladder."""
    crosses = (betas[:, :-1] >= target) & (betas[:, 1:] < target)
    low, high = TRIAL_PHI[crosses.argmax(axis=1)], TRIAL_PHI[crosses.argmax(axis=1) + 1]
    for _ in range(30):
        middle = (low + high) / 2
        safe = beta_at(betas, middle) >= target
        low, high = np.where(safe, middle, low), np.where(safe, high, middle)
    return np.where(crosses.any(axis=1), low, np.nan)


def best_phi(betas: Any, target: float) -> dict[str, Any]:
    """The one φ with the least sum of (β − target)² over the cells that reach the target."""
    own = phi_for(betas, target)
    betas, own = betas[~np.isnan(own)], own[~np.isnan(own)]
    found: dict[str, Any] = {"phi": None, "cells": len(betas)}
    if not own.size:
        return found
    low, high = own.min(), own.max()
    for _ in range(5):
        trials = np.linspace(low, high, 17)
        misses = np.array([np.mean((beta_at(betas, phi) - target) ** 2) for phi in trials])
        if np.isnan(misses).all():  # too few samples to know β in every cell at any one φ
            return found
        i = int(np.nanargmin(misses))
        low, high = trials[max(i - 1, 0)], trials[min(i + 1, 16)]
    if np.isnan(misses[max(i - 1, 0) : i + 2]).any():  # the true least lies where β is unknown
        return found
    reached = beta_at(betas, trials[i])
    return found | {
        "phi": round(float(trials[i]), 4),
        "beta_min": round(float(reached.min()), 3),
        "beta_max": round(float(reached.max()), 3),
    }
