"""Any part of a solved year, from its segments."""

from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.contracts.multistate.process import Process
from actuary_cli.contracts.multistate.segment_part import SegmentPart
from actuary_cli.contracts.timing import INSTANT


@dataclass(frozen=True, eq=False)
class Windows:
    """Each array has an element, or a row by state, for each window."""

    process: Process
    year: Ints
    """The solved year."""
    start: Floats
    end: Floats
    opening: Floats
    """The probability of each state when the solved year begins."""
    persisting: Floats
    """The share of each state that does not lapse at the end of a month."""

    def __getitem__(self, chosen: Ints | slice) -> "Windows":
        others = (each[chosen] for each in (self.start, self.end, self.opening, self.persisting))
        return Windows(self.process, self.year[chosen], *others)

    def solved(self) -> Floats:
        """By `Moments` coefficient, window, and the states at its start and its end."""
        solution, year = self.process.solution, self.year
        if (self.start <= solution.begin[year]).all() and (self.end >= solution.end[year]).all():
            return solution.years[:, year]
        first = np.searchsorted(solution.edges, self.start + INSTANT) - 1
        last = np.maximum(np.searchsorted(solution.edges, self.end - INSTANT) - 1, first)
        head = self.start > self._bounds(first)[0] + INSTANT
        tail = self.end < self._bounds(last)[1] - INSTANT
        tail &= ~(head & (first == last))
        found = solution.through(year, first + head, last + 1 - tail)
        if len(cut := np.flatnonzero(head)):
            found[:, cut] = solution.moments.chained(self[cut]._part(first[cut]), found[:, cut])
        if len(cut := np.flatnonzero(tail)):
            found[:, cut] = solution.moments.chained(found[:, cut], self[cut]._part(last[cut]))
        return found

    def _bounds(self, place: Ints) -> Floats:
        solution = self.process.solution
        return np.clip(solution.edges[[place, place + 1]], solution.begin[self.year], solution.end[self.year])

    def _part(self, place: Ints) -> Floats:
        """What each window has of one of its year's segments."""
        solution, (opens, closes) = self.process.solution, self._bounds(place)
        times = opens, np.maximum(self.start, opens), np.minimum(self.end, closes), closes
        lives = (self.opening[:, None] @ solution.reaching[self.year, place])[:, 0]
        part = SegmentPart(self.process, solution.segment_of[self.year, place], times)
        return np.moveaxis(part.solved(lives.T, self.persisting.T), -1, 1)
