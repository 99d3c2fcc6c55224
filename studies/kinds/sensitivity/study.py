"""`sensitivity`: one entry to its methods."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Unpack

import xarray as xr

from kernels import InputError
from studies.kinds.sensitivity.local import Local, LocalOptions
from studies.kinds.sensitivity.morris import Morris, MorrisOptions
from studies.kinds.sensitivity.shapley import Shapley, ShapleyOptions
from studies.kinds.sensitivity.sobol import Sobol, SobolOptions
from studies.options import Options, one_of
from sweep import Execution, Grid
from sweep.inner import Job, Models


class Method(NamedTuple):
    """One way to measure sensitivity."""

    job: Callable[..., Job]  # takes the models, the grid and its options
    options: type[Options]
    maps: tuple[str, ...]  # the variables to map, the headline first
    bars: dict[str, tuple[list[str], str]]  # each bar chart's variables and title


METHODS = {
    "sobol": Method(
        Sobol,
        SobolOptions,
        maps=("ST", "S1"),
        bars={"bars": (["ST", "S1"], "Sobol' indices, with 95% bounds")},
    ),
    "shapley": Method(
        Shapley,
        ShapleyOptions,
        maps=("shapley",),
        bars={"bars": (["shapley"], "Shapley shares of the variance, with 95% bounds")},
    ),
    "morris": Method(
        Morris,
        MorrisOptions,
        maps=("mu_star",),
        bars={
            "bars": (["mu_star", "sigma"], "Morris's measures"),
            "tornado": (["mu"], "Mean effect over each input's range"),
        },
    ),
    "local": Method(
        Local,
        LocalOptions,
        maps=("elasticity",),
        bars={"tornado": (["elasticity"], "Per cent change for 1% more of each input")},
    ),
}


def sensitivity_job(models: Models, grid: Grid, method: str = "sobol", **options: Any) -> Job:
    record = METHODS[one_of("method", method, METHODS)]
    given = {key: value for key, value in options.items() if value is not None}
    if "correlation" in given and method != "shapley":
        raise InputError(
            f"method = '{method}' takes no correlation, since its measures hold only for "
            "independent inputs. Use method = 'shapley'."
        )
    if stray := [key for key in given if key not in record.options.model_fields]:
        raise InputError(f"{stray[0]} has no effect with method = '{method}'. Remove it.")
    return record.job(models, grid, record.options.of(given))


def sensitivity(
    models: Models,
    grid: Grid,
    random: Mapping[str, Any] | None = None,
    method: str = "sobol",
    *,
    output: str | None = None,
    samples: int | None = None,
    seed: int | None = None,
    second_order: bool | None = None,
    inputs: Sequence[str] | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
    correlation: Mapping[str, Any] | None = None,
    derived: Mapping[str, Any] | None = None,
    units: str | None = None,
    **execution: Unpack[Execution],
) -> xr.Dataset:
    """How much each input matters to an output, in every cell of a grid.

    Parameters
    ----------
    models : str, Model or a list of them
        "all" is every beam model.
    grid : Grid
        The cells.
    random : mapping, optional
        For all but "local". Each random input's distribution, as in {"dist": "lognormal",
        "bias": 1.15, "cov": 0.12}, or a frozen one of `scipy.stats`, in the input's unit.
        `model_error` is as for `reliability`, and makes the output the true strength.
    method : {"sobol", "shapley", "morris", "local"}
        Shares of variance, the same for correlated inputs, screening, or derivatives.
    output : str, optional
        By default the main one. It may be a derived one.
    samples : int, optional
        The number of base points for "sobol" and "shapley", or of trajectories for "morris".
    seed : int, optional
        Starts the random numbers, so that one seed gives one result.
    second_order : bool, optional
        For "sobol", add the indices of pairs.
    inputs : list of str, optional
        What "local" differentiates by; by default the axes.
    groups : mapping, optional
        Random inputs that count as one, by the group's name: {"steel": ["fy", "rho"]}.
    correlation : mapping, optional
        For "shapley": {"pairs": [["fc", "fy", 0.3]], "space": "normal", "rank" or "pearson"}.
    derived : mapping, optional
        Further outputs by name: a formula in mm, MPa and kN, or {"formula", "unit", "label"}.
    units : {"SI", "US"}, optional
        In which a person reads the results. The numbers stay in mm, MPa and kN.
    **execution
        The options of `sweep.Execution`, such as `store`.

    Returns
    -------
    xarray.Dataset
        The measures, over `("model", *axes, "input")`.

    Examples
    --------
    >>> grid = sweep.Grid(a_d=[1, 2], fc=[30, 50], b=300, d=900, plate=300, rho="2%")
    >>> found = studies.sensitivity("russo", grid, method="local", inputs=["b"])
    >>> round(found.elasticity.mean().item(), 6)
    1.0
    """
    grid = grid.changed(derived=derived, units=units)
    job = sensitivity_job(
        models, grid, method, random=random, output=output, samples=samples, seed=seed,
        second_order=second_order, inputs=inputs, groups=groups, correlation=correlation,
    )  # fmt: skip
    return job.run(**execution)
