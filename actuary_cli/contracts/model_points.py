"""Cells: policies that differ only in their amounts, and so are valued once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats, Ints, distinct
from actuary_cli.basis.mortality import Entrants

POINT_COLUMNS = (
    *("product", "term", "premium_term", "deferral", "age", "duration"),
    *("female", "birth_year", "rating", "state", "state_duration"),
)


@dataclass(frozen=True, eq=False)
class ModelPoints:
    """The distinct kinds of policy within one product: a row each, with the `CELL_COLUMNS`."""

    frame: pl.DataFrame

    @classmethod
    def of(cls, rows: pl.DataFrame) -> tuple["ModelPoints", Ints]:
        """The distinct rows in order, and which of them each row is."""
        example, point = distinct(
            *(_sortable(column) for column in rows if column.null_count() < len(column))
        )
        return cls(rows[example]), point

    def __len__(self) -> int:
        return self.frame.height

    def whole(self, column: str) -> Ints:
        """A column of whole numbers, with 0 for an empty one."""
        return np.asarray(np.nan_to_num(self.frame[column].to_numpy()), np.intp)

    @cached_property
    def age(self) -> Ints:
        return self.whole("age")

    @cached_property
    def duration(self) -> Ints:
        return self.whole("duration")

    @cached_property
    def entrants(self) -> Entrants:
        female = self.frame["female"].fill_null(False).to_numpy()
        rating = self.frame["rating"].to_numpy()
        return Entrants(female, self.age - self.duration, self.whole("birth_year"), rating)

    def at_issue(self) -> tuple["ModelPoints", Ints]:
        """The distinct cells as they were when new, states apart, and which of them each cell was."""
        terms = map(self.whole, ("term", "premium_term", "deferral"))
        example, which = distinct(*vars(self.entrants).values(), *terms)
        new = self.frame[example].with_columns(age=pl.col("age") - pl.col("duration"), duration=0)
        return ModelPoints(new), which

    def from_now(self, table: Floats, rows: int, fill: float = 0.0, column: Ints | None = None) -> Floats:
        """Turn a table by years since issue into one by years since the valuation.

        `column` gives each cell's column of the table, if it is not its own.
        """
        length, width = table.shape
        longer = np.full((max(length, int(self.duration.max()) + rows), width), fill)
        longer[:length] = table
        first = self.duration * width + (np.arange(width) if column is None else column)
        return np.asarray(longer.take(first + width * np.arange(rows)[:, None]))

    def by_policy_year(self, values: Sequence[float], years: int) -> Floats:
        """Lay out a list by policy year, whose last value repeats, as years from now by cells."""
        return np.take(np.array(values, float), self.duration + np.arange(years)[:, None], mode="clip")


def _sortable(column: pl.Series) -> Ints | Floats:
    """Numbers in the order of the values, an empty one first."""
    if column.dtype == pl.String:
        column = column.cast(pl.Enum(column.drop_nulls().unique().sort())).to_physical()
    return (column if column.dtype.is_float() else column.cast(pl.Int32)).fill_null(-1).to_numpy()
