"""Users' own models: a decorated scalar function."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

from kernels.checks import find_input
from kernels.errors import InputError
from kernels.inputs import BUILT_IN_INPUTS, INPUTS, REDEFINABLE, Input
from kernels.outputs import Output
from kernels.record import Model, Ranges
from kernels.registry import BUILT_IN, MODELS, NEWER_NAMES
from kernels.user_formula import UserFormula

__all__ = ["model", "register"]

_RESERVED = BUILT_IN_INPUTS.keys() - REDEFINABLE


def check_model_name(name: str) -> None:
    if (name in BUILT_IN and name not in NEWER_NAMES) or name == "all":
        raise InputError(f"'{name}' is the name of a built-in model. Choose another.")
    if not name.isidentifier():
        raise InputError(f"The model name '{name}' must be letters, digits and _ only.")


def register(record: Model) -> Model:
    """Make a record available by name. It replaces a user's earlier model of that name.

    Parameters
    ----------
    record : Model
        Such as the `model` of a `Fit`.

    Returns
    -------
    Model
        The same record.

    Examples
    --------
    >>> kernels.register(studies.fit("lu2010", name="ours").model) is kernels.MODELS["ours"]
    True
    """
    check_model_name(record.name)
    INPUTS.update({entry.name: entry for entry in record.own_inputs})
    MODELS[record.name] = record
    return record


def model(
    function: Callable[..., float] | None = None,
    /,
    *,
    name: str | None = None,
    inputs: Sequence[Input] = (),
    output: Output | None = None,
    ranges: Ranges | None = None,
    citation: str = "",
    checks_tie: bool = False,
) -> Any:
    """Decorate a scalar function to make it a model that every study can use by name.

    Parameters
    ----------
    function : callable
        Its arguments are named as in `kernels.INPUTS` or `inputs`, and are in mm and MPa. It
        returns V in kN.
    name : str, optional
        By default the function's.
    inputs : list of Input
        Inputs of your own.
    output : Output, optional
        If given, it is no beam model, and may return any finite number.
    ranges : mapping, optional
        The tested (low, high) of some inputs, each in its unit.
    citation : str
        Its source.
    checks_tie : bool
        Whether it checks the main steel, so that flexure is never flagged.

    Returns
    -------
    callable
        The function, which is now also in `kernels.MODELS`.

    Examples
    --------
    >>> @kernels.model
    ... def simple(fc, b, d):
    ...     return 0.8 * fc**0.5 * b * d / 1000
    >>> print(kernels.evaluate("simple", a_d=1, fc=25, rho="2%", b=300, d=1000)["V"].round())
    1200.0
    """

    if output is not None and not isinstance(output, Output):
        raise InputError(
            f'output = {output!r} must be an Output, as in kernels.Output("P", "capacity").'
        )
    if wrong := [entry for entry in inputs if not isinstance(entry, Input)]:
        raise InputError(f'inputs holds {wrong[0]!r}. Give each as in kernels.Input("x").')

    def decorate(function: Any) -> Any:
        plain = getattr(function, "py_func", function)
        if taken := [entry.name for entry in inputs if entry.name in _RESERVED]:
            raise InputError(f"{taken[0]} is a built-in input. Take it out of `inputs`.")
        table = BUILT_IN_INPUTS | {entry.name: entry for entry in inputs}
        parameters = inspect.signature(plain).parameters
        for parameter in parameters.values():
            place = f"{plain.__name__}({parameter.name})"
            try:
                find_input(parameter.name, table)
            except InputError as error:
                fix = f'Declare a new one with inputs=[kernels.Input("{parameter.name}")].'
                raise InputError(f"{place}: {error} {fix}") from None
            if (
                parameter.default is not parameter.empty
                or parameter.kind is not parameter.POSITIONAL_OR_KEYWORD
            ):
                raise InputError(
                    f"{place} must be a plain argument with no default. "
                    "Defaults come from the table of inputs, or from kernels.Input(default=...)."
                )
        for key in ranges or {}:
            find_input(key, table)
        main = output.name if output else "V"
        formula = UserFormula(
            plain, {key: table[key] for key in parameters}, main, positive=output is None
        )
        for other in MODELS.values():
            if isinstance(other.function, UserFormula):
                formula.keep_apart_from(other.function)
        register(
            Model(
                name or plain.__name__,
                (inspect.getdoc(plain) or "A user's model").splitlines()[0],
                formula,
                {main: f"{plain.__name__}()"},
                "user",
                citation,
                dict(ranges or {}),
                kind="general" if output else "beam",
                main=main,
                checks_tie=checks_tie,
                own_inputs=tuple(inputs),
                own_outputs=(output,) if output else (),
            )
        )
        return function

    return decorate(function) if function else decorate
