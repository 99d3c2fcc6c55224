"""The materials in a beam, for a formula of its cost or its embodied carbon.

Each is taken over the span, with no laps, hooks or ends.
"""

import inspect
from collections.abc import Callable
from typing import NamedTuple

from kernels.ops import Real, quotient
from kernels.variables.inputs import STEEL_DENSITY
from kernels.variables.outputs import Output

MM2_IN_M2 = 1e6
MM3_IN_M3 = 1e9


def concrete_volume(b: Real, h: Real, span: Real) -> Real:
    return quotient(b * h * span, MM3_IN_M3)


def steel_mass(
    rho: Real, rho_c: Real, rho_v: Real, rho_h: Real, b: Real, d: Real, h: Real, span: Real
) -> Real:
    area = (rho + rho_c) * b * d + (rho_v + rho_h) * b * h
    return STEEL_DENSITY * quotient(area * span, MM3_IN_M3)


def fibre_mass(v_f: Real, b: Real, h: Real, span: Real) -> Real:
    return STEEL_DENSITY * v_f * concrete_volume(b, h, span)


def formwork_area(b: Real, h: Real, span: Real) -> Real:
    """The soffit and both sides."""
    return quotient((b + 2 * h) * span, MM2_IN_M2)


class Material(NamedTuple):
    """How much of one material a beam takes. The formula's arguments are inputs, in mm."""

    output: Output
    formula: Callable[..., Real]

    @property
    def needs(self) -> tuple[str, ...]:
        return tuple(inspect.signature(self.formula).parameters)


#: Each quantity that a derived output may read, by its name.
TAKE_OFF = {
    formula.__name__: Material(Output(formula.__name__, meaning, unit=unit), formula)
    for formula, meaning, unit in (
        (concrete_volume, "volume of concrete", "m³"),
        (steel_mass, "mass of reinforcement", "kg"),
        (fibre_mass, "mass of fibres", "kg"),
        (formwork_area, "area of formwork", "m²"),
    )
}
