"""Model points: policies that differ only in their amounts and in how far they are into their year."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from actuary_cli.arrays import Flags, Floats, Ints, distinct
from actuary_cli.basis.assumptions import ByPolicyYear
from actuary_cli.basis.lookup import Lookup
from actuary_cli.basis.mortality import Entrants, Mortality

BLOCK_COLUMNS = ("product", "frequency", "two_lives")
"""The model points of one block agree in these, so they have the same states and the same payment dates."""
POINT_COLUMNS = (
    *("term", "expiry_age", "premium_term", "deferral", "age", "duration", "last_year"),
    *("female", "birth_year", "rating", "flat_extra", "state", "state_duration", "fraction"),
    *("age_2", "female_2", "birth_year_2", "rating_2", "reversion", "guarantee"),
)
DATED = "dated"
"""A product with this among its block columns has model points that know their `fraction` of the year."""
AT_THE_VALUATION = ("duration", "state", "state_duration")


@dataclass(frozen=True, eq=False)
class ModelPoints:
    """A row for each model point: the columns above, those that assumptions look up, and which riders it has.

    A model point's tables run by policy year, so policies issued on different days of a year share them.

    >>> points = ModelPoints(pl.DataFrame({"duration": [0, 2]}))
    >>> points.from_now(np.array([[10.0], [20.0], [30.0]]), 2, column=np.array([0, 0]))
    array([[10., 30.],
           [20.,  0.]])
    """

    frame: pl.DataFrame

    @classmethod
    def of(cls, rows: pl.DataFrame) -> tuple["ModelPoints", Ints]:
        """The distinct rows in order, and which of them each row is."""
        example, point = _distinct_rows(rows.get_columns())
        return cls(rows[example]), point

    def __len__(self) -> int:
        return self.frame.height

    def whole(self, column: str) -> Ints:
        """A column of whole numbers, with 0 for an empty one."""
        return _filled(self.frame[column], 0).astype(np.intp)

    def number(self, column: str) -> Floats:
        return self.frame[column].to_numpy()

    def lacks(self, column: str) -> Flags:
        values = self.frame[column]
        return values.is_null().to_numpy() if values.has_nulls() else np.zeros(len(values), bool)

    @cached_property
    def age(self) -> Ints:
        """In the current policy year."""
        return self.whole("age")

    @cached_property
    def duration(self) -> Ints:
        """The policy years completed."""
        return self.whole("duration")

    @property
    def frequency(self) -> int:
        return int(self.frame["frequency"][0] or 1)

    @cached_property
    def lives(self) -> tuple[Entrants, ...]:
        """The first life, and the second if there is one, as they were at issue."""
        first = self._entrants("", self.number("flat_extra"))
        return (first, self._entrants("_2", 0.0)) if self.frame["two_lives"][0] else (first,)

    @property
    def entrants(self) -> Entrants:
        return self.lives[0]

    def _entrants(self, suffix: str, flat_extra: Floats | float) -> Entrants:
        female = self.whole(f"female{suffix}") > 0
        age, born = self.whole(f"age{suffix}") - self.duration, self.whole(f"birth_year{suffix}")
        return Entrants(female, age, born, self.number(f"rating{suffix}"), flat_extra)

    def rates(self, table: Lookup[Mortality], lives: Entrants, years: int) -> Floats:
        """Rates by year since issue and model point. NaN marks an age that a table lacks."""
        return table.table(self.frame, years, lambda rates, chosen: rates.decrement(lives[chosen], years))

    def by_policy_year(self, values: ByPolicyYear, years: int) -> Floats:
        """Lay out lists by policy year, from the current one."""

        def read(listed: Sequence[float], chosen: Ints | slice) -> Floats:
            since_issue = self.duration[chosen] + np.arange(years)[:, None]
            return np.take(np.array(listed or [0], float), since_issue, mode="clip")

        return values.table(self.frame, years, read)

    def at_issue(self) -> tuple["ModelPoints", Ints]:
        """The distinct model points as they were when new, and which of them each of these was."""
        columns = {name: self.frame[name] for name in self.frame.columns}
        columns |= {name: columns[name] - columns["duration"] for name in ("age", "age_2", "duration")}
        example, which = _distinct_rows(
            [each for name, each in columns.items() if name not in AT_THE_VALUATION]
        )
        return ModelPoints(pl.DataFrame(columns)[example]), which

    def from_now(self, table: Floats, rows: int, fill: float = 0.0, column: Ints | None = None) -> Floats:
        """Turn a table by years since issue into one that starts with the current policy year.

        `column` gives each model point's column of the table, if it is not its own.
        """
        length, width = table.shape
        longer = np.full((max(length, int(self.duration.max()) + rows), width), fill)
        longer[:length] = table
        first = self.duration * width + (np.arange(width) if column is None else column)
        return np.asarray(longer.take(first + width * np.arange(rows)[:, None]))


def _distinct_rows(columns: Sequence[pl.Series]) -> tuple[Ints, Ints]:
    varying = [_sortable(column) for column in columns if varies(column)]
    return distinct(*varying or [np.zeros(len(columns[0]), np.intp)])


def varies(column: pl.Series) -> bool:
    empty = column.null_count()
    return empty < len(column) and (empty > 0 or column.min() != column.max())


def _sortable(column: pl.Series) -> Ints | Floats:
    """Numbers in the order of the values, an empty one first."""
    if column.dtype == pl.String:
        column = column.cast(pl.Enum(column.drop_nulls().unique().sort())).to_physical()
    return _filled(column, -1)


def _filled(column: pl.Series, empty: int) -> Ints | Floats:
    """Blocks are many and small, and Polars' own `fill_null` costs more than the work on one."""
    if not column.has_nulls():
        return column.to_numpy() if column.dtype != pl.Boolean else column.to_numpy().astype(np.int8)
    if column.null_count() == len(column):
        return np.full(len(column), empty)
    filled: Floats = np.nan_to_num(column.cast(pl.Float64).to_numpy(), nan=empty)
    return filled if column.dtype.is_float() else filled.astype(np.int32)
