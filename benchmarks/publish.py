"""Results as tables and a plot, and the comparison of two runs."""

import textwrap
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.timing import OURS
from docs.tools.sections import markdown_table, replace_section
from studies.figures import style

Result = dict[str, Any]

_UNITS = (("s", 1), ("ms", 1e-3), ("µs", 1e-6))


def fastest_peer(row: Result) -> tuple[str, float]:
    """Its name, and how many times our time it takes."""
    peer = min(row["seconds"].keys() - {OURS}, key=row["seconds"].__getitem__)
    return peer, row["seconds"][peer] / row["seconds"][OURS]


def _each(row: Result) -> str:
    seconds = row["seconds"][OURS] / row["units"]
    unit, size = next(x for x in (*_UNITS, ("ns", 0)) if seconds >= x[1])
    return f"{seconds / (size or 1e-9):.3g} {unit}"


def _times(ratio: float) -> str:
    return f"{ratio:.2g}×" if ratio < 10 else f"{float(f'{ratio:.2g}'):,.0f}×"


def _speed(row: Result) -> tuple[str, str, str]:
    peer, ratio = fastest_peer(row)
    return _each(row), _times(ratio), peer


def _by_model(results: Result) -> dict[str, dict[str, dict[str, Result]]]:
    """The rows by size, model and layout."""
    sizes: dict[str, dict[str, dict[str, Result]]] = {}
    for row in results["rows"]:
        if row["section"] == "Models":
            name, layout, size = row["work"].split(", ")
            sizes.setdefault(size, {}).setdefault(name, {})[layout] = row
    return sizes


def sections(results: Result) -> dict[str, str]:
    """The generated parts of docs/performance.md, by name."""
    machine = results["machine"]
    versions = ", ".join(f"{name} {version}" for name, version in machine["versions"].items())

    def table(*wanted: str) -> str:
        rows = [(x["work"], *_speed(x)) for x in results["rows"] if x["section"] in wanted]
        return markdown_table(("work", "time for each", "speed", "against"), rows)

    def models(size: str, by_name: dict[str, dict[str, Result]]) -> str:
        header = (
            f"{size} points",
            "grid",
            "speed",
            "fastest peer",
            "scattered",
            "speed",
            "fastest peer",
        )
        rows = [(k, *_speed(x["grid"]), *_speed(x["scattered"])) for k, x in by_name.items()]
        return markdown_table(header, rows)

    readings = [
        (x["what"], f"{x['value']:.3g} {x['unit']}".replace(" ×", "×").strip())
        for x in results["readings"]
    ]
    return {
        "machine": f"{machine['cpu']}, {machine['cores']} cores, {machine['system']}. {versions}.",
        "waits": table("Waits"),
        "models": "\n\n".join(models(*x) for x in _by_model(results).items()),
        "ways": table("Ways to run", "Stores"),
        "studies": table("Sensitivity", "Reliability"),
        "readings": markdown_table(("measure", "value"), readings),
    }


def _against_peers(size: str, layout: str, by_name: dict[str, dict[str, Result]]) -> str:
    speeds = sorted((fastest_peer(rows[layout])[1], name) for name, rows in by_name.items())
    losses = [f"{name}, at {_times(speed)}" for speed, name in speeds if round(speed, 2) < 1]
    middle, where = median(speed for speed, _ in speeds), layout.replace("grid", "on a grid")
    behind = f"We are slower for {len(losses) or 'none'} of {len(speeds)}"
    behind += f", and slowest for {losses[0]}" if losses else ""
    return f"At {size} points {where}, the median model is {_times(middle)}. {behind}."


def headlines(results: Result) -> str:
    """The README's figures, with a count of the losses to a peer."""

    def row(start: str) -> Result:
        return next(x for x in results["rows"] if x["work"].startswith(start))

    def speed(start: str) -> str:
        return _times(fastest_peer(row(start))[1])

    def seconds(start: str) -> str:
        return _each(row(start) | {"units": 1})

    largest = results["growth"][-1]
    maps = [x for x in results["rows"] if x["work"].startswith("Map of β")]
    lines = [
        f"On {results['machine']['cores']} cores, 10⁷ `sst` designs take "
        f"{seconds('`sst`, grid, 10⁷')}, with input checks and flags. 10⁹ go into zarr in "
        f"{largest['seconds']:.0f} s, with {largest['peak_mb']:.0f} MB of memory.",
        f"A script that sweeps 10⁶ designs takes {seconds('A script')} from start to end, and "
        f"`strutsweep run` on the sweep template {seconds('`strutsweep run`, the sweep')}.",
        f"On one core, a map of β over a million cells takes {seconds('Map of β')}. That is "
        f"{_times(min(fastest_peer(x)[1] for x in maps))} as fast as OpenTURNS at equal accuracy. "
        f"A Sobol' map is {speed('Sobol')} as fast as SALib.",
        "The speeds below are relative to the fastest of NumPy, JAX and hand-written numba, on the "
        "same cores. Those compute the strength alone, with no checks or flags. "
        "[Performance](docs/performance.md) lists every model.",
        *(
            _against_peers(size, layout, by_name)
            for size, by_name in _by_model(results).items()
            for layout in ("grid", "scattered")
        ),
    ]
    return "\n".join(
        textwrap.fill(x, 100, initial_indent="- ", subsequent_indent="  ") for x in lines
    )


def rewrite_pages(results: Result, docs: Path) -> None:
    for name, text in sections(results).items():
        replace_section(docs / "performance.md", name, text)
    replace_section(docs.parent / "README.md", "speed", headlines(results))


@style.styled
def plot(results: Result) -> bytes:
    size, by_name = [*_by_model(results).items()][-1]
    models = dict(reversed(by_name.items()))
    figure, (ax,) = style.panels(1, 0.03 * len(models), "double")
    for layout, marker in (("grid", "s"), ("scattered", "o")):
        ratios = [fastest_peer(rows[layout])[1] for rows in models.values()]
        ax.plot(ratios, range(len(models)), marker, ms=4, label=layout)
    ax.set_yticks(range(len(models)), [name.replace("`", "") for name in models], fontsize=7.5)
    ax.set(
        xscale="log",
        xlabel=f"speed over the fastest peer's, at {size} points",
        ylim=(-1, len(models)),
    )
    ax.set_xticks([0.5, 1, 2, 5, 10], ["0.5×", "1×", "2×", "5×", "10×"])
    ax.minorticks_off()
    ax.axvline(1, color="k", lw=0.8)
    ax.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=2)
    return style.render(figure)


def compare(old: Result, new: Result) -> str:
    """Our time for each unit of work, in two runs."""
    before = {row["work"]: row for row in old["rows"]}
    lines = []
    for row in new["rows"]:
        if was := before.get(row["work"]):
            first, second = (x["seconds"][OURS] / x["units"] for x in (was, row))
            lines.append((row["work"], _each(was), _each(row), f"{second / first - 1:+.0%}"))
    return markdown_table(("work", "old", "new", "change in time"), lines)
