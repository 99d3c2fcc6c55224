"""The words of a figure: its models' names, and what was fixed or assumed for it."""

import json

import xarray as xr

from kernels import MODELS
from kernels.inner.inputs import DESIGN_FACTORS, PLATES
from studies.results import slices
from studies.results.labels import Quantity, facts, in_symbols, input_of
from studies.results.marks import is_a_search


def plain(text: object) -> str:
    """A user's words, which must not be read as TeX."""
    return str(text).replace("$", r"\$")


def model_title(results: xr.Dataset, name: str) -> str:
    """A model's readable name."""
    recorded = facts(results.attrs, "provenance").get(name, {})
    title = recorded.get("title") or getattr(MODELS.get(name), "label", name)
    return name if title == "A user's model" else title  # as older stores call them all


def judge_title(results: xr.Dataset, name: str) -> str:
    """The same for a figure, with its part in the study if another model designed the beams."""
    part = "Judged by: " if slices.settings(results).get("design") else ""
    return part + plain(model_title(results, name))


def _stated(results: xr.Dataset, quantities: list[Quantity]) -> list[str]:
    """Those that are fixed or tied, each with its value or its formula."""
    fixed, tied = (facts(results.attrs, key) for key in ("fixed", "tied"))
    texts = []
    for quantity in quantities:
        if quantity.name in fixed:
            texts.append(quantity.setting(fixed[quantity.name]))
        elif quantity.name in tied:
            formula = plain(in_symbols(tied[quantity.name]))
            texts.append(f"{quantity.symbol}\u00a0=\u00a0{formula}")
    return texts


def size_texts(results: xr.Dataset, system: str) -> list[str]:
    """b, d and the plates, without which a force means little."""
    b, d, *each = (Quantity.named(name, system) for name in ("b", "d", *PLATES))
    return _stated(results, [b, d, Quantity("plate", "plates", ours="mm", system=system), *each])


def held_texts(results: xr.Dataset, system: str) -> list[str]:
    """For a design chart, all that is held fixed, so that it can be issued as it is."""
    if not is_a_search(results):
        return []
    names = [*facts(results.attrs, "fixed"), *facts(results.attrs, "tied")]
    texts = _stated(results, [input_of(results, name, system) for name in names])
    return [f"Fixed: {', '.join(texts)}"] if texts else []


def _is_sought(results: xr.Dataset, factor: str, shown: str) -> bool:
    is_tried = shown in ("beta_trial", "calibration") and f"{factor}_trial" in results.coords
    return is_tried or shown == f"{factor}_target"


def design_text(results: xr.Dataset, shown: str = "") -> str:
    """How a reliability study's beams were designed, less any factor that `shown` seeks."""
    if not (design := slices.settings(results).get("design")):
        return ""
    name = design["model"]
    study = json.loads(results.attrs["study"])
    given = set(study["axes"])
    for key in ("fixed", "tied", "columns"):
        given |= facts(results.attrs, key).keys()
    factors = [Quantity.named(k) for k in DESIGN_FACTORS if not _is_sought(results, k, shown)]
    own = {} if "phi" in given else getattr(MODELS.get(name), "factors", {})
    texts = _stated(results, factors)
    texts += [x.setting(own[x.name]) for x in factors if x.name in own.keys() - given]
    code = MODELS[name].code if name in MODELS else None
    title = plain(code.name if code else name)  # other models' titles are whole phrases
    return f"Designed by {title}{' with ' * bool(texts)}{' and '.join(texts)}"
