"""Each code's limits."""

import math
import re

import pandas as pd
import pytest
from pytest import approx

import kernels
import studies
from tests.support import BARS, CODES, girder

SHALLOW = BARS | {"d": 900, "h": 1000, "a": 900}


def least(model, name, bound, clause="", **more):
    return model, name, bound, 0.999, clause, more


def most(model, name, bound, clause="", **more):
    return model, name, bound, 1.001, clause, more


RULES = [
    *(rule for web in ("rho_v", "rho_h") for rule in (
        least("aci318_19", web, 0.0025, "9.9.3.1"),
        least("aashto_2020", web, 0.003, "5.8.2.6"),
        least("csa_a23_3", web, 0.002, "11.4.5"),
        least("ec2_2004", web, 0.002, "9.7"),
        least("ec2_2004", web, 0.0025, "9.7", b=120),
    )),
    *(rule for spacing in ("s_v", "s_h") for rule in (
        most("aci318_19", spacing, 290, "9.9.4.3", **BARS),
        most("aci318_19", spacing, 304.8, "9.9.4.3", **BARS, d=1800, h=2000),
        most("aashto_2020", spacing, 304.8, **BARS),
        most("aashto_2020", spacing, 225, **SHALLOW),
        most("csa_a23_3", spacing, 300, **BARS),
        most("ec2_2004", spacing, 300, "9.7", **BARS),
        most("ec2_2004", spacing, 240, "9.7", **BARS, b=120),
    )),
    least("aci318_19", "rho", 1.5 / 450, "9.6.1.2"),
    least("aci318_19", "rho", 1.4 / 450, "9.6.1.2", fc=25),
    least("csa_a23_3", "rho", 1.2 * 1600 / (450 * 1450)),
    least("ec2_2004", "rho", 0.26 * 2.7 / 450, "9.2.1.1", fc=27),
    least("ec2_2004", "rho", 0.26 * 2.12 * math.log(8.8) / 450, "9.2.1.1", fc=70),
    least("ec2_2004", "rho", 0.0013, "9.2.1.1", fc=16),
    most("aci318_19", "fy", 551.6), least("aci318_19", "fc", 17),
    most("aashto_2020", "fy", 517.2), most("aashto_2020", "fc", 103.5),
    most("csa_a23_3", "fy", 500), least("csa_a23_3", "fc", 20), most("csa_a23_3", "fc", 80),
    least("ec2_2004", "fy", 400), most("ec2_2004", "fy", 600),
    least("ec2_2004", "fc", 12), most("ec2_2004", "fc", 90),
]  # fmt: skip


@pytest.mark.parametrize(("model", "name", "bound", "beyond", "clause", "more"), RULES)
def test_each_rule_on_either_side_of_its_limit(model, name, bound, beyond, clause, more):
    on_it, past_it = (girder(**more | {name: x}) for x in (bound, bound * beyond))
    assert kernels.evaluate(model, **on_it)["status"] == 0
    assert kernels.evaluate(model, **past_it)["status"] == 2
    (reason,) = studies.explain(model, **past_it).reasons
    value, *_, limit = map(float, re.findall(r"(?:= |above |below )([\d.]+)", reason))
    scale = 100 if name.startswith("rho") else 1
    assert (value, limit) == approx((scale * bound * beyond, scale * bound), rel=5e-4)
    assert f"{name} = " in reason
    assert not clause or reason.endswith(f"clause {clause}")
    flags = studies.predict(pd.DataFrame([on_it, past_it]), model)
    assert list(flags[f"status_{model}"]) == [0, 2]


@pytest.mark.parametrize("model", CODES)
def test_a_beam_that_breaks_a_rule_never_passes(model):
    assert studies.explain(model, **girder(V_u=300)).verdict.startswith("Passes")
    verdict = studies.explain(model, **girder(V_u=300, rho_v=0, rho_h=0)).verdict
    assert verdict.startswith("Not verified")
    assert "rho_v = 0% is below" in verdict


def test_aci_waives_the_least_steel_for_a_third_more_than_is_needed():
    beam = girder(rho=0.002)
    tie = kernels.evaluate("aci318_19", "V_design", **beam)["V_design"]
    assert list(kernels.evaluate("aci318_19", **beam, V_u=tie * [0.749, 0.751])["status"]) == [0, 2]
    assert "waived" in studies.explain("aci318_19", **beam, V_u=0.7 * tie.item()).sheet()
