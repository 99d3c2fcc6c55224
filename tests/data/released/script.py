"""A user's script, written for 0.1.0. Each release ran it into a folder, which its zip holds."""

import sys

import kernels
import studies
import sweep

BEAM = {"b": 300, "d": 900, "plate": 300, "rho": 0.03, "rho_h": 0.003, "a_d": [1, 1.5], "fc": 35}
RANDOM = {
    "fc": {"dist": "lognormal", "bias": 1.15, "cov": 0.12},
    "model_error": {"dist": "lognormal", "mean": 1, "cov": 0.2},
}
RULE = {"model": "aci318_19", "phi": 0.75, "dead_factor": 1.2, "live_factor": 1.6}
RULE |= {"live_fraction": 0.4, "target_beta": 3.5}


def grid(**more):
    return sweep.Grid(**BEAM | more)


def own(store, **more):
    @kernels.model
    def mine(fc, b, d):
        return 0.8 * fc**0.5 * b * d / 1000

    return sweep.run("mine", grid(**more), store=store)


RUNS = {
    "sweep": lambda store, **x: sweep.run(["sst", "aci318_19"], grid(**x), ["V", "theta"], store),
    "own": own,
    "reduction": lambda store, **x: sweep.reduce("sst", grid(**x), threshold=1500, store=store),
    "sobol": lambda store, **x: studies.sensitivity(
        "sst", grid(**x), {"fc": RANDOM["fc"]}, samples=64, store=store
    ),
    "form": lambda store, **x: studies.reliability(
        "sst", grid(dead=700, **x), RANDOM, "form", store=store
    ),
    "calibration": lambda store, **x: studies.reliability(
        "sst", grid(**x), RANDOM, "form", design=RULE, store=store
    ),
    "design": lambda store, **x: studies.design(
        "sst", grid(V_u=1000, phi=0.75, **x), "rho_v", store=store
    ),
    "design_to_beta": lambda store, **x: studies.design(
        "sst",
        grid(dead=700, **x),
        {"input": "rho_v", "target_beta": 3},
        random=RANDOM,
        store=store,
    ),
}

if __name__ == "__main__":
    for name, run in RUNS.items():
        run(f"{sys.argv[1]}/{name}")
