"""The winner under factored loads is that of a plain sweep, however the study is stated or run."""

import json
import math
import tracemalloc
from random import Random

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, note
from numpy.testing import assert_allclose

import kernels
import studies
import sweep
from kernels import InputError, InputWarning
from studies.kinds.optimise import study
from studies.kinds.optimise.search import parts
from studies.results.labels import labels_of
from sweep.execution.processes import local_client
from tests.studies.kinds.optimise.girders import (
    BEAM,
    CHOOSE,
    RATES,
    assert_is_the_best,
    under_a_column,
)
from tests.support import CASES, CODES, examples, seeds, without


def words(variable):
    return np.vectorize(labels_of(variable).get)(variable).tolist()


def notes(results):
    return " ".join(json.loads(results.notes))


def test_the_case_of_the_cheapest_girder():
    found = studies.run_study(CASES / "cheapest_girder.toml")
    choose = {
        "h": np.arange(1400, 2401, 50),
        "b": [400, 450, 500, 600, 700],
        "As": ["6H32", "8H32", "10H32", "12H32", "6H40", "8H40", "10H40"],
        "s_v": [100, 125, 150, 175, 200, 250, 300],
    }
    grid = under_a_column({"live": np.linspace(200, 1400, 13)}, fc=[30, 35, 40, 50], **choose)
    x = sweep.run("ec2_2004", grid, "utilisation")
    web = 2 * math.pi * 6**2 * (1 / x.s_v + 1 / 150) * x.h
    cost = (110 + 2 * x.fc) * x.b * x.h * 5e-6 + 1.4 * (x.As + web) * 5e-6 * 7850
    cost = cost + 60 * (x.b + 2 * x.h) * 5e-3
    passes = (x.utilisation <= 1) & (x.status == 0) & (x.h <= 4 * x.b)
    assert assert_is_the_best(found, x.assign(cost=cost), passes, choose, ["cost"]) == 52
    xr.testing.assert_allclose(
        found.cost, cost.where(passes).min([*choose]).T.transpose(*found.cost.dims)
    )


@examples(16)
@given(seeds)
def test_a_generated_study_matches_a_plain_sweep(seed):
    rng = Random(seed)
    model = rng.choice([*CODES, "calibrated_v2", "sfrc_aci"])
    beam = BEAM | {"Av": "2H16", "Ah": "2H16"} | ({} if model in CODES else {"phi": 0.7})
    size = rng.uniform(300, 2500)
    if rng.random() < 0.5:
        beam |= {"a": [1700, 2100], "V_u": [size, 2 * size], "n_loads": 2, "plate_load": 600}
    else:
        column = {"x": rng.uniform(1800, 3200), "plate": 600, "dead": size, "live": [100, size]}
        beam |= {"loads": {"C": column}, "combinations": [{"dead": 1.2, "live": 1.6}]}
    choose = {name: rng.sample(x, len(x)) for name, x in rng.sample(sorted(CHOOSE.items()), 5)}
    objectives = rng.sample(["cost", "carbon", "h", "steel"], rng.choice([1, 2]))
    slenderness = rng.choice([3.5, 4, 9])
    grid = sweep.Grid(**beam, tied={"d": "h - 150"}, derived=RATES | {"steel": "steel_mass"})
    note((model, grid, choose, objectives, slenderness))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(study, "BLOCK", rng.choice([20, 500, study.BLOCK]))
        found = studies.optimise(
            model, grid, choose, objectives, require=f"h <= {slenderness}*b",
            chunk_size=rng.choice([1, None]),
        )  # fmt: skip
    x = sweep.run(model, grid.changed(choose), "utilisation")
    passes = (x.utilisation <= 1) & (x.status == 0) & (x.h <= slenderness * x.b)
    assert_is_the_best(found, x, passes, choose, objectives)
    for place in np.argwhere(found.h.notnull().to_numpy())[:3]:
        winner = found.isel(dict(zip(found.h.dims, place, strict=True)))
        at = {dim: winner[dim].item() for dim in x.dims}
        for name in ("utilisation", "cost", "carbon"):
            assert winner[name].item() == x[name].sel(at).item()


def test_a_flagged_beam_never_wins():
    """No stirrups are cheapest, and carry this load, but ACI does not allow them."""
    grid = under_a_column({"dead": 300, "live": 100}, Av=None, h=1800, b=400, fc=40, As="8H32")
    found = studies.optimise("aci318_19", grid, {"rho_v": [0, 0.002, 0.003, 0.004]}, "cost")
    assert sweep.run("aci318_19", grid.changed({"rho_v": 0})).utilisation < 1
    assert found.rho_v.item() == 0.003


@pytest.mark.parametrize("bars", [["36H16", "9H32"], ["9H32", "36H16"]])
def test_bars_of_one_area_are_two_choices_and_only_one_fits(bars):
    grid = under_a_column(h=2000, b=330, fc=60, s_v=200, tied={"d": "h - 110"})
    found = studies.optimise("ec2_2004", grid, {"As": bars}, "cost").isel(column_live=0)
    assert words(found.As_name) == ["9H32"]
    assert_allclose(found.As, 9 * math.pi * 16**2)


def test_hundreds_of_layouts_keep_their_names_in_a_store(tmp_path):
    bars = [f"{n} H32 + {m} H25" for n in range(20, 0, -1) for m in range(20, 0, -1)]
    grid = under_a_column(h=2000, b=600, fc=40, s_v=150)
    studies.optimise("ec2_2004", grid, {"As": bars}, "As", store=tmp_path / "s")
    found = sweep.open(tmp_path / "s", chunks=None)
    found.to_netcdf(tmp_path / "s.nc")
    for name, area in zip(words(found.As_name)[0], found.As[0], strict=True):
        n, _, _, m, _ = name.split()
        assert bars.index(name) > 255
        assert_allclose(area, math.pi * (int(n) * 16**2 + int(m) * 12.5**2))


@pytest.mark.parametrize("widths", [[450, 470, 490, 530], [530, 490, 470, 450]])
def test_a_tie_goes_to_the_first_listed_and_not_to_a_rounding_error(widths):
    grid = under_a_column({"live": 100}, h=2130, fc=55, s_v=170, As="7H32")
    found = studies.optimise("ec2_2004", grid, {"b": widths}, "steel_mass")
    swept = sweep.run("ec2_2004", grid.changed({"b": widths}), derived={"m": "steel_mass"})
    assert np.unique(swept.m).size > 1  # though the bars are the same
    assert found.b.item() == widths[0]


def test_a_choice_with_no_price_and_the_ends_of_the_lists_are_noted():
    choose = CHOOSE | {"fc": [30, 40, 50], "fibre_dosage": [0, 30]}
    found = studies.optimise("ec2_2004", under_a_column(), choose, "concrete_volume")
    assert "No objective depends on fc, As, s_v, fibre_dosage" in notes(found)
    for name, (least, greatest) in {"h": (1600, 2200), "b": (400, 600)}.items():
        ends = {least: "least", greatest: "greatest"}
        assert words(found[f"{name}_end"][0]) == [
            ends.get(x, "neither") for x in found[name][0].data
        ]
    assert "the least b in" in notes(found)
    assert "No check or requirement depends on fibre_dosage." in notes(found)
    assert words(found.fibre_dosage_end[0]) == ["neither"] * 2  # there cannot be fewer than none


def test_the_nearest_beam_is_the_least_overloaded_and_is_no_answer():
    grid = under_a_column({"live": 6000})
    found = studies.optimise("ec2_2004", grid, CHOOSE, "cost")
    x = sweep.run("ec2_2004", grid.changed(CHOOSE), "utilisation")
    assert found.nearest_utilisation.item() == x.utilisation.where(x.status == 0).min() > 1
    assert found[["cost", "h", "As", "utilisation"]].to_array().isnull().all()
    assert words(found.solution) == ["no_solution"]
    nearest = {name: found[f"nearest_{name}"].item() for name in CHOOSE}
    assert x.utilisation.sel(nearest).item() == found.nearest_utilisation.item()
    assert words(found.blocked_by)[0] in kernels.MODES


@pytest.mark.parametrize(
    ("changes", "require", "block"),
    [
        ({"s_h": 320, "Ah": "2H20"}, [], "s_h is above min(2b, 300"),
        ({}, ["h <= 1500"], "the requirement h <= 1500"),
        ({}, ["sqrt(-h) > 0"], "the requirement sqrt(-h) > 0"),
        ({"tied": {"d": "h/2"}}, [], "invalid_beam"),
    ],
)
def test_what_blocks_a_cell_is_named(changes, require, block):
    grid = under_a_column({"live": 200}, **changes)
    found = studies.optimise("ec2_2004", grid, CHOOSE, "cost", require=require)
    assert words(found.blocked_by)[0].startswith(block)
    assert found.nearest_h.isnull().item() == (block == "invalid_beam")
    assert found.nearest_h.item() == 1800 or "1500" not in block  # 1600 mm would be slender too


@pytest.mark.parametrize("require", ["V_u <= 0.05*fc*b*d/1000", "a_d <= 1.5", "theta >= 35"])
def test_a_requirement_holds_at_both_ends(require):
    left, right = (
        studies.optimise("ec2_2004", under_a_column({"x": x}), CHOOSE, "cost", require=require)
        for x in (2000, 3000)
    )
    assert left.cost.notnull().any()
    assert_allclose(left.cost, right.cost)
    if require.startswith("V_u"):
        reaction = 0.6 * (1.35 * 1600 + 1.5 * right.column_live)
        assert not (reaction > 0.05 * right.fc * right.b * (right.h - 150) / 1000).any()


def test_and_under_every_combination_however_the_loads_are_written():
    def cost(require, **loading):
        beam = BEAM | {"plate_load": 600, "tied": {"d": "h - 150"}, "derived": RATES}
        grid = sweep.Grid(**beam, **loading)
        return studies.optimise("ec2_2004", grid, CHOOSE, "cost", require=require).cost.item()

    column = {"C": {"x": 2000, "factored": 2200}}
    over_supports = {name: {"x": x, "factored": 300} for name, x in (("L", 0), ("R", 5000))}
    flat = cost([], loads=column)
    steep = cost("a_d <= 1.5", loads=column)
    assert steep > flat
    assert cost("a_d <= 1.5", P_u=2200, a=2000, n_loads=1) == steep
    assert cost("a_d <= 1.5", loads=column | over_supports) >= steep
    # The central load governs the tie. The other gives the greater reaction, of 1600 kN.
    loads = {"C": {"x": 2500, "live": 2600}, "D": {"x": 1500, "wind": 1600 / 0.7}}
    patterns = {"loads": loads, "combinations": [{"live": 1}, {"wind": 1}]}
    assert math.isnan(cost("V_u <= 1590", **patterns))
    assert cost("V_u <= 1610", **patterns) == cost([], **patterns)


def test_a_required_code_under_other_combinations_than_its_own_is_warned_of():
    grid = under_a_column(phi=0.75, combinations=[{"dead": 1.2, "live": 1.6}])
    with pytest.warns(InputWarning, match=r"ec2_2004 is checked under your.*1\.35·dead"):
        studies.optimise("sst", grid, CHOOSE, "cost", require="ec2_2004.utilisation <= 1")


@pytest.mark.parametrize(
    ("model", "factors"), [("calibrated_v2", {"phi": 0.95}), ("ec2_2004", {"gamma_c": 1.05})]
)
def test_a_required_code_keeps_its_own_factors(model, factors):
    beam = {"Av": "2H16", "Ah": "2H16", "combinations": [{"dead": 1.4}, {"dead": 1.2, "live": 1.6}]}
    grid = under_a_column(**beam, **factors)
    require = ["aci318_19.utilisation <= 1", "aci318_19.status == 0"]
    found = studies.optimise(model, grid, CHOOSE, "cost", require=require, flexure=True)
    by_the_code = studies.optimise("aci318_19", under_a_column(**beam), CHOOSE, "cost")
    assert (found.cost[0] >= by_the_code.cost[0]).all()
    assert "aci318_19 keeps its own factors on strength" in notes(found)


def test_a_required_codes_status_bars_fibres_unless_the_option_admits_them():
    grid = under_a_column({"live": 200}, phi=0.75, combinations=[{"dead": 1.35, "live": 1.5}])
    study = ("calibrated_v2", grid, CHOOSE | {"v_f": [0, 0.01]}, "-v_f")
    options = {"require": "ec2_2004.status == 0", "flexure": True}
    barred = studies.optimise(*study, **options)
    assert barred.v_f == 0 and "its status bars those beams" in notes(barred)
    assert "calibrated_v2 does not check" not in notes(barred)
    assert studies.optimise(*study, **options, outside_range=True).v_f == 0.01


def test_with_flexure_a_formula_reads_the_utilisation_that_is_reported():
    grid = under_a_column(phi=0.75, combinations=[{"dead": 1.2, "live": 1.6}])
    grid = grid.changed(derived=RATES | {"used": "utilisation"})
    study = ("calibrated_v2", grid, CHOOSE, "cost")
    found = studies.optimise(*study, flexure=True, require="utilisation <= 0.95")
    assert "flexure" in words(found.check[0])
    assert (found.used == found.utilisation).all() and (found.utilisation <= 0.95).all()
    assert "calibrated_v2 does not check the bearings" in notes(found)


def test_the_option_that_would_admit_the_nearest_beam_is_named():
    grid = under_a_column({"live": 200}, phi=0.75, combinations=[{"dead": 1.2, "live": 1.6}])
    light = CHOOSE | {"As": ["8H32"], "b": [600], "h": [2000]}
    blocked = studies.optimise("calibrated_v2", grid, light, "cost")
    assert blocked.status == 1 and "flexure = true, under [study], admits" in notes(blocked)
    assert studies.optimise("calibrated_v2", grid, light, "cost", flexure=True).status == 0


@pytest.mark.parametrize(
    ("require", "warning"),
    [("rho <= 0.8", 'write "0.8%"'), ("n_bars <= 3", "n_bars is not given")],
)
def test_a_requirement_that_every_beam_meets_by_a_slip_is_warned_of(require, warning):
    with pytest.warns(InputWarning, match=warning):
        choose = CHOOSE | {"As": [7000]}
        studies.optimise("ec2_2004", under_a_column(), choose, "cost", require=require)


def test_a_choice_that_other_inputs_override_is_named():
    found = studies.optimise("ec2_2004", under_a_column(), CHOOSE | {"plate": [300, 400]}, "cost")
    assert "No check or requirement depends on plate." in notes(found)


def test_a_requirement_reads_another_model():
    require = "aashto_2020.utilisation <= 0.9 and aashto_2020.status == 0"
    grid = under_a_column(Ah="2H16", Av="2H16")
    found = studies.optimise("ec2_2004", grid, CHOOSE, "cost", require=require)
    x = sweep.run(["ec2_2004", "aashto_2020"], grid.changed(CHOOSE), "utilisation")
    passes = ((x.utilisation <= 1) & (x.status == 0)).all("model") & (x.utilisation[1] <= 0.9)
    assert assert_is_the_best(found, x.isel(model=[0]), passes, CHOOSE, ["cost"]) == 2
    careless = studies.optimise("ec2_2004", grid, CHOOSE, "cost", require=require.split(" and")[0])
    assert "may break that model's limits" in notes(careless) and "may break" not in notes(found)
    assert (found.cost > studies.optimise("ec2_2004", grid, CHOOSE, "cost").cost).any()


SHEAR = {"b": 300, "d": 900, "plate": 300, "rho": 0.03, "rho_v": 0.003, "V_u": 500, "phi": 0.7}


@pytest.mark.parametrize(
    ("model", "beam", "choose", "within", "beyond"),
    [
        ("sst", {"a_d": 1.5, "rho": 0.05}, {"fc": [60, 90]}, 60, 90),
        ("sst", {"fc": 40, "rho": 0.05}, {"a_d": [1.5, 2.3, 2.6]}, 1.5, 2.3),  # then slender
        ("sst", {"fc": 40, "rho_v": 0, "V_u": 100}, {"a_d": [1.5, 2.3]}, 1.5, 1.5),
        ("ec2_2004", {"a_d": 1.5, "rho_h": 0.003}, {"fc": [60, 95]}, 60, 60),
        ("ec2_2004", {"fc": 40, "rho_h": 0.003, "V_u": 100}, {"a_d": [1.5, 2.3]}, 1.5, 1.5),
        ("aci318_11", {"fc": 40, "rho_h": 0.003, "V_u": 100}, {"a_d": [1.5, 1.95]}, 1.5, 1.5),
    ],
)
def test_the_option_admits_untested_beams_but_no_broken_limit(model, beam, choose, within, beyond):
    (name,) = choose
    for outside_range, expected in ((False, within), (True, beyond)):
        grid = sweep.Grid(**SHEAR | beam)
        found = studies.optimise(model, grid, choose, f"-{name}", outside_range=outside_range)
        assert found[name].item() == expected
        assert found.status.item() == 2 * (expected != within)


def test_with_flexure_the_main_steel_need_only_carry_the_load():
    grid = sweep.Grid(**without(SHEAR, "rho"), a_d=1.5, fc=40, fy=500)
    choose = {"rho": np.arange(30, 400) / 10_000}
    found = studies.optimise("russo", grid, choose, "rho", flexure=True)
    force = choose["rho"] * 300 * 900 * 500
    carried = 0.7 * force * (900 - force / (0.85 * 40 * 300) / 2) / 1350 / 1000
    assert found.rho.item() == choose["rho"][carried >= 500].min()
    assert words(found.check) == ["flexure"] and found.status == 0
    assert studies.optimise("russo", grid, choose, "rho").rho > found.rho


def test_us_units_and_named_beams_give_the_same_winners():
    beams = {"G1": {"span": "200 in", "limit": "72 in"}, "G2": {"span": "180 in", "limit": "90 in"}}
    common = {
        "plate_support": "20 in",
        "fy": "60 ksi",
        "fc": "6 ksi",
        "rho_h": 0.003,
        "rho_v": 0.003,
    }
    column = {"x": "80 in", "plate": "24 in", "dead": "350 kip", "live": "100 kip"}
    choose = {"h": {"start": "60 in", "stop": "96 in", "step": "6 in"}, "As": ["8 #9", "10 #10"]}
    choose["b"] = ["18 in", "24 in"]
    options = {"loads": {"C": column}, "tied": {"d": "h - 6 in"}, **common}
    grid = sweep.Grid(**options, beams=beams, units="US")
    found = studies.optimise("aci318_19", grid, choose, "steel_mass", require="h <= limit")
    assert "in kg" in notes(found)
    for name, beam in beams.items():
        grid = sweep.Grid(**options, span=beam["span"])
        alone = studies.optimise(
            "aci318_19", grid, choose, "steel_mass", require=f"h <= {beam['limit']}"
        )
        assert alone.steel_mass.item() == found.steel_mass.sel(beam=name).item()
        assert words(alone.As_name) == words(found.As_name.sel(beam=name))
    assert set(words(found.As_name)[0]) <= set(choose["As"])


def test_the_bars_of_a_replaced_column_go_with_it(tmp_path):
    (tmp_path / "beams.csv").write_text("specimen,As\nA,4H20\nB,90H40\n")
    (tmp_path / "s.toml").write_text("""
        study = { kind = "optimise", models = ["ec2_2004"], beams = "beams.csv" }
        choose = { As = [5000, 7000] }
        optimise = { minimise = "As" }
        [beam]
        a = 1900
        b = 500
        h = 1800
        d = 1650
        fc = 40
        fy = 500
        plate = 500
        rho_h = 0.003
        rho_v = 0.003
        V_u = 1900
    """)
    assert studies.run_study(tmp_path / "s.toml").As.values.tolist() == [[7000, 7000]]


def test_a_bare_number_in_a_requirement_beside_inches_is_warned_of():
    grid = sweep.Grid(**SHEAR | {"b": "12 in", "a_d": 1})
    with pytest.warns(InputWarning, match=r"require = \"d <= 40\".*taken in mm"):
        studies.optimise("sst", grid, {"fc": [30, 40]}, "fc", require="d <= 40")


def test_a_users_model_with_an_input_of_its_own():
    @kernels.model(inputs=[kernels.Input("wraps", low=0, high=9)])
    def wrapped(fc, b, d, wraps):
        return (0.3 * math.sqrt(fc) + (0.5 * wraps if wraps < 4 else 0)) * b * d / 1000

    grid = sweep.Grid(**SHEAR, a_d=1)
    found = studies.optimise("wrapped", grid, {"wraps": range(6), "fc": [25, 36]}, "fc + 10*wraps")
    # 0.7·(1.5 + 0.5·3)·270 = 567 kN, and with two wraps 473 kN, or 529 kN in the dearer concrete.
    assert (found.wraps.item(), found.fc.item(), found.objective.item()) == (3, 25, 55)


@pytest.mark.parametrize("minimise", ["cost", ["cost", "carbon"]])
def test_a_long_catalogue_runs_in_parts_on_a_cluster_and_resumes(minimise, monkeypatch, tmp_path):
    def run(**execution):
        return studies.optimise("ec2_2004", under_a_column(), CHOOSE, minimise, **execution)

    def stop_halfway(finished, total):
        seen.append(finished)
        if finished == total // 2:
            raise KeyboardInterrupt

    whole, seen = run(), []
    monkeypatch.setattr(study, "BLOCK", 9)
    with pytest.raises(KeyboardInterrupt):
        run(store=tmp_path / "s", progress=stop_halfway, workers=1)
    with local_client(1) as client:
        found = run(store=tmp_path / "s", scheduler=client, progress=lambda n, _: seen.append(n))
    assert seen.count(0) == 1
    xr.testing.assert_equal(found.load(scheduler="threads"), whole)
    xr.testing.assert_equal(run(store=tmp_path / "s").load(scheduler="threads"), whole)
    assert [path.name for path in tmp_path.iterdir() if path.is_dir()] == ["s"]


def test_a_store_is_not_taken_for_that_of_another_goal(tmp_path):
    grid, store = under_a_column(), tmp_path / "s"
    studies.optimise("ec2_2004", grid, CHOOSE, "cost", store=store)
    for changes in (
        {"require": "h < 2000"},
        {"outside_range": True},
        {"choose": CHOOSE | {"b": [400, 500, 601]}},
        {"choose": CHOOSE | {"As": ["6T32", "8H32", "8H40"]}},
    ):
        with pytest.raises(sweep.StoreError, match="different study"):
            studies.optimise(
                "ec2_2004", grid, **{"choose": CHOOSE} | changes, minimise="cost", store=store
            )


def test_a_front_that_outgrows_its_room_is_still_whole(monkeypatch):
    monkeypatch.setattr(parts, "MOST_ROOM", 2)
    grid = sweep.Grid(**without(SHEAR, "d") | {"V_u": [100, 1400]}, a_d=1, fc=40)
    depths = np.arange(520, 1000, 10)
    found = studies.optimise("sst", grid, {"d": depths}, ["d", "-V"])
    assert found.d[0, 0].data.tolist() == depths.tolist()
    assert 2 < found.d[0, 1].count() < depths.size and found.d[0, 1, -1].isnull()


def test_memory_does_not_grow_with_the_catalogue():
    def peak(count):
        choose = {"b": np.linspace(200, 600, count), "d": np.linspace(600, 1200, 2000)}
        choose["fc"] = np.linspace(25, 60, 1000)
        tracemalloc.start()
        studies.optimise("russo", grid, choose, "b*d*fc", workers=1)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    grid = sweep.Grid(**without(SHEAR, "b", "d"), a_d=1)
    peak(2)
    assert peak(100) < peak(4) + 2e6


LONG = {"start": 300, "stop": 900, "num": 20_000}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"choose": {}}, "must list what may be chosen"),
        ({"choose": CHOOSE | {"fy": [400, 500]}}, "fy is given in two ways"),
        ({"choose": CHOOSE | {"d": [1500]}}, "d is given in two ways"),
        ({"choose": CHOOSE | {"b": [400, 400]}}, "b repeats 400"),
        ({"choose": CHOOSE | {"As": ["8H32", "8H32"]}}, "As repeats 8H32"),
        ({"choose": CHOOSE | {"b": [400, 0.5]}}, r"\[choose\] b = 0.5 is outside"),
        ({"choose": CHOOSE | {"colour": [1, 2]}}, "colour is no input"),
        ({"choose": CHOOSE | {"b": LONG, "h": LONG}}, "7,200,000,000 choices.*coarser step"),
        ({"choose": CHOOSE | dict.fromkeys(["b", "h", "s_v"], LONG)}, "48,000,000,000,000 choices"),
        ({"minimise": "cots"}, "minimise.*Did you mean 'cost'"),
        ({"minimise": "span"}, "depends on nothing in"),
        ({"minimise": "mode"}, "is a code"),
        ({"minimise": ["cost", "cost"]}, "twice"),
        ({"minimise": ["cost", "carbon", "h"]}, "at most 2"),
        ({"require": "beta >= 3.8"}, "cannot read beta.*give a target_beta"),
        ({"require": "hh < b"}, r"Did you mean 'h'\?(?!.*\b_)"),
        ({"require": "qqq < b"}, r"Valid: (?!.*\b_)"),
        ({"grid": sweep.Grid(dead=500, derived=RATES)}, "dead is a shear in service"),
        ({"require": "h - 4*b"}, "must be a comparison"),
        ({"require": "sst.utilisation <= 1"}, "by sst needs phi"),
        ({"derived": RATES | {"check": "h"}}, "check is already a result"),
        ({"random": {"fc": {"dist": "normal", "bias": 1, "cov": 0.1}}}, "only with a target_beta"),
        ({"target_beta": 3.8}, r"under \[random\]"),
        ({"models": "sfrc_aci_design"}, "gives steel"),
    ],
)
def test_a_mistake_is_refused(changes, message):
    given = {"models": "ec2_2004", "grid": under_a_column(), "choose": CHOOSE, "minimise": "cost"}
    with pytest.raises(InputError, match=message):
        studies.optimise(**given | changes)


def test_too_many_beams_in_all_are_refused():
    grid = under_a_column({"live": {"start": 1, "stop": 900, "num": 10**6}})
    with pytest.raises(InputError, match=r"1,440,000,000,000 beams; the limit.*fewer cells"):
        studies.optimise("ec2_2004", grid, CHOOSE | {"b": LONG}, "cost")


def test_a_study_must_ask_for_some_strength():
    grid, choose = sweep.Grid(**without(SHEAR, "V_u", "phi"), a_d=1), {"fc": [20, 30, 40]}
    with pytest.raises(InputError, match="Nothing asks sst for any strength"):
        studies.optimise("sst", grid, choose, "fc", require=["fc < 50", "status == 0"])
    V = sweep.run("sst", grid.changed(choose)).V[0, 1].item()
    assert studies.optimise("sst", grid, choose, "fc", require=f"V >= {V}").fc == 30
