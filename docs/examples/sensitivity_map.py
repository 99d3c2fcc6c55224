import numpy as np

import studies
import sweep

grid = sweep.Grid(
    a_d=np.linspace(0.6, 1.8, 25),
    fc=np.linspace(25, 60, 22),  # MPa
    b="300 mm",
    d="900 mm",
    plate="225 mm",
    fy="500 MPa",
)
random = {
    "rho": {"dist": "uniform", "low": "2.5%", "high": "4%"},
    "rho_h": {"dist": "uniform", "low": "0.1%", "high": "0.6%"},
    "rho_v": {"dist": "uniform", "low": "0.1%", "high": "0.6%"},
}
shares = studies.sensitivity(["sst", "calibrated_v2"], grid, random)
studies.plot_map(shares, "ST").savefig("sensitivity_map.png")
