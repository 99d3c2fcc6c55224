"""Whether a member carries its factored load, check by check."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from kernels import MODES, Model, Status


class Check(NamedTuple):
    name: str
    strength: float  # kN, with φ or the partial factors applied
    utilisation: float
    is_extra: bool = False  # reported beside the model's own checks

    @property
    def rounded(self) -> str:
        """The utilisation rounded up, so that one over 1 never reads as 1.00."""
        if not math.isfinite(self.utilisation):
            return "undefined"
        return f"{math.ceil(100 * self.utilisation - 1e-9) / 100:.2f}"


def checks(model: Model, working: Mapping[str, float], values: Mapping[str, float]) -> list[Check]:
    """Each check under V_u, the governing one first among equals."""
    if "utilisation" not in values:
        return []
    phi = working.get("phi", 1.0)

    def check(name: str, strength: float, is_extra: bool = False) -> Check:
        utilisation = working["V_u"] / (phi * strength) if strength else math.inf
        return Check(name.replace("_", " "), phi * strength, utilisation, is_extra)

    main = working[model.main]
    found = [
        check(mode, working[f"V_{mode}"], is_extra=working[f"V_{mode}"] < main * (1 - 1e-6))
        for mode in MODES
        if f"V_{mode}" in model.equations
    ]
    if "mode" in working and working["mode"] < len(MODES):
        found.sort(key=lambda x: x.name != MODES[int(working["mode"])].replace("_", " "))
    found = found or [check("shear" if model.kind == "beam" else "strut", main)]
    if model.kind == "beam" and not model.checks_tie:
        found.append(check("flexure", values["V_flexure"], is_extra=True))
    return found


def verdict(found: Sequence[Check], status: Status) -> str:
    """Outside the range a member is never said to pass."""
    if not found:
        return ""
    if status & (Status.INVALID | Status.NOT_CONVERGED):
        return "No verdict: the model gives no result for this member."
    worst = max(found, key=lambda check: round(check.utilisation, 3))
    if any(check.utilisation > 1 + 1e-12 for check in found):
        worst = worst if worst.utilisation > 1 else max(found, key=lambda check: check.utilisation)
        beside = ", which the model's own strength leaves out" if worst.is_extra else ""
        return f"Fails: utilisation {worst.rounded}, by the {worst.name} check{beside}."
    result = f"utilisation {worst.rounded}, by the {worst.name} check"
    if Status.OUTSIDE_RANGE in status:
        return f"Not verified: {result}, but the member is outside the range of these rules."
    return f"Passes the checks listed: {result}."
