"""What a report says before its chart, and in its tables."""

import re

import numpy as np
import pytest
from scipy import stats

import kernels
import studies
from studies.kinds.design.study import design_job
from studies.kinds.optimise.study import Optimisation
from studies.kinds.reliability.study import Reliability
from studies.kinds.sensitivity.study import sensitivity_job
from studies.study_files.reading import read_with_record
from sweep import Grid
from sweep.extend import Sweep
from sweep.inner import Reduction
from tests.studies.kinds.optimise.girders import CHOOSE, under_a_column
from tests.studies.report.reading import (
    ERROR,
    MC_BEAM,
    dead_loads_for,
    findings,
    report_of,
    section,
    warnings,
)
from tests.support import BARS, BEAM, girder, without

SAMPLES = 2000
#: The 95% bound on β when none of so many samples fails, after Clopper and Pearson.
BOUND = -stats.norm.ppf(1 - 0.025 ** (1 / SAMPLES))


def by_monte_carlo(betas):
    grid = Grid(**MC_BEAM, dead=dead_loads_for(betas))
    return report_of(Reliability("sst", grid, ERROR, method="monte_carlo", samples=SAMPLES))


def test_a_reliability_report_opens_with_how_many_cells_fall_short():
    job, _ = read_with_record(studies.KINDS["reliability"].template)
    short = int((job.run().beta < 3.8).sum())
    report = report_of(job)
    assert 0 < short < 130
    assert findings(report).startswith(f"β falls short of the target of 3.8 in {short} of the 130")
    assert "Best single φ" in findings(report) and "Best single" not in section(report, "Notes")
    assert warnings(report) == []
    assert "similar beams" in section(report, "Notes")


def test_each_value_of_phi_has_its_own_count():
    rule = {"model": "sst", "phi": [0.2, 0.9], "dead_factor": 1, "live_factor": 1}
    rule |= {"live_fraction": 0, "target_beta": 3}
    grid = Grid(**MC_BEAM | {"fc": [30, 40]})
    job = Reliability("sst", grid, ERROR, rule, method="form")
    # β = (1 − φ)/0.2, which is 4 and 0.5.
    assert "in none of the 2 cells at φ = 0.2; 2 at φ = 0.9." in findings(report_of(job))
    job = Reliability(["sst", "russo"], grid, ERROR, rule, method="form")
    assert "0 and 2 of the 2 cells at φ = 0.2 and 0.9 in turn, by Soft" in findings(report_of(job))


def test_a_cell_with_no_failure_is_a_lower_bound_and_does_not_fall_short():
    report = by_monte_carlo([1, 4.8, 4.9])
    assert "(the study names no target" in findings(report)
    assert findings(report).startswith("Whether β meets 3.8")
    assert "not known in 2 of the 3 cells. It falls short in 1 of the 3 cells." in findings(report)
    least, mean, greatest, cells = section(report, "Key numbers").split(" | ")[-4:]
    least = least.removesuffix(" (of the estimates)")
    assert float(least) == pytest.approx(1, abs=0.1)
    assert float(mean.removeprefix("above ")) == pytest.approx(
        (float(least) + 2 * BOUND) / 3, abs=0.01
    )
    assert mean.startswith("above") and greatest == f"above {BOUND:.2f}"
    assert cells.startswith("2 of 3: no failure seen")


def test_a_cell_in_which_all_failed_is_an_upper_bound_and_falls_short():
    report = by_monte_carlo([-6, 1, 4.9])
    assert "It falls short in 2 of the 3 cells." in findings(report)
    assert f"below {-BOUND:.2f} | not known | above {BOUND:.2f}" in section(report, "Key numbers")


@pytest.mark.parametrize(("beta", "verdict"), [(3, "It falls short of"), (4.5, "It meets")])
def test_one_beam_has_its_beta_and_its_verdict(beta, verdict):
    grid = Grid(**MC_BEAM, dead=dead_loads_for([beta])[0])
    said = findings(report_of(Reliability("sst", grid, ERROR, method="form")))
    assert said.startswith(f"β = {beta:.2f}") and verdict in said


def test_only_warnings_have_their_colour():
    grid = Grid(**MC_BEAM | {"rho": [0.008, 0.04]}, dead=300)
    report = report_of(Reliability("sst", grid, ERROR, method="form"))
    shear_only, *_, flagged = warnings(report)
    assert "“flexure first”" in shear_only and re.search(
        "flexure first.* in 1 of the 2 cells", flagged
    )
    assert report.count("β is shear-only") == 1


def test_a_warning_given_before_the_run_is_one_in_the_report():
    with pytest.warns(kernels.InputWarning, match="is not used"):
        job = Reliability("sst", Grid(**MC_BEAM, dead=300, model_error=1.1), ERROR, method="form")
    assert any("is not used" in text for text in warnings(report_of(job)))


def test_results_of_another_release_say_so():
    report = report_of(Sweep("sst", Grid(**BEAM), None), strutsweep_version="0.3.0")
    assert warnings(report)[0].startswith("Release 0.3.0 computed these results")


def test_a_design_says_where_there_is_no_solution_and_where_it_ends_at_a_bound():
    grid = Grid(**girder(rho=None) | {"V_u": [100, 1500, 90_000]})
    report = report_of(design_job("ec2_2004", grid, {"input": "As", "low": 3000, "high": 20_000}))
    said = findings(report)
    assert "The demand can be met in 2 of the 3 cells." in said
    assert "only the bound of the search, 3000 mm², so less may do, in 1 of the 3 cells" in said
    assert "1 of 3: at a bound of the search; 1 of 3: no solution" in section(report, "Key numbers")
    assert "invalid" not in re.sub("<script.*", "", report, flags=re.S)


def test_a_design_says_when_the_least_steel_sets_its_answer():
    grid = Grid(**girder(rho=None) | {"V_u": [50, 60]})
    said = findings(
        report_of(design_job("aci318_19", grid, {"input": "As", "low": 100, "high": 9000}))
    )
    assert "leaves strength to spare, in both cells" in said


def test_the_range_of_a_design_is_rounded_so_that_it_passes():
    grid = Grid(**girder(rho=None) | {"V_u": [1400, 1500]})
    job = design_job("ec2_2004", grid, {"input": "As"})
    ends = re.search(r"from (\d+) mm² to (\d+) mm²", findings(report_of(job))).groups()
    assert list(map(int, ends)) == np.ceil(job.run().As.values[0]).tolist()


def test_a_sweep_gives_its_range_and_its_chief_axis():
    job = Sweep("russo", Grid(**BEAM | {"b": [200, 600], "fc": [35, 36]}), None)
    low, high = (
        kernels.evaluate("russo", **BEAM | x)["V"] for x in ({"b": 200}, {"b": 600, "fc": 36})
    )
    assert findings(report_of(job)) == (
        f"The nominal shear strength runs from {low:.4g} kN to {high:.4g} kN. The axis that "
        "changes it most is b."
    )


def test_a_beam_that_is_flagged_is_not_counted_as_passing():
    grid = Grid(**girder(**BARS | {"V_u": [500, 90_000], "s_v": [150, 900]}))
    said = findings(report_of(Sweep("ec2_2004", grid, ["utilisation"])))
    assert said.startswith("The utilisation is above 1 in 2 of the 4 cells. It is within 1 but")
    assert "so not verified, in 1 of the 4 cells." in said


def test_a_us_report_gives_its_threshold_in_kip():
    beam = {"b": "12 in", "d": "36 in", "plate": "12 in", "rho": "3%", "a_d": [1, 1.5]}
    grid = Grid(**beam, fc=["4000 psi", "12000 psi"], units="US")
    strengths = Sweep("sst", grid, None).run().V
    report = report_of(Reduction("sst", grid, "fc", threshold="300 kip"))
    assert "threshold | 300 kip" in section(report, "Inputs")
    assert "Reduced over | concrete cylinder strength | f′c | 2 values, 4000 psi to 12000 psi" in (
        section(report, "Inputs")
    )
    share = float((strengths > 300 * 4.448222).mean())
    assert 0 < share < 1 and f"above 300 kip is {100 * share:.3g}%" in findings(report)


def test_a_sensitivity_report_says_what_matters_most():
    small, large = ({"dist": "normal", "bias": 1, "cov": cov} for cov in (0.001, 0.1))
    job = sensitivity_job("sst", Grid(**BEAM | {"fc": [30, 40]}), random={"rho": small, "b": large})
    assert findings(report_of(job)).startswith("What matters most to V is the width, b, in both")


def test_no_input_wins_by_being_listed_first():
    @kernels.model
    def product(b, d, fc):
        return b * d / 1000 + 0 * fc

    grid = Grid(**BEAM | {"b": [200, 300]})
    equal = sensitivity_job("product", grid, method="local", inputs=["b", "d"])
    assert "is two or more alike in both cells" in findings(report_of(equal))
    idle = sensitivity_job("product", grid, method="local", inputs=["fc"])
    assert findings(report_of(idle)).startswith("No input has an effect")


def test_nor_does_one_win_because_another_is_at_a_jump():
    @kernels.model
    def stepped(b, fc):
        return b * (1 if fc < 35 else 3)

    job = sensitivity_job("stepped", Grid(**BEAM), method="local", inputs=["b", "fc"])
    assert findings(report_of(job)).endswith("some have no measure.")


def test_an_optimisation_names_its_winner_and_the_cells_that_have_none():
    grid = under_a_column({"x": [1900, 2400], "live": [200, 9000]})
    job = Optimisation("ec2_2004", grid, CHOOSE, {"minimise": "cost"})
    found = job.run()
    best = found.isel(found.cost.argmin(...))
    said = findings(report_of(job))
    assert f"with {best.b.item():g} × {best.h.item():g} mm" in said
    assert "A beam qualifies in 2 of the 4 cells." in said and "What blocks the nearest" in said


def test_named_beams_list_their_sizes():
    beams = {"TG_1": {"b": 300, "fc": 30}, "TG-2": {"b": 450, "fc": 40}}
    grid = Grid(**without(BEAM, "b", "fc"), beams=beams)
    listed = section(report_of(Sweep("sst", grid, None)), "Named beams")
    assert "f′c | b | TG_1 | 30 MPa | 300 mm | TG-2 | 40 MPa | 450 mm" in listed


def test_the_weaker_way_governs_where_every_sample_fails():
    beam = MC_BEAM | {"rho": 0.04}
    strengths = kernels.evaluate("sst", ["V", "V_flexure"], **beam)
    assert strengths["V"] < 0.9 * strengths["V_flexure"]
    random = ERROR | {"dead": {"dist": "normal", "bias": 1, "cov": 0.1}}
    for method in ("monte_carlo", "form", "conditional"):
        job = Reliability("sst", Grid(**beam, dead=9000), random, method=method, flexure=True)
        assert "shear governs" in findings(report_of(job)), method


def test_a_strength_under_a_table_of_loads_says_which_end_it_is_of():
    loads = {"C1": {"x": 3000, "dead": 900}}
    job = Sweep("ec2_2004", Grid(**girder(a=None, span=4200), loads=loads), ["V_design"])
    report = report_of(job)
    assert findings(report).startswith("The utilisation is within 1, but flagged, so not verified.")
    assert "design shear strength (end at x = 0)" in report
    assert "γc = 1.5, γs = 1.15" in section(report, "Inputs")
    assert "1.35 × dead + 1.5 × live" in section(report, "Inputs")
