"""What a reader should know of the tests that a model's error comes from."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from kernels import Model
from kernels.inner.graphs import value_of
from kernels.inner.models import FIBRE_TESTS_CAUTION, doubtful_tests, fibre_tests
from studies.kinds.reliability.errors.model_error import COV, MEAN, ModelError, Tests

#: A cell's own error differs much from the pooled one beyond these ratios, of means and of COVs.
MUCH = (1.1, 1.3)
SOMEWHAT_HIGH = 0.04  # of a mean error


class Finding(NamedTuple):
    text: str
    is_warning: bool  # or only a note


def _between(values: Any) -> str:
    return " to ".join(dict.fromkeys(f"{x:.2f}" for x in (values.min(), values.max())))


def _in_words(mean: Any, cov: Any) -> str:
    return f"a mean of {_between(mean)} and a COV of {_between(cov)}"


def _in_these_cells(
    subject: str, tests: Tests, error: ModelError, beams: Mapping[str, Any], cells: Any
) -> list[str]:
    """The error of those among the `beams` that `cells` marks, and what similar beams have."""
    used = {MEAN: tests.mean, COV: tests.cov} | error.at(beams)
    similar = tests.trend.at(beams) if tests.trend else (tests.mean, tests.cov)
    *found, cells = np.broadcast_arrays(used[MEAN], used[COV], *similar, cells)
    if not (cells := cells & ~np.isnan(found).any(axis=0)).any():
        return []
    mean, cov, similar_mean, similar_cov = (x[cells] for x in found)
    if error.follows_trend and tests.trend:
        return [
            f"The error of {subject} is that of similar beams: {_in_words(mean, cov)}. It follows "
            f"{', '.join(tests.trend.scales)}. Left out of that fit, series scatter about it by "
            f"{tests.trend.cov_left_out:.2f}."
        ]
    with np.errstate(all="ignore"):
        apart = np.abs(np.log([similar_mean / mean, similar_cov / cov])).max(axis=1)
    if tests.trend and (apart > np.log(MUCH)).any():
        return [
            f"The recorded error of {subject} (mean {tests.mean:.2f}, COV {tests.cov:.2f}) is "
            f"pooled over all tests. Beams like these have {_in_words(similar_mean, similar_cov)}, "
            'which may matter much. Use model_error = { from = "similar" }.'
        ]
    return [] if error.is_ours else [f"The error of {subject} has {_in_words(mean, cov)}."]


def _on_fibre_tests(model: Model, tests: Tests, is_ours: bool) -> str:
    if not is_ours:
        return (
            f"Wherever there are fibres, the error of {model.name} comes from those of your tests "
            f"that have them (mean {tests.mean:.2f}, COV {tests.cov:.2f}), and elsewhere from the "
            "rest. So it steps between no fibres and a trace, and so does β."
        )
    return (
        f"Wherever there are fibres, the error of {model.name} comes from {fibre_tests(model)} "
        f"(mean {tests.mean:.2f}, COV {tests.cov:.2f}), and elsewhere from 594 tests without. So "
        "it steps between no fibres and a trace, and so does β, although the beam does not. The "
        f"fibre tests are thin evidence, with no web steel or series given. {FIBRE_TESTS_CAUTION} "
        f"{doubtful_tests(model)}"
    )


def on_the_cells(model: Model, error: ModelError, beams: Mapping[str, Any]) -> list[str]:
    """Notes of the error that these `beams` have."""
    if not error.fibre_tests:
        return _in_these_cells(model.name, error.tests, error, beams, True)
    has_fibres = np.asarray(value_of("v_f", beams) > 0)
    return [
        _on_fibre_tests(model, error.fibre_tests, error.is_ours),
        *_in_these_cells(f"{model.name} without fibres", error.tests, error, beams, ~has_fibres),
        *_in_these_cells(f"{model.name} with fibres", error.fibre_tests, error, beams, has_fibres),
    ]


def _too_high(used: Any, other: Any) -> tuple[float, float]:
    """The two mean errors, in the cell where the one that is used most exceeds the other."""
    used, other = np.broadcast_arrays(used, other)
    worst = np.nan_to_num(used / other).argmax()
    return used.flat[worst], other.flat[worst]


def _far_from_nominal(
    model: Model, error: ModelError, nominal: Mapping[str, Any], at_means: Mapping[str, Any]
) -> list[Finding]:
    """Where beams like the mean one have another error than the nominal."""
    used, own = _too_high(error.at(nominal)[MEAN], error.at(at_means)[MEAN])
    text = (
        f"The error of {model.name} is that of beams like the nominal one, with a mean of "
        f"{used:.2f} in one cell. With the random inputs at their means it would be {own:.2f}, so "
        "β may be too high. If those are the beam as it stands, as from cores, state them as the "
        "nominal values, or state none."
    )
    return [Finding(text, used / own > MUCH[0])] if used / own >= 1 + SOMEWHAT_HIGH else []


def _without_rho(model: Model, error: ModelError, beams: Mapping[str, Any]) -> list[Finding]:
    """Where the usual trend hides one with the main steel."""
    if not error.with_rho or not error.tests.trend:
        return []
    has_other_tests = bool(error.fibre_tests) & (value_of("v_f", beams) > 0)
    usual = np.where(has_other_tests, np.nan, error.tests.trend.at(beams)[0])
    used, own = _too_high(usual, error.with_rho.at(beams)[0])
    names = ", ".join(f'"{name}"' for name in error.with_rho.scales)
    text = (
        f"The trend of the error of {model.name} leaves out rho. With it, the mean error in one "
        f"cell would be {own:.2f} and not {used:.2f}, so β may be too high. Give trend = [{names}] "
        "beside from."
    )
    reads_the_steel = not {"rho", "As"}.isdisjoint(model.inputs)
    return [Finding(text, not reads_the_steel)] if used / own > MUCH[0] else []


def findings(
    model: Model, error: ModelError, beams: Mapping[str, Any], at_means: Mapping[str, Any]
) -> list[Finding]:
    """For a study of which these `beams` are a sample, with their random inputs `at_means` too."""
    found = [Finding(text, False) for text in on_the_cells(model, error, beams)]
    if error.follows_trend:
        found += _far_from_nominal(model, error, beams, at_means)
        found += _without_rho(model, error, beams)
    return found


def of_leaving_out(model: Model) -> list[str]:
    """Where a fit's errors with each series left out may be no fair measure of the fit itself."""
    if not (own := model.fitted_to):
        return []
    found = []
    if own.unchecked:
        found.append(
            f"A single series holds all the evidence for {', '.join(own.unchecked)} of "
            f"{model.name}, so no other checks it. Where it matters, β may be too high."
        )
    has_fibres = own.beams.get("v_f", np.zeros(own.measured.size)) > 0
    known = ~np.isnan(own.left_out + own.fitted)
    kinds = {"": known}
    if 0 < has_fibres.mean() < 1:
        kinds = {" with fibres": known & has_fibres, " without fibres": known & ~has_fibres}
    for kind, rows in ((kind, rows) for kind, rows in kinds.items() if rows.any()):
        used, fitted = (np.mean((own.measured / V)[rows]) for V in (own.left_out, own.fitted))
        if used / fitted >= 1 + SOMEWHAT_HIGH:
            found.append(
                f"With {own.how_left_out}, the mean error of {model.name} on its tests{kind} is "
                f"{used:.2f}, but that of the fit itself is only {fitted:.2f}. β takes credit for "
                "the difference, so may be too high. Fit fewer coefficients, or add series."
            )
    return found


def untested_fibres(model: Model, error: ModelError) -> list[str]:
    """For a study with fibres, a warning if the error of its fibre model is not theirs."""
    if error.fibre_tests or error.tests.of_fibres or not model.reads_fibres:
        return []
    return [
        f"These beams have fibres, but the error of {model.name} comes from tests of which most "
        "are not known to have any. That may overstate their safety: give a table of fibre tests, "
        'as model_error = { from = "tests.csv" }.'
    ]
