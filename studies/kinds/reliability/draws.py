"""Random draws as part of a graph, so that cells share them and their transforms."""

import math

from kernels.engine.graph import apply, leaf
from kernels.ops import Real, log, polynomial, sqrt
from studies.random.correlation import Cholesky
from studies.random.distributions import Draw
from studies.random.random_inputs import Variables

_SINE = [(-1) ** i / math.factorial(2 * i + 1) for i in range(11)]
_COSINE = [(-1) ** i / math.factorial(2 * i) for i in range(11)]


def _normal_pair(p: Real, q: Real) -> tuple[Real, Real]:
    """Box and Muller's two standard normals from two uniforms, by the half angle."""
    radius, half = sqrt(-2 * log(1 - p)), math.pi * (q - 0.5)
    sin, cos = half * polynomial(half**2, _SINE), polynomial(half**2, _COSINE)
    return radius * (2 * sin * cos), radius * (cos**2 - sin**2)


def draws(random: Variables, cholesky: Cholesky, source: str) -> list[Draw]:
    """Draws from the leaves u0, u1, …, which are standard "normal" or "even" uniform.

    The "random" source makes its own numbers in the loop: NumPy's take longer than the model.
    """
    k = len(random)
    u = [leaf(f"u{i}") for i in range(k)]
    if source == "random":
        first = leaf("stream") + (k + 1) * (leaf("row") + leaf("lane"))
        u = [apply("random", first + i) - 1 for i in range(k + 1)]
    coupled = [
        sum(map(bool, cholesky[i])) + sum(bool(row[i]) for row in cholesky) > 2 for i in range(k)
    ]
    normal = [i for i in range(k) if source == "normal" or coupled[i] or random[i][1].wants_normal]
    z = {i: u[i] if source == "normal" else Draw(p=u[i]).normal for i in normal}
    if source == "random":  # far quicker than inverting, but it would spoil evenly spread points
        for i, j in zip(normal[::2], [*normal[1::2], k], strict=False):
            z[i], z[j] = _normal_pair(u[i], u[j])
    factors = [
        [(leaf(c) if isinstance(c, str) else c, j) for j, c in enumerate(row) if c]
        for row in cholesky
    ]
    return [
        Draw(z=sum(c * z[j] for c, j in factors[i]) if coupled[i] else z[i])
        if i in normal
        else Draw(p=u[i] + 2.0**-54)
        for i in range(k)
    ]
