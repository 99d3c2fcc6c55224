"""Turn a beam's loads, however they are stated, into its two ends.

The beam is a tied arch. Each end is one shear span of length M/R, under its reaction R.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from kernels.definition.model import Model
from kernels.definition.resolving import Resolver
from kernels.engine.graph import as_node
from kernels.mechanics.statics import Loads, PointLoad
from kernels.ops import Condition, Real, maximum, quotient, where
from kernels.variables.inputs import BUILT_IN_INPUTS
from kernels.variables.load_table import FACTORED, GEOMETRY
from kernels.variables.outputs import Values

#: The ends differ where their reactions do by more than this share.
UNEVEN = 0.001
#: A uniform load in kN/m that changes no digit, and gives an arch a shape where all loads are 0.
_VANISHING = 1e-20
_ANY_PLATE = 1.0  # mm, for a model that reads none
_M2_PER_MM2 = 1e-6

#: The inputs that a table of loads leaves to statics, and that a formula may still read.
FROM_STATICS = ("V_u", "a", "a_d")
#: Each end's name, and the words that place a remark there.
_SHORT_WAY_ENDS = (("near span", ""), ("far span", "in the far span"))
_TABLE_ENDS = (("left end", "at the left end"), ("right end", "at the right end"))

Factors = Mapping[str, Real]


class End(NamedTuple):
    """One end of a beam, as the shear span that a model sees."""

    beam: Resolver
    moved: Values  # the inputs that statics give it, in place of the beam's
    name: str = ""
    place: str = ""
    reaction: Real = 1.0  # kN
    share: Real = 1.0  # in proportion to the reaction, and free of the load's size if it can be

    def value(self, name: str) -> Real:
        return self.moved[name] if name in self.moved else self.beam.value(name)


class Loading(NamedTuple):
    """The beam under one combination of its loads."""

    ends: tuple[End, ...]  # from x = 0. Only the first, where the two cannot differ
    loads: Loads | None = None  # a member that is no beam has none
    factors: Factors = MappingProxyType({})  # by load case
    #: Whether the loads can only be one point load or two equal ones, as in the tests.
    is_simple: bool = True
    #: Whether the loads that stand over a support are left out.
    is_clear_span: bool = False

    @property
    def is_uneven(self) -> Condition:
        first = self.ends[0].share
        last = self.ends[-1].share
        return as_node(abs(first - last) > UNEVEN * maximum(first, last))


def has_load(model: Model, beam: Resolver) -> bool:
    """Whether any load is stated."""
    return beam.states("V_u") or bool(model.terms.loads.entries)


def load_cases(model: Model, beam: Resolver) -> list[str]:
    """Those that need a factor."""
    own_weight = ["dead"] if beam.states_built_in("unit_weight") else []
    return list(dict.fromkeys([*model.terms.loads.cases, *own_weight]))


def own_weight(beam: Resolver) -> Real:
    """In kN/m."""
    return beam.value("unit_weight") * beam.value("b") * beam.value("h") * _M2_PER_MM2


def _combinations(model: Model, beam: Resolver) -> list[Factors]:
    """The factor on each of the beam's load cases, in each combination that loads it."""
    table = model.terms.loads
    cases = load_cases(model, beam)
    if table.is_in_service and table.entries:
        cases.append(FACTORED)  # its one combination scales every load alike
    if not cases:
        return [{}]
    listed = table.combinations or (model.code.combinations if model.code else ())
    used = ({case: x for case, x in factors.items() if case in cases} for factors in listed)
    return [
        {case: beam.value(x) if isinstance(x, str) else x for case, x in factors.items()}
        for factors in used
        if factors
    ]


def _plate(beam: Resolver, name: str) -> Real:
    is_stated = name in beam.table and (beam.states(name) or beam.states("plate"))
    return as_node(beam.value(name) if is_stated else _ANY_PLATE)


def _loaded_plates(model: Model, pattern: Loads) -> list[Real] | None:
    """Each end's, in mm. None where that is `plate_load` as stated."""
    if model.shares_plate:
        pressure = pattern.greatest_pressure()
        return [quotient(R, pressure) for R in pattern.reactions()]
    return pattern.plates_of_the_ends() if model.terms.loads.entries and pattern.points else None


def _ends(
    model: Model, beam: Resolver, pattern: Loads, size: Real, names: tuple[tuple[str, str], ...]
) -> tuple[End, ...]:
    """The named ends under `size` times a pattern of loads."""
    d = beam.value("d")
    M = pattern.greatest_moment()
    plates = _loaded_plates(model, pattern)
    of_both: Values = {}
    if model.terms.loads.entries:
        count = as_node(sum(where(load.force > 0, 1.0, 0.0) for load in pattern.points))
        of_both["n_loads"] = where(abs(count - 1) < 0.5, 1.0, 2.0)
    found = []
    for i, ((name, place), R) in enumerate(zip(names, pattern.reactions(), strict=False)):
        # Only loads that all but stand on a support give an end below the models' least a/d.
        a_d = maximum(quotient(M, R * d), BUILT_IN_INPUTS["a_d"].low)
        moved = {"a_d": a_d, "a": a_d * d, "V_u": size * R} | of_both
        if plates:
            moved["plate_load"] = plates[i]
        moved = {name: x for name, x in moved.items() if beam.is_built_in(name)}
        found.append(End(beam, moved, name, place, size * R, R))
    return tuple(found)


def table_loads(model: Model, beam: Resolver, weights: Factors) -> Loads:
    """The table's loads, with each case times its weight. A case that has none is absent."""
    points = []
    uniform = []
    for names in model.terms.loads.by_load.values():
        sizes = (key for key in names if key not in GEOMETRY)
        size = as_node(sum(weights.get(key, 0.0) * beam.value(names[key]) for key in sizes))
        if "x" in names:
            plate = beam.value(names["plate"]) if "plate" in names else _plate(beam, "plate_load")
            points.append(PointLoad(size, beam.value(names["x"]), plate))
        else:
            uniform.append(size)
    if beam.states_built_in("unit_weight"):
        uniform.append(as_node(weights.get("dead", 0.0) * own_weight(beam)))
    return Loads(as_node(beam.value("span")), tuple(points), sum(uniform))


def _under(model: Model, beam: Resolver, loads: Loads, factors: Factors) -> Loading:
    # The arch of one load has the same shape at any size, so is worked out once for all sizes.
    if not loads.points:
        pattern = loads._replace(w=1.0)
        size = loads.w
    elif _is_one_point_load(loads):
        (load,) = loads.points
        pattern = loads._replace(points=(load._replace(force=1.0),))
        size = load.force
    else:
        pattern = loads
        size = as_node(1.0)
    pattern = pattern._replace(w=pattern.w + _VANISHING)
    ends = _ends(model, beam, pattern, size, _TABLE_ENDS if loads.points else (("", ""),))
    return Loading(ends, loads, factors, is_simple=False)


def _is_one_point_load(loads: Loads) -> bool:
    return len(loads.points) == 1 and as_node(loads.w) is as_node(0.0)


def under_loads(
    model: Model, beam: Resolver, loads: Loads, factors: Factors = MappingProxyType({})
) -> list[Loading]:
    """The beam under all of these loads, and then without those over the supports.

    Such a load goes straight into its bearing. It shortens M/R, but steepens no strut.
    """
    whole = _under(model, beam, loads, factors)
    if not loads.points or _is_one_point_load(loads):
        return [whole]
    in_the_span = loads.clear_of_the_supports(_plate(beam, "plate_support"))
    return [whole, _under(model, beam, in_the_span, factors)._replace(is_clear_span=True)]


def _from_the_table(model: Model, beam: Resolver) -> list[Loading]:
    """Each whole combination, and then each without the loads over the supports."""
    found = []
    for factors in _combinations(model, beam):
        weights = {FACTORED: 1.0, **factors}
        for case in weights.keys() & model.terms.loads.multiples:
            weights[case] = weights[case] * beam.value(case)
        found += under_loads(model, beam, table_loads(model, beam, weights), factors)
    return sorted(found, key=lambda loading: loading.is_clear_span)


def _number_of_loads(beam: Resolver) -> Real:
    """A plain number, where it is the same at every point."""
    n_loads = as_node(beam.value("n_loads") if beam.states_built_in("n_loads") else 2.0)
    return float(n_loads.value) if n_loads.op == "const" else n_loads


def _one_load_or_two(beam: Resolver, force: Real) -> tuple[Loads, tuple[tuple[str, str], ...]]:
    """The point loads of the short way, and the names of the ends that may differ."""
    a = as_node(beam.value("a_d") * beam.value("d"))
    plate = _plate(beam, "plate_load")
    n_loads = _number_of_loads(beam)
    # With no span, one load stands at mid-span, and two stand clear of each other.
    span = as_node(beam.value("span")) if beam.states("span") else 2 * a + (n_loads - 1) * plate
    points = [PointLoad(force, a, plate)]
    if as_node(n_loads) is not as_node(1.0):
        points.append(PointLoad(force * (n_loads - 1), span - a, plate))
    may_differ = beam.states("span") and as_node(n_loads) is not as_node(2.0)
    return Loads(span, tuple(points)), _SHORT_WAY_ENDS[: 1 + may_differ]


def _from_the_short_way(model: Model, beam: Resolver, factors: Factors) -> Loading:
    has_w_u = "V_u" in beam.stand_ins and as_node(beam.value("w_u")) is not as_node(0.0)
    if has_w_u or factors:
        loads, names = _one_load_or_two(beam, beam.value("P_u"))
        w = beam.value("w_u") if has_w_u else 0.0
        w = w + factors["dead"] * own_weight(beam) if factors else w
        ends = _ends(model, beam, loads._replace(w=w + _VANISHING), 1.0, names)
        return Loading(ends, loads._replace(w=w), factors, is_simple=False)

    pattern, names = _one_load_or_two(beam, 1.0)
    V_u = beam.value("V_u") if beam.states("V_u") else 1.0
    size = V_u / pattern.reactions()[0]
    near, *far = _ends(model, beam, pattern, size, names)
    # The near span is just as it was stated, but for its share of the plate.
    shares = beam.states("span") or beam.states("n_loads")
    moved = {k: x for k, x in near.moved.items() if k == "plate_load" and shares}
    return Loading((near._replace(moved=moved, reaction=V_u), *far), pattern.times(size))


def loadings(model: Model, beam: Resolver) -> list[Loading]:
    """The beam under each combination. With no load, there is one, which gives only its shape."""
    if model.terms.loads.entries:
        return _from_the_table(model, beam)
    if not has_load(model, beam):
        has_shape = beam.states("span") or beam.states("n_loads")
        if model.kind in ("beam", "design") and has_shape:
            return [_from_the_short_way(model, beam, {})]
        return [Loading((End(beam, {}),))]
    if model.kind not in ("beam", "design"):
        return [Loading((End(beam, {}, reaction=beam.value("V_u")),))]
    return [_from_the_short_way(model, beam, x) for x in _combinations(model, beam)]
