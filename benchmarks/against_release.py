"""The times to check a loaded beam and to map β, against release 0.3.0 from a clone's history.

Run it as python -m benchmarks.against_release.
"""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.beta_map import BOTH_ENDS, STUDY
from docs.tools.sections import markdown_table, replace_section

ROOT = Path(__file__).parent.parent
RELEASE, COMMIT = "0.3.0", "8de37e2"
MODELS = ("aci318_19", "aashto_2020", "csa_a23_3", "ec2_2004", "sfrc_aci", "russo")
POINTS, TURNS, MAP_TURNS = 10**6, 7, 3

#: Prints the median seconds of one core for the utilisation and the status of scattered beams.
_CHECK = """
import statistics, sys, timeit
import numpy as np
import kernels

model, n = sys.argv[1], int(sys.argv[2])
draw = np.random.default_rng(1).uniform
d = draw(800, 2000, n)
beams = dict(d=d, h=1.1 * d, a=d * draw(0.6, 1.2, n), span=d * draw(2.5, 3, n), fc=draw(25, 60, n))
beams |= dict(rho=draw(0.005, 0.03, n), P_u=draw(500, 4000, n), b=500, plate=400, n_loads=1)
beams |= dict(rho_v=0.004, rho_h=0.004) | ({} if kernels.MODELS[model].factors else {"phi": 0.75})
times = timeit.repeat(lambda: kernels.evaluate(model, "utilisation", **beams), number=1, repeat=8)
print(statistics.median(times[1:]))
"""
#: Prints the seconds of one core for the manual's map of β, with any further inputs.
_MAP = """
import json, sys, time, tomllib
import studies, sweep

model, path, more = sys.argv[1:]
study = tomllib.load(open(path, "rb"))
grid = sweep.Grid(**study["beam"], **study["grid"], **json.loads(more))
design = {"design": study["design"]}
for _ in range(2):
    start = time.perf_counter()
    studies.reliability(model, grid, study["random"], "conditional", workers=1, **design)
print(time.perf_counter() - start)
"""


def _seconds(source: Path, script: str, *arguments: object) -> float:
    command = [sys.executable, "-c", script, *map(str, arguments)]
    env = os.environ | {"PYTHONPATH": str(source)}
    return float(
        subprocess.run(command, cwd=source, env=env, check=True, capture_output=True).stdout
    )


def _in_turns(runs: list[tuple[Any, ...]], turns: int) -> list[float]:
    """The median seconds of each. They take turns, so that drift falls on all alike."""
    times = [[_seconds(*run) for run in runs] for _ in range(turns)]
    return [statistics.median(its) for its in zip(*times, strict=True)]


def _check(released: Path, model: str) -> tuple[str, ...]:
    now, before = _in_turns([(x, _CHECK, model, POINTS) for x in (ROOT, released)], TURNS)
    return f"`{model}`", f"{now / POINTS * 1e9:.3g} ns", f"{before / now:.2g}×"


def _map(released: Path, model: str) -> tuple[str, ...]:
    cases = ((ROOT, {}), (released, {}), (ROOT, BOTH_ENDS))
    runs = [(source, _MAP, model, STUDY, json.dumps(more)) for source, more in cases]
    now, before, both = _in_turns(runs, MAP_TURNS)
    return f"`{model}`", f"{now:.3g} s", f"{before / now:.2f}×", f"{both / now:.2g}×"


def main() -> None:
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, check=True, capture_output=True)
    with TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        checks = [_check(Path(folder), model) for model in MODELS]
        maps = [_map(Path(folder), model) for model in ("sst", "sfrc_aci")]
    against = f"speed against {RELEASE}"
    tables = {
        "loaded": markdown_table(("model", "time for each beam", against), checks),
        "ends": markdown_table(("model", "one end", against, "both ends over one"), maps),
    }
    for name, table in tables.items():
        print(table)
        replace_section(ROOT / "docs" / "performance.md", name, table)


if __name__ == "__main__":
    main()
