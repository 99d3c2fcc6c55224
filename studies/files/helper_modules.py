"""A user's file gets its helpers as they are on the disk now, not as they were last imported."""

import importlib
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from kernels.errors import PACKAGES
from kernels.user.source_code import is_installed, is_library

#: The source of each module that the user's own program has imported, when it was first seen.
_first_seen: dict[str, bytes] = {}
#: Folders that earlier files have put on the path. They must not hide those of a later file.
_left_on_the_path: list[str] = []


class _FromSource(SourceFileLoader):
    """Python trusts its bytecode if the source has the same size, and the same time to a second."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target)
        if spec is None and path is None:
            spec = PathFinder.find_spec(name, _left_on_the_path, target)
        is_source = spec and type(spec.loader) is SourceFileLoader
        is_ours = name.partition(".")[0] in PACKAGES
        if spec and spec.origin and is_source and not is_ours and not is_installed(spec.origin):
            spec.loader = _FromSource(name, spec.origin)
        return spec


def _users_modules() -> dict[str, ModuleType]:
    """Those that can be imported again. A package with compiled parts cannot."""
    found = {
        name: module
        for name, module in list(sys.modules.items())
        if name not in ("__main__", "__mp_main__")
        and getattr(module, "__spec__", None)
        and not is_library(name)
    }
    files = {name: getattr(module, "__file__", None) or ".py" for name, module in found.items()}
    compiled = {name.partition(".")[0] for name, file in files.items() if not file.endswith(".py")}
    return {name: x for name, x in found.items() if name.partition(".")[0] not in compiled}


def _is_edited(module: ModuleType) -> bool:
    with suppress(OSError):
        if file := getattr(module, "__file__", None):
            source = Path(file).read_bytes()
            return _first_seen.setdefault(file, source) != source
    return False


@contextmanager
def _beside(folder: Path) -> Iterator[None]:
    """Imports also search this folder, and take users' modules from their source."""
    left = [entry for entry in sys.path if entry in _left_on_the_path]
    sys.path[:] = before = [entry for entry in sys.path if entry not in left]
    own = [] if str(folder) in before else [str(folder)]
    sys.path += own
    sys.meta_path.insert(sys.meta_path.index(PathFinder), _Finder)
    importlib.invalidate_caches()
    writes_none, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = writes_none
        sys.meta_path.remove(_Finder)
        sys.path[:] = dict.fromkeys(entry for entry in (*sys.path, *left) if entry not in own)
        _left_on_the_path[:] = [entry for entry in sys.path if entry not in before]


@contextmanager
def fresh_helpers(folder: Path) -> Iterator[None]:
    """Run a file of this folder within it. The user's modules that it imports are then forgotten.

    Those that the user's own program has imported stay, and serve the file until one is edited.
    """
    imported = _users_modules()
    are_edited = [_is_edited(module) for module in imported.values()]
    for name in imported if any(are_edited) else ():
        del sys.modules[name]
    try:
        with _beside(folder):
            yield
    finally:
        for name in _users_modules():
            del sys.modules[name]
        sys.modules.update(imported)
