"""Which input matters most, in each cell and in words."""

from collections import Counter

import numpy as np
import xarray as xr

from kernels import Output
from kernels.inner.inputs import UNDEFINED
from studies.results import phrases, slices
from studies.results.labels import input_of, quantity_of, system_of

ALIKE = "two or more alike"
AS_LARGE = 1 - 1e-4  # of the largest measure, since two that are equal differ by rounding
FEW_MODELS = 3  # each of which has a sentence of its own


def dominant(measure: xr.DataArray) -> xr.DataArray:
    """The input whose measure is largest in size.

    It is undefined where no input has an effect, or where one has no measure, as at a jump.
    """
    size = abs(measure).where(measure.notnull().all("input"), 0)
    largest = size.max("input")
    names = [str(name) for name in measure["input"].to_numpy()]
    has_no_equal = (size >= AS_LARGE * largest).sum("input") == 1
    codes = size.argmax("input").where(has_no_equal, len(names)).where(largest > 0, UNDEFINED)
    meaning = f"input that matters most, by the {measure.attrs['long_name']}"
    output = Output("dominant", meaning, labels=(*names, ALIKE))
    return codes.astype("uint8").drop_attrs(deep=False).assign_attrs(output.attrs)


def _in_words(results: xr.Dataset, code: int) -> str:
    if code == results.sizes["input"]:
        return ALIKE
    its = input_of(results, results["input"][code].item(), system_of(results))
    return f"the {its.meaning}, {its.name}," if its.tex else its.meaning


def _of_one_cell(results: xr.Dataset, name: str, whose: str) -> str:
    values = results[name].to_numpy().ravel()
    shown = quantity_of(results, name, system_of(results))
    largest = np.argsort(-np.nan_to_num(np.abs(values)), kind="stable")[:3]
    texts = [
        f"{shown.rounded(values[i])} for {results['input'][i].item()}"
        for i in largest
        if not np.isnan(values[i])
    ]
    return f"The {shown.meaning}{whose} is {phrases.listed(texts)}."


def _sentences(results: xr.Dataset, name: str, whose: str) -> list[str]:
    subject = f" to {slices.settings(results)['output']}{whose}"
    counts: Counter[int] = Counter()
    for part in slices.in_blocks(results, name):
        codes, totals = np.unique(dominant(part[name]), return_counts=True)
        counts.update(dict(zip(codes.tolist(), totals.tolist(), strict=True)))
    del counts[UNDEFINED]
    if not counts:
        return [f"No input has an effect{whose}, or else some have no measure."]
    (first, most), *others = counts.most_common()
    total = results["status"].size
    leader = _in_words(results, first)
    if total == 1:
        return [
            f"What matters most{subject} is {leader.rstrip(',')}.",
            _of_one_cell(results, name, whose),
        ]
    places = [f"{leader} in {phrases.out_of(most, total)}"]
    places += [f"{_in_words(results, code)} in {count:,}" for code, count in others]
    return [f"What matters most{subject} is {'; '.join(places)}."]


def findings(results: xr.Dataset, name: str) -> list[str]:
    """By the measure called `name`."""
    models = results["model"].to_numpy()
    if models.size > FEW_MODELS:
        lines = _sentences(results, name, f", over all {models.size} models,")
    else:
        each = []
        for i in range(models.size):
            whose = f" {phrases.where(results, {'model': i})}".rstrip()
            each.append(_sentences(results.isel(model=[i]), name, whose))
        lines = [" ".join(its[0] for its in each), *(text for its in each for text in its[1:])]
    if results["status"].size > models.size:
        lines.append(f"That is judged by the {results[name].attrs['long_name']}.")
    return lines
