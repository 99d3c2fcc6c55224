"""Run a user's Python file, as Python would run it from its own folder."""

import runpy
import traceback
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from kernels import MODELS, InputError, Model
from kernels.inner.models import BUILT_IN
from studies.disk.helper_modules import fresh_helpers
from studies.disk.text import noting_files, read_bytes

MAX_BYTES = 10**7
#: The name and the file of each model's function that came from a user's file.
INCLUDED: WeakKeyDictionary[Any, tuple[str, Path]] = WeakKeyDictionary()


def file_of(model: Model) -> Path | None:
    """The included file that defines a model, if one does."""
    return INCLUDED.get(model.function, ("", None))[1] if model.provenance == "user" else None


def run_users_file(path: Path) -> None:
    """Make what it defines available by name. It may import the modules beside it."""
    read_bytes(path, MAX_BYTES)
    for name in [name for name, model in MODELS.items() if file_of(model) == path.resolve()]:
        del MODELS[name]  # it may no longer define this one
        MODELS.update({name: BUILT_IN[name]} if name in BUILT_IN else {})
    before = dict(MODELS)
    whole = path.resolve()
    try:
        # Not left as a module, so that its functions travel to workers by value.
        with fresh_helpers(whole.parent), noting_files(whole):
            runpy.run_path(str(path.absolute()), run_name="strutsweep_user_models")
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path.absolute())]
        place = f"{path}, line {lines[-1]}" if lines else path
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{place}: {kind}{error}") from None
    for name, model in MODELS.items():
        if model is not before.get(name) and model.provenance == "user":
            INCLUDED[model.function] = name, whole
