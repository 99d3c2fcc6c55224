"""The depth of the top node at which a code's truss carries most. No clause of a code is here.

A deeper node strengthens the concrete but shortens the lever arm. Where several depths give the
same V, each search takes the least. For a beam with a `given_depth`, nothing is searched for.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from kernels.efficiency import EPS_PEAK, MCFT_BASE, MCFT_SLOPE
from kernels.mechanics.node_search import FurtherCheck, Trend
from kernels.mechanics.section import ES
from kernels.models.codes.whole_truss import Beam, bearing_shear, diagonal_shear, outputs
from kernels.ops import HUGE, Real, minimum, sqrt, where
from kernels.variables.outputs import Values


def best_depth(
    beam: Beam, nu: Real | None = None, greatest_force: Real = HUGE,
    greatest_shear: Real | None = HUGE, other: FurtherCheck | None = None,
) -> Real:  # fmt: skip
    """The w_s in mm that gives the largest V.

    Args:
        beam: Its tie, nodes, bearings and top strut are always checked.
        nu: The factor on fc for the narrower end of the diagonal, if that is checked.
        greatest_force: A further limit on V/tanθ, in N.
        greatest_shear: A further limit on V, in N. None leaves out bearing too, which is quicker.
            The depth then gives the same V, but may not be the least that does.
        other: A further check, of none of those forms.
    """
    if beam.given_depth is not None:
        return beam.given_depth
    diagonal = HUGE if nu is None else nu * beam.concrete
    return beam.truss.strongest(
        chord=beam.ccc,
        bottom=minimum(beam.cct, diagonal * beam.bottom_share),
        top=minimum(beam.ccc, diagonal * beam.top_share),
        tie=minimum(minimum(beam.tie, beam.back_face), greatest_force),
        cap=None if greatest_shear is None else minimum(bearing_shear(beam), greatest_shear),
        other=other,
    )


def outputs_at_best_depth(beam: Beam, nu: Real) -> Values:
    """Every output, for a diagonal whose narrower end works at ν·fc."""
    least = best_depth(beam, nu)
    values = outputs(beam, least, diagonal=diagonal_shear(beam, beam.shape(least), nu))
    # Where bearing governs, many depths give the same V, so V alone needs only the quicker search.
    quick = best_depth(beam, nu, greatest_shear=None)
    V = outputs(beam, quick, diagonal=diagonal_shear(beam, beam.shape(quick), nu))["V"]
    return values | {"nu": nu, "V": V}


class Peaks(NamedTuple):
    """The two peaks of a V that has two."""

    higher: Real  # its w_s, mm
    lower: Real  # its w_s, mm
    V: Real  # at the higher, kN


def compare_peaks(outputs_at: Callable[[Real], Values], first: Real, second: Real) -> Peaks:
    """Which of two depths carries more. Where they carry the same, the shallower counts as higher.

    Args:
        outputs_at: Gives the model's outputs at a depth in mm.
        first, second: The depth of each peak, in mm.
    """
    V_first = outputs_at(first)["V"]
    V_second = outputs_at(second)["V"]
    first_is_higher = V_first > V_second
    are_equal = abs(V_first - V_second) <= 1e-9 * V_first
    higher = where(are_equal, minimum(first, second), where(first_is_higher, first, second))
    return Peaks(higher, first + second - higher, where(first_is_higher, V_first, V_second))


def best_depth_when_softened(beam: Beam, As: Real) -> Real:
    """The best w_s in mm, for a diagonal that the strain in `As` mm² of main steel softens."""
    return best_depth(beam, other=partial(_softened_trend, beam, As))


def _softened_trend(beam: Beam, As: Real, t: Real) -> Trend:
    """`softened_shear` at tanθ = t, as the search takes it.

    The tie's own check keeps it elastic wherever the diagonal governs. In X = V·(1 + t²)/t, the
    equation then needs no division: k·X² + (0.8t² + 0.34)·X = strength·(w_t + plate·t)·t².
    """
    strength = beam.concrete * beam.bottom_share
    w_t = beam.truss.bottom.fixed
    plate = beam.truss.bottom.plate
    k = MCFT_SLOPE / ES / As
    at_peak_stress = MCFT_SLOPE * EPS_PEAK
    linear = MCFT_BASE * t**2 + at_peak_stress
    X = (sqrt(linear**2 + 4 * k * strength * (w_t + plate * t) * t**2) - linear) / (2 * k)
    widening = strength * t**2 * (w_t * (1 - t**2) + 2 * plate * t)
    less_softening = X * (k * X * (t**2 + 3) + 2 * at_peak_stress * (1 + t**2))
    return Trend(force=X, rises=widening + less_softening > 0)
