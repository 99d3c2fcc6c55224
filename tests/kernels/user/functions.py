"""A seeded writer of small Python functions of x and y, as researchers might write them."""

from random import Random

HEAD = """
import functools
import math
import numpy as np

TABLE = np.array([0.85, 0.8, 0.75, 0.7, 0.0])
STEPS = [1, 2.5, 4]
FACTORS = {0: 0.9, 1: 1.0, 2.5: 1.1, "main": 1.25}
"""
NUMBERS = ("0", "1", "2", "3", "8", "10", "45", "0.1", "0.5", "1.5", "2.5", "1000", "0.85")
OF_ONE = (
    "math.sqrt({})", "math.exp({})", "math.log({})", "math.log10({})", "math.log2({})", "abs({})",
    "math.floor({})", "math.ceil({})", "int({})", "round({})", "float({})", "-({})", "({})**2",
    "({})**3", "({})**-1", "({})**0.5", "({})**(1/3)",
    "2**min({}, 1100)", "math.sin({})", "math.cos({})",
    "math.tan({})", "math.tanh({})", "math.degrees(math.atan({}))", "math.radians({})",
    "np.sqrt({})", "FACTORS['main']*({})", "np.clip({}, 0.5, 2)",
)  # fmt: skip
OF_TWO = (
    *("({}) + ({})", "({}) - ({})", "({})*({})", "({})/({})") * 3, "({})//({})", "({}) % ({})",
    "min({}, {})", "max({}, {})", "math.pow({}, {})", "math.atan2({}, {})", "np.maximum({}, {})",
    "int({})*int({})**5",
)  # fmt: skip
#: What at least one of the faster ways cannot do.
HARD = (
    "TABLE[int({})]", "STEPS[int({})]", "FACTORS[{}]", "FACTORS.get({}, 2)", "round({}, 1)",
    "math.erf({})", "np.exp({})", "np.log({})", "np.interp({}, [0, 1, 3], [1, 0.8, 0.5])",
    "math.hypot({}, 3)", "np.floor({})", "math.asin({})", "sum(k*({}) for k in STEPS)",
)  # fmt: skip


class Writer:
    def __init__(self, seed):
        self.rng, self.helpers = Random(seed), []

    def number(self, names, depth):
        rng, kind = self.rng, self.rng.random()
        if not depth or kind < 0.12:
            return rng.choice(names) if rng.random() < 0.7 else rng.choice(NUMBERS)
        a, b = (self.number(names, depth - 1) for _ in range(2))
        if kind < 0.16:
            return rng.choice(HARD).format(a)
        if kind < 0.21 and self.helpers:
            return f"{rng.choice(self.helpers)}({a}, {b})"
        if kind < 0.25:
            return f"({a} if {self.condition(names)} else {b})"
        return rng.choice(OF_ONE).format(a) if kind < 0.55 else rng.choice(OF_TWO).format(a, b)

    def condition(self, names):
        sign = self.rng.choice(["<", "<=", ">", ">=", "==", "!="])
        text = f"{self.number(names, 1)} {sign} {self.number(names, self.rng.randint(0, 1))}"
        if self.rng.random() < 0.15:
            return f"{text} {self.rng.choice(['and', 'or', 'and not'])} {self.condition(names)}"
        return text

    def statement(self, names, new):
        """Lines that set `new`, or that may fail to."""
        first, second = (self.number(names, 2) for _ in range(2))
        test = self.condition(names)
        return self.rng.choice(
            [
                *[[f"{new} = {first}"]] * 4,
                *[[f"if {test}:", f"    {new} = {first}", "else:", f"    {new} = {second}"]] * 3,
                [f"if {test}:", f"    {new} = {first}"],
                [f"if {test}:", "    raise ValueError('not a deep beam')", f"{new} = {first}"],
                [f"if {test}:", f"    return {second}", f"{new} = {first}"],
                [
                    f"{new} = 0",
                    "for i in range(3):",
                    f"    {new} += {self.number([*names, 'i'], 2)}",
                ],
                [
                    f"{new}, n = {first}, 0",
                    f"while {new} > 1 and n < 60:",
                    f"    {new} /= 2; n += 1",
                ],
                ["try:", f"    {new} = {first}", "except Exception:", f"    {new} = {second}"],
            ]
        )

    def function(self, name, statements):
        names, lines = ["x", "y"], []
        for i in range(statements):
            lines += self.statement(names, f"v{i}")
            names += [f"v{i}"] * 2
        lines.append(f"return {self.number(names, 2)} + {names[-1]}")
        return "\n    ".join([f"def {name}(x, y):", *lines])

    def module(self):
        """Source that defines `f`."""
        parts = [HEAD]
        for i in range(self.rng.randint(0, 2)):
            cached = "@functools.lru_cache(typed=True)\n" * (self.rng.random() < 0.2)
            parts.append(cached + self.function(f"helper{i}", self.rng.randint(0, 1)))
            self.helpers.append(f"helper{i}")
        return "\n\n".join([*parts, self.function("f", self.rng.randint(1, 3))])
