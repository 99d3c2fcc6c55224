"""A user's program, written for 0.3.0. printed.json holds what that release printed."""

import json

import kernels
import studies
import sweep
from kernels.extend import *
from sweep.extend import *

GIRDER = {"b": 500, "h": 1600, "d": 1450, "a": 1500, "plate": 400, "fc": 36, "fy": 450}
GIRDER |= {"rho_v": 0.004, "rho_h": 0.004, "n_loads": 2, "span": 5000}


@kernels.model(inputs=[kernels.Input("c1", default=1)])
def mine(a_d, fc, b, d, c1):
    return c1 * fc**0.5 * b * d / a_d / 1000


fit = studies.fit("lu2010", "mine", free=["c1"], name="ours")
fit.save("ours.json")
studies.load_fit("ours.json")
grid = sweep.Grid(**GIRDER, As="8H32", derived={"over": "V/aci318_19.V"})
swept = sweep.run(["calibrated_v2", "ours"], grid)
steel = studies.design("ec2_2004", sweep.Grid(**GIRDER, V_u=1800), "As")
printed = {
    "fit": fit.coefficients["c1"],
    "swept": [*swept.V.to_numpy().tolist(), swept.over[0].item()],
    "designed": steel.As.item(),
    "checked": studies.explain("aashto_2020", **GIRDER, As="8H32", V_u=1500).values["utilisation"],
    "ufunc": float(kernels.ufunc("foster_gilbert")(1.0, 35, 0.02, 300, 900, 420)),
    "names": [with_unit(25.4, "mm", "US"), find_model("sst").name, issubclass(Sweep, Job)],
}
print(json.dumps(printed))
