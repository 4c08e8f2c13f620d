"""A chain's probabilities as separate decrements: each life's death, and any other change of state."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.stochastic.deaths import hazard_of
from actuary_cli.stochastic.markov import (
    BOTH_DIE,
    FIRST_DIES,
    NO_DEATH,
    SECOND_DIES,
    MarkovTables,
    MortalityShocks,
)

# The decrements of a year are decided in this order, each for the policies that the earlier ones left alone.
FIRST, SECOND, OTHER = range(3)
# The second life's death in a year in which the first dies too.
SECOND_TOO = 3


@dataclass(frozen=True, eq=False)
class DecrementRates:
    """The rates of each decrement, by year and place. A place is a column of the tables in a transient state.

    Shocks act on the death rates only, and the other transitions keep their proportions among the survivors:

        q′ = min(factor × q + excess × the share of the year exposed, 1)

    A certain death stays certain. The factor raises accidental deaths too, but the excess does not.
    """

    tables: MarkovTables

    @cached_property
    def _states(self) -> Ints:
        return np.flatnonzero(self.tables.space.transient)

    def place(self, state: Ints | int, column: Ints) -> Ints:
        """Meaningful for transient states only."""
        if len(self._states) == 1:
            return column
        return np.asarray(
            ((np.cumsum(self.tables.space.transient) - 1) * self.tables.columns).take(state) + column
        )

    @cached_property
    def causes(self) -> list[int]:
        """Those of FIRST, SECOND and OTHER that can happen."""
        space = self.tables.space
        possible = (
            space.mortal[FIRST].any(),
            space.mortal[SECOND].any(),
            (space.exits[:, NO_DEATH] >= 0).any(),
        )
        return [cause for cause in (FIRST, SECOND, OTHER) if possible[cause]]

    @cached_property
    def lives(self) -> list[int]:
        return [cause for cause in self.causes if cause != OTHER]

    @cached_property
    def rates(self) -> dict[int, Floats]:
        space, probabilities = self.tables.space, self.tables.probabilities

        def total(*deaths: int, leaving: bool = False) -> Floats:
            counted = (space.origin != space.target) | (not leaving)
            sums = [
                probabilities[space.among(state, *deaths) & counted].sum(axis=0) for state in self._states
            ]
            return np.concatenate(sums, axis=1)

        found = {}
        if FIRST in self.causes:
            found[FIRST] = np.minimum(total(FIRST_DIES, BOTH_DIE), 1)
        if SECOND in self.causes:
            found[SECOND] = ratio(total(SECOND_DIES), total(SECOND_DIES, NO_DEATH))
            found[SECOND_TOO] = ratio(total(BOTH_DIE), total(FIRST_DIES, BOTH_DIE))
        if OTHER in self.causes:
            found[OTHER] = ratio(total(NO_DEATH, leaving=True), total(NO_DEATH))
        return found

    @cached_property
    def cumulative(self) -> dict[int, Floats]:
        """The hazard of each cause up to each time 0 ... years, by place and time."""
        hazards = {cause: np.cumsum(hazard_of(self.rates[cause]), axis=0) for cause in self.causes}
        return {cause: np.pad(each.T, ((0, 0), (1, 0))).copy() for cause, each in hazards.items()}

    @cached_property
    def _exposed(self) -> dict[int, Floats]:
        """By death rate: the share of the year in which an excess applies."""
        exits, exposed = self.tables.space.exits[self._states, :, 0], self.tables.exposed
        outcomes = {FIRST: FIRST_DIES, SECOND: SECOND_DIES, SECOND_TOO: BOTH_DIE}
        return {
            rate: np.concatenate([exposed * (first >= 0) for first in exits[:, outcome]], axis=1)
            for rate, outcome in outcomes.items()
            if rate in self.rates
        }

    @cached_property
    def years_exposed(self) -> Ints:
        """By column: the number of years after which nothing that happens to its lives matters."""
        return np.asarray(np.logical_or.accumulate(self.tables.exposed[::-1] > 0, axis=0).sum(axis=0))

    def shock_rows(self, rate: int, shocks: MortalityShocks) -> Ints:
        """By place: the row of the shocks' factors for the life whose death rate this is."""
        return np.tile(shocks.row(self.tables.age[int(rate != FIRST)]), len(self._states))

    def shocked(
        self, rate: int, year: Ints | int, place: Ints, factor: Floats, excess: Floats | None
    ) -> Floats:
        """One of the death rates under a shock. The arguments broadcast together."""
        before = _picked(self.rates[rate], year, place)
        after = before * factor
        if excess is not None:
            after += excess * _picked(self._exposed[rate], year, place)
        after[np.broadcast_to(before >= 1, after.shape)] = 1
        return np.minimum(after, 1, out=after)

    def on_paths(
        self, rate: int, year: Ints | int, place: Ints, path: Ints, shocks: MortalityShocks | None
    ) -> tuple[Floats, Floats | float]:
        """A death rate on some paths, and the share of it that is not the excess."""
        if shocks is None:
            return _picked(self.rates[rate], year, place), 1.0
        factor = shocks.factor[year, self.shock_rows(rate, shocks)[place], path]
        found = self.shocked(rate, year, place, factor, shocks.excess[year, path])
        return found, np.minimum(ratio(_picked(self.rates[rate], year, place) * factor, found), 1)

    def highest_hazard(self, cause: int, shocks: MortalityShocks | None) -> Floats:
        """By column: the most hazard that a policy can meet in the state in which it starts."""
        tables = self.tables
        moving = tables.space.transient[tables.start]
        place = self.place(tables.start, np.arange(tables.columns)) * moving
        if shocks is None or cause == OTHER:
            return np.asarray(self.cumulative[cause][place, -1] * moving)
        years = np.arange(tables.years)[:, None]
        factor = shocks.factor[: tables.years].max(axis=2)[:, self.shock_rows(cause, shocks)[place]]
        rates = self.shocked(cause, years, place, factor, shocks.excess[: tables.years].max(axis=1)[:, None])
        return np.asarray((hazard_of(rates) * (years < self.years_exposed)).sum(axis=0) * moving)

    def leaving(
        self, state: int, year: int, column: int, shocks: MortalityShocks | None
    ) -> dict[int, Floats]:
        """The probability of each transition out of a state, by path if there are shocks."""
        space, table = self.tables.space, self.tables.probabilities[:, year, column]
        if shocks is None or not space.mortal[:, state].any():
            return {each: table[[each]] for each in space.exits[state].ravel().tolist() if each >= 0}
        path = np.arange(shocks.excess.shape[1])
        place = self.place(state, np.full(len(path), column))
        rates = {rate: self.on_paths(rate, year, place, path, shocks) for rate in self._exposed}
        (first, usual), (second, _), (too, _) = (
            rates.get(rate, (np.zeros(1), 1.0)) for rate in (FIRST, SECOND, SECOND_TOO)
        )
        outcomes = ((1 - first) * (1 - second), first * (1 - too), (1 - first) * second, first * too)
        found: dict[int, Floats] = {}
        for deaths, probability in enumerate(outcomes):
            exits = [each for each in space.exits[state, deaths].tolist() if each >= 0]
            shares = ratio(table[exits], table[space.among(state, deaths)].sum())
            own = {
                each: probability * share * (usual if space.accidental[each] else 1)
                for each, share in zip(exits, shares, strict=True)
            }
            if deaths and exits:
                own[exits[-1]] = np.maximum(probability - sum(own[each] for each in exits[:-1]), 0)
            found |= own
        return found


def _picked(table: Floats, year: Ints | int, place: Ints) -> Floats:
    return table[year][place] if isinstance(year, int) else table[year, place]
