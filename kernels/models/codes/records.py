"""The record of a full code check, with the formulas that `explain` and its sheet print."""

from collections.abc import Callable

from kernels.definition.design_codes import CODE_RANGE, DesignCode
from kernels.definition.model import Model
from kernels.mechanics.truss import STRUT_WORKING, Face, Truss
from kernels.models.codes.printing import as_equation, as_working, symbol
from kernels.models.codes.whole_truss import (
    Beam,
    Shape,
    diagonal_shear,
    lower_end_shear,
    shared_checks,
)
from kernels.ops import Real
from kernels.variables.outputs import Values

CCC_NODE = "a node bounded by struts"
CCT_NODE = "a node that anchors a tie"

_GEOMETRY_EQUATIONS = {
    "w": "2(h − d)",
    "w_s": "the least depth that gives the largest V",
    "jd": "d − w_s/2",
    "theta": "tanθ = jd/a",
    "w_bottom": "w·cosθ + plate_support·sinθ",
    "w_top": "w_s·cosθ + l·sinθ",
}
_GEOMETRY_WORKING = STRUT_WORKING | {"w": "2*(h - d)", "jd": "d - w_s/2"}
#: The order in which the checks are printed.
_CHECKS = ("tie", "diagonal", "node_A", "bearing", "node_B", "top_strut", "section_limit")

SHAPE_IN_SYMBOLS = Shape(
    w_s=symbol("w_s"),
    tan_theta=symbol("tan(theta)"),
    w_bottom_sin_theta=symbol("w_bottom") * symbol("sin(theta)"),
    w_top_sin_theta=symbol("w_top") * symbol("sin(theta)"),
)
#: Here b stands in each node's share, not in `concrete`, so that a thickness can take its place.
BEAM_IN_SYMBOLS = Beam(
    truss=Truss(
        a=symbol("a"),
        depth=symbol("d"),
        loss=0.5,
        bottom=Face(fixed=symbol("w"), share=0.0, plate=symbol("plate_support")),
        top=Face(fixed=0.0, share=1.0, plate=symbol("l")),
        w_min=0.0,
        w_max=symbol("d"),
    ),
    tie=symbol("T"),
    concrete=symbol("fc") / symbol("gamma_c"),
    c_ccc=symbol("c_ccc"),
    c_cct=symbol("c_cct"),
    top_share=symbol("b"),
    bottom_share=symbol("b"),
)


def _every_working(beam: Beam) -> list[str]:
    """The working of each check that the codes share, and of both diagonals without ν or γ_c."""
    shape = SHAPE_IN_SYMBOLS
    beam = beam._replace(concrete=symbol("fc"))
    diagonals = [diagonal_shear(beam, shape, nu=1.0), lower_end_shear(beam, shape)]
    return [as_working(shear) for shear in [*shared_checks(beam, shape).values(), *diagonals]]


_NARROW = BEAM_IN_SYMBOLS._replace(top_share=symbol("t_load"), bottom_share=symbol("t_support"))
#: What each of those becomes under a narrow bearing, where a node's thickness takes the place of b.
ON_NARROW_BEARINGS = dict(
    zip(_every_working(BEAM_IN_SYMBOLS), _every_working(_NARROW), strict=True)
)


def code_model(
    function: Callable[..., Values], code: DesignCode, *, gamma_c: float, gamma_s: float,
    tie: Real, own_checks: Values, factors: dict[str, str], working: dict[str, str] | None = None,
    checks_back_face: bool = True,
) -> Model:  # fmt: skip
    """The record of one code's model.

    Args:
        function: The model, whose name the record takes.
        code: The code's limits, clauses and notation.
        gamma_c, gamma_s: What it divides the strengths of the concrete and the tie by, in design.
        tie: The tie's strength, in symbols.
        own_checks: The shear of the diagonal and of any further check, in symbols, by mode.
        factors: What `explain` says of each factor that the model gives, in their order.
        working: The sheet's formulas for those factors, and any that replace a check's.
        checks_back_face: Whether it checks that of node A.
    """
    beam = BEAM_IN_SYMBOLS._replace(tie=tie, checks_back_face=checks_back_face)
    by_mode = shared_checks(beam, SHAPE_IN_SYMBOLS) | own_checks
    shears = {f"V_{mode}": by_mode[mode] for mode in _CHECKS if mode in by_mode}
    check_equations = {name: as_equation(shear) for name, shear in shears.items()}
    check_working = {name: as_working(shear) for name, shear in shears.items()}
    result = {"V": "the least check", "mode": "the check that sets V"}
    return Model(
        name=function.__name__,
        title=f"{code.name}, struts, tie and nodes",
        function=function,
        equations=_GEOMETRY_EQUATIONS | factors | check_equations | result,
        provenance="code",
        citation=f"{code.name}, from secondary sources",
        ranges=CODE_RANGE,
        checks_tie=True,
        shares_plate=True,
        factors={"gamma_c": gamma_c, "gamma_s": gamma_s},
        working=_GEOMETRY_WORKING | check_working | (working or {}),
        node_depth="w_s",
        code=code,
    )
