"""The error for a user's mistake, the warning of a doubt, and help with misspelt names."""

import inspect
import warnings
from collections.abc import Iterable
from difflib import get_close_matches

PACKAGES = ("kernels", "sweep", "studies")


class InputError(ValueError):
    """A mistake in what was asked. The message names the place, the value and the fix.

    Examples
    --------
    >>> kernels.evaluate("stt", a_d=1)
    Traceback (most recent call last):
    kernels.errors.InputError: ...
    """


class InputWarning(UserWarning):
    """What was asked is done, but may not be what was meant. The message says how to settle it.

    Examples
    --------
    >>> issubclass(kernels.InputWarning, UserWarning)
    True
    """


def warn(text: str) -> None:
    """Give an `InputWarning` at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and str(frame.f_globals.get("__name__")).partition(".")[0] in PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, InputWarning, stacklevel=level)


def unknown(what: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among `valid`, offering the nearest one."""
    by_lower = {option.lower(): option for option in valid}
    near = get_close_matches(str(name).lower(), by_lower, n=1, cutoff=0.5)
    hint = f" Did you mean '{by_lower[near[0]]}'?" if near else ""
    return InputError(f"Unknown {what} '{name}'.{hint} Valid: {', '.join(by_lower.values())}.")
