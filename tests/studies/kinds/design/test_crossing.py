"""A design is the best that its code allows."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import kernels
import studies
import sweep
from tests.support import BARS, CODES, DATA, girder, without


def test_a_printed_answer_passes_its_own_sheet(cli):
    beam = girder(rho=None, w_u=40, span=4000, n_loads=1)
    lines = ['study = { kind = "design", models = ["aci318_19"] }', 'solve.input = "As"']
    lines += ["grid.P_u = [1900, 2000, 2100, 2200]", *(f"beam.{k} = {x}" for k, x in beam.items())]
    Path("s.toml").write_text("\n".join(lines))
    answers = re.findall(
        r"P_u = (\d+) kN: As = (\d+)", cli("run", "s.toml", "--out", "out", "--figures", "none").out
    )
    assert len(answers) == 4
    for P_u, As in answers:
        assert studies.explain("aci318_19", **beam, P_u=P_u, As=As).verdict.startswith("Passes")


def test_a_design_is_one_that_the_code_allows(cli):
    printed = cli(
        "run", DATA / "studies" / "stirrup_spacing.toml", "--out", "out", "--figures", "none"
    ).out
    found = sweep.open("out/results.zarr")
    assert_allclose(found.s_v, 304.8)
    assert not found.status.any()
    assert "aci318_19: s_v = 12 in" in printed
    assert "aashto_2020: s_v = 12 in" in printed


def test_a_design_says_when_only_a_flagged_answer_exists():
    grid = sweep.Grid(**girder(**BARS | {"s_v": None}, fy=[450, 600], V_u=500, n_loads=2))
    found = studies.design("aci318_19", grid, "s_v").isel(model=0)
    assert_allclose(found.s_v, 290)  # the rule that it can meet still holds
    assert list(found.status) == [0, 2]
    assert "In 1 of 2 cells only a flagged answer exists" in found.attrs["notes"]


@pytest.mark.parametrize("model", CODES)
@pytest.mark.parametrize("solved", ["As", "rho_v", "fc", "b"])
def test_a_designs_own_sheet_passes_it_and_nothing_less(model, solved):
    beam = without(girder(P_u=1200, w_u=60, span=4000, n_loads=1), solved.replace("As", "rho"))
    x = studies.design(model, sweep.Grid(**beam), solved)[solved].item()
    assert studies.explain(model, **beam, **{solved: x}).verdict.startswith("Passes")
    if (solved, x) != ("fc", 15):
        assert not studies.explain(model, **beam, **{solved: 0.999 * x}).verdict.startswith(
            "Passes"
        )


def test_a_design_to_a_target_beta_keeps_the_limits():
    random = {"model_error": {"dist": "lognormal", "mean": 1, "cov": 0.2}}
    grid = sweep.Grid(**girder(rho_v=None, dead=200))
    found = studies.design("ec2_2004", grid, {"input": "rho_v", "target_beta": 3}, random=random)
    assert found.rho_v.item() == approx(0.002, rel=1e-5)


#: Its web steel falls below ACI's 0.25% as the web grows wider than `WIDEST`, and it then weakens.
WEB = {"d": 1200, "h": 1350, "a": 1500, "fc": 35, "As": 9000, "plate": 600, "n_loads": 2}
WEB |= {"Av": 226, "s_v": 220, "Ah": 226, "s_h": 220}
WIDEST = 226 / 220 / 0.0025


def test_a_target_beta_that_is_met_only_just_before_a_limit():
    """The passing widths lie between 100 and 500 mm, which are tried first, and both fail."""
    widths = np.array([398, 404, 410.5])
    V = kernels.evaluate("aci318_19", **WEB, b=widths)["V"]
    zeta = math.sqrt(math.log(1 + 0.2**2))
    dead = V * math.exp(-(zeta**2) / 2 - 3.5 * zeta)  # the closed form of β = 3.5
    random = {"model_error": {"dist": "lognormal", "mean": 1, "cov": 0.2}}
    solve = {"input": "b", "low": 100, "high": 100 + 32 * 400, "target_beta": 3.5}
    loads = [*dead, 1.02 * dead[-1]]
    found = studies.design("aci318_19", sweep.Grid(**WEB, dead=loads), solve, random=random)
    *allowed, flagged = found.b.squeeze().values
    assert_allclose(allowed, widths, rtol=1e-3)
    assert flagged > WIDEST
    assert list(found.status.squeeze()) == [0, 0, 0, 2]


def test_a_printed_answer_is_not_rounded_past_a_limit(cli):
    widths = [400.02, WIDEST - 0.004]
    loads = kernels.evaluate("aci318_19", "V_design", **WEB, b=np.array(widths))["V_design"]
    lines = ['study = { kind = "design", models = ["aci318_19"] }', 'solve.input = "b"']
    lines += [f"grid.V_u = {loads.tolist()}", *(f"beam.{k} = {x}" for k, x in WEB.items())]
    Path("s.toml").write_text("\n".join(lines))
    printed = cli("run", "s.toml", "--out", "out", "--figures", "none").out
    answers = re.findall(r": b = ([\d.]+) mm", printed)
    assert answers == ["400.1", "410.906"]
    for V_u, b in zip(loads, answers, strict=True):
        assert studies.explain("aci318_19", **WEB, V_u=V_u, b=b).verdict.startswith("Passes")
