"""A chain's moves as plain arrays, and lives that earn an amount on each move."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.basis.curves import Curve
from actuary_cli.contracts.chain import Chain
from actuary_cli.contracts.events import UnitCashFlows


@dataclass(frozen=True, eq=False)
class Moves:
    """Sorted by origin. Every state's last move is to stay put, even where that cannot happen."""

    origin: Ints
    target: Ints
    probability: Floats
    """By move, year and cell."""
    years: Ints
    """How long each cell's cover runs."""

    @classmethod
    def of(cls, chain: Chain, years: Ints) -> "Moves":
        stays = {
            (state, state): np.full(chain.shape, float(state not in chain.living))
            for state in range(len(chain.states))
        }
        probabilities = {**stays, **chain.transitions}
        order = sorted(
            probabilities,
            key=lambda transition: (transition[0], transition[0] == transition[1], transition[1]),
        )
        origin, target = np.array(order).T
        return cls(origin, target, np.stack([probabilities[transition] for transition in order]), years)

    @cached_property
    def stay(self) -> Ints:
        """The move that stays put, by state."""
        return np.flatnonzero(self.origin == self.target)

    @cached_property
    def first(self) -> Ints:
        """The first move out of each state."""
        return np.append(0, self.stay[:-1] + 1)

    @cached_property
    def risk(self) -> Floats:
        """The chance of leaving by each move, for a life that took none of its state's earlier ones."""
        risk = np.zeros(self.probability.shape)
        for first, stay in zip(self.first, self.stay, strict=True):
            still_open = np.cumsum(self.probability[first : stay + 1][::-1], axis=0)[::-1]
            risk[first:stay] = ratio(self.probability[first:stay], still_open[:-1])
        return risk.clip(0, 1)

    def at_year_end(self, patterns: UnitCashFlows, interest: float) -> Floats:
        """What each move pays in each year and cell, with interest to the end of that year."""
        paid, discount = np.zeros(self.probability.shape), Curve.flat(interest).discount(1)
        for event, amounts in patterns.items():
            follows = [
                event.condition.follows(transition)
                for transition in zip(self.origin, self.target, strict=True)
            ]
            paid[follows] += amounts * event.timing.over_year(interest) / discount[1]
        return paid

    def after(self, years: int) -> "Moves":
        return replace(self, probability=self.probability[:, years:], years=np.maximum(self.years - years, 0))


@dataclass(frozen=True, eq=False)
class Groups:
    """Sets of identical lives, sorted by cell."""

    point: Ints
    state: Ints
    sum_insured: Floats
    count: Ints

    def __len__(self) -> int:
        return len(self.point)

    def __getitem__(self, chosen: Ints | Flags | slice) -> "Groups":
        return Groups(self.point[chosen], self.state[chosen], self.sum_insured[chosen], self.count[chosen])

    def total(self, per_unit: Floats) -> float:
        """Add up a figure given by cell, per unit sum."""
        return float((per_unit[self.point] * self.sum_insured * self.count).sum())


@dataclass(frozen=True, eq=False)
class Lives:
    """What a simulation needs to know."""

    transitions: Moves
    groups: Groups
    streams: Mapping[str, Floats]
    """The amounts to add up along each path: per unit sum, by move, year and cell."""
    unseen: int = 0
    """The first years, which the lives go through but which are left out of the totals."""

    @property
    def years(self) -> int:
        return int(self.transitions.probability.shape[1]) - self.unseen
