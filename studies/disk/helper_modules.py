"""A user's file gets its helpers as they are on the disk now, not as they were last imported."""

import ast
import importlib
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType

import numpy as np
import psutil

from kernels.errors import PACKAGES, warn
from kernels.inner.models import is_installed, is_library
from studies.disk.text import noted

_DATA = (int, float, str, list, tuple, dict, np.ndarray)
#: Folders that earlier files have put on the path. They must not hide those of a later file.
_left_on_the_path: list[str] = []


class _FromSource(SourceFileLoader):
    """Loads a module afresh. The user's program may have a copy of it, which it has `imported`."""

    def __init__(self, name: str, path: str, imported: ModuleType | None, folder: str) -> None:
        super().__init__(name, path)
        # A run's record keeps it beside the file that imports it, where it will always be found.
        parts = [*name.split("."), *["__init__"] * self.is_package(name)]
        self.beside = Path(folder, *parts).with_suffix(".py")
        self.imported = imported

    def get_code(self, fullname: str) -> CodeType:
        # Python would trust its bytecode if the source had the same size, and time to a second.
        return self.source_to_code(noted(self.beside, self.get_data(self.path)), self.path)

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        if self.imported and not _is_edited(Path(self.path)):
            _take_what_was_set(self.imported, module, self.get_data(self.path))


def _is_edited(file: Path) -> bool:
    """Since this process began, since nothing records when a module was imported."""
    about = file.stat()
    return max(about.st_mtime, about.st_ctime) > psutil.Process().create_time()


def _take_what_was_set(imported: ModuleType, fresh: ModuleType, source: bytes) -> None:
    """A number that the unedited source states outright can differ only if the program has set it.

    Any other difference may as well come from a data file that has changed.
    """
    stated = {}
    for line in ast.parse(source).body:
        match line:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), value=value):
                with suppress(ValueError, TypeError):
                    stated[name] = ast.literal_eval(value)  # type: ignore[arg-type]
    for name, x in list(vars(fresh).items()):
        theirs = getattr(imported, name, x)
        if name[0] == "_" or not isinstance(x, _DATA) or _as_text(theirs) == _as_text(x):
            continue
        if isinstance(x, int | float) and stated.get(name) == x:
            setattr(fresh, name, theirs)
        else:
            warn(
                f"{fresh.__name__}.{name} is {theirs!r:.60} in your program, but {x!r:.60} when "
                f"{fresh.__file__} is read afresh. The included file takes the second."
            )


def _as_text(value: object) -> str:
    """Without the addresses of the functions in it, which differ between two copies."""
    return re.sub(r" at 0x\w+", "", repr(value))


class _Finder:
    """Finds modules for a file in `folder`, while those that were `imported` are out of sight."""

    def __init__(self, folder: str, imported: dict[str, ModuleType]) -> None:
        self.folder = folder
        self.imported = imported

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
        is_source = spec and type(spec.loader) is SourceFileLoader
        if spec and spec.origin and is_source and not is_installed(spec.origin):
            is_the_same = file and Path(file).resolve() == Path(spec.origin).resolve()
            imported = self.imported[name] if is_the_same else None
            spec.loader = _FromSource(name, spec.origin, imported, self.folder)
        return spec


def _users_modules() -> dict[str, ModuleType]:
    """Those that can be imported again. A package with compiled parts cannot."""
    found = {
        name: module
        for name, module in list(sys.modules.items())
        if name not in ("__main__", "__mp_main__")
        and getattr(module, "__spec__", None)
        and not getattr(module.__spec__, "_initializing", False)  # it may be running this study
        and not is_library(name)
    }
    files = {name: getattr(module, "__file__", None) or ".py" for name, module in found.items()}
    compiled = {name.partition(".")[0] for name, file in files.items() if not file.endswith(".py")}
    return {name: x for name, x in found.items() if name.partition(".")[0] not in compiled}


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
    """Run a file of this folder within it. It gets copies of its own of the user's modules."""
    imported = _users_modules()
    finder = _Finder(str(folder), imported)
    for name in imported:
        del sys.modules[name]
    sys.meta_path.insert(sys.meta_path.index(PathFinder), finder)
    importlib.invalidate_caches()
    writes_none = sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    try:
        with _first_on_the_path(str(folder)):
            yield
    finally:
        sys.dont_write_bytecode = writes_none
        sys.meta_path.remove(finder)
        for name in _users_modules():
            del sys.modules[name]
        sys.modules.update(imported)
