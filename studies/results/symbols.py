"""A symbol's TeX as plain text, for the pages, which have no TeX."""

import re
import unicodedata

_SIGNS = {"partial": "∂", "varepsilon": "ε", "lambda": "λ", "ln": "ln ", "mathrm": ""}


def _sign(command: re.Match[str]) -> str:
    name = command[1]
    try:
        case = "CAPITAL" if name[0].isupper() else "SMALL"
        return _SIGNS[name] if name in _SIGNS else unicodedata.lookup(f"GREEK {case} LETTER {name}")
    except KeyError:
        return name


def tex_parts(tex: str) -> list[tuple[str, str]]:
    """The pieces of a symbol such as "V_{tie}", each marked "sub", "sup" or ""."""
    text = re.sub(r"\\([A-Za-z]+) ?", _sign, tex).replace("'", "′")
    parts = re.findall(r"([_^]?)((?<=[_^])(?:\{.*?\}|.)|[^_^]+)", text)
    return [(re.sub("[{}]", "", x), {"_": "sub", "^": "sup", "": ""}[mark]) for mark, x in parts]


def without_tex(text: str) -> str:
    """A figure's words as plain text."""
    between_dollars = r"(?<!\\)\$(.*?)\$"
    plain = re.sub(between_dollars, lambda tex: "".join(x for x, _ in tex_parts(tex[1])), text)
    return plain.replace("\\$", "$")
