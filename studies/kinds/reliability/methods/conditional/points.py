"""The standard normal points at which the beam is evaluated.

Samples give pf. Probes lie far beyond them, and only show whether the samples may miss a rare way
to fail.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from kernels.inner.graphs import Program, leaf
from kernels.inner.values import Floats
from kernels.ops import exp
from studies.random.scrambles import in_scrambles

WIDER = 1.15  # the samples' scatter, so that no weight is large
#: Along each ray, a probe stands for all that lies beyond the radius before its own.
RADII = np.array([2.5, 3.25, 4.0, 4.75, 5.5, 7.0, 9.0])
#: The same for the points at which the reserve is extrapolated, from its slopes along the axes.
EXTRAPOLATED_RADII = np.array([2.5, 4.0, 5.5, 7.0, 9.0, 11.0])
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
    inputs = {f"u{i}": row for i, row in enumerate(u)}
    inputs |= {f"c{i}": row[..., None] for i, row in enumerate(centre)}
    return _weight(len(u))(inputs, {"weight": np.empty(u.shape[1:])})["weight"]


class Probes(NamedTuple):
    """Points along rays from the origin, those along the axes first.

    The last of them lie at the origin itself, until `extrapolate` moves their reserves.
    """

    u: Floats  # (k, points)
    tails: Floats  # the probability that each probe on a ray stands for
    extrapolated_tails: Floats  # and each of the last


def _rays(k: int, count: int, seed: int) -> Floats:
    rays = np.random.default_rng(seed).standard_normal((count if k > 1 else 0, k))
    return rays / np.linalg.norm(rays, axis=1, keepdims=True)


def _on_rays(rays: Floats, cosine: float) -> tuple[Floats, Floats]:
    """Probes at every radius, and the least β of a plane that each would be the first to meet.

    A plane between the rays is nearer than where they meet it, by the `cosine` to the closest.
    """
    count = len(rays) * (RADII.size - 1)
    points = (rays[:, None] * RADII[1:, None]).reshape(count, rays.shape[1])
    return points, np.tile(cosine * RADII[:-1], len(rays))


@lru_cache(maxsize=32)
def probes(k: int, more_rays: int, is_first_round: bool) -> Probes:
    """Each of k variables alone, low and high, and more rays: at first with one probe each."""
    axes = np.concatenate([np.eye(k), -np.eye(k)])
    more = _rays(k, more_rays, 0)
    if is_first_round:
        points, betas = _on_rays(axes, FIRST_COSINE)
        points = np.concatenate([points, more * RADII[-2]])
        betas = np.concatenate([betas, np.full(len(more), RADII[0])])
    else:
        rays = np.concatenate([axes, more])
        widest_gap = (_rays(k, 500, 1) @ rays.T).max(axis=1).min(initial=1)
        points, betas = _on_rays(rays, round(float(widest_gap), 3))
    extrapolated_tails = np.tile(special.ndtr(-EXTRAPOLATED_RADII[:-1]), 2)
    at_the_origin = np.zeros((extrapolated_tails.size, k))
    u = np.concatenate([points, at_the_origin]).T
    return Probes(u, special.ndtr(-betas), extrapolated_tails)


def extrapolate(reserves: Floats, k: int) -> None:
    """Move the last of the probes' `reserves` down, and up, the steepest slope at the origin."""
    radii = EXTRAPOLATED_RADII[1:]
    per_ray = RADII.size - 1
    moved = reserves[..., -2 * radii.size :]
    on_the_axes = reserves[..., 1 : 2 * k * per_ray : per_ray]
    slopes = (on_the_axes - moved[..., :1]) / RADII[2]
    for sign, part in ((-1, moved[..., : radii.size]), (1, moved[..., radii.size :])):
        change = np.maximum(sign * slopes, 0)
        squares = np.maximum(change[..., :k], change[..., k:]) ** 2
        steepest = np.sqrt(sum(np.moveaxis(squares, -1, 0), np.zeros(moved.shape[:-1])))
        part += sign * STEEPER * steepest[..., None] * radii
