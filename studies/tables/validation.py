"""Test over predicted: how well each model agrees with a table of tests."""

from dataclasses import dataclass
from html import escape
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kernels import MODELS, InputError, Model, Status
from kernels.inner.inputs import as_far_as_stated
from kernels.inner.models import find_models, one_or_more
from kernels.inner.values import Floats
from studies.tables.fibre_columns import has_fibres
from studies.tables.own_tests import left_out_factors
from studies.tables.prediction import ask_for_models, note_defaults, predictions, stated_inputs
from studies.tables.reading import Reading, TableSource, read_with_doubts
from studies.tables.row_reasons import Reasons
from studies.tables.table import Table
from sweep.inner import Models

STATISTICS = ("n", "mean", "sd", "cov", "mape", "correlation", "p05", "share_unsafe")
FAR = 1.7  # a total load that is taken for a shear is out by 2


def statistics(test: Floats, predicted: Floats) -> dict[str, Any]:
    """Statistics of test over predicted, on the rows that have both. None where undefined."""
    both = ~np.isnan(test + predicted)
    test = test[both]
    predicted = predicted[both]
    ratio = test / predicted
    found: dict[str, Any] = dict.fromkeys(STATISTICS) | {"n": int(ratio.size)}
    if ratio.size:
        found["mean"] = float(ratio.mean())
        found["mape"] = float(np.mean(np.abs(test - predicted) / test))
        found["p05"] = float(np.percentile(ratio, 5))
        found["share_unsafe"] = float(np.mean(ratio < 1))
    if ratio.size > 1:
        found["sd"] = float(ratio.std(ddof=1))
        found["cov"] = found["sd"] / found["mean"]
        if np.ptp(test) > 0 and np.ptp(predicted) > 0:
            found["correlation"] = float(np.corrcoef(test, predicted)[0, 1])
    return found


def measured(table: Table, name: str, reasons: Reasons) -> Floats:
    """A measured column, with NaN and a reason where it cannot be used."""
    x = table.values[name]
    if name in table.faults:
        reasons.add(table.faults[name] != "", table.faults[name].__getitem__)
    reasons.add(np.isnan(x), f"{name} is blank")
    reasons.add(~((x > 0) & (x < np.inf)), lambda i: f"{name} = {x[i]:g} is not positive")
    return np.where(reasons.marked, np.nan, x)


@dataclass
class Validation:
    """How some models agree with a table of tests.

    Attributes
    ----------
    results : dict
        Each model's statistics, as `validate --json` prints them.
    test : dict of arrays
        By quantity: V or P in kN, and deflection in mm.
    predicted : dict
        The same, by quantity and then by model.

    Examples
    --------
    >>> studies.validate("lu2010", "sst").summary.loc["sst", "n"].item()
    70
    """

    table: Table
    models: list[Model]
    results: dict[str, dict[str, Any]]
    test: dict[str, Floats]  # by quantity: "V", "deflection"
    predicted: dict[str, dict[str, Floats]]  # by quantity, then model

    def __getitem__(self, model: str) -> dict[str, Any]:
        return self.results[model]

    @property
    def summary(self) -> pd.DataFrame:
        """A row of statistics for each model."""
        return pd.DataFrame.from_dict(self.results, orient="index")[list(STATISTICS)]

    def _repr_html_(self) -> str:
        heading = escape(f"Test over predicted, {self.table.source}")
        return f"<p>{heading}</p>{self.summary.to_html(float_format='{:.3f}'.format)}"

    def __repr__(self) -> str:
        warnings = "".join(f"\n{text}" for text in next(iter(self.results.values()))["warnings"])
        return f"Test over predicted, {self.table.source}\n{self.summary.round(3)}{warnings}"


def by_series(series: NDArray[Any] | None, test: Floats, predicted: Floats) -> dict[str, Any]:
    """The `statistics` of each series."""
    groups = {} if series is None else pd.Series(series).groupby(series, sort=False).indices
    return {name or "(blank)": statistics(test[i], predicted[i]) for name, i in groups.items()}


def _left_out(table: Table, reasons: Reasons) -> list[dict[str, Any]]:
    rows = np.flatnonzero(reasons.marked)
    numbers = table.frame.index[rows].tolist()
    names = table.labels("specimen")
    return [
        {"row": n, "specimen": None if names is None else names[i], "reason": reasons.texts[i]}
        for n, i in zip(numbers, rows, strict=True)
    ]


def _note_a_factor(done: Validation) -> None:
    """Say where to look, if every model is far from the mean that it has on other tests."""
    means = {name: result["mean"] for name, result in done.results.items() if result["n"]}
    mostly_fibres = has_fibres(done.table).mean() > 0.5
    usual = {m.name: (mostly_fibres and m.recorded_with_fibres) or m.recorded for m in done.models}
    factors = [mean / (usual[name] or [1])[0] for name, mean in means.items()]
    if min(factors) > FAR or max(factors) < 1 / FAR:
        table = done.table
        given = [f"'{x.header}' as {x.name}" for x in table.sources if x.chosen]
        given += [f"the value set for {name}" for name in table.fixed]
        first = f"First check what was given by option: {', '.join(given)}. Then check"
        table.note(
            f"Tests are {np.median([*means.values()]):.3g} times the predictions. "
            f"{first if given else 'Check'} the units: columns with none are in kN, mm and MPa."
        )


def _by_fibres(table: Table, test: Floats, predicted: Floats) -> dict[str, Any]:
    """The beams with fibres and those without, each apart, if the table has both."""
    rows = has_fibres(table)
    groups = {"with fibres": rows, "without fibres": ~rows} if 0 < rows.mean() < 1 else {}
    return {name: statistics(test[i], predicted[i]) for name, i in groups.items()}


def _on_its_own_tests(
    table: Table, model: Model, test: Floats, predicted: Floats
) -> dict[str, Any] | None:
    """If the model was fitted to some of these tests, the statistics without that advantage."""
    if model.provenance != "fitted":
        return None
    factors, count = left_out_factors(model, stated_inputs(table, model), test, predicted)
    found = statistics(test, predicted / factors)
    if not count or found["cov"] is None:
        return None
    how = model.fitted_to.how_left_out if model.fitted_to else "rows left out"
    table.note(
        f"{count:,} of these tests are those of the fit {model.name}, which flatters its figures. "
        f"With {how} of the fit, its mean is {found['mean']:.3f} and its COV {found['cov']:.3f}."
    )
    return {key: found[key] for key in ("n", "mean", "cov")}


def _note_untested_fibres(done: Validation) -> None:
    names = [model.name for model in done.models if model.reads_fibres]
    if names and not has_fibres(done.table).any():
        done.table.note(
            f"No beam here has fibres, so the figures of {', '.join(names)} say nothing of beams "
            "with fibres."
        )


def _models_for(table: Table, models: Models) -> list[Model]:
    """For a table of struts, "all" means those strut models whose inputs it holds."""
    names = one_or_more(models)
    if names != ["all"] or "P_test" not in table.values or "a_d" in table.values:
        return [as_far_as_stated(model, table.values) for model in find_models(names)]
    struts = [model for model in MODELS.values() if model.kind == "strut"]
    if table.values.keys().isdisjoint(("rho_h", "rho_v")):
        table.note("The table gives no bars, so the strut models that need them are left out.")
        return [model for model in struts if "rho_h" not in model.inputs]
    return struts


def validate(table: TableSource, models: Models = "all", **reading: Unpack[Reading]) -> Validation:
    """Compare models with measured strengths, and deflections where there are any.

    Parameters
    ----------
    table : path, DataFrame or Table
        The beams. The name of a bundled data set will do.
    models : str, Model or a list of them
        "all" is every beam model.
    **reading
        As for `read_table`.

    Returns
    -------
    Validation
        Statistics of test over predicted, overall, by series and within each model's range.

    Examples
    --------
    >>> round(studies.validate("lu2010", "sst")["sst"]["cov"], 2)
    0.1
    """
    table = read_with_doubts(table, **reading)
    records = _models_for(table, models)
    done = Validation(table, records, {}, {}, {})
    is_strut = records[0].main == "P" and "V_test" not in table.values
    strength, main = ("P_test", "P") if is_strut else ("V_test", "V")
    quantities = {main: strength}
    if "deflection_test" in table.values:
        quantities["deflection"] = "deflection_test"
    ask_for_models(table, records, list(quantities), [strength])
    done.test = {k: measured(table, name, Reasons(len(table))) for k, name in quantities.items()}
    for model in records:
        deflects = "deflection" in quantities and "deflection" in model.outputs
        _, values, reasons, _ = predictions(
            table, model, [model.main, "deflection"] if deflects else [model.main]
        )
        predicted = values[model.main]
        reasons.add(predicted <= 0, "the model gives no strength")
        test = measured(table, strength, reasons)
        used = values["status"][~reasons.marked]
        is_within = values["status"] & Status.OUTSIDE_RANGE == 0
        done.predicted.setdefault(main, {})[model.name] = np.where(
            reasons.marked, np.nan, predicted
        )
        done.results[model.name] = result = statistics(test, predicted) | {
            "provenance": model.provenance,
            "n_outside_range": int(np.count_nonzero(used & Status.OUTSIDE_RANGE)),
            "within_range": statistics(test[is_within], predicted[is_within]),
            "n_flexure_first": int(np.count_nonzero(used & Status.FLEXURE_FIRST)),
            "series": by_series(table.labels("series"), test, predicted),
            "left_out": _left_out(table, reasons),
            "warnings": table.warnings,
        }
        if own := _on_its_own_tests(table, model, test, predicted):
            result["own_tests_left_out"] = own
        if groups := _by_fibres(table, test, predicted):
            result["fibres"] = groups
        if deflects:
            done.predicted.setdefault("deflection", {})[model.name] = values["deflection"]
            result["deflection"] = statistics(done.test["deflection"], values["deflection"])
    if not any(result["n"] for result in done.results.values()):
        first = next(iter(_left_out(table, reasons)), {"row": 1, "reason": "there are no rows"})
        raise InputError(
            f"{table.source}: no row can be used. In row {first['row']}: {first['reason']}"
        )
    _note_a_factor(done)
    _note_untested_fibres(done)
    note_defaults(table, records)
    return done
