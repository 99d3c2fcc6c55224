"""Values as drawings write them."""

import io

import pandas as pd
import pytest
from pytest import approx

import kernels
import studies
import sweep
from kernels import InputError
from tests.support import GIRDER, without


@pytest.mark.parametrize(
    ("name", "written", "value"),
    [
        *(("a", x, 77 * 25.4) for x in ("6'-5\"", "6ft 5in", "6' 5''", "6′5″", "6 ft - 5 in.")),
        ("a", "6'-5 1/2\"", 77.5 * 25.4), ("a", "6'", 72 * 25.4), ("plate", "15 3/4 in", 400.05),
        ("a", "2M", 2000), ("As", "10-35M", 10_000), ("As", "4-55M + 2-10M", 10_200),
        ("As", "2 15M + 2x20M + 2-25M + 2-30M + 2-45M", 6400),
        ("fc", "C35/45", 35), ("fcu", "C35/45", 35 / 0.8),
    ],
)  # fmt: skip
def test_what_drawings_say(name, written, value):
    beam = without(GIRDER, name, {"As": "rho", "fcu": "fc"}.get(name))
    right = kernels.evaluate("csa_a23_3", **beam, **{name: value})["V"]
    assert kernels.evaluate("csa_a23_3", **beam, **{name: written})["V"] == approx(right)
    table = pd.read_csv(io.StringIO(pd.DataFrame([beam | {name: written}]).to_csv(index=False)))
    table.columns = [
        f"{k} (mm)"
        if k in ("b", "h", "d", "a", "plate") and k != name
        else f"{k} (MPa)"
        if k in ("fc", "fy")
        else k
        for k in table
    ]
    assert studies.predict(table, "csa_a23_3").V_csa_a23_3[0] == approx(right)


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("a", "6'-13\""),
        ("a", "6'-5"),
        ("As", "4-40M"),
        ("As", "35M"),
        ("fc", "C35"),
        ("fc", "C45/35"),
        ("fy", "C35/45"),
    ],
)
def test_what_could_mean_two_things_is_refused(name, written):
    with pytest.raises(InputError, match=name):
        kernels.evaluate(
            "csa_a23_3", **without(GIRDER, name.replace("As", "rho")) | {name: written}
        )


def test_fck_is_fc():
    beam, right = without(GIRDER, "fc"), kernels.evaluate("ec2_2004", **GIRDER)["V"]
    assert kernels.evaluate("ec2_2004", **beam, fck=36)["V"] == right
    assert sweep.run("ec2_2004", sweep.Grid(**beam, fck=[36])).V.sel(fc=36).item() == approx(right)
    assert studies.explain("ec2_2004", **beam, fck="C36/45").values["V"] == right
    with pytest.raises(InputError, match="two ways"):
        kernels.evaluate("ec2_2004", **GIRDER, fck=36)
