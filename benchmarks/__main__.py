"""Run the benchmarks, and write JSON, a plot and tables."""

import argparse
import json
import platform
import re
from collections.abc import Iterable
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import llvmlite.binding
from dask.system import CPU_COUNT

from benchmarks import (
    beta_map,
    catalogues,
    models,
    processes,
    publish,
    stores,
    uncertainty,
    waits,
    ways_to_run,
)
from benchmarks.timing import Reading, Row

DOCS = Path(__file__).parent.parent / "docs"
PARTS = ("models", "waits", "ways", "stores", "studies", "optimise", "start-up", "assembly")
LIBRARIES = (
    "strutsweep",
    "numpy",
    "numba",
    "jax",
    "xarray",
    "dask",
    "zarr",
    "SALib",
    "openturns",
    "pymoo",
)


def machine() -> dict[str, Any]:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    core = llvmlite.binding.get_host_cpu_name()
    return {
        "cpu": f"{name[1] if name else platform.processor()} ({core})",
        "cores": CPU_COUNT,
        "system": f"{platform.system()} {platform.machine()}",
        "versions": {"Python": platform.python_version()} | {k: version(k) for k in LIBRARIES},
    }


def measure(parts: Iterable[str], quick: bool) -> dict[str, Any]:
    results: dict[str, Any] = {"machine": machine(), "quick": quick}
    results |= {"rows": [], "readings": [], "growth": [], "assembly": []}

    def keep(found: Iterable[Row | Reading]) -> None:
        for item in found:
            print(item, flush=True)
            results["rows" if isinstance(item, Row) else "readings"].append(asdict(item))

    if "models" in parts:
        keep(models.rows(quick))
        keep(processes.without_avx512(quick))
    if "waits" in parts:
        keep(waits.rows(quick))
    if "ways" in parts:
        keep(ways_to_run.rows(quick))
    if "stores" in parts:
        keep(stores.stored_sweep(quick))
        results["growth"] = list(stores.growth(quick))
        largest = results["growth"][-1]
        work = f"{largest['points']:,} points of `sst` into zarr"
        keep([Reading(work, largest["seconds"], "s")])
        keep([Reading(f"Peak memory, {work}", largest["peak_mb"], "MB")])
        keep([stores.two_workers(quick)])
    if "studies" in parts:
        keep([uncertainty.sensitivity(quick), uncertainty.shapley(quick)])
        keep(uncertainty.reliability(quick))
        keep(beta_map.rows(quick))
        keep(uncertainty.streaming(quick))
    if "optimise" in parts:
        keep(catalogues.rows(quick))
    if "start-up" in parts:
        keep(processes.start_up(quick))
    if "assembly" in parts:
        results["assembly"] = list(models.vector_shares(quick))
        if scalar := [x["model"] for x in results["assembly"] if x["scalar"] or not x["packed"]]:
            raise AssertionError(f"Scalar arithmetic in the loops of {', '.join(scalar)}.")
    return results


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes; the times mean nothing")
    parser.add_argument("--only", nargs="+", choices=PARTS, help="run these parts")
    parser.add_argument("--out", type=Path, help="write here, and leave the docs alone")
    parser.add_argument("--compare", nargs=2, type=Path, metavar=("OLD", "NEW"), help="JSON files")
    options = parser.parse_args()
    if options.compare:
        print(publish.compare(*(json.loads(path.read_text("utf-8")) for path in options.compare)))
        return
    results = measure(options.only or PARTS, options.quick)
    print(*publish.sections(results).values(), sep="\n\n")
    # Only a whole run at full size may replace the published figures.
    if folder := options.out or (None if options.quick or options.only else DOCS):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "performance.json").write_text(json.dumps(results, indent=1) + "\n", "utf-8")
        if "models" in (options.only or PARTS):
            (folder / "performance.png").write_bytes(publish.plot(results))
        if folder == DOCS:
            publish.rewrite_pages(results, DOCS)


if __name__ == "__main__":
    main()
