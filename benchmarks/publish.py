"""Results as tables and a plot, and the comparison of two runs."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from benchmarks.timing import OURS
from studies.figures import style

PEERS = ("NumPy", "NumPy, threads", "JAX")


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def replace_section(page: Path, name: str, text: str) -> None:
    """Put `text` between a page's `<!-- name -->` and `<!-- end -->` marks."""
    pattern = rf"(<!-- {name} -->\n).*?(<!-- end -->)"
    new, count = re.subn(
        pattern, lambda m: f"{m[1]}{text}\n{m[2]}", page.read_text("utf-8"), flags=re.S
    )
    if count != 1:
        raise ValueError(f"{page} needs one section marked {name}.")
    page.write_text(new, "utf-8")


def speed_up(row: dict[str, Any], peer: str) -> float:
    return row["seconds"][peer] / row["seconds"][OURS]


def _against(row: dict[str, Any], peer: str) -> str:
    if peer not in row["seconds"]:
        return ""
    ratio, target = speed_up(row, peer), row["targets"].get(peer)
    text = f"{ratio:.1f}×" + (" **loses**" if ratio < 1 else "")
    return text if not target else f"{text} ({target:g}{', **missed**' * (ratio < target)})"


def _each(row: dict[str, Any]) -> str:
    ns = row["seconds"][OURS] / row["units"] * 1e9
    return f"{ns:.1f} ns" if ns < 1000 else f"{ns / 1000:.0f} µs"


def _aim(reading: dict[str, Any]) -> str:
    value, most, least = (reading[key] for key in ("value", "at_most", "at_least"))
    if most:
        return f"at most {most:g}" + ", **missed**" * (value > most)
    return f"at least {least:g}" + ", **missed**" * (value < least) if least else ""


def tables(results: dict[str, Any]) -> str:
    machine, rows = results["machine"], results["rows"]
    versions = ", ".join(f"{name} {version}" for name, version in machine["versions"].items())
    parts = [f"{machine['cpu']}, {machine['cores']} cores, {machine['system']}. {versions}."]
    models = [
        (
            row["work"],
            f"{row['units']:.0e}".replace("e+0", "e"),
            _each(row),
            *(_against(row, p) for p in PEERS),
        )
        for row in rows
        if row["section"] == "Models"
    ]
    others = [
        (row["work"], _each(row), peer, _against(row, peer))
        for row in rows
        for peer in row["targets"]
        if row["section"] != "Models"
    ]
    readings = [
        (x["what"], f"{x['value']:.3g} {x['unit']}".replace(" ×", "×"), _aim(x))
        for x in results["readings"]
    ]
    growth = [
        (
            f"{x['points']:,}",
            f"{x['seconds']:.3g} s",
            f"{x['seconds'] / x['points'] * 1e9:,.1f} ns",
            f"{x['peak_mb']:.0f} MB",
        )
        for x in results["growth"]
    ]
    vectors = [tuple(x.values()) for x in results["assembly"]]
    for title, header, body in (
        ("Models", ("work", "points", "each", *PEERS), models),
        ("Stores and studies", ("work", "each point, cell or sample", "peer", "speed-up"), others),
        ("Limits and start-up", ("measure", "value", "aim"), readings),
        ("Growth of a stored `sst` sweep", ("points", "time", "each", "peak memory"), growth),
        ("Float arithmetic in the loops", ("model", "registers", "vector", "scalar"), vectors),
    ):
        parts += [f"### {title}", markdown_table(header, body)] if body else []
    return "\n\n".join(parts)


@style.styled
def plot(results: dict[str, Any]) -> bytes:
    rows = results["rows"][::-1]
    figure, (ax,) = style.panels(1, (5.2, 0.125 * len(rows) + 0.6))
    peers = dict.fromkeys(peer for row in rows[::-1] for peer in row["seconds"] if peer != OURS)
    for peer, marker in zip(peers, "os^Dvp", strict=False):
        points = [(speed_up(row, peer), i) for i, row in enumerate(rows) if peer in row["seconds"]]
        ax.plot(*zip(*points, strict=True), marker, ms=4, label=peer)
    ax.set_yticks(range(len(rows)), [row["work"].replace("`", "") for row in rows], fontsize=7.5)
    ax.set(xscale="log", xlabel="times faster than the peer", ylim=(-1, len(rows)))
    ax.xaxis.set_major_formatter("{x:g}×")
    ax.axvline(1, color="k", lw=0.8)
    ax.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=3)
    return style.render(figure)


def compare(old: dict[str, Any], new: dict[str, Any]) -> str:
    """Our time for each unit of work, in two runs."""
    before = {row["work"]: row for row in old["rows"]}
    lines = []
    for row in new["rows"]:
        if was := before.get(row["work"]):
            first, second = (x["seconds"][OURS] / x["units"] for x in (was, row))
            lines.append((row["work"], _each(was), _each(row), f"{second / first - 1:+.0%}"))
    return markdown_table(("work", "old", "new", "change in time"), lines)
