"""`sst` for NumPy or JAX, with nothing of ours to import."""

from collections.abc import Mapping
from typing import Any


def sst(xp: Any, x: Mapping[str, Any]) -> Any:
    """Other algebra, found by hand, in which a single addition has the grid's full size."""
    a_d, fc, b, d, fy = x["a_d"], x["fc"], x["b"], x["d"], 420.0
    root = xp.sqrt(fc)
    m = 200_000 / 4700 / root * x["rho"]
    k = xp.sqrt(m * (m + 2)) - m
    tan = (1 - k / 3) / a_d
    strut = xp.minimum(3.35 * root, 0.52 * fc) * b * xp.sqrt((k * d) ** 2 + x["plate"] ** 2)
    strut = strut * tan / xp.sqrt(1 + tan * tan) / 1000

    def gain(slope: Any, shear_at_yield: Any) -> Any:
        gamma = xp.clip((2 * slope - 1) / 3, 0, 1)
        loss = 0.2 * gamma * (1 + gamma)
        return xp.minimum(0.2 * (1 + gamma) * shear_at_yield, strut * loss / (1 - loss))

    steel = 0.75 * b * d * fy / 1000
    return (strut + gain(tan, steel * x["rho_h"] * tan)) + gain(1 / tan, steel * x["rho_v"] * a_d)
