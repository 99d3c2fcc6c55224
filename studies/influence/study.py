"""`sensitivity`: one entry to the three methods."""

import inspect
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from kernels import InputError
from studies.influence.local import Local
from studies.influence.morris import Morris
from studies.influence.sobol import Sobol
from studies.options import one_of
from sweep import Execution, Grid
from sweep.job import Job
from sweep.runner import execute
from sweep.strength import Models

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["sensitivity"]

METHODS: dict[str, Any] = {"sobol": Sobol, "morris": Morris, "local": Local}


def sensitivity_job(models: Models, grid: Grid, method: str = "sobol", **options: Any) -> Job:
    job = METHODS[one_of("method", method, METHODS)]
    given = {key: value for key, value in options.items() if value is not None}
    accepted = inspect.signature(job).parameters
    if stray := [key for key in given if key not in accepted]:
        raise InputError(f"{stray[0]} has no effect with method = '{method}'. Remove it.")
    return job(models, grid, **({"random": {}} if "random" in accepted else {}) | given)


def sensitivity(
    models: Models,
    grid: Grid,
    random: Mapping[str, Mapping[str, Any]] | None = None,
    method: str = "sobol",
    *,
    output: str | None = None,
    samples: int | None = None,
    seed: int | None = None,
    second_order: bool | None = None,
    inputs: Sequence[str] | None = None,
    **execution: Unpack[Execution],
) -> "xr.Dataset":
    """Sensitivity of an output in every cell of a grid, over dims ("model", *axes, "input").

    "sobol" and "morris" vary the `random` inputs. "local" differentiates by `inputs`, which
    default to the axes.
    """
    job = sensitivity_job(
        models, grid, method, random=random, output=output, samples=samples, seed=seed,
        second_order=second_order, inputs=inputs,
    )  # fmt: skip
    return execute(job, **execution)
