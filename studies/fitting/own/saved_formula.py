"""How a saved fit of a user's own formula finds that formula again, and knows it for the same."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import pydantic

from kernels import MODELS, InputError, Model
from kernels.inner.models import seeded_points
from studies.disk.python_files import INCLUDED, MAX_BYTES, file_of, run_users_file
from studies.disk.text import read_bytes

POINTS = 100


class ChangedFormula(InputError):
    """The formula of a saved fit is missing, or is no longer the one that was fitted."""


def with_defaults(model: Model, values: dict[str, float]) -> Model:
    """The model, in which some of its own inputs have other defaults."""
    own = (replace(x, default=values.get(x.name, x.default)) for x in model.own_inputs)
    return replace(model, own_inputs=tuple(own))


def _values(model: Model, columns: list[np.ndarray]) -> np.ndarray:
    return model.function.plain.cautiously(columns)[0]  # type: ignore[attr-defined]


class SavedFormula(pydantic.BaseModel, extra="forbid"):
    """The formula's name and file, and a line of its inputs and result for each of some points."""

    model: str
    file: str | None = None
    inputs: list[str]
    points: Annotated[list[str], pydantic.Field(max_length=10 * POINTS, repr=False)]
    defaults: dict[str, pydantic.FiniteFloat] = {}  # of its own inputs that were not fitted

    @classmethod
    def of(cls, model: Model, fitted: dict[str, float]) -> "SavedFormula":
        seeded = seeded_points({name: model.accepts[name] for name in model.inputs}, POINTS)
        columns = [
            np.full(POINTS, fitted[name])
            if name in fitted
            else np.array([float(f"{v:.4g}") for v in x])
            for name, x in zip(model.inputs, seeded, strict=True)
        ]
        rows = np.transpose([*columns, _values(model, columns)]).tolist()
        name, file = INCLUDED.get(model.function, (model.name, None))
        own = {x.name: x.default for x in model.own_inputs if x.name not in fitted}
        return cls(
            model=name,
            file=str(file) if file else None,
            inputs=list(model.inputs),
            points=[" ".join(map(repr, row)) for row in rows],
            defaults={key: x for key, x in own.items() if isinstance(x, int | float)},
        )

    def _is_in(self, model: Model | None) -> bool:
        if (
            model is None
            or list(model.inputs) != self.inputs
            or not hasattr(model.function, "plain")
        ):
            return False
        *columns, expected = np.array([line.split() for line in self.points], float).T
        return bool(np.allclose(_values(model, columns), expected, 1e-9, 0, equal_nan=True))

    def _from_its_file(self, folder: Path) -> Model | None:
        """The model as its file now defines it, unless the user has given it in another way."""
        known = MODELS.get(self.model)
        places = (folder / self.file, folder / Path(self.file).name) if self.file else ()
        file = next((x for x in places if x.suffix.lower() == ".py" and x.is_file()), None)
        if file is None:
            return known
        read_bytes(file, MAX_BYTES)  # so that a run's record holds it, even if it is not run
        is_another = known is not None and file_of(known) != file.resolve()
        if known and is_another and (file_of(known) is None or self._is_in(known)):
            return known
        run_users_file(file)
        found = MODELS.get(self.model)
        if known and is_another:  # another file's model keeps the name
            MODELS[self.model] = known
        return found

    def find(self, folder: Path) -> Model:
        """The model that was fitted."""
        if (model := self._from_its_file(folder)) is None:
            how = f"--include {Path(self.file).name}" if self.file else "its decorator"
            raise ChangedFormula(f"It fits your model {self.model}. Define that first, by {how}.")
        if not self._is_in(model):
            raise ChangedFormula(f"Your model {self.model} has changed since. Fit it again.")
        return with_defaults(model, self.defaults)
