"""Results as tables and a plot, and the comparison of two runs."""

import textwrap
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.timing import BARE, LABELLED, OPTIMISATION, OURS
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


def _by_model(results: Result, section: str) -> dict[str, dict[str, dict[str, Result]]]:
    """The rows by size, model and layout."""
    sizes: dict[str, dict[str, dict[str, Result]]] = {}
    for row in results["rows"]:
        if row["section"] == section:
            name, layout, size = row["work"].split(", ")
            sizes.setdefault(size, {}).setdefault(name, {})[layout] = row
    return sizes


def _summary(results: Result) -> str:
    lines = []
    for section in (LABELLED, BARE):
        for size, by_name in _by_model(results, section).items():
            for layout in ("grid", "scattered"):
                speeds = sorted((fastest_peer(x[layout])[1], name) for name, x in by_name.items())
                middle = _times(median(speed for speed, _ in speeds))
                losses = f"{sum(speed < 1 for speed, _ in speeds)} of {len(speeds)}"
                worst = f"{speeds[0][1]}, {_times(speeds[0][0])}"
                lines.append((f"{section}, {layout}, {size} points", middle, losses, worst))
    header = ("work", "the median model's speed", "models under 1×", "the least speed")
    return markdown_table(header, lines)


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

    def readings(section: str) -> str:
        rows = [
            (x["what"], f"{x['value']:.3g} {x['unit']}".replace(" ×", "×").strip())
            for x in results["readings"]
            if x.get("section", "") == section
        ]
        return markdown_table(("measure", "value"), rows)

    measured_on = f"These were measured on {machine['cores']} cores: {machine['cpu']}."
    return {
        "machine": f"{machine['cpu']}, {machine['cores']} cores, {machine['system']}. {versions}.",
        "waits": table("Waits"),
        "summary": _summary(results),
        "labelled": "\n\n".join(models(*x) for x in _by_model(results, LABELLED).items()),
        "bare": "\n\n".join(models(*x) for x in _by_model(results, BARE).items()),
        "ways": table("Ways to run", "Stores"),
        "studies": table("Sensitivity", "Reliability"),
        "optimise": "\n\n".join([table(OPTIMISATION), readings(OPTIMISATION), measured_on]),
        "readings": readings(""),
    }


def headlines(results: Result) -> str:
    """The README's three sentences, the last of which names the worst loss to a peer."""
    of_models = [x for x in results["rows"] if x["section"] in (BARE, LABELLED)]
    sweeps = [x for x in of_models if x["section"] == LABELLED and x["work"].endswith("grid, 10⁶")]
    typical = {"seconds": {OURS: median(x["seconds"][OURS] for x in sweeps)}, "units": 1}
    beta_map = next(x for x in results["rows"] if x["work"].startswith("Map of β"))
    worst = min(of_models, key=lambda x: fastest_peer(x)[1])
    name, layout, size = worst["work"].split(", ")
    peer, speed = fastest_peer(worst)
    beams = {"10⁶": "a million", "10⁷": "ten million"}[size]
    beams += " beams of a grid" if layout == "grid" else " unrelated beams"
    if worst["section"] == BARE:
        beams += ", returned as plain arrays"
    rival = {"numba by hand": "a numba loop written for that one model"}.get(
        peer, peer.split(",")[0]
    )
    cores = results["machine"]["cores"]
    lead = median(fastest_peer(x)[1] for x in sweeps)
    text = (
        f"On {cores} cores, a typical model sweeps a grid of a million beams in {_each(typical)}, "
        f"and one core maps β over a million in {_each(beta_map | {'units': 1})}. That sweep is "
        f"{lead:.1f} times as fast as the quickest of NumPy, JAX and hand-written numba, although "
        "they neither check the inputs nor flag the results. In our "
        f"[worst case](docs/performance.md#models), {rival} is {1 / speed:.1f} times as fast as "
        f"we are. That is {name} on {beams}."
    )
    return textwrap.fill(
        text, 100, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
    )


def rewrite_pages(results: Result, docs: Path) -> None:
    for name, text in sections(results).items():
        replace_section(docs / "performance.md", name, text)
    replace_section(docs.parent / "README.md", "speed", headlines(results))


@style.styled
def plot(results: Result) -> bytes:
    size, by_name = next(iter(_by_model(results, LABELLED).items()))
    models = dict(reversed(by_name.items()))
    figure, (ax,) = style.panels(1, 0.03 * len(models), "double")
    for layout, marker in (("grid", "s"), ("scattered", "o")):
        ratios = [fastest_peer(rows[layout])[1] for rows in models.values()]
        ax.plot(ratios, range(len(models)), marker, ms=4, label=layout)
    ax.set_yticks(range(len(models)), [name.replace("`", "") for name in models], fontsize=7.5)
    ax.set(
        xscale="log",
        xlabel=f"speed over the fastest peer that gives a Dataset, at {size} points",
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
    before = {(row["section"], row["work"]): row for row in old["rows"]}
    lines = []
    for row in new["rows"]:
        if was := before.get(work := (row["section"], row["work"])):
            first, second = (x["seconds"][OURS] / x["units"] for x in (was, row))
            lines.append((": ".join(work), _each(was), _each(row), f"{second / first - 1:+.0%}"))
    return markdown_table(("work", "old", "new", "change in time"), lines)
