"""With a random `model_error`, the subject of a study is the true strength, and not the model's."""

from collections.abc import Sequence

from kernels import InputError, Model
from kernels.inner.inputs import accepted_inputs
from studies.kinds.reliability.errors.error_inputs import ERRORS
from sweep import Grid


def with_model_error(
    records: Sequence[Model], grid: Grid, output: str | None
) -> tuple[Grid, str | None]:
    """The grid with a derived output that takes in the error, and that output's name.

    If a formula or a model reads `model_error` already, the user has said how it acts.
    """
    if "model_error" in (*grid.read_by_formulas(), *accepted_inputs(records)):
        return grid, output
    first = records[0]
    name = output or ("utilisation" if grid.loads.entries else first.main)
    if name not in (first.main, "V_design", "utilisation"):
        raise InputError(
            f"model_error is that of the strength, and it is not known how it bears on {name}. "
            f'Say so in a derived output, as in true = "model_error*{name}", and study that.'
        )
    formula = f"{name}/model_error" if name == "utilisation" else f"model_error*{name}"
    record = first.output(name)
    true = {"formula": formula, "unit": record.unit, "label": f"true {record.meaning}"}
    derived = grid.derived | {f"{name}_true": true}
    entries = {"model_error": ERRORS["model_error"]}
    return grid.changed(derived=derived, entries=entries), f"{name}_true"
