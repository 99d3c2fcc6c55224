"""What a reader should know of the tests that a model's error comes from."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kernels import Model
from kernels.definition.resolving import value_of
from kernels.models.accuracy.evidence import THIN, doubtful_tests, fibre_tests
from studies.kinds.reliability.errors.model_error import MEAN, ModelError, Tests

#: A cell's own error differs much from the pooled one beyond these ratios, of means and of COVs.
MUCH = (1.1, 1.3)
SOMEWHAT_HIGH = 0.04  # of a mean error


def _between(values: Any) -> str:
    return " to ".join(dict.fromkeys(f"{x:.2f}" for x in (values.min(), values.max())))


def _on_trend(
    subject: str, tests: Tests, similar: bool, beams: Mapping[str, Any], cells: Any
) -> list[str]:
    """The error of beams like those among the `beams` that `cells` marks."""
    if tests.trend is None:
        return []
    mean, cov, cells = np.broadcast_arrays(*tests.trend.at(beams), cells)
    if not (cells := cells & ~np.isnan(mean)).any():
        return []
    like = f"a mean of {_between(mean[cells])} and a COV of {_between(cov[cells])}"
    if similar:
        checked = (
            f"Left out of that fit, series scatter about it by {tests.trend.cov_left_out:.2f}."
        )
        return [f"The error of {subject} is that of similar beams: {like}. {checked}"]
    ratios = np.abs(np.log([mean[cells] / tests.mean, cov[cells] / tests.cov])).max(axis=1)
    if (ratios <= np.log(MUCH)).all():
        return []
    return [
        f"The recorded error of {subject} (mean {tests.mean:.2f}, COV {tests.cov:.2f}) is pooled "
        f"over all tests. Beams like these have {like}, which may move β much. Use "
        'model_error = { from = "similar" }.'
    ]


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
        f"fibre tests are thin evidence, with no web steel or series given. {THIN} "
        f"{doubtful_tests(model)}"
    )


def notes(model: Model, error: ModelError, beams: Mapping[str, Any]) -> list[str]:
    """For a study of which these `beams` are a sample."""
    has_fibres, similar = np.asarray(value_of("v_f", beams) > 0), error.follows_trend
    if not error.fibre_tests:
        return _on_trend(model.name, error.tests, similar, beams, True)
    return [
        _on_fibre_tests(model, error.fibre_tests, error.is_ours),
        *_on_trend(f"{model.name} without fibres", error.tests, similar, beams, ~has_fibres),
        *_on_trend(f"{model.name} with fibres", error.fibre_tests, similar, beams, has_fibres),
    ]


def far_from_nominal(
    model: Model, error: ModelError, nominal: Mapping[str, Any], at_means: Mapping[str, Any]
) -> tuple[list[str], list[str]]:
    """Notes and warnings, where beams like the mean one have another error than the nominal."""
    if not error.follows_trend:
        return [], []
    used, own = np.broadcast_arrays(*(error.at(beams)[MEAN] for beams in (nominal, at_means)))
    excess = np.nan_to_num(used / own - 1)
    if (most := excess.max()) < SOMEWHAT_HIGH:
        return [], []
    worst = excess.argmax()
    text = (
        f"The error of {model.name} is that of beams like the nominal one, with a mean of "
        f"{used.flat[worst]:.2f} in one cell. With the random inputs at their means it would be "
        f"{own.flat[worst]:.2f}, so β may be too high. If those are the beam as it stands, as from "
        "cores, state them as the nominal values, or state none."
    )
    return ([], [text]) if most > MUCH[0] - 1 else ([text], [])


def untested_fibres(model: Model, error: ModelError) -> list[str]:
    """For a study with fibres, a warning if the error of its fibre model is not theirs."""
    if error.fibre_tests or error.tests.of_fibres or not model.reads_fibres:
        return []
    return [
        f"These beams have fibres, but the error of {model.name} comes from tests of which most "
        "are not known to have any. That may overstate their safety: give a table of fibre tests, "
        'as model_error = { from = "tests.csv" }.'
    ]
