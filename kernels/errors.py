"""The error for a user's mistake, the warning of a doubt, and help with misspelt names."""

import inspect
import warnings
from collections.abc import Iterable
from difflib import get_close_matches

PACKAGES = ("kernels", "sweep", "studies")
MOST_LISTED = 12  # valid names, in the error for an unknown one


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
    """Give an `InputWarning` at the user's own line.

    Parameters
    ----------
    text : str
        The warning, in words.
    """
    frame = inspect.currentframe()
    level = 1
    while frame and str(frame.f_globals.get("__name__")).partition(".")[0] in PACKAGES:
        frame = frame.f_back
        level = level + 1
    warnings.warn(text, InputWarning, stacklevel=level)


def _nearest(name: object, valid: Iterable[str]) -> list[str]:
    """Up to three of `valid` that are like `name` in any letter case, the most alike first."""
    by_lower = {option.lower(): option for option in valid}
    typed = str(name).lower()
    near = get_close_matches(typed, by_lower, n=3, cutoff=0.6)
    near = near or get_close_matches(typed, by_lower, n=1, cutoff=0.5)
    return [by_lower[option] for option in near]


def unknown(what: str, name: object, valid: Iterable[str], listed: str = "") -> InputError:
    """The error for a name that is not among `valid`. It lists them all only if they are few.

    Parameters
    ----------
    what : str
        The kind of thing that was asked for, such as "model".
    name : str
        What the user wrote.
    valid : list of str
        The names that would have been accepted.
    listed : str
        A sentence that says where to see them all.
    """
    valid = list(dict.fromkeys(valid))
    near = _nearest(name, valid)
    sentences = [f"Unknown {what} '{name}'."]
    if near:
        sentences.append(f"Did you mean '{near[0]}'?")
    if len(valid) <= MOST_LISTED:
        sentences.append(f"Valid: {', '.join(valid)}.")
    elif near[1:]:
        sentences.append(f"Also near: {', '.join(near[1:])}.")
    elif not near and not listed:
        rest = len(valid) - MOST_LISTED
        sentences.append(f"Valid: {', '.join(valid[:MOST_LISTED])} and {rest:,} more.")
    if listed:
        sentences.append(listed)
    return InputError(" ".join(sentences))
