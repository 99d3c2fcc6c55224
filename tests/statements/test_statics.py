"""The beam obeys statics, whatever its loads."""

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal

import kernels
import studies
from tests.by_hand import statics_by_hand, utilisation_by_hand
from tests.support import CODES, examples, seeds

N = 150
SIZES = ("C0_factored", "C1_factored", "C2_factored", "floor_factored")
#: The greatest design stress over fc on the bearing under a load, and on that over a support.
BEARING = {
    "aci318_19": (0.75 * 0.85, 0.75 * 0.68),
    "aashto_2020": (0.7 * 0.85, 0.7 * 0.7),
    "csa_a23_3": (0.65 * 0.85, 0.65 * 0.75),
    "ec2_2004": (1 / 1.5, 0.85 / 1.5),
}


def any_beams(seed):
    """Beams with up to three columns that stand apart, and a floor. Some loads are 0."""
    draw = np.random.default_rng(seed).uniform
    d, b = draw(800, 2500, N), draw(300, 900, N)
    span, fc = d * draw(1.2, 4, N), draw(25, 60, N)
    x = {"b": b, "d": d, "h": d * draw(1.06, 1.2, N), "span": span, "fc": fc}
    x |= {"fy": draw(420, 500, N), "rho": draw(0.005, 0.03, N), "rho_v": 0.004, "rho_h": 0.004}
    x |= {"plate_support": d * draw(0.15, 0.5, N), "confinement": draw(1, 1.5, N)}
    x |= {"width_load": b * draw(0.4, 1.3, N), "width_support": b * draw(0.4, 1.3, N)}
    size = b * d * fc / 1e4
    for i in range(3):
        x[f"C{i}_x"] = span * (i + draw(0.2, 0.8, N)) / 3
        x[f"C{i}_plate"] = span * draw(0.05, 0.13, N)
        x[f"C{i}_factored"] = size * draw(0, 1, N) * (draw(size=N) < 0.75)
    x["floor_factored"] = size / span * draw(1, 1500, N) * draw(size=N) ** 3
    return x


def one_of(beams, i):
    x = {name: np.broadcast_to(values, N)[i] for name, values in beams.items()}
    points = [tuple(x[f"C{j}_{key}"] for key in ("factored", "x", "plate")) for j in range(3)]
    return x, points, x["floor_factored"]


def judged(model, beams):
    found = kernels.evaluate(model, "utilisation", **beams)
    return found["utilisation"], (found["utilisation"] <= 1) & (found["status"] == 0)


@pytest.mark.parametrize("model", CODES)
@examples(3)
@given(seeds)
def test_no_beam_that_passes_exceeds_its_moment_or_its_bearings(model, seed):
    beams = any_beams(seed)
    used, passes = judged(model, beams)
    gamma_s = kernels.MODELS[model].factors["gamma_s"]
    assert 10 < passes.sum() < N
    for i in np.flatnonzero(passes):
        x, points, w = one_of(beams, i)
        reactions, moment = statics_by_hand(x["span"], points, w)
        at_load, at_support = (
            min(x["b"], x["confinement"] * x[width]) for width in ("width_load", "width_support")
        )
        top, bottom = (share * x["fc"] for share in BEARING[model])
        tension = x["rho"] * x["b"] * x["d"] * x["fy"] / gamma_s
        block = min(tension / (top * x["b"]), x["d"])
        ratios = [1000 * moment / (top * x["b"] * block * (x["d"] - block / 2))]
        ratios += [(1000 * P / plate + w) / at_load / top for P, _, plate in points]
        ratios += [1000 * R / x["plate_support"] / at_support / bottom for R in reactions]
        assert max(ratios) <= used[i] * (1 + 1e-9)


@pytest.mark.parametrize("model", CODES)
@examples(2)
@given(seeds)
def test_the_utilisation_is_that_of_the_best_truss_unless_it_is_steepened(model, seed):
    beams = any_beams(seed)
    used, _ = judged(model, beams)
    best = np.array([utilisation_by_hand(model, *one_of(beams, i)) for i in range(N)])
    may_be_steepened = (used <= 1) & bool(kernels.MODELS[model].code.least_angle)
    from_supports = np.minimum(beams["C0_x"], beams["span"] - beams["C2_x"])
    longest_plate = np.maximum(beams["C0_plate"], beams["C2_plate"])
    is_over_a_support = 2 * from_supports < beams["plate_support"] + longest_plate
    assert np.all(used >= best * (1 - 4e-4))
    assert np.all((used <= 1.005 * best) | may_be_steepened | is_over_a_support)
    assert np.mean(used <= 1.005 * best) > 0.8


@pytest.mark.parametrize("model", CODES)
@examples(5)
@given(seeds)
def test_more_load_never_helps(model, seed):
    beams = any_beams(seed)
    used, passes = judged(model, beams)
    more, still_passes = judged(model, beams | {name: 1.3 * beams[name] for name in SIZES})
    assert not np.any(still_passes & ~passes)
    assert np.all((more >= 1.3 * used * (1 - 1e-9)) | ~still_passes)


@pytest.mark.parametrize("model", CODES)
@examples(2)
@given(seeds)
def test_a_beam_that_passes_only_with_one_of_its_loads_is_said_to(model, seed):
    """By a code's own formulas, a load that steepens a strut can strengthen it."""
    beams = any_beams(seed)
    used, _ = judged(model, beams)
    beams |= {name: 0.999 * beams[name] / used for name in SIZES}
    used, _ = judged(model, beams)
    lighter = np.fmax.reduce([judged(model, beams | {name: 0.0})[0] for name in SIZES])
    relies = (lighter > 1) & (used <= 1)
    if model in ("aci318_19", "ec2_2004"):
        assert np.all(lighter[relies] < 1.005)
    assert relies.any() or model != "csa_a23_3"
    for i in (*np.flatnonzero(relies)[:2], *np.flatnonzero(~relies)[:1]):
        verdict = studies.explain(model, **one_of(beams, i)[0]).verdict
        assert ("It relies on" in verdict) == relies[i]


@pytest.mark.parametrize("model", [*CODES, "sfrc_aci", "russo", "calibrated_v2"])
@examples(3)
@given(seeds)
def test_mirroring_the_beam_or_renaming_its_loads_changes_nothing(model, seed):
    beams = any_beams(seed) | ({} if kernels.MODELS[model].factors else {"phi": 0.7})
    mirrored = beams | {f"C{i}_x": beams["span"] - beams[f"C{i}_x"] for i in range(3)}
    found, *others = (
        kernels.evaluate(model, "utilisation", **x)
        for x in (beams, mirrored, dict(reversed(beams.items())))
    )
    for other in others:
        assert_allclose(other["utilisation"], found["utilisation"], rtol=1e-6)
        assert_array_equal(other["status"] & 7, found["status"] & 7)


@pytest.mark.parametrize("model", [*CODES, "sfrc_aci", "sst", "kwak"])
@pytest.mark.parametrize("n_loads", [1, 2])
@examples(2)
@given(seeds)
def test_the_short_way_is_the_same_beam_as_its_table(model, n_loads, seed):
    x = any_beams(seed) | ({} if kernels.MODELS[model].factors else {"phi": 0.7})
    a = np.clip(1.8 * x["C0_x"], 0.51 * (x["C0_plate"] + x["plate_support"]), x["span"] / 2)
    P, w = x["C0_factored"] + 1, x["floor_factored"] * (x["C1_factored"] > 0)
    beam = {k: v for k, v in x.items() if not k.startswith(("C", "floor"))}
    beam["plate_load"] = x["C0_plate"]
    places = [a, x["span"] - a][:n_loads]
    loads = {f"P{i}": {"x": at, "factored": P} for i, at in enumerate(places)}
    outputs = ["V", "V_flexure", "utilisation"]
    short = kernels.evaluate(model, outputs, **beam, a=a, P_u=P, w_u=w, n_loads=n_loads)
    table = kernels.evaluate(model, outputs, **beam, loads=loads | {"floor": {"factored": w}})
    for name in (*outputs, "status"):
        assert_allclose(table[name], short[name], rtol=1e-6)
