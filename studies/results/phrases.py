"""Words about a result's cells, from which each kind of study makes its answers and remarks."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
import xarray as xr

from studies.results import slices
from studies.results.labels import code_in_words, labels_of, quantity_of, system_of

FEW = 24  # cells whose answers are printed
COUNTED_AT_ONCE = 2**22  # cells, so that a large store's chunks are not each read many times
FEW_GROUPS = 6  # whose counts a sentence lists

#: Where something holds, in some of a result's cells.
Holds = Callable[[xr.Dataset], xr.DataArray]


def cells(count: int) -> str:
    return f"{count:,} cell{'s' * (count != 1)}"


def listed(texts: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))


def _setting(results: xr.Dataset, dim: str, i: int) -> str:
    value = results[dim][i].item()
    if isinstance(value, str):
        return value
    return f"{dim} = {quantity_of(results, dim, system_of(results)).text(value)}"


def by_dimension(results: xr.Dataset, place: tuple[int, ...]) -> dict[str, int]:
    return dict(zip(map(str, results["status"].dims), place, strict=True))


def named_cell(results: xr.Dataset, place: tuple[int, ...]) -> tuple[xr.Dataset, str]:
    """The results at one place along the models and the axes, and that place in words."""
    at = by_dimension(results, place)
    return results.isel(at), ", ".join(_setting(results, dim, i) for dim, i in at.items())


def where(results: xr.Dataset, at: dict[str, int]) -> str:
    """Such as "at fc = 30 MPa by sst". It leaves out any dimension that has only one value."""
    texts = {dim: _setting(results, dim, i) for dim, i in at.items() if results.sizes[dim] > 1}
    model = [f"by {texts.pop('model')}"] if "model" in texts else []
    axes = [f"at {', '.join(texts.values())}"] if texts else []
    return " ".join([*axes, *model])


def count(results: xr.Dataset, holds: Holds, *names: str) -> int:
    """In how many cells something `holds` of these variables."""
    parts = slices.in_blocks(results, *names, size=COUNTED_AT_ONCE)
    return sum(int(holds(part).sum()) for part in parts)


def out_of(some: int, total: int) -> str:
    """Such as "52 of the 130 cells"."""
    if total == 1:
        return "the one cell" if some else "no cell"
    if some == total:
        return "both cells" if total == 2 else f"all {total:,} cells"
    return f"{f'{some:,}' if some else 'none'} of the {total:,} cells"


def in_all(results: xr.Dataset, some: int) -> str:
    """`out_of` the cells of every model."""
    models = results.sizes["model"]
    return out_of(some, results["status"].size) + f" of the {models} models together" * (models > 1)


def _by_model_in_turn(results: xr.Dataset, dim: str, counts: list[int], total: int) -> str:
    """Such as "0 and 5 of the 12 cells at phi = 0.6 and 0.9 in turn, by sst; 1 and 7, by russo"."""
    size = results.sizes[dim]
    values = listed([_setting(results, dim, i).partition(" = ")[2] for i in range(size)])
    texts = []
    for i, model in enumerate(results["model"].to_numpy()):
        its = listed([f"{n:,}" for n in counts[i * size : (i + 1) * size]])
        places = f" of the {cells(total)} at {dim} = {values} in turn" * (i == 0)
        texts.append(f"{its}{places}, by {model}")
    return "; ".join(texts)


def how_many(
    results: xr.Dataset, holds: Holds, *names: str, by: Sequence[str] = (), if_any: bool = False
) -> str:
    """In how many cells something holds, for each model and each value on the axes `by`.

    With `if_any`, it is empty where that is in no cell.
    """
    dims = [dim for dim in ("model", *by) if results.sizes.get(dim, 1) > 1]
    counts = {}
    for place in product(*(range(results.sizes[dim]) for dim in dims)):
        at = dict(zip(dims, place, strict=True))
        group = results.isel({dim: [i] for dim, i in at.items()})
        counts[where(results, at)] = count(group, holds, *names)
    total = results["status"].size // len(counts)
    least = min(counts.values())
    most = max(counts.values())
    if if_any and not most:
        return ""
    what_varies = listed([dim.replace("model", "the model") for dim in dims] or [""])
    if least == most:
        return out_of(most, total) + f", whatever {what_varies}" * bool(dims)
    if len(counts) > FEW_GROUPS:
        return f"{least:,} to {most:,} of the {cells(total)}, depending on {what_varies}"
    if len(dims) == 2 and dims[0] == "model":
        return _by_model_in_turn(results, dims[1], list(counts.values()), total)
    first, *others = counts.items()
    texts = [f"{n:,} {group}" if n else f"none {group}" for group, n in others]
    return "; ".join([f"{out_of(first[1], total)} {first[0]}", *texts])


def counts(results: xr.Dataset, name: str) -> list[str]:
    """How many cells have each value of a coded variable, unless all have the usual one, 0."""
    if name not in results:
        return []
    labels = labels_of(results[name])
    codes, totals = np.unique(results[name], return_counts=True)
    each = (f"{code_in_words(labels[code])}, {n:,}" for code, n in zip(codes, totals, strict=True))
    return [f"Cells: {'; '.join(each)}."] if codes.any() else []


def invalid_samples(results: xr.Dataset) -> list[str]:
    """How many cells have samples with no result, if any do."""
    if "n_invalid" not in results or not (cells := int((results["n_invalid"] > 0).sum())):
        return []
    line = f"{cells:,} cells have {results['n_invalid'].long_name}"
    line += f" ({int(results['n_invalid'].sum()):,} in all)."
    if "n_held" in results:
        held = int(results["n_held"].sum())
        rest = ", and the rest count as failures" if "pf" in results else ""
        is_all = held == results["n_invalid"].sum()
        line += (
            " All are held at the limit." if is_all else f" {held:,} are held at the limit{rest}."
        )
    return [line]
