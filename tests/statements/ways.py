"""One beam and one study of it, and the many ways in which a user may state them."""

import json
import math
from dataclasses import dataclass, field

import pandas as pd

import kernels
import studies
import sweep
from kernels.extend import inputs_read

INCH, KIP = 25.4, 4.4482216152605
US = {"mm": ("in", INCH), "mm^2": ("in^2", INCH**2), "kN": ("kip", KIP)}
US["MPa"] = ("ksi", 1000 * KIP / INCH**2)

KINDS = (
    "sweep", "reduce", "local", "sobol", "morris", "monte_carlo", "form", "latin_hypercube",
    "calibration", "design",
)  # fmt: skip
SENSITIVITY = ("local", "sobol", "morris")
MODELS = ("sst", "russo", "aci318_11", "calibrated", "ec2_2004", "matamoros_wong")
DISTRIBUTIONS = ("normal", "lognormal", "gumbel", "uniform", "weibull", "gamma")
#: Each input that may be random, and the names through which a study may state it.
THROUGH = {
    "fc": ("fcu",), "fy": (), "fyv": (), "b": (), "d": (), "h": (), "plate_support": ("plate",),
    "rho": ("As", "b", "d"), "rho_v": ("Av", "s_v", "b"), "a_d": ("a", "d"),
    "As": ("rho", "b", "d"), "fcu": ("fc",),
}  # fmt: skip


def by_hand(a, fc, b, d, h, plate_support, rho_h, rho_v, fyh, fyv):
    """Matamoros and Wong's formula, as a user would write it."""
    a_d, theta = a / d, math.atan(d / a)
    width = 2 * (h - d) * math.cos(theta) + plate_support * math.sin(theta)
    strut = min(0.3 / a_d, 0.85 * math.sin(theta)) * fc * b * width
    web = rho_v * fyv * b * a_d * d / 3 + max(1 - a_d, 0) * rho_h * fyh * b * d
    return (strut + web) / 1000


def unit_of(name):
    return kernels.INPUTS[name].unit


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {toml(x)}' for key, x in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


class Question:
    """A beam as drawn, and what is asked of it."""

    def __init__(self, rng):
        self.kind, self.model = rng.choice(KINDS), rng.choice(MODELS)
        b, d = rng.uniform(250, 600), rng.uniform(600, 1500)
        x = {"b": b, "d": d, "h": d + rng.uniform(60, 140), "a": d * rng.uniform(0.6, 1.9)}
        x |= {"fc": rng.choice([rng.uniform(25, 70), 170]), "fy": rng.uniform(400, 550)}
        x |= dict.fromkeys(("plate", "plate_load", "plate_support"), d * rng.uniform(0.15, 0.3))
        count = round(rng.uniform(0.01, 0.03) * b * d / (math.pi * 32**2 / 4))
        self.bars = {"As": f"{count}x32", "Av": "2 #4", "Ah": "2x12"}
        x |= {"As": count * math.pi * 32**2 / 4, "Av": 0.4 * INCH**2, "Ah": math.pi * 72}
        x |= {"s_v": rng.uniform(100, 250), "s_h": rng.uniform(100, 250)}
        x |= {"a_d": x["a"] / d, "rho": x["As"] / (b * d), "fcu": x["fc"] / 0.8, "fyv": x["fy"]}
        x |= {"rho_v": x["Av"] / (b * x["s_v"]), "rho_h": x["Ah"] / (b * x["s_h"])}
        self.values, self.names = x, self.choose_names(rng)
        V = kernels.evaluate(self.model, **{name: x[name] for name in self.names})["V"].item()
        x |= {"dead": 0.4 * V, "live": 0.3 * V, "V_u": 0.6 * V, "phi": 0.75}

        record = kernels.MODELS[self.model]
        read = inputs_read(record, record.needs, "V")
        twins = {name: rng.choice([name, twin]) for name, twin in (("rho", "As"), ("fc", "fcu"))}
        candidates = [twins.get(name, name) for name in THROUGH if name in read]
        self.random = rng.sample(candidates, rng.randint(1, 3))
        if self.kind in ("monte_carlo", "form", "calibration"):
            self.random.append("live")
        self.laws = {}
        for name in self.random:
            is_size = name in ("b", "d", "h", "a_d")
            bias, cov = (1.0, 0.02) if is_size else (rng.uniform(1, 1.15), 0.12)
            self.laws[name] = rng.choice(DISTRIBUTIONS), bias, cov

    @staticmethod
    def choose_names(rng):
        ways = (
            (["a"], ["a_d"]),
            (["As"], ["rho"]),
            (["Av", "s_v"], ["rho_v"]),
            (["Ah", "s_h"], ["rho_h"]),
            (["fc"], ["fcu"]),
            (["plate"], ["plate_load", "plate_support"]),
        )
        return ["b", "d", "h", "fy", *(name for way in ways for name in rng.choice(way))]

    def __repr__(self):
        return f"{self.kind} of {self.model}, with {self.laws}"


@dataclass
class Statement:
    """One way to state a question. `at` picks the beam that was asked about out of the results."""

    question: Question
    units: str
    in_file: bool
    is_users: bool
    inputs: dict = field(default_factory=dict)
    tied: dict = field(default_factory=dict)
    beams: dict = field(default_factory=dict)
    random: dict = field(default_factory=dict)
    at: dict = field(default_factory=dict)

    @classmethod
    def of(cls, question, rng, in_file=None):
        self = cls(
            question,
            units=rng.choice(["SI", "US"]),
            in_file=rng.random() < 0.4 if in_file is None else in_file,
            is_users=question.model == "matamoros_wong" and rng.random() < 0.7,
        )
        kind, names = question.kind, question.choose_names(rng)
        if kind in SENSITIVITY and {"b", "d"} & set(question.random):
            names = question.names  # there, the manual says, a ratio and an area differ
        if kind == "design":
            names = [name for name in names if name not in ("fc", "fcu")] + ["V_u", "phi"]
        elif kind in ("monte_carlo", "form"):
            names = [*names, "dead", "live"]
        places = ["fixed"] * 4 + ["tie", "own"] + ["beam"] * rng.choice([0, 0, 6])
        on_axis = rng.choice([None, *names])
        for name in names:
            self._place(name, "axis" if name == on_axis else rng.choice(places), rng)
        if self.beams:
            self.at["beam"] = "B1"
            # The other beam is stated in other names, where that is allowed.
            self.beams["B2"] = dict(self.beams["B1"])
            if "fy" in self.beams["B1"] or isinstance(self.inputs.get("fy"), float | str):
                self.beams["B2"]["fyv"] = self.written("fyv", 300.0)
        if kind == "reduce":
            self.inputs["v_f"] = [0, 0.005]
        for name in question.random:
            self._scatter(name, rng)
        return self

    def written(self, name, value):
        theirs, size = US.get(unit_of(name), (None, 1))
        return f"{value / size!r} {theirs}" if theirs and self.units == "US" else value

    def _place(self, name, place, rng):
        value = self.question.values[name]
        text = self.written(name, value)
        if place == "fixed":
            as_bars = rng.random() < 0.5 and (name != "Av" or self.units == "US")
            self.inputs[name] = self.question.bars.get(name, text) if as_bars else text
        elif place == "axis":
            self.inputs[name], self.at[name] = [self.written(name, 1.02 * value), text], 1
        elif place == "tie":
            self.tied[name] = str(text)
        elif place == "own":
            holder = self.beams["B1"] if self.beams and rng.random() < 0.5 else self.inputs
            self.tied[name] = f"my_{name.lower()}_value"
            holder[self.tied[name]] = text
        else:
            self.beams.setdefault("B1", {})[name] = text

    def _scatter(self, name, rng):
        dist, bias, cov = self.question.laws[name]
        mean = bias * self.question.values[name]
        # A mean is refused for what varies from cell to cell, and is the nominal of a default.
        sources = {name, self.tied.get(name), *THROUGH.get(name, ())}
        varies = {*self.at, *self.beams.get("B2", ())} & sources
        is_unstated = name == "fyv" or (name == "live" and self.question.kind == "calibration")
        spec = {"dist": dist, "bias": bias, "cov": cov}
        if not varies and not is_unstated and rng.random() < 0.5:
            spec = {"dist": dist, "mean": self.written(name, mean), "cov": cov}
        if not is_unstated and rng.random() < 0.5:
            spec["std"] = self.written(name, spec.pop("cov") * mean)
        self.random[name] = spec
        self.random["model_error"] = {"dist": "lognormal", "cov": 0.2}
        self.random["model_error"][rng.choice(["mean", "bias"])] = 0.9

    def _study(self):
        """The kind of study, its keys and its tables."""
        kind = self.question.kind
        random = {name: self.random[name] for name in self.question.random}
        if kind in ("sweep", "reduce"):
            return "sweep", {}, {"reduce": {"over": ["v_f"]}} if kind == "reduce" else {}
        if kind == "design":
            return "design", {}, {"solve": {"input": "fc"}}
        if kind == "local":
            return "sensitivity", {"method": kind, "inputs": self.question.random}, {}
        if kind in SENSITIVITY:
            return "sensitivity", {"method": kind, "samples": 64}, {"random": random}
        tables = {"random": random | {"model_error": self.random["model_error"]}}
        if kind == "calibration":
            tables["design"] = {"model": "russo_design", "phi": 0.7, "live_fraction": 0.4}
            tables["design"] |= {"dead_factor": 1.2, "live_factor": 1.6, "target_beta": 3.0}
        method = "form" if kind == "calibration" else kind
        return "reliability", {"method": method, "samples": 1000}, tables

    @property
    def model(self):
        return "by_hand" if self.is_users else self.question.model

    def write(self, folder):
        """As a study file, with its table of beams beside it."""
        kind, keys, tables = self._study()
        study = {"kind": kind, "models": [self.model], "units": self.units} | keys
        if self.beams:
            study["beams"] = {"from": "beams.csv"}
            study["beams"] |= {"column": {"phi": "phi"}} if "phi" in self.beams["B1"] else {}
            rows = [self._row(label, beam) for label, beam in self.beams.items()]
            pd.DataFrame(rows).to_csv(folder / "beams.csv", index=False)
        tables = {
            "study": study,
            "beam": {k: x for k, x in self.inputs.items() if not isinstance(x, list)},
            "grid": {k: x for k, x in self.inputs.items() if isinstance(x, list)},
            "tied": self.tied,
        } | tables
        lines = []
        for title, table in tables.items():
            lines += [f"[{title}]", *(f"{key} = {toml(x)}" for key, x in table.items())]
        (folder / "study.toml").write_text("\n".join(lines), "utf-8")
        return folder / "study.toml"

    @staticmethod
    def _row(label, beam):
        row = {"specimen": label}
        for name, value in beam.items():
            number, _, unit = str(value).partition(" ")
            unit = unit or (unit_of(name) if name in kernels.INPUTS else "1")
            row[name if unit == "1" else f"{name} ({unit})"] = number
        return row

    def run(self, folder, **execution):
        kernels.model(by_hand)
        if self.in_file:
            return studies.run_study(self.write(folder), **execution)
        kind, keys, tables = self._study()
        grid = sweep.Grid(**self.inputs, tied=self.tied, beams=self.beams or None, units=self.units)
        if kind == "sweep":
            function = sweep.reduce if tables else sweep.run
            return function(self.model, grid, **tables.get("reduce", {}), **execution)
        return getattr(studies, kind)(self.model, grid, **keys, **tables, **execution)

    def answer(self, results):
        """The results of the beam that was asked about."""
        places = {name: 0 if name == "beam" else i for name, i in self.at.items()}
        return results.isel(model=0, **places, drop=True).load()
