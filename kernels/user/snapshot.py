"""A user's function as it was when it was decorated, with all that it reaches."""

import hashlib
import inspect
import uuid
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from types import FunctionType
from typing import Any, NamedTuple

from kernels.user.copying import Copier
from kernels.user.source_code import Codes, operands


class Copy(NamedTuple):
    """A copy to run, which takes the inputs in order, and the user's own code within it."""

    function: Callable[..., Any]
    codes: Codes


class _Complete(NamedTuple):
    function: Any
    imported: dict[str, Any]
    key: str


class Snapshot:
    """The function is called with `names`, of which those in `by_keyword` are passed so."""

    def __init__(self, function: Any, names: Sequence[str], by_keyword: Sequence[str]) -> None:
        self.names = tuple(names)
        self.by_keyword = tuple(by_keyword)
        self._copier: Copier | None = Copier()
        self._function = self._copier.whole(function)
        inner = inspect.unwrap(function)
        if isinstance(inner, FunctionType) and inner.__qualname__ == inner.__name__:
            # Under a decorator its own name is not yet set, or still means an older version.
            copy = self._copier(inner)
            if inner.__name__ in operands(inner.__code__, "LOAD_GLOBAL") and copy is not inner:
                copy.__globals__[inner.__name__] = self._function

    @cached_property
    def _complete(self) -> _Complete:
        """At first use, when helpers that are defined below the function exist too."""
        copier = self._copier
        self._copier = None
        assert copier is not None
        copier.fill_in()
        words = repr((self.names, self.by_keyword, copier.words)).encode()
        key = hashlib.sha256(words).hexdigest() if copier.complete else f"unique-{uuid.uuid4().hex}"
        return _Complete(self._function, copier.imported, key)

    @property
    def key(self) -> str:
        """A hash of all that decides its result, or a key of its own if that is unknown."""
        return self._complete.key

    def copy(self, stand_ins: Mapping[int, Any] | None = None) -> Copy:
        """A copy, in which libraries' functions give way to their `stand_ins`, by id."""
        copier = Copier(stand_ins)
        for name, module in self._complete.imported.items():
            copier.add_import(name, module)
        function = copier.whole(self._complete.function)
        if not self.by_keyword:
            return Copy(function, copier.codes)
        passed = ", ".join(f"{k}={k}" if k in self.by_keyword else k for k in self.names)
        scope = {"__name__": __name__, "_function": function}
        # The text holds only the function's own arguments' names.
        return Copy(
            eval(f"lambda {', '.join(self.names)}: _function({passed})", scope), copier.codes
        )

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Snapshot) and self.key == other.key

    def __getstate__(self) -> dict[str, Any]:
        return {"_complete": self._complete} | vars(self)
