"""Each sampled beam against a plain, slow reading of docs/reliability.md and docs/beams.md."""

import math
from random import Random

import numpy as np
from hypothesis import given, note
from pytest import approx

import kernels
import studies
from studies.kinds.reliability.study import Reliability
from sweep import Grid
from tests.support import examples, seeds, without

LIMITS = {"fc": (5, 200), "fy": (100, 2000), "fyv": (100, 2000), "rho_v": (0, 0.1)}
NOMINAL = {"b": 400, "h": 1000, "cover": 90, "d": 910, "a": 1200, "As": 6000, "Av": 200}
NOMINAL |= {"s_v": 150, "fc": 150, "fy": 500, "plate": 227.5, "fyv": 500}
NOMINAL |= {"a_d": 1200 / 910, "rho": 6000 / (400 * 910), "rho_v": 200 / (400 * 150)}
#: For each part of the beam, the names that may be given, and a tie that goes with them.
WAYS = {
    "depth": [
        (["h", "d"], {}),
        (["h", "cover"], {"d": "h - cover"}),
        (["d", "cover"], {"h": "d + cover"}),
        (["d"], {"h": "nominal(d) + 90"}),
        (["h"], {"d": "910"}),
    ],
    "span": [(["a"], {}), (["a_d"], {}), ([], {"a_d": "1200/d"}), ([], {"a_d": "1200/910"})],
    "steel": [
        (["As"], {}),
        (["rho"], {}),
        ([], {"As": "3e6/nominal(fy)"}),
        ([], {"rho": "6000/(b*d)"}),
        ([], {"rho": "6000/(400*d)"}),
        ([], {"rho": "6000/nominal(b*d)"}),
    ],
    "stirrups": [(["Av", "s_v"], {}), (["rho_v"], {}), ([], {"rho_v": "200/(b*150)"})],
    "plate": [(["plate"], {}), ([], {"plate": "d/4"}), ([], {"plate": "nominal(d)/4"})],
}


def probe(a_d, fc, rho, b, d, h, plate_load, rho_v, fy, fyv):
    """No beam's strength: a sum in which a change to any one input shows."""
    return 900 * a_d + 7 * fc + 6e4 * rho + 3 * b + d + 1.3 * h + 5 * plate_load + (
        3e5 * rho_v + 2 * fy + 2.7 * fyv
    )  # fmt: skip


def reference(tied, random, z):
    """One beam as built, and whether anything in it was held at a limit."""
    held = []

    def within(value, low, high):
        held.append(not low <= value <= high)
        return min(max(value, low), high)

    def drawn(name, centre):
        if name not in random:
            return centre
        spec = random[name]
        mean = spec["bias"] * centre
        std = spec.get("std") or spec["cov"] * mean
        if spec["dist"] == "normal":
            return mean + std * z[name]
        sigma = math.sqrt(math.log(1 + (std / mean) ** 2))
        return mean * math.exp(sigma * z[name] - sigma**2 / 2)

    x = {name: drawn(name, NOMINAL[name]) for name in ("b", "cover", "fc", "fy", "s_v")}
    x |= {name: within(x[name], *LIMITS[name]) for name in ("fc", "fy")}
    x["fyv"] = within(drawn("fyv", NOMINAL["fy"]), *LIMITS["fyv"]) if "fyv" in random else x["fy"]
    if tied.get("d") == "h - cover":
        h = drawn("h", 1000)
        d = drawn("d", h - x["cover"])
    else:
        d = drawn("d", 910)
        if "h" in tied:
            h = drawn("h", d + x["cover"] if tied["h"] == "d + cover" else 1000)
        else:
            h = drawn("h", 1000) + d - 910  # the cover stays as designed
    plate = drawn("plate", d / 4 if tied.get("plate") == "d/4" else 227.5)
    # The bars, their spacing and the shear span stay as designed.
    rho_v = drawn("rho_v", 200 / (400 * x["s_v"])) * 400 / x["b"]
    if "rho_v" in tied:
        rho_v = drawn("rho_v", 200 / (x["b"] * 150))
    beam = {"a_d": 1200 / d, "rho": 6000 / (x["b"] * d), "rho_v": within(rho_v, *LIMITS["rho_v"])}
    beam |= {"b": x["b"], "d": d, "h": within(h, d, 1.5 * d), "plate_load": plate}
    return beam | {name: x[name] for name in ("fc", "fy", "fyv")}, any(held)


def drawn_study(rng):
    inputs, tied = {name: NOMINAL[name] for name in ("b", "fc", "fy")}, {}
    for ways in WAYS.values():
        names, ties = rng.choice(ways)
        inputs, tied = inputs | {name: NOMINAL[name] for name in names}, tied | ties
    kernels.model(probe)
    return inputs, tied


@examples(40)
@given(seeds)
def test_each_sample_is_the_beam_that_the_manual_describes(seed):
    rng = Random(seed)
    inputs, tied = drawn_study(rng)
    covs = {"b": 0.03, "d": 0.03, "h": 0.03, "fc": 0.25, "fy": 0.1, "fyv": 0.4, "plate": 0.1}
    covs |= {"rho_v": 0.5} | {k: x for k, x in (("cover", 0.5), ("s_v", 0.1)) if k in inputs}
    random = {}
    for name in rng.sample(sorted(covs), rng.randint(1, 5)):
        scatter = rng.choice([{"cov": covs[name]}, {"std": covs[name] * NOMINAL[name]}])
        dist, bias = rng.choice(["normal", "lognormal"]), rng.choice([1, 1.02])
        random[name] = {"dist": dist, "bias": bias} | scatter
    note((inputs, tied, random))
    grid = Grid(**inputs, dead=1, tied=tied)
    job = Reliability("probe", grid, random | {"model_error": 1})
    u = np.random.default_rng(seed).normal(0, 1.3, (len(random) + 1, 30))
    found = job.limit_state(job.models[0], job.grid.fixed, ())(u, "strength", "held")
    for z, V, is_held in zip(u.T, *found.values(), strict=True):
        beam, held = reference(tied, random, dict(zip(random, z, strict=False)))
        assert (V, is_held) == (approx(probe(**beam), rel=1e-8), held)


@examples(15)
@given(seeds)
def test_a_derivative_moves_only_what_is_tied_to_its_input(seed):
    rng = Random(seed)
    inputs, tied = drawn_study(rng)
    name = rng.choice(sorted(inputs))
    note((inputs, tied, name))
    found = studies.sensitivity("probe", Grid(**inputs, tied=tied), method="local", inputs=name)

    def strength(step):
        x = inputs | {name: inputs[name] * (1 + step)}
        for key, formula in tied.items():  # those of the depth come first
            for part in ("d", "fy", "b*d"):
                formula = formula.replace(f"nominal({part})", repr(eval(part, dict(NOMINAL))))
            x[key] = eval(formula, dict(x))
        return kernels.evaluate("probe", **without(x, "cover"))["V"]

    slope = (strength(1e-5) - strength(-1e-5)) / (2e-5 * inputs[name])
    assert found.derivative.item() == approx(slope, rel=1e-5, abs=1e-8)
