"""A run's figures as files, drawn on all cores.

Each figure is made here, where the results, the models and the engine's threads are. A forked copy
then lays it out and draws it, which is three quarters of the work and needs only matplotlib.
"""

import os
import threading
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from studies.figures.style import files_of
from studies.kinds.record import Figures
from studies.report.page import caption
from studies.study_files.forking import Forks, can_fork


def _after_fork() -> None:
    """matplotlib forgets its open fonts in a copy, but overlooks these two."""
    private: Any = getattr(MathTextParser, "_parse_cached", None)
    if hasattr(private, "cache_clear"):
        private.cache_clear()  # it holds fonts too, whose place in their files all copies share
    Figure._render_lock = threading.RLock()  # type: ignore[attr-defined]  # a thread may hold it


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def _warm_up(formats: Collection[str]) -> None:
    """Load the parser of TeX and each format's writer once, and not again in every copy."""
    blank = Figure(figsize=(0.1, 0.1))
    blank.text(0, 0, "$x$")
    files_of([("blank", blank)], formats)


def draw(
    figures: Figures,
    formats: Collection[str],
    workers: int,
    meanwhile: Callable[[], object] = lambda: None,
) -> tuple[dict[str, bytes], dict[str, str]]:
    """The content of each file by its name, and the caption of each figure by its name.

    `meanwhile` is called while the last figures are drawn, when a core would otherwise be idle.
    """
    in_turn = workers == 1 or not can_fork()
    if not in_turn:
        _warm_up(formats)
    drawn = []
    captions = {}
    with Forks(workers) as forks:
        for name, figure in figures:
            is_pyplots = figure.canvas.manager is not None  # a copy must not touch its window
            task = partial(files_of, [(name, figure)], formats)
            drawn.append(forks.submit(task, here=in_turn or is_pyplots))
            captions[name] = caption(name, figure)
        meanwhile()
    return {name: data for files in drawn for name, data in files.result().items()}, captions
