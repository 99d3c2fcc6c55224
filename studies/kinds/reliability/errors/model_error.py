"""The distribution of a model's error: as given, as recorded, by a table, or of similar beams."""

import json
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kernels import InputError, Model
from kernels.definition.resolving import value_of
from kernels.models.registry import BUILT_IN
from studies.kinds.reliability.errors.trend import Trend, fit_tail, fit_trend
from studies.options import ReadingOptions, one_of
from studies.random.distributions import DISTRIBUTIONS, FITTED_TAIL, OnAxis

TRENDS = Path(__file__).with_name("trends.json")
MEAN, COV, TAIL = "model_error_mean", "model_error_cov", "model_error_tail"
LEAST_APART = 10  # tests with fibres, and without, that each give an error of their own
WITH_FIBRES = " with fibres"  # after a model's name, among the trends


def far_name(name: str) -> str:
    """That of the same value at the end away from x = 0."""
    return f"far_{name}"


#: Similar beams give that end a mean and a COV of its own.
AT_FAR_END = {far_name(name): name for name in (MEAN, COV)}


class ErrorOptions(ReadingOptions):
    dist: str = "lognormal"
    table: Any = None


class Tests(NamedTuple):
    """What some tests show of a model's error: pooled, and if it is known as a trend."""

    mean: float
    cov: float
    tail: float | None  # κ of a fitted tail
    trend: Trend | None = None
    of_fibres: bool = False  # whether most of the beams are known to have fibres

    def at(self, beams: Mapping[str, Any], similar: bool) -> tuple[Any, ...]:
        """The mean, the COV and the tail for these beams."""
        return (*self.trend.at(beams), self.trend.tail) if similar and self.trend else self[:3]


class ModelError(NamedTuple):
    """A model's error. Cells with fibres take it from the `fibre_tests`, if there are any."""

    dist: str
    tests: Tests
    follows_trend: bool = False
    fibre_tests: Tests | None = None
    is_ours: bool = True  # whether those are the tests of docs/validation.md

    @property
    def varies(self) -> bool:
        """Whether each cell has its own."""
        return self.follows_trend or self.fibre_tests is not None

    @property
    def spec(self) -> dict[str, Any]:
        """Its distribution, as a user would write it."""
        mean, cov, tail = self.tests[:3]
        if self.follows_trend and self.tests.trend:
            tail = self.tests.trend.tail
        spec = {"dist": self.dist, "mean": mean, "cov": cov}
        spec |= {"mean": OnAxis(MEAN), "cov": OnAxis(COV)} if self.varies else {}
        if self.dist == FITTED_TAIL:
            spec["tail"] = OnAxis(TAIL) if self.fibre_tests else tail
        return spec

    @property
    def record(self) -> Any:
        """What each cell's error follows from, for a store."""
        if not self.fibre_tests:
            return self.tests.trend
        both = {"without fibres": self.tests, "with fibres": self.fibre_tests}
        return {k: x.trend if self.follows_trend else x[:3] for k, x in both.items()}

    def at(self, beams: Mapping[str, Any]) -> dict[str, Any]:
        """Those of its statistics that each of these beams has its own of."""
        found = self.tests.at(beams, self.follows_trend)
        if self.fibre_tests:
            fibrous, v_f = self.fibre_tests.at(beams, self.follows_trend), value_of("v_f", beams)
            found = tuple(np.where(v_f > 0, *pair) for pair in zip(fibrous, found, strict=True))
        return {
            k: x for k, x in zip((MEAN, COV, TAIL), found, strict=True) if k in self.spec.values()
        }


@cache
def _recorded_trends() -> dict[str, Trend]:
    return {name: Trend(**x) for name, x in json.loads(TRENDS.read_text("utf-8")).items()}


def recorded_trend(model: Model, tests: str = "") -> Trend | None:
    """That of a built-in model on the tests of docs/validation.md, or on those `WITH_FIBRES`."""
    is_ours = model.name in BUILT_IN and BUILT_IN[model.name].function is model.function
    return _recorded_trends().get(model.name + tests) if is_ours else None


def ratios_of(model: Model, table: Any, **reading: Any) -> tuple[dict[str, Any], Any, Any]:
    """A table's beams, each test over its prediction, and each one's series."""
    from studies.tables.validation import validate

    done = validate(table, model, **reading)
    main = next(iter(done.test))
    beams = {
        k: np.nan_to_num(x) if k.startswith("rho_") else x for k, x in done.table.values.items()
    }
    return beams, done.test[main] / done.predicted[main][model.name], done.table.labels("series")


def _of_rows(beams: dict[str, Any], ratio: Any, series: Any, dist: str, similar: bool) -> Tests:
    """The rows whose ratio is not NaN."""
    trend, used = fit_trend(beams, ratio, series) if similar else None, ~np.isnan(ratio)
    if (ratio := ratio[used]).size < (30 if dist == FITTED_TAIL else 3):
        raise InputError(f"{ratio.size} usable tests are too few for a {dist} error.")
    mean, cov = (float(f"{x:.10g}") for x in (ratio.mean(), ratio.std(ddof=1) / ratio.mean()))
    of_fibres = "v_f" in beams and np.mean(beams["v_f"][used] > 0) > 0.5
    return Tests(mean, cov, round(fit_tail(np.log(ratio)), 3), trend, bool(of_fibres))


def _from_table(
    model: Model, table: Any, options: ErrorOptions, similar: bool, by_fibres: bool
) -> ModelError:
    """With `by_fibres`, tests with fibres and without are kept apart, if each are enough."""
    reading = {key: x for key, x in options if key not in ("dist", "table")}
    beams, ratio, series = ratios_of(model, table, **reading)
    has_fibres = beams.get("v_f", np.zeros(ratio.size)) > 0
    parts = [np.where(rows, ratio, np.nan) for rows in (~has_fibres, has_fibres)]
    if by_fibres and min(np.isfinite(x).sum() for x in parts) >= LEAST_APART:
        with suppress(InputError):  # too few for a trend or a tail
            plain, fibrous = (_of_rows(beams, x, series, options.dist, similar) for x in parts)
            return ModelError(options.dist, plain, similar, fibrous, is_ours=False)
    return ModelError(options.dist, _of_rows(beams, ratio, series, options.dist, similar), similar)


def _from_record(model: Model, options: ErrorOptions, similar: bool) -> Tests:
    trend = recorded_trend(model)
    if model.recorded is None or (trend is None and (similar or options.dist == FITTED_TAIL)):
        key = "table" if similar else "from"
        raise InputError(
            f'{model.name} has no such record. Give your tests, as {key} = "tests.csv".'
        )
    of_fibres = model.recorded_with_fibres == model.recorded  # a fit to a table of fibre beams
    return Tests(*model.recorded, trend and trend.pooled_tail, trend, of_fibres)


def _from_fibre_record(model: Model) -> Tests | None:
    trend, record = recorded_trend(model, WITH_FIBRES), model.recorded_with_fibres
    return Tests(*record, trend.pooled_tail, trend, True) if trend and record else None


def model_error(spec: Mapping[str, Any], model: Model, may_have_fibres: bool) -> ModelError:
    """What `{ from = … }` stands for."""
    source = spec["from"]
    options = ErrorOptions.of({k: x for k, x in spec.items() if k != "from"}, "model_error")
    word = source.lower() if isinstance(source, str) else ""
    similar = word == "similar"
    try:
        if isinstance(source, int | float | list | dict):
            raise InputError('from must be "recorded", "similar" or the name of a table.')
        one_of("dist beside from:", options.dist, DISTRIBUTIONS)
        if options.table is not None and not similar:
            raise InputError('table goes with from = "similar". For one mean, give from = TABLE.')
        if similar and model.kind != "beam":
            raise InputError(f"{model.name} is no beam model, so no beams are similar.")
        if word in ("recorded", "similar") and options.table is None:
            fibrous = _from_fibre_record(model) if may_have_fibres else None
            return ModelError(options.dist, _from_record(model, options, similar), similar, fibrous)
        table = source if options.table is None else options.table
        return _from_table(model, table, options, similar, may_have_fibres and model.reads_fibres)
    except InputError as error:
        raise InputError(f"model_error: {error}") from None
