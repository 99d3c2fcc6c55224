"""Random draws as part of a graph, so that cells share them and their transforms."""

import math
from collections.abc import Mapping, Sequence

from kernels.inner.graphs import apply, leaf
from kernels.ops import Real, log, polynomial, sqrt
from studies.random.correlation import Cholesky
from studies.random.distributions import Draw
from studies.random.random_inputs import Variables

_SINE = [(-1) ** i / math.factorial(2 * i + 1) for i in range(11)]
_COSINE = [(-1) ** i / math.factorial(2 * i) for i in range(11)]


def _normal_pair(p: Real, q: Real) -> tuple[Real, Real]:
    """Box and Muller's two standard normals from two uniforms, by the half angle."""
    radius = sqrt(-2 * log(1 - p))
    half = math.pi * (q - 0.5)
    sin = half * polynomial(half**2, _SINE)
    cos = polynomial(half**2, _COSINE)
    return radius * (2 * sin * cos), radius * (cos**2 - sin**2)


def _numbers(k: int, source: str) -> list[Real]:
    """The source's own independent number for each of k inputs."""
    if source != "random":
        return [leaf(f"u{i}") for i in range(k)]
    count = k + 1  # with one to spare, since normals are made in pairs
    sample = leaf("row") + leaf("lane")
    first = leaf("stream") + count * sample
    return [apply("random", first + i) - 1 for i in range(count)]  # uniform from 0 to 1


def _standard_normals(u: list[Real], wanted: list[int], source: str) -> dict[int, Real]:
    """Independent standard normals from a source's `u`, for the inputs at the `wanted` places."""
    if source == "normal":
        return {i: u[i] for i in wanted}
    if source == "even":
        return {i: Draw(p=u[i]).normal for i in wanted}
    # Pairs are far quicker than inverting Φ, but they would spoil evenly spread points.
    spare = len(u) - 1
    z = {}
    for i, j in zip(wanted[::2], [*wanted[1::2], spare], strict=False):
        z[i], z[j] = _normal_pair(u[i], u[j])
    return z


def _is_correlated(cholesky: Cholesky, i: int) -> bool:
    """Whether input i is joined to another, by an entry off the diagonal in its row or column."""
    return any(cholesky[i][j] or cholesky[j][i] for j in range(len(cholesky)) if j != i)


def _correlated_normal(row: Sequence[float | str], z: Mapping[int, Real]) -> Real:
    """Σ L_ij·z_j, along one row of the Cholesky factor L. An entry may name each cell's own."""
    entries = {j: leaf(x) if isinstance(x, str) else x for j, x in enumerate(row) if x}
    return sum(entry * z[j] for j, entry in entries.items())


def draws(random: Variables, cholesky: Cholesky, source: str) -> list[Draw]:
    """A draw for each random input, with their correlation. The `source` is one of three:

    - "normal": the leaves u0, u1, … are independent standard normals.
    - "even": those leaves are evenly spread probabilities.
    - "random": the loop makes its own numbers, since NumPy's take longer than the model.
    """
    k = len(random)
    u = _numbers(k, source)
    correlated = [i for i in range(k) if _is_correlated(cholesky, i)]
    as_normals = [
        i
        for i, (_, distribution) in enumerate(random)
        if source == "normal" or i in correlated or distribution.wants_normal
    ]
    z = _standard_normals(u, as_normals, source)

    found = []
    for i in range(k):
        if i in correlated:
            found.append(Draw(z=_correlated_normal(cholesky[i], z)))
        elif i in as_normals:
            found.append(Draw(z=z[i]))
        else:
            found.append(Draw(p=u[i] + 2.0**-54))  # never exactly 0
    return found
