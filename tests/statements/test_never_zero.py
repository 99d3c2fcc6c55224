"""What cannot be read is never zero: a spoilt entry gives no result, a refusal or a warning."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import kernels
import studies
import sweep
from kernels import InputError, InputWarning, Status
from tests.support import BEAM, examples, seeds

SPOILT = [
    "see detail",
    "#REF!",
    "#N/A",
    "=B2*2",
    "?",
    "tbc",
    "12..5",
    "3 bananas",
    "2H@200",
    "1e999",
    "-150",
]
STRANGE_HEADERS = [
    "Av fy/(b s) (MPa)",
    "ρt.fyt",
    "stirrup index",
    "X7",
    "Zulage",
    "omega",
    "vs",
    "m",
]
#: Each may be left out, and then counts as none.
NONE_BY_DEFAULT = ("rho_v", "Av", "rho_h", "Ah", "v_f", "w_u")
ROWS = 3


def any_table(rng):
    def between(low, high, digits=0):
        return rng.uniform(low, high, ROWS).round(digits)

    d = between(900, 1500)
    columns = {
        "name": [f"G-{i}" for i in range(ROWS)], "b": between(400, 600), "d": d, "h": d + 130,
        "a": (d * between(0.9, 1.4, 2)).round(), "span": 4 * d, "n_loads": 1.0, "plate": 450.0,
        "fc": between(30, 50), "fy": 500.0, "fyv": 300.0, "rho": between(0.008, 0.015, 4),
        "P_u": between(500, 900), "w_u": between(30, 90), "phi": 0.75,
    }  # fmt: skip
    steel = [
        {"rho_v": between(0.003, 0.006, 4), "rho_h": between(0.003, 0.006, 4)},
        {"Av": between(350, 500), "s_v": 150.0, "Ah": between(350, 500), "s_h": 200.0},
        {"Av": "2H16@150", "Ah": "2H16@200"},
    ][rng.integers(3)]
    fibres = {"v_f": between(0.005, 0.01, 4), "fibre_aspect": 65.0}
    return pd.DataFrame(columns | steel | fibres).astype(object)


def headers_of(path):
    return [cell.value for cell in openpyxl.load_workbook(path).active[1]]


def _of_check(path):
    rows = studies.check(path, "calibrated_v2")
    return rows.utilisation.to_numpy(), rows.governs.where(rows.verdict == "No verdict", "")


def _of_predict(path):
    loads = {name: name for name in ("P_u", "w_u", "phi") if name in headers_of(path)}
    rows = studies.predict(path, "calibrated_v2", column=loads)
    reasons = rows.problem if "problem" in rows else pd.Series([""] * len(rows))
    return rows.utilisation_calibrated_v2.to_numpy(), reasons


def _of_a_study(path):
    loads = "".join(f', column.{k} = "{k}"' for k in ("P_u", "w_u", "phi") if k in headers_of(path))
    study = path.with_suffix(".toml")
    beams = f'beams = {{ from = "{path.name}"{loads} }}'
    study.write_text(f'[study]\nkind = "sweep"\nmodels = ["calibrated_v2"]\n{beams}\n')
    found = studies.run_study(study)
    is_invalid = (found.status.values.ravel() & Status.INVALID) > 0
    return found.utilisation.values.ravel(), pd.Series(np.where(is_invalid, "invalid", ""))


WAYS = {"check": _of_check, "predict": _of_predict, "study": _of_a_study}


def outcome(way, table):
    """The utilisations, the reason for each that is missing, and the warnings."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", InputWarning)
        book = openpyxl.Workbook()  # it writes formulas and leaves them uncalculated
        for row in (list(table), *table.to_numpy().tolist()):
            book.active.append(row)
        book.save(path := Path(folder, "t.xlsx"))
        return *WAYS[way](path), " ".join(str(x.message) for x in warned)


@pytest.mark.parametrize("way", WAYS)
@examples(60)
@given(seed=seeds)
def test_a_spoilt_entry_gives_no_result(way, seed):
    rng = np.random.default_rng(seed)
    table = any_table(rng)
    if rng.random() < 0.5:  # no other cell then shows what the spoilt one was
        table = table.drop(columns=["fyv", "fibre_aspect"])
    right, _, _ = outcome(way, table)
    assert np.isfinite(right).all()
    name = rng.choice(table.columns[1:])
    rows = np.arange(ROWS) == 1 if rng.random() < 0.7 else np.ones(ROWS, bool)
    table.loc[rows, name] = str(rng.choice(SPOILT))
    try:
        found, reasons, _ = outcome(way, table)
    except InputError as error:
        assert name in str(error)
        return
    assert np.isnan(found[rows]).all(), name
    assert (reasons[rows] != "").all()
    assert_allclose(found[~rows], right[~rows])


@pytest.mark.parametrize("way", WAYS)
@examples(40)
@given(seed=seeds)
def test_steel_or_a_load_under_a_strange_header_is_named(way, seed):
    rng = np.random.default_rng(seed)
    table = any_table(rng)
    name = rng.choice([name for name in NONE_BY_DEFAULT if name in table])
    header = str(rng.choice(STRANGE_HEADERS))
    if table[name].map(np.isreal).all():
        table[name] *= rng.choice([1, 100, 437])
    table = table.rename(columns={name: header})
    table = table.drop(columns=["fyv", "fibre_aspect"][: rng.integers(3)])  # which give it away
    try:
        _, _, said = outcome(way, table)
    except InputError as error:
        said = str(error)
    assert f"'{header}'" in said or "would be 0" in said


@pytest.mark.parametrize("name", ["rho_v", "rho_h", "v_f", "fy", "h"])
@pytest.mark.parametrize("formula", ["sqrt(900 - d)", "log(900 - d)", "1/(d - 1000)"])
def test_a_formula_with_no_value_gives_no_result(name, formula):
    usual = {"fy": 420, "h": 1200}.get(name, 0.003)
    text = f"{usual} + 0*{formula}"
    beam = {k: x for k, x in BEAM.items() if k not in (name, "d")} | {"fibre_aspect": 60}
    beam |= {} if name == "v_f" else {"v_f": 0.01}
    model = "calibrated_v2"
    swept = sweep.run(model, sweep.Grid(**beam, d=[800, 1000], tied={name: text}))
    rows = studies.predict(pd.DataFrame(beam | {"d": [800, 1000]}), model, fixed={name: text})
    right = kernels.evaluate(model, **beam, d=800, **{name: usual})["V"]
    for found in (swept.V.values.ravel(), rows[f"V_{model}"]):
        assert_allclose(found, [right, np.nan])
    assert name in rows.problem[1]
