"""A user's own title, labels and limits for a figure."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from kernels import InputError
from kernels.inner.values import Value
from studies.figures import style
from studies.figures.wording import plain
from studies.results.labels import Quantity

Limits = Sequence[Value] | None


def limits_of(name: str, given: Limits, quantity: Quantity, drawn: Any) -> tuple[float, float]:
    """The ends in the figure's unit. They must take in some of the values that are `drawn`."""
    if isinstance(given, str) or not isinstance(given, Sequence | np.ndarray) or len(given) != 2:
        raise InputError(f"{name} = {given!r} must be two values, the low end and the high end.")
    low, high = (quantity.read(x) * quantity.factor for x in given)
    if not -np.inf < low < high < np.inf:
        raise InputError(f"{name}: {given[0]} must be below {given[1]}, and both finite.")
    least = np.nanmin(drawn)
    most = np.nanmax(drawn)
    if low > most or high < least:
        ends = [quantity.text(x / quantity.factor) for x in (low, high, least, most)]
        raise InputError(
            "{} from {} to {} would show nothing, since the values run from {} to {}. ".format(
                name, *ends
            )
            + "Check the unit."
        )
    return low, high


class Side(NamedTuple):
    """What the user asks of the x or the y axis."""

    letter: str
    label: str | None
    limits: Limits

    def apply(self, axes: list[Axes], quantity: Quantity, drawn: Any) -> None:
        """`drawn` is None for an axis of names."""
        name = f"{self.letter}lim"
        if self.limits is not None and drawn is None:
            raise InputError(f"{name} needs an axis of numbers, and {quantity.name} holds names.")
        ends = None if self.limits is None else limits_of(name, self.limits, quantity, drawn)
        for ax in axes:
            axis = getattr(ax, f"{self.letter}axis")
            if ends and ends[0] <= 0 and axis.get_scale() == "log":
                raise InputError(f"{name} must be above 0, since that axis is logarithmic.")
            if ends:
                ax.set(**{name: ends})
            if self.label is not None and (self.letter == "x" or style.is_leftmost(ax)):
                axis.set_label_text(plain(self.label))
