"""Our sentences in the reader's words.

Notes and verdicts use the names that a study file does, such as rho_v, since they are printed at
the terminal too. A page shows each name's symbol or words, and sets what is to be typed as code.
"""

import re
from collections.abc import Mapping

from markupsafe import Markup, escape

from kernels import INPUTS, MODELS, OUTPUTS
from studies.results.labels import WORD, Quantity, is_a_name
from studies.results.symbols import Parts, flattened, tex_parts

_TO_BE_TYPED = (
    r"`(?P<quoted>[^`]+)`",
    r"(?<!\w)'[^'\s][^']{0,60}'(?!\w)",  # a user's own words, such as the header of a column
    r"""\b\w+ = (?:true\b|false\b|"[^"]*"|\{[^}]*\}|\[[^\]]*\])""",  # an option
    r"--[a-z][a-z-]+(?: \w+=[^\s,]*[^\s,.])?",
    r"\[[a-z]+\]",  # a table of the study file
    r"\bstrutsweep explain .*",
    r"\b[A-Za-z]\w+\.[A-Za-z]\w+",  # a file, a function, or another model's output
)
_PIECE = re.compile(rf"(?P<code>{'|'.join(_TO_BE_TYPED)})|\b[α-ωΑ-Ω]_[A-Za-z]+|{WORD.pattern}")


def html(parts: Parts) -> Markup:
    pieces = (Markup("<{0}>{1}</{0}>").format(tag, x) if tag else escape(x) for x, tag in parts)
    return Markup().join(pieces)


class Sentences:
    """It knows the built-in names. `notation` gives any symbols, in TeX, that replace ours."""

    def __init__(self, notation: Mapping[str, str] | None = None) -> None:
        self.notation = notation or {}

    def word(self, word: str) -> Parts:
        quantity = Quantity.named(word)
        if not is_a_name(word, quantity):
            return [(word, "code" if word == "beta" else "")]  # which no input or model's output is
        if word in self.notation:
            return tex_parts(self.notation[word])
        if word in INPUTS or word in OUTPUTS:
            return quantity.symbol_parts
        if word[1:2] == "_" and word.count("_") == 1 and word not in MODELS:  # as V_test
            return [(word[0], ""), (word[2:], "sub")]
        return [(word, "code")]

    def parts(self, text: str) -> Parts:
        found: Parts = []
        end = 0
        for piece in _PIECE.finditer(text):
            found.append((text[end : piece.start()], ""))
            if piece["code"]:
                found.append((piece["quoted"] or piece["code"], "code"))
            else:
                found += self.word(piece[0])
            end = piece.end()
        return [*found, (text[end:], "")]

    def plain(self, text: str) -> str:
        return flattened(self.parts(text))

    def html(self, text: str) -> Markup:
        return html(self.parts(text))
