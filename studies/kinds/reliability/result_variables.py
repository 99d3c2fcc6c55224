"""The variables of a reliability study's result."""

from collections.abc import Sequence

from kernels import INPUTS, Output
from studies.kinds.reliability.calibration import TRIALS, Reach
from studies.kinds.reliability.errors.model_error import COV, MEAN, far_name
from studies.kinds.reliability.methods.estimates import Outcome
from studies.kinds.reliability.methods.resistance import FRACTILES
from studies.random.random_inputs import names_axis
from studies.results.labels import OF_EACH_INPUT
from sweep.inner import Job

ALPHA = Output("alpha", "sensitivity factor, positive for a resistance", r"\alpha")
_INVALID = (
    Output("n_invalid", "samples past a limit or with no result"),
    Output("n_held", "samples held at a limit"),
)


def declare_resistance(job: Job, unit: str) -> None:
    job.extra_axes["fractile"] = FRACTILES
    job.declare(
        Output("R_mean", "mean resistance", r"\mu_R", unit),
        Output("R_cov", "COV of the resistance", r"\mathrm{COV}_R"),
        *_INVALID,
    )
    job.declare(Output("R_fractile", "fractile of the resistance", "R", unit), extra=("fractile",))


def declare_beta(job: Job, scope: str) -> None:
    for name, meaning, symbol in (
        ("beta", "reliability index", r"\beta"),
        ("pf", "failure probability", "p_f"),
    ):
        job.declare(Output(name, meaning + scope, symbol))
        for end in ("low", "high"):
            job.declare(Output(f"{name}_{end}", f"{meaning}{scope}, {end} 95% bound"))
    labels = tuple(outcome.name.lower() for outcome in Outcome)
    job.declare(
        Output("n_fail", "samples that failed"),
        Output("n_samples", "samples drawn"),
        *_INVALID,
        Output("held_share", "share of pf from samples held at a limit"),
        Output("no_result_share", "share of pf from samples with no result"),
        Output("outcome", "what kind of estimate this is", labels=labels),
    )


def governs(ways: Sequence[str]) -> Output:
    return Output("governs", "the way to fail that governs", labels=tuple(ways))


def declare_errors(job: Job, at_both_ends: bool) -> None:
    """Each cell's own statistics of the model error."""
    first = (
        Output(MEAN, "mean model error in this cell", r"\mu_\theta"),
        Output(COV, "COV of the model error", r"\mathrm{COV}_\theta"),
    )
    job.declare(*first)
    for x in first if at_both_ends else ():
        job.declare(Output(far_name(x.name), f"{x.meaning}, at the end away from x = 0", x.symbol))


def declare_design_point(job: Job, names: list[str]) -> None:
    job.extra_axes["input"] = names_axis(names)
    job.declare(Output("converged", "whether FORM converged", labels=("no", "yes")))
    job.declare(
        Output("design_point", "value at the design point", "x^*", OF_EACH_INPUT),
        Output("importance", "importance factor", r"\alpha^2"),
        ALPHA,
        Output("partial_factor", "partial factor that the design point implies", r"\gamma^*"),
        extra=("input",),
    )


def declare_calibration(job: Job, factor: str, target: float, scope: str) -> None:
    entry = INPUTS[factor]
    dim = f"{factor}_trial"
    job.extra_axes[dim] = TRIALS[factor]
    reaches = tuple(reach.name.lower() for reach in Reach)
    job.declare(
        Output(f"{factor}_target", f"{entry.meaning} for β = {target:g}{scope}", entry.symbol),
        Output("calibration", "whether a factor gives the target", labels=reaches),
    )
    job.declare(
        Output("beta_trial", f"β at a trial {entry.meaning}{scope}", r"\beta"), extra=(dim,)
    )
