"""What [optimise] asks for: the objectives, and what a beam must meet to qualify."""

from collections.abc import Mapping
from typing import Annotated, Any

import xarray as xr
from pydantic import Field, StrictBool

from kernels import InputError, Output
from kernels.inner.graphs import Derived, Formula, Requirement
from studies.kinds.reliability.loads import Target
from studies.options import Names, Options
from studies.results import slices

MAX_REQUIREMENTS = 50


class Goal(Options):
    """The keys of [optimise]. Its formulas join the study's derived outputs."""

    minimise: Annotated[Names, Field(min_length=1, max_length=2)]
    require: Annotated[Names, Field(max_length=MAX_REQUIREMENTS)] = []  # noqa: RUF012
    target_beta: Target | None = None
    outside_range: StrictBool = False

    @property
    def has_a_front(self) -> bool:
        return len(self.minimise) > 1

    @property
    def objectives(self) -> dict[str, str]:
        """For each objective's derived output, the name under which the results hold it."""
        found = {}
        for number, text in enumerate(map(str.strip, self.minimise), 1):
            unnamed = f"objective_{number}" if self.has_a_front else "objective"
            found[f"_objective_{number}"] = text if text.isidentifier() else unnamed
        return found

    @property
    def requirements(self) -> dict[str, str]:
        """The text of each requirement, by the name of its derived output."""
        return {f"_requirement_{number}": text for number, text in enumerate(self.require, 1)}

    def as_derived(self, others: Mapping[str, Derived]) -> dict[str, Any]:
        """Its formulas, of which a requirement may be the name of one of the `others`."""
        if len(set(map(str.strip, self.minimise))) < len(self.minimise):
            raise InputError(f"[optimise] minimise names {self.minimise[0]} twice. Keep one.")
        formulas = {}
        for name, text in zip(self.objectives, self.minimise, strict=True):
            formulas[name] = Formula("[optimise] minimise", text)
        for name, text in self.requirements.items():
            is_a_comparison = text.strip() in others and others[text.strip()].formula.compares
            written = f"{text} != 0" if is_a_comparison else text
            formulas[name] = Requirement("[optimise] require", written)
        return {name: Derived(Output(name, x.text), x) for name, x in formulas.items()}


def goal_of(results: xr.Dataset) -> Goal:
    """That of the study which made a result."""
    settings = slices.settings(results)
    return Goal(**{key: settings[key] for key in Goal.model_fields})
