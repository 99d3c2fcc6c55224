"""The fixed-step solvers against plain, slow solutions of the same equations."""

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import kernels
from tests.support import BEAM, BEAM_MODELS, REFERENCE_INPUTS, any_beams, seeds, without


@pytest.mark.parametrize("name", BEAM_MODELS)
@given(seeds)
def test_every_possible_beam_has_a_result(name, seed):
    model = kernels.MODELS[name]
    found = kernels.evaluate(name, model.outputs, **any_beams(seed, 2000))
    assert not (found["status"] & 5).any()
    assert all(np.isfinite(values).all() for values in found.values())


def hwang_lee(a_d, fc, rho, b, d, plate_load, rho_h, rho_v, fyh, fyv, **_):
    m = 200_000 / (4700 * fc**0.5) * rho
    kd = d * ((m * m + 2 * m) ** 0.5 - m)
    t = np.arctan((d - kd / 3) / (a_d * d))
    sin, cos, tan = np.sin(t), np.cos(t), np.tan(t)
    g_h, g_v = np.clip([(2 * tan - 1) / 3, (2 / tan - 1) / 3], 0, 1)
    A_h, A_v = 0.75 * rho_h * b * d, 0.75 * rho_v * b * a_d * d
    Y_h, Y_v, both = A_h * fyh * tan, A_v * fyv, 1 - g_h * g_v

    def excess(V):
        F_h = min(Y_h, max(g_h * (1 - g_v) / both * V, g_h * (V - Y_v))) / tan
        F_v = min(Y_v, max(g_v * (1 - g_h) / both * V, g_v * (V - Y_h)))
        zeta = (V / sin - F_h * sin**2 / (2 * cos) - F_v * cos**2 / (2 * sin)) / (
            b * np.hypot(kd, plate_load) * fc
        )
        strain = sum(F / A / 200_000 if A else 0.002 for F, A in ((F_h, A_h), (F_v, A_v)))
        strain += zeta * (0.002 + 0.001 * np.clip((fc - 20) / 80, 0, 1))
        return zeta - min(5.8 / fc**0.5, 0.9) / (1 + 400 * strain) ** 0.5

    return brentq(excess, 0, 1e13, rtol=1e-14) / 1000


@given(seeds)
def test_iterative_root(seed):
    beams = any_beams(seed, 40)
    expected = [hwang_lee(**{k: x[i] for k, x in beams.items()}) for i in range(40)]
    assert_allclose(kernels.evaluate("sst_iterative", **beams)["V"], expected, rtol=1e-10)


@pytest.mark.parametrize("name", ["sst", "sst_iterative"])
def test_tie_indices_satisfy_eq_7(name):
    x = REFERENCE_INPUTS
    y = kernels.evaluate(name, ["V", "K_h", "K_v", "zeta", "theta", "w_strut"], **x)
    strut = y["zeta"] * x["fc"] * x["b"] * y["w_strut"] * np.sin(np.radians(y["theta"]))
    assert_allclose((y["K_h"] + y["K_v"] - 1) * strut / 1000, y["V"], rtol=1e-12)


def test_which_ties_yield():
    beam = BEAM | {
        "a_d": 0.9,
        "rho_h": [0.05, 0.0005, 0.05, 0.0005, 0],
        "rho_v": [0.05, 0.05, 0.0005, 0.0005, 0],
    }
    assert list(kernels.evaluate("sst_iterative", "yielded", **beam)["yielded"]) == [0, 1, 2, 3, 0]


def checks_at(name, x, share):
    """Each check in the order of MODES, in kN, at a share of the node depth's range."""
    a, fc, b, d, h, fy = x["a_d"] * x["d"], x["fc"], x["b"], x["d"], x["h"], x["fy"]
    As, w_t, never = x["rho"] * b * d, 2 * (h - d), np.inf
    if name == "sfrc_aci":
        F = x["v_f"] * x["fibre_aspect"]
        f, top, cct = 0.85 * (1 + 0.1066 * F) * fc * b, 1 + 0.28 * F, 0.8 + 0.28 * F
        w = w_t + share * np.maximum(h / (1 + cct / top) - w_t, 0)
        w_s = w * cct / top
        t = np.arctan((h - (w + w_s) / 2) / a)
        prism = np.maximum(np.minimum(x["n_bars"] * w_t**2, b * w_t) - As, 0)
        T = fy * As + 0.2475 * F * ((1 + 0.1066 * F) * fc / 0.8) ** (2 / 3) * prism
    else:
        nu = 1 - fc / 250
        top, cct = {
            "aci318_19": (0.85, 0.68),
            "csa_a23_3": (0.85, 0.75),
            "ec2_2004": (nu, 0.85 * nu),
        }[name]
        f, w, w_s, T = fc * b, w_t, share * d, As * fy
        t = np.arctan((d - w_s / 2) / a)
    sin, cos, tan = np.sin(t), np.cos(t), np.tan(t)
    lower, upper = (
        f * (w * cos + x["plate_support"] * sin) * sin,
        f * (w_s * cos + x["plate_load"] * sin) * sin,
    )
    U, node_A, limit = np.minimum(lower, upper), np.minimum(cct * lower, cct * f * w * tan), never
    bearing = f * np.minimum(cct * x["plate_support"], top * x["plate_load"])
    if name == "sfrc_aci":
        diagonal, node_A, bearing = (0.75 + 0.28 * F) * U, cct * lower, never
    elif name == "ec2_2004":
        diagonal = 0.6 * nu * U
    elif name == "aci318_19":
        plain = 0.42 * tan * np.minimum((2 / (1 + 0.004 * d)) ** 0.5, 1) * fc**0.5 * b * d
        reinforced = (x["rho_h"] >= 0.0025) & (x["rho_v"] >= 0.0025)
        diagonal = np.where(reinforced, 0.6375 * U, np.clip(plain, 0.34 * U, 0.6375 * U))
        limit = 0.83 * fc**0.5 * b * d
    else:
        diagonal = 0.85 * lower
        for _ in range(45):  # a damped fixed point
            strain = np.minimum(diagonal / (tan * As), fy) / 200_000
            diagonal = (
                diagonal
                * lower
                * np.minimum(1 / (0.8 + 170 * (strain + (strain + 0.002) / tan**2)), 0.85)
            ) ** 0.5
    checks = (T * tan, diagonal, node_A, bearing, limit, top * upper, top * f * w_s * tan)
    return np.array(np.broadcast_arrays(*checks)) / 1000


def brute_force(name, beams, first=1500):
    n = len(beams["d"])
    shares, step = np.linspace(np.zeros(n), np.ones(n), first), 1 / (first - 1)
    for _ in range(7):
        V = checks_at(name, beams, shares).min(axis=0)
        best = shares[V.argmax(axis=0), np.arange(n)]  # the first of equals
        shares, step = np.clip(best + np.linspace(-step, step, 21)[:, None], 0, 1), step / 10
    return checks_at(name, beams, best)


@pytest.mark.parametrize("name", ["sfrc_aci", "aci318_19", "csa_a23_3", "ec2_2004"])
@given(seeds)
def test_the_search_finds_the_best_node_and_its_mode(name, seed):
    beams = any_beams(seed, 60)
    checks, found = brute_force(name, beams), kernels.evaluate(name, ["V", "mode"], **beams)
    assert_allclose(found["V"], checks.min(axis=0), rtol=1e-6)
    order = np.array([3, 4, 0, 1, 2, 5, 6])  # bearing and the section limit lead
    binding = (checks <= 1.001 * checks.min(axis=0))[order]
    assert list(found["mode"]) == list(order[binding.argmax(axis=0)])


def test_on_a_plateau_the_least_node_is_taken():
    found = kernels.evaluate("aci318_19", ["V", "mode", "V_top_strut"], **BEAM | {"a_d": 0.5})
    assert kernels.MODES[found["mode"]] == "section_limit"
    assert_allclose(found["V_top_strut"], 0.83 * 35**0.5 * 270)


@pytest.mark.parametrize("name", ["sfrc_aci", "sfrc_ecp"])
@given(seeds)
def test_a_designed_beam_carries_its_load(name, seed):
    beams = any_beams(seed, 500)
    strength = kernels.evaluate(name, **beams)["V"]
    V_u = 0.75 * strength * np.random.default_rng(seed).uniform(0.2, 1.5, 500)
    design = kernels.evaluate(
        f"{name}_design", ["rho_required", "As"], V_u=V_u, phi=0.75, **without(beams, "rho")
    )
    solved = ~np.isnan(design["As"])
    assert solved[V_u < 0.74 * strength].mean() > 0.99  # the rest need over 15% of steel
    assert (design["status"][~solved] == 1).all()
    V = kernels.evaluate(name, **beams | {"rho": design["rho_required"]})["V"]
    assert (V_u <= 0.75 * V)[solved].all()
    least = np.maximum(0.25 * beams["fc"] ** 0.5, 1.4) / beams["fy"]
    assert (design["rho_required"] >= least * (1 - 1e-12))[solved].all()


def test_design_by_hand():
    beam = without(BEAM, "rho") | {"h": 1000}
    found = kernels.evaluate(
        "sfrc_aci_design", ["As", "w", "F_tie", "F_diagonal"], V_u=[600, 6000], phi=0.75, **beam
    )
    jd = 1000 - 0.9 * 200  # the bars' own node is enough
    assert_allclose([found[k][0] for k in ("w", "F_tie")], [200, 800 * 1080 / jd])
    assert_allclose(found["F_diagonal"][0], 800 * np.hypot(jd, 1080) / jd)
    assert_allclose(found["As"], [800e3 * 1080 / jd / 420, np.nan], rtol=2e-6)
