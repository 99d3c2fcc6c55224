import numpy as np

import kernels
import studies
import sweep


@kernels.model(inputs=[kernels.Input("c1", default=0.5), kernels.Input("c2", default=1)])
def mine(a_d: float, fc: float, b: float, d: float, c1: float, c2: float) -> float:
    return c1 * fc ** (2 / 3) / (c2 + a_d) * b * d / 1000  # kN


fit = studies.fit("lu2010", "mine", free=["c1", "c2"], name="mine_fitted")
print(fit.coefficients, *fit.model.evidence)

grid = sweep.Grid(
    a_d=np.linspace(0.25, 2.1, 38),
    fc=[20, 40, 60, 80],  # MPa
    b="150 mm",
    d="400 mm",
    rho="3%",
    derived={"stress": {"formula": "1000*V/(b*d)", "unit": "MPa", "label": "shear stress"}},
)
results = sweep.run(fit.model, grid)
studies.plot_lines(results, "stress", x="a_d", by="fc", tests="lu2010").savefig("own_formula.png")
