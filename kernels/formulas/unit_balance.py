"""Find where a formula's units do not balance, so that a bare number in it carries a unit."""

import ast
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from kernels.formulas.parser import Formula
from kernels.formulas.tied_and_derived import Derived
from kernels.variables.bare_numbers import is_in_doubt_in_a_formula
from kernels.variables.inputs import BUILT_IN_INPUTS, RATIO, Input
from kernels.variables.outputs import OUTPUTS
from kernels.variables.units import factor_between, is_common_unit, our_unit_for, shown_unit

#: Each unit's powers of mm, MPa and kN.
_POWERS = {
    "1": (0, 0, 0),
    RATIO: (0, 0, 0),
    "degree": (0, 0, 0),
    "mm": (1, 0, 0),
    "mm^2": (2, 0, 0),
    "MPa": (0, 1, 0),
    "kN": (0, 0, 1),
    "kN/m": (1, 1, 0),  # which is N/mm
}
_NEWTON = np.array([2, 1, -1])  # one MPa·mm² is a thousandth of a kN


class Term(NamedTuple):
    """What is known of one part of a formula."""

    powers: tuple[float, ...] | None = None  # None fits anything
    factor: float = 1.0  # the product of the bare numbers that multiply it
    bare: str = ""  # its text, if it is nothing but a number with no unit
    has_bare: bool = False
    has_unit: bool = False  # whether a number in it is written with one


class Doubt(NamedTuple):
    """Two parts that must be in one unit, and are not."""

    column: int | None
    first: Term
    second: Term
    advice: str = ""  # in place of the usual words

    @property
    def bare(self) -> tuple[str, str] | None:
        """The bare number and the unit that it is taken in, if it is as simple as that."""
        for one, other in ((self.first, self.second), (self.second, self.first)):
            unit = next((k for k, powers in _POWERS.items() if powers == other.powers), None)
            if one.bare and unit and not other.bare:
                return one.bare, unit
        return None

    @property
    def thousands(self) -> float:
        """How many times newtons are taken for kilonewtons. 0 if they differ in other ways."""
        gap = np.subtract(self.first.powers or (0, 0, 0), self.second.powers or (0, 0, 0))
        return float(-gap[2]) if np.allclose(gap, -gap[2] * _NEWTON) else 0.0

    def matters_beside(self, units: Collection[str]) -> bool:
        """Whether to warn of it, where other values are written in `units`."""
        if self.thousands or self.first.powers is None:  # which is so in any units
            return True
        return is_in_doubt_in_a_formula(self.bare[1] if self.bare else None, units)

    @property
    def is_mistake(self) -> bool:
        """Whether a unit that was written is wrong, and no bare number can make up for it."""
        sides = (self.first, self.second)
        return (
            not self.advice
            and any(x.has_unit for x in sides)
            and not any(x.has_bare for x in sides)
        )

    def __str__(self) -> str:
        if self.advice:
            return self.advice
        if self.thousands:
            return "1 kN is 1000 MPa·mm², and a factor of 1000 seems to be missing."
        if self.is_mistake:
            return "this mixes two kinds of quantity, such as a length and a stress."
        if not self.bare:
            return "its units do not balance, so its bare numbers are taken in mm, MPa and kN."
        text, unit = self.bare
        taken = f"{text} has no unit, so is taken in {shown_unit(unit)[1]}."
        if text.isidentifier():
            return f"{taken} Give its value a unit."
        return f'{taken} Write it with its unit, such as "{text} {shown_unit(unit)[1]}".'


def _product(a: Term, b: Term, sign: int) -> Term:
    powers = a.powers and b.powers and tuple(np.add(a.powers, np.multiply(sign, b.powers)))
    return Term(
        powers,
        a.factor * (b.factor if sign > 0 else 1 / b.factor) or 1.0,
        "",
        a.has_bare or b.has_bare,
        a.has_unit or b.has_unit,
    )


def _raised(base: Term, exponent: float) -> Term:
    if base.powers is None or not abs(exponent) < 20:  # NaN too
        return Term()
    return base._replace(powers=tuple(exponent * x for x in base.powers), factor=1.0)


class _Balance:
    """The units of each part of one formula, and the doubts met on the way."""

    def __init__(self, formula: Formula, named: Callable[[str], Term]) -> None:
        self.formula = formula
        self.named = named
        self.doubts: list[Doubt] = []
        self.terms: dict[ast.AST, Term] = {}
        tree = formula.tree()
        for part in reversed(list(ast.walk(tree))):  # each part after those within it
            self.terms[part] = self._term(part)
        self.result = self.terms[tree]

    def alike(self, column: int | None, *terms: Term) -> Term:
        """The one unit of terms that are added or compared."""
        known = [term for term in terms if term.powers is not None]
        first = min(known, key=lambda term: (bool(term.bare), term.has_bare), default=Term())
        for other in known:
            doubt = Doubt(column, first, other)
            if first.powers != other.powers and not self.has_its_thousands(doubt):
                self.doubts.append(doubt)
        return first

    @staticmethod
    def has_its_thousands(doubt: Doubt) -> bool:
        scale = math.log10(abs(doubt.first.factor)) - math.log10(abs(doubt.second.factor))
        return bool(doubt.thousands) and abs(scale + 3 * doubt.thousands) < 1.5

    def _term(self, part: ast.AST) -> Term:
        terms = self.terms
        column = self.formula.column(part) if isinstance(part, ast.expr) else None
        match part:
            case ast.Constant(value=int() | float() as number):
                if column in self.formula.units:
                    return Term(_POWERS.get(self.formula.units[column].ours), has_unit=True)
                return Term(_POWERS["1"], number, f"{number:g}", True) if number else Term()
            case ast.Name(id=name) | ast.Attribute(attr=name):
                return self.named(name)
            case ast.UnaryOp():
                return terms[part.operand]
            case ast.BinOp(op=ast.Mult() | ast.Div()):
                sign = 1 if isinstance(part.op, ast.Mult) else -1
                return _product(terms[part.left], terms[part.right], sign)
            case ast.BinOp(op=ast.Pow(), right=ast.Constant(value=int() | float() as exponent)):
                return _raised(terms[part.left], exponent)
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return self.alike(self.formula.column(part.right), *self._of(part.left, part.right))
            case ast.Call(func=ast.Name(id="sqrt")):
                return _raised(terms[part.args[0]], 0.5)
            case ast.Call(func=ast.Name(id="min" | "max" | "abs" | "nominal")):
                return self.alike(column, *self._of(*part.args))
            case ast.IfExp():
                return self.alike(column, *self._of(part.body, part.orelse))
            case ast.Compare():
                self.alike(column, *self._of(part.left, *part.comparators))
                return Term(_POWERS["1"])
        return Term()

    def _of(self, *parts: ast.expr) -> Iterator[Term]:
        return map(self.terms.__getitem__, parts)


def _of_label(found: _Balance, unit: str) -> list[Doubt]:
    """A derived output's unit labels its number, and converts nothing."""
    result = found.result
    ours = our_unit_for(unit) if is_common_unit(unit) else None
    if ours is None or ours == "1" or not any(result.powers or ()):
        return []
    label = Term(_POWERS.get(ours), has_bare=True)
    doubt = Doubt(None, label, result)
    size = factor_between(unit, ours)
    if not size or (label.powers != result.powers and not doubt.thousands):
        return []
    if size == 1:
        return [] if label.powers == result.powers or found.has_its_thousands(doubt) else [doubt]
    if math.isclose(abs(result.factor) * size * 1000**-doubt.thousands, 1, rel_tol=0.01):
        return []  # the formula converts it itself
    advice = (
        f"formulas work in mm, MPa and kN, and unit = '{unit}' converts nothing. Give unit = "
        f'"{ours}", which is shown in the study\'s units, or divide the formula by 1 {unit}.'
    )
    return [Doubt(None, Term(), Term(), advice)]


def unit_doubts(
    tied: Mapping[str, Formula], derived: Mapping[str, Derived], table: Mapping[str, Input]
) -> Iterator[tuple[Formula, Doubt]]:
    """Each place in these formulas at which the units do not balance."""
    done: dict[str, _Balance | None] = {}

    def balance(name: str) -> _Balance | None:
        if name not in done:
            done[name] = None  # a cycle is refused elsewhere
            done[name] = _Balance(tied.get(name) or derived[name].formula, named)
        return done[name]

    def is_own(name: str) -> bool:
        return name not in BUILT_IN_INPUTS and (name not in table or table[name].unit == "1")

    def named(name: str) -> Term:
        if name in derived or (name in tied and is_own(name)):
            return found.result if (found := balance(name)) else Term()
        if name in table and is_own(name):
            return Term(_POWERS["1"], bare=name, has_bare=True)
        record = table.get(name) or OUTPUTS.get(name)
        return Term(_POWERS.get(record.unit)) if record else Term()

    for name in (*tied, *derived):
        if found := balance(name):
            if name in tied and not is_own(name):
                found.alike(None, named(name), found.result)
            elif name in derived:
                found.doubts += _of_label(found, derived[name].output.unit)
            yield from ((found.formula, doubt) for doubt in found.doubts)
