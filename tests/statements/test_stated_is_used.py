"""What is stated is used: change one thing, and the result changes, or the user is told.

The user is told by a refusal, or by a note or a warning that names the thing as unused.
"""

import copy
import inspect
import json
import os
import re
import warnings
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd
import pytest

import kernels
import studies
import sweep
from kernels import InputError
from kernels.variables.inputs import BEAM_INPUTS, BUILT_IN_INPUTS, DETAILS, PLATES
from kernels.variables.stand_ins import STANDS_FOR
from studies.fitting.result import Saved
from studies.kinds.design.sought import Solve
from studies.kinds.optimise.goal import Goal
from studies.kinds.reliability.errors.error_inputs import ERRORS
from studies.kinds.reliability.errors.error_sources import ErrorOptions
from studies.kinds.reliability.loads import KNOWN_LOADS, DesignOptions
from studies.kinds.reliability.methods.registry import METHODS
from studies.kinds.sensitivity.study import METHODS as SENSITIVITY_METHODS
from studies.kinds.sweep.kind import ReduceOptions
from studies.options import ReadingOptions
from studies.random.as_written import Statistics
from studies.random.correlation import Correlation
from studies.random.fitted import _KEYS as KEYS_OF_A_FIT
from studies.results.kind_registry import BUILT_IN
from studies.study_files.reading import Common
from studies.tables.reading import Reading
from tests.statements.stated import (
    BASES,
    INPUTS,
    MINE,
    NORMAL,
    OPTIONS,
    TESTS,
    declare_mine,
    reliability,
    with_error,
)
from tests.statements.ways import toml
from tests.support import without

IS_LONGER = int(os.environ.get("STRUTSWEEP_LONGER", 1)) > 1
FUNCTIONS = {kind: sweep.run if kind == "sweep" else getattr(studies, kind) for kind in BUILT_IN}

#: These say how a result is worded or where it is computed, and must not change its numbers.
NOT_OF_THE_NUMBERS = {"title", "name", "units", *sweep.Execution.__annotations__}
#: With these, the kind of study and the names of its files. It is their contents that are changed.
NOT_CHANGED = NOT_OF_THE_NUMBERS | {"kind", "include", "attach", "private", "beams"}
#: Results that repeat what was stated, whether or not it was used: a count, and a nominal value.
ECHOES = ("n_samples", "partial_factor")
#: How the product says that something is unused.
UNUSED = re.compile(r"no effect|no part|unused|not (use|read|depend)|ignore|No .* depends on")
#: A small step first. The longer ones are for a bound or a check that does not yet govern.
STEPS = (1.05, 0.3, 1.6)
#: Of the inputs that do not scatter, only these are tied, put on an axis and made random, unless
#: the run is longer. One serves only a check, and the other is a name of the user's own.
IN_EVERY_WAY = INPUTS.keys() if IS_LONGER else {"phi", "k"}


# Running a study


class Outcome(NamedTuple):
    numbers: dict
    said: list


def kind_of(study):
    return "fit" if "fit" in study else study["study"]["kind"]


def outcome_of(results):
    """Its coordinates, and its attributes but for the best factor, only repeat what was stated."""
    numbers = {name: x.to_numpy() for name, x in results.items() if name not in ECHOES}
    for name in (name for name in results.attrs if name.startswith("best_")):
        each = json.loads(results.attrs[name]).values()
        numbers[name] = [best[name.removeprefix("best_")] for best in each]
    return Outcome(numbers, json.loads(results.attrs.get("notes", "[]")))


def run_as_a_file(study):
    lines = []
    for title, table in study.items():
        if title.endswith(".csv"):
            pd.DataFrame(table).to_csv(title, index=False)
        else:
            lines.append(f"{title} = {toml(table)}")
    Path("study.toml").write_text("\n".join(lines), "utf-8")
    return outcome_of(studies.run_study("study.toml", workers=1))


def run_in_python(study):
    options = dict(study)
    options |= options.pop("study")
    kind, models = options.pop("kind"), options.pop("models")
    inputs = options.pop("beam") | options.pop("grid", {})
    inputs |= {key: options.pop(key) for key in ("tied", "loads", "combinations") if key in options}
    if kind == "explain":
        done = studies.explain(*models, **inputs)
        return Outcome(done.values | {"status": int(done.status)}, [done.verdict, *done.reasons])
    function = sweep.reduce if "reduce" in study else FUNCTIONS[kind]
    for title in ("reduce", "optimise"):  # whose keys are arguments
        options |= options.pop(title, {})
    return outcome_of(function(models, sweep.Grid(**inputs), **options, workers=1))


def run_fit(study):
    done = studies.fit(pd.DataFrame(study["tests.csv"]), **study["fit"])
    return Outcome(done.coefficients | {"predicted": done.predicted}, done.account)


def run(study):
    """From a file in the current folder if it has tables beside it, and otherwise in Python."""
    has_files = any(title.endswith(".csv") for title in study)
    runner = run_fit if "fit" in study else run_as_a_file if has_files else run_in_python
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)  # any other kind is still an error
        numbers, said = runner(study)
    return Outcome(numbers, [*filter(None, said), *(str(x.message) for x in caught)])


# Changing a study. Each change is a place, as the keys that lead to it, and values to try there.


def leaves(value, path=()):
    """Each single thing in a description, with its place."""
    is_of_names = isinstance(value, list) and all(isinstance(x, str) for x in value)
    if isinstance(value, dict | list) and not is_of_names:
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, key))
    else:
        yield path, value


def stating(study, path, value):
    """A copy of the study, with this value at this place."""
    study = place = dict(study)
    if path[0] in ("grid", "tied", "beams.csv"):  # an input moves there
        study["beam"] = without(study["beam"], path[1])
    for key in path[:-1]:
        place[key] = copy.copy(place[key]) if isinstance(key, int) or key in place else {}
        place = place[key]
    place[path[-1]] = value
    return study


def options_at(study, path):
    """The keys that the table at this place may have, each with some values."""
    match path:
        case ("study",):
            kind = studies.KINDS.get(kind_of(study))
            keys = ("models", "combinations", *(kind.keys if kind else ()))
            return {key: OPTIONS["study"][key] for key in keys if key not in NOT_CHANGED}
        case ("study", "beams"):
            return OPTIONS["beams"]
        case ("random", name) if "from" in study["random"][name]:
            return OPTIONS["law"] | OPTIONS["error"]
        case ("random", _):
            return OPTIONS["law"]
        case ("loads", _):
            return OPTIONS["load"]
        case (title,):
            return OPTIONS.get(title, {})
    return {}


def scaled(value, step):
    if isinstance(value, tuple):  # a column
        return tuple(scaled(float(x), step) for x in value)
    if isinstance(value, str):  # a formula
        return f"{step}*({value})"
    return round(value * step) + 1 if isinstance(value, int) else round(value * step, 9)


def near(value):
    return [value, *(scaled(value, step) for step in STEPS)]


def of_what_is_stated(study):
    for path, value in leaves(study):
        if path[-1] in NOT_CHANGED or path == ("study", "beams", "from"):
            continue
        listed = options_at(study, path[:-1]).get(path[-1])
        if isinstance(value, bool):
            yield path, [value, not value]
        elif listed and (isinstance(value, str | list) or path[0] == "study"):
            yield path, [value, *(x for x in listed if x != value)]
        elif path[-1] == "series":
            yield path, [value, tuple(sorted(value))]
        elif path[0] == "correlation" and isinstance(value, str):
            others = [name for name in study["random"] if name not in study[path[0]]["pairs"][0]]
            yield from [(path, [value, *others])] if others else []
        else:
            yield path, near(value)


def of_further_options(study):
    stated = {path[:n] for path, _ in leaves(study) for n in (1, 2, 3)}
    tables = {path[:n] for path, _ in leaves(study) for n in (1, 2) if len(path) > n}
    if "random" in study:
        optional = {"correlation", "groups"} & {*studies.KINDS[kind_of(study)].tables}
        tables |= {(title,) for title in optional}
    for table in sorted(tables, key=str):
        for key, values in options_at(study, table).items():
            if (*table, key) not in stated:
                yield (*table, key), values


def of_further_inputs(study):
    """Each input as a value, a column, an axis, a tie and a distribution."""
    if kind_of(study) == "fit":
        return
    random, is_a_grid = study.get("random", {}), kind_of(study) != "explain"
    for name, value in INPUTS.items():
        values = near(value)
        if name not in study["beam"] | study.get("grid", {}):
            yield ("beam", name), values
        if "beams.csv" in study and name not in study["beams.csv"]:
            yield ("beams.csv", name), [(value, x) for x in values]
        if is_a_grid and name in {*random, *IN_EVERY_WAY}:  # a distribution might hide these
            yield ("tied", name), [str(x) for x in values]
            if name not in study.get("grid", {}):
                yield ("grid", name), [[scaled(value, 0.9), x] for x in values]
        if random and name not in random and name in {*ERRORS, *IN_EVERY_WAY}:
            yield ("random", name), [NORMAL, NORMAL | {"bias": 1.3}]


def is_for_other_models(study, path):
    """A beam model takes every beam input, read or not, so that models can share their beams.

    The same goes for the series of tests. But unit_weight is a load, so it must count.
    """
    if path[0] not in ("beam", "grid", "tied", "loads", "beams.csv", "tests.csv"):
        return False
    if "fit" in study:
        form = study["fit"]["form"]
        model = "mlr_zwicky_vogel" if form == "regression" else form
    else:
        (model,) = study["study"]["models"]
    read = {*kernels.MODELS[model].inputs}
    read |= {"plate"} if read & {*PLATES} else set()
    read |= {"span"} if "loads" in study else set()
    read |= {"series"} if study.get("fit", {}).get("split") == "series" else set()
    shared = {*BEAM_INPUTS, *DETAILS, "fibre_bond", "series"} - {"unit_weight"}
    return STANDS_FOR.get(path[-1], path[-1]) in shared - read


def changes(base):
    study = base.study
    for source in (of_what_is_stated, of_further_options, of_further_inputs):
        for path, values in source(study):
            is_in_focus = IS_LONGER or dotted(path).startswith(base.focus)
            if is_in_focus and not is_for_other_models(study, path):
                yield path, values


def dotted(path):
    return ".".join(map(str, path))


# Judging a change


def differ(first, second):
    def is_alike(x, y):
        x, y = np.asarray(x, float), np.asarray(y, float)
        return x.shape == y.shape and np.allclose(x, y, rtol=1e-9, atol=1e-12, equal_nan=True)

    return first.keys() != second.keys() or not all(is_alike(first[k], second[k]) for k in first)


def is_called_unused(path, said):
    key = next(key for key in reversed(path) if isinstance(key, str))
    names = {key, "_".join(map(str, path[1:]))}  # the second is for such as C1_x
    # One note may be a whole account of a table, in which only one clause lists what is unused.
    clauses = (clause for text in said for clause in text.split("; "))
    return any(UNUSED.search(x) and names & {*re.findall(r"\w+", x)} for x in clauses)


def is_ignored(study, as_it_is, path, values):
    """Whether all of these values give one result, with no word of that."""
    outcomes = []
    for value in values:
        changed = stating(study, path, value)
        try:
            outcome = as_it_is if changed == study else run(changed)
        except InputError:
            if len(outcomes) < 2:
                return False
            continue  # a long step may pass a limit, which does not show that the value is used
        outcomes.append(outcome)
        if is_called_unused(path, outcome.said) or differ(outcomes[0].numbers, outcome.numbers):
            return False
    return True


@pytest.fixture(autouse=True)
def _in_an_empty_folder_with_a_users_formula(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    declare_mine()


@pytest.mark.parametrize("name", BASES)
def test_what_is_stated_is_used(name):
    study = BASES[name].study
    as_it_is = run(study)
    ignored = []
    for path, values in changes(BASES[name]):
        change = f"{dotted(path)} = {values[0]!r:.50} or {values[1]!r:.50}"
        try:
            ignored += [change] if is_ignored(study, as_it_is, path, values) else []
        except Exception as error:  # which is no refusal, and must not hide the rest of the list
            ignored.append(f"{change}, which raises {error!r}")
    if ignored:
        pytest.fail("\n  ".join([f"'{name}' neither uses nor refuses:", *ignored]), pytrace=False)


def test_a_coefficient_is_used_for_the_error_too():
    """It changes the strength, which would hide that the tests were predicted without it."""
    error = {"from": "similar", "table": pd.DataFrame(TESTS), "accept": True}
    study = reliability(MINE, {"beam": {"dead": 700}}, with_error(error), model="mine")
    low, high = (run(stating(study, ("beam", "k"), k)).numbers for k in (0.5, 0.7))
    assert low["model_error_mean"] > high["model_error_mean"]


def test_every_kind_method_and_form_has_a_study():
    every = [base.study for base in BASES.values()]
    found = {
        (kind_of(x), x["fit"]["form"] if "fit" in x else x["study"].get("method")) for x in every
    }
    forms = get_args(Saved.model_fields["form"].annotation)
    assert {kind for kind, _ in found} == {*studies.KINDS, "fit", "explain"}
    assert found >= {("reliability", method) for method in METHODS}
    assert found >= {("sensitivity", method) for method in SENSITIVITY_METHODS}
    assert found >= {("fit", "mine" if form == "own" else form) for form in forms}


def test_every_option_has_values_to_try():
    """If this fails, the product has gained something to state. Add it to stated.py."""
    kinds = studies.KINDS.values()
    offered = {
        "study": [*Common.model_fields, *(key for kind in kinds for key in kind.keys)],
        "beams": ReadingOptions.model_fields,
        "reduce": ReduceOptions.model_fields,
        "law": [*Statistics.model_fields, *KEYS_OF_A_FIT],
        "error": ErrorOptions.model_fields,
        "correlation": Correlation.model_fields,
        "design": DesignOptions.model_fields,
        "solve": Solve.model_fields,
        "optimise": Goal.model_fields,
        "fit": [*arguments(studies.fit) - {"table"}, *Reading.__annotations__],
    }
    for table, keys in offered.items():
        assert not {*keys} - NOT_CHANGED - OPTIONS[table].keys(), table

    tables = {title for kind in kinds for title in kind.tables}
    assert not tables - OPTIONS.keys() - {title for base in BASES.values() for title in base.study}
    known = {*tables, "grid", "derived", *NOT_CHANGED}
    known |= {*OPTIONS["study"], *OPTIONS["reduce"], *OPTIONS["optimise"]}
    for function in (*FUNCTIONS.values(), sweep.reduce):
        assert not arguments(function) - known, function.__name__
    for method in SENSITIVITY_METHODS.values():
        assert not method.options.model_fields.keys() - known
    assert arguments(studies.explain) == {"model"}

    accepted = {name for model in kernels.MODELS.values() for name in model.accepts}
    assert not {*accepted, *BUILT_IN_INPUTS, *ERRORS, *KNOWN_LOADS} - INPUTS.keys()


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return {x.name for x in parameters if x.kind is not x.VAR_KEYWORD}
