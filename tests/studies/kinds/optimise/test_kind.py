"""An optimisation from a study file: what it prints, draws and exports."""

import io
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import studies
import sweep

TEMPLATE = studies.KINDS["optimise"].template.read_text("utf-8")
FEW = TEMPLATE.replace("num = 11", "num = 2").replace("num = 13", "num = 2")
IN_US_UNITS = """
[Study]
Kind = "Optimise"
models = ["{model}"]
units = "US"
beams = "girders.csv"
include = ["mine.py"]
combinations = [{{ dead = 1.2, live = [1.6] }}]
[beam]
plate_support = "20 in"
fy = "60 ksi"
Av = "2 #5"
rho_h = "0.3%"
phi = 0.75
unit_weight = "150 lb/ft^3"
[loads]
C1 = {{ x = "80 in", dead = "300 kip", live = "100 kip" }}
[tied]
d = "h - 6 in"
[Choose]
h = {{ start = "60 in", stop = "96 in", step = "6 in" }}
b = ["18 in", "24 in"]
FC = ["4 ksi", "6 ksi"]
As = ["8 #9", "6 #10 + 4 #9", "14 #11"]
s_v = ["8 in", "10 in"]
C1_plate = ["16 in", "24 in"]
[derived]
Price = {{ formula = "200*concrete_volume + 2*steel_mass", unit = "USD" }}
[optimise]
Minimise = "Price"
require = "h <= Headroom"
"""
MINE = """
import kernels

@kernels.model
def mine(fc, b, d):
    return 0.5 * fc**0.5 * b * d / 1000
"""


def commands(text):
    return [shlex.split(line, comments=True)[1:] for line in text.splitlines() if "explain" in line]


def utilisation_on(sheet):
    return float(re.search(r"^  utilisation +([\d.]+)", sheet, re.M)[1])


def test_each_winner_is_printed_with_a_command_that_gives_its_sheet(cli):
    Path("s.toml").write_text(FEW, "utf-8")
    assert "134,400" in cli("run", "s.toml", "--dry-run").out
    said = cli("run", "s.toml", "--out", "out").out
    found = sweep.open("out/results.zarr", chunks=None)
    drawn = r"(\d+) × (\d+) mm; d = \d+ mm; C\d\d/\d\d; main bars \d+H\d\d; stirrups 2H12 at \d+ mm"
    assert re.findall(drawn, said) == [
        (f"{b:g}", f"{h:g}") for b, h in zip(found.b.data.flat, found.h.data.flat, strict=True)
    ]
    for command, used in zip(commands(said), found.utilisation.data.flat, strict=True):
        sheet = cli(*command).out
        assert_allclose(utilisation_on(sheet), used, atol=6e-4)
        assert "No flags" in sheet
    maps = {path.stem for path in Path("out").glob("map_*.png")}
    assert maps == {f"map_{x}" for x in ("cost", "h", "b", "fc_name", "As_name", "s_v")}


@pytest.mark.parametrize("model", ["aci318_19", "mine"])
def test_a_table_of_beams_in_us_units(cli, model):
    Path("s.toml").write_text(IN_US_UNITS.format(model=model), "utf-8")
    Path("mine.py").write_text(MINE, "utf-8")
    Path("girders.csv").write_text(
        "specimen,span (in),Headroom (in)\nG1,200,96\nG2,180,72\nG3,180,9\n"
    )
    said = cli("run", "s.toml", "--out", "out", "--figures", "main").out
    table = pd.read_csv(io.StringIO(cli("export", "out").out), keep_default_na=False)
    assert set(table["As_name"][:2]) <= {"8 #9", "6 #10 + 4 #9", "14 #11"}
    assert float(table["h (in)"][1]) <= 72
    assert "blocked by: the requirement h <= Headroom" in said
    assert " mm" not in said.partition("Defaults")[0]
    for command, used in zip(commands(said), table["utilisation"][:2], strict=True):
        assert_allclose(utilisation_on(cli(*command).out), float(used), atol=6e-4)


def test_a_front_is_printed_drawn_and_exported_without_its_padding(cli):
    text = FEW.replace('minimise = "cost"', 'minimise = ["cost", "As"]')
    Path("s.toml").write_text(text.replace('"1400 kN"', '"9000 kN"'), "utf-8")
    cli("run", "s.toml", "--dry-run")
    said = cli("run", "s.toml", "--out", "out").out
    found = sweep.open("out/results.zarr", chunks=None)
    assert f"the front has {found.cost[0, 0, 0].count().item()} beams" in said
    assert Path("out/front.png").exists() and Path("out/map_blocked_by.png").exists()
    table = pd.read_csv(io.StringIO(cli("export", "out").out))
    assert found.sizes["front"] > 1
    assert len(table) == found.cost.count() + 2  # and a row for each cell with no beam
    second = pd.read_csv(io.StringIO(cli("export", "out", "--at", "front=1").out))
    assert len(second) == found.cost.isel(front=1).count()


def test_a_target_prints_the_sheet_of_the_code_that_it_requires(cli):
    text = FEW.replace("ec2_2004", "calibrated_v2").replace("# target_beta", "target_beta")
    text = text.replace('"h <= 5*b"', '"ec2_2004.utilisation <= 1", "ec2_2004.status == 0"')
    text = text.replace("[study]", "[study]\nflexure = true").replace('step = "50', 'step = "200')
    text += '[random]\nmodel_error = { from = "similar" }\nflexure_error = 1\n'
    Path("s.toml").write_text(text, "utf-8")
    said = cli("run", "s.toml", "--out", "out", "--figures", "none").out
    assert said.count("β = ") > 4 and "no design check" in said
    own, of_the_code, *_ = (cli(*command).out for command in commands(said))
    assert utilisation_on(own) < utilisation_on(of_the_code) <= 1
