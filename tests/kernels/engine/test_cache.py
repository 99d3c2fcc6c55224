"""Compiled code on disk: shared, damaged, outdated, or for another processor."""

import shutil

import numpy as np
import pytest

import kernels
from tests.support import BEAM, ROOT, output_of, start_python

SUM = f"""
import numpy as np, kernels
print(kernels.evaluate("sst_iterative", **{BEAM} | dict(fc=np.linspace(20, 90, 9000)))["V"].sum())
"""


def expected_sum():
    return str(
        kernels.evaluate("sst_iterative", **BEAM | {"fc": np.linspace(20, 90, 9000)})["V"].sum()
    )


def test_several_processes_share_a_cold_cache_and_survive_a_damaged_one(tmp_path):
    env = {"NUMBA_CACHE_DIR": str(tmp_path)}
    processes = [start_python("-c", SUM, env=env) for _ in range(4)]
    assert [output_of(process) for process in processes] == [expected_sum()] * 4
    warm = SUM + 'import sys; assert "numba" not in sys.modules'  # which only compiling needs
    assert output_of(start_python("-c", warm, env=env)) == expected_sum()
    for damage in (lambda code: code[:40], lambda code: code[:-200] + bytes(200)):
        paths = list(tmp_path.rglob("*.loop"))
        assert paths
        for path in paths:
            path.write_bytes(damage(path.read_bytes()))
        assert output_of(start_python("-c", SUM, env=env)) == expected_sum()
        assert output_of(start_python("-c", warm, env=env)) == expected_sum()


@pytest.fixture
def installed(tmp_path):
    shutil.copytree(
        ROOT / "kernels", tmp_path / "kernels", ignore=shutil.ignore_patterns("__pycache__")
    )
    return tmp_path


def test_the_cache_sees_an_edit_in_another_file(installed):
    env = {"NUMBA_CACHE_DIR": str(installed / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    assert output_of(start_python("-c", SUM, env=env, cwd=installed)) == expected_sum()
    section = installed / "kernels" / "mechanics" / "section.py"
    section.write_text(section.read_text("utf-8").replace("KN = 1e-3", "KN = 2e-3"), "utf-8")
    assert float(output_of(start_python("-c", SUM, env=env, cwd=installed))) == 2 * float(
        expected_sum()
    )


def test_a_read_only_install_with_nowhere_to_cache(installed):
    # Files where the folders would go, since root ignores permissions.
    (installed / "kernels" / "engine" / "loops" / "__pycache__").touch()
    (installed / "blocked").touch()
    env = dict.fromkeys(
        ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(installed / "blocked" / "x")
    )
    assert output_of(start_python("-c", SUM, env=env, cwd=installed)) == expected_sum()
    assert not list(installed.rglob("*.loop"))


@pytest.mark.parametrize("features", ["+avx,+avx2,+fma", ""])
def test_narrower_processors_give_the_same_bits(features):
    from numba.core import codegen

    if features and "+avx2" not in codegen.get_host_cpu_features():
        pytest.skip("this processor has no AVX2")
    env = {"NUMBA_CPU_NAME": "haswell" if features else "generic", "NUMBA_CPU_FEATURES": features}
    assert output_of(start_python("-c", SUM, env=env)) == expected_sum()


BY_NUMBA = """
import numba, numpy as np, kernels
from numba.core import event
with event.install_recorder("numba:run_pass") as passes:
    from studies.kinds.sensitivity.row_loops import tally
    V = kernels.ufunc("foster_gilbert").ufunc(1.2, 35.0, 0.02, 300.0, 900.0, 500.0)
print(V, bool(passes.buffer))
"""


def test_what_numba_compiles_is_checked_and_kept_apart_by_processor(tmp_path):
    def compiles(**env):
        process = start_python("-c", BY_NUMBA, env=env | {"NUMBA_CACHE_DIR": str(tmp_path)})
        V, has_compiled = output_of(process).split()
        assert float(V) == kernels.ufunc("foster_gilbert")(1.2, 35, 0.02, 300, 900, 500)
        return has_compiled == "True"

    assert compiles()
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert compiles(NUMBA_CPU_NAME="generic")
    assert not compiles()
    for path in files:
        code = path.read_bytes()
        start = code.find(b"ELF") + 64  # within the machine code, so that it still unpickles
        path.write_bytes(code[:start] + b"\xcc" * 300 + code[start + 300 :])
    assert compiles()
    assert not compiles()


def test_code_of_a_process_that_was_upgraded_as_it_ran_is_not_kept(installed):
    upgrade = """
import kernels, pathlib
emitter = pathlib.Path(kernels.__file__).parent / "engine" / "loops" / "emit.py"
emitter.write_bytes(emitter.read_bytes() + b"# newer")
"""
    env = {"NUMBA_CACHE_DIR": str(installed / "cache")}
    assert output_of(start_python("-c", upgrade + SUM, env=env, cwd=installed)) == expected_sum()
    assert not list(installed.rglob("*.loop"))
    assert output_of(start_python("-c", SUM, env=env, cwd=installed)) == expected_sum()
    assert list(installed.rglob("*.loop"))


def test_avx_can_be_turned_off():
    script = """
from kernels.engine import Program, leaf
x = {"x": np.linspace(0, 1, 9000)}
program = Program({"y": kernels.ops.exp(leaf("x"))})
program(x)
print(program.assembly(x))
"""
    process = start_python("-c", SUM + script, env={"NUMBA_ENABLE_AVX": "0"})
    total, assembly = output_of(process).split("\n", 1)
    assert total == expected_sum()
    assert "mul" in assembly and not any(word in assembly for word in ("ymm", "zmm", "vmulpd"))
