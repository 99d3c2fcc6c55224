"""report.html: one page, with its figures, data and script inside it."""

import base64
import json
import math
from collections.abc import Mapping
from typing import Any

import jinja2
import numpy as np
import xarray as xr
from matplotlib import colormaps

from kernels import Status
from studies import slices
from studies.figures import style
from studies.report import summary

MAX_VALUES = 600_000  # about 3 MB of the page
MAX_SIDE = 200
MAX_FIGURE_BYTES = 6 * 10**6

_TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader("studies", "report"), autoescape=True)


def _thin(results: xr.Dataset) -> xr.Dataset:
    """Shorten the longest axes until the values fit in the page."""
    axes = slices.grid_axes(results)
    per_cell = sum(x.size for x in results.values()) / math.prod(results.sizes[k] for k in axes)
    kept = {name: min(results.sizes[name], MAX_SIDE) for name in axes}
    # The first two axes make the map that opens, so they give way last.
    weight = {name: 1 / 3 if name in axes[:2] else 1 for name in axes}
    while per_cell * math.prod(kept.values()) > MAX_VALUES and max(kept.values(), default=1) > 1:
        name = max(
            (k for k in axes if kept[k] > 1), key=lambda k: (kept[k] > 2, kept[k] * weight[k])
        )
        kept[name] -= 1
    return results.isel({k: slices.thinned_in_order(results[k], n) for k, n in kept.items()})


def _encode(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _explorer(shown: xr.Dataset) -> dict[str, Any]:
    def described(x: xr.DataArray) -> dict[str, Any]:
        return {"meaning": x.attrs.get("long_name", ""), "unit": style.unit_of(x.attrs)}

    def axis(x: xr.DataArray) -> dict[str, Any]:
        numeric = x.dtype.kind in "iuf"
        values = x.to_numpy() * style.scale(x.attrs) if numeric else x.to_numpy()
        return described(x) | {"values": values.tolist(), "numeric": numeric}

    def variable(x: xr.DataArray) -> dict[str, Any]:
        values = (x.to_numpy() * style.scale(x.attrs)).astype("<f4")
        coded = {"labels": slices.labels_of(x), "coded": x.dtype.kind != "f"}
        return described(x) | coded | {"dims": list(x.dims), "data": _encode(values.tobytes())}

    return {
        "axes": {name: axis(shown[name]) for name in shown.dims},
        "variables": {name: variable(x) for name, x in shown.items()},
        "first": slices.headline(shown),
        "start": {name: slices.usual_position(shown, name) for name in slices.grid_axes(shown)},
        "flags": {int(flag): str(flag.name).lower().replace("_", " ") for flag in Status},
        "scale": colormaps["viridis"](np.linspace(0, 1, 64), bytes=True)[:, :3].tolist(),
        "colours": style.COLOURS,
    }


def page(
    results: xr.Dataset,
    flags: Mapping[str, int],
    effects: xr.Dataset | None,
    figures: Mapping[str, bytes],
) -> str:
    """The report of a finished run. `figures` holds PNG files by name."""
    shown, attrs = _thin(results), results.attrs
    cut = [
        f"{k} ({n} of {results.sizes[k]:,})" for k, n in shown.sizes.items() if n < results.sizes[k]
    ]
    sizes = np.cumsum([len(png) for png in figures.values()])
    images = {
        k: _encode(png)
        for (k, png), size in zip(figures.items(), sizes, strict=True)
        if size <= MAX_FIGURE_BYTES
    }
    options = summary.facts(attrs, "study")["settings"]
    return _TEMPLATES.get_template("page.html").render(
        attrs=attrs,
        cells=results["status"].size,
        axes=summary.axis_lines(results),
        fixed=summary.settings(attrs, "fixed"),
        defaults=summary.settings(attrs, "defaults"),
        options={
            k: json.dumps(x, ensure_ascii=False).replace('"', "")
            for k, x in options.items()
            if x is not None
        },
        flags=summary.flag_lines(flags, results["status"].size),
        remarks=summary.remarks(results),
        numbers=summary.key_numbers(results, effects),
        models=summary.facts(attrs, "provenance"),
        images=images,
        left_out=[name for name in figures if name not in images],
        thinned=", ".join(cut),
        data=_explorer(shown),
    )
