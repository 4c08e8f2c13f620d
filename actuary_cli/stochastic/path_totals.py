"""Adding up the amounts of simulated policies. Each is first taken to stay put, and then put right."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, Ints, sums_by
from actuary_cli.stochastic.markov import MarkovTables

# The numbers in a table of what jumps do to later years, which keeps it to a few tens of megabytes.
TABLE_SIZE = 2_000_000


@dataclass(frozen=True, eq=False)
class PathTotals:
    """What all the policies come to on each path of a block."""

    values: Floats
    """By line and path, measured from their mean."""
    yearly: Floats
    """By line, year and path."""
    events: Floats
    """By yearly line and accident: the claims of its victims."""

    @classmethod
    def zeros(cls, shape: tuple[int, int, int], paths: int, events: int = 0) -> "PathTotals":
        """`shape` has the numbers of valued lines, of yearly lines and of their years."""
        valued, yearly, years = shape
        return cls(np.zeros((valued, paths)), np.zeros((yearly, years, paths)), np.zeros((yearly, events)))


@dataclass(frozen=True, eq=False)
class JumpEffects:
    """A jump from i to j adds its own amount, and swaps the later amounts of staying in i for those in j."""

    tables: MarkovTables

    @cached_property
    def _values(self) -> tuple[Floats, Floats]:
        """By line and column, staying put less the mean; and by line, the effect of each jump."""
        tables, space = self.tables, self.tables.space
        ahead = np.cumsum(tables.staying(tables.values)[:, :, ::-1], axis=2)[:, :, ::-1]
        effects = tables.values - ahead[space.origin]
        effects[:, :, :-1] += ahead[space.target, :, 1:]
        unmoved = ahead[tables.start, :, 0, np.arange(tables.columns)].T
        mean = tables.expected(tables.values).sum(axis=1)
        return unmoved - mean, np.ascontiguousarray(effects.swapaxes(0, 1))

    @cached_property
    def _staying(self) -> Floats:
        """By state, column, line and year."""
        return np.ascontiguousarray(self.tables.staying(self.tables.yearly).transpose(0, 3, 1, 2))

    @cached_property
    def _lasting(self) -> bool:
        """Whether a jump changes any yearly amount after its own year."""
        return bool(self._staying.any())

    def unmoved(self, column: Ints, weight: Floats) -> tuple[Floats, Floats]:
        """The values and the yearly amounts of some policies, if none of them ever changes state."""
        tables = self.tables
        weights, staying = sums_by(column, weight, tables.columns), self._staying
        yearly = np.einsum("cly,c->ly", staying[tables.start, np.arange(tables.columns)], weights)
        return np.einsum("lc,c->l", self._values[0], weights), yearly

    def add(
        self, totals: PathTotals, transition: Ints, year: Ints, column: Ints, path: Ints, weight: Floats
    ) -> None:
        tables, paths = self.tables, totals.values.shape[1]
        if len(totals.values):
            place = (transition * tables.years + year) * tables.columns + column
            for total, effects in zip(totals.values, self._values[1], strict=True):
                total += np.bincount(path, effects.take(place) * weight, paths)
        if not len(totals.yearly):
            return
        if (span := tables.yearly.shape[2]) < tables.years:
            early = np.flatnonzero(year < span)
            transition, year, column, path = (each.take(early) for each in (transition, year, column, path))
            weight = weight.take(early)
        if self._lasting and len(path):
            self._add_lasting(totals, (column * len(tables.yearly) + transition) * span + year, path, weight)
        else:
            for line, total in enumerate(totals.yearly):
                amounts = tables.yearly[transition, line, year, column] * weight
                np.add.at(total.reshape(-1), year * paths + path, amounts)

    def _add_lasting(self, totals: PathTotals, jump: Ints, path: Ints, weight: Floats) -> None:
        """Multiply a sparse table of each path's jumps by a table of what each does to every year."""
        from scipy.sparse import coo_array

        (_, lines, span, _), used = self.tables.yearly.shape, slice(int(path.min()), int(path.max()) + 1)
        path, paths = path - used.start, used.stop - used.start
        kinds, row = _numbered(jump)
        size = TABLE_SIZE // (lines * span) + 1
        for first in range(0, len(kinds), size):
            own = slice(None) if len(kinds) <= size else np.flatnonzero((row >= first) & (row < first + size))
            effects = self._by_year(kinds[first : first + size])
            made = coo_array((weight[own], (path[own], row[own] - first)), shape=(paths, len(effects)))
            totals.yearly[:, :span, used] += (made @ effects).T.reshape(lines, span, paths)

    def _by_year(self, jump: Ints) -> Floats:
        """By jump, then line and year together."""
        tables, space, span = self.tables, self.tables.space, self.tables.yearly.shape[2]
        column, transition, year = np.unravel_index(jump, (tables.columns, len(tables.yearly), span))
        each, before = np.arange(len(jump)), self._staying[space.origin[transition], column]
        effects = self._staying[space.target[transition], column] - before
        effects *= (np.arange(span) > year[:, None])[:, None]
        effects[each, :, year] = tables.yearly[transition, :, year, column] - before[each, :, year]
        return np.asarray(effects.reshape(len(jump), -1))


def _numbered(keys: Ints) -> tuple[Ints, Ints]:
    """The distinct keys and the place of each among them. Keys that lie close together need no sorting."""
    least = keys.min()
    span = int(keys.max() - least) + 1
    if span > 64 * len(keys):
        return np.unique(keys, return_inverse=True)
    used, shifted = np.zeros(span, bool), keys - least
    used[shifted] = True
    distinct, place = np.flatnonzero(used), np.empty(span, np.int32)
    place[distinct] = np.arange(len(distinct))
    return distinct + least, place.take(shifted)
