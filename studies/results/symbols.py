"""A symbol's TeX as plain text, for the pages, which have no TeX."""

import re
import unicodedata

#: Pieces of text, each with the HTML tag that marks it, such as "sub", or with "".
Parts = list[tuple[str, str]]

_SIGNS = {
    "partial": "∂", "varepsilon": "ε", "varphi": "φ", "lambda": "λ", "ell": "ℓ", "sqrt": "√",
    "cdot": "·", "times": "×", "prime": "′", "ln": "ln ",
}  # fmt: skip
_FONTS = ("mathrm", "mathit", "mathbf", "mathcal", "text", "rm", "left", "right")


def _sign(command: re.Match[str]) -> str:
    name = command[1]
    if name in _FONTS:
        return ""
    try:
        case = "CAPITAL" if name[0].isupper() else "SMALL"
        return _SIGNS[name] if name in _SIGNS else unicodedata.lookup(f"GREEK {case} LETTER {name}")
    except KeyError:
        return name


def tex_parts(tex: str) -> Parts:
    """The pieces of a symbol such as "V_{tie}", each marked "sub", "sup" or ""."""
    group = r"\{((?:[^{}]|\{[^{}]*\})*)\}"
    text = re.sub(rf"\\frac{group}{group}", r"\1/\2", tex)
    text = re.sub(r"\\([A-Za-z]+) ?", _sign, text).replace("'", "′")
    text = re.sub(r"\\[,;: ]", " ", text).replace("\\", "")
    parts = re.findall(r"([_^]?)((?<=[_^])(?:\{.*?\}|.)|[^_^]+)", text)
    return [(re.sub("[{}]", "", x), {"_": "sub", "^": "sup", "": ""}[mark]) for mark, x in parts]


def flattened(parts: Parts) -> str:
    """As text that has no subscripts. A comma sets off one that is a word, as in "V,tie"."""
    return "".join(f",{text}" if mark == "sub" and len(text) > 2 else text for text, mark in parts)


def without_tex(text: str) -> str:
    """A figure's words as plain text."""
    between_dollars = r"(?<!\\)\$(.*?)\$"
    plain = re.sub(between_dollars, lambda tex: flattened(tex_parts(tex[1])), text)
    return plain.replace("\\$", "$")
