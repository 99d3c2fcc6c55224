"""A formula of a model's `working` as HTML: in symbols, or with the numbers put in."""

import ast
import re
from collections.abc import Callable

from markupsafe import Markup, escape

from studies.results.sentences import html
from studies.results.symbols import tex_parts

_SIGNS = {ast.Add: " + ", ast.Sub: " − ", ast.Mult: "·\u200b", ast.Div: "/"}
_SUM, _PRODUCT, _POWER, _ATOM = range(4)

#: What to print for a name.
Namer = Callable[[str], Markup]


def symbol(tex: str) -> Markup:
    """A symbol's TeX, such as "\\\\rho_v" or "V_{tie}", as HTML."""
    return html(tex_parts(tex))


def in_words(text: str) -> Markup:
    """Text in which symbols such as f_ck have their subscripts, and ^(2/3) is raised."""
    marked = re.sub(r"(?<![A-Za-z])(\w′?)_([a-z]{1,3})\b", r"\1<sub>\2</sub>", str(escape(text)))
    marked = re.sub(r"\^\(([^()]*)\)", r"<sup>\1</sup>", marked)
    # A unit stays on the line of its number.
    return Markup(re.sub(r"(?<=\d) (?=(mm|MPa|in)\b)", "\u00a0", marked))


def names_in(formula: str) -> list[str]:
    return re.findall(r"[A-Za-z_]\w*(?![\w(])", formula.removeprefix("SI: "))


def _written(part: ast.expr, name: Namer) -> tuple[Markup, int]:
    """A part of a formula, and how tightly it binds."""

    def within(inner: ast.expr, least: int) -> Markup:
        text, binding = _written(inner, name)
        return text if binding >= least else Markup("({})").format(text)

    match part:
        case ast.Constant(value=number):
            return Markup(format(number, "g")), _ATOM
        case ast.Name():
            text = name(part.id)  # a number with its unit needs brackets under a power
            if re.search("(?<!<)/", text):  # as a/d does under a division too
                return text, _PRODUCT
            return text, _POWER if re.search("[\u00a0%]", text) else _ATOM
        case ast.UnaryOp():
            return "−" + within(part.operand, _PRODUCT), _PRODUCT
        case ast.BinOp(op=ast.Pow()):
            exponent = within(part.right, _SUM).replace(" ", "")
            return Markup("{}<sup>{}</sup>").format(within(part.left, _ATOM), exponent), _POWER
        case ast.BinOp():
            level = _SUM if isinstance(part.op, ast.Add | ast.Sub) else _PRODUCT
            right = within(part.right, level + isinstance(part.op, ast.Sub | ast.Div))
            return within(part.left, level) + _SIGNS[type(part.op)] + right, level
        case ast.Call(func=ast.Name(id="sqrt")):
            return "√" + within(part.args[0], _ATOM), _POWER
        case ast.Call(func=ast.Name(id="sin" | "cos" | "tan" as function)):
            return f"{function}\u00a0" + within(part.args[0], _ATOM), _POWER
        case ast.Call(func=ast.Name(id=function)):
            args = Markup(", ").join(within(arg, _SUM) for arg in part.args)
            return Markup("{}({})").format(function, args), _ATOM
    raise ValueError(f"A calculation sheet cannot print {ast.unparse(part)}.")


def written(formula: str, name: Namer) -> Markup:
    """The formula, with `name` giving what to print for each name in it."""
    return _written(ast.parse(formula.removeprefix("SI: "), mode="eval").body, name)[0]
