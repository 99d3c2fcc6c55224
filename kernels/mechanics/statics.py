"""The statics of a simply supported beam under downward loads, traced or in plain numbers.

Nothing here sorts the loads or branches, so their positions may vary from point to point.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from kernels.ops import (
    HUGE,
    TINY,
    Condition,
    Real,
    at_least,
    clip,
    maximum,
    minimum,
    quotient,
    where,
)

PER_MM = 1e-3  # kN/mm in one kN/m
LEAST_CUT = 0.1  # the share of the shear beside it that a point load must exceed to end a stretch


def _are_equal(first: Real, second: Real) -> Condition:
    return at_least(first, second) & at_least(second, first)


class PointLoad(NamedTuple):
    force: Real  # kN
    x: Real  # mm from the left support
    plate: Real  # mm, its length along the span


class Stretch(NamedTuple):
    """The beam between two neighbouring cuts."""

    length: Real  # mm
    shear: Real  # kN, the greatest within it
    reaches_support: Condition


class Loads(NamedTuple):
    """Any point loads and a uniform load, which act together on the top face."""

    span: Real  # mm
    points: tuple[PointLoad, ...] = ()
    w: Real = 0.0  # kN/m

    def times(self, factor: Real) -> "Loads":
        points = tuple(load._replace(force=factor * load.force) for load in self.points)
        return Loads(self.span, points, factor * self.w)

    def total(self) -> Real:
        """In kN."""
        return sum(load.force for load in self.points) + self.w * PER_MM * self.span

    def reactions(self) -> tuple[Real, Real]:
        """At the left and the right support, in kN."""
        uniform = self.w * PER_MM * self.span / 2
        left = sum(load.force * (self.span - load.x) for load in self.points)
        right = sum(load.force * load.x for load in self.points)
        return left / self.span + uniform, right / self.span + uniform

    def shear_before(self, x: Real) -> Real:
        """Just to the left of x, in kN."""
        passed = sum(where(load.x < x, load.force, 0.0) for load in self.points)
        return self.reactions()[0] - self.w * PER_MM * x - passed

    def shear_after(self, x: Real) -> Real:
        """Just to the right of x, in kN."""
        passed = sum(where(load.x <= x, load.force, 0.0) for load in self.points)
        return self.reactions()[0] - self.w * PER_MM * x - passed

    def moment_at(self, x: Real) -> Real:
        """In kN·mm, from each load's influence line, in which nothing cancels."""
        of_points = sum(
            load.force * minimum(x, load.x) * (self.span - maximum(x, load.x))
            for load in self.points
        )
        return of_points / self.span + self.w * PER_MM * x * (self.span - x) / 2

    def point_of_zero_shear(self) -> Real:
        """In mm. The moment is greatest there.

        From each load, the uniform load alone would use up the shear within some distance. Any
        later load only brings that point nearer, so the nearest of them is the true one.
        """
        run_per_kN = 1 / maximum(self.w * PER_MM, TINY)
        starts = (0.0, *(load.x for load in self.points))
        used_up = (x + maximum(self.shear_after(x), 0.0) * run_per_kN for x in starts)
        return reduce(minimum, used_up, self.span)

    def greatest_moment(self) -> Real:
        """In kN·mm."""
        return self.moment_at(self.point_of_zero_shear())

    def _pressure_under(self, load: PointLoad, others: Sequence[PointLoad]) -> Real:
        """The mean under one plate, in kN/mm, with all that the `others` put on it.

        But where a beam has just two point loads, alike in size and plate, the plates act as one.
        """
        pressure = load.force / load.plate
        is_one_of_two = sum(where(other.force > 0, 1.0, 0.0) for other in others) < 1.5
        for other in others:
            reach = (load.plate + other.plate) / 2
            overlap = clip(reach - abs(load.x - other.x), 0.0, minimum(load.plate, other.plate))
            are_alike = _are_equal(load.force, other.force) & _are_equal(load.plate, other.plate)
            length = where(are_alike & is_one_of_two, 2 * load.plate - overlap, load.plate)
            added = other.force / other.plate * quotient(overlap, length)
            pressure = pressure + where(load.force > 0, added, 0.0)
        return pressure

    def greatest_pressure(self) -> Real:
        """Along the top face, in kN/mm."""
        pressures = [
            self._pressure_under(load, self.points[:i] + self.points[i + 1 :])
            for i, load in enumerate(self.points)
        ]
        return (reduce(maximum, pressures) if pressures else 0.0) + self.w * PER_MM

    def _plate_of_greatest(self, sizes: Sequence[Real]) -> Real:
        """Of equal sizes it is the shortest plate, whatever their order."""
        if len(self.points) == 1:
            return self.points[0].plate
        greatest = reduce(maximum, sizes)
        pairs = zip(sizes, self.points, strict=True)
        return reduce(
            minimum, (where(at_least(x, greatest), load.plate, HUGE) for x, load in pairs)
        )

    def plate_of_greatest_load(self) -> Real:
        """In mm."""
        return self._plate_of_greatest([load.force for load in self.points])

    def _carried(self) -> tuple[list[Real], list[Real]]:
        """How much of each point load the left support carries, and the right, in kN.

        A support carries the loads that lie on its side of the point of zero shear.
        """
        shears = [(self.shear_before(x), self.shear_after(x)) for _, x, _ in self.points]
        left = [maximum(before, 0.0) - maximum(after, 0.0) for before, after in shears]
        right = [minimum(before, 0.0) - minimum(after, 0.0) for before, after in shears]
        return left, right

    def shares_of_one_load(self) -> list[Real]:
        """The greatest share of the left reaction, and of the right, that one point load gives."""
        pairs = zip(self._carried(), self.reactions(), strict=True)
        return [reduce(maximum, carried or [0.0]) / maximum(R, TINY) for carried, R in pairs]

    def plates_of_the_ends(self) -> list[Real]:
        """In mm: the greatest load's, or that of the one that an end carries most of if shorter."""
        plate = self.plate_of_greatest_load()
        found = []
        for carried in self._carried():
            own = self._plate_of_greatest(carried)
            found.append(where(reduce(maximum, carried) > 0, minimum(plate, own), plate))
        return found

    def clear_of_the_supports(self, support_plate: Real) -> "Loads":
        """Without each point load whose plate reaches over a support's.

        A longer plate, as under a wall, counts as long as the support's: its load is in the span.
        """
        points = []
        for load in self.points:
            reach = (minimum(load.plate, support_plate) + support_plate) / 2
            is_clear = minimum(load.x, self.span - load.x) >= reach
            points.append(load._replace(force=where(is_clear, load.force, 0.0)))
        return self._replace(points=tuple(points))

    def stretches(self) -> list[Stretch]:
        """The span, cut at each point load and at the point of zero shear.

        A load makes no cut if most of the shear passes it by, since the strut does not end there.
        A stretch may be listed twice, or have no length.
        """
        shears = (maximum(self.shear_before(x), -self.shear_after(x)) for _, x, _ in self.points)
        under_loads = [
            where(load.force > LEAST_CUT * shear, load.x, 0.0)
            for load, shear in zip(self.points, shears, strict=True)
        ]
        cuts = (0.0, self.point_of_zero_shear(), *under_loads)
        found = []
        for start in cuts:
            end = reduce(minimum, (where(cut > start, cut, self.span) for cut in cuts[1:]))
            shear = maximum(self.shear_after(start), -self.shear_before(end))
            reaches_support = (start <= 0) | (end >= self.span)
            found.append(Stretch(end - start, shear, reaches_support))
        return found
