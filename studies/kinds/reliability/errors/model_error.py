"""A model's error as some tests show it: one for all cells, or each cell's own."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from kernels import InputError
from kernels.inner.graphs import value_of
from kernels.inner.values import Floats
from studies.kinds.reliability.errors.trend import Scales, Trend, fit_tail, fit_trend
from studies.random.distributions import FITTED_TAIL, OnAxis

MEAN = "model_error_mean"
COV = "model_error_cov"
TAIL = "model_error_tail"
LEAST_APART = 10  # tests with fibres, and without, that each give an error of their own


def far_name(name: str) -> str:
    """That of the same value at the end away from x = 0."""
    return f"far_{name}"


#: Similar beams give that end a mean and a COV of its own.
AT_FAR_END = {far_name(name): name for name in (MEAN, COV)}


class Tests(NamedTuple):
    """What some tests show of a model's error: pooled, and if it is known as a trend."""

    mean: float
    cov: float
    tail: float | None  # κ of a fitted tail
    trend: Trend | None = None
    of_fibres: bool = False  # whether most of the beams are known to have fibres

    def at(self, beams: Mapping[str, Any], similar: bool) -> tuple[Any, ...]:
        """The mean, the COV and the tail for these beams."""
        return (*self.trend.at(beams), self.trend.tail) if similar and self.trend else self[:3]


#: What the tests without fibres show, and those with; or else all of them, and nothing.
ByFibres = tuple[Tests, Tests | None]


class Ratios(NamedTuple):
    """Each test over its prediction. It is NaN for a test that cannot be used."""

    beams: Mapping[str, Floats]
    ratio: Floats
    series: Any

    def pooled(self, dist: str, scales: Scales | None) -> Tests:
        """With their trend too, if there are `scales` for one."""
        trend = fit_trend(self.beams, self.ratio, self.series, scales=scales) if scales else None
        used = ~np.isnan(self.ratio)
        ratio = self.ratio[used]
        if ratio.size < (30 if dist == FITTED_TAIL else 3):
            raise InputError(f"{ratio.size} usable tests are too few for a {dist} error.")
        mean, cov = (float(f"{x:.10g}") for x in (ratio.mean(), ratio.std(ddof=1) / ratio.mean()))
        of_fibres = np.mean(self.have_fibres[used]) > 0.5
        return Tests(mean, cov, round(fit_tail(np.log(ratio)), 3), trend, bool(of_fibres))

    @property
    def have_fibres(self) -> Any:
        return self.beams.get("v_f", np.zeros(self.ratio.size)) > 0

    def by_fibres(self, dist: str, scales: Scales | None) -> ByFibres:
        """Those with fibres and those without are kept apart, if each are enough."""
        kinds = (~self.have_fibres, self.have_fibres)
        plain, fibrous = (self._replace(ratio=np.where(x, self.ratio, np.nan)) for x in kinds)
        if min(np.isfinite(x.ratio).sum() for x in (plain, fibrous)) >= LEAST_APART:
            with suppress(InputError):  # too few for a trend or a tail
                return plain.pooled(dist, scales), fibrous.pooled(dist, scales)
        return self.pooled(dist, scales), None


class Recomputed(Protocol):
    """Tests that are predicted afresh with each cell's own coefficients."""

    names: tuple[str, ...]

    @property
    def record(self) -> Any: ...

    def at(self, values: tuple[float, ...]) -> ByFibres: ...


@dataclass(frozen=True)
class ModelError:
    """A model's error. Cells with fibres take it from the `fibre_tests`, if there are any."""

    dist: str
    tests: Tests
    fibre_tests: Tests | None = None
    follows_trend: bool = False
    #: Where the cells differ in their coefficients. The tests above are then those of one cell.
    recomputed: Recomputed | None = None
    steps_at_fibres: bool = True  # off, cells with fibres take the error of those without
    is_ours: bool = False  # whether the tests are those of docs/validation.md
    is_from_a_table: bool = False  # or else it was recorded, with the model's defaults
    with_rho: Trend | None = None  # what the trend would be, if it took in ρ as well
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def varies(self) -> bool:
        """Whether each cell has its own."""
        return self.follows_trend or bool(self.fibre_tests or self.recomputed)

    @property
    def spec(self) -> dict[str, Any]:
        """Its distribution, as a user would write it."""
        mean, cov, tail = self.tests[:3]
        if self.follows_trend and self.tests.trend:
            tail = self.tests.trend.tail
        spec = {"dist": self.dist, "mean": mean, "cov": cov}
        spec |= {"mean": OnAxis(MEAN), "cov": OnAxis(COV)} if self.varies else {}
        if self.dist == FITTED_TAIL:
            spec["tail"] = OnAxis(TAIL) if self.fibre_tests or self.recomputed else tail
        return spec

    @property
    def record(self) -> Any:
        """What each cell's error follows from, for a store."""

        def of(tests: Tests) -> Any:
            return (
                [*tests.trend.record.values()] if self.follows_trend and tests.trend else tests[:3]
            )

        found = of(self.tests)
        if self.fibre_tests:
            found = {"without fibres": found, "with fibres": of(self.fibre_tests)}
        return {"in one cell": found} | self.recomputed.record if self.recomputed else found

    def _statistics(self, tests: ByFibres, beams: Mapping[str, Any]) -> tuple[Any, ...]:
        plain, fibrous = tests
        found = plain.at(beams, self.follows_trend)
        if not fibrous or not self.steps_at_fibres:
            return found
        pairs = zip(fibrous.at(beams, self.follows_trend), found, strict=True)
        return tuple(np.where(value_of("v_f", beams) > 0, *pair) for pair in pairs)

    def _by_coefficients(self, recomputed: Recomputed, beams: Mapping[str, Any]) -> Floats:
        """The cells are taken in groups that share their coefficients."""
        trend = self.tests.trend.scales if self.follows_trend and self.tests.trend else {}
        names = [*recomputed.names, *trend, *["v_f"] * bool(self.fibre_tests)]
        arrays = np.broadcast_arrays(*(value_of(name, beams) for name in names))
        flat = {name: x.ravel() for name, x in zip(names, arrays, strict=True)}
        coefficients = np.transpose([flat[name] for name in recomputed.names])
        sets, whose = np.unique(coefficients, axis=0, return_inverse=True)
        groups = np.split(np.argsort(whose.ravel()), np.cumsum(np.bincount(whose.ravel()))[:-1])
        found = np.full((3, len(coefficients)), np.nan)
        for values, cells in zip(sets.tolist(), groups, strict=True):
            with suppress(InputError):  # they leave too few tests with a result
                tests = recomputed.at(tuple(values))
                its = self._statistics(tests, {name: x[cells] for name, x in flat.items()})
                found[:, cells] = [np.broadcast_to(x, cells.shape) for x in its]
        return found.reshape(3, *arrays[0].shape)

    def at(self, beams: Mapping[str, Any]) -> dict[str, Any]:
        """Those of its statistics that each of these beams has its own of."""
        found: Any
        try:
            if self.recomputed:
                found = self._by_coefficients(self.recomputed, beams)
            else:
                found = self._statistics((self.tests, self.fibre_tests), beams)
        except KeyError as missing:
            raise InputError(
                f"model_error: its trend follows {missing.args[0]}, which the study does not give."
            ) from None
        return {
            k: x for k, x in zip((MEAN, COV, TAIL), found, strict=True) if k in self.spec.values()
        }
