"""Solve a semi-Markov model forwards from each starting point, and sum it up as a yearly chain.

The solver knows when every spell began. The chain knows only the whole years, and its probabilities are the
solver's flows over its occupancies, so expected values from the starting point are the solver's own.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.contracts.multistate.grid import NODES, PANELS, WIDTHS, Grid
from actuary_cli.contracts.multistate.layout import Layout
from actuary_cli.contracts.multistate.spells import Spells
from actuary_cli.contracts.multistate.streams import OnMove, Stream, common_frequency
from actuary_cli.contracts.multistate.years import LifeYears, Solution, distinct

# Intensities change fastest early in a spell, so spells from before last year take longer steps.
FINE_STEPS, COARSE_STEPS = 96, 12
# So that a state which nobody can be in yet still has probabilities and a reserve.
TRACE = 1e-30


class _Grids:
    """The grids that all the years share, with steps that end on every instalment."""

    def __init__(self, streams: tuple[Stream, ...]) -> None:
        unit = math.lcm(PANELS, common_frequency(streams))
        self.fine, coarse = (unit * math.ceil(steps / unit) for steps in (FINE_STEPS, COARSE_STEPS))
        self.this_year, self.last_year = (Grid.of_years(range(back, back + 1), self.fine) for back in (0, 1))
        self.settled = Grid.exactly(np.array([-1.0]), self.fine)
        self.earlier = lru_cache(8)(lambda years: Grid.of_years(range(2, years + 1), coarse))


@dataclass(frozen=True, eq=False)
class _Year:
    """One year of life, with any number of moves in it."""

    layout: Layout
    age: int
    levels: Floats
    streams: tuple[Stream, ...]
    discount: float
    grids: _Grids

    def spells(self, state: int, grid: Grid) -> Spells:
        return Spells(self.layout.model, self.age, self.levels, state, grid)

    @cached_property
    def _new(self) -> list[Spells]:
        return [self.spells(state, self.grids.this_year) for state in range(len(self.layout.bands))]

    @cached_property
    def _renewal(self) -> Floats:
        """The spells that one new spell leads to, itself included; both by state and node."""
        direct = np.vstack([spells.entries.reshape(len(NODES), -1) for spells in self._new])
        return np.linalg.inv(np.eye(len(direct)) - direct)

    @cached_property
    def surviving(self) -> Floats:
        """Those of the spells in `_renewal` that are running when the year ends."""
        survival: Floats = np.concatenate([spells.survival for spells in self._new])
        return self._renewal * survival

    @cached_property
    def _ending(self) -> Floats:
        """The chance of ending the year in each state, by state and node entered."""
        size = len(self._new)
        ending: Floats = self.surviving.reshape(size, len(NODES), size, len(NODES)).sum(axis=3)
        return ending

    @cached_property
    def _after_entry(self) -> Floats:
        """As `results`, for new spells by state and node. One still running counts for its state."""
        direct = np.stack([self._direct(spells) for spells in self._new])
        for state, own in enumerate(direct):
            own[..., state] += own[..., -1]
        direct[..., -1] = 0
        return self._renewal @ direct.reshape(len(self._renewal), -1)

    def _direct(self, spells: Spells) -> Floats:
        """As `results`, leaving out whatever the later spells bring."""
        found = np.zeros((len(spells.survival), 1 + len(self.streams), len(self._new) + 1))
        found[:, 0, -1] = spells.survival
        for number, stream in enumerate(self.streams, start=1):
            if isinstance(stream, OnMove):
                if stream.origin == spells.state:
                    value = spells.entries[:, stream.target] * self.discount ** (
                        NODES if stream.immediate else 1
                    )
                    found[:, number, :-1] = value @ self._ending[stream.target]
            elif stream.state == spells.state:
                found[:, number] = spells.paid(stream, self.discount, self._ending)
        return found

    def results(self, spells: Spells) -> Floats:
        """By row; the chance and then each stream's value; and the end: a new spell by state, or the same."""
        direct = self._direct(spells)
        later = spells.entries.reshape(len(direct), -1) @ self._after_entry
        return direct + later.reshape(direct.shape)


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
            number: np.zeros((len(state), max(years, bands), len(NODES)))
            for number, bands in enumerate(layout.bands.tolist())
            if bands > 1
        }
        """For the other states: by start, whole years that the spell has lasted, and node of onset."""

    def advance(self, year: _Year, starts: Ints, elapsed: int) -> Floats:
        """Move some starts through a year. Gives `_Year.results` by start and state of the chain."""
        size = len(self.layout.bands)
        totals = np.zeros((len(starts), len(self.layout.owner), 1 + len(year.streams), size + 1))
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
                self.timed[state][starts, 1:] = self.timed[state][starts, :-1]
                self.timed[state][starts, 0] = arrived[:, state]
            else:
                self.settled[starts, state] += arrived[:, state].sum(axis=1)
        self.opening_duration[starts] += 1
        return totals

    def _advance_settled(self, year: _Year, starts: Ints, state: int, totals: Floats) -> Floats:
        spells = year.spells(state, year.grids.settled)
        totals[:, self.layout.first[state]] = year.results(spells)
        entering: Floats = self.settled[starts, state, None] * spells.entries.ravel()
        self.settled[starts, state] *= spells.survival
        return entering

    def _advance_timed(self, year: _Year, starts: Ints, state: int, elapsed: int, totals: Floats) -> Floats:
        bands = int(self.layout.bands[state])
        entering = np.zeros((len(starts), len(self.layout.bands) * len(NODES)))
        longest = max(elapsed, bands)
        for first, end, grid in ((0, 1, year.grids.last_year), (1, longest, year.grids.earlier(longest))):
            spells = year.spells(state, grid)
            lives = self.timed[state][starts, first:end]
            results = year.results(spells).reshape(end - first, len(NODES), -1)
            lasted = np.arange(first, end)
            by_year = (lives + TRACE * WIDTHS * (lasted < bands)[:, None]).transpose(1, 0, 2) @ results
            places = self.layout.place(np.full(len(lasted), state), lasted.astype(float))
            for place in np.unique(places):
                totals[:, place] += by_year[places == place].sum(axis=0).reshape(totals[:, place].shape)
            entering += lives.reshape(len(starts), -1) @ spells.entries.reshape(len(spells.survival), -1)
            self.timed[state][starts, first:end] *= spells.survival.reshape(end - first, -1)
        return entering

    def _advance_opening(self, year: _Year, starts: Ints, state: int, totals: Floats) -> Floats:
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
    size, grids = len(layout.owner), _Grids(streams)
    matrices = np.zeros((1 + len(streams), len(which), size, size))
    for group in np.split(order, np.flatnonzero(np.diff(which[order])) + 1):
        number = which[group[0]]
        year = _Year(layout, int(lived.age[number]), lived.levels[:, number], streams, discount, grids)
        totals = np.maximum(lives.advance(year, starts[group], int(elapsed[group].max())), 0)
        totals = ratio(totals, totals[:, :, :1].sum(axis=3, keepdims=True)).transpose(2, 0, 1, 3)
        moved = np.zeros((*totals.shape[:3], size))
        moved[..., layout.first] = totals[..., :-1]
        moved[..., np.arange(size), layout.older] += totals[..., -1]
        matrices[:, group] = moved
    index[starts, elapsed] = np.arange(len(which))
    return Solution(matrices[0], matrices[1:], np.where(lived.index >= 0, index[start].T, -1))
