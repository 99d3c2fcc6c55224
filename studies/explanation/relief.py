"""Find a load without which a beam would fail. Near a support, a load steepens the strut there."""

from collections.abc import Mapping

from kernels import Model
from kernels.inner.inputs import BUILT_IN_INPUTS, LOADS
from kernels.inner.models import compute


def _sizes(model: Model, given: Mapping[str, float]) -> dict[str, list[str]]:
    """The inputs that give the size of each load."""
    found: dict[str, list[str]] = {}
    for name, entry in model.terms.loads.entries.items():
        if entry.is_size:
            found.setdefault(entry.load, []).append(name)
    short_way = (k for k in LOADS if given.get(k) and model.accepts[k] == BUILT_IN_INPUTS[k])
    return found or {name: [name] for name in short_way}


def relief(model: Model, given: Mapping[str, float]) -> tuple[str, float] | None:
    """The load whose absence gives the greatest utilisation, and that, if it is over 1."""
    sizes = _sizes(model, given)
    worst = None
    for load, names in sizes.items() if len(sizes) > 1 else ():
        without = {**given, **dict.fromkeys(names, 0.0)}
        used = compute(model, without, ["utilisation"])["utilisation"].item()
        if used > (worst[1] if worst else 1):
            worst = load, used
    return worst
