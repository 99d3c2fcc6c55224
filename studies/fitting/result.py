"""A fit, which can be saved as JSON and used as a model."""

import json
import os
from contextlib import suppress
from dataclasses import dataclass, field, replace
from html import escape
from pathlib import Path
from typing import Any, Literal

import pandas as pd
import pydantic

import kernels
from kernels import InputError, Model
from kernels.inner.forms import (
    BlendCoefficients,
    Coefficients,
    Efficiency,
    Scatter,
    arabzadeh_model,
    blend_model,
    calibrated_model,
    regression_model,
)
from kernels.inner.models import in_words
from kernels.inner.values import Floats
from studies.disk.text import read_bytes, unicode_text
from studies.fitting.own.saved_formula import ChangedFormula, SavedFormula, with_defaults
from studies.fitting.saved_tests import SavedTests
from sweep.inner import write_whole

MAX_BYTES = 10**9
TERMS = ("V_D", "V_v", "V_h")
_COEFFICIENTS = {
    "regression": TERMS,
    "arabzadeh": Efficiency._fields,
    "calibrated": Coefficients._fields,
    "calibrated_v2": BlendCoefficients._fields + Scatter._fields,
}

_Pair = tuple[pydantic.FiniteFloat, pydantic.FiniteFloat]
_Matrix = dict[str, dict[str, pydantic.FiniteFloat]]


class Saved(pydantic.BaseModel, extra="forbid"):
    """The content of a saved fit."""

    strutsweep_fit: Literal[1] = 1
    name: str
    form: Literal["regression", "arabzadeh", "calibrated", "calibrated_v2", "own"]
    coefficients: dict[str, pydantic.FiniteFloat]
    options: dict[Literal["factor", "width", "strain"], str] = {}
    bounds: _Pair = (1, 1)  # fractiles of test/predicted; for calibrated_v2, of its log over σ
    ranges: dict[str, _Pair] = {}
    recorded: _Pair | None = None
    share_with_fibres: pydantic.FiniteFloat | None = None  # of the tests, where it is known
    citation: str = ""
    # Fits that earlier releases saved have neither covariances nor tests.
    covariance: _Matrix = {}
    covariance_left_out: _Matrix = {}
    formula: SavedFormula | None = None  # for a user's own
    tests: SavedTests | None = None

    def model(self, formula: Model | None = None) -> Model:
        """The fitted model. A user's own fit needs its `formula`."""
        if self.form != "own":
            model = replace(
                self._built_in_form(), title=f"{self.name}, a fit of the {self.form} form"
            )
        elif formula and self.coefficients.keys() <= {x.name for x in formula.own_inputs}:
            model = replace(with_defaults(formula, self.coefficients), name=self.name)
            model = replace(model, title=f"{self.name}, a fit of {formula.name}")
            model = replace(model, coefficients=tuple(self.coefficients))
        else:
            raise InputError("it does not name a formula that has these coefficients")
        if strays := self.ranges.keys() - model.accepts.keys():
            raise InputError(f"ranges: {min(strays)} is no input of it")
        unchecked = tuple(name for name in self.covariance if name not in self.covariance_left_out)
        return replace(
            model,
            fitted_to=self.tests.arrays()._replace(unchecked=unchecked) if self.tests else None,
            provenance="fitted",
            citation=self.citation,
            ranges=self.ranges,
            recorded=self.recorded,
            recorded_with_fibres=self.recorded if (self.share_with_fibres or 0) > 0.5 else None,
            evidence=(in_words(self._tests(), self.recorded),) if self.recorded else (),
        )

    def _tests(self) -> str:
        tests = "the tests held out of its fit"
        share = self.share_with_fibres
        if share is None:
            return f"{tests}, which may have had no fibres"
        return f"{tests}, {f'{share:.0%}' if share else 'none'} of them with fibres"

    def _built_in_form(self) -> Model:
        names = _COEFFICIENTS[self.form]
        if set(self.coefficients) != set(names):
            raise InputError(f"The coefficients of a {self.form} fit are {', '.join(names)}.")
        values = tuple(self.coefficients[name] for name in names)
        if self.form == "regression":
            options: Any = {"factor": "zwicky_vogel"} | self.options
            model = regression_model(self.name, values, **options)
        elif self.form == "arabzadeh":
            model = arabzadeh_model(self.name, "refitted", "Eq. 18", Efficiency(*values))
        elif self.form == "calibrated":
            model = calibrated_model(self.name, Coefficients(*values), self.bounds, "", {})
        else:
            last = len(BlendCoefficients._fields)
            c = BlendCoefficients(*values[:last])
            scatter = Scatter(*values[last:])
            model = blend_model(self.name, c, scatter, self.bounds)
        return model


@dataclass
class Fit:
    """A fitted model and its evidence. The arrays cover the rows that could be used.

    Attributes
    ----------
    report : dict
        The coefficients and statistics, as `fit --json` prints them.
    account : list of str
        How the table was read.
    test : array
        The measured strengths, in kN.
    predicted : array
        The predicted strengths, in kN.
    held_out : array of bool
        Which rows were predicted without being fitted.

    Examples
    --------
    >>> list(studies.fit("lu2010").coefficients)
    ['V_D', 'V_v', 'V_h']
    """

    saved: Saved
    report: dict[str, Any]  # what `fit --json` prints
    account: list[str] = field(repr=False)
    test: Floats = field(repr=False)
    predicted: Floats = field(repr=False)
    held_out: Any = field(repr=False)  # which rows were predicted without being fitted
    units: str = "SI"  # in which its figures are drawn
    inputs: dict[str, Floats] = field(default_factory=dict, repr=False)  # of each row
    formula: Model | None = field(default=None, repr=False)  # the user's own, if that was fitted
    series: Any = field(default=None, repr=False)  # of each row, if the table names them

    @property
    def coefficients(self) -> dict[str, float]:
        return self.saved.coefficients

    @property
    def covariance(self) -> pd.DataFrame:
        """That of the coefficients, if the tests err independently. NaN for one not fitted."""
        return self._in_order(self.saved.covariance)

    @property
    def covariance_left_out(self) -> pd.DataFrame:
        """The same from leaving out each series, whose tests may err together. Quote this one."""
        return self._in_order(self.saved.covariance_left_out)

    def _in_order(self, matrix: _Matrix) -> pd.DataFrame:
        names = list(self.coefficients)
        return pd.DataFrame(matrix, index=names, columns=names, dtype=float)

    @property
    def model(self) -> Model:
        """The record, which any study accepts in place of a name."""
        return self.saved.model(self.formula)

    def _repr_html_(self) -> str:
        coefficients = pd.DataFrame({"value": self.coefficients})
        coefficients = pd.DataFrame(self.report["terms"]).T if self.formula else coefficients
        checked = {k: self.report[k] for k in ("training", "validation") if k in self.report}
        heading = escape(f"{self.saved.name}: {self.report['form']} fit. {self.saved.citation}.")
        tables = (
            coefficients.to_html(),
            pd.DataFrame(checked).T.to_html(float_format="{:.3g}".format),
        )
        return f"<p>{heading}</p>{tables[0]}<p>Test over predicted</p>{tables[1]}"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON, for `load_fit` and `--include`."""
        saved = self.saved.model_copy(deep=True)
        if saved.formula and saved.formula.file:
            with suppress(ValueError):  # on Windows, another drive
                saved.formula.file = os.path.relpath(
                    saved.formula.file, Path(path).resolve().parent
                )
            saved.formula.file = Path(saved.formula.file).as_posix()
        text = saved.model_dump_json(indent=2, exclude=set() if saved.formula else {"formula"})
        write_whole(path, f"{text}\n".encode())


def load_fit(path: str | os.PathLike[str]) -> Model:
    """Read a saved fit, and make it available by its name.

    Parameters
    ----------
    path : path
        A file written by `Fit.save` or `strutsweep fit --save`. A fit of your own formula runs that
        formula's Python file, unless you have defined the formula in another way.

    Returns
    -------
    Model
        Its record.

    Examples
    --------
    >>> studies.fit("lu2010", name="ours").save("ours.json")
    >>> studies.load_fit("ours.json").name
    'ours'
    """
    try:
        content = json.loads(unicode_text(read_bytes(Path(path), MAX_BYTES)) or "")
        saved = Saved.model_validate(content)
        formula = saved.formula.find(Path(path).parent) if saved.formula else None
        return kernels.register(saved.model(formula))
    except ChangedFormula as error:
        raise InputError(f"{path}: {error}") from None
    except pydantic.ValidationError as error:
        first = error.errors()[0]
        cause = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
    except (ValueError, RecursionError) as error:
        cause = str(error)
    raise InputError(f"{path} is not a fit saved by `strutsweep fit --save`: {cause}")
