"""A slice of a result as CSV, a row for each point."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import TextIO

import numpy as np
import pandas as pd
import xarray as xr

from kernels import INPUTS, InputError
from kernels.extend import Program, Resolver, leaves, shown_unit, tied_formulas
from studies import slices
from studies.quantity import system_of
from studies.report.summary import facts
from studies.tables.writing import write_csv
from sweep.extend import Plan

MAX_ROWS = 2 * 10**7


def rows_to_export(results: xr.Dataset, outputs: Sequence[str]) -> xr.Dataset:
    """The chosen outputs and `status`. By default, all with no more axes than the headline's."""
    dims = set(slices.variable(results, None).dims)
    usual = [slices.headline(results), *(str(k) for k, x in results.items() if set(x.dims) <= dims)]
    names = [str(slices.variable(results, name).name) for name in outputs or usual]
    part = results[[*dict.fromkeys(name for name in names if name != "status"), "status"]]
    if (rows := math.prod(part.sizes.values())) > MAX_ROWS:
        raise InputError(
            f"That is {rows:,} rows; the limit is {MAX_ROWS:,}. Fix some axes with --at."
        )
    return part


def _with_tied_inputs(frame: pd.DataFrame, results: xr.Dataset) -> pd.DataFrame:
    """The rows, with each tied input that their axes and the study's fixed values decide."""
    tied, columns = (facts(results.attrs, key) for key in ("tied", "columns"))
    if not tied:
        return frame
    known = facts(results.attrs, "fixed") | {
        k: frame[k].to_numpy() for k in results.coords if k in frame
    }
    for name, column in columns.items():
        if column["along"] == "beam" and "beam" in frame:
            by_beam = dict(zip(facts(results.attrs, "beams"), column["values"], strict=True))
            known[name] = frame["beam"].map(by_beam).to_numpy()
    numbers = {k: x for k, x in known.items() if np.asarray(x).dtype.kind in "iuf"}
    inputs = Resolver(INPUTS, tied_formulas(tied), leaves(numbers))
    for name in (name for name in tied if name not in frame):
        with suppress(KeyError):  # it follows something random, or solved for
            value = Program({name: inputs.value(name)})(numbers)[name]
            frame.insert(
                len(frame.columns) - len(results), name, np.broadcast_to(value, len(frame))
            )
    return frame


def _in_shown_units(frame: pd.DataFrame, results: xr.Dataset) -> pd.DataFrame:
    """In US units, each converted column says its unit. Ratios stay fractions."""
    if system_of(results) != "US":
        return frame
    units, headers = facts(results.attrs, "input_units"), {}
    for name in frame:
        ours = results[name].attrs.get("units", "1") if name in results.variables else units[name]
        factor, unit = shown_unit(ours, "US", name)
        if ours not in ("1", "fraction") and frame[name].dtype.kind == "f":
            frame[name] = (frame[name] * factor).map(lambda x: float(f"{x:.12g}"))
            headers[name] = f"{name} ({unit})"
    return frame.rename(columns=headers)


def export(part: xr.Dataset, stream: TextIO) -> None:
    dims = list(dict.fromkeys(dim for x in part.values() for dim in x.dims))
    plan = Plan.of(tuple(part.sizes[dim] for dim in dims), 2**18)
    for index in range(len(plan)):
        block = part.isel(dict(zip(dims, plan.region(index), strict=True)))
        names = [*sorted(block.coords, key=lambda name: name != "model"), *block]
        columns = xr.broadcast(*(block[name] for name in names))
        frame = pd.DataFrame(
            {k: x.transpose(*dims).to_numpy().ravel() for k, x in zip(names, columns, strict=True)}
        )
        frame = _with_tied_inputs(frame, part)
        for name in block:
            if labels := slices.labels_of(block[name]):
                frame[name] = frame[name].map(labels)
        write_csv(_in_shown_units(frame, part), stream, header=index == 0)
