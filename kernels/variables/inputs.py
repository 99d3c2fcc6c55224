"""The one table of inputs. It drives checks, table headers, attributes, labels and the docs."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from kernels.ops import Condition, Real, at_least

RATIO = "fraction"
_LARGE = 1e300
_HAIR = 1e-9  # how far inside a limit that is itself refused a value is held
CUBE = 0.8  # cylinder over cube strength
STEEL_DENSITY = 7850.0  # kg/m³


@dataclass(frozen=True)
class Follows:
    """A default that is worked out from other inputs."""

    text: str
    needs: tuple[str, ...]
    formula: Callable[..., Real] = field(compare=False)  # a copy on a worker is still the same

    def __str__(self) -> str:
        return self.text

    def __reduce_ex__(self, protocol: Any) -> Any:
        # The built-in ones go by their names, since pickle cannot take their formulas.
        names = (name for name, value in globals().items() if value is self)
        return next(names, None) or super().__reduce_ex__(protocol)


@dataclass(frozen=True)
class Input:
    """One input of a model.

    Parameters
    ----------
    name : str
        As a function's argument, an axis and a column are called.
    meaning : str
        In words.
    symbol : str
        In TeX, without dollar signs.
    unit : str
        Of its values: "1" for a pure number and "fraction" for a ratio.
    low : float
        The least value that is physically possible, in `unit`.
    high : float
        The greatest value that is physically possible, in `unit`.
    default : float, optional
        In `unit`. Without one, it must be given.
    spellings : tuple of str
        Other headers that mean it.
    above_low : bool
        Whether `low` itself is refused.
    or_zero : bool
        Whether 0 is allowed too, although it lies outside the limits.
    ends_only : bool
        Whether `low` and `high` are the only values allowed.
    usual : (float, float), optional
        Where its values usually lie, in `unit`, which helps to notice a wrong unit.

    Examples
    --------
    >>> kernels.Input("cover", unit="mm", low=10, high=150, default=40).admits(200)
    False
    """

    name: str
    meaning: str = ""
    symbol: str = ""
    unit: str = "1"
    low: float = -_LARGE
    high: float = _LARGE
    default: float | Follows | None = None
    spellings: tuple[str, ...] = ()
    above_low: bool = False
    or_zero: bool = False
    ends_only: bool = False
    usual: tuple[float, float] | None = None

    def admits(self, x: Real) -> Any:
        """Whether `x` is within the physical limits: a bool, an array or traced. NaN never is."""
        inside = (x > self.low if self.above_low else x >= self.low) & (x <= self.high)
        if self.ends_only:
            return inside & ((x <= self.low) | (x >= self.high))
        return inside | (abs(x) <= 0) if self.or_zero else inside

    @property
    def ends(self) -> tuple[float, float]:
        """The least and the greatest value that it admits."""
        return self.low + self.above_low * _HAIR * max(abs(self.low), 1), self.high

    def reads_like(self, other: "Input") -> bool:
        """Whether the two take the same values in the same unit. Their defaults may differ."""
        return self is other or replace(self, default=other.default) == other

    @property
    def limits(self) -> str:
        """The physical limits, in words."""
        unit = "" if self.unit in ("1", RATIO) else f" {self.unit}"
        if self.ends_only:
            return f"{self.low:g} or {self.high:g}{unit}"
        if self.low == -_LARGE and self.high == _LARGE:
            return "any finite number"
        if self.high == _LARGE:
            return f"{'above' if self.above_low else 'at least'} {self.low:g}{unit}"
        start = f"above {self.low:g}, up to" if self.above_low else f"{self.low:g} to"
        return f"{start} {self.high:g}{unit}" + (", or 0 for none" if self.or_zero else "")


def positive(
    name: str, meaning: str, symbol: str, unit: str, usual: tuple[float, float] | None = None,
    spellings: tuple[str, ...] = (),
) -> Input:  # fmt: skip
    """An input that may take any value above 0."""
    return Input(name, meaning, symbol, unit, 0, above_low=True, usual=usual, spellings=spellings)


def fibre_factor(v_f: Real, fibre_aspect: Real, fibre_bond: Real) -> Real:
    """F, as Narayanan and Darwish (1987) define it."""
    return v_f * (fibre_aspect * fibre_bond)


_F = Follows("v_f·fibre_aspect·fibre_bond", ("v_f", "fibre_aspect", "fibre_bond"), fibre_factor)
_DEPTH = Follows("d/0.9", ("d",), lambda d: d / 0.9)
_SPAN = Follows("2a", ("a_d", "d"), lambda a_d, d: 2 * a_d * d)
_FY = Follows("fy", ("fy",), lambda fy: fy)
_A = Follows("a_d·d", ("a_d", "d"), lambda a_d, d: a_d * d)
_AS = Follows("rho·b·d", ("rho", "b", "d"), lambda rho, b, d: rho * b * d)
_B = Follows("b", ("b",), lambda b: b)
_FCU = Follows(f"fc/{CUBE}", ("fc",), lambda fc: fc / CUBE)
_DOSAGE = Follows(f"{STEEL_DENSITY:g}·v_f", ("v_f",), lambda v_f: STEEL_DENSITY * v_f)
_PLATE = (40, 1500)
_STEEL = (200, 1200)
_WEB = (0.0002, 0.04)
_SHEAR = (10, 30_000)

# fmt: off
_BEAM = (
    Input("a_d", "shear span over effective depth", "a/d", "1", 0.05, 10, usual=(0.1, 7),
          spellings=("a/d", "av/d", "a/d ratio", "shear span ratio", "shear span to depth ratio")),
    Input("fc", "concrete cylinder strength", "f'_c", "MPa", 5, 200, usual=(10, 160),
          spellings=("f'c", "fck", "fcm", "fcyl", "concrete strength", "cylinder strength",
                     "compressive strength")),
    Input("rho", "main steel ratio", r"\rho", RATIO, 0, 0.15, above_low=True, usual=(0.001, 0.08),
          spellings=("rho_l", "rho_s", "rho_t", "rho_sl", "reinforcement ratio")),
    Input("b", "width", "b", "mm", 20, 20_000, usual=(50, 2500),
          spellings=("bw", "web width", "beam width")),
    Input("d", "effective depth", "d", "mm", 20, 20_000, usual=(100, 4000), spellings=("d_eff",)),
    Input("h", "overall depth", "h", "mm", 20, 30_000, _DEPTH, usual=(120, 4500),
          spellings=("height", "total depth", "beam height")),
    positive("plate_load", "length of the load plate", "l_{load}", "mm", _PLATE,
             ("w_tp", "l_tp", "load plate", "loading plate", "top plate", "l_load")),
    positive("plate_support", "length of the support plate", "l_{support}", "mm", _PLATE,
             ("w_bp", "l_bp", "support plate", "bottom plate", "l_support")),
    positive("plate", "length of both plates", "l_b", "mm", _PLATE,
             ("lb", "wb", "plate width", "plate length", "bearing length", "bearing plate")),
    Input("rho_h", "horizontal web steel ratio", r"\rho_h", RATIO, 0, 0.1, 0, usual=_WEB,
          spellings=("rho_sh", "rho_wh")),
    Input("rho_v", "vertical web steel ratio", r"\rho_v", RATIO, 0, 0.1, 0, usual=_WEB,
          spellings=("rho_sv", "rho_wv", "stirrup ratio")),
    Input("fy", "yield stress of the main steel", "f_y", "MPa", 100, 2000, 420, usual=_STEEL,
          spellings=("fyl", "fsy", "fyk", "yield strength", "yield stress")),
    Input("fyh", "yield stress of the horizontal web steel", "f_{yh}", "MPa", 100, 2000, _FY,
          or_zero=True, usual=_STEEL, spellings=("fhy", "fywh")),
    Input("fyv", "yield stress of the vertical web steel", "f_{yv}", "MPa", 100, 2000, _FY,
          or_zero=True, usual=_STEEL, spellings=("fvy", "fyw", "fywv", "fyt")),
    Input("rho_c", "compression steel ratio", r"\rho_c", RATIO, 0, 0.1, 0, usual=_WEB,
          spellings=("rho'",)),
    Input("d_c", "depth of the compression steel", "d_c", "mm", 0, 20_000, 0, usual=(15, 300),
          spellings=("d'",)),
    Input("v_f", "fibre volume fraction", "V_f", RATIO, 0, 0.1, 0, usual=_WEB,
          spellings=("fibre volume", "fiber volume", "fiber volume fraction", "fibre content",
                     "fiber content")),
    Input("fibre_aspect", "fibre length over diameter", r"l_f/\phi_f", "1", 0, 1000, 60,
          usual=(20, 200),
          spellings=("fiber_aspect", "lf/df", "lf/phif", "aspect ratio", "fibre aspect ratio",
                     "fiber aspect ratio")),
    Input("n_bars", "number of main bars", "n_s", "1", 1, 1000, 2, usual=(1, 60),
          spellings=("ns", "bars")),
    Input("span", "span between supports", "L", "mm", 0, default=_SPAN, above_low=True,
          usual=(300, 20_000), spellings=("le", "effective span")),
    Input("n_loads", "number of point loads", "n_P", "1", 1, 2, 2, ends_only=True, usual=(1, 2),
          spellings=("number of loads", "load points", "loading points")),
)
#: These may stand for inputs above. One that is not given follows from its input, for formulas.
_STANDING_IN = (
    Input("a", "shear span", "a", "mm", 0, default=_A, above_low=True, usual=(60, 10_000),
          spellings=("av",)),
    Input("As", "main steel area", "A_s", "mm^2", 0, default=_AS, above_low=True,
          usual=(50, 1e5), spellings=("Ast", "Asl")),
    Input("Av", "area of all the stirrup legs at one spacing", "A_v", "mm^2", 0, usual=(10, 2000),
          spellings=("Asw", "Asv")),
    positive("s_v", "spacing of the stirrups", "s_v", "mm", (30, 1000), ("sw", "stirrup spacing")),
    Input("Ah", "area of all the horizontal web bars at one spacing", "A_h", "mm^2", 0,
          usual=(10, 2000), spellings=("Ash", "Avh")),
    positive("s_h", "spacing of the horizontal web bars", "s_h", "mm", (30, 1000), ("s2",)),
    Input("fcu", "cube strength", "f_{cu}", "MPa", 5 / CUBE, 200 / CUBE, _FCU, usual=(12, 200),
          spellings=("fcube", "f'cu", "fck cube", "fc cube")),
    Input("cylinder_over_cube", "cylinder strength over cube strength", "f'_c/f_{cu}", "1", 0.6, 1,
          CUBE),
    Input("fibre_dosage", "mass of fibres in the concrete", "w_f", "kg/m^3", 0, 785, _DOSAGE,
          usual=(5, 300), spellings=("fibre dosage", "dosage")),
    positive("fibre_length", "fibre length", "l_f", "mm", (5, 100), ("lf",)),
    positive("fibre_diameter", "fibre diameter", r"\phi_f", "mm", (0.1, 1.5), ("df", "phif")),
    Input("fibre_factor", "fibre factor", "F", "1", 0, 10, _F, usual=(0.05, 3),
          spellings=("fiber factor",)),
    Input("fibre_bond", "bond factor: 1 for hooked fibres, 0.75 crimped, 0.5 plain", r"\beta_f",
          "1", 0, 2, 1, usual=(0.4, 1.3),
          spellings=("fiber_bond", "bond factor", "fibre bond factor", "fiber bond factor")),
    Input("P_u", "each factored point load", "P_u", "kN", 0, usual=(10, 60_000)),
    Input("w_u", "factored uniform load", "w_u", "kN/m", 0, default=0,
          usual=(1, 3000)),
)
#: What a check of the whole beam reads, and no model's formula.
_DETAILS = (
    Input("width_load", "width of the load's bearing", "b_{load}", "mm", 0,
          default=_B, above_low=True, usual=(50, 2500)),
    Input("width_support", "width of the support's bearing", "b_{support}", "mm",
          0, default=_B, above_low=True, usual=(50, 2500)),
    Input("confinement", "confinement of a narrow bearing", "m_c", "1", 1, 2, 1,
          usual=(1, 2)),
    Input("unit_weight", "unit weight, for the beam's own weight", "w_c", "kN/m^3", 5, 60, 0,
          or_zero=True, usual=(14, 40)),
    Input("clear_cover", "clear cover to the main bars", "c_c", "mm", 0, 300, 25, usual=(15, 120)),
    Input("main_bar_diameter", "diameter of the largest main bar", "d_b", "mm", 2, 60, 0,
          or_zero=True, usual=(8, 60)),
)
_OTHERS = (
    Input("gamma_c", "partial factor on the concrete", r"\gamma_c", "1", 0.2, 10, usual=(1, 2.5)),
    Input("gamma_s", "partial factor on the tie", r"\gamma_s", "1", 0.2, 10, usual=(1, 2)),
    positive("length", "length of the strut", "L_s", "mm", (150, 6000), ("Ls",)),
    Input("theta", "angle between the strut and the h bars", r"\theta", "degree", 45, 90, 90,
          usual=(45, 90)),
    Input("slope", "slope at which compression spreads", "m", "1", 0, default=3, above_low=True,
          usual=(1, 10)),
    Input("tie_strain", "strain in the tie", r"\varepsilon_s", "1", 0, 0.05, 0.002,
          usual=(0.0001, 0.02)),
    positive("V_u", "factored shear", "V_u", "kN", _SHEAR),
    Input("phi", "strength reduction factor", r"\phi", "1", 0, 5, above_low=True, usual=(0.3, 1)),
    Input("dead", "nominal dead-load shear", "Q_{dead}", "kN", 0, usual=_SHEAR),
    Input("live", "nominal live-load shear", "Q_{live}", "kN", 0, usual=_SHEAR),
    Input("live_fraction", "live over total nominal load", "Q_{live}/Q_{total}", "1", 0, 1,
          usual=(0.05, 1)),
)
# fmt: on

#: Every input by name. Users' models add theirs.
INPUTS: dict[str, Input] = {x.name: x for x in _BEAM + _STANDING_IN + _DETAILS + _OTHERS}
BEAM_INPUTS = tuple(entry.name for entry in _BEAM)
DETAILS = tuple(entry.name for entry in _DETAILS)
BUILT_IN_INPUTS = dict(INPUTS)
#: What the Eurocode and drawings call some inputs, in lower case.
ALIASES = {"fck": "fc", "f_ck": "fc", "fyk": "fy", "f_yk": "fy", "v_ed": "V_u"}
LOADS = ("P_u", "w_u")
DESIGN_FACTORS = ("phi", "gamma_c", "gamma_s")
#: Each of these says how many fibres there are.
FIBRES = ("v_f", "fibre_dosage", "fibre_factor")
FIBRE_TERMS = ("fibre_factor", "fibre_bond")
#: A study could give these names a meaning of its own before they were inputs, and still may.
NEWER_INPUTS = (*LOADS, *FIBRE_TERMS, *DETAILS)
PLATES = ("plate_load", "plate_support")
WIDTHS_OF_BEARINGS = ("width_load", "width_support")

#: A user's model may declare an input under one of these names, and it then keeps its own meaning.
REDEFINABLE = frozenset(
    {"n_loads", "gamma_c", "gamma_s", *(x.name for x in _STANDING_IN), *DETAILS}
)


@dataclass(frozen=True)
class Rule:
    """A condition between inputs, without which the beam cannot exist."""

    names: tuple[str, ...]
    holds: Callable[..., Condition]
    text: str
    #: The least and the greatest value of the first input, from the others.
    ends: Callable[..., tuple[Real, Real]] | None = None
    binds_samples: bool = True  # or only the beam as designed


def _has_strength(ratio: Real, stress: Real) -> Condition:
    return (ratio <= 0) | (stress > 0)


RULES = (
    Rule(
        ("h", "d"),
        lambda h, d: (h > d) & at_least(1.5 * d, h),
        "h must exceed d, up to 1.5d",
        lambda d: ((1 + _HAIR) * d, 1.5 * d),
    ),
    Rule(
        ("d_c", "d"),
        lambda d_c, d: d_c < d,
        "d_c must be less than d",
        lambda d: (0.0, (1 - _HAIR) * d),
    ),
    Rule(
        ("span", "a_d", "d"),
        lambda span, a_d, d: at_least(span, _SPAN.formula(a_d, d)),
        "span must be at least 2a, with a measured from the nearer support",
        lambda a_d, d: (_SPAN.formula(a_d, d), _LARGE),
    ),
    Rule(("rho_h", "fyh"), _has_strength, "fyh may be 0 only where rho_h is 0"),
    Rule(("rho_v", "fyv"), _has_strength, "fyv may be 0 only where rho_v is 0"),
)
