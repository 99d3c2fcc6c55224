import numpy as np

import studies
import sweep

grid = sweep.Grid(
    a_d=np.linspace(0.8, 1.8, 41),
    V_u=np.linspace(600, 1600, 41),  # kN
    b="500 mm",
    d="1300 mm",
    h="1500 mm",
    plate="500 mm",
    fc="40 MPa",
    fy="420 MPa",
    rho_h="0.3%",
    rho_v="0.3%",
    n_loads=2,
)
steel = studies.design(["aci318_19", "aashto_2020"], grid, "As")
studies.plot_map(steel, title="Main steel for a girder 500 mm by 1500 mm").savefig(
    "design_chart.png"
)
