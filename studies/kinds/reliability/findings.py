"""What a reader must be told of a finished reliability study, beyond its numbers."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from kernels import Status
from studies.kinds.reliability.calibration import TRIALS, Reach
from studies.kinds.reliability.methods.estimates import Outcome
from studies.kinds.reliability.problem import MOST_OF_FLEXURE, Problem
from studies.random.tabulated import EMPIRICAL
from studies.results.slices import in_blocks

MUCH_HELD = 0.1  # of pf
SHEAR_ONLY = (
    "β is shear-only. It overstates safety in cells flagged flexure_first, where the main steel "
    "yields first. Set flexure = true to include that failure."
)


def _some(results: xr.Dataset, name: str, holds: Callable[[Any], Any]) -> str:
    """In how many of the cells something holds of a variable; nothing for none."""
    count = sum(int(holds(part[name].to_numpy()).sum()) for part in in_blocks(results, name))
    return f"{count:,} of {results[name].size:,} cells" if count else ""


def credited_beyond_flexure(results: xr.Dataset) -> list[str]:
    """For a study that does not already say that it is shear-only."""
    if not (some := _some(results, "status", lambda x: x & int(Status.FLEXURE_FIRST) > 0)):
        return []
    return [
        f"{some} are flagged flexure_first. There V exceeds V_flexure, or the mean model error "
        f"times V exceeds {MOST_OF_FLEXURE:g}·V_flexure, which a yielding tie cannot give. Their "
        "results overstate safety. Set flexure = true to include that failure."
    ]


def held_samples(results: xr.Dataset) -> list[str]:
    name = "held_share"
    if name not in results or not (some := _some(results, name, lambda x: x > MUCH_HELD)):
        return []
    most = max(float(part[name].fillna(0).max()) for part in in_blocks(results, name))
    return [
        f"In {some}, samples that passed a limit of an input and were held there carry over a "
        f"tenth of pf (up to {most:.0%}; see held_share). β there "
        "rests on those limits, so check the tails of the distributions."
    ]


def of_plain_form(problem: Problem, has_samples: bool) -> list[str]:
    """What to know of `plain_form` before it runs."""
    notes = ["samples has no effect with plain_form, which draws none."] * has_samples
    if problem.target is not None:
        notes.append(
            "plain_form checks β only at the factor that you gave, and not at the one that it "
            "finds. Run it again at that one."
        )
    if any(law.dist == EMPIRICAL for its in problem.random.values() for law in its.values()):
        notes.append(
            "Measured values make a jagged distribution, on which the search for a design point "
            "stops short or fails. For plain_form, fit a distribution to them."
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
