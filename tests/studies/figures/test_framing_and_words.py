"""What a figure says, which slice it shows, and what a user may change."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgba
from pytest import approx

import kernels
import studies
import sweep
from kernels import InputError
from studies.results.slices import usual_place
from tests.support import BEAM

GRID = sweep.Grid(**BEAM | {"rho": [0.01, 0.02, 0.03], "fc": [20, 40, 60]})
RANDOM = {"model_error": {"from": "recorded"}, "live": {"dist": "gumbel", "bias": 1, "cov": 0.18}}
LOADS = {"dead_factor": 1.35, "live_factor": 1.5, "live_fraction": 0.5}


def words(text):
    return " ".join(text.split())


def test_a_users_title_labels_and_limits():
    framing = {"title": "Cost in $ and $", "xlabel": "steel", "ylabel": "concrete"}
    framing |= {"xlim": ("1.5%", "2.5%"), "ylim": ("4 ksi", "6 ksi")}
    framing |= {"clim": ("200 kip", "400 kip")}
    figure = studies.plot_map(sweep.run("sst", GRID), x="rho", y="fc", units="US", **framing)
    ax = figure.axes[0]
    assert figure.get_suptitle().startswith(r"Cost in \$ and \$")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("steel", "concrete")
    shown = (*ax.get_xlim(), *ax.get_ylim(), *ax.collections[0].get_clim())
    assert shown == approx((1.5, 2.5, 4000, 6000, 200, 400))


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"ylim": 30}, "must be two values"),
        ({"ylim": (60, 20)}, "60 must be below 20"),
        ({"ylim": ("20 psi", "60 psi")}, "would show nothing.*Check the unit"),
        ({"ylim": ("20 mm", "60 mm")}, "mm"),
        ({"clim": (1, 2)}, "would show nothing"),
    ],
)
def test_bad_limits(limits, message):
    with pytest.raises(InputError, match=message):
        studies.plot_map(sweep.run("sst", GRID), x="rho", y="fc", **limits)


def test_the_command_takes_them_too(cli):
    sweep.run("sst", GRID, store="s.zarr")
    framing = ["--title", "Girder T1", "--xlabel", "Concrete", "--xlim", "25 MPa", "45 MPa"]
    cli("plot", "s.zarr", "--x", "fc", "--by", "rho", *framing, "--out", "a.svg")
    picture = Path("a.svg").read_text("utf-8")
    assert all(f">{text}</text>" in picture for text in ("Girder T1", "Concrete"))
    assert ">60</text>" not in picture
    assert "--ylim" in cli("plot", "s.zarr", "--by", "rho", "--clim", "1", "2", code=2).err


def test_tests_take_the_colour_of_the_nearest_line():
    tests = pd.DataFrame(BEAM | {"fc": [22, 58], "rho": 0.02, "V_test": [1111, 2222]})
    ax = studies.plot_lines(sweep.run("russo", GRID), x="rho", by="fc", tests=tests).axes[0]
    colours = {
        V: tuple(colour[:3])
        for dots in ax.collections
        for (_, V), colour in zip(dots.get_offsets(), dots.get_facecolor(), strict=False)
    }
    lines = sorted(ax.lines, key=lambda line: np.nanmax(line.get_ydata(), initial=0))
    lines = [line for line in lines if np.isfinite(line.get_ydata()).any()]
    weakest, strongest = (to_rgba(line.get_color())[:3] for line in (lines[0], lines[-1]))
    assert weakest != strongest
    assert (colours[1111], colours[2222]) == (weakest, strongest)


def test_each_row_of_panels_is_one_model():
    law = {"dist": "normal", "bias": 1, "cov": 0.05}
    found = studies.sensitivity(["sst", "russo"], GRID, {"b": law, "d": law, "fy": law}, samples=64)
    rows = {}
    for ax in studies.plot_map(found, "ST").axes[:-1]:
        rows.setdefault(ax.get_subplotspec().rowspan.start, []).append("Russo" in ax.get_title())
    assert list(rows.values()) == [[False] * 3, [True] * 3]


def test_users_models_and_fits_go_by_their_own_names():
    @kernels.model
    def first(fc, rho):
        return 1000 * fc * rho

    @kernels.model
    def second(fc, rho):
        """Twice as much."""
        return 2000 * fc * rho

    fit = studies.fit("lu2010", name="lab_fit")
    figure = studies.plot_map(sweep.run(["first", "second", fit.model], GRID))
    titles = [words(ax.get_title()) for ax in figure.axes[:3]]
    assert titles[:2] == ["first", "second: Twice as much."] and titles[2].startswith("lab_fit")


def test_a_beta_map_names_the_code_its_factor_and_the_judge():
    rule = {"model": "aci318_19", "phi": 0.7} | LOADS
    figure = studies.plot_map(studies.reliability("russo", GRID, RANDOM, "form", design=rule))
    assert r"Designed by ACI 318-19 with $\phi$ = 0.7" in words(figure.get_suptitle())
    assert figure.axes[0].get_title().startswith("Judged by: Russo")


def test_a_calibration_of_gamma_c_draws_its_map(cli):
    Path("s.toml").write_text(
        '[study]\nkind = "reliability"\nmethod = "conditional"\nmodels = "calibrated_v2"\n'
        "[beam]\nb = 300\nd = 900\nplate = 150\nrho = 0.03\nrho_v = 0.004\nrho_h = 0.004\n"
        "[grid]\na_d = [1, 1.5]\nfc = [30, 50]\n"
        '[design]\nmodel = "ec2_2004"\ncalibrate = "gamma_c"\ntarget_beta = 3.8\n'
        "gamma_c = 1.5\ngamma_s = 1.15\n"
        "dead_factor = 1.35\nlive_factor = 1.5\nlive_fraction = 0.5\n"
        '[random]\nmodel_error = { from = "recorded" }\n'
    )
    cli("run", "s.toml", "--out", "out")
    assert list(Path("out").rglob("*gamma_c_target*.png"))


def test_the_default_slice_leaves_a_middle_that_is_all_flagged():
    def place(a_d):
        grid = sweep.Grid(**BEAM | {"a_d": a_d, "fc": [30, 40]})
        return usual_place(sweep.run("sst", grid), ["a_d"])["a_d"]

    assert place([0.8, 1, 1.2, 1.4, 1.6]) == 2
    assert place([1, 1.5, 3, 4, 5]) == 1  # sst is for a/d up to 2


def test_a_trial_factor_is_not_shown_under_the_codes_own():
    rule = {"model": "aci318_19", "phi": 0.75, "target_beta": 3.5} | LOADS
    found = studies.reliability("russo", GRID, RANDOM, "conditional", design=rule)
    heading = words(studies.plot_map(found, "beta_trial", title="Mine").get_suptitle())
    assert heading.startswith("Mine (shear only)")
    assert "trial strength reduction factor = 0.6325" in heading and "0.75" not in heading


def test_a_store_is_drawn_from_its_path(tmp_path):
    V = sweep.run("sst", GRID, store=tmp_path / "s.zarr").V
    for path in (tmp_path / "s.zarr", str(tmp_path / "s.zarr")):
        assert studies.plot_map(path).axes[0].collections[0].get_array().max() == V.max()
        assert studies.plot_lines(path).axes[0].get_ylabel() == "$V$ (kN)"


def test_the_key_counts_the_tests_that_are_in_view():
    tests = pd.DataFrame(BEAM | {"fc": [22, 38, 58], "V_test": 1500})
    figure = studies.plot_lines(sweep.run("russo", GRID), x="fc", tests=tests, xlim=(30, 60))
    assert figure.legends[0].get_texts()[-1].get_text().startswith("2 of 3 tests")


def test_a_level_in_per_cent_of_an_output_in_per_cent():
    share = {"share": {"formula": "100*V/(b*d*fc/1000)", "unit": "%"}}
    found = sweep.run("russo", sweep.Grid(**BEAM | {"fc": [20, 40]}, derived=share))
    ax = studies.plot_lines(found, "share", level="10%").axes[0]
    assert list(ax.lines[-1].get_ydata()) == [10, 10]


def test_a_fit_counts_only_the_tests_that_it_was_fitted_to():
    assert studies.fit("lu2010", name="part").model.citation.startswith("Fitted to 49 of the 70")
    whole = studies.fit("lu2010", name="whole", split="none")
    assert whole.model.citation.startswith("Fitted to 70 tests")
