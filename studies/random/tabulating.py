"""The knots of a table of fractiles, found with SciPy and checked against it.

Each of SciPy's functions may give up or go wrong in a tail, so none is believed on its own.
"""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from kernels import InputError
from kernels.inner.graphs import IMPORTING
from kernels.inner.values import Floats

FURTHEST = 17  # standard deviations of a normal
STEPS = 32  # knots in each
LEAST_REACH = 4.5  # that SciPy's own quantiles must be sound to
#: How far out fractiles are solved for and pieces checked. That is slow, and p is 1e-23 there.
CHECKED_TO = 10
WITHIN = 1e-4  # standard deviations of a normal, and shares of a fractile
MOST_PIECES = 200_000
_OUTWARDS = np.arange(FURTHEST * STEPS + 1) / STEPS
_PROBES = np.array([0.25, 0.5, 0.75])  # shares of a piece, at which it is checked
_HUGE = 1e100


def _quietly(frozen: Any, *names: str) -> Callable[[Floats], Floats]:
    """One of its methods, by the older name or the newer. Far in a tail, some give up."""
    method = getattr(frozen, names[0], None) or getattr(frozen, names[-1], None)

    def call(x: Floats) -> Floats:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                if method and x.size:
                    return np.asarray(method(x.ravel()), float).reshape(x.shape)
        except (ValueError, ArithmeticError, RuntimeError):
            pass
        return np.full(x.shape, np.nan)

    return call


class Pieces(NamedTuple):
    """Straight lines, each from (z, x) in its first column to those in its second."""

    z: Floats
    x: Floats


class Tail:
    """The lower (−1) or the upper (1) half. Its z are counted outwards from the median."""

    def __init__(self, frozen: Any, side: int) -> None:
        self.side = side
        self.end = float(frozen.support()[side > 0])
        self._quantile = _quietly(frozen, *(("ppf", "icdf") if side < 0 else ("isf", "iccdf")))
        self._beyond = _quietly(frozen, *(("cdf",) if side < 0 else ("sf", "ccdf")))
        self._density = _quietly(frozen, "pdf")
        self.median = self._quantile(np.array([0.5])).item()

    def _fractile(self, z: Floats) -> Floats:
        return self._quantile(special.ndtr(-z))

    def _z_at(self, x: Floats) -> Floats:
        return -special.ndtri(np.clip(self._beyond(x), 0, 1))

    def _is_at_its_end(self, x: Floats) -> Any:
        return np.abs(x - self.end) < 1e-6 * np.abs(x - self.median)

    def _fits_density(self, x: Floats, further: Floats, between: Floats) -> Any:
        """Whether the density gives the probability `between` two values that are close."""
        return np.abs(self._density((x + further) / 2) * np.abs(further - x) / between - 1) < 1e-3

    def _leading_back(self, z: Floats, _: Floats) -> tuple[Floats, Any]:
        """Its own fractiles, and whether each leads back to the probability that it is for."""
        x = self._fractile(z)
        return x, (np.abs(self._z_at(x) - z) < 0.01) | self._is_at_its_end(x)

    def _by_density(self, z: Floats, _: Floats) -> tuple[Floats, Any]:
        """Its own fractiles again, for where it is the probabilities that have given out."""
        x, further = self._fractile(np.stack([z, z + 1e-3]))
        return x, self._fits_density(x, further, special.ndtr(-z) - special.ndtr(-z - 1e-3))

    def _solved(self, z: Floats, known: Floats) -> tuple[Floats, Any]:
        """Fractiles solved from its probabilities, for where its own have given out."""
        step = max(abs(known[-1] - known[-2:][0]), 1e-9 * abs(known[-1])) or 1e-9
        near = far = np.full(z.shape, known[-1])
        is_short = np.full(z.shape, True)
        while is_short.any() and step < _HUGE:
            trial = known[-1:] + self.side * step
            near = np.where(is_short, far, near)
            far = np.where(is_short, trial, far)
            is_short &= self._z_at(trial) < z
            step *= 4
        with IMPORTING:
            from scipy.optimize.elementwise import find_root

        far = find_root(
            lambda x, z: np.clip(self._z_at(x) - z, -1, 1),
            (np.minimum(near, far), np.maximum(near, far)),
            args=(z,),
            tolerances={"fatol": 1e-8},
            maxiter=40,
        ).x
        further = far + 0.01 * np.diff(far, prepend=known[-1])
        here, there = self._beyond(np.stack([far, further]))
        is_sound = (np.abs(special.ndtri(here) + z) < WITHIN) & (z <= CHECKED_TO)
        return far, is_sound & self._fits_density(far, further, here - there)

    def _walk(self, x: Floats, way: Callable[[Floats, Floats], tuple[Floats, Any]]) -> Floats:
        """The knots `x`, and as many more as this way finds soundly."""
        while x.size < _OUTWARDS.size:
            found, is_sound = way(_OUTWARDS[x.size :][: STEPS // 2], x)
            is_sound &= (self.side * np.diff(found, prepend=x[-1]) >= 0) & (np.abs(found) < _HUGE)
            x = np.append(x, found[np.logical_and.accumulate(is_sound)])
            if not is_sound.all():
                break
        return x

    def first_knots(self) -> Floats:
        """From the median outwards, for as long as its fractiles and probabilities agree."""
        return self._walk(np.array([self.median]), self._leading_back)

    def all_knots(self, x: Floats) -> Floats:
        """The first knots, and onwards for as long as any two of its functions agree."""
        size = 0
        while size < x.size:
            size = x.size
            x = self._walk(self._walk(x, self._by_density), self._solved)
            x = self._walk(x, self._leading_back) if size < x.size else x
        if _OUTWARDS[x.size - 1] < LEAST_REACH:
            raise InputError(
                f"SciPy cannot work out its {'upper' if self.side > 0 else 'lower'} tail beyond "
                f"p = {special.ndtr(-_OUTWARDS[x.size - 1]):.1g}. Check its parameters, or choose "
                "another."
            )
        return x

    def reach(self, x: Floats) -> float:
        """The z up to which these knots tell all that there is to know."""
        has_ended = self._is_at_its_end(x[-1]) or not self._beyond(x[-1:] + 1e-6 * (x[-1] - x[0]))
        return FURTHEST if has_ended else _OUTWARDS[x.size - 1].item()

    def continued(self, x: Floats) -> Floats:
        """The knots, and a straight line from them to the end of the table."""
        slope = (x[-1] - x[-9:][0]) / 8
        straight = x[-1] + slope * np.arange(1, _OUTWARDS.size - x.size + 1)
        return np.append(x, (np.maximum if self.side < 0 else np.minimum)(straight, self.end))

    def _is_close(self, error: Floats, pieces: Pieces, spread: float) -> Any:
        """Whether errors in z at the probes leave both probabilities and fractiles right."""
        rise = np.abs(np.diff(pieces.x))
        width = np.diff(pieces.z)
        size = spread + np.abs(pieces.x[:, :1] - self.median)
        far_out = np.maximum(1, pieces.z[:, :1] / LEAST_REACH) ** 4  # where less is asked
        allowed = WITHIN * far_out * np.minimum(1, size * width / rise)
        is_negligible = (rise <= 1e-6 * size) | (width < 1e-10)
        return ((np.abs(error) <= allowed) | is_negligible).all(axis=1)

    def mended(
        self, knots: Floats, table: Callable[[Floats], Floats], spread: float
    ) -> tuple[Any, Pieces]:
        """Which pieces of a `table` are wrong between these knots, and the lines to replace them.

        A cubic smears a kink or a jump, such as an empty bin of a histogram makes.
        """
        knots = knots[: CHECKED_TO * STEPS + 1]
        pieces = Pieces(*(_in_pairs(y[None]) for y in (_OUTWARDS[: knots.size], knots)))
        z = _at_probes(pieces.z)
        x = table(self.side * z)
        wrong = np.flatnonzero(~self._is_close(self._z_at(x) - z, pieces, spread))
        pieces = Pieces(pieces.z[wrong], pieces.x[wrong])
        # Its fractiles have a say too, since it may be the probabilities that are rough.
        error = (self._fractile(z[wrong]) - x[wrong]) * np.diff(pieces.z) / np.diff(pieces.x)
        is_wrong = ~self._is_close(error, pieces, spread)
        # Far out, where the two disagree at the knots themselves, neither can mend anything.
        is_wrong &= (pieces.z[:, 0] < LEAST_REACH) | self._agrees_at_knots(pieces)
        return wrong[is_wrong], self._split(Pieces(pieces.z[is_wrong], pieces.x[is_wrong]), spread)

    def _agrees_at_knots(self, pieces: Pieces) -> Any:
        nudge = 1e-9 * np.diff(pieces.x) + self.side * 4 * np.spacing(np.abs(pieces.x))
        near, far = self._z_at(np.stack([pieces.x - nudge, pieces.x + nudge]))
        agrees = ((near - WITHIN < pieces.z) & (pieces.z < far + WITHIN)).all(axis=1)
        # 1 − cdf has too few digits beyond this, though it may happen to agree.
        is_rounded = (self._beyond(pieces.x) * 2.0**53 % 1 == 0).all(axis=1)
        return agrees & ~(is_rounded & (pieces.z[:, 0] > 7))

    def _split(self, pieces: Pieces, spread: float) -> Pieces:
        """Each in four by its values, again and again, until straight lines are right."""
        done = [Pieces(np.empty((0, 2)), np.empty((0, 2)))]
        while len(pieces.z):
            x = _at_probes(pieces.x)
            z = self._z_at(x)
            first = pieces.z[:, :1]
            last = pieces.z[:, 1:]
            is_sound = ((first - 0.01 < z) & (z < last + 0.01)).all(axis=1)
            is_lost = ~is_sound & (first[:, 0] < LEAST_REACH)
            if is_lost.any() or sum(len(y.z) for y in (pieces, *done)) > MOST_PIECES:
                raise InputError(
                    f"SciPy's probabilities for it are erratic near {x[is_lost.argmax(), 1]:.4g}, "
                    "so no table of it can be checked. Check its cdf, or give values with "
                    'dist = "empirical".'
                )
            z = np.maximum.accumulate(np.clip(z, first, last), axis=1)
            is_done = self._is_close(z - _at_probes(pieces.z), pieces, spread) | ~is_sound
            done.append(Pieces(pieces.z[is_done], pieces.x[is_done]))
            pieces = Pieces(
                _in_pairs(np.insert(pieces.z, [1] * _PROBES.size, z, axis=1)[~is_done]),
                _in_pairs(np.insert(pieces.x, [1] * _PROBES.size, x, axis=1)[~is_done]),
            )
        return Pieces(*map(np.concatenate, zip(*done, strict=True)))


def _at_probes(ends: Floats) -> Floats:
    return ends[:, :1] + np.diff(ends) * _PROBES


def _in_pairs(rows: Floats) -> Floats:
    """Each two neighbours in each row."""
    return np.stack([rows[:, :-1], rows[:, 1:]], axis=-1).reshape(-1, 2)
