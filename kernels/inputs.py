"""The one table of inputs. It drives checks, table headers, attributes, labels and the docs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from kernels.ops import Real, at_least

__all__ = ["INPUTS", "Input"]

RATIO = "fraction"
_LARGE = 1e300


@dataclass(frozen=True)
class Follows:
    """A default that is worked out from other inputs."""

    text: str
    needs: tuple[str, ...]
    formula: Callable[..., Real]

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Input:
    """One input. `symbol` is TeX; `unit` is "1" for a pure number and "fraction" for a ratio."""

    name: str
    meaning: str = ""
    symbol: str = ""
    unit: str = "1"
    low: float = -_LARGE
    high: float = _LARGE
    default: float | Follows | None = None
    spellings: tuple[str, ...] = ()
    above_low: bool = False  # `low` itself is not allowed
    or_zero: bool = False  # 0 is allowed too, for "there is none"

    def admits(self, x: Real) -> Real:
        """Whether `x` is within the physical limits. NaN never is."""
        inside = (x > self.low if self.above_low else x >= self.low) & (x <= self.high)
        return inside | (abs(x) <= 0) if self.or_zero else inside

    @property
    def limits(self) -> str:
        """The physical limits, in words."""
        unit = "" if self.unit in ("1", RATIO) else f" {self.unit}"
        if self.low == -_LARGE and self.high == _LARGE:
            return "any finite number"
        if self.high == _LARGE:
            return f"{'above' if self.above_low else 'at least'} {self.low:g}{unit}"
        start = f"above {self.low:g}, up to" if self.above_low else f"{self.low:g} to"
        return f"{start} {self.high:g}{unit}" + (", or 0 for none" if self.or_zero else "")


def _same(name: str) -> Follows:
    return Follows(name, (name,), lambda value: value)


def _also(text: str) -> dict[str, Any]:
    return {"spellings": tuple(text.split("|"))}


_POSITIVE: dict[str, Any] = {"low": 0, "above_low": True}
_DEPTH = Follows("d/0.9", ("d",), lambda d: d / 0.9)
_SPAN = Follows("2a", ("a_d", "d"), lambda a_d, d: 2 * a_d * d)

# fmt: off
_BEAM = (
    Input("a_d", "shear span over effective depth", "a/d", "1", 0.05, 10,
          **_also("a/d|av/d|a/d ratio|shear span ratio|shear span to depth ratio")),
    Input("fc", "concrete cylinder strength", "f'_c", "MPa", 5, 200,
          **_also("f'c|fck|fcm|fcyl|concrete strength|cylinder strength|compressive strength")),
    Input("rho", "main steel ratio", r"\rho", RATIO, high=0.15, **_POSITIVE,
          **_also("rho_l|rho_s|rho_t|rho_sl|reinforcement ratio")),
    Input("b", "width", "b", "mm", 20, 20_000, **_also("bw|web width|beam width")),
    Input("d", "effective depth", "d", "mm", 20, 20_000, **_also("d_eff")),
    Input("h", "overall depth", "h", "mm", 20, 30_000, _DEPTH,
          **_also("height|total depth|beam height")),
    Input("plate_load", "length of the load plate", "l_{load}", "mm", **_POSITIVE,
          **_also("w_tp|l_tp|load plate|loading plate|top plate|l_load")),
    Input("plate_support", "length of the support plate", "l_{support}", "mm", **_POSITIVE,
          **_also("w_bp|l_bp|support plate|bottom plate|l_support")),
    Input("plate", "length of both plates", "l_b", "mm", **_POSITIVE,
          **_also("lb|wb|plate width|plate length|bearing length|bearing plate")),
    Input("rho_h", "horizontal web steel ratio", r"\rho_h", RATIO, 0, 0.1, 0,
          **_also("rho_sh|rho_wh")),
    Input("rho_v", "vertical web steel ratio", r"\rho_v", RATIO, 0, 0.1, 0,
          **_also("rho_sv|rho_wv|stirrup ratio")),
    Input("fy", "yield stress of the main steel", "f_y", "MPa", 100, 2000, 420,
          **_also("fyl|fsy|fyk|yield strength|yield stress")),
    Input("fyh", "yield stress of the horizontal web steel", "f_{yh}", "MPa", 100, 2000,
          _same("fy"), or_zero=True, **_also("fhy|fywh")),
    Input("fyv", "yield stress of the vertical web steel", "f_{yv}", "MPa", 100, 2000,
          _same("fy"), or_zero=True, **_also("fvy|fyw|fywv|fyt")),
    Input("rho_c", "compression steel ratio", r"\rho_c", RATIO, 0, 0.1, 0, **_also("rho'")),
    Input("d_c", "depth of the compression steel", "d_c", "mm", 0, 20_000, 0, **_also("d'")),
    Input("v_f", "fibre volume fraction", "V_f", RATIO, 0, 0.1, 0,
          **_also("fibre volume|fiber volume|fiber volume fraction|fibre content|fiber content")),
    Input("fibre_aspect", "fibre length over diameter", r"l_f/\phi_f", "1", 0, 1000, 60,
          **_also("fiber_aspect|lf/df|lf/phif|aspect ratio|fibre aspect ratio|fiber aspect ratio")),
    Input("n_bars", "number of main bars", "n_s", "1", 1, 1000, 2, **_also("ns|bars")),
    Input("span", "span between supports", "l", "mm", default=_SPAN, **_POSITIVE,
          **_also("le|effective span")),
)
_OTHERS = (
    Input("length", "length of the strut", "L_s", "mm", **_POSITIVE, **_also("Ls")),
    Input("theta", "angle between the strut and the h bars", r"\theta", "degree", 45, 90, 90),
    Input("slope", "slope at which compression spreads", "m", "1", default=3, **_POSITIVE),
    Input("tie_strain", "strain in the tie", r"\varepsilon_s", "1", 0, 0.05, 0.002),
    Input("V_u", "factored shear", "V_u", "kN", **_POSITIVE),
    Input("phi", "strength reduction factor", r"\phi", "1", high=5, **_POSITIVE),
    Input("dead", "nominal dead-load shear", "D", "kN", 0),
    Input("live", "nominal live-load shear", "L", "kN", 0),
    Input("live_fraction", "live over total nominal load", "L/(D+L)", "1", 0, 1),
)
# fmt: on

#: Every input by name. Users' models add theirs.
INPUTS: dict[str, Input] = {entry.name: entry for entry in _BEAM + _OTHERS}
BEAM_INPUTS = tuple(entry.name for entry in _BEAM)
BUILT_IN_INPUTS = frozenset(INPUTS)
PLATES = ("plate_load", "plate_support")


@dataclass(frozen=True)
class Rule:
    """A condition between inputs, without which the beam cannot exist."""

    names: tuple[str, ...]
    holds: Callable[..., Real]
    text: str


def _has_strength(ratio: Real, stress: Real) -> Real:
    return (ratio <= 0) | (stress > 0)


RULES = (
    Rule(("h", "d"), lambda h, d: (h > d) & at_least(1.5 * d, h), "h must exceed d, up to 1.5d"),
    Rule(("d_c", "d"), lambda d_c, d: d_c < d, "d_c must be less than d"),
    Rule(
        ("span", "a_d", "d"),
        lambda span, a_d, d: at_least(span, _SPAN.formula(a_d, d)),
        "span must be at least 2a",
    ),
    Rule(("rho_h", "fyh"), _has_strength, "fyh may be 0 only where rho_h is 0"),
    Rule(("rho_v", "fyv"), _has_strength, "fyv may be 0 only where rho_v is 0"),
)


def value_of(name: str, given: Mapping[str, Real], table: Mapping[str, Input] = INPUTS) -> Real:
    """An input's given value, else its default. Raises KeyError for the one that is missing."""
    if name in given:
        return given[name]
    if name in PLATES and "plate" in given:
        return given["plate"]
    default = table[name].default
    if isinstance(default, Follows):
        return default.formula(*(value_of(need, given, table) for need in default.needs))
    if default is None:
        raise KeyError(name)
    return default
