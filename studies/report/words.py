"""What everything in one study is called, in its report."""

from dataclasses import replace

import xarray as xr

from kernels import INPUTS, OUTPUTS, Status
from kernels.inner.inputs import accepted_inputs
from studies.figures.wording import model_title
from studies.results.labels import (
    PLAINER,
    Quantity,
    code_in_words,
    is_a_name,
    labels_of,
    quantity_of,
    system_of,
)
from studies.results.sentences import Sentences
from studies.results.symbols import Parts
from sweep.inner import Job


class Words(Sentences):
    """Besides the built-in names, it knows the study's models, inputs, results and codes."""

    def __init__(self, results: xr.Dataset, job: Job) -> None:
        super().__init__()
        self.results = results
        self.system = system_of(results)
        self.inputs = accepted_inputs(job.models) | job.grid.entries | job.grid.loads.inputs
        self.models = {model.name: model for model in job.every_model()}
        for model in job.models:
            self.models |= model.terms.others
        #: The inputs that a reader would expect to change the area of the main steel, and do not.
        self.of_the_layout = {"n_bars", "main_bar_diameter"} - job.grid.read_by_formulas()
        self.users_own = {*job.grid.beams, *job.settings.get("groups", ())}
        # A user's name for a model, such as "strength", may be a word of the sentence too.
        self.users_own |= {name for name, x in self.models.items() if x.is_users and name.isalpha()}
        self.codes = {label for x in results.values() for label in labels_of(x).values()}
        self.codes |= {*PLAINER, *(str(flag.name).lower() for flag in Status)}

    def input(self, name: str) -> Quantity:
        if name not in self.inputs:
            return Quantity.named(name, self.system)
        quantity = Quantity.of_record(self.inputs[name], self.system)
        if name in self.of_the_layout:
            return replace(
                quantity, meaning=f"{quantity.meaning} (for their layout, not their area)"
            )
        return quantity

    def variable(self, name: str) -> Quantity:
        """A result, or one of the axes."""
        return quantity_of(self.results, name, self.system)

    def model(self, name: str) -> str:
        if name in self.results["model"]:
            return model_title(self.results, name)
        return self.models[name].label

    def _model_in_a_sentence(self, name: str) -> Parts:
        code = self.models[name].code
        is_the_only = sum(model.code == code for model in self.models.values()) == 1
        return [(code.name, "")] if code and is_the_only else [(self.model(name), "cite")]

    def word(self, word: str) -> Parts:
        if word in self.users_own:
            return [(word, "")]
        if word in self.models:
            return self._model_in_a_sentence(word)
        if word in OUTPUTS and OUTPUTS[word].labels and word in self.results:  # such as mode
            return [(f"“{OUTPUTS[word].meaning}”", "")]
        if word in INPUTS or word in OUTPUTS:
            return super().word(word)
        if word in self.inputs and "_" in word:
            return [(self.input(word).meaning, "")]
        if word in self.results.variables and is_a_name(word, quantity := self.variable(word)):
            return quantity.symbol_parts if quantity.tex else [(f"“{quantity.words}”", "")]
        if word in self.codes and "_" in word:
            return [(f"“{code_in_words(word)}”", "")]
        return super().word(word)
