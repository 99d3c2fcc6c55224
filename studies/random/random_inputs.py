"""What sensitivity and reliability studies share: a grid in which some inputs are random."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from kernels import INPUTS, Input, InputError, Model
from kernels.errors import warn
from kernels.inner.graphs import Program, Varied, leaf, leaves, resolver, value_of
from kernels.inner.inputs import BUILT_IN_INPUTS, PLATES, RATIO, available, find_input
from kernels.inner.models import with_what_follows
from kernels.inner.values import needs_a_unit, unit_given, with_unit
from kernels.ops import Real
from studies.random.as_written import DIFFERENCES, distribution, with_units
from studies.random.distributions import Distribution, Draw
from studies.random.tabulated import EMPIRICAL
from sweep import Grid
from sweep.inner import assumed_units

Random = dict[str, Distribution]
Variables = tuple[tuple[str, Distribution], ...]


def for_grid(specs: Mapping[str, Any]) -> dict[str, list[Any]]:
    """What a grid must know of its random inputs: their names, and values that show a unit."""
    return {name: [*with_units(spec).values()] for name, spec in specs.items()}


def distributions(specs: Mapping[str, Any], others: Mapping[str, Input], units: str) -> Random:
    """The distribution of each random input. `others` are allowed besides the models' inputs."""
    table = INPUTS | dict(others)
    return {
        name: distribution(find_input(name, table), spec, units) for name, spec in specs.items()
    }


def described(random: Random) -> dict[str, Any]:
    """The distributions, as JSON."""
    return {name: law.record for name, law in random.items()}


def _supplied(
    stated: Collection[str], random: Collection[str], table: Mapping[str, Input]
) -> set[str]:
    """What follows from the `stated` inputs: a ratio from its area, or an area from its ratio."""
    found = set()
    for gives, names, *_ in available(table):
        if {*stated, *random} >= set(names) and not set(names).isdisjoint(stated):
            found.add(gives)
        if gives in stated and len(names) == 1:
            found.add(names[0])
    return found


def with_means(model: Model, random: Random, inputs: Mapping[str, Any]) -> dict[str, Any]:
    """`inputs`, with its mean as the nominal value of each random one that is not stated."""
    means = {name: d.in_cells(inputs).mean for name, d in random.items() if d.mean is not None}
    if means.keys() <= inputs.keys():
        return dict(inputs)
    supplied = _supplied([*inputs, *model.terms.tied], means, model.accepts) | {*model.terms.tied}
    supplied |= set(PLATES) if "plate" in (*inputs, *model.terms.tied, *means) else set()
    return {name: x for name, x in means.items() if name not in supplied} | dict(inputs)


def nominal_values(
    model: Model, names: Collection[str], cells: Mapping[str, Any], table: Mapping[str, Input]
) -> dict[str, Any]:
    """The value as designed of each of these inputs: as stated, or else its default."""
    found = {}
    for name in names:
        try:
            is_worked_out = name in model.accepts and name not in cells
            known = with_what_follows(model, cells, [name]) if is_worked_out else cells
            found[name] = value_of(name, known, table)
        except KeyError as missing:
            name = missing.args[0] if missing.args[0] in names else name
            raise InputError(
                f"random {name} has a bias, a fractile or a factor, but no nominal value for it. "
                f"Give {name} a value, or give its mean."
            ) from None
    return found


def with_parameters(
    model: Model, random: Random, cells: Mapping[str, Any], table: Mapping[str, Input]
) -> dict[str, Any]:
    """The cells, with each random input's nominal value and its distribution's parameters.

    Those of fc are called "nominal(fc)", and "fc.0", "fc.1" and so on.
    """
    found = dict(cells)
    for name, nominal in nominal_values(model, random, cells, table).items():
        parameters = random[name].in_cells(cells).parameters(nominal)
        found[f"nominal({name})"] = nominal
        found |= {f"{name}.{i}": value for i, value in enumerate(parameters)}
    return found


def scatter(random: Variables, draws: Iterable[Draw], names: Sequence[str]) -> dict[str, Any]:
    """How each random input scatters at these draws, in cells that `with_parameters` has named."""

    def sample(name: str, law: Distribution, draw: Draw, centre: Real, nominal: Real) -> Real:
        if centre is not nominal:
            return law.about(centre, nominal, draw)
        return law.value(tuple(leaf(k) for k in names if k.startswith(f"{name}.")), draw)

    pairs = zip(random, draws, strict=True)
    return {name: partial(sample, name, law, draw) for (name, law), draw in pairs}


def step_of(name: str) -> str:
    """The name of the leaf by which `shifted` moves an input."""
    return f"step of {name}"


def shifted(names: Iterable[str]) -> dict[str, Any]:
    """Scatter that adds to each of these inputs a leaf of its own."""
    return {name: lambda x, _, name=name: x + leaf(step_of(name)) for name in names}


def names_with_random(
    grid: Grid, random: Collection[str], table: Mapping[str, Input]
) -> tuple[str, ...]:
    """The names that a study gives. Scatter on an input that is tied or stood for adds none."""
    supplied = {*grid.tied, *_supplied([*grid.names, *grid.tied], random, table)}
    return tuple(dict.fromkeys([*grid.names, *(name for name in random if name not in supplied)]))


def _sources(model: Model, grid: Grid, random: Collection[str]) -> dict[str, set[str]]:
    """What each of the model's stated inputs follows: given inputs, and "step of" random ones."""
    given = leaves(names_with_random(grid, random, model.accepts))
    beam = Varied(resolver(model, given), shifted(random))
    return {
        name: {node.value for node in Program({name: value}).inputs}
        for name, value in beam.everything().items()
    }


def _equivalents(model: Model, name: str, has_mean: Collection[str]) -> dict[str, Sequence[str]]:
    """The other ways to state an input, each with the sizes that it is converted by."""
    found: dict[str, Sequence[str]] = {}
    if name in PLATES and set(has_mean) >= set(PLATES):
        found["plate"] = ()
    for stand_in in available(model.accepts):
        if stand_in.gives == name:
            found |= dict.fromkeys(stand_in.names, stand_in.needs)
        elif stand_in.names == (name,):
            found[stand_in.gives] = stand_in.needs
    return found


def _followed(
    sources: Mapping[str, set[str]], stated: str, sizes: Sequence[str], grid: Grid
) -> tuple[set[str], set[str]]:
    """What a stated input follows, and the sizes by which its equivalent then varies too."""
    by_size = {x for size in sizes for x in sources.get(size, ())}
    if stated in grid.tied:  # As = 0.02*b*d, say, keeps the ratio as the sizes vary
        return sources[stated] - by_size, set()
    return {stated}, by_size


def follows_other_scatter(model: Model, grid: Grid, random: Collection[str], name: str) -> bool:
    """Whether a tied input moves with any other of the `random` ones."""
    others = {step_of(other) for other in random if other != name}
    return bool(_sources(model, grid, random)[name] & others)


def check_random(model: Model, random: Random, grid: Grid, designed: Collection[str] = ()) -> None:
    """Refuse what a random input would override. A nominal value that is `designed` for is not."""
    has_mean = [name for name, law in random.items() if law.mean is not None]
    for name in has_mean:
        varying = set() if name in designed else {*grid.axes, *grid.columns}
        fix = "Make it relative = true" if random[name].quantiles else "Give a bias"
        if name in grid.tied and (followed := _sources(model, grid, random)[name] & varying):
            cause = f"random {name} has a mean of its own, so would not follow {min(followed)}."
            raise grid.tied[name].error(None, f"{cause} {fix} in its place.")
        if name in varying and name in grid.columns:
            raise InputError(f"Each beam has its own {name}. {fix}, in place of a mean.")
        if name in varying:
            raise InputError(
                f"{name} is an axis or is solved for, but its distribution has a mean of its own, "
                f"so that would do nothing. {fix} in its place, or fix {name}."
            )
        for other, sizes in _equivalents(model, name, has_mean).items():
            if other in (*grid.names, *grid.tied):
                cause = f"random {name} has a mean of its own, so would not follow"
                direct, by_size = _followed(_sources(model, grid, random), other, sizes, grid)
                if overridden := direct & varying | by_size & set(grid.chosen):
                    raise InputError(f"{cause} {min(overridden)}. {fix} in its place.")
                if overridden := by_size & varying:
                    warn(f"{cause} {other} as {min(overridden)} varies. {fix}, if it should.")
    if "plate" in random and set(PLATES) <= {*grid.names, *grid.tied, *random}:
        raise InputError("random plate has no effect beside plate_load and plate_support.")


def sized_from_samples(
    model: Model, random: Collection[str], grid: Grid, table: Mapping[str, Input]
) -> list[str]:
    """Warnings of formulas that size a member from a sampled strength or load."""
    sources = _sources(model, grid, random) if grid.tied else {}
    in_strengths = {x for k, its in sources.items() if table[k].unit in ("MPa", "kN") for x in its}

    def is_strength(name: str) -> bool:
        is_own = name not in BUILT_IN_INPUTS and table[name].unit == "1"
        return table[name].unit in ("MPa", "kN") or (is_own and step_of(name) in in_strengths)

    found = []
    for name, formula in grid.tied.items():
        is_size = table[name].unit in ("mm", "mm^2", "kg/m^3", RATIO) or name in ("a_d", "n_bars")
        followed = [k for k in random if step_of(k) in sources[name] and is_strength(k)]
        if is_size and followed and name not in followed:
            read = next((k for k in formula.follows if k in followed), next(iter(formula.follows)))
            cause = (
                f"{name} follows every sample of {followed[0]}, which can cancel that scatter. A "
                f"member is sized before its samples are known: write nominal({read}) for that."
            )
            found.append(str(formula.error(None, cause)))
    return found


def bare_statistics(
    specs: Mapping[str, Any], nominal: Mapping[str, Any], grid: Grid, table: Mapping[str, Input]
) -> list[str]:
    """Warnings of a mean or a scatter that has no unit, in a study written in other units."""
    written = [unit_given(x) for values in for_grid(specs).values() for x in values]
    found = []
    for name, spec in specs.items():
        finite = np.abs(np.ravel(nominal[name]))[np.isfinite(np.ravel(nominal[name]))]
        sizes = dict.fromkeys(DIFFERENCES, float(np.median(finite)) if finite.size else 0.0)
        found += assumed_units(
            f"random {name}", table[name], with_units(spec), grid, sizes, written
        )
    return found


def check_fractiles(random: Random, cells: Mapping[str, Any], nominal: Mapping[str, Any]) -> None:
    """Refuse a fractile that some of these cells' nominal values cannot be."""
    for name, law in ((k, x) for k, x in random.items() if x.fractile is not None):
        x, mean = np.broadcast_arrays(nominal[name], law.in_cells(cells).centre(nominal[name]))
        if (is_lost := np.isnan(mean) & np.isfinite(x) & (x != 0)).any():
            raise InputError(
                f"random {name}: no such {law.dist} distribution has its nominal value "
                f"({x[is_lost][0]:g}) as fractile = {law.fractile:g}. Check its other keys."
            )


def doubts_of_tables(
    random: Random, nominal: Mapping[str, Any], table: Mapping[str, Input], units: str
) -> list[str]:
    """Warnings of SciPy's distributions and measured values that may lack a key or a unit."""
    found = []
    for name, law in ((k, x) for k, x in random.items() if x.quantiles):
        stated = law.record
        unit = table[name].unit
        if "loc" in stated and "scale" not in stated:
            one = "1" if stated["relative"] else with_unit(1, unit, "SI", name)
            found.append(f"random {name} has no scale, which SciPy then takes as {one}. Give one.")
        if law.mean is None:
            continue
        mean = with_unit(law.mean, unit, units, name)
        sizes = np.abs(np.ravel(nominal[name]))
        sizes = sizes[sizes > 0]
        if sizes.size and not sizes.min() / 4 < abs(law.mean) < 4 * sizes.max():
            found.append(
                f"random {name} has a mean of {mean}, far from its nominal "
                f"{with_unit(sizes[0], unit, units, name)}. If it is a factor on the nominal "
                "value, add relative = true."
            )
        elif needs_a_unit(unit, units) and {"loc", "scale", "values"}.isdisjoint(stated):
            found.append(
                f"random {name} states no unit, so is taken in {unit}, and has a mean of {mean}. "
                "Give it a scale with its unit, or make it relative."
            )
    return found


def notes_on_tails(random: Random) -> list[str]:
    """What a reader must know of the tails of SciPy's and of measured distributions."""
    found = []
    for name, law in random.items():
        if law.dist == EMPIRICAL:
            found.append(
                f"{name} never passes the least or the greatest of its "
                f"{len(law.record['values']):,} measured values. Anything that rests on rarer "
                "ones, as a high β does, needs a distribution fitted to them."
            )
        if law.quantiles and law.quantiles.has_gaps:
            found.append(
                f"{name} has a gap or separate peaks, where a search for a design point may stop "
                "at the wrong one. Check a β from form or plain_form by conditional or monte_carlo."
            )
        if law.quantiles and law.quantiles.reach < 7:  # no β of a structure rests on rarer values
            found.append(
                f"SciPy cannot work out a tail of {name} beyond a probability of "
                f"{special.ndtr(-law.quantiles.reach):.1g}, so it goes on as a normal's would. A β "
                f"near {law.quantiles.reach:.1f} or above may rest on that guess."
            )
        if law.note:
            found.append(law.note)
        elif law.quantiles and not law.quantiles.has_variance:
            found.append(
                f"{name} has so heavy a tail that its variance is infinite, or rests on the "
                "rarest values. Its median stands for its mean, and no COV or share of variance "
                "from it is sound."
            )
    return found


def with_sample_axes(inputs: Mapping[str, Any]) -> dict[str, Any]:
    """The cells' values with one more axis, to broadcast against samples."""
    return {k: x[..., None] if np.ndim(x) else x for k, x in inputs.items()}


def names_axis(names: Sequence[str]) -> Any:
    return np.array(names, dtype=object)
