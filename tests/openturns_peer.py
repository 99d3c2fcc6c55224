"""One reliability problem, as we state it and as OpenTURNS does. The benchmarks time it too."""

from typing import Any

BEAM = {"b": 300.0, "d": 900.0, "plate": 300.0}
STEEL = {"rho": 0.015, "rho_h": 0.0025, "rho_v": 0.0025}
RANDOM: dict[str, Any] = {
    "fc": {"dist": "lognormal", "bias": 1.15, "cov": 0.12},
    "fy": {"dist": "lognormal", "bias": 1.14, "cov": 0.06},
    "b": {"dist": "normal", "bias": 1.0, "std": 6},
    "d": {"dist": "normal", "bias": 1.0, "std": 10},
    "model_error": {"dist": "lognormal", "mean": 1.0, "cov": 0.2},
    "dead": {"dist": "normal", "mean": 450, "cov": 0.1},
    "live": {"dist": "gumbel", "mean": 350, "cov": 0.18},
}

# In OpenTURNS's own syntax, for a beam designed with b = 300 mm and d = 900 mm. Its bars, its shear
# span and its cover stay as they are while b and d vary.
STRENGTHS = {
    "sst": """
var a := {a_d} * 900; var m := 200000 / (4700 * sqrt(fc)) * {rho} * 300 * 900 / (b * d);
var k := sqrt(m * m + 2 * m) - m; var t := d * (1 - k / 3) / a;
var width := sqrt(k * d * k * d + {plate} * {plate});
var strut := min(3.35 / sqrt(fc), 0.52) * fc * b * width * t / sqrt(1 + t * t);
var gh := clamp(0, (2 * t - 1) / 3, 1); var gv := clamp(0, (2 / t - 1) / 3, 1);
var bars := 0.75 * 300 * fy;
var kh := min(1 + bars * {rho_h} * d * t * 0.2 * (1 + gh) / strut, 1 / (1 - 0.2 * (gh + gh * gh)));
var kv := min(1 + bars * {rho_v} * a * 0.2 * (1 + gv) / strut, 1 / (1 - 0.2 * (gv + gv * gv)));
var V := (kh + kv - 1) * strut / 1000;
""",
    # In u = jd/h, by Newton's method from above, to where the top strut meets the diagonal.
    "sfrc_aci": """
var F := 60 * {v_f}; var h := d + 100; var As := {rho} * 300 * 900; var fg := (1 + 0.1066 * F) * fc;
var base := 0.85 * fg * b; var r := (0.8 + 0.28 * F) / (1 + 0.28 * F);
var T := fy * As + 0.2475 * F * (fg / 0.8)^(2 / 3) * max(min(80000, b * 200) - As, 0);
var t0 := h / ({a_d} * 900); var reach := 2 * h / (1 + r); var S := (0.75 + 0.28 * F) * base;
var K := (1 + 0.28 * F) * base * r * reach; var A := S * r * reach;
var slope := S * ({plate} * t0 - r * reach); var force := min(T, A / 2);
var lead := 2 * t0 * t0 * force;
var high := min((slope + sqrt(slope^2 + 2 * lead * (A - force))) / lead, 1 - 200 / reach);
var u := high; var excess := K * (1 - u) * (1 + (t0 * u)^2) - A - slope * u;
for (var i := 0; i < 20 and excess < -1e-11 * K and u > 0.5; i += 1) {{
    u -= excess / min(K * (t0 * t0 * u * (2 - 3 * u) - 1) - slope, -1e-9);
    excess := K * (1 - u) * (1 + (t0 * u)^2) - A - slope * u;
}};
u := max(min(max(u, 1 - T / K), high), 0.5);
var V := min(T, K * (1 - u), (A + slope * u) / (1 + (t0 * u)^2)) * t0 * u / 1000;
""",
}


def lognormal(mean: float, cov: float) -> Any:
    import openturns as ot

    return ot.LogNormalMuSigma(mean, mean * cov).getDistribution()


def failure(model: str, beam: dict[str, float], marginals: list[Any], copula: Any = None) -> Any:
    """The event, with the variables in the order of `RANDOM`."""
    import openturns as ot

    joint = ot.JointDistribution(marginals, copula or ot.IndependentCopula(7))
    formula = STRENGTHS[model].format(**{name: float(x) for name, x in beam.items()})
    margin = ot.SymbolicFunction(list(RANDOM), ["g"], formula + "g := model_error*V - dead - live;")
    # The formula has no symbolic derivatives, and asking for one would log a warning in each cell.
    steps, values = joint.getStandardDeviation(), margin.getEvaluation()
    margin.setGradient(ot.NonCenteredFiniteDifferenceGradient(steps * 1e-6, values))
    margin.setHessian(ot.CenteredFiniteDifferenceHessian(steps * 1e-3, values))
    return ot.ThresholdEvent(ot.CompositeRandomVector(margin, ot.RandomVector(joint)), ot.Less(), 0)


def openturns_event(a_d: float, fc: float, copula: Any = None) -> Any:
    """Failure of one cell of the problem above, by `sst`."""
    import openturns as ot

    marginals = [
        lognormal(1.15 * fc, 0.12),
        lognormal(1.14 * 420, 0.06),
        ot.Normal(300, 6),
        ot.Normal(900, 10),
        lognormal(1, 0.2),
        ot.Normal(450, 45),
        ot.GumbelMuSigma(350, 63).getDistribution(),
    ]
    return failure("sst", BEAM | STEEL | {"a_d": a_d}, marginals, copula)


def searched(method: Any, event: Any) -> Any:
    """The result of OpenTURNS's FORM or SORM."""
    import openturns as ot

    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(event.getAntecedent().getDistribution().getMean())
    solver.setMaximumAbsoluteError(2e-3)
    solver.setMaximumRelativeError(2e-3)
    solver.setMaximumResidualError(1e-3)
    solver.setMaximumConstraintError(0.05)
    solver.setCheckStatus(False)
    algorithm = method(solver, event)
    algorithm.run()
    return algorithm.getResult()


def openturns_form(event: Any) -> float:
    import openturns as ot

    return searched(ot.FORM, event).getGeneralisedReliabilityIndex()


def openturns_sorm(event: Any) -> float:
    import openturns as ot

    return searched(ot.SORM, event).getGeneralisedReliabilityIndexHohenbichler()


def openturns_importance_sampling(event: Any, within: float) -> float:
    """β from samples about FORM's design point, until its 95% bounds are about ±`within`."""
    import openturns as ot

    ot.RandomGenerator.SetSeed(1)
    form = searched(ot.FORM, event)
    simulation = ot.PostAnalyticalImportanceSampling(form)
    simulation.setBlockSize(250)
    simulation.setMaximumOuterSampling(10**4)
    slope = max(form.getHasoferReliabilityIndex(), 1)  # of ln pf against β
    simulation.setMaximumCoefficientOfVariation(within * slope / 1.96)
    simulation.run()
    return -ot.DistFunc.qNormal(simulation.getResult().getProbabilityEstimate())


def openturns_monte_carlo(event: Any, samples: int) -> float:
    import openturns as ot

    ot.RandomGenerator.SetSeed(1)
    ot.TBB.SetThreadsNumber(1)
    simulation = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
    simulation.setBlockSize(10_000)
    simulation.setMaximumOuterSampling(samples // 10_000)
    simulation.setMaximumCoefficientOfVariation(-1)
    simulation.run()
    return simulation.getResult().getProbabilityEstimate()
