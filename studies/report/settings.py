"""A study's options as a reader wants them: its statistics in a table, and the rest in words."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from studies.report.words import Words
from studies.results import slices
from studies.results.labels import Quantity, code_in_words, number
from sweep.inner import Job

#: What only tells one study from another, or is shown elsewhere.
_NOT_SHOWN = ("random", "input order", "trends", "model code", "model errors", "over")
_WORDS = {
    "target_cov": "COV at which sampling stops", "target_beta": "target β",
    "flexure": "flexure counts",
    "second_order": "indices of pairs", "input": "solved for", "low": "searched from",
    "high": "searched up to", "outside_range": "beams unlike the tests may win",
    "inputs": "derivatives by", "calibrate": "factor to calibrate", "seek": "value sought",
    "as_designed": "read at their nominal values",
}  # fmt: skip
_MATERIALS = {"gamma_c": "concrete", "gamma_s": "tie"}
_SPACES = {"normal": "between the underlying normals", "rank": "Spearman's", "pearson": "Pearson's"}
_OF_OURS = ("dist", "mean", "bias", "shift", "cov", "std", "low", "high", "tail", "fractile")


def _in_words(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {_in_words(x)}" for key, x in value.items())
    if isinstance(value, list):
        return ", ".join(map(_in_words, value))
    if isinstance(value, int):
        return f"{value:,}"
    return number(value, 6) if isinstance(value, float) else str(value)


def _distribution(law: Mapping[str, Any]) -> str:
    own = {
        key: x
        for key, x in law.items()
        if key not in (*_OF_OURS, "relative", "fractiles", "by its median")
    }
    if "values" in own:
        values = f"{len(own['values']):,} measured {'factors' if law['relative'] else 'values'}"
        fitted = law["dist"].removeprefix("fitted_")
        return values if fitted == law["dist"] else f"{fitted}, fitted to {values}"
    shape = [f"`{key} = {x:g}`" for key, x in own.items() if key not in ("loc", "scale")]
    return ", ".join([law["dist"].replace("_", " ") if not own else f"`{law['dist']}`", *shape])


def _row(name: str, law: Mapping[str, Any], quantity: Quantity) -> dict[str, str]:
    def shown(key: str, has_unit: bool = True) -> str:
        if isinstance(x := law[key], str):
            return f"each cell's {x}"
        return quantity.rounded(x) if has_unit else number(x)

    if "fractile" in law:
        mean = f"such that the nominal value is the {100 * law['fractile']:g}% fractile"
    elif "mean" in law:
        mean = shown("mean")
    else:
        mean = f"{shown('bias', False)} × nominal" if "bias" in law else "nominal"
        mean += f" + {shown('shift')}".replace("+ -", "− ") if "shift" in law else ""
    scatter = f"COV = {shown('cov', False)}" if "cov" in law else f"σ = {shown('std')}"
    if law.get("by its median"):
        mean = f"median {mean}"
        scatter = "too heavy a tail for a variance"
    if law["dist"] == "truncated_normal":
        mean, scatter = (f"{text} before it is cut" for text in (mean, scatter))
    kind = _distribution(law)
    if law["dist"] == "uniform" and isinstance(law.get("mean"), float) and "std" in law:
        half = 3**0.5 * law["std"]
        law = {
            **law,
            **{k: round(law["mean"] + x, 12) for k, x in (("low", -half), ("high", half))},
        }
    ends = [
        f"{word} {shown(key)}" for key, word in (("low", "from"), ("high", "up to")) if key in law
    ]
    kind = " ".join([kind, *ends]) + (f", κ = {shown('tail', False)}" if "tail" in law else "")
    return {"input": name, "distribution": kind, "mean": mean, "scatter": scatter}


def statistics(results: xr.Dataset, words: Words) -> list[dict[str, str]]:
    """A row for each random input. One that differs between the models has a row for each."""
    random = slices.settings(results).get("random") or {}
    by_model = {"": random} if "dist" in next(iter(random.values()), {"dist": ""}) else random
    rows = []
    for name in next(iter(by_model.values())):
        laws = {model: its[name] for model, its in by_model.items()}
        are_alike = all(law == next(iter(laws.values())) for law in laws.values())
        for model, law in list(laws.items())[: 1 if are_alike else None]:
            quantity = words.input(name)
            label = quantity.meaning
            rows.append(_row(label if are_alike else f"{label}, of {model}", law, quantity))
    return rows


def in_a_line(row: Mapping[str, str]) -> str:
    """One row of the `statistics`."""
    return "{input}: {distribution}, mean {mean}, {scatter}".format(**row).replace(
        "mean median", "median"
    )


def _combinations(factors: Sequence[Mapping[str, Any]]) -> str:
    sums = (" + ".join(f"{_in_words(x)} × {load}" for load, x in each.items()) for each in factors)
    return ", or ".join(sums)


def _factored_loads(job: Job) -> dict[str, str]:
    """The study's own combinations, or else those of each code."""
    loads = job.grid.loads
    has_cases = loads.cases or "unit_weight" in job.grid.entries
    if loads.combinations or loads.is_in_service or not has_cases:
        return {"factored load": _combinations(loads.combinations)}
    found = {}
    for model in job.models:
        if model.code:
            found[f"factored load by {model.name}"] = _combinations(model.code.combinations)
    return found


def _factors_on_strength(results: xr.Dataset, job: Job) -> dict[str, str]:
    """Those that each code has of its own, where a result rests on them."""
    stated = {*job.grid.names, *job.grid.tied}
    subjects = {*results, slices.settings(results).get("output")}
    if "phi" in stated or subjects.isdisjoint({"V_design", "utilisation"}):
        return {}
    found = {}
    for model in job.models:
        texts = []
        for name, gamma in model.factors.items():
            if name in stated:
                continue
            if model.code and model.code.uses_phi:
                texts.append(f"φ = {1 / gamma:.3g} on the {_MATERIALS[name]}")
            else:
                texts.append(f"{name} = {gamma:.3g}")
        found[f"factors on strength by {model.name}"] = ", ".join(texts)
    return found


def _design(design: Mapping[str, Any]) -> dict[str, Any]:
    factors = design.get("factors", [])
    if factors and not isinstance(factors[0], Mapping):  # as release 0.1.0 stored them
        factors = [dict(zip(("dead", "live"), factors, strict=True))]
    found = {"designed by": design["model"], "factored load": _combinations(factors)}
    return found | {key: x for key, x in design.items() if key not in ("model", "factors")}


def _choices(listed: Any, quantity: Quantity) -> str:
    if isinstance(listed, Mapping):
        ends = " to ".join(quantity.text(listed[end]) for end in ("start", "stop"))
        return f"{listed['num']:,} values, {ends}"
    return ", ".join(x if isinstance(x, str) else quantity.text(x) for x in listed)


def others(results: xr.Dataset, job: Job, words: Words) -> dict[str, str]:
    """Every other option that is set, by what a reader would call it."""
    settings = dict(slices.settings(results))
    chosen = {}
    settings |= _factored_loads(job) | _factors_on_strength(results, job)
    if settings.get("method") == "plain_form":  # which draws none
        settings |= {"samples": None, "seed": None}
    if "method" in settings:
        settings["method"] = code_in_words(settings["method"])
    if "seed" in settings and settings["seed"] is not None:
        settings["seed"] = str(settings["seed"])
    if settings.get("threshold") is not None:
        reduced = words.variable(f"{settings['output']}_min")
        settings["threshold"] = reduced.text(settings["threshold"])
    for key in settings.keys() & {"minimise", "require"}:
        settings[key] = [text if text in results else f"`{text}`" for text in settings[key]]
    if design := settings.pop("design", None):
        settings |= _design(design)
    if correlation := settings.pop("correlation", None):
        pairs = (
            f"{first} with {second} {r:g}" for first, second, r in correlation.get("pairs", ())
        )
        settings[f"correlation, {_SPACES[correlation['space']]}"] = "; ".join(pairs)
    for name, listed in settings.pop("choose", {}).items():
        chosen[f"choices of {name}"] = _choices(listed, words.input(name))
    for end in ("low", "high") if "input" in settings else ():
        settings[end] = words.variable(settings["input"]).text(settings[end])
    is_set = {
        k: x for k, x in settings.items() if x not in (None, {}, [], "") and k not in _NOT_SHOWN
    }
    return chosen | {_WORDS.get(k, k): _in_words(x) for k, x in is_set.items()}
