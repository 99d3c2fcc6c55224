"""What a reader must be told of a finished reliability study, beyond its numbers."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from kernels import Model, Status
from kernels.errors import warn
from kernels.inner.inputs import UNDEFINED
from studies.kinds.reliability.calibration import TRIALS, Reach
from studies.kinds.reliability.errors.error_notes import Finding
from studies.kinds.reliability.failure import thresholds
from studies.kinds.reliability.limit_state import with_valid_cells
from studies.kinds.reliability.methods.estimates import Outcome
from studies.kinds.reliability.problem import MOST_OF_FLEXURE, Problem
from studies.results.labels import in_plain_words, labels_of
from studies.results.slices import in_blocks
from sweep.inner import Caution

LARGE_SHARE = 0.1  # of pf
SHEAR_ONLY = (
    "β is shear-only. It overstates safety in cells flagged flexure_first, where the main steel "
    "yields first. Set flexure = true to include that failure."
)


def _some(results: xr.Dataset, name: str, holds: Callable[[Any], Any]) -> str:
    """In how many of the cells something holds of a variable; nothing for none."""
    count = sum(int(holds(part[name].to_numpy()).sum()) for part in in_blocks(results, name))
    return f"{count:,} of {results[name].size:,} cells" if count else ""


def with_warning_of_flexure(notes: list[str], results: xr.Dataset) -> list[str]:
    """The notes, with a warning if flexure comes first in any cell."""
    if not (some := _some(results, "status", lambda x: x & int(Status.FLEXURE_FIRST) > 0)):
        return notes
    if SHEAR_ONLY in notes:
        return [Caution(text) if text == SHEAR_ONLY else text for text in notes]
    text = (
        f"{some} are flagged flexure_first. There V exceeds V_flexure, or the mean model error "
        f"times V exceeds {MOST_OF_FLEXURE:g}·V_flexure, which a yielding tie cannot give. Their "
        "results overstate safety. Set flexure = true to include that failure."
    )
    return [*notes, Caution(text)]


def _large_shares(results: xr.Dataset, name: str) -> tuple[str, str]:
    """In how many cells a share of pf is large, and the largest. Nothing if it is in none."""
    if name not in results or not (some := _some(results, name, lambda x: x > LARGE_SHARE)):
        return "", ""
    most = max(float(part[name].fillna(0).max()) for part in in_blocks(results, name))
    return some, f"(up to {most:.0%}; see {name})"


def held_samples(results: xr.Dataset) -> list[str]:
    some, most = _large_shares(results, "held_share")
    text = (
        f"In {some}, samples that passed a limit of an input and were held there carry over a "
        f"tenth of pf {most}. β there rests on those limits, so check the tails of the "
        "distributions."
    )
    return [Caution(text)] if some else []


def samples_with_no_result(results: xr.Dataset) -> list[str]:
    some, most = _large_shares(results, "no_result_share")
    text = (
        f"In {some}, samples for which the model has no result carry over a tenth of pf {most}. "
        "They count as failures, so check that the model and the distributions hold that far out."
    )
    return [Caution(text)] if some else []


def _told(found: Iterable[Finding]) -> list[str]:
    """Their texts, for the notes. It warns of those that matter most."""
    texts = []
    for finding in found:
        texts.append(Caution(finding.text) if finding.is_warning else finding.text)
        if finding.is_warning:
            warn(finding.text)
    return texts


def of_the_error(problem: Problem, model: Model, inputs: Mapping[str, Any]) -> list[str]:
    """Notes of the model's error, in those of these cells that hold a beam."""
    if model.name not in problem.errors:
        return []
    limit, valid = with_valid_cells(problem, model, inputs)
    return _told(problem.error_findings(model, limit.take(valid).cells)) if valid.size else []


def at_thresholds(problem: Problem, model: Model, inputs: Mapping[str, Any]) -> list[str]:
    """Notes of the thresholds and jumps in these cells."""
    if not model.has_thresholds and not model.is_users and not model.terms.tied:
        return []
    limit, valid = with_valid_cells(problem, model, inputs)
    return _told(thresholds.findings_in(limit.take(valid)))


def tally(results: xr.Dataset, name: str) -> dict[str, int]:
    """How many cells have each value of a coded variable, in words and commonest first."""
    labels = labels_of(results[name])
    parts = (part[name].to_numpy().ravel() for part in in_blocks(results, name))
    counts: Any = sum(np.bincount(codes, minlength=max(labels) + 1) for codes in parts)
    counts[UNDEFINED] = 0
    codes = sorted(np.flatnonzero(counts), key=lambda code: -counts[code])
    return {in_plain_words(labels[int(code)]): int(counts[code]) for code in codes}


def way_in_words(way: str) -> str:
    """Such as "the far span", or "flexure"."""
    words = way.replace("_", " ")
    return f"the {words}" if " " in words else words


def governing_way(cell: xr.Dataset) -> str:
    return way_in_words(labels_of(cell["governs"])[cell["governs"].item()])


def governing_ways(results: xr.Dataset) -> list[str]:
    if "governs" not in results or not (counts := tally(results, "governs")):
        return []
    each = (f"{way_in_words(way)} in {n:,} cell{'s' * (n > 1)}" for way, n in counts.items())
    return [f"What governs: {', '.join(each)}."]


def of_plain_form(problem: Problem, of_sampling: Iterable[str]) -> list[str]:
    """What to know of `plain_form` before it runs, given these options `of_sampling`."""
    notes = [f"{key} has no effect with plain_form, which draws none." for key in of_sampling]
    if problem.target is not None:
        notes.append(
            "plain_form checks β only at the factor that you gave, and not at the one that it "
            "finds. Run it again at that one."
        )
    if any(law.is_jagged for its in problem.random.values() for law in its.values()):
        notes.append(
            "Measured values, or gaps, make a jagged distribution, on which the search for a "
            "design point stops short or fails. For plain_form, fit a smooth distribution."
        )
    return notes


def form_in_doubt(results: xr.Dataset) -> list[str]:
    """For `plain_form`, the cells that `form` would have handed over."""
    causes = {
        Outcome.FORM_IN_DOUBT: "its checks fail, so plain_form's β may be far out",
        Outcome.NO_ESTIMATE: "plain_form found no design point, so gives no β",
    }
    return [
        f'In {some}, {cause} (outcome {outcome.name.lower()}). Check it with method = "form".'
        for outcome, cause in causes.items()
        if (some := _some(results, "outcome", partial(np.equal, outcome)))
    ]


def without_own_factor(results: xr.Dataset, name: str, target: float) -> list[str]:
    trials = f"{name} from {TRIALS[name][0]:g} to {TRIALS[name][-1]:g}"
    causes = {
        Reach.NEVER_REACHED: f"cannot reach the target β = {target:g} at any {trials}",
        Reach.ALWAYS_EXCEEDED: f"exceed the target β = {target:g} at every {trials}",
        Reach.BETA_UNKNOWN: f"have no known β on both sides of the target β = {target:g}",
    }
    return [
        f"{some} {cause}, so have no {name}_target. They still count in the best single {name}."
        for reach, cause in causes.items()
        if (some := _some(results, "calibration", partial(np.equal, reach)))
    ]
