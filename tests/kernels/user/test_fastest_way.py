"""A user's model gives what its function returns on Python floats, and NaN where that raises."""

import enum
import functools
import importlib
import inspect
import math
import numbers
import os
import runpy
import sys
from dataclasses import dataclass
from typing import NamedTuple

import numba
import numpy as np
import pytest
from hypothesis import event, example, given, note
from numpy.testing import assert_allclose
from pytest import approx
from scipy import interpolate, stats

import kernels
import studies
import sweep
from kernels import InputError, InputWarning
from kernels.engine import Program, leaf
from kernels.user import fastest_way
from kernels.user.fastest_way import UserFormula
from kernels.user.snapshot import Snapshot
from sweep import Grid
from tests.kernels.user.functions import Writer
from tests.support import BEAM, DATA, examples, seeds, without

OWN = runpy.run_path(str(DATA / "own_models.py"))
X = {"x": kernels.Input("x"), "y": kernels.Input("y", low=0)}
ROUND = [0, 0.1, 0.3, 0.5, 0.9, 1, 1.05, 1.5, 2, 2.5, 3, 4, 8, 9, 10, 27, 45, 100, 1000, math.pi]


@pytest.fixture(autouse=True)
def _trust_again():
    yield
    fastest_way._distrusted.clear()


def plainly(function, *columns):
    def one(*point):
        try:
            value = float(function(*point))
        except Exception:
            return math.nan
        return value if math.isfinite(value) else math.nan

    with np.errstate(all="ignore"):
        return np.array([*map(one, *(np.ravel(x).tolist() for x in np.broadcast_arrays(*columns)))])


def evaluated(function, **inputs):
    kernels.model(function, name="mine")
    return kernels.evaluate("mine", **BEAM | inputs)["V"]


def drawn(seed, way):
    """A written function's own values, and those of one way with no check to fall back on."""
    source, scope = Writer(seed).module(), {}
    note(source)
    exec(source, scope)
    rng = np.random.default_rng(seed)
    x, y = (np.ravel(a) for a in np.meshgrid([*ROUND, -1, -0.5, -8], ROUND))
    x, y = np.append(x, rng.uniform(-3, 6, 200)), np.append(y, rng.uniform(0, 6, 200))
    user = UserFormula(Snapshot(scope["f"], X, ()), X, "g", False, ways=[way])
    event(f"{way}: {user.way.name}")
    assert not [cause for cause in user.way.causes if "that gives" in cause]
    found = user(x, y)["g"]
    return np.where(np.isfinite(found), found, np.nan), plainly(scope["f"], x, y)


@examples(150)
@given(seeds)
@example(2180)  # atan2(0, -0.0)
@example(29421759)  # 0 % -inf
def test_any_function_traced(seed):
    assert_allclose(*drawn(seed, "traced"), rtol=1e-9)


@examples(12)
@given(seeds)
@pytest.mark.filterwarnings("ignore::SyntaxWarning")
@example(293)  # a variable that may be unset
def test_any_function_compiled(seed):
    assert_allclose(*drawn(seed, "compiled"), rtol=0)


@examples(40)
@given(seeds)
def test_any_function_as_plain_python(seed):
    assert_allclose(*drawn(seed, "plain"), rtol=0)


@pytest.mark.parametrize("function", OWN["AT"], ids=lambda function: function.__name__)
def test_models_as_researchers_write_them(function):
    point = {"a_d": 1.0, "fc": 30.0, "b": 300.0, "d": 1000.0, "rho_v": 0.0} | OWN["AT"][function]
    axes = {
        "a_d": [*np.linspace(0.3, 2.4, 49), point["a_d"]],
        "fc": [*range(21, 120, 2), point["fc"]],
    }
    axes = {name: np.unique(values) for name, values in axes.items()} | {"d": [400.0, 1000.0]}
    kernels.model(function, name="mine")
    grid = Grid(**point | axes, rho=0.02)
    found = sweep.run("mine", grid).isel(model=0)
    cells = point | dict(
        zip(grid.axes, np.meshgrid(*grid.axes.values(), indexing="ij"), strict=True)
    )
    columns = [
        np.broadcast_to(cells[k], grid.shape) for k in inspect.signature(function).parameters
    ]
    expected = plainly(function, *columns).reshape(grid.shape)
    assert_allclose(found.V, expected, rtol=1e-12)
    assert np.array_equal(found.status & 1, np.isnan(expected))
    at_point = found.V.sel({name: point[name] for name in axes})
    assert_allclose(kernels.evaluate("mine", **point, rho=0.02)["V"], at_point, rtol=1e-12)
    assert sweep.reduce("mine", grid).V_mean.item() == approx(np.nanmean(expected), rel=1e-12)


@pytest.mark.parametrize(
    ("name", "way", "line"),
    [
        ("at_a_decade", "traced", ""),
        ("interpolates", "traced", ""),
        ("looks_up", "compiled", "own_models.py, line 52"),
        ("handles_zero", "run as plain Python", "own_models.py, line 20: it handles exceptions"),
        ("solves", "run as plain Python", "line 86: it calls brentq"),
    ],
)
def test_it_takes_the_fastest_way_and_says_which_line_stops_it(name, way, line):
    kernels.model(OWN[name])
    said = kernels.MODELS[name].how_it_runs
    assert said.startswith(way)
    assert line in said


def test_a_slow_way_is_told_of_before_a_large_study():
    kernels.model(OWN["handles_zero"])
    axes = {"fc": np.linspace(20, 60, 1001), "a_d": np.linspace(1, 2, 1000)}
    with pytest.warns(InputWarning, match="plain Python.*line 20.*1,001,000 points"):
        assert "line 20" in sweep.run("handles_zero", Grid(**BEAM | axes)).attrs["notes"]


def test_a_runs_own_round_value_finds_what_seeded_points_miss():
    def two_faced(fc):
        return 100 if fc.__class__.__name__ == "float" and fc == 37 else 200

    assert list(evaluated(two_faced, fc=[30, 37, 40])) == [200, 100, 200]
    assert "at fc = 37" in kernels.MODELS["mine"].how_it_runs


@pytest.mark.parametrize("name", ["at_a_decade", "looks_up", "handles_everything"])
def test_its_ufunc_works_inside_numba_too(name):
    kernels.model(OWN[name])
    ufunc, values = kernels.ufunc(name), [30.0, 70.0, 100.0]
    in_numba = numba.njit(lambda x: ufunc(x))
    expected = plainly(OWN[name], values)
    assert_allclose([*map(in_numba, values)], expected)
    assert_allclose(ufunc(np.array(values)), expected)


def rule(fc, b, k=1.0):
    return k * b * math.sqrt(fc)


@dataclass(frozen=True)
class Code:
    k: float

    def __call__(self, fc, b):
        return self.strength(fc, b)

    def strength(self, fc, b):
        return rule(fc, b, self.factor)

    @property
    def factor(self):
        return self.k


class Stricter(Code):
    def strength(self, fc, b):
        return super().strength(fc, b) / 2


class Factors(NamedTuple):
    k: float


def imports_as_it_runs(fc, b):
    from math import sqrt

    return 2 * b * sqrt(fc)


def recurses(fc, b, n=1):
    return b * math.sqrt(fc) + (recurses(fc, b, n - 1) if n else 0)


class Strut(enum.Enum):
    PRISM = ("prismatic", 1)
    BOTTLE = ("bottle-shaped", 2)

    def __init__(self, label, k):
        self.k = k

    def factor(self):
        return RECORD.k if self is Strut.BOTTLE else self.k


def for_scalars_or_lists(fc, b):
    is_one = np.isscalar(fc) and not isinstance(fc, list) and not hasattr(fc, "keys")
    return rule(fc, b, 2 if is_one else 1)


CURVE, RECORD = interpolate.interp1d([0, 200], [0, 200]), Factors(2)
CALLABLES = {
    "partial": functools.partial(rule, k=2),
    "partial of an input": functools.partial(lambda fc, fy, b: fy * rule(fc, b), fy=2),
    "method": Code(2).strength,
    "object": Stricter(4),
    "default": lambda fc, k=2, *, b: rule(fc, b, k),
    "record": lambda fc, b: rule(fc, b, RECORD.k),
    "enumeration": lambda fc, b: rule(fc, b, Strut.BOTTLE.factor() * Strut.PRISM.factor()),
    "types": for_scalars_or_lists,
    "import": imports_as_it_runs,
    "recursion": recurses,
    "jitted": numba.njit(lambda fc, b: 2 * b * math.sqrt(fc)),
    "vectorised": lambda fc, b: np.vectorize(rule)(fc, b, 2),
    "scipy": lambda fc, b: 4 * stats.norm.cdf(0) * rule(float(CURVE(fc)), b),
}


@pytest.mark.parametrize("name", CALLABLES)
def test_any_callable_will_do(name):
    assert_allclose(evaluated(CALLABLES[name], fc=[25, 36]), [3000, 3600])
    is_traced = kernels.MODELS["mine"].how_it_runs == "traced"
    assert is_traced == (name not in ("vectorised", "scipy"))
    assert not kernels.MODELS["mine"].function.snapshot.key.startswith("unique")


def by_identity(fc):
    strut, node = 10 * fc, 370.0
    return 1 if 36.9999 < fc < 37.0001 and min(strut, node) is node else 2


def by_default(fc, k=None):
    return math.erf(fc) if k is None else k


@pytest.mark.parametrize(
    "function",
    [
        by_identity,
        lambda fc: 2 if 36.9999 < fc < 37.0001 and hasattr(fc, "is_integer") else 1,
        lambda fc: 2 if 36.9999 < fc < 37.0001 and isinstance(fc, numbers.Real) else 1,
        lambda fc: 2 if 36.9999 < fc < 37.0001 and type(fc).__name__ == "float" else 1,
        lambda fc: 2 if 36.9999 < fc < 37.0001 and (fc > 1) is True else 1,
    ],
)
def test_questions_about_a_numbers_type_or_identity(function):
    fc = np.array([30, 37, 37.00001])
    found = UserFormula(Snapshot(function, ["fc"], ()), {"fc": X["x"]}, "g", False)(fc)["g"]
    assert_allclose(found, plainly(function, fc))


def test_a_question_about_none_is_still_compiled():
    assert evaluated(lambda fc: by_default(fc)) == 1
    assert kernels.MODELS["mine"].function.speed == "compiled"


def test_an_enumerations_methods_and_a_dispatcher_are_fixed_and_travel():
    factors = {"PRISM": 2}

    class Shape(enum.Enum):
        PRISM = 1

        def factor(self):
            return factors[self.name]

    root = functools.singledispatch(lambda x: round(x**0.5, 3))
    kernels.model(lambda fc: Shape.PRISM.factor() * root(fc), name="mine")
    factors["PRISM"] = 3
    for how in ({}, {"scheduler": "processes", "workers": 1}):
        assert sweep.run("mine", Grid(**BEAM | {"fc": 36}), **how).V.item() == 12


def test_a_study_of_several_cells_that_supplies_an_input_itself():
    kernels.model(rule)
    grid = Grid(**without(BEAM, "fc"), V_u=[1500, 1800], phi=1)
    assert_allclose(studies.design("rule", grid, "fc").fc[0], [25, 36], rtol=1e-6)


def test_a_solver_works_in_every_kind_of_study():
    kernels.model(OWN["solves"])  # b·√fc
    local = studies.sensitivity("solves", Grid(**BEAM), method="local", inputs=["fc", "b"])
    assert_allclose(local.elasticity[0], [0.5, 1], rtol=1e-4)
    sized = studies.design("solves", Grid(**without(BEAM, "fc"), V_u=1800, phi=1), "fc")
    assert sized.fc.item() == approx(36)
    random = {"fc": {"dist": "normal", "mean": 34, "std": 3}, "model_error": 1}
    safety = studies.reliability("solves", Grid(**BEAM, dead=1500), random, "form")
    assert safety.beta.item() == approx(3, abs=1e-3)
    assert studies.validate("lu2010", "solves")["solves"]["n"] == 70


def test_a_loop_that_never_ends_at_made_up_points_does_not_hang():
    def stepping(fc):
        while fc != 0:
            fc -= 0.5
        return 100

    assert evaluated(stepping, fc=30) == 100


def test_a_function_of_no_inputs_is_a_constant():
    assert evaluated(lambda: 100) == 100
    assert np.isnan(evaluated(lambda: -1))


def test_a_function_that_always_fails_says_where():
    with pytest.warns(InputWarning, match=r"test_fastest_way.py, line \d+: NameError"):
        assert np.isnan(evaluated(lambda fc: fcc * 2))  # noqa: F821


@pytest.fixture
def helpers(tmp_path, monkeypatch):
    source = "K = 2\nTABLE = {'k': 1}\ndef scaled(x):\n    return K * TABLE['k'] * x\n"
    (tmp_path / "my_helpers.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("my_helpers")
    del sys.modules["my_helpers"]


@pytest.mark.parametrize("body", ["helpers.scaled(fc)", "helpers.scaled(fc * math.erf(99 * fc))"])
def test_a_model_is_fixed_with_all_that_it_reaches(helpers, body, tmp_path):
    def decorate(name):
        kernels.model(eval(f"lambda fc: {body}", {"helpers": helpers, "math": math}), name=name)

    def run(name, **how):
        return sweep.run(name, Grid(**BEAM | {"fc": [30, 40]}), **how).V[0].to_numpy().tolist()

    decorate("first"), decorate("again")
    assert run("again", store=tmp_path / "s") == [60, 80]
    helpers.K, helpers.TABLE["k"] = 1, 5
    decorate("again")
    assert run("first") == run("first", scheduler="processes", workers=1) == [60, 80]
    assert run("again") == [150, 200]
    with pytest.raises(sweep.StoreError, match="model code again"):
        run("again", store=tmp_path / "s")


def test_models_made_in_a_loop_keep_what_came_through_helpers_and_containers(helpers):
    settings, array = {}, np.zeros(1)

    def through_all(fc):
        import my_helpers

        return my_helpers.scaled(fc) * settings["k"] * array[0]

    for k in (1, 2, 3):
        helpers.K = settings["k"] = array[0] = k
        kernels.model(through_all, name=f"m{k}")
    assert [kernels.evaluate(f"m{k}", **BEAM)["V"] for k in (1, 2, 3)] == [35, 280, 945]


def test_a_model_that_differs_on_a_worker_is_refused():
    def by_process(fc):
        return fc * (1 + (os.getpid() != HERE))

    HERE = os.getpid()
    kernels.model(by_process)
    with pytest.raises(InputError, match="differs on a worker"):
        sweep.run("by_process", Grid(**BEAM), scheduler="processes", workers=1)


def test_an_included_file_imports_the_helpers_beside_it(cli, tmp_path):
    (tmp_path / "lib").mkdir()
    model = "import kernels, shared_k\n@kernels.model\ndef mine(fc): return shared_k.K * fc"
    (tmp_path / "lib" / "mine.py").write_text(model)
    for k in (2, 30):
        (tmp_path / "lib" / "shared_k.py").write_text(f"K = {k}")
        beam = [f"{name}={value}" for name, value in BEAM.items()]
        assert f"V = {35 * k} kN" in cli("explain", "mine", *beam, "--include", "lib/mine.py").out


@pytest.mark.parametrize(
    "derived",
    [
        {"z": "2**x == 8"},
        {"z": "log(10**x)/log(10) < 3"},
        {"z": "0 if exp(log(x)) - 3 else 1"},
        {"y": "(9*x)**(1/3)", "w": "y", "z": "w >= 3"},
    ],
)
def test_a_formula_compares_as_python_does(derived):
    scope = vars(math) | {"x": 3.0}
    for name, text in derived.items():
        scope[name] = eval(text, scope)
    assert sweep.run("sst", Grid(**BEAM, x=3), derived=derived).z.item() == scope["z"]


def test_a_whole_power_in_a_tie_is_whole():
    kernels.model(OWN["at_a_decade"])
    assert sweep.run("at_a_decade", Grid(**without(BEAM, "d"), x=3, tied={"d": "10**x"})).V == 300


def test_a_built_in_models_value_can_be_compared_for_equality():
    x, values = leaf("x"), {"x": np.array([1.0, 2.0, np.nan])}
    found = Program({"is": x == 1, "is not": x != 1})(values)
    assert (list(found["is"]), list(found["is not"])) == ([1, 0, 0], [0, 1, 1])
    with pytest.raises(TypeError, match="cannot branch"):
        bool(x == 1)
