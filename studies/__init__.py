"""What people do with the engine: tables, fits, sensitivity, reliability, design and figures."""

from importlib import import_module
from typing import TYPE_CHECKING

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "Explanation": "explanation.explanation",
    "Fit": "fitting.result",
    "KINDS": "kinds",
    "Kind": "kinds",
    "Reproduction": "papers.reproduction",
    "Table": "tables.table",
    "Validation": "tables.validation",
    "check": "checking.check",
    "dataset": "tables.bundled",
    "design": "kinds.design.study",
    "disagreement": "kinds.sweep.effects",
    "explain": "explanation.explanation",
    "fit": "fitting.fit",
    "load_fit": "fitting.result",
    "main_effects": "kinds.sweep.effects",
    "optimise": "kinds.optimise.study",
    "plot_lines": "figures.lines",
    "plot_map": "figures.maps",
    "predict": "tables.prediction",
    "read_table": "tables.reading",
    "register_kind": "kinds",
    "reliability": "kinds.reliability.study",
    "reproduce": "papers.reproduction",
    "run_study": "study_files.running",
    "sensitivity": "kinds.sensitivity.study",
    "validate": "tables.validation",
}

__all__ = [
    "KINDS", "Explanation", "Fit", "Kind", "Reproduction", "Table", "Validation", "check",
    "dataset", "design", "disagreement", "explain", "fit", "load_fit", "main_effects",
    "optimise", "plot_lines", "plot_map", "predict", "read_table", "register_kind",
    "reliability", "reproduce", "run_study", "sensitivity", "validate",
]  # fmt: skip

if TYPE_CHECKING:  # so that editors and type checkers see each name, and only these
    from studies.checking.check import check
    from studies.explanation.explanation import Explanation, explain
    from studies.figures.lines import plot_lines
    from studies.figures.maps import plot_map
    from studies.fitting.fit import fit
    from studies.fitting.result import Fit, load_fit
    from studies.kinds import KINDS, Kind, register_kind
    from studies.kinds.design.study import design
    from studies.kinds.optimise.study import optimise
    from studies.kinds.reliability.study import reliability
    from studies.kinds.sensitivity.study import sensitivity
    from studies.kinds.sweep.effects import disagreement, main_effects
    from studies.papers.reproduction import Reproduction, reproduce
    from studies.study_files.running import run_study
    from studies.tables.bundled import dataset
    from studies.tables.prediction import predict
    from studies.tables.reading import read_table
    from studies.tables.table import Table
    from studies.tables.validation import Validation, validate
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'studies' has no attribute '{name}'")
        return getattr(import_module(f"studies.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
