"""How lives move between states from year to year. An ordinary life has two: alive and dead."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.contracts.events import Event, Kind

Transition: TypeAlias = tuple[int, int]
UnitCashFlows: TypeAlias = Mapping[Event, Floats]
"""Amounts by year (rows) and cell (columns), for each event."""

ALIVE, DEAD = 0, 1
STAY: Transition = (0, 0)


@dataclass(frozen=True, eq=False)
class Chain:
    """Yearly probabilities by year (rows) and cell (columns). State 0 is where premiums are paid."""

    states: tuple[str, ...]
    transitions: Mapping[Transition, Floats]
    """Those out of each state add up to 1, staying included. `dead` has none: nobody leaves it."""
    start: Ints
    """Each cell's state in year 0."""
    dead: int | None
    lapses: Floats | None = None
    """The share of those who stay in state 0 that leave at the year's end."""

    @classmethod
    def of_deaths(cls, rates: Floats) -> "Chain":
        start = np.zeros(rates.shape[1], np.intp)
        return cls(("alive", "dead"), {STAY: 1 - rates, (ALIVE, DEAD): rates}, start, DEAD)

    @property
    def shape(self) -> tuple[int, int]:
        years, points = self.transitions[STAY].shape
        return years, points

    @property
    def living(self) -> list[int]:
        return [state for state in range(len(self.states)) if state != self.dead]

    def death_rates(self, state: int) -> Floats:
        rates = None if self.dead is None else self.transitions.get((state, self.dead))
        return np.zeros(self.shape) if rates is None else rates

    def with_deaths(self, stress: Callable[[Floats], Floats]) -> "Chain":
        """Change the death rates. The other moves keep their proportions among the survivors."""
        transitions = dict(self.transitions)
        for state in self.living:
            if self.dead is None or (state, self.dead) not in transitions:
                continue
            before = transitions[state, self.dead]
            after = transitions[state, self.dead] = stress(before)
            others = [
                transition
                for transition in transitions
                if transition[0] == state and transition[1] != self.dead
            ]
            for transition in others:
                transitions[transition] = (1 - after) * (
                    ratio(transitions[transition], 1 - before) if len(others) > 1 else 1
                )
        return replace(self, transitions=transitions)

    @cached_property
    def carried(self) -> Mapping[Transition, Floats]:
        """The share of a policy that each move carries into the next year, after lapses."""
        if self.lapses is None:
            return self.transitions
        return {**self.transitions, STAY: self.transitions[STAY] * (1 - self.lapses)}

    @cached_property
    def occupancy(self) -> Floats:
        """The chance of being in force, by state, time 0 ... years, and cell."""
        years, points = self.shape
        present = np.zeros((len(self.states), years + 1, points))
        present[self.start, 0, np.arange(points)] = 1
        for year in range(years):
            if self.dead is not None:
                present[self.dead, year + 1] = present[self.dead, year]
            for (origin, target), share in self.carried.items():
                present[target, year + 1] += present[origin, year] * share[year]
        return present

    def probability(self, event: Event) -> Floats:
        """The chance of an event in each year, seen from year 0."""
        if event.origin is None:
            return np.ones(self.shape)
        probabilities: Floats = self.occupancy[event.origin, :-1] * self.probability_in_state(event)
        return probabilities

    def probability_in_state(self, event: Event) -> Floats | float:
        """The chance of an event in each year, for a life that begins the year in its `origin`."""
        if event.origin is None or event.target is None:
            return 1.0
        return self.transitions[event.origin, event.target] * self.share_paid(event)

    def share_paid(self, event: Event) -> Floats | float:
        """The share of the lives making an event's move who receive it."""
        if event.kind is not Kind.SURRENDER:
            return 1.0
        return 0.0 if self.lapses is None else self.lapses

    def values(self, patterns: UnitCashFlows, discount: Floats) -> Floats:
        """The value of what is still to come, by state, time 0 ... years, and cell, in money of that time."""
        years, points = self.shape
        value = np.zeros((len(self.states), years + 1, points))
        for event, amounts in patterns.items():
            origin = slice(None) if event.origin is None else event.origin
            value[origin, :-1] += (
                amounts * event.timing.within_year(discount) * self.probability_in_state(event)
            )
        for year in reversed(range(years)):
            later = value[:, year + 1] * (discount[year + 1] / discount[year])
            if self.dead is not None:
                value[self.dead, year] += later[self.dead]
            for (source, target), share in self.carried.items():
                value[source, year] += share[year] * later[target]
        return value
