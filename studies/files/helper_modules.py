"""A user's file gets its helpers as they are on the disk now, not as they were last imported."""

import importlib
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType

import psutil

from kernels.errors import PACKAGES
from kernels.user.source_code import is_installed, is_library

#: Folders that earlier files have put on the path. They must not hide those of a later file.
_left_on_the_path: list[str] = []


class _FromSource(SourceFileLoader):
    """Python trusts its bytecode if the source has the same size, and the same time to a second."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


class _AsItIs(SourceFileLoader):
    """Gives a module that is loaded already, with whatever the user's program has set in it."""

    def __init__(self, module: ModuleType) -> None:
        super().__init__(module.__name__, str(module.__file__))
        self.module = module

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[self.name] = self.module  # which is what an import returns


class _Finder:
    """Finds modules for a file in `folder`, while those that were `imported` are out of sight."""

    def __init__(self, folder: str, imported: dict[str, ModuleType]) -> None:
        self.folder = folder
        self.imported = imported
        self.are_current = not any(map(_is_edited, imported.values()))

    def _at_the_top(self, name: str) -> ModuleSpec | None:
        """No file in the folder may hide a library, since libraries import one another."""
        elsewhere = PathFinder.find_spec(name, [x for x in sys.path if x != self.folder])
        if elsewhere and elsewhere.origin and is_installed(elsewhere.origin):
            return elsewhere
        return PathFinder.find_spec(name) or PathFinder.find_spec(name, _left_on_the_path)

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name.partition(".")[0] in PACKAGES:
            return None
        spec = self._at_the_top(name) if path is None else PathFinder.find_spec(name, path)
        file = getattr(self.imported.get(name), "__file__", None)
        if spec is None and file:  # it was imported from a place that is not on the path
            spec = spec_from_file_location(name, file)
        if not (spec and spec.origin) or type(spec.loader) is not SourceFileLoader:
            return spec
        if self.are_current and file and Path(file).resolve() == Path(spec.origin).resolve():
            spec.loader = _AsItIs(self.imported[name])
        elif not is_installed(spec.origin):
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
    """Since this process began, since nothing records when a module was imported."""
    with suppress(OSError):
        if file := getattr(module, "__file__", None):
            about = Path(file).stat()
            return max(about.st_mtime, about.st_ctime) > psutil.Process().create_time()
    return False


@contextmanager
def _first_on_the_path(folder: str) -> Iterator[None]:
    left = [entry for entry in sys.path if entry in _left_on_the_path]
    before = [entry for entry in sys.path if entry not in left]
    sys.path[:] = [folder, *before]
    try:
        yield
    finally:
        with suppress(ValueError):
            sys.path.remove(folder)
        sys.path[:] = dict.fromkeys([*sys.path, *left])
        _left_on_the_path[:] = [entry for entry in sys.path if entry not in before]


@contextmanager
def fresh_helpers(folder: Path) -> Iterator[None]:
    """Run a file of this folder within it. The user's modules that it imports are then forgotten.

    One that the user's own program has imported serves the file too, until any of those is edited.
    """
    imported = _users_modules()
    finder = _Finder(str(folder), imported)
    for name in imported:
        del sys.modules[name]
    sys.meta_path.insert(sys.meta_path.index(PathFinder), finder)
    importlib.invalidate_caches()
    writes_none, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        with _first_on_the_path(str(folder)):
            yield
    finally:
        sys.dont_write_bytecode = writes_none
        sys.meta_path.remove(finder)
        for name in _users_modules():
            del sys.modules[name]
        sys.modules.update(imported)
