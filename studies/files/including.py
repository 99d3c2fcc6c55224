"""Run a user's file of models, or load a saved fit."""

import os
import runpy
import traceback
from pathlib import Path

from kernels import InputError
from studies.files.parsing import MAX_BYTES
from studies.text import read_bytes


def include(path: str | os.PathLike[str]) -> None:
    """Make what a user's Python file defines, or a saved fit, available by name."""
    path = Path(path)
    if path.suffix.lower() != ".py":
        from studies.fitting.result import load_fit

        load_fit(path)
        return
    read_bytes(path, MAX_BYTES)
    try:
        # Not left as a module, so that its functions travel to workers by value.
        runpy.run_path(str(path), run_name="strutsweep_user_models")
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        place = f"{path}, line {lines[-1]}" if lines else path
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{place}: {kind}{error}") from None
