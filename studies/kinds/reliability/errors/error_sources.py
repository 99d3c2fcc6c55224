"""What `model_error = { from = … }` stands for: a model's record, a fit's tests, or a table."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kernels import InputError, Model
from kernels.errors import unknown
from kernels.inner.models import is_ours
from studies.kinds.reliability.errors.error_notes import of_leaving_out
from studies.kinds.reliability.errors.model_error import ByFibres, ModelError, Ratios, Tests
from studies.kinds.reliability.errors.trend import USUAL, Scales, Trend, scales_of
from studies.options import Names, ReadingOptions, one_of
from studies.random.distributions import DISTRIBUTIONS, FITTED_TAIL
from sweep import Grid

TRENDS = Path(__file__).with_name("trends.json")
WITH_FIBRES = " with fibres"  # after a model's name, among the trends
#: The most sets of coefficients for which one error is found.
MOST_SETS = 100_000
#: The most for which a trend is found.
MOST_TRENDS = 2_000


class ErrorOptions(ReadingOptions):
    dist: str = "lognormal"
    table: Any = None
    trend: Names | None = None

    @property
    def reading(self) -> dict[str, Any]:
        """Those of `read_table` that were given."""
        return {k: getattr(self, k) for k in ReadingOptions.model_fields if getattr(self, k)}


class Study(NamedTuple):
    """What a model's error depends on, besides the model."""

    grid: Grid
    means: Mapping[str, float]  # of the random inputs that have no other nominal value
    may_have_fibres: bool


class _Request(NamedTuple):
    model: Model
    options: ErrorOptions
    is_similar: bool
    needs_fibre_tests: bool  # whether the model reads fibres, and some cell may have them

    def scales(self, beams: Mapping[str, Any]) -> Scales:
        """What the trend of these tests is to follow."""
        if self.options.trend is None:
            return USUAL
        varied = [name for name, x in beams.items() if np.unique(x[~np.isnan(x)]).size > 1]
        if "fibre_factor" in beams and "fibre_aspect" not in beams and "v_f" in self.options.trend:
            raise InputError(
                "the tests show no trend with v_f, which is only assumed from their fibre factor. "
                "Name fibre_factor in its place."
            )
        for name in (name for name in self.options.trend if name not in varied):
            if name in self.model.accepts:
                lack = "is the same in all of them" if name in beams else "is not among them"
                raise InputError(
                    f"the tests show no trend with {name}, which {lack}. Choose from "
                    f"{', '.join(varied)}."
                )
            raise unknown("input in trend:", name, varied)
        return scales_of([self.model.accepts[name] for name in self.options.trend])

    def summary(self, ratios: Ratios, scales: Scales | None) -> ByFibres:
        tests, fibre_tests = ratios.by_fibres(self.options.dist, scales)
        return tests, fibre_tests if self.needs_fibre_tests else None

    def error(self, ratios: Ratios, notes: list[str], **more: Any) -> ModelError:
        scales = self.scales(ratios.beams) if self.is_similar else None
        tests, fibre_tests = self.summary(ratios, scales)
        known = ~np.isnan(
            [ratios.ratio, *(ratios.beams[k] for k in scales or () if k in ratios.beams)]
        )
        if lacking := np.sum(known[0] & ~known.all(axis=0)):
            notes = [
                *notes,
                f"{lacking:,} of them lack an input of the trend, so are left out of it.",
            ]
        with_rho = None
        if self.is_similar and self.options.trend is None and "rho" in ratios.beams:
            with suppress(InputError):  # too few tests give it
                with_rho = self.summary(ratios, {**USUAL, "rho": "log"})[0].trend
        return ModelError(
            self.options.dist,
            tests,
            fibre_tests,
            self.is_similar,
            with_rho=with_rho,
            notes=notes,
            **more,
        )


@cache
def _recorded_trends() -> dict[str, Trend]:
    return {name: Trend(**x) for name, x in json.loads(TRENDS.read_text("utf-8")).items()}


def recorded_trend(model: Model, tests: str = "") -> Trend | None:
    """That of a built-in model on the tests of docs/validation.md, or on those `WITH_FIBRES`."""
    return _recorded_trends().get(model.name + tests) if is_ours(model) else None


def _from_record(request: _Request, may_have_fibres: bool) -> ModelError:
    """For a built-in model, or a fit that holds no tests."""
    model, options, is_similar, _ = request
    trend = recorded_trend(model)
    if model.recorded is None or (trend is None and (is_similar or options.dist == FITTED_TAIL)):
        key = "table" if is_similar else "from"
        again = " Or fit it again." * (model.provenance == "fitted")
        raise InputError(
            f'{model.name} has no such record. Give your tests, as {key} = "tests.csv".{again}'
        )
    if options.trend is not None and set(options.trend) != set(USUAL):
        raise InputError(
            f"the recorded trend of {model.name} follows {', '.join(USUAL)}. For another, give "
            'your tests, as table = "tests.csv".'
        )
    of_fibres = model.recorded_with_fibres == model.recorded  # a fit to a table of fibre beams
    tests = Tests(*model.recorded, trend and trend.pooled_tail, trend, of_fibres)
    fibre_trend = recorded_trend(model, WITH_FIBRES)
    fibre_tests = None
    if may_have_fibres and fibre_trend and model.recorded_with_fibres:
        fibre_tests = Tests(*model.recorded_with_fibres, fibre_trend.pooled_tail, fibre_trend, True)
    return ModelError(options.dist, tests, fibre_tests, is_similar, is_ours=True)


def _where_from(model: Model, ratios: Ratios, tests: str) -> str:
    count = ratios.ratio.size
    used = int(np.sum(~np.isnan(ratios.ratio)))
    share = "" if used == count else f"{used:,} of "
    text = f"The error of {model.name} comes from {share}the {count:,} tests {tests}."
    if 0 < (fibrous := int(np.sum(ratios.have_fibres & ~np.isnan(ratios.ratio)))) < used:
        text += (
            f" {fibrous:,} of them have fibres. If each kind has enough, a beam takes its error "
            "from its own kind alone."
        )
    return text


def _from_fit(request: _Request) -> ModelError:
    """From the errors that a fit holds, each with the test's series left out."""
    model = request.model
    own = request.model.fitted_to
    assert own is not None
    ratios = Ratios(own.beams, own.measured / own.left_out, own.series)
    notes = [_where_from(model, ratios, f"of its fit, with {own.how_left_out}")]
    is_pooled = not request.is_similar and request.options.dist != FITTED_TAIL
    if is_pooled and model.recorded and not np.isclose(model.recorded[0], np.nanmean(ratios.ratio)):
        # Its record is that of some rows that were kept back.
        mean = np.nanmean(ratios.ratio)
        cov = np.nanstd(ratios.ratio, ddof=1) / mean
        note = (
            f"The error of {model.name} is that on the rows kept back from its fit. With "
            f"{own.how_left_out} it has a mean of {mean:.2f} and a COV of {cov:.2f}, which may be "
            "nearer the truth. To use those, give its table as from."
        )
        return replace(_from_record(request, False), is_ours=False, notes=[note])
    error = request.error(ratios, notes=notes + of_leaving_out(model))
    if not request.is_similar:
        with suppress(InputError):  # for a note, where similar beams would have another error
            tests, fibre_tests = request.summary(ratios, USUAL)
            if tests.mean == error.tests.mean:  # or a trend could not keep the fibres apart
                error = replace(error, tests=tests, fibre_tests=fibre_tests)
    return error


def _from_table(request: _Request, source: Any, study: Study) -> ModelError:
    from studies.kinds.reliability.errors.coefficients import ByCoefficients, TableOfTests
    from studies.tables.reading import read_with_doubts

    model = request.model
    grid = study.grid
    read = read_with_doubts(source, **request.options.reading)
    columns = {name: column.values for name, column in grid.columns.items()}
    stated: dict[str, Any] = {**study.means, **grid.fixed, **grid.axes, **columns}
    table = TableOfTests(read, model, grid, stated)
    sizes = {grid.columns[k].dim if k in columns else k: np.size(stated[k]) for k in table.names}
    sets = np.prod([*sizes.values()])
    most = MOST_TRENDS if request.is_similar else MOST_SETS
    if sets > most:
        raise InputError(
            f"{' and '.join(table.names)} make {sets:,} sets of coefficients, each with an error "
            f"of its own. The limit is {most:,}, so give fewer values."
        )
    middle = tuple(float(np.ravel(stated[k])[np.size(stated[k]) // 2]) for k in table.names)
    table.read(middle)
    ratios = table.ratios(middle)

    notes = [_where_from(model, ratios, f"of {Path(read.source).name}"), *table.notes]
    notes += of_leaving_out(model) if table.has_own_tests else []
    if sets > 1 and np.isnan(ratios.ratio).any():
        notes.append("Other coefficients than the middle ones may leave out other tests.")
    error = request.error(ratios, is_from_a_table=True, notes=notes, doubts=table.doubts)
    if sets == 1:
        return error
    scales = request.scales(ratios.beams) if request.is_similar else None
    return replace(error, recomputed=ByCoefficients(table, partial(request.summary, scales=scales)))


def _check(source: Any, options: ErrorOptions, model: Model, is_similar: bool) -> None:
    if isinstance(source, int | float | list | dict):
        raise InputError('from must be "recorded", "similar" or the name of a table.')
    one_of("dist beside from:", options.dist, DISTRIBUTIONS)
    if options.table is not None and not is_similar:
        raise InputError('table goes with from = "similar". For one mean, give from = TABLE.')
    if options.trend is not None and not is_similar:
        raise InputError('trend goes with from = "similar". Give your tests as table beside it.')
    if options.trend == []:
        raise InputError('trend names no input. For one mean, give from = "recorded" or a table.')
    if is_similar and model.lacks:
        raise InputError(f"similar beams need {', '.join(model.lacks)} too. Give a value.")
    if is_similar and model.kind != "beam":
        raise InputError(f"{model.name} is no beam model, so no beams are similar.")


def model_error(spec: Mapping[str, Any], model: Model, study: Study) -> ModelError:
    """`model` is its record, without the study's formulas and loads."""
    source = spec["from"]
    options = ErrorOptions.of({k: x for k, x in spec.items() if k != "from"}, "model_error")
    word = source.lower() if isinstance(source, str) else ""
    request = _Request(
        model, options, word == "similar", study.may_have_fibres and model.reads_fibres
    )
    try:
        _check(source, options, model, request.is_similar)
        if word not in ("recorded", "similar") or options.table is not None:
            return _from_table(request, source if options.table is None else options.table, study)
        if model.fitted_to:
            error = _from_fit(request)
        else:
            error = _from_record(request, study.may_have_fibres)
    except InputError as cause:
        raise InputError(f"model_error: {cause}") from None
    unused = [
        f"model_error: {key} has no effect, since no table is read." for key in options.reading
    ]
    return replace(error, doubts=unused)
