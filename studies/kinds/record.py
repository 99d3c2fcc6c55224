"""All that the rest of the product needs to know about one kind of study."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from studies.results.slices import first_quantity, headline
from sweep.inner import Job

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Figures, each with the name of its file.
Figures = Iterable[tuple[str, "Figure"]]


def overview_of_headline(results: xr.Dataset, job: Job) -> Figures:
    from studies.figures.overview import overview

    return overview(results, headline(results))


def nothing_to_say(results: xr.Dataset, job: Job | None = None) -> list[str]:
    return []


def only_the_range(results: xr.Dataset, job: Job, extent: str) -> list[str]:
    return [extent]


def no_further_variables(results: xr.Dataset) -> dict[str, xr.DataArray]:
    return {}


@dataclass(frozen=True)
class Kind:
    """One kind of study: all that study files, stores, figures and reports need to know of it.

    Parameters
    ----------
    name : str
        What `kind =` says in a study file. Its job's `kind` must be the same.
    job : callable
        Makes a `sweep.extend.Job` from the models, the grid, and the keys and tables below.
    keys : sequence of str
        The further keys of [study] that it takes.
    tables : sequence of str
        The further tables of a study file that it takes.
    headline : callable
        Gives the name of the variable that is shown first.
    figures : callable
        Gives (name, figure) pairs from the results and the job. The first is the main figure.
        A generator is best, since `--figures main` then makes no other.
    remarks : callable
        Gives lines for the summary from the results.
    template : Path, optional
        What `strutsweep new` writes.
    words : sequence of str
        Values that a study file may write in any letter case.
    shares_of_variance : bool
        Whether the report gives each axis's share of the variance.
    answers : callable
        Gives lines that `strutsweep run` prints, from the results and the job.
    readout : callable
        Gives the variables that the report lists for the cell which its reader points at. Here
        and below, any that the results lack are passed over.
    goes_in_steps : bool
        Whether its results are nowhere smooth, so that its maps have no contours.
    findings : callable
        Gives the sentences that open the report, the chief one first. It takes the results, the
        job, and a sentence on the range of the headline, which may be empty.
    wanted : callable
        Gives the variables that head the report's menu. The chart opens with the first. By default
        that is the headline alone.
    worked_out : callable
        Gives further variables for the report's chart, by name, from a part of the results.
    first_columns : callable
        Gives the variables that follow the headline in an export, before the others.

    Examples
    --------
    >>> studies.KINDS["design"].tables
    ('solve', 'random', 'correlation')
    """

    name: str
    job: Callable[..., Job]
    keys: Sequence[str] = ()
    tables: Sequence[str] = ()
    headline: Callable[[xr.Dataset], str] = first_quantity
    figures: Callable[[xr.Dataset, Job], Figures] = overview_of_headline
    remarks: Callable[[xr.Dataset], list[str]] = nothing_to_say
    template: Path | None = None
    words: Sequence[str] = ()
    shares_of_variance: bool = False
    answers: Callable[[xr.Dataset, Job], list[str]] = nothing_to_say
    readout: Callable[[xr.Dataset], list[str]] = nothing_to_say
    goes_in_steps: bool = False
    findings: Callable[[xr.Dataset, Job, str], list[str]] = only_the_range
    wanted: Callable[[xr.Dataset], list[str]] = nothing_to_say
    worked_out: Callable[[xr.Dataset], dict[str, xr.DataArray]] = no_further_variables
    first_columns: Callable[[xr.Dataset], list[str]] = nothing_to_say
