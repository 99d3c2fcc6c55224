"""What the report needs to compute a sweep's models itself: their graphs, and its sliders."""

from typing import Any

from kernels import INPUTS, Input, Model
from kernels.inner.graphs import Program, as_javascript, leaves, resolver, trace, traced_range
from kernels.inner.inputs import accepted_inputs, defaults_of_all
from studies.report.words import Words
from studies.results.labels import Quantity
from sweep.inner import Job

#: These start the names of a graph's conditions. The rest says in words how one fails.
OUTSIDE = "outside unless "
IMPOSSIBLE = "impossible unless "
UNLIMITED = 1e100


def slider(entry: Input, value: float) -> dict[str, Any]:
    """The range over which a fixed input may be moved."""
    low, high = sorted((value / 2, 2 * value)) if value else (0, (entry.usual or (0, 2))[1] / 2)
    if entry.ends_only:
        low = entry.low
        high = entry.high
    ends = {"low": max(low, entry.low), "high": min(high, entry.high)}
    return ends | {"start": value, "step": 1 if entry.ends_only else "any"}


def movable(job: Job) -> dict[str, tuple[Input, float]]:
    """The fixed inputs, and the defaults that are plain numbers and the same in every model."""
    found = {name: (job.grid.entries[name], x) for name, x in job.grid.fixed.items()}
    entries = accepted_inputs(job.models)
    for name, value in defaults_of_all(job.models, job.grid.names).items():
        if not isinstance(value, str) and name not in job.grid.tied and name in INPUTS:
            found.setdefault(name, (entries[name], value))
    return found


def _limits_in_words(entry: Input, system: str) -> str:
    text = Quantity.of_record(entry, system).text
    if entry.ends_only:
        return f"{entry.name} must be {text(entry.low)} or {text(entry.high)}"
    limits = []
    if entry.low > -UNLIMITED:
        limits.append(f"{'above' if entry.above_low else 'at least'} {text(entry.low)}")
    if entry.high < UNLIMITED:
        limits.append(f"at most {text(entry.high)}")
    return f"{entry.name} must be {' and '.join(limits) or 'a number'}" + ", or 0" * entry.or_zero


def _conditions(model: Model, inputs: list[str], words: Words) -> dict[str, Any]:
    """What must hold for the beam to exist, and to lie within the model's range."""
    within_range = traced_range(model, leaves(inputs), words.system)
    conditions = [(OUTSIDE + words.plain(text), holds) for text, holds in within_range.items()]
    for source, holds in resolver(model, leaves(inputs)).requirements():
        text = _limits_in_words(source, words.system) if isinstance(source, Input) else source.text
        conditions.append((IMPOSSIBLE + words.plain(text), holds))
    found: dict[str, Any] = {}
    for text, holds in conditions:  # two loads may each be off the span
        found[text] = found[text] & holds if text in found else holds
    return found


def graphs(job: Job, outputs: list[str], words: Words) -> list[Any]:
    """Each model as JavaScript, or None if only Python can compute it at some of the cells."""
    cells = {name: value for name, (_, value) in movable(job).items()}
    cells |= job.grid.sample_of_cells(10**6)
    found = []
    for model in job.models:
        values = trace(model, leaves(cells))
        wanted = {
            name: values[name] for name in (*outputs, "mode", "mode_design") if name in values
        }
        is_ours = not (model.is_users or model.terms.others)
        if is_ours or Program(wanted).is_sure(cells):
            found.append(as_javascript(wanted | _conditions(model, list(cells), words)))
        else:
            found.append(None)
    return found
