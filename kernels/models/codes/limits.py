"""Each design code's limits on web steel, main steel and materials, in mm and MPa.

A clause marked † is one that no source at hand confirms.
"""

from kernels.definition.design_codes import DesignCode, Limit, Lookup, WebSteel, least, most
from kernels.ops import Real, at_least, log, maximum, minimum, power, sqrt, where

ACI_WEB_RATIO, AASHTO_WEB_RATIO = 0.0025, 0.003
_TWELVE_INCHES = 304.8


def aci_least_main_steel(fc: Real) -> Real:
    """ρ·fy in MPa (ACI 318-19, 9.6.1.2)."""
    return maximum(0.25 * sqrt(fc), 1.4)


def _aci_web(beam: Lookup) -> WebSteel:
    spacing = minimum(beam("d") / 5, _TWELVE_INCHES)
    return WebSteel(ACI_WEB_RATIO, "9.9.3.1", spacing, "9.9.4.3", "", "min(d/5, 12 in)")


def _aci_others(beam: Lookup, tie_utilisation: Real | None) -> list[Limit]:
    rho = aci_least_main_steel(beam("fc")) / beam("fy")
    main = least("rho", beam, rho, "9.6.1.2", "max(0.25√f′_c, 1.4 MPa)/f_y")
    if tie_utilisation is not None:  # a third more steel than the load needs is enough
        unless = "the tie's utilisation is at most 0.75 (9.6.1.3)"
        main = main._replace(waived=at_least(0.75, tie_utilisation), unless=unless)
    return [main, most("fy", beam, 551.6, "†", us="80 ksi"), least("fc", beam, 17, "†")]


def _aashto_web(beam: Lookup) -> WebSteel:
    spacing = minimum(beam("d") / 4, _TWELVE_INCHES)
    return WebSteel(AASHTO_WEB_RATIO, "5.8.2.6", spacing, "†", "", "min(d/4, 12 in)")


def _aashto_others(beam: Lookup, tie_utilisation: Real | None) -> list[Limit]:
    return [most("fy", beam, 517.2, "†", us="75 ksi"), most("fc", beam, 103.5, "†", us="15 ksi")]


def _csa_web(beam: Lookup) -> WebSteel:
    return WebSteel(0.002, "11.4.5†", 300, "†")


def _csa_others(beam: Lookup, tie_utilisation: Real | None) -> list[Limit]:
    rho = 0.2 * sqrt(beam("fc")) * beam("h") / (beam("fy") * beam("d"))
    return [
        least("rho", beam, rho, "†", "0.2√f′_c·h/(f_y·d)"),
        most("fy", beam, 500, "†"),
        least("fc", beam, 20, "†"),
        most("fc", beam, 80, "†"),
    ]


def _ec2_web(beam: Lookup) -> WebSteel:
    """Both faces together: 0.1% and 150 mm²/m in each."""
    ratio, spacing = maximum(0.002, 0.3 / beam("b")), minimum(2 * beam("b"), 300)
    return WebSteel(ratio, "9.7", spacing, "9.7", "max(0.2%, 0.3 mm/b)", "min(2b, 300 mm)")


def _ec2_others(beam: Lookup, tie_utilisation: Real | None) -> list[Limit]:
    fc = beam("fc")
    fctm = where(fc <= 50, 0.3 * power(fc, 2 / 3), 2.12 * log(1.8 + fc / 10))
    rho = maximum(0.26 * fctm / beam("fy"), 0.0013)
    return [
        least("rho", beam, rho, "9.2.1.1†", "max(0.26·f_ctm/f_yk, 0.13%)"),
        most("rho", beam, 0.04 * beam("h") / beam("d"), "9.2.1.1", "4%·h/d"),
        least("fy", beam, 400, "†"),
        most("fy", beam, 600, "†"),
        least("fc", beam, 12, "†"),
        most("fc", beam, 90, "†"),
    ]


def _clauses(strut: str, tie: str, node: str, **more: str) -> dict[str, str]:
    nodes = dict.fromkeys(("node_A", "node_B", "bearing"), node)
    return {"diagonal": strut, "top_strut": strut, "tie": tie} | nodes | more


ACI_318_19 = DesignCode(
    "ACI 318-19",
    _aci_web,
    _aci_others,
    _clauses(
        "23.4.3", "23.7.2", "23.9.2",
        plain_diagonal="23.4.3, 23.4.4", section_limit="9.9.2.1", angle="23.2.7", factors="21.2.1",
    ),
    uses_phi=True,
    symbols={"V_design": r"\phi V_n", "V": "V_n", "size_factor": r"\lambda_s"},
    least_angle=25,
    combinations=({"dead": 1.4}, {"dead": 1.2, "live": 1.6}),
    in_us_units="The limits are those of the code's SI edition, so that a beam has one verdict in "
    "either system of units.",
)  # fmt: skip
AASHTO_2020 = DesignCode(
    "AASHTO LRFD 2020",
    _aashto_web,
    _aashto_others,
    _clauses("5.8.2.5.3a", "5.8.2.4.1", "5.8.2.5.3a", factors="5.5.4.2"),
    uses_phi=True,
    symbols={"V_design": "V_r", "V": "V_n"},
    least_angle=25,
    combinations=({"dead": 1.25, "live": 1.75},),
)
CSA_A23_3 = DesignCode(
    "CSA A23.3",
    _csa_web,
    _csa_others,
    _clauses("11.4.2†", "11.4.3†", "11.4.4†"),
    uses_phi=True,
    symbols={"V_design": "V_r", "V_u": "V_f", "P_u": "P_f", "w_u": "w_f"},
    combinations=({"dead": 1.4}, {"dead": 1.25, "live": 1.5}),
)
EN_1992_1_1 = DesignCode(
    "EN 1992-1-1:2004",
    _ec2_web,
    _ec2_others,
    _clauses("6.5.2†", "6.5.3†", "6.5.4†", top_strut="6.5.4†"),
    uses_phi=False,
    symbols={
        "fc": "f_{ck}", "fy": "f_{yk}", "V_design": "V_{Rd}", "V_u": "V_{Ed}", "P_u": "F_{Ed}",
        "w_u": "q_{Ed}",
    },
    definitions="f_ctm, the concrete's mean tensile strength in MPa, is 0.3·f_ck^(2/3) up to "
    "f_ck = 50 MPa, and 2.12·ln(1.8 + f_ck/10) above.",
    combinations=({"dead": 1.35, "live": 1.5},),
    assumes="α_cc = 1, as the Eurocode recommends. A national annex may set less.",
)  # fmt: skip
