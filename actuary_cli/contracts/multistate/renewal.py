"""A year of a semi-Markov model, in which one spell leads to another any number of times."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.contracts.multistate.grid import NODES, PANELS, Grid
from actuary_cli.contracts.multistate.layout import Layout
from actuary_cli.contracts.multistate.moments import Moments
from actuary_cli.contracts.multistate.spells import Spells
from actuary_cli.contracts.multistate.streams import OnMove, Stream, common_frequency

# Intensities change fastest early in a spell, so spells from before last year take longer steps.
FINE_STEPS, COARSE_STEPS = 96, 12


class Grids:
    """The grids that all the years share, with steps that end on every instalment."""

    def __init__(self, streams: tuple[Stream, ...]) -> None:
        unit = math.lcm(PANELS, common_frequency(streams))
        self.fine, coarse = (unit * math.ceil(steps / unit) for steps in (FINE_STEPS, COARSE_STEPS))
        self.this_year, self.last_year = (Grid.of_years(range(back, back + 1), self.fine) for back in (0, 1))
        self.settled = Grid.exactly(np.array([-1.0]), self.fine)
        self.earlier = lru_cache(8)(lambda years: Grid.of_years(range(2, years + 1), coarse))


@dataclass(frozen=True, eq=False)
class Year:
    layout: Layout
    age: int
    levels: Floats
    streams: tuple[Stream, ...]
    discount: float
    moments: Moments
    grids: Grids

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
        """As the first moments of `results`, by state and node entered."""
        direct = np.stack([self._direct(spells) for spells in self._new])
        # To the spell that it followed, one still running is a new spell in its state.
        for state, own in enumerate(direct):
            own[..., state] += own[..., -1]
        direct[..., -1] = 0
        return self._renewal @ direct.reshape(len(self._renewal), -1)

    def _direct(self, spells: Spells) -> Floats:
        """The first moments of `results`, leaving out whatever the later spells bring."""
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
        """By row, `Moments` coefficient, and how the year ends: in a new spell by state, or in the same.

        Second moments are not split by the ending, and stand whole under the last.
        """
        direct = self._direct(spells)
        entries = spells.entries.reshape(len(direct), -1)
        found = np.zeros((len(direct), self.moments.size, direct.shape[2]))
        found[:, : direct.shape[1]] = direct + (entries @ self._after_entry).reshape(direct.shape)
        if self.moments.second:
            found[:, direct.shape[1] :, -1] = self._products(spells) + entries @ self._products_after_entry
        return found

    def _products(self, spells: Spells) -> Floats:
        """The second moments, less those of the later spells among themselves."""
        size, (a, b) = len(self._new), self.moments.pairs
        later = self._after_entry.reshape(size, len(NODES), -1, size + 1)[:, :, 1:].sum(axis=3)
        products: Floats = spells.products(self.streams, self.discount, later)[:, a, b] / (1 + (a == b))
        return products

    @cached_property
    def _products_after_entry(self) -> Floats:
        return self._renewal @ np.vstack([self._products(spells) for spells in self._new])
