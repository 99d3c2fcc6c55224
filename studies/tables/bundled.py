"""Measured data from the source papers."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from kernels.errors import unknown
from kernels.inner.forms import ARABZADEH_2012, BESHARA, LU


class Dataset(NamedTuple):
    holds: str
    credit: str
    lacks: str


DATASETS = {
    "lu2010": Dataset(
        "70 deep beams, with strength and deflection",
        f"{LU}, Table 1. h, the plates and the span are from the compilations of Megahed (2024) "
        "and Feng et al. (2021); 14 spans of Tan et al. (1997) are inferred as 2a + 1000 mm.",
        "lu2010 lacks the main steel's fy, so models that read it use the default of 420 MPa.",
    ),
    "arabzadeh2012": Dataset(
        "18 isolated struts, with cracking and ultimate loads",
        f"{ARABZADEH_2012}, Table 2.",
        "arabzadeh2012 lacks the bar layouts, so its reinforced panels cannot be predicted.",
    ),
    "beshara2023": Dataset(
        "79 steel-fibre deep beams, with the total load, 2V",
        f"{BESHARA}, Table 2. A series is named by its reference number there.",
        "beshara2023 lacks b, d, h, the plates and the web steel, so it shows only gains within "
        "a series.",
    ),
}
#: Their columns that are no inputs.
RESULTS = (
    "printed_V_ratio", "printed_deflection_ratio", "printed_nu", "printed_prediction (kN)",
    "P_cracking",
)  # fmt: skip


def path(name: str) -> Path:
    if name not in DATASETS:
        raise unknown("data set", name, DATASETS)
    return Path(__file__).parent.parent / "data" / f"{name}.csv"


def dataset(name: str) -> pd.DataFrame:
    """One bundled table of measurements.

    Parameters
    ----------
    name : str
        "lu2010", "arabzadeh2012" or "beshara2023".

    Returns
    -------
    DataFrame
        In mm, MPa and kN. Its `attrs` say what it holds, whom it credits and what it lacks.

    Examples
    --------
    >>> len(studies.dataset("beshara2023"))
    79
    """
    frame = pd.read_csv(path(name), dtype={"specimen": str, "series": str})
    frame.attrs.update(DATASETS[name]._asdict())
    return frame
