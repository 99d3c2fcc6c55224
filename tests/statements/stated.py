"""Studies to start from, and all that a user might state in them.

A study is described as its file is, by nested tables. An entry such as "tests.csv" holds the
columns of that file. Each study is chosen so that all that it states matters to some cell.
"""

from typing import NamedTuple

import numpy as np

import kernels
from studies.kinds.reliability.errors.error_inputs import ERRORS
from studies.kinds.reliability.methods.sampling import BATCH, IMPORTANCE_BATCH

NORMAL = {"dist": "normal", "bias": 1.05, "cov": 0.1}
LOGNORMAL = {"dist": "lognormal", "bias": 1.15, "cov": 0.15}
ERROR = {"dist": "lognormal", "mean": 1.1, "cov": 0.2}

#: A value for each input that suits the beams below.
INPUTS = {
    "a_d": 1.2, "fc": 35, "rho": 0.02, "b": 300, "d": 900, "h": 1000, "plate_load": 300,
    "plate_support": 300, "plate": 300, "rho_h": 0.003, "rho_v": 0.003, "fy": 450, "fyh": 400,
    "fyv": 400, "rho_c": 0.005, "d_c": 60, "v_f": 0.005, "fibre_aspect": 70, "n_bars": 4,
    "span": 3000, "n_loads": 1, "a": 1100, "As": 5400, "Av": 200, "s_v": 200, "Ah": 200,
    "s_h": 200, "fcu": 45, "cylinder_over_cube": 0.85, "fibre_dosage": 40, "fibre_length": 50,
    "fibre_diameter": 0.8, "fibre_factor": 0.4, "fibre_bond": 0.75, "P_u": 700, "w_u": 40,
    "width_load": 200, "width_support": 200, "confinement": 1.2, "unit_weight": 25,
    "clear_cover": 40, "main_bar_diameter": 25, "gamma_c": 1.4, "gamma_s": 1.2, "length": 900,
    "theta": 60, "slope": 2, "tie_strain": 0.003, "V_u": 700, "phi": 0.75, "dead": 400,
    "live": 300, "live_fraction": 0.4, "wind": 100, "snow": 100, "model_error": 0.9,
    "load_error": 1.1, "flexure_error": 0.9, "k": 0.6, "power": 0.4,
}  # fmt: skip

_READING = {
    "column": [{"rho_v": "rho_v"}, {"rho_v": "ignore"}],
    "fixed": [{"fyv": 300}, {"fyv": 500}],
    "sheet": ["first", "second"],
    "encoding": ["utf-8", "utf-16"],
    "decimal": [".", ","],
    "accept": [False, True],
}
_COMBINATIONS = [[{"dead": 1.2, "live": 1.6}], [{"dead": 1.4, "live": 1.7}]]

#: Two or more values for each key of each table. "law" is an entry of [random], "error" is one
#: with `from`, and "load" is an entry of [loads].
OPTIONS = {
    "study": {
        "models": [["russo"], ["russo_design"]],
        "combinations": _COMBINATIONS,
        "outputs": [["V"], ["V", "V_flexure"]],
        "dtype": ["float64", "float32"],
        "method": ["sobol", "latin_hypercube"],
        "output": ["V", "V_flexure"],
        "samples": [256, 512],
        "seed": [2, 3],
        "second_order": [False, True],
        "inputs": [["fc"], ["d"]],
        "target_cov": [0.5, 0.001],
        "flexure": [False, True],
        "as_designed": [[], ["fc"]],
    },
    "beams": _READING | {"column": [{"d": "d"}, {"d": "b"}]},
    "derived": {"bent": ["exp(V/1000)", "exp(V/500)"]},
    "reduce": {"over": [["fc"], ["rho"]], "output": ["V", "V_flexure"], "threshold": [800, 1200]},
    "law": {
        "dist": ["normal", "lognormal", "gumbel"],
        "mean": [1.0, 1.1],
        "bias": [1.0, 1.1],
        "shift": [0.1, 0.2, 20],
        "fractile": [0.05, 0.4],
        "cov": [0.1, 0.2],
        "std": [0.1, 0.2],
        "low": [0.8, 0.9],
        "high": [1.2, 1.3],
        "tail": [0.1, 0.2],
        "relative": [False, True],
        "fit": [[30, 35, 41], [33, 36, 45]],
        "values": [[30, 35, 41], [33, 36, 45]],
        "unit": ["MPa", "ksi"],
    },
    "error": _READING
    | {
        "from": ["recorded", "similar"],
        "dist": ["lognormal", "normal"],
        "table": ["tests.csv", "lu2010"],
        "trend": [["rho"], ["a_d", "d"]],
    },
    "correlation": {
        "pairs": [[["fc", "rho", 0.2]], [["fc", "rho", 0.7]]],
        "space": ["normal", "rank", "pearson"],
    },
    "groups": {"materials": [["fc", "rho"], ["fc"]]},
    "design": {
        "model": ["russo_design", "russo"],
        "phi": [0.7, 0.8],
        "gamma_c": [1.3, 1.6],
        "gamma_s": [1.1, 1.3],
        "dead_factor": [1.2, 1.4],
        "live_factor": [1.5, 1.7],
        "live_fraction": [0.3, 0.5],
        "wind_factor": [1.3, 1.5],
        "wind_fraction": [0.1, 0.2],
        "combinations": _COMBINATIONS,
        "target_beta": [1.0, 1.5],
        "calibrate": ["gamma_c", "gamma_s"],
        "weights": [{"rho": [1, 3]}, {"rho": [3, 1]}],
    },
    "solve": {
        "input": ["b", "fy"],
        "low": [100, 600],
        "high": [2000, 120],
        "seek": ["least", "greatest"],
        "target_beta": [2.0, 2.5],
    },
    "optimise": {
        "minimise": ["b", "-b"],
        "require": [["b >= 300"], ["b >= 1200"]],
        "target_beta": [2.0, 2.5],
        "outside_range": [False, True],
    },
    "load": {
        "x": [1000, 1200],
        "plate": [200, 300],
        "dead": [20, 40],
        "live": [20, 40],
        "factored": [20, 40],
    },
    "fit": _READING
    | {
        "form": ["regression", "arabzadeh"],
        "free": [["k"], ["k", "power"]],
        "factor": ["zhang_hsu", "zwicky_vogel"],
        "width": ["2b", "2a"],
        "strain": ["3a", "3b"],
        "drop": [False, True],
        "split": ["series", "random"],
        "seed": [2, 3],
    },
}


def mine(fc, b, d, a_d, rho, rho_v, fyv, k, power):
    """A user's formula, with two coefficients of its own."""
    return (k * fc**power * (100 * rho) ** 0.3 / a_d + 0.5 * rho_v * fyv) * b * d / 1000


def declare_mine():
    own = [kernels.Input(name, low=0.1, high=2, default=0.5) for name in ("k", "power")]
    kernels.model(mine, inputs=own)


def _tests(count):
    """Invented tests. A column is a tuple, so that it is changed as a whole."""
    rng = np.random.default_rng(1)
    ends = {"a_d": (0.6, 2), "fc": (25, 60), "rho": (0.01, 0.03), "rho_v": (0.001, 0.008)}
    ends |= {"b": (150, 300), "d": (400, 900), "plate": (100, 200)}
    x = {name: rng.uniform(*pair, count) for name, pair in ends.items()}
    # Horizontal bars add nothing to these, so a regression has a term to drop.
    x["V_test"] = kernels.evaluate("mlr_zwicky_vogel", **x)["V"] * rng.lognormal(0, 0.1, count)
    x["rho_h"] = rng.uniform(0.001, 0.004, count)
    # This could be fyv, so the table is refused without `accept`.
    x["fy_web_steel"] = rng.uniform(300, 500, count)
    columns = {name: tuple(values.round(4).tolist()) for name, values in x.items()}
    # As text, since `decimal` rightly bears only on text such as 1.234.
    columns["a_d"] = tuple(f"{a_d:.3f}" for a_d in x["a_d"])
    return columns | {"series": tuple("ABC"[i % 3] for i in range(count))}


def beam(*names, **values):
    return {"beam": {name: INPUTS[name] for name in names} | values}


def study(kind, model, **keys):
    return {"study": {"kind": kind, "models": [model]} | keys}


def merged(*parts):
    """One description from several. A later part adds to the tables of an earlier one."""
    whole = {}
    for part in parts:
        for title, table in part.items():
            whole[title] = whole.get(title, {}) | table
    return whole


TESTS = _tests(60)
SECTION = beam("d", "fc", "rho_h", "rho_v")
SPAN = merged(SECTION, beam("b", "a_d", "rho"))
MINE = beam("b", "d", "fc", "a_d", "rho", "rho_v", "k")
#: The main steel governs the first cell, which is outside most ranges, and the concrete the second.
TWO_CELLS = {"grid": {"rho": [0.004, 0.03]}}
LOADS = merged(
    beam("span", "unit_weight"),
    {"loads": {"C1": {"x": 1200, "dead": 600, "live": 500}, "floor": {"dead": 30}}},
)
#: Here too `decimal` and `accept` each have a doubt to settle.
NAMED = {
    "study": {"beams": {"from": "beams.csv", "accept": True}},
    "beams.csv": {"a_d": (1.125, 1.375), "rho_v": (0.003, 0.004), "fy_web_steel": (400, 500)},
}
FACTORED = {"study": {"combinations": _COMBINATIONS[0]}}
SCATTER = {"random": {"fc": LOGNORMAL, "rho": NORMAL}}
#: These loads fail the beam often, so that a few samples show any change.
SHEARS = merged(beam(dead=700, live=400), {"random": {"live": NORMAL, "model_error": ERROR}})
RULE = {"model": "russo_design", "phi": 0.9}
ONE_COMBINATION = {"dead_factor": 1.2, "live_factor": 1.6, "live_fraction": 0.4}
TO_A_LOAD = merged(SECTION, beam("a_d", "V_u", "phi"), TWO_CELLS)
TO_A_BETA = merged(SECTION, beam("a_d", rho=0.004), SCATTER, SHEARS)
WIDTHS = {"choose": {"b": {"start": 150, "stop": 1500, "num": 28}}}


def correlated(first, second):
    return {"correlation": {"pairs": [[first, second, 0.5]]}}


def sensitivity(method, *parts, **keys):
    # Shares of the variance of V itself rightly ignore whatever only scales V or adds to it.
    bent = {"derived": {"bent": "exp(V/1000)"}, "study": {"output": "bent"}}
    return merged(study("sensitivity", "russo", method=method, **keys), SPAN, bent, *parts)


def reliability(*parts, model="russo", method="conditional", **keys):
    keys = {"samples": 64} | keys if method == "conditional" else keys
    return merged(study("reliability", model, method=method, **keys), *parts)


def by_method(method, *parts, **keys):
    scatter = {"random": {"fc": LOGNORMAL}}
    parts = (SPAN, scatter, SHEARS, correlated("fc", "model_error"), *parts)
    return reliability(*parts, method=method, **keys)


def with_error(error):
    return {"random": {"fc": LOGNORMAL, "model_error": error}}


def fit(form, **options):
    return {"fit": {"form": form, "accept": True} | options, "tests.csv": TESTS}


class Base(NamedTuple):
    """A study. To save time, it is changed only at places that start with one of `focus`."""

    study: dict
    focus: tuple = ("",)


#: What a method reads for itself. The rest is the same for every method.
OF_A_METHOD = ("study", "correlation", "random.fc.cov", "random.live.bias")
OF_ERRORS = tuple(
    f"{table}.{name}" for table in ("beam", "grid", "tied", "random") for name in ERRORS
)
OF_LOADS = (
    "loads", "study.combinations", "beam.span", "beam.unit_weight", "beam.phi", "beam.gamma",
    "beam.V_u", "beam.P_u", "beam.w_u", "beam.dead", "beam.live",
)  # fmt: skip
OF_A_SEARCH = (
    "study", "correlation.pairs", "random.fc.cov", *OF_LOADS, "beam.model_error",
    "grid.model_error", "tied.model_error",
)  # fmt: skip
OF_A_FORM = tuple(f"fit.{key}" for key in OPTIONS["fit"] if key not in _READING)

BASES = {
    "sweep": Base(merged(
        study("sweep", "calibrated"),
        beam("b", "a", "As", "Av", "s_v", "Ah", "s_h", "fcu", "fibre_dosage"),
        {"grid": {"d": {"start": 800, "stop": 1000, "num": 3, "log": False}, "ratio": [0.2, 0.3]}},
        {"tied": {"plate": "ratio*d"}, "derived": {"stress": "1000*V/(b*d)"}},
    )),
    "sweep of named beams": Base(merged(
        study("sweep", "mine"), NAMED, beam("b", "d", "fc", "rho", "k"),
    ), ("study", "beam.k", "beam.power", "beams.csv")),
    "sweep with loads": Base(merged(
        study("sweep", "ec2_2004"), beam("b", "d", "fc", "h", "plate"), TWO_CELLS, LOADS, FACTORED,
    ), OF_LOADS),
    "reduction": Base(merged(
        study("sweep", "russo"), beam("b", "d", "a_d", "rho_h", "rho_v"),
        {"grid": {"fc": [25, 50], "rho": [0.01, 0.03]}, "reduce": {"over": ["fc"]}},
    )),
    "sensitivity local": Base(sensitivity("local", inputs=["fc", "rho"])),
    "sensitivity sobol": Base(sensitivity("sobol", SCATTER, {"random": {"d": NORMAL}}, samples=64)),
    "sensitivity morris": Base(sensitivity(
        "morris", SCATTER, {"random": {"fc": {"dist": "normal", "mean": 40, "std": 4}}}, samples=64,
    )),
    "sensitivity shapley": Base(sensitivity(
        "shapley", SCATTER, {"random": {"d": NORMAL}}, correlated("fc", "rho"), samples=64,
    ), (*OF_A_METHOD, "groups")),
    "sensitivity with an error": Base(sensitivity(
        "sobol", with_error({"from": "recorded"}), {"derived": {"bent": "exp(model_error*V/1000)"}},
        samples=64,
    ), ("random.model_error", *OF_ERRORS[::3])),
    "reliability conditional": Base(by_method("conditional")),
    # target_cov can stop these two only after a whole batch of samples.
    "reliability monte_carlo": Base(by_method("monte_carlo", samples=BATCH + 999), OF_A_METHOD),
    "reliability importance_sampling": Base(
        by_method("importance_sampling", samples=IMPORTANCE_BATCH + 999), OF_A_METHOD
    ),
    # FORM samples only where it doubts its plane, as it does beside the edge of a uniform error.
    "reliability form": Base(by_method(
        "form", beam(dead=500), {"random": {"model_error": ERROR | {"dist": "uniform"}}},
    ), OF_A_METHOD),
    "reliability plain_form": Base(by_method("plain_form"), OF_A_METHOD),
    "reliability subset": Base(by_method("subset", samples=1000), OF_A_METHOD),
    "reliability latin_hypercube": Base(reliability(
        SPAN, SCATTER, correlated("fc", "rho"), method="latin_hypercube", samples=64,
    ), (*OF_A_METHOD, *OF_LOADS, *OF_ERRORS)),
    "reliability sobol": Base(reliability(
        SPAN,
        {"random": {"fc": {"dist": "lognormal", "fit": [33, 38, 41], "cov": 0.1}}},
        {"random": {"rho": {"dist": "empirical", "values": [0.9, 1.0, 1.2], "relative": True}}},
        method="sobol", samples=64,
    ), (*OF_A_METHOD, "random")),
    "reliability with each error": Base(reliability(
        SPAN, beam(rho=0.009, dead=700), with_error(ERROR),
        {"random": {"load_error": ERROR, "flexure_error": ERROR}}, flexure=True,
    ), OF_ERRORS),
    "reliability as recorded": Base(
        reliability(SPAN, beam(dead=700), with_error({"from": "recorded"})), OF_ERRORS
    ),
    "reliability from tests": Base(reliability(
        MINE, beam(dead=700), with_error({"from": "tests.csv", "accept": True}),
        {"tests.csv": _tests(4)}, model="mine",
    ), ("random.model_error", "tests.csv", "beam.k", "beam.power")),
    "reliability from similar tests": Base(reliability(
        MINE, beam(dead=700), with_error({"from": "similar", "table": "tests.csv", "accept": True}),
        {"tests.csv": TESTS}, model="mine",
    ), ("random.model_error.trend", "random.model_error.dist", "random.model_error.table")),
    "reliability with loads": Base(reliability(
        SECTION, beam("b", "rho"), LOADS, {"tied": {"fyv": "10*fc"}},
        with_error({"from": "similar"}), {"random": {"live": NORMAL}},
    ), (*OF_LOADS, "tied.fyv", "tied.model_error", "random.model_error.from")),
    "reliability of designs": Base(reliability(
        SECTION, beam("b", "a_d"), TWO_CELLS, with_error(ERROR), {"random": {"live": NORMAL}},
        {"design": RULE | ONE_COMBINATION | {"target_beta": 3.0}}, method="plain_form",
    ), ("design", "random.phi", *OF_LOADS, *OF_ERRORS)),
    "reliability of designs with loads": Base(reliability(
        SECTION, beam("b", "rho"), LOADS, with_error({"from": "recorded"}),
        {"design": RULE | {"combinations": _COMBINATIONS[0]}},
    ), ("design", "loads.C1", "study.combinations", "grid.model_error", "tied.model_error")),
    "reliability of designs by partial factors": Base(reliability(
        SECTION, beam("b", "a_d", "plate"), TWO_CELLS, with_error(ERROR),
        {"design": {"model": "ec2_2004", "gamma_c": 1.5, "target_beta": 3.0} | ONE_COMBINATION},
        method="plain_form",
    ), ("design.gamma", "design.calibrate", "design.phi", "beam.gamma")),
    "design to a load": Base(merged(
        study("design", "russo"), TO_A_LOAD, {"solve": {"input": "b"}},
    )),
    "design of named beams": Base(merged(
        study("design", "russo"), NAMED, beam("d", "fc", "rho_h", "phi"),
        {"beams.csv": {"rho": (0.01, 0.02), "V_u": (600, 700)}, "solve": {"input": "b"}},
    ), tuple(f"beams.csv.{name}" for name in ("b", "As", "V_u", "P_u", "w_u", "phi", "unit"))),
    "design to a beta": Base(merged(
        study("design", "russo"), TO_A_BETA, {"solve": {"input": "b", "target_beta": 3.0}},
    ), ("solve", *OF_A_SEARCH)),
    "optimise": Base(merged(
        study("optimise", "russo"), TO_A_LOAD, WIDTHS, {"optimise": {"minimise": "b"}},
    )),
    "optimise to a beta": Base(merged(
        study("optimise", "russo"), TO_A_BETA, WIDTHS,
        {"optimise": {"minimise": "b", "target_beta": 2.0, "outside_range": True}},
    ), ("optimise", *OF_A_SEARCH)),
    "fit regression": Base(fit("regression", split="series")),
    "fit arabzadeh": Base(fit("arabzadeh"), OF_A_FORM),
    "fit calibrated": Base(fit("calibrated"), ("fit.factor", "fit.split", "fit.drop")),  # slow
    "fit calibrated_v2": Base(fit("calibrated_v2"), OF_A_FORM),
    "fit own": Base(fit("mine", free=["k"]), (*OF_A_FORM, "fit.fixed")),
    "explain": Base(merged(study("explain", "mine"), MINE)),
    "explain a check": Base(merged(
        study("explain", "ec2_2004"), beam("b", "d", "fc", "a_d", "plate", "V_u", rho=0.006),
    )),
    "explain with loads": Base(merged(
        study("explain", "russo"), SECTION, beam("b", "rho", "phi"), LOADS, FACTORED,
    ), OF_LOADS),
}  # fmt: skip
