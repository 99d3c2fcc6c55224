"""One record for each method of reliability."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kernels.inner.values import Floats
from studies.kinds.reliability.limit_state import LimitState
from studies.kinds.reliability.methods import sampling
from studies.kinds.reliability.methods.conditional.method import SAMPLES, Conditional
from studies.kinds.reliability.methods.guided import Guided, PlainForm
from studies.kinds.reliability.methods.resistance import resistance
from studies.kinds.reliability.methods.sampling import Samples
from studies.kinds.reliability.methods.solver import Solver
from studies.kinds.reliability.methods.subset import subset
from sweep.inner import Arrays


class _MonteCarlo(Solver):
    def sums(self, samples: Samples) -> Floats:
        return sampling.monte_carlo(self.limit, samples)

    def estimates(self, sums: Floats) -> Arrays:
        return sampling.estimates(sums, np.ones(len(sums), bool))


class _AtOnce(Solver):
    """A method that has no sums to share out."""

    def __init__(self, function: Callable[[LimitState, int, int], Arrays], *task: Any) -> None:
        super().__init__(*task)
        self.function = function

    def estimates(self, sums: Floats) -> Arrays:
        return self.function(self.limit, self.samples.count, self.samples.seed)


class Method(NamedTuple):
    solver: Callable[..., Solver]  # from a limit state, the samples and perhaps a target
    usual_samples: int
    most_samples: int
    cells_at_once: int
    least_samples: int = 2
    gives_beta: bool = True  # else the statistics of the resistance
    gives_design_point: bool = False
    always_samples: bool = True
    #: So many samples make one task. A method with such parts can also stop at a `target_cov`.
    samples_in_a_part: int | None = None
    needs_power_of_two: bool = False
    #: Fewer samples do for a built-in model with one check, whose one design point is well known.
    samples_if_smooth: int | None = None


METHODS = {
    "conditional": Method(
        Conditional,
        usual_samples=SAMPLES,
        most_samples=2**14,
        cells_at_once=8192,
        least_samples=64,
        always_samples=False,
        needs_power_of_two=True,
    ),
    "monte_carlo": Method(_MonteCarlo, 10**6, 10**12, 64, samples_in_a_part=2**22),
    "form": Method(
        Guided,
        usual_samples=20_000,
        most_samples=10**6,
        cells_at_once=4096,
        gives_design_point=True,
        always_samples=False,
        samples_if_smooth=4000,
    ),
    "plain_form": Method(
        PlainForm,
        usual_samples=2,
        most_samples=10**12,
        cells_at_once=4096,
        gives_design_point=True,
        always_samples=False,
    ),
    "importance_sampling": Method(
        partial(Guided, samples_all=True),
        usual_samples=20_000,
        most_samples=10**10,
        cells_at_once=1024,
        gives_design_point=True,
        samples_in_a_part=2**20,
    ),
    "subset": Method(partial(_AtOnce, subset), 20_000, 10**6, 64),
    "latin_hypercube": Method(
        partial(_AtOnce, partial(resistance, by_sobol=False)), 10_000, 2**22, 64, gives_beta=False
    ),
    "sobol": Method(
        partial(_AtOnce, partial(resistance, by_sobol=True)),
        usual_samples=8192,
        most_samples=2**22,
        cells_at_once=64,
        gives_beta=False,
        needs_power_of_two=True,
    ),
}
