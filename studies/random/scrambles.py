"""Sobol' points in independent scrambles, whose scatter gives an estimate its bounds."""

import numpy as np

from kernels.inner.graphs import IMPORTING
from kernels.inner.values import Floats

SCRAMBLES = 8


def in_scrambles(k: int, count: int, seed: int | list[int]) -> Floats:
    """Probabilities shaped (k, count), one scramble after another."""
    with IMPORTING:
        from scipy.stats import qmc

    seeds = np.random.SeedSequence(seed).spawn(SCRAMBLES)
    engines = (qmc.Sobol(k, rng=np.random.default_rng(s)) for s in seeds)
    points = np.concatenate([engine.random(count // SCRAMBLES) for engine in engines])
    return points.T + 2.0**-31  # half the grid's step, so that no point is 0
