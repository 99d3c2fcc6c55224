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

# `sst` for the beam above, with its bars fixed while b and d vary, in OpenTURNS's own syntax.
MARGIN = """
var a := a_d * 900; var m := 200000 / (4700 * sqrt(fc)) * 0.015 * 300 * 900 / (b * d);
var k := sqrt(m * m + 2 * m) - m; var t := d * (1 - k / 3) / a;
var width := sqrt(k * d * k * d + 90000);
var strut := min(3.35 / sqrt(fc), 0.52) * fc * b * width * t / sqrt(1 + t * t);
var gh := clamp(0, (2 * t - 1) / 3, 1); var gv := clamp(0, (2 / t - 1) / 3, 1);
var bars := 0.75 * 0.0025 * 300 * fy;
var kh := min(1 + bars * d * t * 0.2 * (1 + gh) / strut, 1 / (1 - 0.2 * (gh + gh * gh)));
var kv := min(1 + bars * a * 0.2 * (1 + gv) / strut, 1 / (1 - 0.2 * (gv + gv * gv)));
g := model_error * (kh + kv - 1) * strut / 1000 - dead - live;
"""


def openturns_event(a_d: float, fc: float, copula: Any = None) -> Any:
    """Failure of one cell, with the variables in the order of `RANDOM`."""
    import openturns as ot

    def lognormal(mean: float, cov: float) -> Any:
        return ot.LogNormalMuSigma(mean, mean * cov).getDistribution()

    marginals = [
        lognormal(1.15 * fc, 0.12),
        lognormal(1.14 * 420, 0.06),
        ot.Normal(300, 6),
        ot.Normal(900, 10),
        lognormal(1, 0.2),
        ot.Normal(450, 45),
        ot.GumbelMuSigma(350, 63).getDistribution(),
    ]
    joint = ot.JointDistribution(marginals, copula or ot.IndependentCopula(7))
    margin = ot.SymbolicFunction(list(RANDOM), ["g"], MARGIN.replace("a_d", repr(float(a_d))))
    # The formula has no symbolic gradient, and asking for one would log a warning in each cell.
    margin.setGradient(
        ot.NonCenteredFiniteDifferenceGradient(
            joint.getStandardDeviation() * 1e-6, margin.getEvaluation()
        )
    )
    return ot.ThresholdEvent(ot.CompositeRandomVector(margin, ot.RandomVector(joint)), ot.Less(), 0)


def openturns_form(event: Any) -> float:
    import openturns as ot

    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(event.getAntecedent().getDistribution().getMean())
    solver.setMaximumAbsoluteError(2e-3)
    solver.setMaximumRelativeError(2e-3)
    solver.setMaximumResidualError(1e-3)
    solver.setMaximumConstraintError(0.05)
    form = ot.FORM(solver, event)
    form.run()
    return form.getResult().getGeneralisedReliabilityIndex()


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
