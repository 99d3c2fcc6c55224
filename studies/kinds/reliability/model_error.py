"""The distribution of a model's error: as given, as recorded, by a table, or of similar beams."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kernels import InputError, Model
from kernels.models.registry import BUILT_IN
from studies.kinds.reliability.trend import Trend, fit_tail, fit_trend
from studies.options import ReadingOptions
from studies.random.distributions import FITTED_TAIL, OnAxis

TRENDS = Path(__file__).with_name("trends.json")
MEAN, COV = "model_error_mean", "model_error_cov"
#: A cell's own error differs much from the pooled one beyond these ratios, of means and of COVs.
MUCH = (1.1, 1.3)


class ErrorOptions(ReadingOptions):
    dist: str = "lognormal"
    table: Any = None


class ModelError(NamedTuple):
    spec: Mapping[str, Any]  # of its distribution
    trend: Trend | None = None
    follows_trend: bool = False


@cache
def _recorded_trends() -> dict[str, Trend]:
    return {name: Trend(**x) for name, x in json.loads(TRENDS.read_text("utf-8")).items()}


def recorded_trend(model: Model) -> Trend | None:
    """That of a built-in model, on the tests of docs/validation.md."""
    is_ours = model.name in BUILT_IN and BUILT_IN[model.name].function is model.function
    return _recorded_trends().get(model.name) if is_ours else None


def ratios_of(model: Model, table: Any, **reading: Any) -> tuple[dict[str, Any], Any, Any]:
    """A table's beams, each test over its prediction, and each one's series."""
    from studies.tables.validation import validate

    done = validate(table, model, **reading)
    main = next(iter(done.test))
    beams = {
        k: np.nan_to_num(x) if k.startswith("rho_") else x for k, x in done.table.values.items()
    }
    return beams, done.test[main] / done.predicted[main][model.name], done.table.labels("series")


def _from_table(model: Model, table: Any, options: ErrorOptions, similar: bool) -> ModelError:
    reading = {key: x for key, x in options if key not in ("dist", "table")}
    beams, ratio, series = ratios_of(model, table, **reading)
    if similar:
        trend = fit_trend(beams, ratio, series)
        return ModelError(
            {"mean": OnAxis(MEAN), "cov": OnAxis(COV), "tail": trend.tail}, trend, True
        )
    ratio = ratio[~np.isnan(ratio)]
    if ratio.size < (30 if options.dist == FITTED_TAIL else 3):
        raise InputError(f"{ratio.size} usable tests are too few for a {options.dist} error.")
    mean, cov = (float(f"{x:.10g}") for x in (ratio.mean(), ratio.std(ddof=1) / ratio.mean()))
    return ModelError({"mean": mean, "cov": cov, "tail": round(fit_tail(np.log(ratio)), 3)})


def _from_record(model: Model, options: ErrorOptions, similar: bool) -> ModelError:
    trend = recorded_trend(model)
    if model.recorded is None or (trend is None and (similar or options.dist == FITTED_TAIL)):
        key = "table" if similar else "from"
        raise InputError(
            f'{model.name} has no such record. Give your tests, as {key} = "tests.csv".'
        )
    if similar and trend:
        return ModelError(
            {"mean": OnAxis(MEAN), "cov": OnAxis(COV), "tail": trend.tail}, trend, True
        )
    mean, cov = model.recorded
    return ModelError({"mean": mean, "cov": cov, "tail": trend and trend.pooled_tail}, trend)


def model_error(spec: Mapping[str, Any], model: Model) -> ModelError:
    """What `{ from = … }` stands for."""
    source = spec["from"]
    options = ErrorOptions.of({k: x for k, x in spec.items() if k != "from"}, "model_error")
    word = source.lower() if isinstance(source, str) else ""
    try:
        if isinstance(source, int | float | list | dict):
            raise InputError('from must be "recorded", "similar" or the name of a table.')
        if options.table is not None and word != "similar":
            raise InputError('table goes with from = "similar". For one mean, give from = TABLE.')
        if word == "similar" and model.kind != "beam":
            raise InputError(f"{model.name} is no beam model, so no beams are similar.")
        if word in ("recorded", "similar") and options.table is None:
            found = _from_record(model, options, word == "similar")
        else:
            table = source if options.table is None else options.table
            found = _from_table(model, table, options, word == "similar")
    except InputError as error:
        raise InputError(f"model_error: {error}") from None
    kept = {k: x for k, x in found.spec.items() if k != "tail" or options.dist == FITTED_TAIL}
    return found._replace(spec={"dist": options.dist} | kept)


def note_on_trend(model: Model, error: ModelError, beams: Mapping[str, Any]) -> list[str]:
    """What a reader should know of the error at these `beams`."""
    if error.trend is None:
        return []
    mean, cov = error.trend.at(beams)
    if np.isnan(mean).all():
        return []
    similar = (
        f"a mean of {np.nanmin(mean):.2f} to {np.nanmax(mean):.2f} and a COV of "
        f"{np.nanmin(cov):.2f} to {np.nanmax(cov):.2f}"
    )
    if error.follows_trend:
        checked = (
            f"Left out of that fit, series scatter about it by {error.trend.cov_left_out:.2f}."
        )
        return [f"The error of {model.name} is that of similar beams: {similar}. {checked}"]
    ratios = (mean / error.spec["mean"], cov / error.spec["cov"])
    if any(
        np.nanmax(np.abs(np.log(x))) > np.log(limit) for x, limit in zip(ratios, MUCH, strict=True)
    ):
        return [
            f"The recorded error of {model.name} (mean {error.spec['mean']:.2f}, COV "
            f"{error.spec['cov']:.2f}) is pooled over all tests. Beams like these have {similar}, "
            'which may move β much. Use model_error = { from = "similar" }.'
        ]
    return []
