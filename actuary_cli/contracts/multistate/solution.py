"""A model solved for each year that some model points live through, segment by segment."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, distinct
from actuary_cli.contracts.multistate.moments import Moments

# Dropping what is left by rounding keeps a death rate of 1 at exactly 1, which shocks rely on.
NEGLIGIBLE = 1e-18
# So that a state which nobody can be in yet still has probabilities and a reserve.
TRACE = 1e-30


def _tidy(probabilities: Floats) -> None:
    probabilities[probabilities <= NEGLIGIBLE] = 0
    probabilities /= probabilities.sum(axis=2, keepdims=True)


@dataclass(frozen=True, eq=False)
class Progress:
    """How far each segment of a semi-Markov model has got by the anniversary of the valuation."""

    time: Floats
    early: Floats
    """By segment and origin: the share of each stream's payments, and then of the entries into each state."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The policy year is cut into segments at `edges`, and each is solved exactly.

    They are the periods of a discrete model, the months and instalments of a continuous one, and the whole
    year of a semi-Markov one. A solved year can begin at the valuation, and can end with the cover.
    """

    moments: Moments
    edges: Floats
    segments: Floats
    """By `Moments` coefficient, distinct segment, and the states at its start and its end."""
    onward: Flags
    """By distinct segment and both states: the transitions that only mark the passing of time."""
    segment_of: Ints
    """By solved year and place in it. It is −1 outside the part of the year that was solved."""
    begin: Floats
    end: Floats
    """By solved year."""
    index: Ints
    """The solved year, by policy year and model point. It is −1 once the cover has ended."""
    progress: Progress | None = None

    def __post_init__(self) -> None:
        _tidy(self.segments[0])

    @property
    def states(self) -> int:
        return int(self.segments.shape[-1])

    def unchanged(self, count: int) -> Floats:
        """The coefficients of no time at all."""
        return np.repeat(self.moments.identity(self.states), count, axis=1)

    @cached_property
    def years(self) -> Floats:
        """By coefficient, solved year and both states."""
        year = np.arange(len(self.begin))
        if len(self.edges) == 2 and np.array_equal(self.segment_of[:, 0], year):
            return self.segments
        found = self.through(year, 0 * year, 0 * year + len(self.edges) - 1)
        _tidy(found[0])
        return found

    def through(self, year: Ints, first: Ints, stop: Ints) -> Floats:
        """The segments from `first` up to `stop` of some solved years, one after the other."""
        example, which = distinct(year, first, stop)
        year, first, stop = year[example], first[example], stop[example]
        found = self.unchanged(len(year))
        for place in range(int(first.min()), int(stop.max())):
            segment = self.segment_of[year, place]
            among = np.flatnonzero((first <= place) & (place < stop) & (segment >= 0))
            found[:, among] = self.moments.chained(found[:, among], self.segments[:, segment[among]])
        return found[:, which]

    @cached_property
    def reaching(self) -> Floats:
        """The probabilities from the start of each solved year to that of each of its segments."""
        found = np.empty((*self.segment_of.shape, self.states, self.states))
        found[:, 0] = np.eye(self.states)
        for place, segment in enumerate(self.segment_of.T[:-1]):
            later = found[:, place] @ self.segments[0, segment]
            found[:, place + 1] = np.where((segment >= 0)[:, None, None], later, found[:, place])
        return found
