"""What people do with the engine: tables, fits, sensitivity, reliability, design and figures."""

from importlib import import_module
from typing import Any

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "Explanation": "explanation",
    "Fit": "fitting.result",
    "Table": "tables.table",
    "Validation": "tables.validation",
    "dataset": "tables.bundled",
    "design": "sizing",
    "disagreement": "influence.effects",
    "explain": "explanation",
    "fit": "fitting.fit",
    "load_fit": "fitting.result",
    "main_effects": "influence.effects",
    "plot_lines": "figures.grids",
    "plot_map": "figures.grids",
    "predict": "tables.prediction",
    "read_table": "tables.table",
    "reliability": "safety.job",
    "run_study": "files.running",
    "sensitivity": "influence.study",
    "validate": "tables.validation",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'studies' has no attribute '{name}'")
    return getattr(import_module(f"studies.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
