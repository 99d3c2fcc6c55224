"""Each model's prediction for each row of a table."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from kernels import Input, InputError, Model, Status
from kernels.errors import warn
from kernels.inner.beams import BAR_LAYOUT, SHORT_WAY, SPACINGS, rules_of
from kernels.inner.graphs import inputs_read, value_of
from kernels.inner.inputs import (
    LOADS,
    PLATES,
    RANGE_INPUTS,
    WIDTHS_OF_BEARINGS,
    Follows,
    accepted_inputs,
    as_far_as_stated,
    available,
    check_names,
    defaults_of_all,
    flag_reasons,
    out_of_limits,
    output_names,
)
from kernels.inner.models import BUILT_IN, check_users_function, compute, find_models
from kernels.inner.values import Floats, unit_factor, with_unit
from kernels.ops import TINY
from studies.tables.combining import AGREEMENT
from studies.tables.fibre_columns import fibre_factors, note_unread_bond
from studies.tables.formats.cell_numbers import with_numbers
from studies.tables.headers.columns import BLANK_IS_NONE
from studies.tables.headers.questions import MATTERS_WITH
from studies.tables.headers.vocabulary import name_and_unit
from studies.tables.reading import Reading, TableSource, read_with_doubts
from studies.tables.row_reasons import Reasons, flags_in_words, joined
from studies.tables.table import Table
from studies.tables.unread import Unread, unread
from sweep.inner import Models

_EVERY_BEAM_MODEL = {name for name, model in BUILT_IN.items() if model.kind == "beam"}


def _with_both_plates(table: Table, model: Model) -> tuple[dict[str, Floats], dict[str, Any]]:
    """The table's values and faults, in which `plate` fills in for each of the two plates."""
    values = dict(table.values)
    faults = dict(table.faults)
    if "plate" in values and "plate" not in model.needs:
        both = values.pop("plate")
        for name in PLATES:
            values[name] = np.where(np.isnan(values.get(name, both)), both, values.get(name, both))
            faults.setdefault(name, faults.get("plate", np.full(len(table), "", object)))
    return values, faults


def _span(given: Floats, inputs: dict[str, Floats], model: Model) -> Floats:
    """The span of each row. A blank one acts as if the table had no such column."""
    least = value_of("span", inputs)
    # A central load has span = 2a, which a rounded a/d can overshoot.
    span = np.where((given < least) & (given >= (1 - AGREEMENT) * least), least, given)
    if model.shares_plate:  # two loads are taken to stand clear of each other
        least = least + np.where(value_of("n_loads", inputs) > 1, 2 * inputs["plate_load"], 0)
    return np.where(np.isnan(span), least, span)


def _for_the_range(model: Model) -> list[str]:
    """The inputs that bear on its flags, whether or not its formula reads them."""
    of_a_code = ("rho_h", *SPACINGS, *BAR_LAYOUT) if model.code else ()
    return [*RANGE_INPUTS, *model.ranges, *of_a_code] if model.kind in ("beam", "design") else []


def _add_range_inputs(inputs: dict[str, Floats], values: dict[str, Floats], model: Model) -> None:
    """Add what bears only on the range. A bad cell there does not cost the row its result."""
    for name in _for_the_range(model):
        is_replaced = model.terms.loads.entries and name in SHORT_WAY
        if name in values and name not in inputs and not is_replaced:
            otherwise: Any = TINY if name in SPACINGS else model.accepts[name].default
            if name in PLATES:
                otherwise = next((inputs[key] for key in PLATES if key in inputs), None)
            if otherwise is not None and not isinstance(otherwise, Follows):
                usable = model.accepts[name].admits(values[name])
                inputs[name] = np.where(usable, values[name], otherwise)


def _unjudged(table: Table, model: Model) -> Reasons:
    """The rows whose range cannot be judged, since a cell that bears on it cannot be used."""
    values, faults = _with_both_plates(table, model)
    found = Reasons(len(table))
    for name in _for_the_range(model):
        if name in faults:
            found.add(faults[name] != "", faults[name].__getitem__)
        if name in values and name in model.accepts:
            is_past = ~model.accepts[name].admits(values[name]) & (np.nan_to_num(values[name]) != 0)
            found.add(is_past, partial(_beyond_limits, model.accepts[name], values[name]))
    return found


def _load(model: Model, values: Mapping[str, Floats]) -> list[str]:
    """The inputs for a design strength and a utilisation. Without a load, phi plays no part."""
    is_loaded = model.optional_outputs and not {"V_u", *LOADS}.isdisjoint(values)
    loads = ["V_u", *LOADS, "unit_weight", "phi", "span", "n_loads"] if is_loaded else []
    if model.terms.loads.entries:  # the short way is listed too, so that it is refused
        loads = [*SHORT_WAY, "unit_weight", "phi"]
    has_widths = not set(WIDTHS_OF_BEARINGS).isdisjoint(values)
    return [*model.factors, *loads, *((*WIDTHS_OF_BEARINGS, "confinement") if has_widths else ())]


def _has_no_uniform_load(table: Table, model: Model) -> bool:
    """Whether the beams are checked for a load, of which that part is zero by default."""
    if by_load := model.terms.loads.by_load:
        return all("x" in names for names in by_load.values())
    is_loaded = bool(model.optional_outputs) and not table.values.keys().isdisjoint(("V_u", "P_u"))
    return is_loaded and "w_u" not in table.values


def ask_for_models(
    table: Table,
    models: Sequence[Model],
    outputs: Sequence[str] = (),
    required: Sequence[str] = (),
    warns: bool = True,
) -> Unread | None:
    """Raise every doubt about the inputs that bear on these models' results.

    It gives the columns that may hide steel or a load, and `warns` of them.
    """
    wanted: set[str] = set()
    needed = dict.fromkeys(required)
    for model in models:
        needed |= dict.fromkeys(name for name in model.needs if model.accepts[name].default is None)
        for output in {model.main, "V_flexure", *outputs} & set(model.outputs):
            wanted |= inputs_read(model, model.needs, output)
        if model.lacks:
            table.note(model.caution)
        if model.kind == "beam":  # these bear on every beam model's flags
            wanted |= {"rho_v", "v_f", *({"span"} & {*_load(model, table.values)})}
    if any(output.startswith("deflection") for output in outputs) and "span" in wanted:
        wanted.add("deflection")
    if "fibre_bond" in wanted and {model.name for model in models} >= _EVERY_BEAM_MODEL:
        wanted.remove("fibre_bond")  # "all" ran on such a table before any model read it
    table.ask_about(wanted, needed)
    if any("fibre_bond" in model.needs for model in models):
        note_unread_bond(table)
    has_no_uniform_load = any(_has_no_uniform_load(table, model) for model in models)
    found = unread(table, models, table.values, has_no_uniform_load)
    table.warnings = [str(found)] if found else []
    if found and warns:
        warn(str(found))
    return found


def _beyond_limits(entry: Input, x: Floats, row: int) -> str:
    return out_of_limits(entry, x[row], in_table=True)


def model_inputs(table: Table, model: Model) -> tuple[dict[str, Floats], Reasons]:
    """The table's values for one model, with blanks filled, and why any row cannot be used."""
    specs = model.accepts
    reasons = Reasons(len(table))
    values, faults = _with_both_plates(table, model)
    # In the order of the inputs, with the span last, so that a default finds what it follows.
    wanted = [
        name for name in specs if name in values and name in (*model.needs, *_load(model, values))
    ]
    for stand_in in available(specs):  # the table has worked out what these stand for
        if stand_in.gives in wanted and isinstance(specs[stand_in.names[0]].default, Follows):
            wanted = [name for name in wanted if name not in stand_in.names]
    has_uniform_load = np.nan_to_num(values.get("w_u", 0)).any() or any(faults.get("w_u", ()))
    if "w_u" in wanted and not has_uniform_load:
        wanted.remove("w_u")  # so that it needs no span, and may stand beside V_u
    wanted.sort(key=lambda name: name == "span")
    try:
        check_names([model], wanted)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None

    for name in (name for name in model.needs if name in faults and name not in values):
        reasons.add(faults[name] != "", faults[name].__getitem__)
    inputs: dict[str, Floats] = {}
    for name in wanted:
        entry = specs[name]
        x = values[name]
        matters = np.ones(len(table), bool)
        if name in MATTERS_WITH and (MATTERS_WITH[name] in values or not model.is_users):
            matters &= np.nan_to_num(values.get(MATTERS_WITH[name], 0)) != 0
        if name in faults:
            reasons.add((faults[name] != "") & matters, faults[name].__getitem__)
        blank = np.isnan(x) & matters & ~reasons.marked
        if entry.default is None or (name == "span" and model.terms.loads.entries):
            reasons.add(blank, f"{name} is blank")
        elif name == "span":
            reasons.add(blank & (values.get("w_u", 0) > 0), "w_u needs span, which is blank")
            has_weight = "unit_weight" in wanted and values["unit_weight"] > 0
            reasons.add(blank & has_weight, "unit_weight needs span, which is blank")
            x = _span(x, inputs, model)
        else:
            is_unstated = np.isnan(x) | (~matters & ~(model.is_users & entry.admits(x)))
            x = np.where(is_unstated, value_of(name, inputs, specs), x)
        if entry.default is not None and blank.any() and name not in BLANK_IS_NONE:
            table.note(f"{blank.sum()} blank cells of {name} take the default, {entry.default}.")
        reasons.add(~entry.admits(x), partial(_beyond_limits, entry, x))
        inputs[name] = np.where(np.isinf(x), np.nan, x)
    for rule in rules_of(specs, inputs):
        if set(rule.names) <= set(inputs):
            reasons.add(~rule.holds(*map(inputs.get, rule.names)), rule.text)
    _add_range_inputs(inputs, values, model)
    return inputs, reasons


def stated_inputs(table: Table, model: Model) -> dict[str, Floats]:
    """Every input of its kind of member that the table gives. What cannot be used is NaN."""
    values, faults = _with_both_plates(table, model)
    if values.keys() >= {"v_f", "fibre_aspect"} and "fibre_factor" not in values:
        values["fibre_factor"] = fibre_factors(table)
        faults["fibre_factor"] = faults.get("v_f", "")
    found = {}
    for name in (name for name in model.accepts if name in values):
        x = np.nan_to_num(values[name]) if name in BLANK_IS_NONE else values[name]
        is_usable = model.accepts[name].admits(x) & (faults.get(name, "") == "")
        found[name] = np.where(is_usable, x, np.nan)
    return found


class Predictions(NamedTuple):
    """A model's outputs and status for every row, from these inputs."""

    inputs: dict[str, Floats]
    results: dict[str, Any]
    reasons: Reasons
    unjudged: Reasons  # why a row that has a result is flagged, though its inputs may not show it


def predictions(table: Table, model: Model, outputs: Sequence[str]) -> Predictions:
    inputs, reasons = model_inputs(table, model)
    check_users_function(model, inputs)
    results = compute(model, inputs, (*outputs, "status"))
    for name in outputs:
        results[name][reasons.marked] = model.output(name).missing
    results["status"][reasons.marked] = Status.INVALID
    reasons.add(results["status"] & Status.NOT_CONVERGED > 0, "the model did not converge")
    reasons.add(results["status"] & Status.INVALID > 0, "the model gives no positive result")
    unjudged = _unjudged(table, model)
    unjudged.marked &= ~reasons.marked
    results["status"][unjudged.marked] |= np.uint8(Status.OUTSIDE_RANGE)
    return Predictions(inputs, results, reasons, unjudged)


def _depends_on_n_loads(
    model: Model, inputs: dict[str, Floats], used: Floats | None
) -> dict[str, Any]:
    """The rows that pass with two loads and fail with one, or the reverse, if none is given."""
    if used is None or "n_loads" in inputs or "P_u" not in model.accepts:
        return {}
    with_one = compute(model, inputs | {"n_loads": 1.0}, ["utilisation"])["utilisation"]
    rows = ((used > 1) != (with_one > 1)) & ~np.isnan(used)
    return {"whether it passes depends on n_loads, which is not given": rows} if rows.any() else {}


def defaults_in_words(table: Table, models: Sequence[Model], free: Collection[str] = ()) -> str:
    used = defaults_of_all(models, [*table.values, *free])
    entries = accepted_inputs(models)
    texts = []
    for name, x in used.items():
        shown = (
            x if isinstance(x, str) else with_unit(x, entries[name].unit, table.unit_system, name)
        )
        texts.append(f"{name} = {shown}")
    return ", ".join(texts)


def note_defaults(table: Table, models: Sequence[Model], free: Collection[str] = ()) -> None:
    if defaults := defaults_in_words(table, models, free):
        table.note(f"Defaults: {defaults}")


def _in_their_units(table: Table, added: dict[str, Any], units: dict[str, str]) -> dict[str, Any]:
    """Where the table's units are not ours: the results again in its units, and a word on ours."""
    columns: dict[str, Any] = {}
    ours = []
    for name, unit in units.items():
        if theirs := table.own_unit(unit):
            columns[f"{name} ({theirs})"] = added[name] / unit_factor(
                Input(name, unit=unit), theirs
            )
            ours.append(f"{name} is in {unit}")
    return columns | {"units": "; ".join(ours)} if columns else {}


def predict(
    table: TableSource,
    models: Models,
    outputs: str | Sequence[str] = (),
    **reading: Unpack[Reading],
) -> pd.DataFrame:
    """Each model's prediction for each row of a table.

    Parameters
    ----------
    table : path, DataFrame or Table
        The beams. The name of a bundled data set will do.
    models : str, Model or a list of them
        "all" is every beam model.
    outputs : list of str
        Further outputs, each of which adds a column for each model.
    **reading
        As for `read_table`.

    Returns
    -------
    DataFrame
        The table's rows, with `V_<model>` in kN and `status_<model>`. `problem` says why a row has
        no result or is flagged, and `attrs["account"]` how the table was read. From a file, the
        index is `row`, the number of the row there, so it does not pair with one that starts at 0.

    Examples
    --------
    >>> round(studies.predict("lu2010", "sst")["V_sst"].iloc[0])
    119
    """
    read = read_with_doubts(table, **reading)
    return with_numbers(predicted_rows(read, models, outputs), read.marks, read.label_columns)


def predicted_rows(table: Table, models: Models, outputs: str | Sequence[str]) -> pd.DataFrame:
    """`predict`, with the user's cells as they were written."""
    records = [as_far_as_stated(model, table.values) for model in find_models(models)]
    extra = [outputs] if isinstance(outputs, str) else list(outputs)
    for name in extra:
        next((m for m in records if name in m.outputs), records[0]).output(name)
    doubt = ask_for_models(table, records, extra)
    for unused in table.left_over:
        if (name := name_and_unit(unused.header)[0]) in (*LOADS, "unit_weight"):
            table.note(f'If {unused.header} is a load, give --column "{unused.key}={name}".')
    added: dict[str, Any] = {}
    units = {}
    flagged = {}
    lacking = Reasons(len(table))
    for model in records:
        usual = output_names([model], None, table.values)
        asked = output_names([model], [*usual, *extra], table.values)
        offered = {*model.outputs, *model.optional_outputs} - {"status"}
        names = [name for name in asked if name in offered]
        inputs, results, reasons, unjudged = predictions(table, model, names)
        lacking.add(reasons.marked, reasons.texts.__getitem__)
        flagged[model.name] = flag_reasons(
            model,
            inputs,
            np.where(reasons.marked, 0, results["status"])
            & ~(int(Status.OUTSIDE_RANGE) * unjudged.marked),
            table.unit_system,
        )
        for text in set(unjudged.texts[unjudged.marked]):
            rows = unjudged.marked & (unjudged.texts == text)
            flagged[model.name][f"its range cannot be judged: {text.rstrip('.')}"] = rows
        flagged[model.name] |= _depends_on_n_loads(model, inputs, results.get("utilisation"))
        for name, values in results.items():
            output = model.output(name)
            column = f"{name}_{model.name}"
            if output.labels:
                labels = np.array([*output.labels, ""], object)
                values = labels[np.minimum(values, len(output.labels))]
            elif output.unit != "1":
                units[column] = output.unit
            added[column] = values
    if lacking.marked.any():
        first = int(np.argmax(lacking.marked))
        where = f"row {table.frame.index[first]}: {lacking.texts[first]}"
        if all(np.isnan(added[f"{m.main}_{m.name}"]).all() for m in records):
            raise InputError(f"{table.source}: no row can be computed. In {where}")
        table.note(f"{lacking.marked.sum():,} rows lack a result; see `problem`. In {where}")
    added |= _in_their_units(table, added, units)
    if lacking.marked.any() or any(flagged.values()):
        added["problem"] = joined(lacking.texts, flags_in_words(flagged, len(table)))
    added |= {"warning": doubt.facts} if doubt else {}
    note_defaults(table, records)
    for unit in dict.fromkeys(units.values()):
        table.note(f"In {unit}: {', '.join(k for k in units if units[k] == unit)}")
    frame = table.frame.rename(columns={name: f"{name} (given)" for name in added}).assign(**added)
    frame.attrs = {"account": table.account(), "units": units, "warnings": table.warnings}
    return frame
