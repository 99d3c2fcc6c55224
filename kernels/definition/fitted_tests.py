"""The tests that a model was fitted to, and how it errs on each when it has not seen that one."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.typing import NDArray

from kernels.variables.quantities import Floats


class FittedTests(NamedTuple):
    """Each array has a value for every test."""

    beams: Mapping[str, Floats]  # in mm and MPa; NaN where the table gave no usable value
    series: NDArray[Any] | None  # None if there were too few, so that tenths were left out instead
    measured: Floats  # kN
    fitted: Floats  # kN, by the fit itself
    left_out: Floats  # kN, by a fit without the test's series
    unchecked: tuple[str, ...] = ()  # the coefficients for which one series holds all the evidence

    @property
    def how_left_out(self) -> str:
        return f"each {'tenth of the rows' if self.series is None else 'series'} left out"
