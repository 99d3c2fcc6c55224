"""The winner for a target β is that of a map of β over the whole catalogue."""

import math
import re
from random import Random

import numpy as np
import pytest
from hypothesis import given, note
from numpy.testing import assert_allclose

import kernels
import studies
import sweep
from kernels import InputError
from studies.kinds.optimise import study
from studies.results.labels import labels_of
from tests.studies.kinds.optimise.girders import CHOOSE, assert_is_the_best, under_a_column
from tests.support import examples, seeds, without

RANDOM = {
    "fc": {"dist": "lognormal", "bias": 1.15, "cov": 0.12},
    "dead": {"dist": "normal", "bias": 1.05, "cov": 0.1},
    "live": {"dist": "gumbel", "bias": 1.0, "cov": 0.18},
    "model_error": {"dist": "lognormal", "mean": 1.0, "cov": 0.15},
}
BEAM = {"a": 1200, "span": 3600, "n_loads": 2, "plate": 300, "fy": 500, "rho_h": 0.003}
SIZES = {
    "d": [800, 900, 1000, 1100],
    "b": [250, 300, 350, 400, 500],
    "fc": [30, 40, 50],
    "rho": [0.02, 0.03],
}
COST = {"cost": "(40 + 4*fc)*concrete_volume + 1.4*steel_mass + 300*fibre_mass/100"}


def label(variable):
    return labels_of(variable)[variable.item()]


@examples(6)
@given(seeds)
def test_a_generated_study_matches_a_map_of_beta(seed):
    rng = Random(seed)
    model = rng.choice(["sst", "calibrated_v2", "ec2_2004"])
    target = rng.uniform(2, 4.2)
    grid = sweep.Grid(
        **BEAM, rho_v=0.003, dead=rng.uniform(300, 600), live=[100, 400], derived=COST
    )
    random = RANDOM | {"fc": RANDOM["fc"] | {"cov": rng.choice([0.05, 0.25])}}
    random |= {"model_error": {"from": "similar"}} if rng.random() < 0.5 else {}
    objectives = rng.choice([["cost"], ["cost", "d"]])
    note((model, target, grid, random, objectives))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(study, "BLOCK_BY_BETA", rng.choice([30, study.BLOCK_BY_BETA]))
        found = studies.optimise(model, grid, SIZES, objectives, target_beta=target, random=random)
    x = studies.reliability(model, grid.changed(SIZES), random, "conditional")
    assert assert_is_the_best(found, x, (x.beta >= target) & (x.status == 0), SIZES, objectives)
    assert (found.beta.fillna(9) >= target).all()


def test_against_a_closed_form():
    """With a lognormal error and a certain load, β = (ln(V/load) − σ²/2)/σ."""

    @kernels.model
    def plain(b, d):
        return b * d / 200

    grid = sweep.Grid(a_d=1, fc=40, rho=0.1, d=1000, dead=[500, 5000])
    random = {"model_error": RANDOM["model_error"]}
    found = studies.optimise(
        "plain", grid, {"b": range(100, 400)}, "b", target_beta=3.8, random=random
    )
    sigma = math.sqrt(math.log(1 + 0.15**2))
    assert found.b[0, 0] == math.ceil(100 * math.exp(3.8 * sigma + sigma**2 / 2))
    assert_allclose(
        found.beta[0, 0], (np.log(found.b[0, 0] / 100) - sigma**2 / 2) / sigma, atol=0.003
    )
    assert found.b[0, 1].isnull() and found.nearest_b[0, 1] == 399
    assert label(found.blocked_by[0, 1]) == "β is below the target"


@pytest.mark.parametrize("model", ["calibrated_v2", "aci318_19"])
def test_passing_a_code_and_reaching_the_target_are_one_study(model):
    grid = under_a_column({"live": 900}, Av="2H16", Ah="2H16", unit_weight=None, price=[1, 2])
    require = ["aci318_19.utilisation <= 1", "aci318_19.status == 0"] * (model != "aci318_19")
    random = RANDOM | {"flexure_error": 1.0} if model != "aci318_19" else RANDOM
    options = {"random": random, "flexure": model != "aci318_19"}
    code = sweep.run(
        "aci318_19", grid.changed(CHOOSE, derived={"paid": "price*cost"} | grid.derived)
    )
    by_code = ((code.utilisation <= 1) & (code.status == 0)).isel(model=0, drop=True)
    x = studies.reliability(
        model, grid.without(["price"]).changed(CHOOSE), method="conditional", **options
    )
    costs = []
    for target in (1, float(x.beta.where(by_code).median())):
        found = studies.optimise(
            model, grid, CHOOSE, "price*cost", require=require, target_beta=target, **options
        )
        passes = by_code & (x.beta >= target) & (x.status == 0)
        expected = code.paid.isel(model=0, drop=True).where(passes).min([*CHOOSE])
        assert_allclose(found.objective[0], expected.squeeze("model"))
        costs.append(found.objective[0, 0].item())
    assert costs[0] < costs[1]  # the code sets the first, and β the second


def test_a_factored_shear_and_a_target_both_count():
    grid = sweep.Grid(
        **BEAM, rho_v=0.003, dead=400, live=200, V_u=[300, 1500], phi=0.7, derived=COST
    )
    found = studies.optimise("sst", grid, SIZES, "cost", target_beta=3.5, random=RANDOM)
    assert found.beta[0, 0] < 3.8 < found.beta[0, 1]
    assert found.utilisation[0, 0] < 0.8 < found.utilisation[0, 1] <= 1


@pytest.mark.parametrize(
    ("stated", "unused"),
    [
        ({"gamma_c": 1.3}, "gamma_c"),
        ({"gamma_c": 1.3, "V_u": [900, 1000]}, None),
        ({"live": [100, 200], "fibre_aspect": [50, 80]}, "fibre_aspect"),
    ],
)
def test_an_input_that_changes_nothing_is_named(stated, unused):
    grid = sweep.Grid(**BEAM | {"rho_v": 0.003, "dead": 400, "live": 200} | stated, derived=COST)
    random = RANDOM | {"fc": RANDOM["fc"] | {"cov": [0.1, 0.2]}}
    found = studies.optimise("ec2_2004", grid, SIZES, "cost", target_beta=3.5, random=random)
    named = re.findall(r"No check or requirement depends on (.*?)\.", found.notes)
    assert named == ([unused] if unused else [])


def test_many_bounded_inputs_lose_no_beam():
    """FORM's β is then far too low. Sampling gives 3.02 at b = 340 mm, and 3.12 at 344 mm."""

    def between(low, high):
        return {"dist": "scipy.uniform", "loc": low, "scale": high - low, "relative": True}

    ends = {"fc": (0.85, 1.2), "dead": (0.85, 1.15), "live": (0.8, 1.2), "b": (0.92, 1.08)}
    ends |= {"d": (0.94, 1.06), "As": (0.8, 1.1), "plate": (0.7, 1.2)}
    random = {name: between(*x) for name, x in ends.items()}
    error = {"dist": "uniform", "low": 0.92, "high": 1.08}
    random |= {"model_error": error, "load_error": error}
    beam = {"a": 1500, "span": 4500, "plate": 450, "fy": 500, "rho_v": 0.003, "rho_h": 0.003}
    grid = sweep.Grid(**beam, h=1200, tied={"d": "h - 120"}, fc=35, As=12000, dead=900, live=600)
    widths = {"b": [332, 344, 356]}
    found = studies.optimise("calibrated_v2", grid, widths, "b", target_beta=3, random=random)
    assert found.b == 344


@pytest.mark.parametrize(
    ("chosen", "with_a_mean"),
    [
        ({"As": ["4H32", "8H32"]}, {"rho": 0.03}),
        ({"rho": [0.01, 0.02]}, {"As": 5000}),
        ({"fcu": [40, 50]}, {"fc": 40}),
        ({"s_v": [150, 250]}, {"rho_v": 0.004}),
        ({"fibre_dosage": [20, 40]}, {"v_f": 0.005}),
        ({"plate": [300, 400]}, {"plate_load": 300, "plate_support": 300}),
    ],
)
def test_a_mean_cannot_override_what_is_chosen_under_another_name(chosen, with_a_mean):
    beam = BEAM | {"b": 300, "d": 900, "fc": 35, "rho": 0.02, "dead": 500}
    beam |= {"Av": "2H12"} if "s_v" in chosen else {}
    beam = without(beam, *chosen, *with_a_mean)
    random = {k: {"dist": "lognormal", "mean": x, "cov": 0.05} for k, x in with_a_mean.items()}
    message = f"would not follow {min(chosen)}"
    with pytest.raises(InputError, match=message):
        grid = sweep.Grid(**beam)
        studies.optimise("sst", grid, chosen, min(chosen), target_beta=3, random=random)
    with pytest.raises(InputError, match=message):
        studies.reliability("sst", sweep.Grid(**beam, **chosen), random)
    with pytest.raises(InputError, match=message):
        studies.sensitivity("sst", sweep.Grid(**without(beam, "dead"), **chosen), random)


def test_nor_a_ratio_whose_area_is_fixed_while_a_size_is_chosen():
    grid = sweep.Grid(**BEAM, d=900, fc=35, As="6H32", dead=500, live=200)
    random = {"rho": {"dist": "lognormal", "mean": 0.03, "cov": 0.05}}
    with pytest.raises(InputError, match="would not follow b"):
        studies.optimise("sst", grid, {"b": [300, 400]}, "b", target_beta=3, random=random)
    with pytest.warns(kernels.InputWarning, match="would not follow As as b varies"):
        studies.reliability("sst", grid.changed({"b": [300, 400]}), RANDOM | random, "form")


def test_a_formula_cannot_read_a_utilisation_that_has_no_phi():
    grid = under_a_column({"live": 200})
    options = {"target_beta": 3, "random": RANDOM, "require": "utilisation <= 100"}
    with pytest.raises(InputError, match="utilisation by calibrated_v2 needs phi"):
        studies.optimise("calibrated_v2", grid, CHOOSE, "cost", **options)


def test_a_check_takes_no_mean_for_a_nominal_value():
    grid = sweep.Grid(**BEAM, rho_v=0.003, dead=400, live=200, derived=COST)
    random = RANDOM | {"fc": {"dist": "lognormal", "mean": 46, "cov": 0.12}}
    choose = {name: SIZES[name] for name in ("d", "b", "rho")}
    options = {"target_beta": 3.5, "random": random}
    by_mean = studies.optimise("sst", grid, choose, "concrete_volume", **options)
    stated = studies.optimise("sst", grid.changed({"fc": 46}), choose, "concrete_volume", **options)
    assert by_mean.beta.item() == stated.beta.item()
    with pytest.raises(InputError, match="needs the nominal fc"):
        studies.optimise("ec2_2004", grid.changed({"V_u": 900}), choose, "cost", **options)


PLAIN = {"a": 480, "span": 1200, "d": 400, "plate": 120, "fc": 40, "rho": 0.04, "live": 0}
RECORDED = {"model_error": {"from": "recorded"}}


def test_a_trace_of_fibres_that_wins_by_the_jump_is_flagged():
    """Kwak's formula scatters less on tests with fibres than on those without."""
    grid = sweep.Grid(**PLAIN, b=200, dead=130)
    jump = studies.reliability("kwak", grid.changed({"v_f": [0, 1e-5]}), RECORDED, "conditional")
    assert jump.beta[0, 1] > jump.beta[0, 0] + 0.3
    for target, solution, status in (
        (0, "found", 0),
        (jump.beta.mean().item(), "trace_of_fibres", 2),
    ):
        choose = {"v_f": [0, 1e-5, 0.01]}
        found = studies.optimise("kwak", grid, choose, "v_f", target_beta=target, random=RECORDED)
        assert (label(found.solution), found.status.item()) == (solution, status)
        assert ("rests on the jump" in found.notes) == bool(status)


@pytest.mark.parametrize(("price", "solution"), [(0.01, "fibres_penalised"), (100, "found")])
def test_stirrups_that_beat_fibres_by_the_jump_are_marked(price, solution):
    cost = {"cost": f"200*concrete_volume + steel_mass + {price}*fibre_mass"}
    grid = sweep.Grid(**PLAIN, fy=600, dead=300, derived=cost)
    choose = {"b": range(100, 400, 2), "rho_v": [0, 0.004], "v_f": [0, 0.01]}
    mean, cov = kernels.MODELS["calibrated_v2"].recorded
    one_footing = {"model_error": {"dist": "lognormal", "mean": mean, "cov": cov}}
    found, level = (
        studies.optimise("calibrated_v2", grid, choose, "cost", target_beta=3.8, random=random)
        for random in (RECORDED, one_footing)
    )
    assert found.v_f == 0 and found.status == 0 and label(found.solution) == solution
    assert (level.v_f > 0) == (solution != "found") and label(level.solution) == "found"
