"""A table's cells as its format gives them, before anything is made of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from actuary_cli.inputs.tabular.matching import ColumnMap

PAGE_ROWS = 3000
# How exports say that a number or a date is absent.
NOTHING = [".", "-", "–", "—", "-   €", "$-", "NA", "N/A", "n/a", "NULL", "null", "None", r"\N"]


@dataclass(frozen=True)
class RawTable:
    layout: ColumnMap
    cells: pl.DataFrame
    """The needed columns, each named by its position, and `line`."""
    source: str
    """Places a row in messages, with `{line}` in it."""
    detected: dict[str, Any]
    read_column: Callable[[int], pl.DataFrame]
    """Reads one more column, needed or not, in the form of `cells`."""
    samples: Mapping[int, pl.Series]
    """The first cells of each column that is not needed, as text. They may still show the file's dialect."""
    trimmed: bool = False
    """Whether the cells are known to be free of padding and of spreadsheets' protective marks."""
    hides_percentages: bool = False
    """Whether a stored 0.02 may be on show as 2% without our knowing, as in an old xls file."""
    misshapen: dict[int, str] = field(default_factory=dict)
    """The lines whose cells do not match the headers, and how."""
    uneven: Sequence[int] = ()
    """The lines with fewer or more cells than the others, where nothing need have shifted."""

    def place(self, line: int) -> str:
        return self.source.replace("{line}", str(line))


@dataclass(frozen=True)
class Page:
    """The top of a text file or of one sheet, cell by cell, before any row is taken for the headers."""

    rows: Sequence[Sequence[str]]
    """One for each line."""
    settings: Mapping[str, str]
    """The keys of `Reading` that lead back to it: its `sheet` or its `delimiter`."""
    whole: bool
    """Whether nothing follows the rows."""


def stored(position: int) -> str:
    """A workbook's column may mix text with stored numbers. The numbers are kept apart, under this name."""
    return f"stored {position}"


def as_text(cells: pl.Series) -> pl.Series:
    """A stored 17.0 is the text 17."""
    texts = cells.cast(pl.String)
    return texts.str.strip_suffix(".0") if cells.dtype.is_float() else texts
