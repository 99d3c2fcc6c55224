"""The steps of a calculation that lead from the loads to each end's shear span."""

import math
from typing import Any

from kernels import Output
from kernels.inner.beams import PER_MM, Loads
from studies.explanation.calculation import Calculation

_OF_THE_BEAM = (
    Output("w_all", "factored uniform load", "w_u", "kN/m"),
    Output("R_1", "reaction at x = 0", "R_1", "kN"),
    Output("R_2", "reaction at the other support", "R_2", "kN"),
    Output("x_0", "place of the greatest moment", "x_0", "mm"),
    Output("M", "greatest moment", "M", "kN*m"),
    Output("p", "greatest pressure along the top face", "p", "kN/m"),
)


class Statics:
    """Each formula with its record and its value, under the combination that governs."""

    def __init__(self, explained: Calculation) -> None:
        self.explained = explained
        self.records: dict[str, Output] = {}
        self.values: dict[str, Any] = {}
        self.formulas: dict[str, str] = {}
        self.sources: dict[str, str] = {}
        self.is_shown = explained.needs_statics
        if explained.loads and self.is_shown:
            self._write(explained.loads)

    def _add(self, record: Output, value: Any, formula: str = "", source: str = "") -> None:
        self.records[record.name] = record
        self.values[record.name] = float(value)
        self.formulas[record.name] = formula
        self.sources[record.name] = source

    def _point_loads(self, loads: Loads) -> list[int]:
        """Record each that is not 0, and give their numbers."""
        table = self.explained.model.terms.loads.by_load
        names = [load for load, entries in table.items() if "x" in entries]
        numbers = []
        for i, load in enumerate(loads.points, 1):
            if load.force:
                what = names[i - 1] if names else f"point load {i}"
                self._add(Output(f"P_{i}", f"{what}, factored", f"P_{{{i}}}", "kN"), load.force)
                self._add(Output(f"x_{i}", "its position", f"x_{{{i}}}", "mm"), load.x)
                self.records[f"l_{i}"] = Output(f"l_{i}", "its plate", f"l_{{{i}}}", "mm")
                self.values[f"l_{i}"] = load.plate
                numbers.append(i)
        return numbers

    def _write(self, loads: Loads) -> None:
        record = {x.name: x for x in _OF_THE_BEAM}
        points = self._point_loads(loads)
        has_uniform = bool(loads.w)
        if has_uniform:
            self._add(record["w_all"], loads.w, source="of all that are uniform")

        uniform = ["w_all*span/2"] * has_uniform
        left = [f"P_{i}*(span - x_{i})/span" for i in points]
        right = [f"P_{i}*x_{i}/span" for i in points]
        for name, terms, R in zip(("R_1", "R_2"), (left, right), loads.reactions(), strict=True):
            self._add(record[name], R, " + ".join(terms + uniform))

        x_0 = float(loads.point_of_zero_shear())  # type: ignore[arg-type]
        self._add(record["x_0"], x_0, source="where the shear changes sign")
        passed = [f"P_{i}*(x_0 - x_{i})" for i in points if self.values[f"x_{i}"] < x_0]
        terms = ["R_1*x_0", *passed, *["w_all*x_0**2/2"] * has_uniform]
        self._add(record["M"], loads.greatest_moment() * PER_MM, " - ".join(terms))
        if self.explained.model.shares_plate:
            self._pressure(record["p"], loads, points)

    def _pressure(self, record: Output, loads: Loads, points: list[int]) -> None:
        p = float(loads.greatest_pressure())  # type: ignore[arg-type]
        uniform = ["w_all"] * bool(loads.w)
        formula = "" if points else "w_all"
        for i in points:
            under_it = self.values[f"P_{i}"] / self.values[f"l_{i}"] + loads.w * PER_MM
            if math.isclose(under_it, p):
                formula = " + ".join([f"P_{i}/l_{i}", *uniform])
        self._add(record, p / PER_MM, formula, "with that of any plates that overlap")

    def of_an_end(self, is_far: bool) -> dict[str, str]:
        """The formulas of its shear V_u, its shear span, and its share l of the loaded plate."""
        explained = self.explained
        if not self.is_shown:
            return self._of_the_span_a()
        R = "R_2" if is_far else "R_1"
        x = explained.spans[1] if is_far else explained.working
        is_least = x["a"] * x["V_u"] * PER_MM > self.values["M"] * (1 + 1e-6)
        found = {"V_u": R, "a": f"max(M/{R}, 0.05*d)" if is_least else f"M/{R}", "a_d": "a/d"}
        model = explained.model
        has_own_plates = any(entry.key == "plate" for entry in model.terms.loads.entries.values())
        if has_own_plates and "plate_load" in model.inputs and not model.shares_plate:
            found["plate_load"] = ""
            self.sources["plate_load"] = "of the greatest load, or of this end's own if shorter"
        return found | {"l": f"{R}/p"}

    def _of_the_span_a(self) -> dict[str, str]:
        explained = self.explained
        if explained.inputs.get("n_loads") == 1:
            shear = "P_u*(1 - a/span)"
            share = "plate_load*(1 - a/span)"
        elif explained.has_span:
            shear = "P_u"
            share = "min(plate_load, (plate_load + span - 2*a)/2)"
        else:
            shear = "P_u"
            share = "plate_load"
        return ({"V_u": shear} if "V_u" in explained.stood_for else {}) | {"l": share}
