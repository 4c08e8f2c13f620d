"""The members' premiums and benefits in the fund's years, which run from the valuation date."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.applications.pool.transitions import TransitionTable
from actuary_cli.arrays import Floats, Ints, distinct
from actuary_cli.basis.curves import Curve
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import Flows, added
from actuary_cli.contracts.discounting import Discounting
from actuary_cli.contracts.events import Transition
from actuary_cli.contracts.valuation_years import Passage, ValuationYears


@dataclass(frozen=True, eq=False)
class YearEndAmounts:
    """Amounts with interest to the end of their year, by transition, year and model point."""

    benefits: Floats
    net_premiums: Floats
    """Both per unit sum."""
    unit_premiums: Floats
    """Of a yearly premium of 1."""


class MemberCashFlows:
    """A block's policies on the pricing basis, each on its own clock.

    In `pool`, policies share a model point only if they also have the same anniversary, and riders in the
    same proportions to the main sum.
    """

    def __init__(self, block: PolicyBlock) -> None:
        self.block, sums = block, {name: np.nan_to_num(each) for name, each in block.sums.items()}
        self.size: Floats = np.where(sums[None] > 0, sums[None], 1.0)
        """By policy: the sum in units of which its amounts are given."""
        self._shares = {name: each / self.size for name, each in sums.items()}
        self._example, point = distinct(block.positions.of_policy, *self._shares.values())
        self.point: Ints = point
        """By policy."""
        self._chain = block.projection.pricing
        self.start: Ints = self._chain.start[block.point[self._example]]
        self._years = ValuationYears(block, self._example, self._chain.periods)
        self._steps = self._years.steps(self._chain)
        self._amounts: dict[float, YearEndAmounts] = {}

    @cached_property
    def net_premium(self) -> Floats:
        """By model point: the yearly net premium of the current policy year, riders included."""
        covers, point = self.block.projection.covers, self._years.point
        own = [cover.net_premium[point] * self._shares[name][self._example] for name, cover in covers.items()]
        return np.asarray(np.sum(own, axis=0))

    @cached_property
    def transitions(self) -> TransitionTable:
        found, shape = self._passages([], 0.0), (self._years.years, len(self._example))
        order = sorted(
            {*found, *((state, state) for state in range(len(self._chain.states)))},
            key=lambda each: (each[0], each[0] == each[1], each[1]),
        )
        table = np.stack([found[each].probability if each in found else np.zeros(shape) for each in order])
        # The passages give a trace of probability to what cannot happen.
        table[table < 1e-25] = 0
        origin, target = np.array(order).T
        return TransitionTable(origin, target, table, self.block.projection.years[self._years.point])

    def at(self, interest: float) -> YearEndAmounts:
        """A claim belongs to the year in which it arises, so one that is paid later is discounted."""
        if interest not in self._amounts:
            found, transitions = self._passages(self._flows, interest), self.transitions
            table = np.zeros((3, *transitions.probability.shape))
            for number, transition in enumerate(transitions.space.transitions):
                if passage := found.get(transition):
                    table[:, number] = passage.paid.swapaxes(0, 1) / passage.probability
            table *= (1 + interest) ** np.arange(1, self._years.years + 1)[:, None]
            self._amounts[interest] = YearEndAmounts(table[0], -table[1], -table[2])
        return self._amounts[interest]

    @cached_property
    def _flows(self) -> list[Flows]:
        block, projection = self.block, self.block.projection
        covers = [(cover, self._shares[name]) for name, cover in projection.covers.items()]
        net = block.nothing
        for cover, share in covers:
            # A level reserve premium may repay an initial expense, which the fund does not bear.
            net += block.amounts(
                cover.reserve_premiums if projection.renewable else cover.net_premium[None], share
            )
        benefits = added(
            (event, block.amounts(unit, share))
            for cover, share in covers
            for event, unit in cover.benefits.items()
        )
        return [
            benefits,
            added((event, net.shaped(due)) for event, due in projection.premiums.items()),
            added((event, block.amounts(due)) for event, due in projection.premiums.items()),
        ]

    def _passages(self, several: list[Flows], interest: float) -> dict[Transition, Passage]:
        amounts = self._years.amounts(several, Discounting({self.block.product.name: Curve.flat(interest)}))
        return self._years.passages(self._steps, amounts, len(several), range(len(self._chain.states)))
