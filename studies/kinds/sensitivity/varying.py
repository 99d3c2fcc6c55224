"""A model's outputs when some inputs are moved, and only what is tied to them follows."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from kernels import Model, Status
from kernels.inner.graphs import (
    Held,
    Program,
    Varied,
    is_possible,
    leaf,
    leaves,
    names_read,
    resolver,
    trace_beam,
)
from kernels.ops import where
from studies.random import random_inputs
from studies.random.distributions import Draw

#: A spare bit of a sample's status, which marks it as held at a limit.
HELD = 16


def varied(model: Model, given: Iterable[str], scatter: Mapping[str, Any]) -> dict[str, Any]:
    """Every output as a graph of the `given` inputs, and of the leaves that `scatter` reads."""
    inputs = leaves(given)
    return trace_beam(model, lambda record: Varied(resolver(record, inputs), scatter))


@lru_cache(maxsize=64)
def unread(model: Model, given: tuple[str, ...], names: tuple[str, ...], output: str) -> list[str]:
    """Those of these inputs that do not move an output."""
    read = names_read(varied(model, given, random_inputs.shifted(names)), output)
    return [name for name in names if random_inputs.step_of(name) not in read]


@lru_cache(maxsize=64)
def stepped(model: Model, given: tuple[str, ...], name: str, output: str) -> Program:
    """The program for an output, with one input shifted."""
    return Program({output: varied(model, given, random_inputs.shifted([name]))[output]})


@lru_cache(maxsize=64)
def sampled(
    model: Model,
    given: tuple[str, ...],
    random: random_inputs.Variables,
    output: str,
    is_in_normals: bool,
) -> Program:
    """The program for an output and the status, at the points p(0), p(1), …

    A sample is held within the limits, but a cell whose nominal beam is beyond them has no result.
    """
    points = [leaf(f"p({i})") for i in range(len(random))]
    draws = [Draw(z=x) if is_in_normals else Draw(p=x) for x in points]
    scatter = random_inputs.scatter(random, draws, given)
    inputs = leaves(given)
    results = trace_beam(model, lambda record: Held(resolver(record, inputs), scatter))
    sample = Held(resolver(model, inputs), scatter)
    exists = is_possible(sample.designed)
    status = where(exists, results["status"] + where(sample.held, HELD, 0), Status.INVALID)
    return Program(
        {output: where(exists, results[output], math.nan), "status": status}, ("status",)
    )
