"""Policies as yearly Markov chains with an amount on each transition: what the path simulator is given."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints

# What a transition does to a policy's lives. The bits say who dies in it.
NO_DEATH, FIRST_DIES, SECOND_DIES, BOTH_DIE = range(4)


class MortalityShocks(Protocol):
    """On each path, a year's death rate q becomes `factor` × q + `excess`."""

    @property
    def factor(self) -> Floats:
        """By year, row and path."""

    @property
    def excess(self) -> Floats:
        """By year and path."""

    def row(self, age: Ints) -> Ints:
        """The row of `factor` for each age at the valuation."""


@dataclass(frozen=True)
class StateSpace:
    """The transitions that some policies can make in a year, staying put included.

    A state with no transitions is never left and pays nothing. Here a death can be accidental or not:

    >>> space = StateSpace(((0, 0), (0, 1), (0, 2)), deaths=(0, 1, 1), accidental=(0, 0, 1))
    >>> space.exits[0, FIRST_DIES].tolist()
    [2, 1]
    """

    transitions: tuple[tuple[int, int], ...]
    deaths: tuple[int, ...]
    """By transition: who dies in it."""
    accidental: tuple[int, ...]
    """By transition: 0 unless it is an accidental death. An accident's victim takes the highest."""

    @classmethod
    def without_causes(cls, transitions: Sequence[tuple[int, int]]) -> "StateSpace":
        """Enough for independent policies that meet no shock or accident, and quicker to simulate."""
        return cls(tuple(transitions), (NO_DEATH,) * len(transitions), (0,) * len(transitions))

    @cached_property
    def origin(self) -> Ints:
        return np.array([origin for origin, _ in self.transitions])

    @cached_property
    def target(self) -> Ints:
        return np.array([target for _, target in self.transitions])

    @cached_property
    def states(self) -> int:
        return int(max(self.origin.max(), self.target.max())) + 1

    @cached_property
    def stay(self) -> Ints:
        """By state: the transition that stays in it, or −1."""
        found, staying = np.full(self.states, -1), np.flatnonzero(self.origin == self.target)
        found[self.origin[staying]] = staying
        return found

    @cached_property
    def exits(self) -> Ints:
        """By state and by who dies: the transitions that leave it, accidents first. −1 fills the gaps."""
        lists: list[list[list[int]]] = [[[] for _ in range(4)] for _ in range(self.states)]
        for number in sorted(range(len(self.deaths)), key=lambda each: -self.accidental[each]):
            if self.origin[number] != self.target[number]:
                lists[self.origin[number]][self.deaths[number]].append(number)
        width = max(1, *(len(each) for state in lists for each in state))
        return np.array([[each + [-1] * (width - len(each)) for each in state] for state in lists])

    @cached_property
    def transient(self) -> Flags:
        """By state: whether it can be left."""
        return np.asarray((self.exits >= 0).any(axis=(1, 2)))

    @cached_property
    def mortal(self) -> Flags:
        """By life and state: whether that life can die there."""
        possible = self.exits[:, :, 0] >= 0
        return np.asarray((possible[:, [FIRST_DIES, SECOND_DIES]] | possible[:, [BOTH_DIE]]).T)

    def among(self, state: int, *deaths: int) -> Flags:
        """By transition: whether it starts from a state and has one of these outcomes for the lives."""
        return np.asarray((self.origin == state) & np.isin(self.deaths, deaths))


@dataclass(frozen=True, eq=False)
class MarkovTables:
    """Probabilities and amounts, with a column (the last axis) for each kind of policy."""

    space: StateSpace
    probabilities: Floats
    """By transition and year."""
    values: Floats
    """By transition, line and year: amounts that are added up over all the years."""
    yearly: Floats
    """By transition, line and year: amounts that are added up year by year. They may stop earlier."""
    exposed: Floats
    """By year: the share of it in which the policy is in force, and so open to a pandemic or an accident."""
    age: Ints
    """By first or second life."""
    start: Ints

    @property
    def years(self) -> int:
        return int(self.probabilities.shape[1])

    @property
    def columns(self) -> int:
        return len(self.start)

    @cached_property
    def occupancy(self) -> Floats:
        """The probability of starting each year in each state that has transitions, by state and year."""
        present = np.zeros((self.space.states, self.years + 1, self.columns))
        present[self.start, 0, np.arange(self.columns)] = 1
        onward = [
            (present[origin], present[target], probability)
            for (origin, target), probability in zip(self.space.transitions, self.probabilities, strict=True)
            if target in self.space.origin
        ]
        for year in range(self.years):
            for before, after, probability in onward:
                after[year + 1] += before[year] * probability[year]
        return present[:, :-1]

    @cached_property
    def made(self) -> Floats:
        """The probability, seen from today, of each transition in each year."""
        return self.probabilities * self.occupancy[self.space.origin]

    def expected(self, amounts: Floats) -> Floats:
        """The mean of `values` or of `yearly`, by line and year."""
        return np.asarray(np.einsum("tlyc,tyc->lyc", amounts, self.made[:, : amounts.shape[2]]))

    def staying(self, amounts: Floats) -> Floats:
        """From a table by transition, one by state: what staying there pays."""
        stay = self.space.stay
        return np.asarray(amounts[stay] * (stay >= 0).reshape(-1, *[1] * (amounts.ndim - 1)))

    def take(self, columns: Ints) -> "MarkovTables":
        taken: dict[str, Any] = {name: np.take(getattr(self, name), columns, axis=-1) for name in _ARRAYS}
        return replace(self, **taken)

    @classmethod
    def joined(cls, several: Sequence["MarkovTables"]) -> "MarkovTables":
        """Tables of one state space, side by side. A policy whose table ends early then stays put."""
        space, arrays = several[0].space, {}
        for name in _ARRAYS:
            tables = [getattr(each, name) for each in several]
            if name not in ("age", "start"):
                fill = (space.origin == space.target)[:, None, None] if name == "probabilities" else 0
                years = max(table.shape[-2] for table in tables)
                tables = [_lengthened(table, years, fill) for table in tables]
            arrays[name] = np.concatenate(tables, axis=-1)
        return cls(space, **arrays)


_ARRAYS = ("probabilities", "values", "yearly", "exposed", "age", "start")


def _lengthened(table: Floats, years: int, fill: Flags | int) -> Floats:
    extra = np.full((*table.shape[:-2], years - table.shape[-2], table.shape[-1]), fill, float)
    return np.concatenate([table, extra], axis=-2) if extra.size or years > table.shape[-2] else table


@dataclass(frozen=True, eq=False)
class MarkovPolicies:
    """Policies with one state space. The arrays are by policy."""

    tables: MarkovTables
    column: Ints
    scale: Floats
    """Multiplies the amounts of its column."""
    count: Floats
    """The number of independent copies, which is the same for all the policies of a risk unit."""
    unit: Ints
    """Its risk unit: a person, or the people whom joint policies link. Units are independent."""
    person: Ints
    """By first or second life: a number that the policies of one person share."""

    def among(self, policies: Ints | Flags) -> "MarkovPolicies":
        """Some of the policies, on the same tables."""
        names = ("column", "scale", "count", "unit", "person")
        return replace(self, **{name: getattr(self, name)[..., policies] for name in names})

    def take(self, policies: Ints) -> "MarkovPolicies":
        """Some of the policies, with a column each."""
        some = self.among(policies)
        return replace(some, tables=self.tables.take(some.column), column=np.arange(len(policies)))

    @classmethod
    def by_state_space(cls, several: Sequence["MarkovPolicies"]) -> list["MarkovPolicies"]:
        """Join those that have the same state space."""
        alike: dict[StateSpace, list[MarkovPolicies]] = {}
        for each in several:
            alike.setdefault(each.tables.space, []).append(each)
        return [cls._joined(each) for each in alike.values()]

    @classmethod
    def _joined(cls, several: Sequence["MarkovPolicies"]) -> "MarkovPolicies":
        firsts = np.cumsum([0, *(each.tables.columns for each in several[:-1])])
        return cls(
            MarkovTables.joined([each.tables for each in several]),
            np.concatenate([first + each.column for first, each in zip(firsts, several, strict=True)]),
            *(
                np.concatenate([getattr(each, name) for each in several], axis=-1)
                for name in ("scale", "count", "unit", "person")
            ),
        )
