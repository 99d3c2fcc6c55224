"""A design space: axes and fixed inputs, whose product is never built."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import compress, groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels import INPUTS, Input, InputError, Model
from kernels.definition.bad_input import check_beam, check_limits, find_input
from kernels.definition.needed_inputs import as_far_as_stated, with_usual_names
from kernels.errors import unknown
from kernels.formulas.parser import Formula
from kernels.formulas.tied_and_derived import derived_formulas, make_compared_exact, tied_formulas
from kernels.formulas.unit_balance import unit_doubts
from kernels.variables.bare_numbers import refuse_forgotten_units
from kernels.variables.bars import SPACING_OF
from kernels.variables.implied import IMPLIED_BY, implied_inputs
from kernels.variables.inputs import BUILT_IN_INPUTS, NEWER_INPUTS
from kernels.variables.load_table import (
    Places,
    flattened,
    is_table_of_loads,
    load_table,
    place_of,
    with_multiples,
)
from kernels.variables.quantities import Floats, own_parameter, parse, require_units
from kernels.variables.stand_ins import available, refuse_two_ways
from kernels.variables.units import unit_system
from kernels.variables.written_units import single_values, unit_given
from sweep.grids.axes import axis_values, is_axis, listed
from sweep.grids.named_beams import Beam, beam_columns, flat_beams, replaced_by
from sweep.grids.own_names import Names, suits

MAX_POINTS = 10**13
BEAM = "beam"
_OPTIONS = ("tied", "derived", "beams", "units")
_RESERVED = ("model", BEAM, "input", "status", "part")

Region = tuple[slice, ...]


class BadInput(InputError):
    """A mistake in the one input that is called `name`."""

    name: str


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        placed = BadInput(str(error))
        placed.name = name
        raise placed from None


class Column(NamedTuple):
    """An input that has a value for each place along a dimension."""

    dim: str
    values: Floats


class Grid:
    """Every combination of some inputs. A sequence is an axis; a single value is fixed.

    Parameters
    ----------
    **inputs
        By name; `kernels.INPUTS` lists them. Bare numbers are in mm, MPa, kN and degrees, and
        ratios are fractions. Text such as "5 ksi", "1.5%" or "4 #9", and pint quantities, carry
        their own unit. An axis may also be {"start", "stop", "num" or "step", "log"}.
    tied : mapping, optional
        Inputs that follow others, as formulas in mm, MPa and kN.
    derived : mapping, optional
        Further outputs by name: a formula in mm, MPa and kN, or {"formula", "unit", "label"}.
    beams : mapping, optional
        Each named beam's inputs. They make a dimension `beam`.
    loads : mapping, optional
        Each load by its name: {"x", "plate"} in mm for a point load, and its size in each load
        case, or "factored". That is in kN, or in kN/m for a uniform load, which has no x. Each
        entry is also an input, such as C1_x, so a sequence is an axis.
    combinations : list of mappings, optional
        The factor on each load case. A design code has its own for dead and live loads.
    units : {"SI", "US"}, optional
        Under "US", every length, stress and force needs its unit, and results are shown in US
        units. The numbers stay in mm, MPa and kN.

    Examples
    --------
    >>> grid = sweep.Grid(d=["30 in", "60 in"], b="2 ft", As="8 #9", tied={"plate": "d/4"})
    >>> grid.axes["d"]
    array([ 762., 1524.])
    """

    def __init__(self, **inputs: Any) -> None:
        # Not keyword arguments, since a user's model may have an input of one of these names.
        options = {key: inputs.pop(key) for key in _OPTIONS if key in inputs and key not in INPUTS}
        for key in ("loads", "combinations"):
            if key in inputs and key not in INPUTS and is_table_of_loads(inputs[key]):
                options[key] = inputs.pop(key)
        self._build(inputs, **options)

    @classmethod
    def of(cls, inputs: Mapping[str, Any], **options: Any) -> "Grid":
        """A grid from a mapping of inputs, and its options, such as `tied` and `loads`, apart."""
        grid = cls.__new__(cls)
        grid._build(inputs, **options)
        return grid

    def changed(self, inputs: Mapping[str, Any] | None = None, **options: Any) -> "Grid":
        """A copy with more `inputs`, or other options. An option that is None stays as it is."""
        options = {key: value for key, value in options.items() if value is not None}
        if not inputs and not options:
            return self
        options["entries"] = self.declared | options.get("entries", {})
        return Grid.of(self._inputs | dict(inputs or {}), **self._options | options)

    def without(self, names: Collection[str]) -> "Grid":
        """A copy with none of these inputs, however they are given, and no derived outputs."""

        def kept(table: Mapping[str, Any] | None) -> dict[str, Any]:
            return {name: x for name, x in (table or {}).items() if name not in names}

        beams = self._options["beams"]
        options = {"tied": kept(self._options["tied"]), "derived": None}
        options["beams"] = beams and {label: kept(beam) for label, beam in beams.items()}
        return Grid.of(kept(self._inputs), **self._options | options)

    def as_written(self, name: str) -> Any:
        """What the user gave for an input, as a fixed value or an axis. None if nothing."""
        return self._inputs.get(name)

    def in_a_beam(self, name: str, beam: str) -> Any:
        """The same for one of the named `beams`."""
        return self._options["beams"][beam].get(name)

    def replaced_in_beams(self) -> list[str]:
        """The inputs that named beams give, and that an axis, a search or a formula overrides."""
        given = {name for beam in (self._options["beams"] or {}).values() for name in beam}
        varied = [*self.axes, *self.tied, *self.solved]
        return sorted(given & replaced_by(varied, self.entries | INPUTS)) if given else []

    def for_models(self, models: Sequence[Model]) -> "Grid":
        """The grid as these models understand its names, which users' models may redefine."""
        meant = {name: entry for model in models for name, entry in model.accepts.items()}
        meant |= {entry.name: entry for model in models for entry in model.own_inputs}
        other = {k: meant[k] for k, x in self.entries.items() if not x.reads_like(meant.get(k, x))}
        return self.changed(entries=other or None)

    def as_far_as_stated(self, models: Sequence[Model]) -> list[Model]:
        """The models. One of the user's is a formula alone if this gives less than a whole beam."""
        stated = {*self.entries, *self._options["random"], *self._options["solved"]}
        stated |= {"V_u"} if self.loads else set()
        return [as_far_as_stated(model, stated, self.read_by_formulas()) for model in models]

    def _build(
        self,
        inputs: Mapping[str, Any],
        tied: Any = None,
        derived: Any = None,
        beams: Any = None,
        units: str | None = None,
        random: Mapping[str, Any] | Collection[str] = (),
        solved: Mapping[str, Any] | Collection[str] = (),
        entries: Mapping[str, Input] | None = None,
        loads: Any = None,
        combinations: Any = None,
        places: Places | None = None,
        chosen: Collection[str] = (),
    ) -> None:
        """Read and check all that the grid is given. Most of the options are those of `Grid`.

        Parameters
        ----------
        random, solved
            The inputs that a study will supply. As a mapping, either gives each name some values,
            which show the unit of a name of the user's own.
        entries
            Inputs that take another meaning than the built-in one.
        places
            The load and the key of each input that was given under `loads` before, such as C1_x.
        chosen
            The axes that a search chooses from. They may repeat a value, as two layouts of bars
            may have one area.
        """
        # From here on each entry of a load is an input like any other.
        listed_places, of_loads = flattened({} if loads is None else loads, inputs)
        inputs = {**inputs, **of_loads}
        places = (places or {}) | listed_places
        if beams is not None:
            beams, places_in_beams = flat_beams(beams)
            places |= places_in_beams
        #: With `_inputs`, all that is needed to build a changed copy.
        self._options: dict[str, Any] = {
            "tied": tied,
            "derived": derived,
            "beams": beams,
            "units": units,
            "random": random,
            "solved": solved,
            "entries": entries,
            "combinations": combinations,
            "places": places,
            "chosen": chosen,
        }
        self.chosen = list(chosen)
        self.solved = list(solved)
        self.supplied = [*random, *solved]
        self.units = unit_system(units)
        self.tied = tied_formulas({} if tied is None else tied)
        self.derived = derived_formulas({} if derived is None else derived)
        make_compared_exact({name: x.formula for name, x in self.derived.items()} | self.tied)

        self.axes: dict[str, Floats] = {}
        self.fixed: dict[str, float] = {}
        self.columns: dict[str, Column] = {}
        self.beams: list[str] = []
        #: Each beam as it was stated, if that differs from the columns.
        self.stated: list[Beam] = []
        self.by_ratio = [k for k, x in inputs.items() if isinstance(x, Mapping) and x.get("log")]
        #: The plans of its latest sweeps, which are kept in case they are run again.
        self.plans: dict[Any, Any] = {}
        self.declared = dict(entries or {})
        self._table = INPUTS | self.declared
        self.entries: dict[str, Input] = {}

        inputs = with_usual_names(inputs, {*self._table, *self.read_by_formulas()})
        self._inputs = {name: listed(value) for name, value in inputs.items()}
        load_factors = self._read_loads()
        inputs = self._inputs | load_factors
        self._read_inputs(inputs)
        self._add_implied(inputs)
        if beams is not None:
            self._read_beams(beams)
        self._add_entries_without_values()
        #: Every unit that a value is written in.
        self.written_in = self._units_written(inputs)
        self._check(inputs)

    def _read_inputs(self, inputs: Mapping[str, Any]) -> None:
        """Find what each name means, and then read its value as fixed or as an axis."""
        for name, value in inputs.items():
            with _about(name):
                self.entries[name] = self._entry(name, value)
        refuse_forgotten_units(self.entries, inputs)
        for name, value in inputs.items():
            with _about(name):
                self._read(self.entries[name], value)

    def _add_entries_without_values(self) -> None:
        """Describe the inputs that formulas give, and those that they read from the study."""
        supplied_and_read = self.read_by_formulas() & set(self.supplied)
        for name in (*self.tied, *supplied_and_read):
            entry = self._entry(name, self._example_of(name))
            self.entries.setdefault(name, entry)
        self.entries |= {k: x for k, x in self.loads.inputs.items() if k in self.solved}

    def _example_of(self, name: str) -> Any:
        """Some values that show the unit of an input that the study supplies, or else 0."""
        for supplied in (self._options["solved"], self._options["random"]):
            if isinstance(supplied, Mapping) and name in supplied:
                return supplied[name]
        return 0

    def _units_written(self, inputs: Mapping[str, Any]) -> set[str]:
        """Those in the inputs, the named beams and the formulas. A long axis is only sampled."""
        written = list(inputs.values())
        for beam in (self._options["beams"] or {}).values():
            written += beam.values()
        in_values = {unit_given(x) for value in written for x in single_values(value)[:100]}
        in_formulas = {unit.text for formula in self._formulas() for unit in formula.units.values()}
        return in_values | in_formulas

    def _formulas(self) -> list[Formula]:
        return [*self.tied.values(), *(formula for _, formula in self.derived.values())]

    def read_by_formulas(self) -> set[str]:
        """Every name that a tied input or a derived output reads."""
        return {name for formula in self._formulas() for name in formula.reads}

    def _is_a_slip(self, name: str) -> bool:
        known = self._table.values()
        spellings = [text.lower() for x in known for text in (x.name, *x.spellings)]
        return bool(get_close_matches(name.lower(), spellings, cutoff=0.75))

    def _read_loads(self) -> dict[str, Any]:
        """Find the table of loads among all the names. Gives the load factors that are axes."""
        options = self._options
        read = self.read_by_formulas()
        stated = {k: x for beam in (options["beams"] or {}).values() for k, x in beam.items()}
        stated |= self._inputs | dict.fromkeys(self.tied)
        supplied = dict.fromkeys([*options["random"], *options["solved"]])
        self.loads, factors = load_table(
            options["places"], options["combinations"], supplied | stated, self._table, read
        )
        # A formula that reads the name of a load case gives it a meaning of the user's own.
        self.loads = with_multiples(
            self.loads,
            varied=supplied.keys() - read,
            valued=stated.keys() - read - {*options["solved"]},
            has_own_weight="unit_weight" in supplied | stated,
        )
        self._table |= self.loads.inputs
        has_loads = bool(self.loads)
        self._names = Names(
            {*stated}, self.tied, read, options["random"], options["solved"], has_loads
        )
        return factors

    def _entry(self, name: str, value: Any) -> Input:
        is_newer = name in NEWER_INPUTS and self._table[name] == BUILT_IN_INPUTS[name]
        if is_newer and self._names.is_own(name, value):
            return own_parameter(name, value)
        if name in self._table:
            entry = self._table[name]
            built_in = BUILT_IN_INPUTS.get(name)
            if built_in in (None, entry) or name in self.declared or name in self.loads.multiples:
                return entry
            # A user's model has redefined it, but that may not be the model that is run.
            return entry if suits(entry, value) else BUILT_IN_INPUTS[name]
        # Any other name is the user's own. A derived output, which is given later, may read it.
        is_unread = name not in self.read_by_formulas()
        if (is_unread and self._is_a_slip(name)) or not name.isidentifier():
            find_input(name, self._table)
        if name in _RESERVED:
            raise InputError(f"'{name}' names a part of the results. Choose another name.")
        return own_parameter(name, value)

    def _read(self, entry: Input, value: Any) -> None:
        require_units(entry, single_values(value), self.units)
        if is_axis(value):
            self.axes[entry.name] = axis_values(entry, value, entry.name in self.chosen)
        else:
            self.fixed[entry.name] = parse(entry, value)
            check_limits(entry, self.fixed[entry.name], value)

    def _add_implied(self, inputs: Mapping[str, Any]) -> None:
        """Add what the text of a value states besides, such as the number of bars in "4 #9"."""
        # A spacing that a formula or a search gives clashes with one that the bars state.
        elsewhere = {*self.tied, *self.solved} & {*SPACING_OF.values()}
        stated = dict.fromkeys(elsewhere) | dict(inputs)
        for name, values in implied_inputs(self._table | self.entries, stated).items():
            if name not in self.tied:
                self.entries[name] = BUILT_IN_INPUTS[name]
                if IMPLIED_BY[name] in self.axes:
                    self.columns[name] = Column(IMPLIED_BY[name], values)
                else:
                    self.fixed[name] = float(values)

    def _table_for_beams(self, beams: Mapping[str, Mapping[str, Any]]) -> dict[str, Input]:
        """What each name means in the named beams, which may bring names of the user's own."""
        table = self._table | {k: x for k, x in self.entries.items() if k in NEWER_INPUTS}
        for beam in beams.values():
            for name, value in beam.items():
                # A newer input's name may be the user's own, which only its value can show.
                if name not in table or name in NEWER_INPUTS:
                    table[name] = self._entry(name, value)
        return table

    def _refuse_unused_fixed(
        self, beams: Mapping[str, Mapping[str, Any]], table: Mapping[str, Input]
    ) -> None:
        """A fixed input only fills the beams' gaps, so refuse one that no beam would use."""
        for name in self.fixed:
            is_given = name in self._inputs  # and not implied by another
            if is_given and all(name in replaced_by(beam, table) for beam in beams.values()):
                raise InputError(
                    f"{name} is fixed, but every beam gives it too. To replace the beams' own "
                    "values, make it an axis with one value."
                )

    def _read_beams(self, beams: Mapping[str, Mapping[str, Any]]) -> None:
        """Turn the named beams into a column of values for each input that they give."""
        self.beams = [str(label) for label in beams]
        table = self._table_for_beams(beams)
        self._refuse_unused_fixed(beams, table)

        implied = self.fixed.keys() - self._inputs.keys()
        varied = (*self.axes, *self.tied, *self.columns, *self.solved)
        columns, stated = beam_columns(beams, table, self.fixed, implied, varied, self.units)
        for name, values in columns.items():
            self.entries[name] = table[name]
            self.columns[name] = Column(BEAM, values)
        for name in replaced_by(self._values_by_beam(), table):
            self.fixed.pop(name, None)  # it has filled the gaps of a column

        are_stated_alike = all(beam.keys() >= columns.keys() for beam in stated)
        if not are_stated_alike:
            for beam in stated:
                own_names = sorted(beam.keys() - self.fixed.keys())
                self.stated.append({name: beam[name] for name in own_names})

    def _values_by_beam(self) -> dict[str, Floats]:
        """The inputs that have a value for each named beam."""
        return {name: column.values for name, column in self.columns.items() if column.dim == BEAM}

    def _check(self, typed: Mapping[str, Any]) -> None:
        table = self._table | self.entries
        for name, formula in self.tied.items():
            if name in self.names:
                raise formula.error(
                    None, f"{name} is given in two ways: by a formula, and as a value."
                )
            for read, column in formula.reads.items():
                is_of_a_load = (place_of(read) or [None])[0] in self.loads.by_load
                # Any other may yet be random, or solved for.
                if read not in table and self._is_a_slip(read) and not is_of_a_load:
                    raise formula.error(column, unknown("name", read, table))
        self.unit_doubts = list(unit_doubts(self.tied, self.derived, table))
        for formula, doubt in self.unit_doubts:
            if doubt.is_mistake:
                raise formula.error(doubt.column, doubt)
        names = (*self.names, *self.tied)
        # An area's spacing may be random, or solved for, so only the study can miss it.
        refuse_two_ways(available(table), names)
        of_beams = self._values_by_beam()
        has_every_load = np.ones(len(self.beams), bool)
        for by_beam in of_beams.values():
            has_every_load &= ~np.isnan(by_beam)
        #: Whether some named beam has NaN for a load, and so has no result.
        self.lacks_a_load = not has_every_load.all()
        # Only the other beams are checked.
        labels = list(compress(self.beams, has_every_load))
        beams = list(compress((self._options["beams"] or {}).values(), has_every_load))
        values = self.fixed | {name: x[has_every_load] for name, x in of_beams.items()}
        typed_by_beam = {k: [beam.get(k, typed.get(k)) for beam in beams] for k in of_beams}
        typed = {**typed, **typed_by_beam}
        #: What a study of this grid must warn of.
        self.doubts = check_beam(table, self.tied, self.names, values, labels, typed)
        if self.size > MAX_POINTS and not self.chosen:  # a search has its own limit
            raise InputError(
                f"The grid has {self.size:.3g} points ({9e-12 * self.size:.3g} TB of results); "
                f"the limit is {MAX_POINTS:.0e}. Use fewer values on each axis."
            )

    @property
    def dims(self) -> dict[str, NDArray[Any]]:
        """The coordinate of each dimension: the beams' names if there are any, then the axes."""
        return ({BEAM: np.array(self.beams, object)} if self.beams else {}) | self.axes

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(values.size for values in self.dims.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def names(self) -> tuple[str, ...]:
        """The axes, the fixed inputs, and those that each beam has."""
        return (*self.axes, *self.fixed, *self.columns)

    def block(self, dims: Mapping[str, NDArray[Any]], region: Iterable[slice]) -> dict[str, Any]:
        """The inputs that vary within a region of these `dims`, shaped to broadcast together."""
        inputs: dict[str, Any] = {}
        for i, ((dim, coordinate), part) in enumerate(zip(dims.items(), region, strict=True)):
            along = {} if dim == BEAM else {dim: coordinate}
            along |= {name: x.values for name, x in self.columns.items() if x.dim == dim}
            shape = [-1 if axis == i else 1 for axis in range(len(dims))]
            inputs |= {name: values[part].reshape(shape) for name, values in along.items()}
        return inputs

    def stated_alike(self, beams: slice) -> list[slice]:
        """These beams, cut wherever the next one is stated in other names."""
        runs = groupby(range(beams.start, beams.stop), lambda i: self.stated[i].keys())
        indices = [list(run) for _, run in runs]
        return [slice(run[0], run[-1] + 1) for run in indices]

    def as_stated(self, block: dict[str, Any], beams: slice) -> dict[str, Any]:
        """A block of beams that are stated alike, in their own names in place of the columns."""
        columns = list(self._values_by_beam())
        shape = block[columns[0]].shape
        stated = self.stated[beams]
        own = {name: np.reshape([beam[name] for beam in stated], shape) for name in stated[0]}
        return {name: x for name, x in block.items() if name not in columns} | own

    def spread(self, most: int = 10**4) -> Region:
        """Up to about `most` cells, spread over the whole grid."""
        each = max(round(most ** (1 / max(len(self.dims), 1))), 2)
        return tuple(slice(None, None, max((size - 1) // (each - 1), 1)) for size in self.shape)

    def sample_of_cells(self, most: int = 10**4) -> dict[str, Any]:
        """The inputs that vary, at the cells that `spread` gives."""
        return self.block(self.dims, self.spread(most))

    def __getstate__(self) -> dict[str, Any]:
        # The numbers go in place of what the user wrote, which may not pickle.
        numbers = self.axes | {k: x for k, x in self.fixed.items() if k in self._inputs}
        options = self._options | {"units": None}
        return vars(self) | {"_inputs": numbers, "_options": options, "plans": {}}

    def contents(self) -> list[Any]:
        """A record of what it holds now, by which to notice that it has been altered."""
        arrays = self.axes | {name: column.values for name, column in self.columns.items()}
        numbers = [(name, values.dtype, values.tobytes()) for name, values in arrays.items()]
        tables = [dict(self.fixed), dict(self.entries), dict(self.tied), dict(self.derived)]
        words = (self.units, self.beams, self.by_ratio, self.loads.key)
        return [numbers, *tables, repr(words)]

    def __repr__(self) -> str:
        parts = [f"{name}: {values.size} values" for name, values in self.dims.items()]
        parts += [f"{name}={value:g}" for name, value in self.fixed.items()]
        parts += [f"{name}={formula.text}" for name, formula in self.tied.items()]
        return f"Grid({', '.join(parts)})"
