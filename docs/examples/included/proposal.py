import kernels
import studies


@kernels.model(inputs=[kernels.Input("c1", default=0.5), kernels.Input("c2", default=1)])
def formula(a_d: float, fc: float, b: float, d: float, c1: float, c2: float) -> float:
    return c1 * fc ** (2 / 3) / (c2 + a_d) * b * d / 1000  # kN


fit = studies.fit("lu2010", formula, free=["c1", "c2"], name="proposal")
print(fit.coefficients, fit.covariance_left_out, *fit.model.evidence, sep="\n")
