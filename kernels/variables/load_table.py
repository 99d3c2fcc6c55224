"""The table of loads as a user states it. Each of its entries becomes an input, such as C1_x."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

from kernels.errors import InputError
from kernels.ops import at_least, maximum
from kernels.variables.inputs import INPUTS, RULES, Input, Rule
from kernels.variables.quantities import parse
from kernels.variables.units import factor_between
from kernels.variables.written_units import single_values, unit_given

MAX_POINT_LOADS = 24
MAX_UNIFORM_LOADS = 24
MAX_COMBINATIONS = 12
MAX_POINT_LOADS_IN_ALL = 100  # over all combinations. Compiling takes longer the more there are
MOST_TIMES = 20  # its stated loads that a case may be. A larger number is likely to be in kN
FACTORED = "factored"  # the case of a load that takes no factor
USUAL_CASES = ("dead", "live")
GEOMETRY = ("x", "plate")
#: The short way to state one load or two, which cannot stand beside a table of loads.
SHORT_WAY = ("a", "a_d", "P_u", "V_u", "w_u", "n_loads")
UPWARD = "Give a downward load as positive. An upward one is not covered: leave it out."
_EXAMPLE = "C1 = { x = 1500, dead = 900, live = 400 }"

#: Each load case's factor, or the name of the input that holds it.
Combination = Mapping[str, float | str]
#: The load and the key of each entry, by the name of its input.
Places = dict[str, tuple[str, str]]


@dataclass(frozen=True)
class LoadEntry(Input):
    """One entry of one load: its position `x`, its `plate`, or its size in one load case."""

    load: str = ""
    key: str = ""

    @property
    def is_size(self) -> bool:
        return self.key not in GEOMETRY

    @property
    def if_negative(self) -> str:
        """What to do about a value below 0."""
        if self.is_size:
            return UPWARD
        if self.key == "x":
            return "Measure x from the left support. Overhangs are not covered."
        return ""


@dataclass(frozen=True)
class LoadTable:
    """The loads on a beam, without their values."""

    entries: Mapping[str, LoadEntry] = field(default_factory=dict)
    combinations: tuple[Combination, ...] = ()
    factors: Mapping[str, Input] = field(default_factory=dict)  # those that vary
    #: The load cases that are random or solved for. Each is a multiple of all its stated loads.
    multiples: Mapping[str, Input] = field(default_factory=dict)
    #: Whether no design is checked, and each end is simply judged as the loads find it.
    is_in_service: bool = False

    def __bool__(self) -> bool:
        return bool(self.entries or self.combinations or self.is_in_service)

    @property
    def inputs(self) -> dict[str, Input]:
        return {**self.entries, **self.factors, **self.multiples}

    @property
    def key(self) -> tuple[Any, ...]:
        """All of it that bears on a result."""
        return self.by_load, self.combinations, [*self.multiples], self.is_in_service

    @property
    def by_load(self) -> dict[str, dict[str, str]]:
        """The names of each load's inputs, by their keys. A point load always has an x."""
        found: dict[str, dict[str, str]] = {}
        for name, entry in self.entries.items():
            found.setdefault(entry.load, {})[entry.key] = name
        return found

    @property
    def cases(self) -> list[str]:
        """The load cases that need a factor."""
        keys = dict.fromkeys(entry.key for entry in self.entries.values() if entry.is_size)
        return [key for key in keys if key != FACTORED]

    def with_needs(self, needs: list[str], shares_plate: bool) -> list[str]:
        """The inputs that a model `needs`, with these loads in place of what statics gives."""
        if not self.entries:
            return needs
        points = [names for names in self.by_load.values() if "x" in names]
        has_its_plate = all("plate" in names for names in points) and (points or shares_plate)
        from_statics = {"a", "a_d", "V_u", "n_loads", *["plate_load"] * bool(has_its_plate)}
        own = [name for name in needs if name not in from_statics]
        return [*own, "span", *self.entries, *self.factors]


def _entry(load: str, key: str, is_point: bool) -> LoadEntry:
    name = f"{load}_{key}"
    place = {"load": load, "key": key}
    facts: dict[str, Any] = {"unit": "mm", "low": 0, **place}
    if key == "x":
        return LoadEntry(name, f"position of {load}", usual=(150, 20_000), **facts)
    if key == "plate":
        usual = INPUTS["plate_load"].usual
        return LoadEntry(name, f"plate under {load}", usual=usual, above_low=True, **facts)
    if key.lower().startswith("width"):
        raise InputError(f"{name}: the width of every load's bearing is the input width_load.")
    like = INPUTS["P_u" if is_point else "w_u"]
    facts |= {"unit": like.unit, "usual": like.usual}
    return LoadEntry(name, f"{key} load of {load}", **facts)


def _check_word(what: str, word: Any) -> None:
    if not isinstance(word, str) or not word.isidentifier() or len(word) > 40:
        raise InputError(
            f"{word!r:.50} cannot name {what}. Use up to 40 letters, digits and _, and start with "
            "a letter."
        )


def is_table_of_loads(value: Any) -> bool:
    """Whether a value for `loads` or `combinations` is one, and not an input of the user's own."""
    if isinstance(value, Mapping):
        return "start" not in value or isinstance(value["start"], Mapping)
    is_list = isinstance(value, list | tuple)
    return value is None or (is_list and all(isinstance(item, Mapping) for item in value))


def flattened(loads: Any, others: Collection[str] = ()) -> tuple[Places, dict[str, Any]]:
    """The entries of a table of loads as inputs: where each stands in it, and its value.

    None of them may be among the `others` that are given.
    """
    if not isinstance(loads, Mapping):
        raise InputError(f"[loads] must give each load by its name, as in {_EXAMPLE}.")
    places: Places = {}
    values = {}
    for load, entries in loads.items():
        _check_word("a load", load)
        if not isinstance(entries, Mapping) or not entries:
            raise InputError(f"[loads] {load} = {entries!r:.50} must be a table, as in {_EXAMPLE}.")
        for key, value in entries.items():
            _check_word(f"a load case of {load}", key)
            if (name := f"{load}_{key}") in INPUTS or name in places:
                raise InputError(f"[loads] {load}: {name} names another input. Rename the load.")
            if name in others:
                raise InputError(f"{name} is given in two ways: in [loads], and itself. Keep one.")
            places[name] = (load, key)
            values[name] = value
    return places, values


def _read_combinations(listed: Any) -> tuple[list[Combination], dict[Input, Any]]:
    """The combinations, and the values of each factor that is given several."""
    is_list = isinstance(listed, list | tuple) and all(isinstance(x, Mapping) and x for x in listed)
    if not is_list or not listed:
        raise InputError(
            f"combinations = {listed!r:.60} must be a list of factors by load case, as in "
            "[{ dead = 1.4 }, { dead = 1.2, live = 1.6 }]."
        )
    if len(listed) > MAX_COMBINATIONS:
        raise InputError(
            f"There are {len(listed):,} combinations; the limit is {MAX_COMBINATIONS}. Keep those "
            "that can govern."
        )
    combinations: list[Combination] = []
    varied: dict[Input, Any] = {}
    for number, factors in enumerate(listed, 1):
        combination: dict[str, float | str] = {}
        for case, value in factors.items():
            _check_word("a load case", case)
            if case in (FACTORED, *GEOMETRY):
                raise InputError(f"combinations: {case} takes no factor. Remove it.")
            name = f"{case}_factor_{number}"
            entry = Input(name, f"factor on {case} in combination {number}", low=0, high=10)
            if isinstance(value, Iterable) and not isinstance(value, str):
                combination[case] = name
                varied[entry] = value
            elif entry.admits(factor := parse(entry, value)):
                combination[case] = factor
            else:
                raise InputError(f"combinations: {case} = {value} must be from {entry.limits}.")
        combinations.append(combination)
    return combinations, varied


def cases_in(combinations: Any) -> set[str]:
    """The load cases that these combinations name, if there are any."""
    listed = [] if combinations is None else _read_combinations(combinations)[0]
    return {case for factors in listed for case in factors}


def place_of(name: str, cases: Iterable[str] = ()) -> tuple[str, str] | None:
    """The load and the key that a name such as C1_live would stand for."""
    keys = sorted({*GEOMETRY, FACTORED, *USUAL_CASES, *cases}, key=len, reverse=True)
    for key in keys:
        if (load := name.removesuffix(f"_{key}")) not in (name, "") and name.isidentifier():
            return load, key
    return None


def _is_a_force(value: Any) -> bool:
    units = (unit_given(x) for x in single_values(value)[:100])
    return any(unit and factor_between(unit, "kN") for unit in units)


def _entries(places: Places, values: Mapping[str, Any]) -> dict[str, LoadEntry]:
    """A load with a position, a plate or the unit of a force is a point load."""
    points = {
        load
        for name, (load, key) in places.items()
        if key in GEOMETRY or _is_a_force(values.get(name))
    }
    loads = dict.fromkeys(load for load, _ in places.values())
    by_lower: dict[str, str] = {}
    for load in loads:
        if (first := by_lower.setdefault(load.lower(), load)) != load:
            raise InputError(
                f"The loads {first} and {load} differ only in letter case. If they are one load, "
                "spell it one way. If not, rename one."
            )
    for what, count, limit in (
        ("point", len(points), MAX_POINT_LOADS),
        ("uniform", len(loads) - len(points), MAX_UNIFORM_LOADS),
    ):
        if count > limit:
            raise InputError(
                f"There are {count:,} {what} loads; the limit is {limit}. Join some of them, or "
                "give many small ones as one uniform load."
            )
    keys = {load: {"x": None} if load in points else {} for load in loads}
    for load, key in places.values():
        keys[load][key] = None
    found = (_entry(load, key, load in points) for load in loads for key in keys[load])
    return {entry.name: entry for entry in found}


def load_table(
    declared: Places,
    combinations: Any,
    stated: Mapping[str, Any],
    known: Collection[str],
    read: Collection[str] = (),
) -> tuple[LoadTable, dict[str, Any]]:
    """The loads, and the values of those load factors that are inputs.

    `stated` is every name that the user gives, with its value if it has one. One such as C1_x
    states a load even if that is not `declared`, unless it is a `known` input, or formulas `read`
    all that load's names, which are then the user's own.
    """
    listed, varied = ([], {}) if combinations is None else _read_combinations(combinations)
    cases = {*(key for _, key in declared.values()), *(k for factors in listed for k in factors)}
    unknown = [name for name in stated if name not in known and name not in declared]
    others = {name: place for name in unknown if (place := place_of(str(name), cases))}
    short_way = [name for name in SHORT_WAY if name in stated]
    loads = {load for load, _ in declared.values()}
    if loads and short_way:
        raise beside_loads(short_way[0])
    if not short_way:
        loads |= {load for k, (load, key) in others.items() if k not in read and key != "plate"}
    places = declared | {name: place for name, place in others.items() if place[0] in loads}
    for name in (name for name in unknown if name not in places and name not in read):
        load, _, key = str(name).rpartition("_")
        places |= {name: (load, key)} if load in loads else {}  # in a case that has no factor yet
    factors = {entry.name: entry for entry in varied}
    table = LoadTable(_entries(places, stated), tuple(listed), factors)
    points = sum(entry.key == "x" for entry in table.entries.values())
    if points * len(listed) > MAX_POINT_LOADS_IN_ALL:
        raise InputError(
            f"There are {points} point loads in each of {len(listed)} combinations; the limit is "
            f"{MAX_POINT_LOADS_IN_ALL} in all. Keep the combinations that can govern."
        )
    return table, {entry.name: value for entry, value in varied.items()}


def with_multiples(
    table: LoadTable, varied: Collection[str], valued: Collection[str], has_own_weight: bool
) -> LoadTable:
    """The table, in which each load case among the `varied` names scales all of its loads.

    A case that is `valued` is refused, since that could be meant as a shear or as a load factor.
    """
    if not table.entries:
        return table
    cases = dict.fromkeys(entry.key for entry in table.entries.values() if entry.is_size)
    cases |= {"dead": None} if has_own_weight else {}
    free = [case for case in cases if case in USUAL_CASES or case not in INPUTS]
    for name in dict.fromkeys([*USUAL_CASES, *free]):
        if name in valued:
            raise InputError(
                f"{name} cannot have a value beside [loads]. Give each load its size there, as in "
                f"{_EXAMPLE}, and give load factors as combinations."
            )
        if name in varied and name not in cases:
            raise InputError(f"{name} would have no effect, since no load in [loads] is {name}.")
    multiples = {
        case: Input(case, f"multiple of the stated {case} loads", low=0, high=MOST_TIMES, default=1)
        for case in free
        if case in varied
    }
    return replace(table, multiples=multiples)


def if_meant_in_kN(entry: Input) -> str:
    """What to add to the error for a value of a load case that is no multiple."""
    if not entry.meaning.startswith("multiple of the stated"):
        return ""
    return (
        f" Beside [loads], {entry.name} is a {entry.meaning}. For one load's own size, name it as "
        f"in C1_{entry.name}."
    )


def beside_loads(name: str) -> InputError:
    """The error for one of the `SHORT_WAY` beside a table of loads."""
    fix = {
        "w_u": "list that load with the others, as in floor = { factored = 30 }",
        "n_loads": "list every point load",
        "P_u": "list that load with the others, as in P = { x = 1500, factored = 900 }",
        "V_u": "list the loads that cause it",
    }.get(name, "give each point load its position x")
    return InputError(
        f"{name} cannot stand beside [loads], from which each end's shear and shear span follow. "
        f"Remove {name}, and {fix}."
    )


def _on_the_span(x: Any, span: Any) -> Any:
    return at_least(span, x)


def _any_load(*sizes: Any) -> Any:
    return reduce(maximum, sizes) > 0


def rules_of(table: Mapping[str, Input], stated: Collection[str]) -> Sequence[Rule]:
    """What must hold between the `stated` inputs of a beam, those of its loads among them."""
    entries = [x for name in stated if isinstance(x := table.get(name), LoadEntry)]
    if not entries:
        return RULES
    entries.sort(key=lambda entry: entry.name)
    off_the_span = "the load is off the span. Give an x from 0 to the span, from the left support"
    rules = [
        Rule((entry.name, "span"), _on_the_span, off_the_span, lambda span: (0.0, span))
        for entry in entries
        if entry.key == "x"
    ]
    sizes = [entry.name for entry in entries if entry.is_size]
    sizes += ["unit_weight"] if "unit_weight" in stated else []
    if sizes:
        text = "the beam has no load. Give it one"
        rules.append(Rule(tuple(sizes), _any_load, text, binds_samples=False))
    return [*RULES, *rules]
