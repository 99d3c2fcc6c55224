import numpy as np
from matplotlib.figure import Figure

import studies
import sweep

column = {"x": np.linspace(1500, 2500, 41), "plate": 600, "dead": 1600}  # mm and kN
column["live"] = np.linspace(200, 2000, 37)
grid = sweep.Grid(
    span="5000 mm",
    plate_support="500 mm",
    fy="500 MPa",
    Av="2H12",
    Ah="2H12",
    s_h="150 mm",
    unit_weight="25 kN/m^3",
    loads={"column": column},
    tied={"d": "h - 150 mm"},
)
choose = {
    "h": {"start": "1400 mm", "stop": "2600 mm", "step": "50 mm"},
    "b": {"start": "350 mm", "stop": "750 mm", "step": "50 mm"},
    "fc": ["C30/37", "C35/45", "C40/50", "C50/60"],
    "As": ["4H32", "6H32", "8H32", "10H32", "12H32", "14H32"],
    "s_v": ["150 mm", "200 mm", "250 mm", "300 mm"],
}
rates = "(40 + 4*fc)*concrete_volume + 1.4*steel_mass + 60*formwork_area"  # only examples
cost = {"formula": rates, "unit": "EUR", "label": "cost at example rates"}
best = studies.optimise("ec2_2004", grid, choose, "cost", derived={"cost": cost})

figure = Figure(figsize=(8.5, 3.6), layout="constrained")
left, right = figure.subplots(1, 2)
studies.plot_map(best, "cost", ax=left, title="The cheapest girder by EN 1992-1-1")
studies.plot_map(best, "As_name", ax=right, title="Its main bars")
right.get_legend().set_loc("lower right")
figure.savefig("cheapest_girder.png", dpi=130)
