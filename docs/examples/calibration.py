import numpy as np

import studies
import sweep

grid = sweep.Grid(
    a_d=np.linspace(0.6, 1.8, 25),
    fc=np.linspace(25, 70, 19),  # MPa
    b="300 mm",
    d="900 mm",
    plate="250 mm",
    fy="500 MPa",
    rho="2.5%",
    rho_h="0.25%",
    rho_v="0.25%",
)
rule = {"model": "aci318_19", "phi": 0.75, "dead_factor": 1.2, "live_factor": 1.6}
rule |= {"live_fraction": 0.5, "target_beta": 3.5}
random = {
    "fc": {"dist": "lognormal", "bias": 1.15, "cov": 0.12},
    "dead": {"dist": "normal", "bias": 1.05, "cov": 0.10},
    "live": {"dist": "gumbel", "bias": 1.0, "cov": 0.18},
    "model_error": {"from": "similar"},
}
results = studies.reliability("calibrated_v2", grid, random, "conditional", design=rule)
print(results.attrs["best_phi"])
studies.plot_map(results, "phi_target", level=0.75).savefig("calibration.png")
