"""Run a user's file of models, or load a saved fit."""

import os
from pathlib import Path

from studies.disk.python_files import run_users_file


def include(path: str | os.PathLike[str]) -> None:
    """Make what a user's Python file defines, or a saved fit, available by name."""
    if Path(path).suffix.lower() == ".py":
        run_users_file(Path(path))
    else:
        from studies.fitting.result import load_fit

        load_fit(path)
