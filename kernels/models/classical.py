"""Three classical equations for fibre beams without stirrups, from secondary sources.

Each gives a stress v in MPa, on b·d.
"""

from kernels.definition.model import Model
from kernels.mechanics.section import KN
from kernels.models.sources import DATABASE_RANGE
from kernels.ops import Real, at_least, maximum, power, sqrt
from kernels.variables.inputs import CUBE, fibre_factor
from kernels.variables.outputs import UNLESS, Untested, Values

BOND_STRESS = 4.15  # MPa, between a fibre and the concrete
MOST_F = 1.5


def _pull_out(F: Real) -> Real:
    """v_b, which the fibres carry across the crack."""
    return 0.41 * BOND_STRESS * F


def _splitting(fc: Real, F: Real) -> Real:
    """f_sp, the split-cylinder strength."""
    return fc / CUBE / (20 - sqrt(F)) + 0.7 + sqrt(F)


def _on_the_section(v: Real, b: Real, d: Real, F: Real) -> Values:
    in_range = {Untested(f"{UNLESS}the fibre factor F is above {MOST_F}"): at_least(MOST_F, F)}
    return {"fibre_factor": F, "v_b": _pull_out(F), "v_shear": v, "V": v * (b * d * KN)} | in_range


def narayanan_darwish(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, v_f: Real, fibre_aspect: Real,
    fibre_bond: Real,
) -> Values:  # fmt: skip
    """Narayanan and Darwish (1987)."""
    F = fibre_factor(v_f, fibre_aspect, fibre_bond)
    f_sp = _splitting(fc, F)
    arch = maximum(1, 2.8 / a_d)
    v = arch * (0.24 * f_sp + 80 * rho / a_d) + _pull_out(F)
    return {"f_sp": f_sp, "arch": arch} | _on_the_section(v, b, d, F)


def ashour(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, v_f: Real, fibre_aspect: Real,
    fibre_bond: Real,
) -> Values:  # fmt: skip
    """Ashour, Hasanain and Wafa (1992). Its two branches meet at a/d = 2.5."""
    F = fibre_factor(v_f, fibre_aspect, fibre_bond)
    v_0 = (2.11 * power(fc, 1 / 3) + 7 * F) * _steel(rho, a_d)
    arch = maximum(1, 2.5 / a_d)
    v = arch * v_0 + _pull_out(F) * maximum(2.5 - a_d, 0)
    return {"v_0": v_0, "arch": arch} | _on_the_section(v, b, d, F)


def kwak(
    a_d: Real, fc: Real, rho: Real, b: Real, d: Real, v_f: Real, fibre_aspect: Real,
    fibre_bond: Real,
) -> Values:  # fmt: skip
    """Kwak, Eberhard, Kim and Kim (2002)."""
    F = fibre_factor(v_f, fibre_aspect, fibre_bond)
    f_sp = _splitting(fc, F)
    arch = maximum(1, 3.4 / a_d)
    v = 3.7 * arch * power(f_sp, 2 / 3) * _steel(rho, a_d) + 0.8 * _pull_out(F)
    return {"f_sp": f_sp, "arch": arch} | _on_the_section(v, b, d, F)


def _steel(rho: Real, a_d: Real) -> Real:
    """(ρ/a_d)^⅓, as two roots, so that a grid takes each along its own axis."""
    return power(rho, 1 / 3) / power(a_d, 1 / 3)


#: Each step in words, and as a calculation sheet prints it.
_F = {
    "fibre_factor": ("F = v_f·fibre_aspect·fibre_bond", "v_f*fibre_aspect*fibre_bond"),
    "v_b": (f"0.41·{BOND_STRESS}·F", f"SI: 0.41*{BOND_STRESS}*fibre_factor"),
}
_F_SP = {
    "f_sp": (
        "(fc/0.8)/(20 − √F) + 0.7 + √F",
        "SI: fc/0.8/(20 - sqrt(fibre_factor)) + 0.7 + sqrt(fibre_factor)",
    )
}
_STEPS = {
    narayanan_darwish: _F_SP | {
        "arch": ("e = max(1, 2.8/a_d)", "max(1, 2.8/a_d)"),
        "v_shear": ("e·(0.24·f_sp + 80ρ/a_d) + v_b", "SI: arch*(0.24*f_sp + 80*rho/a_d) + v_b"),
    },
    ashour: {
        "v_0": (
            "(2.11·fc^⅓ + 7F)·(ρ/a_d)^⅓",
            "SI: (2.11*fc**(1/3) + 7*fibre_factor)*(rho/a_d)**(1/3)",
        ),
        "arch": ("e = max(1, 2.5/a_d)", "max(1, 2.5/a_d)"),
        "v_shear": ("e·v₀ + v_b·max(2.5 − a_d, 0)", "arch*v_0 + v_b*max(2.5 - a_d, 0)"),
    },
    kwak: _F_SP | {
        "arch": ("e = max(1, 3.4/a_d)", "max(1, 3.4/a_d)"),
        "v_shear": (
            "3.7·e·f_sp^⅔·(ρ/a_d)^⅓ + 0.8·v_b",
            "SI: 3.7*arch*f_sp**(2/3)*(rho/a_d)**(1/3) + 0.8*v_b",
        ),
    },
}  # fmt: skip
_V = {"V": ("v·b·d", "v_shear*b*d")}

MODELS = tuple(
    Model(
        function.__name__,
        f"{authors}, for fibre beams",
        function,
        {name: words for name, (words, _) in (_F | _STEPS[function] | _V).items()},
        "reconstructed",
        f"{citation}, as secondary sources give it",
        {**DATABASE_RANGE, "a_d": (1, 6), "rho_h": (0, 0), "rho_v": (0, 0)},
        working={name: formula for name, (_, formula) in (_F | _STEPS[function] | _V).items()},
        caution="It ignores web steel, and has no size effect.",
        covers_slender_spans=True,
    )
    for function, authors, citation in (
        (narayanan_darwish, "Narayanan and Darwish", "Narayanan and Darwish (1987)"),
        (ashour, "Ashour et al.", "Ashour, Hasanain and Wafa (1992)"),
        (kwak, "Kwak et al.", "Kwak, Eberhard, Kim and Kim (2002)"),
    )
)
