"""Times against release 0.3.0 from a clone's history, written into docs/performance.md."""

import argparse
import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import kernels
from benchmarks.beta_map import BOTH_ENDS, STUDY
from benchmarks.timing import medians
from docs.tools.sections import markdown_table, replace_section

ROOT = Path(__file__).parent.parent
RELEASE, COMMIT = "0.3.0", "8de37e2"
MODELS = ("aci318_19", "aashto_2020", "csa_a23_3", "ec2_2004", "sfrc_aci", "russo")
TABLES = ("release", "loaded", "ends")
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
#: Prints the median seconds of each model's call on all cores, for each line that it is sent.
_CALLS = """
import statistics, sys, timeit
import sweep
from benchmarks.models import grid_of, scattered

for line in sys.stdin:
    model, layout = line.split()
    if layout == "grid":
        grid = grid_of(model, 1e6)
        times = timeit.repeat(lambda: sweep.run(model, grid), number=1, repeat=9)
    else:
        points = scattered(model, 1e6)
        times = timeit.repeat(lambda: sweep.evaluate(model, **points), number=1, repeat=5)
    print(statistics.median(times[2:]), flush=True)
"""
#: Prints the seconds of one core for each cell of a design for As under one load off centre.
_DESIGN = """
import sys, timeit
import numpy as np
import studies, sweep

beam = dict(d=1400, h=1550, span=4200, plate=450, n_loads=1, rho_v=0.003, rho_h=0.003)
axes = dict(a=(1500, 2000), fc=(25, 60), b=(300, 700), P_u=(500, 5000))
grid = sweep.Grid(**beam, **{name: np.linspace(*ends, 10) for name, ends in axes.items()})
design = lambda: studies.design(sys.argv[1], grid, "As", workers=1)
print(min(timeit.repeat(design, number=1, repeat=3)) / grid.size)
"""


def _python(source: Path, *arguments: object) -> subprocess.Popen[str]:
    """A process that imports this source, with its bytecode cached as an installed copy's is."""
    command = [sys.executable, *map(str, arguments)]
    env = os.environ | {"PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": ""}
    pipe = subprocess.PIPE
    return subprocess.Popen(command, cwd=source, env=env, stdin=pipe, stdout=pipe, text=True)


def _output(source: Path, *arguments: object) -> str:
    with _python(source, *arguments) as process:
        printed = process.communicate()[0]
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return printed


def _seconds(source: Path, script: str, *arguments: object) -> float:
    return float(_output(source, "-c", script, *arguments))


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


def _asked(process: Any, *request: str) -> float:
    print(*request, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def _calls(released: Path) -> Iterator[tuple[str, ...]]:
    with _python(ROOT, "-c", _CALLS) as now, _python(released, "-c", _CALLS) as before:
        for layout, work in (("grid", "`sweep.run`"), ("scattered", "`sweep.evaluate`")):
            seconds, speeds = [], []
            for model in kernels.MODELS:
                turns = [[_asked(x, model, layout) for x in (now, before)] for _ in range(3)]
                seconds.append(statistics.median(new for new, _ in turns))
                speeds.append(statistics.median(old / new for new, old in turns))
            speed = (
                f"{statistics.median(speeds):.1f}× (from {min(speeds):.1f} to {max(speeds):.1f})"
            )
            time = f"{statistics.median(seconds) * 1e3:.3g} ms"
            yield f"{work}, 10⁶ points, {layout}, the median model", time, speed


def _design(released: Path, model: str) -> tuple[str, ...]:
    now, before = _in_turns([(x, _DESIGN, model) for x in (ROOT, released)], TURNS)
    work = f"A design for `As` by `{model}`, one cell on one core"
    return work, f"{now * 1e6:.3g} µs", f"{before / now:.1f}×"


def _commands(released: Path) -> Iterator[tuple[str, ...]]:
    """Each version runs its own template."""
    with TemporaryDirectory() as folder:

        def command(source: Path, *options: str) -> Callable[[], str]:
            study = source / "studies" / "kinds" / "sweep" / "template.toml"
            out = ("--out", Path(folder, source.name + "".join(options)), "--overwrite")
            run = partial(_output, source, "-m", "studies", "run", study, *out, *options)
            run()
            return run

        ours = {"": command(ROOT), " `--figures none`": command(ROOT, "--figures", "none")}
        times = medians(ours | {RELEASE: command(released)}, 60)
    for options in ours:
        work = f"`strutsweep run` on the sweep template{options and ', with'}{options}"
        yield work, f"{times[options]:.3g} s", f"{times[RELEASE] / times[options]:.1f}×"


def _table(name: str, released: Path) -> str:
    against = f"speed against {RELEASE}"
    if name == "loaded":
        checks = [_check(released, model) for model in MODELS]
        return markdown_table(("model", "time for each beam", against), checks)
    if name == "ends":
        maps = [_map(released, model) for model in ("sst", "sfrc_aci")]
        return markdown_table(("model", "one end", against, "both ends over one"), maps)
    designs = [_design(released, model) for model in MODELS[:4]]
    rows = [*_calls(released), *designs, *_commands(released)]
    return markdown_table(("work", "time", against), rows)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.against_release", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=TABLES, default=TABLES, help="these tables")
    tables = parser.parse_args().only
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, check=True, capture_output=True)
    with TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        for name in tables:
            print(table := _table(name, Path(folder)), flush=True)
            replace_section(ROOT / "docs" / "performance.md", name, table)


if __name__ == "__main__":
    main()
