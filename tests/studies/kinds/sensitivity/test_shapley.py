"""Shapley shares, and groups of inputs."""

import itertools
import json
import math

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from SALib.analyze import morris as salib_morris
from SALib.analyze import sobol as salib_sobol
from SALib.sample import morris as salib_trajectories
from SALib.sample import sobol as salib_points

import kernels
import studies
from kernels import Input, InputError, Output
from studies.kinds.sensitivity.study import sensitivity_job
from sweep import Grid
from tests.support import BEAM, examples, seeds, without

NAMES = ("x1", "x2", "x3", "x4")
NORMAL = {name: {"dist": "normal", "mean": 0, "std": 1} for name in NAMES}
EVEN = {name: {"dist": "uniform", "low": -math.pi, "high": math.pi} for name in NAMES[:3]}
SLOPES = np.array([1.0, 2.0, -1.5, 0.0])


@pytest.fixture(autouse=True)
def _models():
    general = {"inputs": [Input(name) for name in NAMES], "output": Output("y", "result")}

    @kernels.model(**general)
    def linear(x1, x2, x3, x4):
        return x1 + 2 * x2 - 1.5 * x3 + 0 * x4

    @kernels.model(**general | {"inputs": general["inputs"][:3]})
    def ishigami(x1, x2, x3):
        return np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)


def closed_form(covariance, groups):
    """Over every order, the variance of E[y | the groups so far] that each group adds."""

    def explained(known):
        with_y = (covariance @ SLOPES)[known]
        return with_y @ np.linalg.solve(covariance[np.ix_(known, known)], with_y) if known else 0

    shares, orders = np.zeros(len(groups)), list(itertools.permutations(range(len(groups))))
    for order in orders:
        known = []
        for i in order:
            shares[i] += explained(known + groups[i]) - explained(known)
            known += groups[i]
    return shares / len(orders) / (SLOPES @ covariance @ SLOPES)


def pairs_of(matrix):
    return [[NAMES[i], NAMES[j], matrix[i, j]] for i, j in itertools.combinations(range(4), 2)]


@examples(8)
@given(seeds)
def test_the_linear_gaussian_model(seed):
    matrix = np.corrcoef(np.random.default_rng(seed).normal(size=(4, 9)))
    options = {"correlation": {"pairs": pairs_of(matrix)}, "seed": seed}
    found = studies.sensitivity("linear", Grid(), NORMAL, "shapley", **options).shapley[0]
    assert_allclose(found, closed_form(matrix, [[0], [1], [2], [3]]), atol=0.01)
    assert found.sum().item() == approx(1, abs=1e-12)
    joined = studies.sensitivity(
        "linear", Grid(), NORMAL, "shapley", groups={"g": ["x4", "x2"]}, **options
    )
    assert joined.input.values.tolist() == ["g", "x1", "x3"]
    assert_allclose(joined.shapley[0], closed_form(matrix, [[1, 3], [0], [2]]), atol=0.01)


def test_the_bounds_hold_the_true_shares_of_ishigami():
    """Its one interaction is shared equally between x1 and x3."""
    exact = np.array([0.313905 + 0.243684 / 2, 0.442411, 0.243684 / 2])
    runs = [
        studies.sensitivity("ishigami", Grid(), EVEN, "shapley", samples=1024, seed=seed)
        for seed in range(30)
    ]
    assert np.mean([(x.shapley_low <= exact) & (exact <= x.shapley_high) for x in runs]) > 0.88
    assert np.mean([x.shapley_high - x.shapley_low for x in runs]) < 0.1


def test_cells_with_their_own_pearson_correlation_match_those_run_alone():
    random = {
        "fc": {"dist": "lognormal", "bias": 1, "std": 5},
        "b": {"dist": "normal", "bias": 1, "cov": 0.08},
    }
    options = {"correlation": {"space": "pearson", "pairs": [["fc", "b", 0.7]]}, "samples": 256}

    def shares(**cells):
        return studies.sensitivity(
            "sst", Grid(**BEAM | cells), random, "shapley", **options
        ).shapley

    whole = shares(a_d=[1, 1.5], fc=[50, 20, 30])
    for a_d, fc in ((1, 50), (1.5, 20), (1, 30)):
        assert_array_equal(whole.sel(a_d=a_d, fc=fc), shares(a_d=a_d, fc=fc))


PROBLEM = {"num_vars": 3, "names": NAMES[:3], "bounds": [[-math.pi, math.pi]] * 3}
PROBLEM["groups"] = ["pair", "x2", "pair"]


def ishigami(x):
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_sobol_indices_of_groups():
    options = {"groups": {"pair": ["x1", "x3"]}, "second_order": True}
    found = studies.sensitivity("ishigami", Grid(), EVEN, samples=16384, **options)
    theirs = salib_sobol.analyze(
        PROBLEM, ishigami(salib_points.sample(PROBLEM, 4096, seed=1)), seed=1
    )
    for name in ("S1", "ST"):
        assert_allclose(found[name][0], [0.5576, 0.4424], atol=0.01)
        assert_allclose(found[name][0], theirs[name], atol=0.02)
    assert found.S2[0, 0, 1].item() == approx(0, abs=0.02)


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::RuntimeWarning")
def test_morris_measures_of_groups():
    options = {"groups": {"pair": ["x1", "x3"]}, "samples": 4000}
    found = studies.sensitivity("ishigami", Grid(), EVEN, "morris", **options)
    x = salib_trajectories.sample(PROBLEM, 4000, seed=1)
    assert_allclose(
        found.mu_star[0], salib_morris.analyze(PROBLEM, x, ishigami(x))["mu_star"], rtol=0.06
    )
    assert found.mu[0].isnull().values.tolist() == [True, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": {"g": ["x1", "x9"]}}, "g: Unknown random input 'x9'"),
        ({"groups": {"g": ["x1"], "h": ["x1"]}}, "x1 is in g and in h"),
        ({"groups": {"g": []}}, "must list its inputs"),
        ({"groups": {"x3": ["x1", "x2"]}}, "x3 names a group, and an input"),
        ({"correlation": {"pairs": [["x1", "x2", 0.5]]}}, "Use method = 'shapley'"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(InputError, match=message):
        studies.sensitivity("ishigami", Grid(), EVEN, **options)


@pytest.mark.parametrize(
    ("stated", "moved"),
    [({}, {}), ({"As": 8100}, {"rho": 1 / 1.1}), ({"a": 1080}, {"a_d": 1 / 1.1})],
)
def test_what_a_random_depth_moves(stated, moved):
    d = {"d": {"dist": "uniform", "low": 900, "high": 990}}
    grid = Grid(**without(BEAM, *moved) | stated)
    effect = studies.sensitivity("sst", grid, d, "morris").mu.item()
    deeper = BEAM | {"d": 990} | {name: BEAM[name] * x for name, x in moved.items()}
    change = kernels.evaluate("sst", **deeper)["V"] - kernels.evaluate("sst", **BEAM)["V"]
    assert effect == approx(change, rel=0.02)


def test_a_study_file(cli, tmp_path):
    (tmp_path / "s.toml").write_text(
        '[study]\nkind = "sensitivity"\nmethod = "Shapley"\nmodels = "sst"\nsamples = 256\n'
        "[beam]\nb = 300\nd = 900\nplate = 200\nrho = 0.02\n[grid]\na_d = [1, 1.5]\nfc = [30, 50]\n"
        '[random]\nb = { dist = "normal", bias = 1, cov = 0.05 }\n'
        'd = { dist = "scipy.beta", A = 2, b = 2, loc = 0.9, scale = 0.2, relative = true }\n'
        'fc = { dist = "lognormal", fractile = 0.05, cov = 0.15 }\n'
        '[groups]\nGeometry = ["b", "D"]\n'
        '[correlation]\nspace = "Pearson"\npairs = [["b", "fc", 0.4]]\n'
    )
    cli("run", "s.toml", "--out", "out", "--figures", "none")
    found = studies.run_study("s.toml", "out", figures="none")
    assert found.input.values.tolist() == ["Geometry", "fc"]
    settings = json.loads(found.attrs["study"])["settings"]
    assert (
        settings["groups"]["Geometry"] == ["b", "d"]
        and settings["correlation"]["space"] == "pearson"
    )
    assert "scipy.beta" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_a_group_of_two_words_keeps_its_place_in_the_map_of_what_dominates():
    grid = Grid(**BEAM | {"a_d": [1, 1.5], "fc": [30, 50]})
    small, large = ({"dist": "normal", "bias": 1, "cov": cov} for cov in (0.001, 0.1))
    groups = {"main steel": ["rho"], "size": ["b"]}
    job = sensitivity_job("sst", grid, random={"rho": small, "b": large}, groups=groups)
    figures = dict(studies.KINDS["sensitivity"].figures(job.run(), job))
    (legend,) = next(x for name, x in figures.items() if "dominant" in name).legends
    assert legend.get_texts()[0].get_text() == "size"
