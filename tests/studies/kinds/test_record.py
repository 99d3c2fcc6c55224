"""The kinds of study: a new one from outside, and the templates of the built-in ones."""

from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import studies
import sweep
from kernels import Status
from studies.cli.runs import DEMO
from tests.support import DATA

TOY = f"""
[study]
kind = "loss"
include = "{(DATA / "studies" / "toy_kind.py").as_posix()}"
models = "calibrated"
fall = 0.2
[beam]
b = 300
d = 900
plate = 300
rho = "2%"
[grid]
a_d = [1, 1.5, 2]
fc = [30, 40]
"""


def test_a_kind_from_outside_gives_a_store_a_figure_and_a_report(cli):
    Path("toy.toml").write_text(TOY)
    cli("run", "toy.toml", "--out", "out")
    # With no web steel, V goes as fc to the power on the model's page.
    assert_allclose(sweep.open("out/results.zarr").loss, 1 - 0.8**0.5368)
    assert Path("out/map_loss.png").read_bytes().startswith(b"\x89PNG")
    assert "share of strength lost" in Path("out/report.html").read_text("utf-8")
    assert "loss" in cli("export", "out").out.splitlines()[0]


@pytest.mark.parametrize("kind", ["sweep", "sensitivity", "reliability", "design", "optimise"])
def test_the_templates_are_sound_beams(kind):
    status = studies.run_study(studies.KINDS[kind].template).status
    assert not (status & Status.INVALID).any()
    assert (status != 0).mean() <= 0.25


def test_the_demo_sweeps_all_six_and_keeps_to_the_ranges():
    status = studies.run_study(DEMO).status
    assert status.dims[1:] == ("a_d", "fc", "rho", "rho_h", "rho_v", "v_f")
    assert status[0].size >= 10**6
    assert (status & Status.OUTSIDE_RANGE != 0).mean() <= 0.25
