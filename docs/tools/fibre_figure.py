"""The figure of docs/models/sfrc.md. The tests may not ship, so it shows them in groups."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import kernels
from docs.tools.records import fibre_tests, rows_of
from studies.figures import style

MODELS = ("calibrated_v2", "sfrc_aci", "sfrc_ecp", "narayanan_darwish", "ashour", "kwak")
BEAM = {"fc": 45, "rho": 0.025, "b": 150, "d": 250, "plate": 75, "fibre_aspect": 60}
SPANS, VOLUMES = (0, 1, 1.75, 2.25, 2.75, 3.5, 5), (0, 0.5, 1, 1.5, 2.5)  # a/d, and per cent
TESTS = "tests: median, 10% to 90%, and number"


def _bands(x: Any, edges: tuple[float, ...], rows: Any) -> list[Any]:
    bands = (rows & (x > low + 1e-9) & (x <= high + 1e-9) for low, high in pairwise(edges))
    return [band for band in bands if band.sum() >= 3]


def _strengths(ax: Axes, x: Any, **beam: Any) -> None:
    for name in MODELS:
        V = kernels.evaluate(name, **BEAM, **beam)["V"]
        ax.plot(x, 1000 * V / (BEAM["b"] * BEAM["d"]), label=name)
    ax.set(ylabel="$V/(b\\,d)$ (MPa)")


def _tests(ax: Axes, x: Any, stress: Any, bands: list[Any]) -> None:
    for band in bands:
        (low, median, high), at = np.percentile(stress[band], (10, 50, 90)), x[band].mean()
        ax.errorbar(
            at, median, [[median - low], [high - median]], fmt="ko", ms=3, lw=0.8, label=TESTS
        )
        ax.annotate(band.sum(), (at, high), (0, 2), textcoords="offset points", ha="center", size=6)
    ax.set_ylim(bottom=0)


@style.styled
def fibre_figure(table_of_213: str) -> Figure:
    done = fibre_tests(table_of_213)
    x, test = done.table.values, done.test["V"]
    a_d, sound = x["a_d"], rows_of("all, sound", x)
    volume = 100 * x["fibre_factor"] / BEAM["fibre_aspect"]
    # To the one beam that is drawn, by a rule that favours none of the models.
    stress = x["shear_stress"] * (BEAM["fc"] / x["fc"]) ** 0.5 * (BEAM["rho"] / x["rho"]) ** (1 / 3)
    figure, axes = style.panels(6, 0.9)

    spans, volumes = np.linspace(0.5, 5, 200), np.linspace(0, 2, 100)
    _strengths(axes[0], spans, a_d=spans, v_f=0.01)
    _tests(axes[0], a_d, stress, _bands(a_d, SPANS, sound & (volume >= 0.5) & (volume <= 1.5)))
    axes[0].set(title="$V_f$ = 1% (tests: 0.5% to 1.5%)", xlabel="$a/d$", ylim=(0, 20))
    for ax, (low, middle, high) in zip(axes[1:3], ((0.7, 1, 1.2), (1.8, 2, 2.1)), strict=True):
        _strengths(ax, volumes, a_d=middle, v_f=volumes / 100)
        _tests(ax, volume, stress, _bands(volume, VOLUMES, sound & (a_d >= low) & (a_d <= high)))
        ax.set(title=f"$a/d$ = {middle} (tests: {low} to {high})", xlabel="$V_f$ (%)")

    errors = (
        (a_d, _bands(a_d, SPANS, sound), "$a/d$", "All tests"),
        (volume, _bands(volume, VOLUMES, sound & (a_d <= 1.5)), "$V_f$ (%)", "$a/d$ ≤ 1.5"),
        (volume, _bands(volume, VOLUMES, sound & (a_d > 1.5)), "$V_f$ (%)", "$a/d$ > 1.5"),
    )
    for ax, (along, bands, label, title) in zip(axes[3:], errors, strict=True):
        for name in MODELS:
            ratio = test / done.predicted["V"][name]
            ax.plot(
                *np.transpose([(along[i].mean(), ratio[i].mean()) for i in bands]), "o-", ms=2.5
            )
        ax.axhline(1, color="k", lw=0.7)
        ax.set(title=title, xlabel=label, ylabel="mean test / predicted", ylim=(0.45, 1.55))
    handles, labels = axes[0].get_legend_handles_labels()
    style.legend(figure, [(x, k) for k, x in dict(zip(labels, handles, strict=True)).items()])
    return figure
