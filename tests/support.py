"""What several test files share."""

import math
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st

import kernels
import studies
from kernels.engine.graph import apply, leaf
from kernels.engine.operations import OPERATIONS
from sweep import Grid

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
REFERENCE = pd.read_csv(DATA / "reference_values.csv")
REFERENCE_INPUTS = {k: REFERENCE[k].to_numpy(float) for k in REFERENCE if k in kernels.INPUTS}
REFERENCE_MODELS = [name for name in REFERENCE if name in kernels.MODELS]
BEAM_MODELS = [name for name, model in kernels.MODELS.items() if model.kind == "beam"]

SIZE = {"b": 300, "d": 900, "plate": 300}
BEAM = SIZE | {"a_d": 1.2, "fc": 35, "rho": 0.03, "rho_h": 0.003, "rho_v": 0.003}
#: For working out a calculation sheet's formulas.
IN_DEGREES = {
    "sin": lambda x: math.sin(math.radians(x)),
    "cos": lambda x: math.cos(math.radians(x)),
    "tan": lambda x: math.tan(math.radians(x)),
    "atan": lambda x: math.degrees(math.atan(x)),
}


def without(inputs, *names):
    return {name: value for name, value in inputs.items() if name not in names}


def shared(name):
    """A file that cannot ship with the project. STRUTSWEEP_SHARED names its folder."""
    path = Path(os.environ.get("STRUTSWEEP_SHARED", ROOT.parent / "shared")) / name
    if not path.exists() and os.environ.get("STRUTSWEEP_NO_SKIPS"):
        pytest.fail(f"{path} is missing")
    if not path.exists():
        pytest.skip(f"{name} does not ship with the project, and is not at hand")
    return path


def examples(count):
    """Settings for so many drawn examples, or STRUTSWEEP_LONGER times as many."""
    return settings(
        max_examples=count * int(os.environ.get("STRUTSWEEP_LONGER", 1)),
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],  # a seed has nothing to shrink
    )


seeds = st.integers(0, 2**32 - 1)


def any_beams(seed, n):
    """Valid beams from the whole of the physical limits, far beyond any tested range."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high), n))

    def often_none(high):
        return between(1e-5, high) * (rng.random(n) < 0.7)

    d = between(20, 20_000)
    return {
        "a_d": between(0.05, 10),
        "fc": between(5, 200),
        "rho": between(1e-4, 0.15),
        "b": between(20, 20_000),
        "d": d,
        "h": d * (1 + between(0.005, 0.5)),
        "plate_load": d * between(0.01, 2),
        "plate_support": d * between(0.01, 2),
        "rho_h": often_none(0.1),
        "rho_v": often_none(0.1),
        "fy": between(100, 2000),
        "fyh": between(100, 2000),
        "fyv": between(100, 2000),
        "v_f": often_none(0.1),
        "fibre_aspect": between(20, 150),
        "n_bars": rng.integers(1, 12, n).astype(float),
    }


def start_python(*arguments, env=None, **options):
    """A Python process that imports this checkout."""
    env = os.environ | {"PYTHONPATH": str(ROOT)} | (env or {})
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen([sys.executable, *map(str, arguments)], env=env, **pipes, **options)


def output_of(process):
    out, err = process.communicate(timeout=240)
    assert process.returncode == 0, err
    return out.strip()


CODES = ("aci318_19", "aashto_2020", "csa_a23_3", "ec2_2004")
GIRDER = {
    "b": 500, "h": 1600, "d": 1450, "a": 1500, "plate": 400, "fc": 36, "fy": 450, "rho": 0.012,
    "rho_v": 0.004, "rho_h": 0.004,
}  # fmt: skip
BARS = {"rho_v": None, "rho_h": None, "Av": 700, "Ah": 700, "s_v": 150, "s_h": 150}


def girder(**changes):
    return {name: x for name, x in (GIRDER | changes).items() if x is not None}


CASES = DATA / "studies"


def case(name, beam=None, random=None, **changes):
    """A case's study, with some of it changed."""
    x = tomllib.loads((CASES / f"{name}.toml").read_text("utf-8"))
    grid = Grid(**x["beam"] | x.get("grid", {}) | (beam or {}))
    options = {"design": x.get("design"), "flexure": x["study"].get("flexure", False)}
    options |= {"method": x["study"].get("method")} | changes
    return studies.reliability(x["study"]["models"], grid, x["random"] | (random or {}), **options)


def operation_on_samples(name):
    """One of the engine's operations as a graph, and values at which it is defined."""
    x, y = leaf("x"), leaf("y")
    conditions = {"and": (x < y, x < 1), "or": (x < y, x < 1), "not": (x < y,)}
    operands = (conditions | {"where": (x < y, x, y)}).get(
        name, (x, y)[: OPERATIONS[name].operands]
    )
    values = (
        [1.0, 2, 3, 700]
        if name in ("random", "exponent", "two_to")
        else [-2.5, 0, 0.1, 3, np.inf, np.nan]
    )
    first, second = np.meshgrid(values, values)
    return apply(name, *operands), {"x": first.ravel(), "y": second.ravel()}
