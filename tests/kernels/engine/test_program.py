"""The tracer, the stages and the compiled loops."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import kernels
from kernels import ops
from kernels.engine import Program, leaf, opaque
from kernels.engine.graph import apply
from tests.support import seeds


@pytest.mark.parametrize("size", [1000, 50_000])
@pytest.mark.parametrize(
    ("ours", "theirs", "draw"),
    [
        (ops.exp, np.exp, lambda u: 1400 * u - 700),
        (ops.log, np.log, lambda u: np.exp(1400 * u - 700)),
        (ops.log, np.log, lambda u: 0.5 + 1.5 * u),
        (ops.degrees, lambda x: np.degrees(np.arctan(x)), lambda u: np.tan(3.1415 * (u - 0.5))),
    ],
)
def test_elementary_functions_meet_their_bound(ours, theirs, draw, size):
    x = draw(np.random.default_rng(1).random(size))
    assert_allclose(Program({"y": ours(leaf("x"))})({"x": x})["y"], theirs(x), rtol=1e-15)


def mixed(x, y, z):
    shared = ops.sqrt(x * y + 1)
    picked = ops.where((x < z) | ~(y >= 0.5), shared - z, ops.maximum(shared, z) * x)
    return {"value": picked + y * 3, "test": picked > 0.7, "partial": shared, "copy": x}


@given(st.lists(st.sampled_from([1, 2, 3, 7, 33, 250]), min_size=2, max_size=4), seeds)
def test_any_layout_gives_numpys_bits(shape, seed):
    rng = np.random.default_rng(seed)
    shape = [min(n, 33) for n in shape[:-2]] + shape[-2:]
    shape.insert(rng.integers(len(shape) + 1), max(9000 // int(np.prod(shape)), 1))
    inputs = {k: rng.random([n if rng.random() < 0.6 else 1 for n in shape]) for k in "xy"}
    inputs["z"] = rng.random(shape[::-1]).T  # not contiguous
    found = Program(mixed(*map(leaf, "xyz")))(inputs)
    for name, expected in mixed(**inputs).items():
        assert_array_equal(found[name], np.broadcast_to(expected, shape))


def test_an_opaque_step_runs_once_and_only_along_its_own_axes():
    sizes = []

    def erf(x):
        sizes.append(x.size)
        return special.erf(x)

    step = opaque(erf, leaf("x") * 2)
    x, y = np.linspace(0, 1, 5000)[:, None], np.arange(3.0)
    found = Program({"a": step + leaf("y"), "b": step * step})({"x": x, "y": y})
    assert_array_equal(found["a"], special.erf(2 * x) + y)
    assert sizes == [5000]


def test_a_much_used_small_call_is_compiled_with_no_change(monkeypatch, tmp_path):
    monkeypatch.setattr("kernels.engine.schedule.PATIENCE", 0)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    graph, x = {"y": ops.exp(leaf("x") + 0.1234)}, {"x": np.linspace(0, 1, 300)}
    program = Program(graph)
    assert not program.assembly(x)
    first, *_, last = (program(x)["y"] for _ in range(50))
    assert program.assembly(x)
    assert_array_equal(first, last)
    assert Program(graph).assembly(x)  # at once, now that it is cached


def test_random_numbers_are_uniform_and_independent():
    program, counter = Program({"u": apply("random", leaf("n")) - 1}), np.arange(2.0**20)
    u = program({"n": counter})["u"]
    assert_array_equal(u[:99], program({"n": counter[:99]})["u"])
    assert stats.kstest(u, "uniform").pvalue > 0.01
    for lag in (1, 8):
        assert stats.chisquare(np.histogram2d(u[lag:], u[:-lag], 32)[0].ravel()).pvalue > 0.001


def test_a_traced_formula_cannot_branch():
    with pytest.raises(TypeError, match="use where"):
        max(leaf("x"), 1)


def test_the_loops_compile_to_vector_code_for_arm():
    import llvmlite.binding as llvm

    from kernels.engine.loops import emit
    from kernels.engine.loops.layout import Layout

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        machine = llvm.Target.from_triple("aarch64-linux-gnu").create_target_machine()
    except RuntimeError:
        pytest.skip("this build of llvmlite has no ARM target")
    model = kernels.MODELS["calibrated"]
    leaves = [*map(leaf, model.inputs)]
    layout = Layout(1, (True,) * len(leaves), ("float64",), 4)
    module = emit.module("loop", [model.function(*leaves)["V"]], leaves, layout)
    assert ".2d" in machine.emit_assembly(llvm.parse_assembly(str(module)))
