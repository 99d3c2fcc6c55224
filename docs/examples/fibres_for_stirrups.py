"""How much stirrup steel does one per cent of fibres replace?"""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import studies
import sweep


def replaced() -> xr.Dataset:
    grid = sweep.Grid(
        a_d=np.linspace(1.3, 2.0, 29),
        fc=np.linspace(25, 50, 26),
        v_f=[0, "1%"],
        **{"V_u": 900, "phi": 0.6, "b": 300, "d": 900, "plate": 300, "rho": "3%"},
    )
    needed = studies.design("calibrated", grid, "rho_v")
    plain, fibrous = (needed.sel(v_f=v_f, drop=True) for v_f in (0, 0.01))
    saving = plain["rho_v"] - fibrous["rho_v"]
    saving.attrs = {
        "long_name": "stirrup ratio replaced by 1% of fibres",
        "symbol": r"\Delta\rho_v",
        "units": "fraction",
    }
    return xr.Dataset({"saving": saving, "status": plain["status"] | fibrous["status"]})


def figure() -> Figure:
    return studies.plot_map(replaced(), "saving")


if __name__ == "__main__":
    figure().savefig("fibres_for_stirrups.png")
