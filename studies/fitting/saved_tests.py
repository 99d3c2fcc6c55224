"""The tests that a fit was made from, as its saved file holds them."""

from typing import Self

import numpy as np
import pydantic

from kernels.inner.models import FittedTests

STRENGTHS = ("V_test", "V_fitted", "V_left_out")


class SavedTests(pydantic.BaseModel, extra="forbid"):
    """A line of numbers for each test, in mm, MPa and kN, under the name of its series."""

    columns: list[str]
    rows: dict[str, list[str]] = pydantic.Field(repr=False)

    @classmethod
    def of(cls, tests: FittedTests) -> Self:
        strengths = (tests.measured, tests.fitted, tests.left_out)
        columns = dict(tests.beams) | dict(zip(STRENGTHS, strengths, strict=True))
        series = [""] * tests.measured.size if tests.series is None else tests.series
        rows: dict[str, list[str]] = {}
        for name, row in zip(series, np.transpose([*columns.values()]).tolist(), strict=True):
            rows.setdefault(name, []).append(" ".join(f"{x:.12g}" for x in row))
        return cls(columns=list(columns), rows=rows)

    def arrays(self) -> FittedTests:
        lines = [line.split() for its in self.rows.values() for line in its]
        if {*map(len, lines)} != {len(self.columns)} or not set(STRENGTHS) <= set(self.columns):
            raise ValueError(f"each of its tests needs every column, {', '.join(STRENGTHS)} too")
        beams = dict(zip(self.columns, np.array(lines, float).T.copy(), strict=True))
        measured, fitted, left_out = (beams.pop(name) for name in STRENGTHS)
        series = np.array([name for name, its in self.rows.items() for _ in its], object)
        return FittedTests(
            beams, series if len(self.rows) > 1 else None, measured, fitted, left_out
        )
