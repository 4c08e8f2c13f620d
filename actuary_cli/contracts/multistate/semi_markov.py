"""Solve a semi-Markov model forwards from each starting point, and sum it up as a yearly chain.

The solver knows when every spell began. The chain knows only the whole years, and its probabilities are the
solver's flows over its occupancies, so expected values from the starting point are the solver's own.
"""

import numpy as np

from actuary_cli.arrays import Floats, Ints, distinct, ratio
from actuary_cli.contracts.multistate.grid import NODES, WIDTHS, Grid
from actuary_cli.contracts.multistate.layout import Layout
from actuary_cli.contracts.multistate.moments import Moments
from actuary_cli.contracts.multistate.renewal import Grids, Year
from actuary_cli.contracts.multistate.streams import Stream
from actuary_cli.contracts.multistate.years import LifeYears, Solution

# So that a state which nobody can be in yet still has probabilities and a reserve.
TRACE = 1e-30


class _Lives:
    """Where the lives from each starting point are, as they are moved on a year at a time."""

    def __init__(self, layout: Layout, state: Ints, duration: Floats, years: int) -> None:
        self.layout = layout
        self.opening_state = np.where(layout.bands[state] > 1, state, -1)
        self.opening_duration = duration.copy()
        self.opening = (self.opening_state >= 0).astype(float)
        self.settled = np.eye(len(layout.bands))[state] * (1 - self.opening[:, None])
        """By start and state, for the states in which duration does not matter."""
        self.timed = {
            number: np.zeros((len(state), max(years, bands) + 1, len(NODES)))
            for number, bands in enumerate(layout.bands.tolist())
            if bands > 1
        }
        """For the other states: by start, whole years that the spell has lasted, and node of onset."""

    def advance(self, year: Year, starts: Ints, elapsed: int) -> Floats:
        """Move some starts through a year. Gives `Year.results` by start and state of the chain."""
        size = len(self.layout.bands)
        totals = np.zeros((len(starts), len(self.layout.owner), year.moments.size, size + 1))
        entering = np.zeros((len(starts), size * len(NODES)))
        for state in range(size):
            if state in self.timed:
                entering += self._advance_timed(year, starts, state, elapsed, totals)
                entering += self._advance_opening(year, starts, state, totals)
            else:
                entering += self._advance_settled(year, starts, state, totals)
        arrived = (entering @ year.surviving).reshape(len(starts), size, -1)
        for state in range(size):
            if state in self.timed:
                self.timed[state][starts, 0] = arrived[:, state]
            else:
                self.settled[starts, state] += arrived[:, state].sum(axis=1)
        self.opening_duration[starts] += 1
        return totals

    def _advance_settled(self, year: Year, starts: Ints, state: int, totals: Floats) -> Floats:
        spells = year.spells(state, year.grids.settled)
        totals[:, self.layout.first[state]] = year.results(spells)
        entering: Floats = self.settled[starts, state, None] * spells.entries.ravel()
        self.settled[starts, state] *= spells.survival
        return entering

    def _advance_timed(self, year: Year, starts: Ints, state: int, elapsed: int, totals: Floats) -> Floats:
        bands = int(self.layout.bands[state])
        entering = np.zeros((len(starts), len(self.layout.bands) * len(NODES)))
        longest = max(elapsed, bands)
        # The older spells come first, and so make room for last year's to move on.
        for first, end, grid in ((1, longest, year.grids.earlier(longest)), (0, 1, year.grids.last_year)):
            spells = year.spells(state, grid)
            lives = self.timed[state][starts, first:end]
            results = year.results(spells).reshape(end - first, len(NODES), -1)
            lasted = np.arange(first, end)
            by_year = (lives + TRACE * WIDTHS * (lasted < bands)[:, None]).transpose(1, 0, 2) @ results
            places = self.layout.place(np.full(len(lasted), state), lasted.astype(float))
            for place in np.unique(places):
                totals[:, place] += by_year[places == place].sum(axis=0).reshape(totals[:, place].shape)
            entering += lives.reshape(len(starts), -1) @ spells.entries.reshape(len(spells.survival), -1)
            self.timed[state][starts, first + 1 : end + 1] = lives * spells.survival.reshape(end - first, -1)
        return entering

    def _advance_opening(self, year: Year, starts: Ints, state: int, totals: Floats) -> Floats:
        """The spells that were running at the start, whose onsets are known exactly."""
        entering = np.zeros((len(starts), len(self.layout.bands) * len(NODES)))
        among = np.flatnonzero(self.opening_state[starts] == state)
        if len(among):
            lives, duration = self.opening[starts[among]], self.opening_duration[starts[among]]
            spells = year.spells(state, Grid.exactly(-duration, year.grids.fine))
            place = self.layout.place(np.full(len(among), state), duration)
            totals[among, place] += lives[:, None, None] * year.results(spells)
            entering[among] = lives[:, None] * spells.entries.reshape(len(among), -1)
            self.opening[starts[among]] *= spells.survival
        return entering


def solve_spells(
    layout: Layout,
    lived: LifeYears,
    state: Ints,
    duration: Floats,
    streams: tuple[Stream, ...],
    discount: float,
    moments: Moments,
) -> Solution:
    """Each column of `lived` starts in `state`, having spent `duration` years there."""
    examples, start = distinct(lived.path, state, duration)
    index = np.full((len(examples), len(lived.index)), -1)
    np.maximum.at(index, start, lived.index.T)
    lives = _Lives(layout, state[examples], duration[examples], len(lived.index))
    # Going by age takes every start through its years in order, and solves each year of life once.
    starts, elapsed = np.nonzero(index >= 0)
    which = index[starts, elapsed]
    order = np.lexsort((which, lived.age[which]))
    size, grids = len(layout.owner), Grids(streams)
    matrices = np.zeros((moments.size, len(which), size, size))
    for group in np.split(order, np.flatnonzero(np.diff(which[order])) + 1):
        number = which[group[0]]
        year = Year(
            layout, int(lived.age[number]), lived.levels[:, number], streams, discount, moments, grids
        )
        totals = np.maximum(lives.advance(year, starts[group], int(elapsed[group].max())), 0)
        totals = ratio(totals, totals[:, :, :1].sum(axis=3, keepdims=True)).transpose(2, 0, 1, 3)
        moved = np.zeros((*totals.shape[:3], size))
        moved[..., layout.first] = totals[..., :-1]
        moved[..., np.arange(size), layout.older] += totals[..., -1]
        matrices[:, group] = moved
    index[starts, elapsed] = np.arange(len(which))
    return Solution(matrices[0], matrices[1:], np.where(lived.index >= 0, index[start].T, -1))
