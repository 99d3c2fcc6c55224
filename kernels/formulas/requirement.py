"""A condition that a beam must meet, as a formula for how far the beam is from meeting it."""

import ast
import operator
from functools import reduce
from itertools import pairwise

from kernels.engine import Node, ieee
from kernels.engine.graph import apply, as_node
from kernels.formulas.parser import Formula
from kernels.ops import TINY, clip

#: Two sides that differ by no more than this share are equal, whatever their rounding.
ROUNDING = 1e-12
_SIGNS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq)


def _gap(sign: ast.cmpop, left: Node, right: Node) -> Node:
    """0 if the comparison holds. Else the sides' difference over the larger of them, up to 1."""
    larger = ieee.maximum(ieee.maximum(abs(left), abs(right)), as_node(TINY))
    apart = ieee.divide(abs(left - right), larger)
    are_equal = apart <= ROUNDING
    holds = {
        ast.Lt: (left < right) & ~are_equal,
        ast.LtE: (left < right) | are_equal,
        ast.Gt: (left > right) & ~are_equal,
        ast.GtE: (left > right) | are_equal,
        ast.Eq: are_equal,
        ast.NotEq: ~are_equal,
    }[type(sign)]
    gap = apply("where", holds, 0.0, clip(apart, ROUNDING, 1.0))
    return apply("where", ieee.is_nan(apart), 1.0, gap)  # a side with no value meets nothing


class Requirement(Formula):
    """Comparisons, which `and` and `or` may join. Its value is 0 where it is met."""

    def _whole(self) -> Node:
        return self._shortfall(self.tree(), 1)

    def _shortfall(self, part: ast.expr, depth: int) -> Node:
        match part:
            case ast.BoolOp():
                gaps = [self._shortfall(x, depth + 1) for x in part.values]
                return reduce(operator.add if isinstance(part.op, ast.And) else ieee.minimum, gaps)
            case ast.Compare() if all(isinstance(sign, _SIGNS) for sign in part.ops):
                sides = [self._number(x, depth + 1) for x in (part.left, *part.comparators)]
                pairs = zip(part.ops, pairwise(sides), strict=True)
                return reduce(operator.add, (_gap(sign, *pair) for sign, pair in pairs))
        raise self.error(
            self.column(part),
            'it must be a comparison, such as "h <= 4*b", or several joined by and or by or.',
        )
