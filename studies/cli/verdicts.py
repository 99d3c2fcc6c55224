"""What `check` prints for a person."""

import pandas as pd

from studies.cli import common
from studies.explanation.verdict import PASSES, rounded_up

MOST_LISTED = 200


def tally(rows: pd.DataFrame) -> str:
    return " ".join(f"{word}: {n:,}." for word, n in rows["verdict"].value_counts().items())


def print_verdicts(rows: pd.DataFrame, marks: list[str]) -> None:
    """Of a long schedule, only those that do not pass."""
    columns = (marks, rows["verdict"], rows["utilisation"], rows["governs"])
    lines = [
        (mark, verdict, "" if pd.isna(used) else rounded_up(used), governs)
        for mark, verdict, used, governs in zip(*columns, strict=True)
        if len(rows) <= MOST_LISTED or verdict != PASSES
    ]
    if lines:
        common.print_table(["mark", "verdict", "utilisation", "governs"], lines[:MOST_LISTED])
    if (others := len(rows) - len(lines[:MOST_LISTED])) > 0:
        print(f"{others:,} other beams are not listed here.")
