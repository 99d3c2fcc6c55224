"""However a search spares its trials, it finds what trying every value would."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal

import kernels
import studies
from studies.kinds.design.code_limits import first_allowed
from studies.kinds.design.crossing import WOBBLE, Ladder
from sweep import Grid
from tests.support import examples, seeds

SIZE = {"d": 900, "plate": 300, "rho_v": 0.003, "rho_h": 0.003}


def toothed(fc, b, rho, a_d):
    """It gains with its steel up to 4%, but loses a third at each of several sizes."""
    kept = 2 / 3 if (rho * 2500 + fc) % 45 > 27 else 1.0
    return kept * min(rho, 0.04) * b * fc * 5 / (0.5 + a_d)


def drawn(seed, layout):
    """A beam under one load that is off centre, with axes of these lengths."""
    rng = np.random.default_rng(seed)
    ranges = {"fc": (15, 100), "a": (700, 1300), "P_u": (900, 2200)}
    beam = {name: rng.uniform(*ends) for name, ends in ranges.items()}
    beam |= {name: np.sort(rng.uniform(*ranges[name], n)) for name, n in layout.items()}
    if "a" in layout:
        beam["a"][-1] = 1400  # past mid-span, so that these beams cannot exist
    return beam | SIZE | {"b": 400, "span": 2600, "n_loads": 1}


def evaluated(model, beam, layout, rho):
    """The margin and the status in each cell, at values along a last axis."""
    first, second = layout
    axes = {first: beam[first][:, None, None], second: beam[second][:, None]}
    found = kernels.evaluate(model, "utilisation", **beam | axes, rho=rho)
    return 1 / found["utilisation"] - 1, found["status"]


# Both have enough cells to go in batches. Along an axis of loads the ladder is tried all at once.
@pytest.mark.parametrize(
    ("layout", "seek"), [({"fc": 20, "a": 15}, "least"), ({"fc": 30, "P_u": 10}, "greatest")]
)
def test_a_strength_that_jumps(layout, seek):
    kernels.model(toothed)
    model = "toothed"
    sign = 1 if seek == "least" else -1
    ladder = np.linspace(0.002, 0.06, 257)[::sign]

    @examples(2)
    @given(seeds)
    def check(seed):
        beam = drawn(seed, layout) | {"phi": 0.75}
        solve = {"input": "rho", "seek": seek}
        whole = studies.design(model, Grid(**beam), solve)
        xr.testing.assert_identical(
            whole, studies.design(model, Grid(**beam), solve, chunk_size=150)
        )
        found = whole.isel(model=0).transpose(*layout)
        x = found.rho.to_numpy()

        def margin_at(rho):
            return evaluated(model, beam, layout, rho)[0]

        margins = margin_at(ladder)
        assert not ((margins >= 0) & ~(sign * ladder >= sign * x[..., None])).any()
        assert (margin_at(x[..., None])[~np.isnan(x)] >= 0).all()
        short = x * (1 - sign * 1e-9)
        assert (margin_at(short[..., None])[found.solution == 0] < 0).all()

        best = margins.max(axis=-1)
        nearest = ladder[(margins >= best[..., None] - 1e-6).argmax(axis=-1)]
        assert_array_equal(found.nearest, np.where(np.isnan(x) & (best < 0), nearest, np.nan))
        assert_allclose(found.nearest_utilisation, np.where(np.isnan(x), 1 / (1 + best), np.nan))
        counts.append([np.isnan(x).sum(), (np.diff(margins >= 0).sum(axis=-1) > 2).sum()])

    counts = []
    check()
    assert np.sum(counts, axis=0).all()  # some have no solution, and some pass in several ranges


TRUSSES = [name for name, model in kernels.MODELS.items() if model.node_depth]


@pytest.mark.parametrize("model", TRUSSES)
def test_more_main_steel_never_weakens_a_truss(model):
    draw = partial(np.random.default_rng(1).uniform, size=(400, 1))
    d = draw(400, 2500)
    beam = {"d": d, "h": d * draw(1.03, 1.4), "a": d * draw(0.3, 2.5), "span": d * draw(5, 8)}
    beam |= {"plate_load": d * draw(0.05, 0.8), "plate_support": d * draw(0.05, 0.6)}
    beam |= {"b": draw(150, 900), "fc": draw(15, 100), "fy": draw(250, 700), "v_f": draw(0, 0.02)}
    beam |= {"rho_v": draw(0, 0.008), "rho_h": draw(0, 0.008), "n_loads": 1, "phi": 0.75}
    beam |= {"P_u": beam["b"] * d * draw(0.002, 0.02), "rho": np.linspace(1e-4, 0.15, 257)}
    carried = np.minimum(1 / kernels.evaluate(model, "utilisation", **beam)["utilisation"], 1)
    assert (np.maximum.accumulate(carried, axis=1) - carried).max() < WOBBLE / 10


def test_leaping_over_values_finds_what_trying_them_all_does():
    model = "ec2_2004"
    # The narrowest beams cannot hold the most steel, and the last a is past mid-span.
    beam = SIZE | {"span": 2600, "n_loads": 1, "phi": 0.75, "fc": 35, "a": [800, 1100, 1400]}
    beam |= {"b": np.linspace(200, 600, 5), "P_u": np.linspace(100, 3500, 24)}
    found = studies.design(model, Grid(**beam), "As")
    xr.testing.assert_identical(found, studies.design(model, Grid(**beam), "As", chunk_size=120))
    # A tie that reads the steel has every value tried.
    tried = studies.design(model, Grid(**beam, tied={"fy": "420 + 0*As"}), "As")
    assert 0.2 < found.As.isnull().mean() < 0.8
    for name in ("As", "solution", "blocked_by"):
        assert_array_equal(found[name], tried[name])
    assert_allclose(found.nearest_utilisation, tried.nearest_utilisation, rtol=WOBBLE / 10)
    assert (found.nearest == tried.nearest).sum() > 0.8 * tried.nearest.count()


@examples(2)
@given(seeds)
def test_a_codes_limits(seed):
    layout = {"fc": 20, "b": 15}
    rng = np.random.default_rng(seed)
    beam = SIZE | {"a_d": rng.uniform(0.8, 1.6), "V_u": rng.uniform(300, 700)}
    beam |= {"fc": np.linspace(15, 90, 20), "b": np.linspace(150, 1500, 15)}
    whole = studies.design("ec2_2004", Grid(**beam), "rho")
    cut = studies.design("ec2_2004", Grid(**beam), "rho", chunk_size=150)
    xr.testing.assert_identical(whole, cut)
    x = whole.rho.isel(model=0).transpose(*layout).to_numpy()

    def is_allowed(rho):
        margins, status = evaluated("ec2_2004", beam, layout, rho)
        return (margins >= 0) & (status == 0)

    ladder = np.linspace(0.002, 0.06, 257)
    allowed = is_allowed(ladder)
    can_be = allowed.any(axis=-1)
    assert not (allowed & ~(ladder >= x[..., None])).any()
    assert is_allowed(x[..., None])[can_be].all()
    assert not is_allowed(x[..., None] * (1 - 1e-9))[x > ladder[0]].any()
    # In some the least steel sets the answer, and not the load.
    assert (evaluated("ec2_2004", beam, layout, x[..., None])[0][x > ladder[0]] > 0.1).any()

    # A limit that no value can meet leaves the others in force.
    flagged = studies.design("ec2_2004", Grid(**beam | {"rho_v": 0.001}), "rho")
    assert_array_equal(flagged.rho, whole.rho)


@pytest.mark.parametrize(
    ("model", "bearing"),
    [("ec2_2004", 1500.0), ("aci318_19", 1593.75)],  # kN: 0.9·fc/1.5 and 0.75·0.85·fc, on b × 200
)
def test_a_load_that_just_equals_its_bearing_is_carried(model, bearing):
    beam = {"b": 500, "d": 1400, "h": 1600, "fc": 25, "fy": 500, "rho_v": 0.003, "rho_h": 0.003}
    beam |= {"plate_load": 200, "plate_support": 600, "n_loads": 1, "span": 3000}
    loads = [bearing - 1e-4, bearing, bearing + 1e-6]
    found = studies.design(model, Grid(**beam, a=np.arange(700, 1500, 100), P_u=loads), "As")
    just_under, equal, just_over = found.As.squeeze().T
    assert_allclose(equal, just_under, rtol=1e-4, equal_nan=False)
    assert just_over.isnull().all()
    assert (found.utilisation.sel(P_u=bearing) <= 1).all()


def test_the_answer_is_set_by_the_rule_or_by_the_demand_whichever_comes_later():
    least_allowed = np.array([1.0, 2.5, 4.1, 6.2, 6.7, 11.0])

    def margin(cells, x):  # met from 2 to 3, and from 6.3 on
        return np.maximum(0.5 - abs(x - 2.5), x - 6.3)

    def rules(cells, x):
        return (x >= least_allowed[cells, None])[None]

    found = first_allowed(margin, rules, np.full(6, 2.0), Ladder(np.arange(11.0), halvings=32))
    assert_allclose(found, [2, 2.5, 6.3, 6.3, 6.7, 2], rtol=1e-9)


@pytest.mark.parametrize("onwards", [1, -1])
def test_a_window_that_a_rule_ends_is_found_however_narrow(onwards):
    ends = np.array([4.9, 4.3 + 1e-6, 4.2, 7.5])

    def margin(cells, x):  # met from 4.3 until the rule ends, and from 8.5 on
        return np.where(x * onwards <= ends[cells, None], x * onwards - 4.3, x * onwards - 8.5)

    def rules(cells, x):
        return (x * onwards <= ends[cells, None])[None]

    ladder = Ladder(onwards * np.arange(0.0, 13, 4), halvings=32)
    found = first_allowed(margin, rules, np.full(4, 8.5 * onwards), ladder)
    assert_allclose(found * onwards, [4.3, 4.3, 8.5, 4.3], rtol=1e-9)
