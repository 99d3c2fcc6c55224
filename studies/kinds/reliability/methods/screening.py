"""Whether the planes that FORM has found describe failure, near them and everywhere else."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from kernels.inner.values import Floats
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods.estimates import batches
from studies.kinds.reliability.methods.form import Form, dot, norm

LINES = 48  # points on the plane
TOLERANCE = 0.05  # of β
#: Points round the origin: few for a built-in model, whose checks FORM starts from one by one.
FEW = 48
MANY = 3072
SLACK = 0.75  # a failure this far short of a plane is still put down to it
LEAST_HITS = 12  # points beyond an unknown plane, if it is as near as the known one

Cells = NDArray[np.bool_]


@lru_cache(maxsize=16)
def _normals(k: int, count: int) -> Floats:
    """Standard normal points in opposite pairs, shaped (k, count), with exactly unit scatter."""
    z: Any = np.random.default_rng(0).standard_normal((k, count // 2))
    if 2 * k <= count // 2:
        z = np.linalg.solve(np.linalg.cholesky(z @ z.T / z.shape[1]), z)
    return np.concatenate([z, -z], axis=1)


def line_sampling(limit: LimitState, form: Form) -> tuple[Cells, Floats]:
    """Whether β by line sampling differs from the plane's, as at a bend, a kink or a jump.

    With that, the share of those lines' pf that comes from samples held at a limit.
    """
    z = _normals(limit.k, max(LINES, 4 * limit.k))[..., None]
    alpha = np.nan_to_num(form.alpha)[:, None]
    on_plane = z + (np.nan_to_num(form.nearest) - dot(alpha, z)) * alpha
    with np.errstate(all="ignore"):
        margin, held = limit(on_plane, "margin", "held").values()
        pf = special.ndtr(-np.nan_to_num(form.nearest + margin / form.slope))
        beta = -special.ndtri(sum(pf) / len(pf))
        held_share = sum(pf * held) / sum(pf)
    fits = (form.beta - TOLERANCE <= beta) & (beta <= form.nearest + TOLERANCE)
    return form.converged & ~fits, np.asarray(held_share)


def has_other_regions(limit: LimitState, form: Form, count: int) -> Cells:
    """Whether failure is met, near enough to matter, where none of FORM's planes puts it."""
    k = limit.k
    z = _normals(limit.k, count)
    directions = np.concatenate([np.eye(k), -np.eye(k), z / norm(z)], axis=1)
    # In many dimensions few directions point at a plane, so the sphere must be larger.
    cosine = 2 * special.betaincinv((k - 1) / 2, (k - 1) / 2, 1 - LEAST_HITS / MANY) - 1
    near = np.maximum(np.nan_to_num(form.nearest), 0)
    radius = near / (cosine if k > 1 else 1) + 1
    # A third of the points lie inside the sphere, where an island of failure might.
    share = np.ones(directions.shape[1])
    share[2 * k :: 3] = np.linspace(0.3, 1, share[2 * k :: 3].size)
    points = directions * share
    found = np.zeros(limit.size, bool)
    for cells in batches(np.arange(limit.size), count):
        u = points[:, None] * radius[cells, None]
        failed = limit.take(cells).sampled(u, "failed")["failed"]
        found[cells] = (failed & ~form.predicts_failure(cells, u, SLACK)).any(axis=1)
    return form.converged & found
