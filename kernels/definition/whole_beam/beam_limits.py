"""The limits on a whole beam: its code's, and those beyond which it is no deep beam."""

import math
import operator
from functools import reduce

from kernels.definition.design_codes import Limit, least, most
from kernels.definition.model import Model
from kernels.definition.resolving import Resolver
from kernels.definition.whole_beam.ends import End, Loading
from kernels.definition.whole_beam.loaded_beam import LoadedBeam
from kernels.engine.graph import as_node
from kernels.engine.ieee import ceil, floor
from kernels.mechanics.statics import Loads
from kernels.ops import HUGE, Condition, Real, maximum, minimum, quotient, sqrt, where

#: Each spacing that a code limits, with the ratio of its bars.
SPACINGS = {"s_v": "rho_v", "s_h": "rho_h"}
#: What decides whether the main bars fit, besides the section.
BAR_LAYOUT = ("n_bars", "main_bar_diameter", "clear_cover")
LONGEST_TESTED = 2.5  # a/d, beyond which a beam is slender by any model
BAR_GAP = 25.0  # mm: the least clear distance between bars, and that between their layers
ORDINARY = "so it must be checked as an ordinary beam"


def _range_ends_at(model: Model) -> float:
    return model.ranges.get("a_d", (0, math.inf))[1]


def longest_shear_span(model: Model) -> float:
    """Over d. It is 2.5, unless the range of a code or of a user's model ends sooner."""
    has_its_own = model.is_users or model.is_design_code
    return min(_range_ends_at(model), LONGEST_TESTED) if has_its_own else LONGEST_TESTED


def _slight_shear(beam: Resolver) -> Real:
    """In kN: what any web carries, however slender."""
    return 0.06 * sqrt(beam.value("fc")) * beam.value("b") * beam.value("d") / 1000


def combinations_that_count(loaded: LoadedBeam) -> list[Condition]:
    """Whether each one's flags count. They do unless it barely loads the beam."""
    if len(loaded.loadings) == 1:
        return [as_node(True)]
    slight = _slight_shear(loaded.beam)
    reactions = (reduce(maximum, (end.reaction for end in x.ends)) for x in loaded.loadings)
    return [governs | (slight < R) for governs, R in zip(loaded.governs, reactions, strict=True)]


def _longest_stretch(beam: Resolver, loads: Loads) -> Real:
    """In mm, of those that end at a support or carry more than a slight shear."""
    slight = _slight_shear(beam)
    stretches = loads.stretches()
    lengths = (where(x.reaches_support | (x.shear > slight), x.length, 0.0) for x in stretches)
    return reduce(maximum, lengths)


def _place(end: End) -> str:
    return f"the {end.name}" if end.place else ""


def _of_one_loading(model: Model, beam: Resolver, loading: Loading, loads: Loads) -> list[Limit]:
    longest = longest_shear_span(model)
    # A design code is meant for any loading, and the short way has one load to a shear span.
    shares = [] if loading.is_simple or model.is_design_code else loads.shares_of_one_load()
    is_as_tested: Condition = as_node(False)
    if _range_ends_at(model) > LONGEST_TESTED:  # it is meant for slender beams too
        is_as_tested = ~loading.is_uneven & (loading.is_simple or shares[0] > 0.999)
    as_tested = "the model covers slender beams under one central load or two equal ones"

    found = []
    for end in loading.ends:
        limit = Limit("a_d", end.value("a_d"), longest, False, "", "", is_as_tested, as_tested)
        found.append(limit._replace(place=_place(end), so=ORDINARY))
    if loading.is_simple:
        return found
    length = _longest_stretch(beam, loads)
    bound = longest * beam.value("d")
    limit = Limit("stretch", length, bound, False, f"{longest:g}d", "", is_as_tested, as_tested)
    found.append(limit._replace(so=ORDINARY))
    for end, share in zip(loading.ends, shares, strict=False):
        so = "but the tests behind the model have one load to a shear span"
        found.append(
            Limit("share_of_one_load", share, 0.75, True, "", "", place=_place(end), so=so)
        )
    return found


def _worst(limits: tuple[Limit, ...], counts: list[Condition]) -> Limit:
    """One limit under every combination that counts."""
    if len(limits) == 1:
        return limits[0]
    worse, harmless = (minimum, HUGE) if limits[0].is_least else (maximum, -HUGE)
    pairs = list(zip(limits, counts, strict=True))
    return limits[0]._replace(
        value=reduce(worse, (where(count, x.value, harmless) for x, count in pairs)),
        waived=reduce(operator.and_, (~count | x.waived for x, count in pairs)),
    )


def _of_the_loading(loaded: LoadedBeam) -> list[Limit]:
    each = [
        _of_one_loading(loaded.model, loaded.beam, loading, loading.loads)
        for loading in loaded.loadings
        if (loaded.has_load or loaded.is_in_service) and loading.loads
    ]
    counts = combinations_that_count(loaded)
    return [_worst(limits, counts) for limits in zip(*each, strict=True)]


def _bars_fit(beam: Resolver) -> Limit:
    """Packed from the bottom, the main bars must reach the effective depth."""
    b, d, h, cover = (as_node(beam.value(name)) for name in ("b", "d", "h", "clear_cover"))
    diameter = as_node(beam.value("main_bar_diameter"))
    gap = maximum(diameter, BAR_GAP)
    in_a_layer = floor(as_node(quotient(b - 2 * cover + gap, diameter + gap) + 1e-9))
    # An area that was tied or solved for may need more bars than n_bars. A nominal area is up to
    # 3% more than its circle.
    for_the_area = ceil(as_node(beam.value("rho") * b * d / (1.03 * math.pi / 4 * diameter**2)))
    count = maximum(for_the_area, beam.value("n_bars") if beam.states("n_bars") else 1.0)
    full_layers = floor(as_node(quotient(count, in_a_layer)))
    in_the_last = count - full_layers * in_a_layer
    layers_below = in_a_layer * full_layers * (full_layers - 1) / 2 + in_the_last * full_layers
    packed = cover + diameter / 2 + (diameter + BAR_GAP) * layers_below / count
    centroid = where((in_a_layer >= 1) & (diameter > 0), packed, math.inf)
    so = "so the main bars do not fit"
    unless = "the bars are not given"
    return Limit(
        "bars_centroid", centroid, h - d, False, "h − d", "†", diameter <= 0, unless, so=so
    )


def _of_the_code(loaded: LoadedBeam) -> list[Limit]:
    if not (code := loaded.model.code):
        return []
    beam = loaded.beam.designed
    found = []
    web = code.web_steel(beam.value)
    for spacing, ratio in SPACINGS.items():
        found.append(least(ratio, beam.value, web.ratio, web.ratio_clause, web.ratio_rule))
        if beam.states(spacing):
            limit = most(spacing, beam.value, web.spacing, web.spacing_clause, web.spacing_rule)
            found.append(limit._replace(waived=beam.value(ratio) <= 0, unless="there are no bars"))
    tie_utilisation = loaded.utilisation_by("tie") if loaded.is_checked else None
    found += code.other_limits(beam.value, tie_utilisation)
    if beam.states_built_in("main_bar_diameter") and beam.is_built_in("clear_cover"):
        found.append(_bars_fit(beam))
    return found


def limits(loaded: LoadedBeam) -> list[Limit]:
    """Its code's limits on the beam as designed, and those on any beam under a load."""
    return _of_the_code(loaded) + _of_the_loading(loaded)
