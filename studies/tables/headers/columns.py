"""What a table may hold besides the models' inputs, and how each such column gives an input."""

import math

from kernels import INPUTS, Input
from kernels.inner.inputs import STAND_INS, StandIn, positive
from kernels.ops import Real, where

IGNORE = "ignore"
LABELS = ("series", "specimen")
#: A blank or a dash in one of these means that the beam has none.
BLANK_IS_NONE = ("rho_h", "rho_v", "rho_c", "v_f", "w_u")
#: The column that counts the legs of each kind of web bar.
LEGS_OF = {"Av": "legs", "Ah": "web_bars"}

_FORCE = (10, 30_000)
_BAR = (3, 40)
_WEB_STRESS = (0.1, 25)
_PER_LENGTH = (0.05, 15)


def _or_none(name: str, meaning: str, unit: str, usual: tuple[float, float]) -> Input:
    return Input(name, meaning, unit=unit, low=0, usual=usual)


# fmt: off
_COLUMNS = (
    positive("V_test", "measured shear strength", "", "kN", _FORCE,
             ("V", "Vu", "Vexp", "Vexpt", "Vexperiment", "Vexperimental", "Vult", "Vmax", "Vu test",
              "Vu exp", "Vn test", "Vn exp", "Vt", "Vfail", "shear strength", "shear capacity",
              "ultimate shear", "measured shear")),
    positive("total_load", "measured total load", "", "kN", _FORCE, ("2V",)),
    positive("shear_stress", "measured shear stress", "", "MPa", (0.4, 40)),
    positive("P_test", "measured strength of a strut", "", "kN", _FORCE),
    positive("deflection_test", "measured deflection", "", "mm", (0.2, 100),
             ("deflection", "delta", "delta test", "delta exp")),
    positive("a_h", "shear span over overall depth", "", "1", (0.1, 6)),
    positive("bar_diameter", "diameter of the main bars", "", "mm", (6, 60)),
    _or_none("stirrup_diameter", "diameter of the stirrups", "mm", _BAR),
    _or_none("legs", "number of stirrup legs", "1", (1, 12)),
    _or_none("web_bar_diameter", "diameter of the horizontal web bars", "mm", _BAR),
    _or_none("web_bars", "number of horizontal web bars at one level", "1", (1, 12)),
    _or_none("Av_per_s", "stirrup area over its spacing", "mm^2/mm", _PER_LENGTH),
    _or_none("Ah_per_s", "horizontal web steel area over its spacing", "mm^2/mm", _PER_LENGTH),
    _or_none("rho_fy", "main steel ratio times its yield stress", "MPa", (0.5, 40)),
    _or_none("rho_v_fyv", "vertical web steel ratio times its yield stress", "MPa", _WEB_STRESS),
    _or_none("rho_h_fyh", "horizontal web steel ratio times its yield stress", "MPa", _WEB_STRESS),
    _or_none("As_c", "compression steel area", "mm^2", (20, 5e4)),
    # The best spelling of a label comes first.
    Input("series", "test series", unit="",
          spellings=("author", "authors", "reference", "ref", "source", "researcher", "study")),
    Input("specimen", "specimen name", unit="",
          spellings=("specimen id", "beam", "beam id", "beam name", "name", "id", "label",
                     "specimen no", "beam no")),
)
# fmt: on


def _area(diameter: Real, count: Real) -> Real:
    return where(diameter > 0, count * math.pi / 4 * diameter**2, 0 * diameter)


def _over(product: Real, stress: Real) -> Real:
    return where(product > 0, product / stress, 0 * product)


def _per(value: Real, length: Real) -> Real:
    return value / length


#: Forms that only tables use. Each comes before any that needs what it gives.
_EARLY = (
    StandIn("As", ("bar_diameter", "n_bars"), (), _area, "n_bars bars"),
    StandIn("Av", ("stirrup_diameter", "legs"), (), _area, "that many legs"),
    StandIn("Ah", ("web_bar_diameter", "web_bars"), (), _area, "that many bars"),
)
_LATE = (
    StandIn("a_d", ("a_h",), ("h", "d"), lambda a_h, h, d: a_h * h / d, "a_h*h/d"),
    StandIn("rho_v", ("Av_per_s",), ("b",), _per, "Av_per_s/b"),
    StandIn("rho_h", ("Ah_per_s",), ("b",), _per, "Ah_per_s/b"),
    StandIn("rho", ("rho_fy",), ("fy",), _over, "rho_fy/fy"),
    StandIn("rho_v", ("rho_v_fyv",), ("fyv",), _over, "rho_v_fyv/fyv"),
    StandIn("rho_h", ("rho_h_fyh",), ("fyh",), _over, "rho_h_fyh/fyh"),
    StandIn("rho_c", ("As_c",), ("b", "d"), lambda area, b, d: area / (b * d), "As_c/(b*d)"),
    StandIn("V_test", ("total_load",), (), lambda load: load / 2, "total_load/2"),
    StandIn("V_test", ("shear_stress",), ("b", "d"), lambda v, b, d: v * b * d / 1000, "v*b*d"),
)
_GIVES = {name: form.gives for form in (*_EARLY, *STAND_INS, *_LATE) for name in form.names}
del _GIVES["n_bars"]  # an input in its own right


def forms() -> list[StandIn]:
    """Every way in which columns may give another, in the order that they are worked out."""
    return [*_EARLY, *(x for x in STAND_INS if x.gives != "V_u"), *_LATE]  # a model works out V_u


def columns() -> dict[str, Input]:
    """Every column that a table can supply."""
    return {entry.name: entry for entry in _COLUMNS} | INPUTS


def supplies(name: str) -> str:
    """The input that a column gives in the end, itself or through others."""
    return supplies(_GIVES[name]) if name in _GIVES else name
