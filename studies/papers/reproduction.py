"""`reproduce`: a paper's study as CSV tables, figures and one page."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

import pandas as pd
from matplotlib.figure import Figure

from studies.disk.folder import Folder
from studies.figures.style import files_of, render
from studies.fitting.fit import unnamed_fits
from studies.options import one_of
from studies.pages import template
from studies.papers import arabzadeh2009, arabzadeh2012, beshara2023, chetchotisak2015, lu2010
from studies.papers.sections import Part
from studies.results.labels import number
from studies.results.sentences import Sentences
from studies.tables.formats.writing import write_csv
from studies.tables.reading import Reading, TableSource, read_with_doubts
from sweep.inner import Location

PAPERS = {
    "lu2010": lu2010.PAPER,
    "chetchotisak2015": chetchotisak2015.PAPER,
    "arabzadeh2009": arabzadeh2009.PAPER,
    "arabzadeh2012": arabzadeh2012.PAPER,
    "beshara2023": beshara2023.PAPER,
}
MAX_ROWS_ON_PAGE = 300
PAGE_DPI = 170


def _without_minus_zero(table: pd.DataFrame) -> pd.DataFrame:
    """Rounding leaves a small negative number as −0."""
    return table.map(lambda x: x + 0.0 if isinstance(x, float) else x)


def _cell(value: Any) -> str:
    if pd.isna(value):
        return "–"
    return number(value) if isinstance(value, float) and abs(value) < 1e4 else str(value)


@dataclass
class Reproduction:
    """A paper's study, computed again.

    Attributes
    ----------
    paper : str
        The paper's short name.
    basis : str
        Which tests were used, and whether the printed values can be expected to match.
    account : list of str
        How the table was read.
    parts : list
        The sections of the page. `tables` and `figures` give their contents by name.

    Examples
    --------
    >>> studies.reproduce("arabzadeh2012").tables["figure_16"].round(2)
            model  tests  mean   COV
    0  bottle_csa     18  0.94  0.24
    """

    paper: str
    basis: str
    account: list[str] = field(repr=False)
    parts: list[Part] = field(repr=False)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each table, with units in its headings."""
        return {x.name: _without_minus_zero(x.table) for x in self.parts if x.table is not None}

    @property
    def figures(self) -> dict[str, Figure]:
        """Each figure."""
        return {part.name: part.figure for part in self.parts if part.figure is not None}

    def _page(self) -> str:
        images = {
            name: base64.b64encode(render(figure, dpi=PAGE_DPI)).decode()
            for name, figure in self.figures.items()
        }
        rows = {
            name: [[*map(_cell, row)] for row in table[:MAX_ROWS_ON_PAGE].itertuples(index=False)]
            for name, table in self.tables.items()
        }
        citation = PAPERS[self.paper].citation
        return template("papers/page.html").render(
            done=self, citation=citation, images=images, rows=rows, words=Sentences().html
        )

    def save(
        self, out: Location, formats: Sequence[str] = ("png",), overwrite: bool = False
    ) -> list[str]:
        """Write the tables, the figures and report.html to the folder `out`. Returns their names.

        Parameters
        ----------
        out : path or URL
            The folder. The page links to the CSV files beside it, so keep them together.
        formats : list of str
            For the figures: any of "png", "svg" and "pdf".
        overwrite : bool
            Whether to replace the files of an earlier run.
        """
        folder = Folder(out, overwrite)
        files = {"report.html": self._page().encode()}
        for name, table in self.tables.items():
            text = io.StringIO()
            write_csv(table, text)
            files[f"{name}.csv"] = text.getvalue().encode("utf-8-sig")  # Excel needs the mark
        return folder.replace(files | files_of(self.figures.items(), formats))


def _basis(own_tests: str | None, source: str, rows: int) -> str:
    if source == own_tests:
        return f"This runs on the {rows} tests that the paper lists."
    tests = f"{rows} bundled" if source == "lu2010" else f"{rows:,}"
    name = "Lu et al. (2010)" if source == "lu2010" else Path(source).name
    why = "" if own_tests else "The paper does not list its tests, so they cannot be used. "
    return (
        f"{why}This repeats the paper's study on the {tests} tests of {name}. The printed "
        "statistics and coefficients come from other tests, so ours are not expected to match them."
    )


def reproduce(
    paper: str, table: TableSource | None = None, **reading: Unpack[Reading]
) -> Reproduction:
    """Compute a source paper's tables and figures, with its printed values beside ours.

    Parameters
    ----------
    paper : str
        "lu2010", "chetchotisak2015", "arabzadeh2009", "arabzadeh2012" or "beshara2023".
    table : path, DataFrame or Table, optional
        Your own tests. By default the paper's, or the 70 of Lu et al. if it lists none.
    **reading
        As for `read_table`.

    Returns
    -------
    Reproduction
        Its `tables` and `figures`. Its `save` writes them, with report.html.

    Examples
    --------
    >>> steps = studies.reproduce("chetchotisak2015").tables["example_2"].set_index("step")
    >>> print(round(steps.loc["V", "ours"]), steps.loc["V", "printed"], steps.loc["V", "unit"])
    764 764.0 kN
    """
    paper = one_of("paper", paper, tuple(PAPERS))
    record = PAPERS[paper]
    read = read_with_doubts((record.own_tests or "lu2010") if table is None else table, **reading)
    with unnamed_fits():
        parts = record.parts(read)
    basis = _basis(record.own_tests, read.source, len(read))
    return Reproduction(paper, basis, read.account() + read.warnings, parts)
