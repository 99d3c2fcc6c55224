"""The standard normal points at which the beam is sampled, and the scouts that look beyond them."""

import itertools
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from kernels.variables.quantities import Floats
from studies.kinds.reliability.methods.form import dot

SCRAMBLES = 8
WIDER = 1.15  # the samples' scatter, so that no weight is large
#: Each scout answers for all that lies between it and the one before it on its ray.
RADII = np.array([2.5, 3.25, 4.0, 4.75, 5.5, 7.0, 9.0])
MOST_RAYS = 256


@lru_cache(maxsize=16)
def scrambled(k: int, count: int, seed: int) -> Floats:
    """Sobol' points shaped (k, count), in independent scrambles one after another."""
    from scipy.stats import qmc

    if not k:
        return np.empty((0, count))
    seeds = np.random.SeedSequence([seed, count]).spawn(SCRAMBLES)
    engines = (qmc.Sobol(k, rng=np.random.default_rng(s)) for s in seeds)
    points = np.concatenate([engine.random(count // SCRAMBLES) for engine in engines])
    return np.ascontiguousarray(special.ndtri(points.T + 2.0**-31))  # so that no point is 0


def weights_at(u: Floats, centre: Floats) -> Floats:
    """The true density over that of the samples, at points shaped (k, 1 or cells, samples)."""
    moved, exponent = (u - centre[..., None]) / WIDER, np.zeros(u.shape[1:])
    return WIDER ** len(u) * np.exp(exponent + (dot(moved, moved) - dot(u, u)) / 2)


class Scouts(NamedTuple):
    """Points far out along some rays, where a rare way to fail would show."""

    u: Floats  # (k, scouts)
    beyond: Floats  # the probability beyond a plane through the scout before each


@lru_cache(maxsize=16)
def scouts(k: int, in_pairs: bool) -> Scouts:
    """Each variable alone, low and high, and perhaps every two together and all of them low."""
    axes = [*np.eye(k), *-np.eye(k)]
    pairs = [(x + y) / 2**0.5 for x, y in itertools.combinations(axes, 2) if not x @ y]
    together = [-np.ones(k) / k**0.5, *pairs[::-1][:MOST_RAYS]] if in_pairs and k > 1 else []
    rays = np.reshape([*axes, *together], (len(axes) + len(together), k))
    u = (rays.T[..., None] * RADII[1:]).reshape(k, len(rays) * (RADII.size - 1))
    return Scouts(u, np.tile(special.ndtr(-RADII[:-1]), len(rays)))
