"""The error for a user's mistake, and help with misspelt names."""

from collections.abc import Iterable
from difflib import get_close_matches

__all__ = ["InputError", "unknown"]


class InputError(ValueError):
    """A mistake in what was asked. The message names the place, the value and the fix.

    Examples
    --------
    >>> kernels.evaluate("stt", a_d=1)
    Traceback (most recent call last):
    kernels.errors.InputError: ...
    """


def unknown(what: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among `valid`, offering the nearest one."""
    by_lower = {option.lower(): option for option in valid}
    near = get_close_matches(str(name).lower(), by_lower, n=1, cutoff=0.5)
    hint = f" Did you mean '{by_lower[near[0]]}'?" if near else ""
    return InputError(f"Unknown {what} '{name}'.{hint} Valid: {', '.join(by_lower.values())}.")
