"""The one table of what may stand for an input. Grids, both `evaluate`s and tables share it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from kernels.errors import InputError
from kernels.ops import Real, quotient, where
from kernels.variables.inputs import BUILT_IN_INPUTS, REDEFINABLE, STEEL_DENSITY, Input
from kernels.variables.load_table import LoadEntry


class StandIn(NamedTuple):
    """Together, `names` give an input. The formula takes them, and then the inputs it `needs`."""

    gives: str
    names: tuple[str, ...]
    needs: tuple[str, ...]
    formula: Callable[..., Real]
    text: str


def _web_ratio(area: Real, spacing: Real, b: Real) -> Real:
    return quotient(area, b * spacing)


def _shear(P_u: Real, w_u: Real, span: Real, a_d: Real, d: Real, n_loads: Real) -> Real:
    """The nearer support's reaction in kN, under one load or two, and w_u in kN/m."""
    share = where(n_loads < 2, 1 - quotient(a_d * d, span), 1.0)
    return P_u * share + w_u * span / 2000


def _cylinder_strength(fcu: Real, cylinder_over_cube: Real) -> Real:
    return cylinder_over_cube * fcu


def _volume(F: Real, fibre_aspect: Real, fibre_bond: Real) -> Real:
    """A beam without fibres may list 0 for their shape too."""
    return where(abs(F) <= 0, 0.0, quotient(F, fibre_aspect * fibre_bond))


FIBRE_FACTOR = StandIn(
    "v_f",
    ("fibre_factor",),
    ("fibre_aspect", "fibre_bond"),
    _volume,
    "fibre_factor/(fibre_aspect*fibre_bond)",
)
POINT_LOAD = StandIn(
    "V_u", ("P_u",), ("w_u", "span", "a_d", "d", "n_loads"), _shear, "the support's reaction"
)
STAND_INS = (
    StandIn("a_d", ("a",), ("d",), quotient, "a/d"),
    StandIn("rho", ("As",), ("b", "d"), lambda As, b, d: quotient(As, b * d), "As/(b*d)"),
    StandIn("rho_v", ("Av", "s_v"), ("b",), _web_ratio, "Av/(b*s_v)"),
    StandIn("rho_h", ("Ah", "s_h"), ("b",), _web_ratio, "Ah/(b*s_h)"),
    StandIn("fc", ("fcu",), ("cylinder_over_cube",), _cylinder_strength, "cylinder_over_cube*fcu"),
    StandIn(
        "v_f",
        ("fibre_dosage",),
        (),
        lambda dosage: quotient(dosage, STEEL_DENSITY),
        f"fibre_dosage/{STEEL_DENSITY:g}",
    ),
    StandIn(
        "fibre_aspect",
        ("fibre_length", "fibre_diameter"),
        (),
        quotient,
        "fibre_length/fibre_diameter",
    ),
    FIBRE_FACTOR,
    POINT_LOAD,
)
#: The input that each of these names gives, or helps to give.
STANDS_FOR = {name: stand_in.gives for stand_in in STAND_INS for name in stand_in.names}


def _is_available(stand_in: StandIn, table: Mapping[str, Input]) -> bool:
    names = REDEFINABLE.intersection(stand_in.names + stand_in.needs)
    return all(table.get(name) == BUILT_IN_INPUTS[name] for name in names)


def available(table: Mapping[str, Input]) -> list[StandIn]:
    """The stand-ins whose names have their built-in meaning in this table of inputs."""
    return [s for s in STAND_INS if _is_available(s, table)]


def with_stood_for(table: Mapping[str, Input], names: Collection[str]) -> set[str]:
    """These names, and the inputs that they stand for."""
    stated = set(names)
    given = (s for s in STAND_INS if stated.issuperset(s.names))
    if any(isinstance(table.get(name), LoadEntry) for name in stated):
        stated = stated | {"V_u"}
    return stated | {s.gives for s in given if _is_available(s, table)}


def refuse_two_ways(stand_ins: Sequence[StandIn], names: Collection[str]) -> None:
    """Refuse an input that is given both itself and through a stand-in, or through two."""
    ways = dict.fromkeys(names, "itself")
    for stand_in in stand_ins:
        if present := [k for k in stand_in.names if k in names]:
            way = f"through {' and '.join(present)}"
            if (first := ways.setdefault(stand_in.gives, way)) != way:
                raise InputError(
                    f"{stand_in.gives} is given in two ways: {first}, and {way}. Keep one."
                )


def check_stand_ins(stand_ins: Sequence[StandIn], names: Collection[str]) -> None:
    """Refuse two ways of giving one input, and an area without its spacing."""
    refuse_two_ways(stand_ins, names)
    for stand_in in stand_ins:
        present = [name for name in stand_in.names if name in names]
        if present and (absent := [name for name in stand_in.names if name not in names]):
            raise InputError(
                f"{present[0]} needs {absent[0]} ({BUILT_IN_INPUTS[absent[0]].meaning}), since "
                f"{stand_in.gives} = {stand_in.text}. Give it too."
            )
