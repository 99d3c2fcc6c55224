"""The time to check a loaded beam, against that of release 0.3.0, which a clone's history holds.

Run it as python -m benchmarks.against_release.
"""

import io
import os
import statistics
import subprocess
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

from docs.tools.sections import markdown_table, replace_section

ROOT = Path(__file__).parent.parent
RELEASE, COMMIT = "0.3.0", "8de37e2"
MODELS = ("aci318_19", "aashto_2020", "csa_a23_3", "ec2_2004", "sfrc_aci", "russo")
POINTS, TURNS = 10**6, 7

#: Prints the median seconds of one core for the utilisation and the status of scattered beams.
_SCRIPT = """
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


def _seconds(source: Path, model: str) -> float:
    command = [sys.executable, "-c", _SCRIPT, model, str(POINTS)]
    env = os.environ | {"PYTHONPATH": str(source)}
    return float(
        subprocess.run(command, cwd=source, env=env, check=True, capture_output=True).stdout
    )


def _row(released: Path, model: str) -> tuple[str, str, str]:
    """The two take turns, so that drift falls on both alike."""
    turns = [(_seconds(ROOT, model), _seconds(released, model)) for _ in range(TURNS)]
    now, before = map(statistics.median, zip(*turns, strict=True))
    return f"`{model}`", f"{now / POINTS * 1e9:.3g} ns", f"{before / now:.2g}×"


def main() -> None:
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, check=True, capture_output=True)
    with TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        rows = [_row(Path(folder), model) for model in MODELS]
    table = markdown_table(("model", "time for each beam", f"speed against {RELEASE}"), rows)
    print(table)
    replace_section(ROOT / "docs" / "performance.md", "loaded", table)


if __name__ == "__main__":
    main()
