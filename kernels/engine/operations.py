"""The one table of operations: each in NumPy, plain Python, LLVM and JavaScript.

All four forms are exact IEEE arithmetic, and give the same bits.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

#: Adding this to a whole number leaves its biased exponent in the low bits.
EXPONENT_SHIFT = 2.0**52 + 1023
#: SplitMix64 (Steele, Lea and Flood): each step multiplies, then folds in the high bits.
SPLITMIX = ((0x9E3779B97F4A7C15, 30), (0xBF58476D1CE4E5B9, 27), (0x94D049BB133111EB, 31))
ONE_BITS = 0x3FF << 52


class Operation(NamedTuple):
    operands: int
    numpy: Callable[..., Any]
    python: str  # on {0}, {1} and {2}. Where Python would raise, it gives what the hardware does
    llvm: Callable[..., Any]  # takes an `emit.Lanes`, and then the operands
    javascript: str  # on $0, $1 and $2. A condition is 1 or 0
    is_logical: bool = False


@dataclass(frozen=True)
class LookupTable:
    """An operation with data: its entry at the whole part of a number, held within its ends."""

    name: str  # a hash of the entries, by which graphs and compiled loops tell tables apart
    data: bytes = field(compare=False, repr=False)

    @classmethod
    def of(cls, entries: Any) -> Self:
        data = np.ascontiguousarray(entries, float).tobytes()
        return cls(hashlib.sha256(data).hexdigest()[:24], data)

    def __len__(self) -> int:
        return len(self.data) // 8

    def __call__(self, place: Any) -> Any:
        index = np.fmin(np.fmax(place, 0), len(self) - 1).astype(np.intp)
        return np.frombuffer(self.data)[index]


def _binary(numpy: Any, sign: str, instruction: str) -> Operation:
    def llvm(lanes: Any, x: Any, y: Any) -> Any:
        return getattr(lanes.builder, instruction)(x, y)

    return Operation(2, numpy, f"{{0}} {sign} {{1}}", llvm, f"$0 {sign} $1")


def _comparison(numpy: Any, sign: str) -> Operation:
    def llvm(lanes: Any, x: Any, y: Any) -> Any:
        return lanes.as_mask(lanes.builder.fcmp_ordered(sign, x, y))

    return Operation(2, numpy, f"{{0}} {sign} {{1}}", llvm, f"+($0 {sign} $1)", is_logical=True)


def _first_if(holds: Operation) -> Operation:
    """The first of two values where a comparison holds, and else the second, even if it is NaN."""
    return Operation(
        2,
        lambda x, y: np.where(holds.numpy(x, y), x, y),
        f"{{0}} if {holds.python} else {{1}}",
        lambda lanes, x, y: lanes.choose(holds.llvm(lanes, x, y), x, y),
        f"{holds.javascript[2:-1]} ? $0 : $1",
    )


def _random_in_numpy(counter: Any) -> Any:
    bits = np.asarray(counter + 2.0**52).view(np.uint64)
    for factor, shift in SPLITMIX:
        bits = bits * np.uint64(factor)
        bits ^= bits >> shift
    return np.asarray(bits >> 12 | np.uint64(ONE_BITS)).view(float)


def _random_in_llvm(lanes: Any, counter: Any) -> Any:
    b = lanes.builder
    bits = lanes.bits(b.fadd(counter, lanes.number(2.0**52)))
    for factor, shift in SPLITMIX:
        bits = b.mul(bits, lanes.whole(factor))
        bits = b.xor(bits, b.lshr(bits, lanes.whole(shift)))
    return b.bitcast(b.or_(b.lshr(bits, lanes.whole(12)), lanes.whole(ONE_BITS)), counter.type)


def _exponent_in_llvm(lanes: Any, x: Any) -> Any:
    field = lanes.builder.lshr(lanes.bits(x), lanes.whole(52))
    return lanes.builder.fsub(lanes.small_as_number(field), lanes.number(1023))


def _two_to_in_llvm(lanes: Any, n: Any) -> Any:
    b = lanes.builder
    bits = lanes.bits(b.fadd(n, lanes.number(EXPONENT_SHIFT)))
    return b.bitcast(b.shl(bits, lanes.whole(52)), n.type)


_MIXED = "".join(f"b[0] *= {factor}n, b[0] ^= b[0] >> {shift}n, " for factor, shift in SPLITMIX)

# fmt: off
OPERATIONS = {
    "add": _binary(np.add, "+", "fadd"),
    "sub": _binary(np.subtract, "-", "fsub"),
    "mul": _binary(np.multiply, "*", "fmul"),
    "div": _binary(np.divide, "/", "fdiv")._replace(
        python="{0} / {1} if {1} else {0} * copysign(inf, {1})"),
    "reciprocal": Operation(
        1, np.reciprocal, "1 / {0} if {0} else copysign(inf, {0})",
        lambda lanes, x: lanes.builder.fdiv(lanes.number(1), x), "1 / $0"),
    "sqrt": Operation(
        1, np.sqrt, "sqrt({0}) if {0} >= 0 else nan",
        lambda lanes, x: lanes.sqrt(x), "Math.sqrt($0)"),
    "lt": _comparison(np.less, "<"),
    "le": _comparison(np.less_equal, "<="),
    "min": _first_if(_comparison(np.less, "<")),
    "max": _first_if(_comparison(np.greater, ">")),
    "and": _binary(np.logical_and, "&", "and_")._replace(python="{0} and {1}", is_logical=True),
    "or": _binary(np.logical_or, "|", "or_")._replace(python="{0} or {1}", is_logical=True),
    "not": Operation(
        1, np.logical_not, "not {0}", lambda lanes, x: lanes.opposite(x), "1 - $0", True),
    "where": Operation(
        3, np.where, "{1} if {0} else {2}",
        lambda lanes, *operands: lanes.choose(*operands), "$0 ? $1 : $2"),
    # A random number in [1, 2) for each whole number below 2⁵², in any order.
    "random": Operation(
        1, _random_in_numpy, "through_numpy('random', {0})", _random_in_llvm,
        f"(float[0] = $0 + 2 ** 52, ((b) => ({_MIXED}b[0] = b[0] >> 12n | {ONE_BITS}n, float[0]))"
        "(new BigUint64Array(float.buffer)))"),
    "exponent": Operation(
        1, lambda x: (np.asarray(x).view(np.uint64) >> 52).astype(float) - 1023,
        "frexp({0})[1] - 1.0 if 1e-300 < {0} < inf else through_numpy('exponent', {0})",
        _exponent_in_llvm, "(float[0] = $0, (words[1] >>> 20) - 1023)"),
    "two_to": Operation(
        1, lambda n: (np.asarray(n + EXPONENT_SHIFT).view(np.uint64) << 52).view(float),
        "2.0 ** {0} if -1000 < {0} < 1000 else through_numpy('two_to', {0})",
        _two_to_in_llvm, "(words[0] = 0, words[1] = ($0 + 1023) << 20, float[0])"),
}
# fmt: on
