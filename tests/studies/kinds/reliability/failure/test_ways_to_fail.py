"""β of the whole beam, against a Monte Carlo and quadratures that share none of its code."""

import json

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from numpy.testing import assert_allclose
from pytest import approx
from scipy import special, stats

import kernels
import studies
from kernels import InputError, InputWarning
from studies.kinds.reliability.methods.conditional.separation import separate
from studies.kinds.reliability.study import Reliability
from studies.results.labels import labels_of
from sweep import Grid
from tests.studies.kinds.reliability.methods.test_conditional import gumbel, lognormal, nodes
from tests.support import CASES, examples, seeds, without

BEAM = {"b": 400, "d": 1200, "h": 1350, "span": 3600, "fc": 35, "fy": 450, "rho": 0.018}
BEAM |= {"rho_v": 0.004, "rho_h": 0.004, "plate": 350}
ERROR = {"dist": "lognormal", "mean": 1.1, "cov": 0.14}
LOADS = {
    "dead": {"dist": "normal", "bias": 1.05, "cov": 0.1},
    "live": {"dist": "gumbel", "bias": 1, "cov": 0.25},
}
RANDOM = LOADS | {"model_error": ERROR}
SCATTER = {
    "fc": {"dist": "lognormal", "bias": 1.15, "cov": 0.12},
    "fy": {"dist": "lognormal", "bias": 1.1, "cov": 0.06},
}
WITH_BOUNDS = {"conditional": None, "monte_carlo": 10**6, "importance_sampling": None}
WITH_BOUNDS["subset"] = 10**5
COLUMNS = {
    "C1": {"x": 1200, "dead": 900, "live": 200},
    "C2": {"x": 2500, "dead": 200, "live": 700},
}


def beta_of(model, beam, random=RANDOM, method="conditional", **options):
    return studies.reliability(model, Grid(**beam), random, method, **options).isel(model=0)


def governing(found):
    return np.vectorize(labels_of(found.governs).get)(found.governs).tolist()


def ends_by_hand(model, beam, points, w):
    """Each end's V and R, and M. `points` are (P, x), on plates that stand apart."""
    span = beam["span"]
    right = sum(P * x for P, x in points) / span + w * span / 2000
    left = sum(P for P, _ in points) + w * span / 1000 - right
    # M is greatest under a load, or where the uniform load has used up the shear after one.
    shears = left - np.cumsum([0 * left, *(P + 0 * left for P, _ in points)], axis=0)
    places = [x for _, x in points] + list(np.clip(1000 * shears / (w + 1e-12), 0, span))
    moments = [
        left * at - w * at**2 / 2000 - sum(P * np.maximum(at - x, 0) for P, x in points)
        for at in places
    ]
    M = np.max(moments, axis=0)
    pressure = np.max([P + 0 * left for P, _ in points], axis=0) / beam["plate"] + w / 1000
    ends = []
    for R in (left, right):
        plate = R / pressure if kernels.MODELS[model].shares_plate else beam["plate"]
        span_alone = without(beam, "span", "plate") | {"plate_support": beam["plate"]}
        ends.append((kernels.evaluate(model, **span_alone, a=M / R, plate_load=plate)["V"], R))
    return ends, M


def failures_by_hand(model, loads, flexure, n=1_500_000):
    """The load over the resistance in each sample, in each way to fail."""
    rng = np.random.default_rng(5)
    dead, live = rng.normal(1.05, 0.105, n), np.maximum(gumbel(1, 0.25).rvs(n, rng), 0)
    beam = BEAM | {"fc": lognormal(1.15 * 35, 0.12).rvs(n, rng)}
    beam["fy"] = lognormal(1.1 * 450, 0.06).rvs(n, rng)
    sizes = {name: x["dead"] * dead + x["live"] * live for name, x in loads.items()}
    points = [(sizes[name], x["x"]) for name, x in loads.items() if "x" in x]
    ends, M = ends_by_hand(model, beam, points, sizes.get("floor", 0 * dead))
    error = lognormal(1.1, 0.14).rvs(n, rng)
    ratios = [R / (error * V) for V, R in ends]
    if flexure:
        T = 0.018 * 400 * 1200 * beam["fy"]
        M_n = T * (1200 - T / (0.85 * beam["fc"] * 400) / 2) / 1000
        ratios.append(M / (lognormal(1, 0.1).rvs(n, rng) * M_n))
    return np.array(ratios)


def any_loads(seed, count):
    rng = np.random.default_rng(seed)
    slots = np.linspace(800, 2800, count + 1)
    loads = {
        f"C{i}": {"x": rng.uniform(slots[i] + 180, slots[i + 1] - 180)}
        | {"dead": rng.uniform(100, 900), "live": rng.uniform(0, 700)}
        for i in range(count)
    }
    floor = {"dead": rng.uniform(0, 100), "live": rng.uniform(0, 100)}
    return loads | ({"floor": floor} if rng.random() < 0.5 else {})


def times(loads, factor):
    return {
        name: {key: x if key in ("x", "plate") else factor * x for key, x in load.items()}
        for name, load in loads.items()
    }


@pytest.mark.parametrize(
    ("model", "count", "flexure"),
    [("aci318_19", 1, False), ("csa_a23_3", 2, False), ("ec2_2004", 3, False), ("russo", 2, True)],
)
@examples(2)
@given(seeds)
def test_every_method_agrees_with_a_plain_monte_carlo(model, count, flexure, seed):
    loads = any_loads(seed, count)
    ratios = failures_by_hand(model, loads, flexure)
    worst = ratios.max(axis=0)
    # Scaling every load moves no end, so these samples give the loads that have this β.
    beta = 2.3 + 0.5 * (seed % 100) / 100
    factor = 1 / np.quantile(worst, special.ndtr(beta))
    own = (ratios * factor > 1).mean(axis=1)
    random = RANDOM | SCATTER
    random |= {"flexure_error": {"dist": "lognormal", "mean": 1, "cov": 0.1}} if flexure else {}
    for method, samples in WITH_BOUNDS.items():
        beam = BEAM | {"loads": times(loads, factor)}
        found = beta_of(model, beam, random, method, samples=samples, flexure=flexure)
        assert found.beta == approx(beta, abs=0.03), method
        assert own[found.governs.item()] > 0.8 * own.max(), method


@pytest.mark.parametrize("method", ["conditional", "form", "importance_sampling"])
def test_the_far_span_governs(method, tmp_path):
    text = (CASES / "far_span_governs.toml").read_text("utf-8")
    (tmp_path / "s.toml").write_text(text.replace("conditional", method), "utf-8")
    found = studies.run_study(tmp_path / "s.toml").isel(model=0)
    assert found.beta == approx(4.42, abs=0.02)
    assert (governing(found), found.status) == ("far_span", 0)


def test_shears_and_a_table_give_one_answer():
    x = np.array([900, 1400, 1800])
    shears = {"a": x, "n_loads": 1, "tied": {"dead": "(1 - a/span)*2500"}}
    random = without(RANDOM, "live") | SCATTER
    short = beta_of("csa_a23_3", BEAM | shears, random)
    for places, end in ((x, "right_end"), (3600 - x, "left_end")):
        table = beta_of("csa_a23_3", BEAM | {"loads": {"C": {"x": places, "dead": 2500}}}, random)
        assert_allclose(table.beta, short.beta, atol=0.01)
        assert governing(table) == [end, end, "left_end"]


@pytest.mark.parametrize("flexure", [False, True])
@pytest.mark.parametrize("method", ["conditional", "importance_sampling", "form"])
def test_similar_beams_give_each_end_its_own_error_on_one_draw(method, flexure):
    """Across these spans the weaker end changes, so somewhere both count."""
    a = np.linspace(800, 1700, 7)
    beam = BEAM | {"rho_v": 0.001, "rho_h": 0.001, "rho": 0.009}
    random = {"model_error": {"from": "similar"}, "live": LOADS["live"] | {"cov": 0.15}}
    random |= {"flexure_error": {"dist": "lognormal", "mean": 1, "cov": 0.1}} if flexure else {}
    loaded = beam | {"a": a, "n_loads": 1, "live": 850}
    found = beta_of("russo", loaded, random, method, flexure=flexure)

    (loads, weights), z, bending = nodes(gumbel(850, 0.15), 4001), [], 0
    for length, share in ((a, 1), (3600 - a, a / (3600 - a))):
        alone = beta_of(
            "russo", without(beam, "span") | {"a": length, "live": 1}, random, flexure=flexure
        )
        sigma = np.sqrt(np.log1p(alone.model_error_cov.data**2))
        needed = loads[:, None] * share / (alone.R_nominal * alone.model_error_mean).data
        z.append(np.log(needed) / sigma + sigma / 2)
    if flexure:
        V = kernels.evaluate("russo", "V_flexure", **beam, a=a, n_loads=1)["V_flexure"]
        bending = lognormal(1, 0.1).cdf(loads[:, None] / V)
    pf = weights @ (1 - special.ndtr(-np.maximum(*z)) * (1 - bending))
    assert_allclose(found.beta, -special.ndtri(pf), atol=0.01 if method == "conditional" else 0.05)
    assert_allclose(found.far_model_error_mean, alone.model_error_mean)


def test_loads_of_one_pattern_are_integrated_and_others_are_sampled():
    in_proportion = {"C1": COLUMNS["C1"], "C2": {"x": 2500, "dead": 450, "live": 100}}
    integrated = beta_of("ec2_2004", BEAM | {"loads": times(in_proportion, 1.5)})
    for loads, expected in ((in_proportion, ("dead", "live")), (COLUMNS, ())):
        job = Reliability("ec2_2004", Grid(**BEAM, loads=loads), RANDOM)
        assert (
            separate(job.limit_state(job.models[0], job.grid.fixed, ()).setting).loads == expected
        )
    ends, _ = ends_by_hand("ec2_2004", BEAM, [(1, 1200), (0.5, 2500)], np.zeros(()))
    strength = min(V / R for V, R in ends)
    (dead, p), (live, q) = nodes(stats.norm(1417.5, 141.75)), nodes(gumbel(300, 0.25))
    pf = p @ lognormal(1.1, 0.14).cdf((dead[:, None] + live) / strength) @ q
    assert integrated.beta == approx(-special.ndtri(pf), abs=0.005)


def test_a_column_over_a_support_does_not_hide_a_weak_span():
    alone = {"C": {"x": 1800, "dead": 2000, "live": 0}}
    over = alone | {"E": {"x": 0, "dead": 300, "live": 0}}
    random = without(RANDOM, "live")
    betas = [beta_of("csa_a23_3", BEAM | {"loads": x}, random).beta for x in (alone, over)]
    mirrored = over | {"F": over["E"] | {"x": 3600}}
    both = beta_of("csa_a23_3", BEAM | {"loads": mirrored}, random).beta
    assert max(betas[1], both) <= betas[0] + 1e-6


def test_one_load_may_scatter_by_itself_and_its_place_too():
    load = {"C": {"x": 1300, "dead": 1500, "live": 900}}
    by_case = beta_of("russo", BEAM | {"loads": load})
    by_entry = {f"C_{case}": law for case, law in LOADS.items()} | {"model_error": ERROR}
    assert beta_of("russo", BEAM | {"loads": load}, by_entry).beta == approx(
        by_case.beta.item(), abs=0.02
    )

    anywhere = RANDOM | {"C_x": {"dist": "uniform", "low": 900, "high": 2700}}
    places = np.linspace(900, 2700, 401)[1::2]
    each = beta_of("russo", BEAM | {"loads": {"C": load["C"] | {"x": places}}})
    found = beta_of("russo", BEAM | {"loads": load}, anywhere)
    assert found.beta == approx(-special.ndtri(each.pf.mean().item()), abs=0.02)


@pytest.mark.parametrize("method", ["conditional", "importance_sampling"])
def test_a_model_that_reads_its_shear_gets_that_of_each_sample(method):
    kernels.model(name="softening")(lambda V_u: 3000 - 0.5 * V_u)
    beam = BEAM | {"loads": {"C": {"x": 1200, "live": 1200}}}
    random = without(RANDOM, "dead")

    def beta(live):
        R, weights = nodes(gumbel(live * 2 / 3, 0.25), 2001)
        needed = R / np.maximum(3000 - 0.5 * R, 1e-9)
        return -special.ndtri(weights @ lognormal(1.1, 0.14).cdf(needed))

    assert beta_of("softening", beam, random, method).beta == approx(beta(1200), abs=0.02)
    shears = BEAM | {"a": 1200, "live": 800}
    tied = beta_of("softening", shears | {"tied": {"V_u": "live"}}, random, method)
    assert tied.beta == approx(beta(1200), abs=0.02)
    with pytest.warns(InputWarning, match="reads V_u, which stays as stated"):
        beta_of("softening", shears | {"V_u": 800}, random, method)
    design = {"model": "aci318_19", "phi": 0.75, "target_beta": 3}
    found = beta_of("softening", beam, random, method, design=design)
    live = 1200 * found.load_scale.item()
    assert found.beta == approx(beta(live), abs=0.02)
    assert beta(live * found.phi_target.item() / 0.75) == approx(3, abs=0.03)


def test_one_random_entry_leaves_the_rest_of_its_case_certain_and_named():
    random = {"C1_live": LOADS["live"], "dead": LOADS["dead"], "model_error": ERROR}
    beam = without(BEAM, "plate") | {"loads": COLUMNS, "tied": {"plate": "C1_dead/3"}}
    notes = " ".join(json.loads(beta_of("russo", beam, random).notes))
    assert "Nothing under [random] scatters C2_live, so" in notes
    assert "plate reads C1_dead before the random factor" in notes


def test_similar_beams_of_a_stale_nominal_strength_are_warned_of():
    random = RANDOM | {"model_error": {"from": "similar"}}
    random["fc"] = {"dist": "lognormal", "fit": [44, 48, 41, 46, 50], "cov": 0.1}
    beam = BEAM | {"loads": COLUMNS}
    from_cores = beta_of("aci318_19", without(beam, "fc"), random).model_error_mean.item()
    with pytest.warns(InputWarning, match="like the nominal one.* β may be too high"):
        stale = beta_of("aci318_19", beam | {"fc": 25}, random)
    assert stale.model_error_mean > 1.1 * from_cores


def test_the_beams_own_weight_is_a_dead_load():
    weight = {"floor": {"dead": 25 * 0.4 * 1.35}}
    own = beta_of("ec2_2004", BEAM | {"loads": COLUMNS, "unit_weight": 25})
    assert own.beta == approx(beta_of("ec2_2004", BEAM | {"loads": COLUMNS | weight}).beta.item())


@pytest.mark.parametrize(
    "design",
    [
        {"model": "aci318_19", "phi": 0.75},
        {"model": "ec2_2004", "gamma_c": 1.5, "dead_factor": 1.35, "live_factor": 1.5},
    ],
)
def test_under_design_the_worse_end_is_just_designed(design):
    beam = BEAM | {"loads": COLUMNS | {"floor": {"dead": 40}}}
    found = beta_of("calibrated", beam, design=design | {"target_beta": 4})
    scaled = BEAM | {"loads": times(beam["loads"], found.load_scale.item())}
    assert kernels.evaluate(design["model"], **scaled)["utilisation"] == approx(1)
    assert beta_of("calibrated", scaled).beta == approx(found.beta.item(), abs=0.005)

    name = "phi" if "phi" in design else "gamma_c"
    again = beta_of("calibrated", beam, design=design | {name: found[f"{name}_target"].item()})
    assert again.beta == approx(4, abs=0.03)


def test_under_design_the_shears_are_those_of_the_worse_span():
    beam = BEAM | {"a": 1200, "n_loads": 1}
    design = {"model": "csa_a23_3", "phi": 0.7, "dead_factor": 1.25, "live_factor": 1.5}
    found = beta_of("csa_a23_3", beam, design=design | {"live_fraction": 0.4})
    V_u = 1 / kernels.evaluate("csa_a23_3", **beam, V_u=1, phi=0.7)["utilisation"]
    shears = {"dead": 0.6 * V_u / 1.35, "live": 0.4 * V_u / 1.35}
    assert beta_of("csa_a23_3", beam | shears).beta == approx(found.beta.item(), abs=1e-6)


def test_no_result_depends_on_how_the_work_is_split():
    loads = {
        "C1": COLUMNS["C1"] | {"x": [200, 1200]},
        "C2": COLUMNS["C2"] | {"live": [200 / 4.5, 700]},
    }
    grid, random = Grid(**BEAM, loads=loads), RANDOM | {"model_error": {"from": "similar"}}
    whole = studies.reliability("russo", grid, random, "conditional")
    apart = studies.reliability("russo", grid, random, "conditional", chunk_size=1, workers=2)
    xr.testing.assert_identical(whole, apart)


def test_what_is_stated_and_not_used_is_named():
    beam = BEAM | {"loads": COLUMNS | {"C3": {"x": 1800, "factored": 100}}}
    beam["combinations"] = [{"dead": 1.2, "live": 1.6}]
    with pytest.warns(InputWarning, match="takes C3_factored as a load that really acts"):
        found = beta_of("russo", beam, without(RANDOM, "dead"))
    notes = " ".join(json.loads(found.notes))
    assert "combinations plays no part in β" in notes
    assert "scatters C1_dead, C2_dead, C3_factored, so each" in notes


@pytest.mark.parametrize(
    ("beam", "random", "design", "message"),
    [
        ({"dead": 900}, {}, None, r"dead cannot have a value beside \[loads\]"),
        ({}, {"live": {"dist": "gumbel", "mean": 400, "cov": 0.2}}, None, "name it as in C1_live"),
        ({"loads": {"C": {"x": 1500, "dead": 900}}}, {}, None, "no load in .* is live"),
        ({}, {}, {"model": "aci318_19", "phi": 0.75, "live_fraction": 0.5}, "no effect beside"),
        ({}, {}, {"model": "russo", "phi": 0.75}, "has no load combinations of its own"),
        ({}, {"C1_pos": {"dist": "normal", "mean": 1200, "std": 50}}, None, "case called pos"),
        ({}, {"C3_live": {"dist": "normal", "mean": 90, "std": 9}}, None, "has no C3"),
        ({"loads": COLUMNS | {"C": {"x": 900, "plates": 400}}}, {}, None, "case called plates"),
        ({}, {"live": {"dist": "normal", "bias": 1, "std": 25}}, None, "std = 25 is too large"),
        ({"derived": {"u": "utilisation"}}, {}, None, "utilisation is no result here"),
        ({"loads": None, "a": 1200, "unit_weight": 25}, {}, None, r"need \[loads\]"),
    ],
)
def test_mistakes(beam, random, design, message):
    with pytest.raises(InputError, match=message):
        beta_of("russo", BEAM | {"loads": COLUMNS} | beam, RANDOM | random, design=design)
