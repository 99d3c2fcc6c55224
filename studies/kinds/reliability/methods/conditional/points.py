"""The standard normal points at which the beam is sampled, and the scouts that look beyond them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from kernels.engine import Program, leaf
from kernels.ops import exp
from kernels.variables.quantities import Floats
from studies.random.scrambles import in_scrambles

WIDER = 1.15  # the samples' scatter, so that no weight is large
#: Each scout answers for all that lies between it and the one before it on its ray.
RADII = np.array([2.5, 3.25, 4.0, 4.75, 5.5, 7.0, 9.0])
#: The same for the points at which the reserve is only foreseen, from its slopes along the axes.
FORESEEN = np.array([2.5, 4.0, 5.5, 7.0, 9.0, 11.0])
STEEPER = 1.15  # than those slopes, for safety
USERS_RAYS = 256
FIRST_COSINE = 0.8  # each check of a built-in model turns mostly on one or two inputs


@lru_cache(maxsize=16)
def scrambled(k: int, count: int, seed: int) -> Floats:
    """Sobol' points shaped (k, count), in independent scrambles one after another."""
    if not k:
        return np.empty((0, count))
    return np.ascontiguousarray(special.ndtri(in_scrambles(k, count, [seed, count])))


@lru_cache(maxsize=16)
def _weight(k: int) -> Program:
    squares = (
        ((leaf(f"u{i}") - leaf(f"c{i}")) / WIDER) ** 2 - leaf(f"u{i}") ** 2 for i in range(k)
    )
    return Program({"weight": WIDER**k * exp(sum(squares) / 2)})


def weights_at(u: Floats, centre: Floats) -> Floats:
    """The true density over that of the samples, at points shaped (k, 1 or cells, samples)."""
    inputs = {
        f"{name}{i}": x[i]
        for name, x in (("u", u), ("c", centre[..., None]))
        for i in range(len(u))
    }
    return _weight(len(u))(inputs, {"weight": np.empty(u.shape[1:])})["weight"]


class Scouts(NamedTuple):
    """Points far out along some rays, where a rare way to fail would show.

    The axes come first. Last come points at the origin, which `foresee` turns into more scouts.
    """

    u: Floats  # (k, points)
    beyond: Floats  # the probability that each real scout answers for
    foreseen: Floats  # and each of the last


def _rays(k: int, count: int, seed: int) -> Floats:
    rays = np.random.default_rng(seed).standard_normal((count if k > 1 else 0, k))
    return rays / np.linalg.norm(rays, axis=1, keepdims=True)


@lru_cache(maxsize=32)
def scouts(k: int, more_rays: int, is_first: bool) -> Scouts:
    """Each variable alone, low and high, and more rays. At first those have one scout each."""
    axes, more = np.concatenate([np.eye(k), -np.eye(k)]), _rays(k, more_rays, 0)
    # A plane between the rays is nearer than where they meet it, by the cosine to the closest.
    whole, cosine = axes, FIRST_COSINE
    if not is_first:
        whole = np.concatenate([axes, more])
        cosine = round(float((_rays(k, 500, 1) @ whole.T).max(axis=1).min(initial=1)), 3)
    u = [(whole[:, None] * RADII[1:, None]).reshape(len(whole) * (RADII.size - 1), k)]
    nearest = [np.tile(cosine * RADII[:-1], len(whole))]
    if is_first:
        u, nearest = [*u, more * RADII[-2]], [*nearest, np.full(len(more), RADII[0])]
    foreseen = np.tile(special.ndtr(-FORESEEN[:-1]), 2)
    points = np.concatenate([*u, np.zeros((foreseen.size, k))]).T
    return Scouts(points, special.ndtr(-np.concatenate(nearest)), foreseen)


def foresee(reserves: Floats, k: int) -> None:
    """Move the last of the scouts' `reserves` down and up the steepest slope through the origin."""
    radii, per_ray = FORESEEN[1:], RADII.size - 1
    moved = reserves[..., -2 * radii.size :]
    slopes = (reserves[..., 1 : 2 * k * per_ray : per_ray] - moved[..., :1]) / RADII[2]
    for sign, part in ((-1, moved[..., : radii.size]), (1, moved[..., radii.size :])):
        change = np.maximum(sign * slopes, 0)
        squares = np.maximum(change[..., :k], change[..., k:]) ** 2
        steepest = np.sqrt(sum(np.moveaxis(squares, -1, 0), np.zeros(moved.shape[:-1])))
        part += sign * STEEPER * steepest[..., None] * radii
