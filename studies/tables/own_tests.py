"""Find the tests that a model was fitted to among a table's, since it does too well on those."""

from collections.abc import Mapping

import numpy as np
import scipy  # which loads its parts when they are first used

from kernels import Model
from kernels.inner.models import TOTAL_OF_THE_594, FittedTests, is_ours
from kernels.inner.values import Floats

#: Two rows are one test if they agree in these, and in the measured shear.
IDENTIFYING = ("b", "d", "a_d", "fc")
EXACT = 1e-6
ROUNDED = 0.005  # for a copy in other units
#: Where fewer rows than this share agree to rounding, they do so by chance.
BY_CHANCE = 0.1


def _places(own: FittedTests, beams: Mapping[str, Floats], measured: Floats) -> Floats:
    """Where each of these tests is among the fit's own. It is -1 for any other."""
    names = [name for name in IDENTIFYING if name in own.beams and name in beams]
    with np.errstate(all="ignore"):
        ours, theirs = (
            np.nan_to_num(np.log([V, *(x[name] for name in names)]).T, posinf=0, neginf=0)
            for V, x in ((own.measured, own.beams), (measured, beams))
        )
    apart, places = scipy.spatial.KDTree(ours).query(theirs, p=np.inf)
    are_many = np.sum(apart <= ROUNDED) > BY_CHANCE * min(len(ours), len(theirs))
    return np.where(apart <= (ROUNDED if are_many else EXACT), places, -1)


def _is_its_whole_table(model: Model, beams: Mapping[str, Floats], measured: Floats) -> bool:
    """For a fit that holds no tests: one of ours, or one that an earlier release saved."""
    if is_ours(model):
        return bool(np.isclose(np.nansum(measured), TOTAL_OF_THE_594, rtol=EXACT))
    known = ~np.isnan(measured)
    return bool(model.ranges and known.any()) and all(
        np.allclose([beams[name][known].min(), beams[name][known].max()], ends, rtol=ROUNDED)
        for name, ends in model.ranges.items()
        if name in beams
    )


def _widened(ratio: Floats, mean: float, cov: float) -> Floats:
    """What to multiply these ratios by, for them to have this mean and at least this COV."""
    relative = ratio / np.nanmax(ratio)

    def excess(power: float) -> float:
        return float(np.nanstd(relative**power, ddof=1) / np.nanmean(relative**power) - cov)

    power = scipy.optimize.brentq(excess, 1, 100) if excess(1) < 0 < excess(100) else 1
    return mean * relative**power / np.nanmean(relative**power) / ratio


def left_out_factors(
    model: Model, beams: Mapping[str, Floats], measured: Floats, predicted: Floats
) -> tuple[Floats, int]:
    """What turns test over `predicted` into the same with the test's series left out of the fit.

    It is 1 for a test that the model was not fitted to. The count is of the others.
    """
    ratio = measured / predicted
    if own := model.fitted_to:
        places = np.where(np.isnan(ratio), -1, _places(own, beams, measured))
        factors = (own.fitted / own.left_out)[places]
        return np.where(places < 0, 1.0, factors), int(np.sum(places >= 0))
    count = int(np.sum(~np.isnan(ratio)))
    is_a_fit = model.provenance == "fitted" and count > 1 and np.nanstd(ratio) > 0
    used = np.where(np.isnan(ratio), np.nan, measured)
    if is_a_fit and model.recorded and _is_its_whole_table(model, beams, used):
        return _widened(ratio, *model.recorded), count
    return np.ones(ratio.size), 0
