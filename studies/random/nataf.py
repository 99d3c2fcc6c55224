"""Nataf's model: the correlation of two normals that gives two inputs a Pearson correlation.

With each input as a series in Hermite's polynomials of its normal, r = Σ aₖ·bₖ·ρᵏ (Mehler).
"""

import math
from functools import cache
from typing import Any

import numpy as np

from kernels import InputError
from kernels.inner.values import Floats
from kernels.ops import polynomial
from studies.random.distributions import Distribution, Draw
from studies.random.quantiles import FINE_NODES, NODES, weights_at

TERMS = 60
#: A distribution, and the nominal value in each cell.
InCells = tuple[Distribution, Any]


@cache
def _weighted_hermite(is_fine: bool) -> Floats:
    """The orthonormal polynomials from the first on, times the weights, shaped (terms, nodes)."""
    nodes = FINE_NODES if is_fine else NODES
    rows = [np.ones(nodes.size), nodes]
    for k in range(1, TERMS):
        rows.append((nodes * rows[k] - math.sqrt(k) * rows[k - 1]) / math.sqrt(k + 1))
    return np.array(rows[1:]) * weights_at(nodes)


def _standardised(law: Distribution, nominal: Any, nodes: Floats) -> tuple[Floats, Any]:
    """Its standardised values at the nodes, for each distinct cell; and which row is whose.

    They are 0 where it has no scatter, or the cell is invalid.
    """
    if law.quantiles and not law.quantiles.has_variance:
        raise InputError(
            f'{law.dist} has too heavy a tail for its variance to be known. Use "rank".'
        )
    parameters = np.broadcast_arrays(*law.parameters(nominal))
    rows = np.stack(parameters, axis=-1)
    distinct, whose = np.unique(rows.reshape(-1, len(parameters)), axis=0, return_inverse=True)
    x: Any = law.value(tuple(distinct.T[..., None]), Draw(z=nodes))
    weights = weights_at(nodes)
    is_invalid = ~np.isfinite(distinct).all(axis=1) | np.isnan(x).all(axis=1)
    x = np.where(is_invalid[:, None], 0.0, x)
    if (is_lost := ~np.isfinite(x).all(axis=0)).any():
        raise InputError(
            f"the {law.dist} distribution has no finite value at "
            f"{np.abs(nodes[is_lost]).min():.3g} standard deviations, so its variance is not "
            'known. Check its mean and scatter, or use "rank".'
        )
    has_scatter = np.ptp(x, axis=1, keepdims=True) > 0
    x = x / np.abs(x).max(axis=1, keepdims=True)  # so that no square overflows or vanishes
    x = x - np.sum(weights * x, axis=1, keepdims=True)
    x = x / np.sqrt(np.sum(weights * x**2, axis=1, keepdims=True))
    return np.where(has_scatter, x, 0.0), whose.reshape(rows.shape[:-1])


def _series(law: Distribution, nominal: Any, at_nodes: Floats) -> Floats:
    """Its coefficients, shaped (terms, distinct cells). A jump takes finer nodes."""
    is_fine = bool(law.quantiles and law.quantiles.has_gaps)
    x = _standardised(law, nominal, FINE_NODES)[0] if is_fine else at_nodes
    return np.asarray(np.einsum("cn,kn->kc", x, _weighted_hermite(is_fine)))


def normal_correlation(r: float, first: InCells, second: InCells) -> Floats:
    """In each cell. It refuses an r that the two distributions cannot have."""
    with np.errstate(all="ignore"):
        x, of_x = _standardised(*first, NODES)
        y, of_y = _standardised(*second, NODES)
        a = _series(*first, x)
        b = _series(*second, y)
    pairs, whose = np.unique(of_x * len(y) + of_y, return_inverse=True)
    i, j = np.divmod(pairs, len(y))
    least, most = (np.sum(weights_at(NODES) * x[i] * z, axis=1) for z in (y[j, ::-1], y[j]))
    both_scatter = (np.ptp(x, axis=1)[i] > 0) & (np.ptp(y, axis=1)[j] > 0)
    if (is_beyond := both_scatter & ((r < least - 1e-9) | (r > most + 1e-9))).any():
        raise InputError(
            f"these two distributions cannot have a Pearson correlation of {r:g}. They can reach "
            f"from {least[is_beyond].max():.3f} to {most[is_beyond].min():.3f}."
        )
    series = [0.0, *(a[:, i] * b[:, j])]
    rho = np.zeros(pairs.size)
    for step in 0.5 ** np.arange(1, 41):  # r rises with ρ
        rho += np.where(polynomial(rho, series) < r, step, -step)
    return np.where(both_scatter, rho, 0.0)[whose].reshape(
        np.broadcast_shapes(of_x.shape, of_y.shape)
    )
