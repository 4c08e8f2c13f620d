"""A year of a semi-Markov model, in which one spell leads to another any number of times."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.contracts.multistate.chain_states import ChainStates
from actuary_cli.contracts.multistate.grid import NODES, PANELS, OnsetGrid
from actuary_cli.contracts.multistate.life_years import LifeYears
from actuary_cli.contracts.multistate.spells import Spells
from actuary_cli.contracts.multistate.streams import LumpSum, Stream, common_frequency

# Intensities change fastest early in a spell, so spells from before last year take longer steps.
FINE_STEPS, COARSE_STEPS = 96, 12


class OnsetGrids:
    """The grids that all the years share, with steps that end on every instalment."""

    def __init__(self, streams: tuple[Stream, ...], end: float) -> None:
        self.end, unit = end, math.lcm(PANELS, common_frequency(streams))
        self.fine, coarse = (unit * math.ceil(steps / unit) for steps in (FINE_STEPS, COARSE_STEPS))
        self.this_year, self.last_year = (
            OnsetGrid.of_years(range(back, back + 1), self.fine, end) for back in (0, 1)
        )
        self.settled = self.exactly(np.array([-1.0]), 0.0)
        self.earlier = lru_cache(8)(lambda years: OnsetGrid.of_years(range(2, years + 1), coarse, end))

    def exactly(self, onset: Floats, begin: Floats | float) -> OnsetGrid:
        """For spells with known onsets, which are running at `begin`."""
        return OnsetGrid(onset, False, self.fine, begin, self.end)


@dataclass(frozen=True, eq=False)
class RenewalYear:
    """One year of age at given rates.

    If D holds the new spells that follow directly from each new spell, by state and node of onset, then all
    that follow from it are (I − D)⁻¹. That is the renewal equation, on the nodes of an `OnsetGrid`.
    """

    space: ChainStates
    age: int
    levels: Floats
    streams: tuple[Stream, ...]
    grids: OnsetGrids
    monthly: bool = False
    """Whether the results also say when in the year things happen."""

    def spells(self, state: int, grid: OnsetGrid) -> Spells:
        return Spells(self.space.model, self.age, self.levels, state, grid)

    @cached_property
    def new(self) -> list[Spells]:
        return [self.spells(state, self.grids.this_year) for state in range(len(self.space.bands))]

    @cached_property
    def renewal(self) -> Floats:
        """The spells that one new spell leads to, itself included; both by state and node."""
        direct = np.vstack([spells.entries.reshape(len(NODES), -1) for spells in self.new])
        return np.linalg.inv(np.eye(len(direct)) - direct)

    @cached_property
    def surviving(self) -> Floats:
        """Those of the spells in `renewal` that are running when the year ends."""
        survival: Floats = np.concatenate([spells.survival for spells in self.new])
        return self.renewal * survival

    @cached_property
    def _ending(self) -> Floats:
        """The probability of ending the year in each state, by state and node entered."""
        size = len(self.new)
        ending: Floats = self.surviving.reshape(size, len(NODES), size, len(NODES)).sum(axis=3)
        return ending

    @cached_property
    def _after_entry(self) -> Floats:
        """As `_direct` with the later spells too, by state and node entered."""
        direct = np.stack([self._direct(spells) for spells in self.new])
        # To the spell that it followed, one still running is a new spell in its state.
        for state, own in enumerate(direct):
            own[..., state] += own[..., -1]
        direct[..., -1] = 0
        return self.renewal @ direct.reshape(len(self.renewal), -1)

    def _direct(self, spells: Spells) -> Floats:
        """By row, `Moments` coefficient, and how the year ends: in a new spell by state, or in the same.

        It leaves out whatever the later spells bring.
        """
        found = np.zeros((len(spells.survival), 1 + len(self.streams), len(self.new) + 1))
        found[:, 0, -1] = spells.survival
        for number, stream in enumerate(self.streams, start=1):
            if isinstance(stream, LumpSum):
                if stream.origin == spells.state:
                    value = spells.entries[:, stream.target] * stream.value(NODES)
                    found[:, number, :-1] = value @ self._ending[stream.target]
            elif stream.state == spells.state:
                found[:, number] = spells.paid(stream, self._ending)
        return found

    def results(self, spells: Spells) -> Floats:
        """By row: `_direct` and any `Spells.by_month`, side by side, with all that the later spells bring."""
        rows = len(spells.survival)
        own, entries = self._direct(spells).reshape(rows, -1), spells.entries.reshape(rows, -1)
        found: Floats = own + entries @ self._after_entry
        if not self.monthly:
            return found
        return np.hstack([found, spells.by_month(self.streams) + entries @ self._monthly_after_entry])

    @property
    def width(self) -> int:
        """Of `results`."""
        size, streams = len(self.new), len(self.streams)
        return (1 + streams) * (size + 1) + self.monthly * (streams + size) * PANELS

    @cached_property
    def _monthly_after_entry(self) -> Floats:
        return self.renewal @ np.vstack([spells.by_month(self.streams) for spells in self.new])


def renewal_years(
    space: ChainStates, lived: LifeYears, index: Ints, streams: tuple[Stream, ...], backwards: bool = False
) -> Iterator[tuple[RenewalYear, Ints, Ints]]:
    """Each year of life in `index`, with the columns that live through it and the row in which each does.

    Going by age takes every column through its years in order, and solves each year of life once.
    """
    row, column = np.nonzero(index >= 0)
    which, grids = index[row, column], lru_cache(4)(partial(OnsetGrids, streams))
    order = np.lexsort((which, lived.age[which] * (-1 if backwards else 1)))
    for group in np.split(order, np.flatnonzero(np.diff(which[order])) + 1):
        number = which[group[0]]
        own = grids(float(lived.end[number]))
        year = RenewalYear(space, int(lived.age[number]), lived.levels[:, number], streams, own)
        yield year, column[group], row[group]
