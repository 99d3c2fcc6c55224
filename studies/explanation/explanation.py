"""`explain`: one member's calculation, for the terminal, a sheet or a notebook."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace

from kernels import Model
from kernels.errors import warn
from kernels.inner.beams import SHARED
from kernels.inner.inputs import BUILT_IN_INPUTS, idle_inputs
from kernels.inner.models import (
    PROVENANCES,
    THICKNESSES,
    AnyModel,
    check_users_function,
    checked_with_warnings,
    find_model,
    for_one_call,
)
from kernels.inner.values import Value, in_inches, is_a_name, parse, require_units, unit_system
from studies.explanation import rows
from studies.explanation.calculation import Calculation
from sweep.inner import write_whole

_SOURCES = {
    "V_flexure": "As·fy·(d − c/2)/a; it never caps V",
    "V_design": "the search again, with the code's factors on the concrete and the tie",
    "mode_design": "the check that sets V_design",
}


def _aligned(rows: Sequence[Sequence[str]], right: Sequence[int]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = [str.rjust if i in right else str.ljust for i in range(len(widths))]
    cells = ([side(x, n) for x, n, side in zip(row, widths, sides, strict=True)] for row in rows)
    return [f"  {'  '.join(row)}".rstrip() for row in cells]


class Explanation(Calculation):
    """One member's calculation. `print` it for the steps; a notebook shows its sheet.

    Attributes
    ----------
    model : Model
        The model.
    inputs : dict
        What it read, in mm, MPa and kN.
    defaults : dict
        Those of them that were not given.
    values : dict
        Each output, in mm, MPa, kN or degrees.
    status : Status
        Its flags.
    reasons : tuple of str
        Why each is raised. A broken limit comes with its clause, its value and its bound.

    Examples
    --------
    >>> beam = {"b": 300, "d": 900, "plate": 300, "rho": "2%"}
    >>> studies.explain("sst", a_d=1, fc=35, **beam).values["zeta"]
    0.52
    """

    def _source(self, name: str) -> str:
        if name == "utilisation" and len(self.spans) > 1:
            return "that of the worse end" + ", with one top node for both" * bool(
                self.model.node_depth
            )
        if name == "utilisation" and self.is_steepened:
            return "with the strut at its least angle"
        if name == "utilisation":
            return f"V_u/(φ·{self.model.main})" if "phi" in self.inputs else "V_u/V_design"
        return self.model.equations.get(name) or _SOURCES[name]

    def __str__(self) -> str:
        model = self.model
        steps = [
            (name, self.shown(name, x), model.output(name).meaning, self._source(name))
            for name, x in self.values.items()
        ]
        steps[:0] = [
            (name, self.shown("b", self.working[name]), record.meaning, f"{formula}, in place of b")
            for name, (record, formula) in SHARED.items()
            if name in THICKNESSES and name in self.working
        ]
        given = rows.input_rows(self)
        lines = _aligned([*given, *steps], right=(1,))
        first_step = len(given)
        parts = ["", "Inputs", *lines[:first_step]]
        tables = {"Loads": rows.load_rows(self), "Combinations": rows.combination_rows(self)}
        for title, table in tables.items():
            parts += ["", title, *_aligned(table, right=())] if table else []
        alone = f", for the {self.ends[0]} alone" if len(self.spans) > 1 else ""
        parts += ["", f"Steps{alone}", *lines[first_step:]]
        if self.spans and (self.needs_statics or self.is_steepened):
            parts += ["", "The ends under the load", *_aligned(rows.end_rows(self), (1, 2, 3, 4))]
        if found := [row[:6] for row in rows.check_rows(self)]:
            header = ("check", "clause", "demand", "capacity", "utilisation", "")
            parts += ["", "Checks, each as a shear", *_aligned([header, *found], right=(2, 3, 4))]
        if limits := [row for row in rows.limit_rows(self) if row.result != "met"]:
            header = ("limit", "clause", "this beam", "must be", "", "")
            parts += [
                "",
                "Limits other than those met († marks one that no source at hand confirms)",
            ]
            parts += _aligned([header, *(row[:6] for row in limits)], right=(2,))
            if note := rows.note_on_our_limits(limits):
                parts.append(f"  {note}")
        heading = [
            model.heading,
            f"{model.provenance}: {PROVENANCES[model.provenance]}",
        ]
        results = [name for name in (model.main, "V_design") if name in self.values]
        ending = [f"{name} = {self.shown(name, self.values[name])}{alone}" for name in results]
        flags = [f"Flag: {reason}." for reason in self.reasons] or ["No flags."]
        warnings = [f"Warning: {text}" for text in self.warnings]
        ending += filter(None, [self.verdict, *warnings, *flags, model.caution, *model.evidence])
        return "\n".join([*heading, model.citation, *parts, "", *ending])

    def sheet(self, title: str = "", **block: str) -> str:
        """The calculation sheet, as HTML that needs no other file.

        Its title block takes `project`, `member`, `date`, `author` and `checker`.
        """
        from studies.explanation.sheet import sheet

        return sheet(self, title, block)

    def save(self, path: str | os.PathLike[str], title: str = "", **block: str) -> None:
        """Write the calculation sheet."""
        write_whole(path, self.sheet(title, **block).encode())

    def _repr_html_(self) -> str:
        from studies.explanation.sheet import sheet

        return sheet(self, "", {}, whole_page=False)


def explain(model: AnyModel, /, **inputs: Value) -> Explanation:
    """Every step of one model for one member.

    Parameters
    ----------
    model : str or Model
        A name from `kernels.MODELS` or `kernels.PROCEDURES`, or its record. A decorated function or
        a fit will do too.
    **inputs
        By name; `kernels.INPUTS` lists them. Bare numbers are in mm, MPa, kN and degrees, and
        ratios are fractions. Text such as "5 ksi", "1.5%" or "4 #9", and pint quantities, carry
        their own unit. With V_u or P_u in kN, or with `loads` and `combinations` as for
        `sweep.Grid`, it gives the utilisation and a verdict.
        `units="US"` shows all in US units.

    Returns
    -------
    Explanation
        Print it, `draw` it, or `save` its calculation sheet.

    Examples
    --------
    >>> beam = {"b": 300, "d": 900, "plate": 300, "rho": "2%"}
    >>> done = studies.explain("aci318_19", a_d=1, fc=35, V_u="2000 kN", **beam)
    >>> done.values["utilisation"] > 1
    True
    """
    record = find_model(model)
    units = unit_system(None if "units" in record.accepts else inputs.pop("units", None))
    record, inputs = for_one_call(record, inputs)
    table = record.accepts
    given, of_the_beam = checked_with_warnings(record, inputs)
    for name, value in inputs.items():
        require_units(table[name], [value], units)
        parse(table[name], value)  # refuses an array
    check_users_function(record, given)
    unused = idle_inputs([record], given)
    for text in unused:
        warn(text)
    as_written = {name: str(value) for name, value in inputs.items() if _is_from_a_drawing(value)}
    warnings = (*of_the_beam, *unused)
    return replace(explained(record, given, units), bars=as_written, warnings=warnings)


def explained(
    model: Model, given: dict[str, float], units: str, doubts: Sequence[str] = ()
) -> Explanation:
    """`explain`, for inputs that have been checked. It cannot pass while there are `doubts`."""
    done = replace(Explanation.of(model, given, units), doubts=tuple(doubts))
    is_open = "n_loads" not in given and not model.terms.loads.entries
    if done.spans and is_open and model.accepts.get("n_loads") == BUILT_IN_INPUTS["n_loads"]:
        return replace(
            done, with_one_load=explained(model, given | {"n_loads": 1.0}, units, doubts)
        )
    return done


def _is_from_a_drawing(value: Value) -> bool:
    """Whether it is shown as written too: bars, a class of concrete, or feet and inches."""
    is_in_feet = isinstance(value, str) and in_inches(value) and re.search("['′’f]", value)
    return is_a_name(value) or bool(is_in_feet)
