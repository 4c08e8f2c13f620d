"""A table's cells as its format gives them, before anything is made of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from actuary_cli.inputs.tabular.columns import Layout

# How exports say that a number or a date is absent.
NOTHING = [".", "-", "–", "—", "-   €", "$-", "NA", "N/A", "n/a", "NULL", "null", "None", r"\N"]


@dataclass(frozen=True)
class RawTable:
    layout: Layout
    cells: pl.DataFrame
    """The needed columns, each named by its position, and `line`."""
    source: str
    """Places a row in messages, with `{line}` in it."""
    detected: dict[str, Any]
    trimmed: bool = False
    """Whether the cells are known to be free of padding and of spreadsheets' protective marks."""
    hides_percentages: bool = False
    """Whether a stored 0.02 may be on show as 2% without our knowing, as in an old xls file."""
    unread_sample: Sequence[pl.Series] = ()
    """The first cells of the columns that nobody asked for, which may still show the file's dialect."""
    misshapen: dict[int, str] = field(default_factory=dict)
    """The lines whose cells do not match the headers, and how."""
    uneven: Sequence[int] = ()
    """The lines with fewer or more cells than the others, where nothing need have shifted."""

    def place(self, line: int) -> str:
        return self.source.replace("{line}", str(line))


def stored(position: int) -> str:
    """A workbook's column may mix text with stored numbers. The numbers are kept apart, under this name."""
    return f"stored {position}"
