"""One beam of a result in an engineer's words, and the command that gives its sheet."""

import shlex
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from kernels import Model
from kernels.inner.inputs import LOADS, implied_by
from kernels.inner.models import with_what_follows
from kernels.inner.values import US_UNITS, factor_between, is_a_name, with_unit
from studies.kinds.optimise.study import Optimisation
from studies.kinds.optimise.winners import name_of
from sweep.inner import BEAM

_WEB_STEEL = (("stirrups", "Av", "s_v", "rho_v"), ("horizontal bars", "Ah", "s_h", "rho_h"))


class Beam(NamedTuple):
    """One beam of a study."""

    job: Optimisation
    model: Model
    stated: dict[str, float]  # the inputs that are given or chosen, in mm, MPa and kN
    names: dict[str, str]  # of those that are written as bars or as a class of concrete

    @classmethod
    def of(
        cls, job: Optimisation, place: tuple[int, ...], found: xr.Dataset, prefix: str = ""
    ) -> "Beam":
        """The beam whose choices `found` holds, with `prefix` before their names."""
        places = dict(zip(job.axes, place[1:], strict=True))
        for name, choice in job.catalogue.choices.items():
            if choice.names:
                codes = job.variables[name_of(name)].output.codes
                places[name] = codes.index(found[prefix + name_of(name)].item())
            else:
                places[name] = int(np.argmax(choice.values == found[prefix + name].item()))
        number = np.ravel_multi_index([places[k] for k in job.catalogue.axes], job.catalogue.shape)
        inputs = job.inputs_in(tuple(slice(i, i + 1) for i in place)) | job.catalogue.at(number)

        grid = job.grid
        names = {}
        for name in inputs.keys() & {"As", "Av", "Ah", "fc", "fcu"}:
            written = grid.as_written(name)
            if name in places:
                written = None if isinstance(written, Mapping) else list(written)[places[name]]
            elif grid.beams and (own := grid.in_a_beam(name, grid.beams[places[BEAM]])) is not None:
                written = own
            if is_a_name(written):
                names[name] = str(written).strip()
        stated = {name: float(np.ravel(x)[0]) for name, x in inputs.items()}
        return cls(job, job.models[place[0]], stated, names)

    @property
    def values(self) -> dict[str, float]:
        """With the inputs that are tied to those, or that they stand for."""
        return {k: float(x) for k, x in with_what_follows(self.model, self.stated).items()}

    def as_drawn(self) -> str:
        """Such as "450 × 1800 mm; C30/37; main bars 8H32; stirrups 2H12 at 150 mm"."""
        grid = self.job.grid
        values = self.values
        given = {*self.stated, *grid.tied}
        shown: set[str] = set()

        def value(name: str) -> str:
            shown.add(name)
            unit = grid.entries[name].unit
            return self.names.get(name) or with_unit(values[name], unit, grid.units, name)

        def setting(name: str) -> str:
            return f"{name} = {value(name)}"

        parts = []
        if given >= {"b", "h"}:
            parts.append(f"{value('b').split()[0]} × {value('h')}")
        parts += [setting(name) for name in ("b", "h", "d") if name in given - shown]
        for name in given & {"fc", "fcu"}:
            parts.append(value(name) if name in self.names else setting(name))
        parts += [f"main bars {value(name)}" for name in given & {"As", "rho"}]
        for words, area, spacing, ratio in _WEB_STEEL:
            if given >= {area, spacing}:
                bars = f"{words} {value(area)} at {value(spacing)}"
                parts.append(bars if values[area] else f"no {words}")
            elif ratio in given:
                parts.append(f"{words} {value(ratio)}")
        for name in given & {"v_f", "fibre_dosage"}:
            fibres = f"fibres {value(name)}"
            parts.append(fibres if values[name] else "no fibres")
        parts += [setting(name) for name in self.job.catalogue.axes if name not in shown]
        if unused := [name for name in self.job.catalogue.axes if name in self.job.unused]:
            parts.append(f"no check reads {' or '.join(unused)}")
        return "; ".join(parts)

    def _argument(self, name: str, value: float) -> str:
        grid = self.job.grid
        unit = grid.entries[name].unit if name in grid.entries else self.model.accepts[name].unit
        if name in self.names:
            return f"{name}={self.names[name]}"
        if unit not in US_UNITS:
            return f"{name}={value:.15g}"
        theirs = US_UNITS[unit] if grid.units == "US" else unit
        return f"{name}={value / (factor_between(theirs, unit) or 1):.14g}{theirs}"

    def command(self, record: Model, left_out: Collection[str]) -> tuple[str, bool]:
        """That of `explain` by a model, and whether it has had to leave out the load factors."""
        grid = self.job.grid
        values = self.values
        implied = {k: x for pair in self.names.items() for k, x in implied_by(*pair).items()}
        inputs = {}
        for name in (name for name in (*self.stated, *grid.tied) if name not in left_out):
            entry = record.accepts.get(name)
            is_its_own = entry and entry.reads_like(grid.entries.get(name, entry))
            if (is_its_own or name in grid.loads.entries) and implied.get(name) != values[name]:
                inputs[name] = values[name]
        combinations: list[Mapping[str, Any]] = list(grid.loads.combinations)
        has_no_factors = not record.factors and "phi" not in inputs
        is_unfactored = has_no_factors and bool(grid.loads.entries)
        if is_unfactored:
            cases = [*grid.loads.cases, *["dead"] * ("unit_weight" in inputs)]
            combinations = [dict.fromkeys(cases, 1.0)] if cases else []
            inputs["phi"] = 1.0
        elif has_no_factors:
            inputs = {
                k: x for k, x in inputs.items() if k not in ("V_u", *LOADS) or k in record.inputs
            }

        words = ["strutsweep", "explain", record.name]
        words += [self._argument(name, x) for name, x in inputs.items()]
        for factors in combinations:
            each = (f"{case}={values.get(x, x):.15g}" for case, x in factors.items())
            words += ["--combination", ",".join(each)]
        words += ["--units", "US"] if grid.units == "US" else []
        for file in self.job.included:
            words += ["--include", str(file)]
        return shlex.join(words), is_unfactored
