"""A slice of a result as CSV, a row for each point."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, TextIO

import numpy as np
import pandas as pd
import xarray as xr

from kernels import InputError
from kernels.inner.graphs import Program, Resolver, leaves, tied_formulas
from kernels.inner.inputs import BUILT_IN_INPUTS, PLATES, STANDS_FOR, UNDEFINED
from kernels.inner.values import shown_unit
from studies.kinds import kind_of
from studies.results import slices
from studies.results.labels import (
    OF_EACH_INPUT,
    PER_EACH_INPUT,
    facts,
    has_a_unit_for_each_input,
    input_of,
    labels_of,
    system_of,
)
from studies.tables.formats.writing import write_csv
from sweep.inner import Plan

MAX_ROWS = 2 * 10**7


def rows_to_export(results: xr.Dataset, outputs: Sequence[str]) -> xr.Dataset:
    """The chosen outputs and `status`. By default, all with no more axes than the headline's."""
    dims = set(slices.variable(results, None).dims)
    first = [name for name in kind_of(results).first_columns(results) if name in results]
    usual = [slices.headline(results), *first]
    usual += [str(name) for name, x in results.items() if set(x.dims) <= dims]
    names = [str(slices.variable(results, name).name) for name in outputs or usual]
    part = results[[*dict.fromkeys(name for name in names if name != "status"), "status"]]
    if (rows := math.prod(part.sizes.values())) > MAX_ROWS:
        raise InputError(
            f"That is {rows:,} rows; the limit is {MAX_ROWS:,}. Fix some axes with --at."
        )
    return part


def _means(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The random inputs that have a mean of their own. Reliability lists them for each model."""
    random = settings.get("random", {})
    first: Any = next(iter(random.values()), {})
    return {k: x["mean"] for k, x in (random if "dist" in first else first).items() if "mean" in x}


def _as_stated(frame: pd.DataFrame, results: xr.Dataset) -> dict[str, Any]:
    """Every input that the study states, with its value in each row, or None if they lack it."""
    attrs = results.attrs
    settings = slices.settings(results)
    columns = facts(attrs, "columns")
    solved = [settings["input"]] if "input" in settings else []
    varied = (*facts(attrs, "study")["axes"], *solved, *columns)
    stated = {k: frame[k].to_numpy() if k in frame else None for k in varied}
    for name, column in columns.items():
        if column["along"] == "beam" and "beam" in frame:
            by_beam = dict(zip(facts(attrs, "beams"), column["values"], strict=True))
            stated[name] = frame["beam"].map(by_beam).to_numpy()
    stated |= facts(attrs, "fixed")
    supplied = {
        *facts(attrs, "tied"),
        *map(STANDS_FOR.get, stated),
        *(PLATES if "plate" in stated else ()),
    }
    defaults = facts(attrs, "defaults").items()  # one in words differs from model to model
    own = {k: None if isinstance(x, str) else x for k, x in defaults if k not in BUILT_IN_INPUTS}
    return {k: x for k, x in (own | _means(settings)).items() if k not in supplied} | stated


def _with_tied_inputs(frame: pd.DataFrame, results: xr.Dataset) -> pd.DataFrame:
    """The rows, with each tied input that they decide."""
    if not (tied := tied_formulas(facts(results.attrs, "tied"))):
        return frame
    stated = _as_stated(frame, results)
    beam = Resolver(BUILT_IN_INPUTS, tied, leaves(stated))
    known = {name: x for name, x in stated.items() if x is not None}
    for name in (name for name in tied if name not in frame):
        with suppress(KeyError):  # it follows an axis that was reduced, or is not exported
            program = Program({name: beam.value(name)})
            value = program({x.value: known[x.value] for x in program.inputs})[name]
            place = len(frame.columns) - len(results)
            frame.insert(place, name, np.broadcast_to(value, len(frame)))
    return frame


def _without_padding(frame: pd.DataFrame, results: xr.Dataset) -> pd.DataFrame:
    """Without the rows that only fill a short front to the length of the longest."""
    if slices.FRONT not in results.coords or slices.FRONT in slices.grid_axes(results):
        return frame
    is_a_beam = frame[slices.FRONT] == 0
    of_a_cell = ("status", "solution", "blocked_by", "nearest_")
    for name, x in results.items():
        is_along = slices.FRONT in x.dims or slices.FRONT not in results.dims  # as after --at
        if is_along and not str(name).startswith(of_a_cell):
            is_a_beam |= frame[name] != UNDEFINED if labels_of(x) else frame[name].notna()
    return frame[is_a_beam].copy()


def _by_each_inputs_unit(frame: pd.DataFrame, results: xr.Dataset, name: str) -> tuple[Any, str]:
    """A derivative or a design point in US units, and the words for those."""

    def factor(unit: str, of: str) -> float:
        return 1.0 if unit == "fraction" else shown_unit(unit, "US", of)[0]

    of_input = frame["input"].map(lambda x: factor(input_of(results, x, "US").ours, x))
    unit = results[name].attrs["units"]
    if unit == OF_EACH_INPUT:
        return frame[name] * of_input, "in the input's US unit"
    ours = unit.removesuffix(PER_EACH_INPUT)
    theirs = "" if ours == "fraction" else shown_unit(ours, "US")[1]
    return frame[name] * factor(ours, "") / of_input, f"{theirs} per US unit of the input".strip()


def _in_shown_units(frame: pd.DataFrame, results: xr.Dataset) -> pd.DataFrame:
    """In US units, each converted column says its unit. Ratios stay fractions."""
    if system_of(results) != "US":
        return frame
    units = facts(results.attrs, "input_units")
    headers = {}
    for name in frame:
        if name in results and has_a_unit_for_each_input(results[name]):
            frame[name], unit = _by_each_inputs_unit(frame, results, name)
            headers[name] = f"{name} ({unit})"
            continue
        ours = results[name].attrs.get("units", "1") if name in results.variables else units[name]
        factor, unit = shown_unit(ours, "US", name)
        if ours not in ("1", "fraction") and frame[name].dtype.kind == "f":
            frame[name] = (frame[name] * factor).map(lambda x: float(f"{x:.12g}"))
            headers[name] = f"{name} ({unit})"
    return frame.rename(columns=headers)


def export(part: xr.Dataset, stream: TextIO, separator: str = ",") -> None:
    dims = list(dict.fromkeys(dim for x in part.values() for dim in x.dims))
    plan = Plan.of(tuple(part.sizes[dim] for dim in dims), 2**18)
    for index in range(len(plan)):
        block = part.isel(dict(zip(dims, plan.region(index), strict=True)))
        names = [*sorted(block.coords, key=lambda name: name != "model"), *block]
        columns = xr.broadcast(*(block[name] for name in names))
        frame = pd.DataFrame(
            {k: x.transpose(*dims).to_numpy().ravel() for k, x in zip(names, columns, strict=True)}
        )
        frame = _with_tied_inputs(_without_padding(frame, part), part)
        for name in block:
            if labels := labels_of(block[name]):
                frame[name] = frame[name].map(labels)
        write_csv(_in_shown_units(frame, part), stream, header=index == 0, separator=separator)
