"""Our sentences in the reader's words.

Notes and answers use the names that a study file does, such as rho_v, since they are printed at the
terminal too. A page shows each name's symbol or words, and sets what is to be typed as code.
"""

import re

import xarray as xr
from markupsafe import Markup, escape

from kernels import INPUTS, OUTPUTS, Status
from kernels.inner.inputs import accepted_inputs
from studies.figures.wording import model_title
from studies.results.labels import (
    PLAINER,
    WORD,
    Quantity,
    code_in_words,
    is_a_name,
    labels_of,
    quantity_of,
    system_of,
)
from studies.results.symbols import Parts, flattened
from sweep.inner import Job

_TO_BE_TYPED = (
    r"`(?P<quoted>[^`]+)`",
    r"""\b\w+ = (?:true\b|false\b|"[^"]*"|\{[^}]*\}|\[[^\]]*\])""",  # an option
    r"\[[a-z]+\]",  # a table of the study file
    r"\bstrutsweep [a-z]+ .*",
    r"\b[A-Za-z]\w+\.[A-Za-z]\w+",  # a file, a function, or another model's output
)
_PIECE = re.compile(rf"(?P<code>{'|'.join(_TO_BE_TYPED)})|[γφλθ]_[a-z]\b|{WORD.pattern}")


def html(parts: Parts) -> Markup:
    pieces = (Markup("<{0}>{1}</{0}>").format(tag, x) if tag else escape(x) for x, tag in parts)
    return Markup().join(pieces)


class Words:
    """What everything in one study is called."""

    def __init__(self, results: xr.Dataset, job: Job) -> None:
        self.results = results
        self.system = system_of(results)
        self.inputs = accepted_inputs(job.models) | job.grid.entries | job.grid.loads.inputs
        self.models = {model.name: model for model in job.every_model()}
        for model in job.models:
            self.models |= model.terms.others
        self.users_own = {*job.grid.beams, *job.settings.get("groups", ())}
        self.codes = {label for x in results.values() for label in labels_of(x).values()}
        self.codes |= {*PLAINER, *(str(flag.name).lower() for flag in Status)}

    def input(self, name: str) -> Quantity:
        if name in self.inputs:
            return Quantity.of_record(self.inputs[name], self.system)
        return Quantity.named(name, self.system)

    def variable(self, name: str) -> Quantity:
        """A result, or one of the axes."""
        return quantity_of(self.results, name, self.system)

    def model(self, name: str) -> str:
        if name in self.results["model"]:
            return model_title(self.results, name)
        return self.models[name].label

    def _word(self, word: str) -> Parts:
        # A user's name for a model, such as "strength", may be a word of the sentence too.
        if word in self.models and not (self.models[word].is_users and word.isalpha()):
            code = self.models[word].code
            is_the_only = sum(model.code == code for model in self.models.values()) == 1
            return [(code.name, "")] if code and is_the_only else [(self.model(word), "cite")]
        if word in self.users_own:
            return [(word, "")]
        if word in self.inputs or word in INPUTS or word in OUTPUTS:
            quantity = self.input(word)
        elif word in self.results.variables:
            quantity = self.variable(word)
            if "_" in word and not quantity.tex:
                return [(f"“{quantity.words}”", "")]
        elif "_" not in word:
            return [(word, "")]
        elif word in self.codes:
            return [(f"“{code_in_words(word)}”", "")]
        elif word[1] == "_" and not word.isascii():
            return [(word[0], ""), (word[2:], "sub")]
        else:
            return [(word, "code")]
        if not is_a_name(word, quantity):
            return [(word, "")]
        is_well_known = word in INPUTS or word not in self.inputs
        return quantity.symbol_parts if is_well_known else [(quantity.meaning, "")]

    def parts(self, text: str) -> Parts:
        found: Parts = []
        end = 0
        for piece in _PIECE.finditer(text):
            found.append((text[end : piece.start()], ""))
            if piece["code"]:
                found.append((piece["quoted"] or piece["code"], "code"))
            else:
                found += self._word(piece[0])
            end = piece.end()
        return [*found, (text[end:], "")]

    def plain(self, text: str) -> str:
        return flattened(self.parts(text))

    def html(self, text: str) -> Markup:
        return html(self.parts(text))
