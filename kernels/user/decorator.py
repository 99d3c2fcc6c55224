"""Users' own models: a decorated scalar function."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from kernels.definition.bad_input import find_input
from kernels.definition.model import Model, Ranges
from kernels.errors import InputError
from kernels.models.registry import BUILT_IN, DECORATED, FITS, MODELS, NEWER_NAMES
from kernels.user.fastest_way import UserFormula
from kernels.user.snapshot import Snapshot
from kernels.variables.inputs import BUILT_IN_INPUTS, INPUTS, REDEFINABLE, Input
from kernels.variables.outputs import Output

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
    FITS.pop(record.name, None)
    return record


def _as_written(function: Any) -> Any:
    """The function inside any `partial`."""
    return _as_written(function.func) if isinstance(function, partial) else function


def _arguments(function: Any, name: str, own: dict[str, Input]) -> tuple[list[str], list[str]]:
    """The inputs that a function takes, and those of them that it must be given by keyword.

    Any other argument keeps its default. One of the model's `own` inputs takes that default.
    """
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        raise InputError(
            f"{name} has no named arguments. Call it from a function that has."
        ) from None
    names = []
    by_keyword = []
    has_skipped = False
    for p in (p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)):
        place = f"{name}({p.name})"
        default = p.default
        is_bound = isinstance(function, partial) and p.name in function.keywords
        if default is not p.empty and p.name in own:
            if own[p.name].default not in (None, default) or not isinstance(default, int | float):
                raise InputError(f"{place} has two defaults. Keep the one in kernels.Input.")
            own[p.name] = replace(own[p.name], default=default)
        elif default is not p.empty:
            if not is_bound and any(
                p.name in (x.name, *x.spellings) for x in BUILT_IN_INPUTS.values()
            ):
                raise InputError(
                    f"{place} is an input, so must have no default. Defaults come from the "
                    "table of inputs. To fix its value, use functools.partial, or rename it."
                )
            has_skipped = True
            continue
        try:
            find_input(p.name, BUILT_IN_INPUTS | own)
        except InputError as error:
            fix = f'Declare a new one with inputs=[kernels.Input("{p.name}")].'
            raise InputError(f"{place}: {error} {fix}") from None
        names.append(p.name)
        by_keyword += [p.name] if has_skipped or p.kind is p.KEYWORD_ONLY else []
    return names, by_keyword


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
        returns V in kN. Any callable will do, and it is fixed as it is now, with all that it uses.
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
        Whether it checks the main steel itself, so that a V above `V_flexure` is not flagged.
        A study of β may still flag "flexure first", where the model error makes V far greater.

    Returns
    -------
    callable
        The function. It is now in `kernels.MODELS`, and may be given wherever its name may.

    Examples
    --------
    >>> @kernels.model
    ... def simple(fc, b, d):
    ...     return 0.8 * fc**0.5 * b * d / 1000
    >>> print(kernels.evaluate(simple, fc=25, b=300, d=1000)["V"].round())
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
        written = _as_written(plain)
        its_name = getattr(written, "__name__", type(written).__name__)
        own = {entry.name: entry for entry in inputs}
        names, by_keyword = _arguments(plain, its_name, own)
        table = BUILT_IN_INPUTS | own
        for key in ranges or {}:
            find_input(key, table)
        main = output.name if output else "V"
        entries = {key: table[key] for key in names}
        formula = UserFormula(Snapshot(plain, names, by_keyword), entries, main, output is None)
        record = register(
            Model(
                name or its_name,
                (inspect.getdoc(written) or name or its_name).splitlines()[0],
                formula if names else formula.as_constant(),
                {main: f"{its_name}()"},
                "user",
                citation,
                dict(ranges or {}),
                kind="general" if output else "beam",
                main=main,
                checks_tie=checks_tie,
                own_inputs=tuple(own.values()),
                own_outputs=(output,) if output else (),
            )
        )
        with suppress(TypeError):  # a callable that cannot be a key goes by its name alone
            DECORATED[function] = record
        return function

    return decorate(function) if function else decorate
