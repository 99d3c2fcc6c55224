"""The options of a study, checked by pydantic and refused in the product's own words."""

from collections.abc import Collection, Mapping
from numbers import Integral
from typing import Annotated, Any, Self

import pydantic
from pydantic_core import ErrorDetails

from kernels import InputError
from kernels.errors import unknown


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _as_int(value: Any) -> Any:
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    return int(value) if is_whole and not isinstance(value, bool) else value


#: One name, or a list of them.
Names = Annotated[list[str], pydantic.BeforeValidator(_as_list)]
#: A whole number, which may be written 1e6.
Whole = Annotated[int, pydantic.Strict(), pydantic.BeforeValidator(_as_int)]
Number = Annotated[float, pydantic.Strict(), pydantic.AllowInfNan(False)]
Seed = Annotated[Whole, pydantic.Field(ge=0, le=2**63 - 1)]


class Options(pydantic.BaseModel, extra="forbid"):
    """A table of options. A subclass lists each with its type, limits and default."""

    @classmethod
    def of(cls, given: Any, place: str = "") -> Self:
        """Check what the user gave. `place` names the table, in messages."""
        if not isinstance(given, Mapping):
            keys = ", ".join(cls.model_fields)
            raise InputError(f"{place} = {given!r:.60} must be a table, with keys from {keys}.")
        try:
            return cls(**given)
        except pydantic.ValidationError as errors:
            # A misspelt key also leaves one missing, and is the more useful to be told of.
            first = min(errors.errors(), key=lambda error: error["type"] != "extra_forbidden")
            raise cls._in_words(first, place) from None

    @classmethod
    def _in_words(cls, error: ErrorDetails, place: str) -> InputError:
        key = str(error["loc"][0])
        if error["type"] == "extra_forbidden":
            return unknown(f"key of {place}:", key, cls.model_fields)
        if error["type"] == "missing":
            return InputError(f"{place} needs {key} ({key}: field required).")
        cause = error["msg"].replace("Input should", "it should")
        return InputError(f"{place} {key} = {error['input']!r:.60}: {cause}.".strip())


class ReadingOptions(Options):
    """The options of `read_table`, as a study file gives them."""

    column: dict[str, str] | None = None
    fixed: dict[str, Any] | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    accept: bool = False


def power_of_two(samples: int, notes: list[str]) -> int:
    """`samples` rounded up as Sobol' points need. If that changes it, `notes` says so."""
    count = 1 << (samples - 1).bit_length()
    if count != samples:
        notes.append(f"samples was raised to {count}, the next power of two.")
    return count


def one_of(what: str, value: Any, valid: Collection[str]) -> str:
    """`value`, or an error with the nearest valid name."""
    if not isinstance(value, str) or value not in valid:
        raise unknown(what, value, valid)
    return value
