"""A reliability problem as the user states it, checked before any work."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kernels import Input, InputError, Model
from kernels.extend import INPUTS, accepted_inputs, check_names, compute, find_model, inputs_read
from studies import random_inputs
from studies.options import between, one_of, only_keys
from sweep import Grid

ERRORS = {
    "model_error": Input("model_error", "model error", r"\theta_V", "1", 0, 10, 1, above_low=True),
    "flexure_error": Input(
        "flexure_error", "flexural model error", r"\theta_M", "1", 0, 10, 1, above_low=True
    ),
}
LOADS = ("dead", "live")
DESIGN_AXES = ("phi", "live_fraction")
_DESIGN_KEYS = ("model", "dead_factor", "live_factor", "target_beta", *DESIGN_AXES)


def _error_spec(name: str, spec: Any, model: Model) -> Any:
    """A model error as a distribution, from a constant, recorded statistics or a table of tests."""
    if not isinstance(spec, Mapping):
        return {"dist": "normal", "mean": spec, "std": 0}
    if "from" not in spec or name != "model_error":
        return spec
    only_keys(name, spec, ("from", "dist", "column", "fixed", "sheet", "encoding", "decimal"))
    if isinstance(spec["from"], str) and spec["from"] == "recorded":
        if model.recorded is None:
            raise InputError(f"{model.name} has no recorded statistics. Give a table of tests.")
        mean, cov = model.recorded
    else:
        from studies.tables.validation import validate

        reading = {key: value for key, value in spec.items() if key not in ("from", "dist")}
        found = validate(spec["from"], model, **reading)[model.name]
        if found["n"] < 3:
            raise InputError(f"model_error: {found['n']} usable tests are too few for a COV.")
        mean, cov = (float(f"{found[key]:.10g}") for key in ("mean", "cov"))
    return {"dist": spec.get("dist", "lognormal"), "mean": mean, "cov": cov}


def _cholesky(names: Sequence[str], spec: Mapping[str, Any]) -> Any:
    only_keys("correlation", spec, ("pairs", "space"))
    space = one_of("correlation space", spec.get("space", "normal"), ("normal", "rank"))
    matrix, seen = np.eye(len(names)), set()
    pairs = spec.get("pairs", ())
    for pair in pairs if isinstance(pairs, list | tuple) else [pairs]:
        if not isinstance(pair, list | tuple) or len(pair) != 3:
            raise InputError(f'correlation: write each pair as ["fc", "fy", 0.3], not {pair!r}.')
        i, j = (names.index(one_of("random variable", name, names)) for name in pair[:2])
        if i == j or frozenset((i, j)) in seen:
            raise InputError(f"correlation: {pair[0]} with {pair[1]} is a repeat. Remove it.")
        seen.add(frozenset((i, j)))
        r = between(f"the correlation of {pair[0]} with {pair[1]}", pair[2], -1, 1)
        matrix[i, j] = matrix[j, i] = r if space == "normal" else 2 * math.sin(math.pi * r / 6)
    if (least := np.linalg.eigvalsh(matrix)[0]) < 1e-9:
        raise InputError(
            f"The correlation matrix is infeasible: it is not positive definite (least "
            f"eigenvalue {least:.3g}). No variables can have all of {pairs}; weaken some."
        )
    return np.linalg.cholesky(matrix)


class Problem:
    """Failure is model_error·V < dead + live, or with `flexure` also the same for V_flexure."""

    def __init__(
        self,
        models: Sequence[Model],
        grid: Grid,
        random: Mapping[str, Any],
        design: Mapping[str, Any] | None = None,
        correlation: Mapping[str, Any] | None = None,
        flexure: bool = False,
        loaded: bool = True,
    ) -> None:
        if not random:
            raise InputError("A reliability study needs at least one input under [random].")
        if flexure and any(model.kind != "beam" for model in models):
            raise InputError("flexure = true needs beam models. Remove it.")
        self.flexure, self.names = bool(flexure), list(random)
        self.shear_only = not flexure and any(m.kind == "beam" and not m.checks_tie for m in models)
        self.notes: list[str] = []
        self._read_design(grid, design)
        self.random = {
            model.name: random_inputs.distributions(
                {k: _error_spec(k, x, model) if k in ERRORS else x for k, x in random.items()},
                ERRORS,
                grid.units,
            )
            for model in models
        }
        self.cholesky = _cholesky(self.names, correlation or {})
        self.table = {name: INPUTS[name] for name in LOADS} | ERRORS | accepted_inputs(models)
        self._check(models, loaded)
        self.settings = {
            "random": {name: random_inputs.described(r) for name, r in self.random.items()},
            "input order": self.names,
            "correlation": correlation and {"space": "normal"} | dict(correlation),
            "flexure": self.flexure,
            "design": self.rule and {
                "model": self.rule.name,
                "model code": self.rule.fingerprint,
                "factors": self.factors,
                "target_beta": self.target,
            },
        }  # fmt: skip

    def _read_design(self, grid: Grid, design: Mapping[str, Any] | None) -> None:
        self.grid, self.factors = grid, (1.0, 1.0)
        self.rule: Model | None = None
        self.target: float | None = None
        if design is None:
            if stray := [name for name in DESIGN_AXES if name in grid.names]:
                raise InputError(
                    f"{stray[0]} has no effect without [design]. Add one, or remove it."
                )
            return
        only_keys("design", design, _DESIGN_KEYS)
        for key in _DESIGN_KEYS:
            if key in design and key in grid.names:
                raise InputError(f"{key} is given twice. Keep it under [design] only.")
            if key not in design and key not in (*grid.names, "target_beta"):
                raise InputError(f"[design] needs {key}.")
        self.rule = find_model(design["model"])
        dead, live = (between(f"{k}_factor", design[f"{k}_factor"], 0.1, 10) for k in LOADS)
        self.factors = (dead, live)
        if "target_beta" in design:
            self.target = between("target_beta", design["target_beta"], 0, 8)
        self.grid = Grid(
            **grid.axes, **grid.fixed, **{k: design[k] for k in DESIGN_AXES if k in design}
        )

    def _check(self, models: Sequence[Model], loaded: bool) -> None:
        random, given = self.random[models[0].name], self.grid.names
        beam = [
            k for k in dict.fromkeys([*given, *random]) if k not in (*ERRORS, *LOADS, *DESIGN_AXES)
        ]
        self.beam_inputs = tuple(beam)
        check_names([*models, *([self.rule] if self.rule else [])], beam)
        if other := next((m for m in (*models, self.rule) if m and m.kind == "design"), None):
            raise InputError(
                f"{other.name} gives steel, not a resistance. Name a model of strength."
            )
        random_inputs.check_random(random, self.grid, axes_matter=self.rule is not None)
        stated = [k for k in LOADS if k in given or (k in random and random[k].mean is not None)]
        if self.rule and stated:
            raise InputError(f"[design] sets the nominal {stated[0]} load. Give it only a bias.")
        unset = [k for k in beam if k not in given and random[k].mean is not None]
        if self.rule and unset:
            raise InputError(
                f"[design] needs the nominal {unset[0]}, not only its mean. Give both."
            )
        if loaded and not self.rule and not {*given, *random} & set(LOADS):
            raise InputError("There is no load. Give dead or live under [random], or a [design].")
        loads = dict.fromkeys(LOADS if self.rule else (), 1.0)
        random_inputs.nominal_values(
            models[0], random, dict.fromkeys(given, 1.0) | loads, self.table
        )

        read = {"model_error", *LOADS, *(["flexure_error"] if self.flexure else [])}
        for model in models:
            for output in (model.main, *(["V_flexure"] if self.flexure else [])):
                read |= inputs_read(model, tuple(beam), output)
        if unread := [name for name in random if name not in read]:
            raise InputError(
                f"random {unread[0]} would have no effect: {', '.join(m.name for m in models)} "
                f"never reads it{'' if self.flexure else ' while flexure is off'}. Remove it."
            )
        self.omitted = [name for name in ERRORS if name in read and name not in random]
        self.notes += [
            f"{name} is not given, so is taken as exactly 1. That overstates safety; give its "
            'distribution (model_error also takes { from = "recorded" }).'
            for name in self.omitted
        ]
        if certain := [name for name in LOADS if self.rule and loaded and name not in random]:
            self.notes.append(f"The {' and '.join(certain)} load is taken as exactly nominal.")

    def nominal(self, model: Model, inputs: Mapping[str, Any]) -> tuple[dict[str, Any], Any]:
        """Each cell's nominal beam and loads, and the design model's status there."""
        random = self.random[model.name]
        beam = {name: d for name, d in random.items() if name not in LOADS}
        values = random_inputs.nominal_values(model, beam, inputs, self.table)
        status: Any = np.uint8(0)
        if self.rule:
            design = compute(self.rule, values, (self.rule.main, "status"))
            live, status = values["live_fraction"], design["status"]
            factor = self.factors[0] * (1 - live) + self.factors[1] * live
            total = values["phi"] * design[self.rule.main] / factor
            values |= {"dead": (1 - live) * total, "live": live * total}
        return dict.fromkeys(LOADS, 0.0) | random_inputs.nominal_values(
            model, random, values, self.table
        ), status
