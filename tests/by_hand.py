"""A loaded beam worked out slowly and plainly, with nothing of the engine's statics or search."""

from typing import NamedTuple

import numpy as np

import kernels


class Statics(NamedTuple):
    reactions: tuple  # kN
    moment: float  # kN·mm


def statics_by_hand(span, points, w):
    """`points` are (P, x, plate), and `w` is in kN/m. The moment is sought at many sections."""
    right = sum(P * x for P, x, _ in points) / span + w * span / 2000
    left = sum(P for P, _, _ in points) + w * span / 1000 - right
    at = np.array([*np.linspace(0, span, 20_001), *(x for _, x, _ in points)])
    moments = left * at - w * at**2 / 2000 - sum(P * np.maximum(at - x, 0) for P, x, _ in points)
    return Statics((left, right), moments.max())


def utilisation_by_hand(model, x, points, w):
    """The least over every depth of the top node, where no plates overlap."""
    reactions, moment = statics_by_hand(x["span"], points, w)
    pressure = max((P / plate for P, _, plate in points), default=0) + w / 1000
    w_s = x["d"] * np.geomspace(0.002, 1, 20_000)
    ends = [R / checks_by_hand(model, x, moment / R, R / pressure, w_s) for R in reactions]
    return np.max(ends, axis=0).min()


def checks_by_hand(model, x, a, plate, w_s):
    """The least design capacity in kN at each node depth, from the manual's tables."""
    gamma_c, gamma_s = kernels.MODELS[model].factors.values()
    fc, b, d, As = x["fc"], x["b"], x["d"], x["rho"] * x["b"] * x["d"]
    theta, w_t, nu = np.arctan((d - w_s / 2) / a), 2 * (x["h"] - d), 1 - fc / 250
    sin, cos, tan, concrete = np.sin(theta), np.cos(theta), np.tan(theta), fc * b / gamma_c
    bottom, top = w_t * cos + x["plate_support"] * sin, w_s * cos + plate * sin
    at_load, at_support = (
        min(1, x.get("confinement", 1) * x.get(width, b) / b)
        for width in ("width_load", "width_support")
    )
    bottom, top = at_support * bottom, at_load * top
    U, back_face, more = concrete * np.minimum(bottom, top) * sin, w_t * tan, []
    has_web = x["rho_v"] > 0
    if model == "aci318_19":
        ccc, cct, root = 0.85, 0.68, fc**0.5 * b * d / gamma_c
        cracking = 0.42 * tan * min((2 / (1 + 0.004 * d)) ** 0.5, 1) * root
        diagonal = 0.6375 * U if has_web else np.clip(cracking, 0.34 * U, 0.6375 * U)
        more = [0.83 * root]
    elif model == "aashto_2020":
        inclined = np.clip(0.85 - fc / 137.9, 0.45, 0.65)
        ccc, cct, inclined = (0.85, 0.7, inclined) if has_web else (0.45, 0.45, 0.45)
        diagonal, back_face = inclined * U, np.inf
    elif model == "ec2_2004":
        ccc, cct, diagonal = nu, 0.85 * nu, 0.6 * nu * U
    else:  # V·(p + q·V) = the unsoftened strut, with the tie's strain under V
        ccc, cct, strut = 0.85, 0.75, concrete * bottom * sin
        p, q = 0.8 + 0.34 / tan**2, 170 * (1 + 1 / tan**2) / (tan * As * 200_000)
        diagonal = np.minimum((np.sqrt(p**2 + 4 * q * strut) - p) / (2 * q), 0.85 * strut)
    nodes = (
        cct * at_support * back_face,
        cct * bottom * sin,
        cct * at_support * x["plate_support"],
    )
    nodes += (ccc * at_load * w_s * tan, ccc * top * sin, ccc * at_load * plate)
    every = [As * x["fy"] * tan / gamma_s, diagonal, *more, *(concrete * k for k in nodes)]
    return np.min(np.broadcast_arrays(*every), axis=0) / 1000
