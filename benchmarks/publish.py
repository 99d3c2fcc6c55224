"""Results as tables and a plot, and the comparison of two runs."""

from typing import Any

from benchmarks.timing import OURS
from docs.sections import markdown_table
from studies.figures import style

Result = dict[str, Any]


def fastest_peer(row: Result) -> tuple[str, float]:
    """Its name, and how many times our time it takes."""
    peer = min(row["seconds"].keys() - {OURS}, key=row["seconds"].__getitem__)
    return peer, row["seconds"][peer] / row["seconds"][OURS]


def _each(row: Result) -> str:
    ns = row["seconds"][OURS] / row["units"] * 1e9
    return f"{ns:.1f} ns" if ns < 1000 else f"{ns / 1000:,.0f} µs"


def _speed(row: Result) -> tuple[str, str, str]:
    peer, ratio = fastest_peer(row)
    return _each(row), f"{ratio:.2g}×" if ratio < 10 else f"{ratio:.0f}×", peer


def _by_model(results: Result) -> dict[str, dict[str, Result]]:
    models: dict[str, dict[str, Result]] = {}
    for row in results["rows"]:
        if row["section"] == "Models":
            name, _, layout = row["work"].rpartition(", ")
            models.setdefault(name, {})[layout] = row
    return models


def sections(results: Result) -> dict[str, str]:
    """The generated parts of docs/performance.md, by name."""
    machine = results["machine"]
    versions = ", ".join(f"{name} {version}" for name, version in machine["versions"].items())

    def table(*wanted: str) -> str:
        rows = [(x["work"], *_speed(x)) for x in results["rows"] if x["section"] in wanted]
        return markdown_table(("work", "time for each", "speed", "against"), rows)

    models = [
        (name, *_speed(rows["grid"]), *_speed(rows["scattered"]))
        for name, rows in _by_model(results).items()
    ]
    readings = [
        (x["what"], f"{x['value']:.3g} {x['unit']}".replace(" ×", "×")) for x in results["readings"]
    ]
    header = ("model", "grid", "speed", "fastest peer", "scattered", "speed", "fastest peer")
    return {
        "machine": f"{machine['cpu']}, {machine['cores']} cores, {machine['system']}. {versions}.",
        "models": markdown_table(header, models),
        "roads": table("Roads", "Stores"),
        "studies": table("Sensitivity", "Reliability"),
        "readings": markdown_table(("measure", "value"), readings),
    }


@style.styled
def plot(results: Result) -> bytes:
    models = dict(reversed(_by_model(results).items()))
    figure, (ax,) = style.panels(1, 0.03 * len(models), "double")
    for layout, marker in (("grid", "s"), ("scattered", "o")):
        ratios = [fastest_peer(rows[layout])[1] for rows in models.values()]
        ax.plot(ratios, range(len(models)), marker, ms=4, label=layout)
    ax.set_yticks(range(len(models)), [name.replace("`", "") for name in models], fontsize=7.5)
    ax.set(xscale="log", xlabel="speed over the fastest peer's", ylim=(-1, len(models)))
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
