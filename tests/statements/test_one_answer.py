"""One beam gives one answer, however it is stated, and whatever runs can then be used."""

import io
import math
import tempfile
from pathlib import Path
from random import Random

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import assume, given, note
from numpy.testing import assert_allclose

import kernels
import studies
import sweep
from sweep.execution.processes import local_client
from tests.statements.ways import MODELS, Question, Statement, by_hand
from tests.support import examples, seeds

#: What FORM's checks decide. They look harder at a user's model, and at ties.
BY_CHECKS = {"outcome", "pf", "pf_low", "pf_high", "beta_low", "beta_high", "held_share"}
BY_CHECKS |= {"n_fail", "n_samples", "n_invalid", "n_held", "beta_trial", "converged"}
AT_DESIGN_POINT = {"design_point", "alpha", "importance", "partial_factor"}


@pytest.fixture(scope="module")
def cluster():
    with local_client(1) as client:
        yield client


def assert_alike(first, second, question, is_same_model):
    assert set(first) == set(second)
    uses_form = question.kind in ("form", "calibration")
    names = set(first) - (BY_CHECKS if uses_form else set())
    names -= set() if is_same_model else {"status", "share_outside"}  # ours has a tested range
    if uses_form and not (first.converged and second.converged):
        names -= AT_DESIGN_POINT
    for name in names:
        rtol, atol = 1e-6, 1e-6
        if uses_form and name in ("beta", "phi_target"):
            rtol, atol = 0.03, 0.1 * (name == "beta")  # one may have sampled, and the other not
        elif uses_form and name in AT_DESIGN_POINT:
            rtol, atol = 0.01, 0.01 * (name != "design_point")
        elif question.kind == "local":
            rtol, atol = 1e-4, 1e-6 * max(1, np.nan_to_num(abs(first[name])).max())
        assert_allclose(first[name], second[name], rtol, atol, err_msg=name)


@examples(40)
@given(seeds)
def test_two_statements_give_one_answer(cluster, seed):
    rng = Random(seed)
    question = Question(rng)
    statements, answers = [Statement.of(question, rng) for _ in range(2)], []
    for statement in statements:
        with tempfile.TemporaryDirectory() as folder:
            how = {"store": Path(folder, "s")} if rng.random() < 0.3 else {}
            how |= {"scheduler": cluster} if rng.random() < 0.2 else {}
            how |= {"chunk_size": rng.choice([1, None])}
            note(f"{statement}, run with {how}")
            with cluster.as_current():
                results = statement.run(Path(folder), **how)
            answers.append(statement.answer(results))
    assert_alike(*answers, question, len({x.is_users for x in statements}) == 1)


@examples(10)
@given(seeds)
def test_a_table_gives_what_a_study_does(seed):
    rng = Random(seed)
    question = Question(rng)
    question.kind = "sweep"
    statement = Statement.of(question, rng, in_file=False)
    beam = {k: statement.written(k, question.values[k]) for k in question.choose_names(rng)}
    table = pd.DataFrame([Statement._row("B1", beam)])
    found = studies.predict(table, question.model)[f"V_{question.model}"]
    assert_allclose(found, statement.answer(statement.run(None)).V, rtol=1e-9)


@examples(5)
@given(seeds)
def test_whatever_runs_can_be_opened_described_plotted_exported_and_resumed(cli, seed):
    rng = Random(seed)
    statement = Statement.of(Question(rng), rng, in_file=True)
    note(statement)
    kernels.model(by_hand)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        store = folder / "out" / "results.zarr"
        first = statement.run(folder, store=store, chunk_size=1).load(scheduler="threads")
        (store / "status" / rng.choice(sorted((store / "status").glob("c.*")))).unlink()
        assert "incomplete" in cli("info", store).out
        if rng.random() < 0.3:
            assert (
                "report.html"
                in cli("run", folder / "study.toml", "--out", store.parent, "--figures", "none").out
            )
        else:
            statement.run(folder, store=store)
        xr.testing.assert_identical(sweep.open(store, chunks=None), first)
        assert "Every chunk is intact" in cli("info", store, "--verify").out

        table = pd.read_csv(io.StringIO(cli("export", store, "--units", "SI").out))
        assert len(table) % first.status.size == 0
        for tied in statement.tied:
            assert_allclose(table[tied], statement.question.values[tied], rtol=1e-9)
        headline = first[studies.KINDS.get(first.kind, studies.KINDS["sweep"]).headline(first)]
        if first.status.size > 1 and headline.notnull().any():
            cli("plot", store, "--out", folder / "plot.svg")
            assert (folder / "plot.svg").stat().st_size


@examples(10)
@given(seeds)
def test_where_v_rises_with_a_strength_so_does_beta(seed):
    rng = Random(seed)
    question, model = Question(rng), rng.choice(MODELS)
    name, low, high = rng.choice([("fc", 5, 200), ("fy", 100, 2000)])
    beam = {k: question.values[k] for k in question.names if k not in (name, name + "u")}
    V = kernels.evaluate(model, **beam, **{name: np.linspace(low, high, 400)})["V"]
    assume(np.all(np.diff(V) >= 0) and V[-1] > V[0])
    grid = sweep.Grid(**beam, **{name: np.linspace(0.4, 0.98, 4) * high}, dead=0.8 * V[200])
    random = {name: {"dist": rng.choice(["normal", "lognormal"]), "bias": 1.1, "cov": 0.2}}
    random["model_error"] = {"dist": "lognormal", "mean": 1, "cov": 0.2}
    found = studies.reliability(model, grid, random, samples=1000)
    assert np.all(np.diff(found.n_fail[0]) <= 0)  # the cells share their random numbers
    assert found.n_held[0, -1] > 0
    assert math.isfinite(found.beta[0, 0])
