"""A command that the reader offers gives the right result, or is refused in its turn."""

import contextlib
import io
import shlex
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import kernels
import studies
from kernels import InputError
from studies.cli import main
from tests.support import DATA, examples, seeds

#: Headers for each input, from the plain to those that say nothing.
HEADERS = {
    "b": ["b", "bw (mm)", "Breite", "t", "X1"],
    "d": ["d", "h0", "Effective depth", "dp", "X2"],
    "h": ["h", "H (mm)", "Overall depth", "X3"],
    "a_d": ["a/d", "a/h0", "lambda", "m", "X4"],
    "fc": ["fc", "f'c (MPa)", "sigma_B", "Rb", "X5"],
    "rho": ["rho", "ρl", "rho_y", "pf", "pw", "rho_t", "rho_w", "rho_x", "mu", "X6"],
    "fy": ["fy", "fyl", "fys", "Rs", "X7"],
    "rho_v": ["rho_v", "pv", "rho_w", "pw", "rho_t", "rho_y", "rho_web", "?v", "X8"],
    "fyv": ["fyv", "fyw", "fys", "X9"],
    "rho_h": ["rho_h", "ph", "rho_x", "rho_z", "rho_web", "X10"],
    "v_f": ["Vf", "rho_f", "pf", "Fibres", "X11"],
    "fibre_aspect": ["lf/df", "L/D fibre", "X12"],
    "plate": ["plate", "lb", "w", "X13"],
    "V_test": ["V", "Vexp (kN)", "Vn", "P", "Q", "X14"],
}
RATIOS = ("rho", "rho_v", "rho_h", "v_f")
pytestmark = pytest.mark.filterwarnings("ignore:.*the beams are taken to have no")


def run(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as stopped,
    ):
        main([*map(str, arguments)])
    return stopped.value.code, out.getvalue(), err.getvalue()


def pasted(*arguments):
    """Paste each command that is offered. Gives what the last one printed, or None if refused."""
    for _ in range(4):
        code, out, err = run(*arguments)
        program, *arguments = shlex.split(err.splitlines()[-1]) if "\nstrutsweep " in err else [""]
        if program != "strutsweep":
            return None if code else out
    raise AssertionError(f"The commands go round in a circle: {err}")


def made_up_tests(rng, n):
    def between(low, high, digits=0):
        return rng.uniform(low, high, n).round(digits)

    d = between(250, 1200)
    beams = {
        "b": between(100, 400), "d": d, "h": (d * rng.uniform(1.06, 1.2, n)).round(),
        "a_d": between(0.6, 2, 2), "fc": between(20, 80, 1), "rho": between(0.009, 0.032, 4),
        "fy": between(350, 600), "plate": between(100, 300),
    }  # fmt: skip
    for ratio, high in (("rho_v", 0.012), ("rho_h", 0.008), ("v_f", 0.015)):
        if rng.random() < 0.5:
            beams[ratio] = between(0.002, high, 4) * (rng.random(n) < rng.choice([0.7, 1]))
            beams[ratio][0] = 0.004
    if "rho_v" in beams:
        beams["fyv"] = between(280, 550) * (beams["rho_v"] > 0)
    if "v_f" in beams:
        beams["fibre_aspect"] = between(40, 90)
    strength = kernels.evaluate("calibrated_v2", **beams)["V"]
    return beams | {"V_test": (strength * rng.lognormal(0, 0.12, n)).round(1)}


def unrelated(rng, beams, n):
    span = (2 * beams["a_d"] * beams["d"] + rng.uniform(400, 900)).round()
    return {
        "l0": span, "L": span + 400, "Lspan": span, "l0/h": (span / beams["h"]).round(2),
        "Ef": rng.uniform(40, 150, n).round(), "Es": np.full(n, 200),
        "Ec (MPa)": 4700 * beams["fc"] ** 0.5,
        "Year": rng.integers(1955, 2022, n), "Yr": rng.integers(1955, 2022, n),
        "No": np.arange(n) + 1, "Ser": np.arange(n) * 17 + 1, "k": np.arange(n) + 101,
        "V_ACI": beams["V_test"] * 0.6, "Zsutty": (beams["V_test"] * 0.8).round(),
        "Vn": beams["V_test"] * 0.7, "XGB": beams["V_test"] * 1.05,
        "ftenf": rng.uniform(900, 1400, n).round(), "sigma_fu": rng.uniform(900, 1400, n).round(),
        "fu": beams["fy"] * 1.3, "F": rng.uniform(0.2, 1, n).round(2), "da": np.full(n, 20),
        "q": (beams["b"] / beams["d"]).round(3), "Tag": [f"B{i}-2" for i in range(n)],
    }  # fmt: skip


def messy_table(seed):
    """A table of tests, the beams that it holds, and the model to run."""
    rng = np.random.default_rng(seed)
    n = rng.choice([4, 12, 60])
    beams, columns, kept = made_up_tests(rng, n), {}, {}
    for name, values in beams.items():
        plain, missing = (0.5, 0.15) if name in RATIOS else (0.92, 0.02)
        header = HEADERS[name][0 if rng.random() < plain else rng.integers(len(HEADERS[name]))]
        if rng.random() < missing or header in columns:
            continue
        kept[name] = values
        if name in RATIOS and rng.random() < 0.6:
            header, values = header + " (%)" * rng.integers(2), (100 * values).round(2)
        columns[header] = values
    for header, values in unrelated(rng, beams, n).items():
        if rng.random() < 0.15:
            columns.setdefault(header, values)
    frame = pd.DataFrame(columns)
    return frame[rng.permutation(frame.columns)], kept, rng.choice(["sst", "sfrc_aci"])


@examples(300)
@given(seeds)
def test_no_pasted_command_gives_a_wrong_result(seed):
    frame, beams, model = messy_table(seed)
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(path := Path(folder, "t.csv"), index=False)
        predicted = pasted("predict", path, "-m", model)
        validated = pasted("validate", path, "-m", model, "--json")
    if predicted and "warning" in (rows := pd.read_csv(io.StringIO(predicted))):
        # Steel that is lost is in a column that the warning names.
        for name in beams.keys() & {"rho_v", "rho_h", "v_f"}:
            if any(
                f"'{x}{unit}'" in rows.warning[0] for x in HEADERS[name] for unit in ("", " (%)")
            ):
                return
    if predicted or validated:
        inputs = {k: x for k, x in beams.items() if k in kernels.MODELS[model].accepts}
        right = kernels.evaluate(model, **inputs)["V"]
    if predicted:
        assert_allclose(pd.read_csv(io.StringIO(predicted))[f"V_{model}"], right, rtol=1e-9)
    if validated:
        mean = pd.read_json(io.StringIO(validated))[model]["mean"]
        assert mean == pytest.approx(np.mean(beams["V_test"] / right))


def test_many_of_those_tables_are_read(tmp_path):
    """Refusing everything would pass the test above."""
    outcomes = []
    for seed in range(150):
        frame, _, model = messy_table(seed)
        frame.to_csv(tmp_path / "t.csv", index=False)
        command = ("validate", tmp_path / "t.csv", "-m", model)
        outcomes.append("at once" if run(*command)[0] == 0 else pasted(*command) and "pasted")
    assert outcomes.count("at once") >= 15
    assert outcomes.count("pasted") >= 8


@pytest.mark.parametrize(("name", "mean"), [("span_column", 1.007), ("serial_column", 0.613)])
def test_a_near_name_outranks_columns_that_merely_fit(name, mean):
    command = ("validate", DATA / "tables" / f"{name}.csv", "-m", "sst", "--json")
    found = pd.read_json(io.StringIO(pasted(*command, "--set", "plate=100")))
    assert found["sst"]["mean"] == pytest.approx(mean, abs=5e-4)
    message = run(*command)[2]
    assert "Most published tables have no plates" in message
    assert message.rstrip().endswith('--set "plate=<mm>"')
    assert pasted(*command) is None


BEAMS = pd.DataFrame({
    "b": [200, 180, 220, 150], "d": [400, 450, 380, 610], "a": [480, 675, 380, 500],
    "fc": [32, 41, 28, 55], "rho": [0.018, 0.021, 0.015, 0.02], "plate": 120,
    "V": [520, 560, 540, 700],
})  # fmt: skip
STRESS = (1000 * BEAMS.V / BEAMS.b / BEAMS.d).round(4)


@pytest.mark.parametrize(
    "more",
    [
        {"a/h0": (BEAMS.a / BEAMS.d).round(2)},
        {"q": (BEAMS.b / BEAMS.d).round(3)},
        {"k": [301, 302, 303, 304]},
        {"Fibre type": ["Hooked 65/35"] * 4},
        {"Tag": ["0.5", "B2", "B3", "C4"]},
    ],
)
def test_ratios_counters_and_names_are_never_in_doubt(more):
    assert_allclose(*(studies.predict(x, "sst").V_sst for x in (BEAMS.assign(**more), BEAMS)))


@pytest.mark.parametrize("header", ["vu", "Vu", "Shear strength", "Ultimate shear stress"])
def test_shear_as_a_stress_is_offered(tmp_path, header):
    BEAMS.drop(columns="V").assign(**{header: STRESS}).to_csv(tmp_path / "t.csv", index=False)
    found = pd.read_json(io.StringIO(pasted("validate", tmp_path / "t.csv", "-m", "sst", "--json")))
    assert found["sst"]["mean"] == pytest.approx(
        studies.validate(BEAMS, "sst")["sst"]["mean"], 1e-4
    )


@pytest.mark.parametrize(
    "change",
    [
        {"V": None, "vu": STRESS / BEAMS.fc**0.5},  # normalised
        {"V": None, "P": 2 * BEAMS.V},
        {"rho": None, "rho_w": [0.3, 0.5, 0.4, 0.6]},  # stirrups, and no main steel
        {"rho": None, "rho_f": [1, 1.5, 1.25, 2]},  # fibres, and no main steel
        {"rho": [0.018, 2.1, 1.5, 0.02]},  # some rows in per cent
        {"F": [0.3, 0.6, 0.45, 0.6], "lf/df": 60},
        {"a/d": [1.2, 1.5, 1, 1.3]},
        {"rho_v (kN)": [1, 2, 3, 5]},
        {"stirrup dia": 8, "s": 150},
        {"b": ["1,200"] * 4, "rho": [2, 1, 3, 2]},
        {"b": None, "b (in)": 8, "plate": 48},
    ],
)
def test_thin_evidence_gives_a_blank(tmp_path, change):
    BEAMS.assign(**change).dropna(axis=1).to_csv(tmp_path / "t.csv", index=False)
    message = run("validate", tmp_path / "t.csv", "-m", "sst")[2]
    code, _, refusal = run(*shlex.split(message.splitlines()[-1])[1:])
    assert code == 2
    assert "is a blank" in refusal


MAIN, LINKS = [1.8, 2.1, 1.5, 2], [0.3, 0, 0.5, 0.4]


@pytest.mark.parametrize(
    ("change", "rho_v"),
    [
        ({"rho": None, "As": BEAMS.rho * BEAMS.b * BEAMS.d, "ρw (%)": MAIN}, 0),
        ({"pw": MAIN}, 0),
        ({"rho": 0.006, "ρw (%)": MAIN}, 0),  # a T-beam, whose rho is on its flange
        ({"rho": None, "ρw (%)": MAIN, "ρt (%)": LINKS, "fyt": 420}, LINKS),
        ({"rho": None, "pt": MAIN, "ps": [0.3, 0.2, 0.5, 0.4], "fyv": 420}, [0.3, 0.2, 0.5, 0.4]),
        ({"rho": None, "ρw (%)": MAIN, "ρb (%)": [2.6, 3.1, 2.3, 3.9]}, 0),
        ({"rho": None, "Af (mm2)": 1500, "ρb (%)": [2.6, 3.1, 2.3, 3.9]}, 0),
        ({"a": None, "D": BEAMS.d / 0.9, "a/D": 0.9 * BEAMS.a / BEAMS.d}, 0),
        ({"a": None, "M/Vd": BEAMS.a / BEAMS.d}, 0),
        ({"V": None, "vn (MPa)": 0.7 * STRESS}, 0),
    ],
)
def test_symbols_that_mean_other_things_in_other_codes(tmp_path, change, rho_v):
    BEAMS.assign(**change).dropna(axis=1).to_csv(tmp_path / "t.csv", index=False)
    right = studies.validate(BEAMS.assign(rho_v=np.divide(rho_v, 100)), "sst")["sst"]["mean"]
    printed = pasted("validate", tmp_path / "t.csv", "-m", "sst", "--json")
    assert not printed or pd.read_json(io.StringIO(printed))["sst"]["mean"] == pytest.approx(right)


def test_a_column_of_formulas_that_were_never_calculated():
    assert "'fs'" in studies.predict(BEAMS.assign(fs="=A1*2"), "sst").warning[0]
    with pytest.raises(InputError, match="open the workbook and save it"):
        studies.predict(BEAMS.assign(pw="=A1*2"), "sst")


def test_the_advice_for_a_study_file_is_toml(tmp_path):
    BEAMS.assign(**{"ρw (%)": LINKS}).to_csv(tmp_path / "t.csv", index=False)
    study = tmp_path / "s.toml"
    text = 'study = {{ kind = "sweep", models = ["sst"], beams = {{ from = "t.csv"{} }} }}'
    study.write_text(text.format(""))
    with pytest.raises(InputError, match="add this within beams") as error:
        studies.run_study(study)
    study.write_text(text.format(", " + str(error.value).rpartition("}: ")[2]), "utf-8")
    right = studies.predict(BEAMS.assign(rho_v=np.divide(LINKS, 100)), "sst").V_sst
    assert_allclose(studies.run_study(study).V[0], right)


def test_candidates_are_named_but_not_offered():
    frame = BEAMS.rename(columns={"d": "X2"}).assign(sigma_fu=1100)
    with pytest.raises(InputError, match=r"could be it: 'X2' \(380 to 610\), 'sigma_fu'") as error:
        studies.predict(frame, "sst")
    assert error.value.arguments[-2:] == ["--column", "<header of d>=d"]


def test_a_factor_points_first_at_the_options():
    frame = BEAMS.assign(P=2.2 * BEAMS.V)
    notes = studies.validate(frame, "sst", column={"P": "V_test"}).table.notes
    assert "First check what was given by option: 'P' as V_test. Then check the units" in notes[0]
    assert not any("times" in note for note in studies.validate(frame, "sst").table.notes)


def test_a_numbering_is_no_series():
    frame = BEAMS.assign(series=[1, 2, 3, 4])
    assert studies.validate(frame, "sst")["sst"]["series"] == {}
    assert len(studies.validate(frame, "sst", column={"series": "series"})["sst"]["series"]) == 4
    with_authors = frame.assign(author=["Li", "Li", "Tan", "Tan"])
    assert list(studies.validate(with_authors, "sst")["sst"]["series"]) == ["Li", "Tan"]
