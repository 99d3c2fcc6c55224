"""Read a single-precision number as the decimal that it stands for.

float32(0.0025) is 0.00249999994, which would fall below a code's minimum of 0.0025.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

_LEAST_EXPONENT = -200  # of two, and beyond any in single precision
_MOST_PLACES = 22  # the greatest power of ten that a double holds exactly


def is_single(value: Any) -> bool:
    """Whether it is a number or an array of less than double precision."""
    dtype = getattr(value, "dtype", None)
    return isinstance(dtype, np.dtype) and dtype.kind == "f" and dtype.itemsize < 8


@cache
def _scales(dtype: np.dtype[Any]) -> NDArray[np.float64]:
    """For each exponent of two, 10 to the most decimal places that this type tells apart."""
    exponents = np.arange(_LEAST_EXPONENT, -_LEAST_EXPONENT)
    spacings = 2.0 ** (exponents - np.finfo(dtype).nmant - 1)
    return 10.0 ** np.clip(np.floor(-np.log10(spacings)), 0, _MOST_PLACES)


def in_double(value: Any) -> Any:
    """Anything else is returned as it is. A number that is no short decimal keeps its value."""
    if not is_single(value):
        return value
    with np.errstate(invalid="ignore"):
        exact = np.asarray(value, float)
        scale = _scales(value.dtype)[np.frexp(exact)[1] - _LEAST_EXPONENT]
        decimal = np.rint(exact * scale) / scale
        return np.where(decimal.astype(value.dtype) == value, decimal, exact)
