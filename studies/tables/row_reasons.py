"""Why each row of a table has no result, or is flagged."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Rows = NDArray[np.bool_]


def first_of(reasons: Any, otherwise: Any) -> Any:
    """Each row's reason, or else its other one. An empty text is none."""
    return np.where(reasons != "", reasons, otherwise)


def joined(first: Any, second: Any) -> Any:
    """Two texts for each row, either of which may be empty."""
    has_both = (first != "") & (np.asarray(second) != "")
    return first + np.where(has_both, "; ", "").astype(object) + second


class Reasons:
    """For each row, the first reason that it has no result."""

    def __init__(self, length: int) -> None:
        self.texts = np.full(length, "", object)
        self.marked = np.zeros(length, bool)

    def add(self, rows: Rows, text: str | Callable[[int], str]) -> None:
        """`text` is a message, or a function from a row's position to one."""
        for i in np.flatnonzero(rows & ~self.marked):
            self.texts[i] = text(int(i)) if callable(text) else text
        self.marked |= rows


def flags_in_words(flagged: Mapping[str, Mapping[str, Rows]], length: int) -> NDArray[np.object_]:
    """Each row's flags as one text. `flagged` gives the rows of each reason, for each model."""
    pairs = [(reason, model) for model, reasons in flagged.items() for reason in reasons]
    # Rows that are flagged alike share one text, which is written once.
    kinds = np.zeros(length, np.int64)
    for reason, model in pairs:
        kinds = pd.factorize(2 * kinds + flagged[model][reason])[0]
    texts = []
    for row in np.unique(kinds, return_index=True)[1]:
        models: dict[str, list[str]] = {}
        for reason, model in pairs:
            if flagged[model][reason][row]:
                models.setdefault(reason, []).append(model)
        parts = [
            reason if len(names) == len(flagged) else f"{reason} [{', '.join(names)}]"
            for reason, names in models.items()
        ]
        texts.append("; ".join(parts))
    return np.array(texts, object)[kinds]
