"""A collective's transitions as plain arrays, and members who bring an amount with each."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.stochastic.markov import StateSpace


@dataclass(frozen=True, eq=False)
class TransitionTable:
    """Sorted by origin. Every state's last transition is to stay put, even where that cannot happen."""

    origin: Ints
    target: Ints
    probability: Floats
    """By transition, year from the valuation and model point."""
    years: Ints
    """By model point: how long its cover runs."""

    @cached_property
    def space(self) -> StateSpace:
        return StateSpace.without_causes(list(zip(self.origin.tolist(), self.target.tolist(), strict=True)))

    @cached_property
    def stay(self) -> Ints:
        """The transition that stays put, by state."""
        return np.flatnonzero(self.origin == self.target)

    @cached_property
    def first(self) -> Ints:
        """The first transition out of each state."""
        return np.append(0, self.stay[:-1] + 1)

    def values(self, paid: Floats, interest: float) -> Floats:
        """The value of what is still to come, by state, time and model point, of amounts due at year ends."""
        _, years, points = paid.shape
        found = np.zeros((len(self.stay), years + 1, points))
        for year in reversed(range(years)):
            outcomes = self.probability[:, year] * (paid[:, year] + found[self.target, year + 1])
            found[:, year] = np.add.reduceat(outcomes, self.first) / (1 + interest)
        return found

    def after(self, years: int) -> "TransitionTable":
        return replace(self, probability=self.probability[:, years:], years=np.maximum(self.years - years, 0))


@dataclass(frozen=True, eq=False)
class MemberGroups:
    """Sets of identical members, sorted by model point."""

    point: Ints
    state: Ints
    sum_insured: Floats
    count: Ints

    def __len__(self) -> int:
        return len(self.point)

    def total(self, per_unit: Floats) -> float:
        """Add up a figure given by model point, per unit sum."""
        return float((per_unit[self.point] * self.sum_insured * self.count).sum())


@dataclass(frozen=True, eq=False)
class MemberStreams:
    """Some members with the amounts to add up along each path, which is all that a simulation needs."""

    transitions: TransitionTable
    groups: MemberGroups
    streams: Mapping[str, Floats]
    """Per unit sum, by transition, year and model point."""
    unseen: int = 0
    """The first years, which the members go through but which are left out of the totals."""

    @property
    def years(self) -> int:
        return int(self.transitions.probability.shape[1]) - self.unseen
