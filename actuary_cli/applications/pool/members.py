"""The members of a collective, and what their moves mean for its fund."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from actuary_cli.applications.pool.fund import Cover
from actuary_cli.applications.pool.moves import Groups, Lives, Moves
from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.basis.curves import Curve
from actuary_cli.basis.lookup import numbers
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.book import Book
from actuary_cli.contracts.chain import Chain
from actuary_cli.contracts.events import UnitCashFlows
from actuary_cli.stochastic.blocks import Workers

ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Members:
    """Those who hold one product. Amounts are per unit sum, and values are by state, time and cell."""

    chain: Chain
    transitions: Moves
    groups: Groups
    interest: float
    """The rate of the product's basis."""
    benefits: UnitCashFlows
    premiums: UnitCashFlows
    """Per unit of yearly premium."""
    net_premium: Floats
    reserves: Floats
    rows: Ints
    """The positions of their policies in the book."""
    point: Ints
    """The cell of each of those policies."""

    @classmethod
    def of(cls, block: PolicyBlock) -> "Members":
        projection, basis = block.projection, block.product.basis
        chain, reserves = projection.pricing, projection.main.reserves
        if basis.zillmer:
            # The fund bears no expenses, so the part of the premium that repays them is taken out again.
            repayment = ratio(numbers(basis.expenses.initial, block.points.frame), projection.premium_value)
            reserves = reserves + repayment * chain.values(projection.premiums, basis.curve)
        # The policies are sorted, so identical ones are neighbours.
        leads = np.flatnonzero(
            np.diff(block.point, prepend=-1) | (np.diff(block.sum_insured, prepend=-1) != 0)
        )
        count = np.add.reduceat(block.count, leads).astype(np.int64)
        groups = Groups(block.point[leads], chain.start[block.point[leads]], block.sum_insured[leads], count)
        return cls(
            chain=chain,
            transitions=Moves.of(chain, projection.years),
            groups=groups,
            interest=basis.interest,
            benefits=projection.main.benefits,
            premiums=projection.premiums,
            net_premium=projection.main.net_premium,
            reserves=reserves,
            rows=block.rows,
            point=block.point,
        )

    @property
    def years(self) -> int:
        return self.chain.shape[0]

    @property
    def rounding(self) -> Floats:
        """By cell, a gap so small beside the amounts behind it that it is no shortfall."""
        largest = np.abs(self.reserves).max(axis=(0, 1)) + sum(
            paid.max(axis=0) for paid in self.benefits.values()
        )
        return np.asarray(ROUNDING * largest)

    def lives(self, streams: Mapping[str, Floats]) -> Lives:
        return Lives(self.transitions, self.groups, streams)

    def values(self, patterns: UnitCashFlows, interest: float) -> Floats:
        return self.chain.values(patterns, Curve.flat(interest))

    def at_start(self, values: Floats) -> Floats:
        """Pick each cell's value now, in the state that it is in."""
        now: Floats = values[self.chain.start, 0, np.arange(values.shape[2])]
        return now

    def annuity(self, interest: float) -> Floats:
        """By cell, the value now of a yearly premium of 1."""
        return self.at_start(self.values(self.premiums, interest))

    def expected_reserves(self) -> Floats:
        """The members' total at times 0 ... years."""
        sums = np.bincount(self.groups.point, self.groups.sum_insured * self.groups.count)
        expected: Floats = np.einsum("stc,stc,c->t", self.chain.occupancy, self.reserves, sums)
        return expected

    def income(self, interest: float) -> Floats:
        """The net premiums that come with each move, with interest to the end of the year."""
        return self.transitions.at_year_end(self.premiums, interest) * self.net_premium

    def deficit(self, cover: Cover, loading: float) -> Floats:
        """How far below its minimum each move leaves a fund that began the year at its minimum."""
        outgo = self._outgo(cover, self.reserves)
        return outgo - (1 + loading) * self.income(cover.fund_interest)

    def deficit_of_benefits(self, cover: Cover) -> Floats:
        """What doubling the benefits would add to `deficit`, once the reserves had been raised to match."""
        return self._outgo(cover, self.values(self.benefits, self.interest))

    def _outgo(self, cover: Cover, reserves: Floats) -> Floats:
        transitions = self.transitions
        growth = (
            reserves[transitions.target, 1:] - (1 + cover.fund_interest) * reserves[transitions.origin, :-1]
        )
        return (
            transitions.at_year_end(self.benefits, cover.fund_interest) + (1 + cover.solvency_margin) * growth
        )

    def raised(self, increase: float) -> "Members":
        """The same members with higher benefits for the same premiums."""
        return replace(
            self,
            benefits={event: amounts * (1 + increase) for event, amounts in self.benefits.items()},
            reserves=self.reserves + increase * self.values(self.benefits, self.interest),
        )

    def expected_counts(self, year: int) -> Floats:
        """How many of each group are expected in each state, by state and group."""
        return self.chain.occupancy[:, year, self.groups.point] * self.groups.count

    def whole_counts(self, year: int) -> Ints:
        """Round `expected_counts` to whole lives.

        Rounding each group by itself would keep every single member alive. So each state's total is
        rounded, by largest remainder, and then spread evenly over the groups, the rarest state first.
        """
        expected = self.expected_counts(year)
        by_state = expected.sum(axis=1)
        wanted = np.floor(by_state)
        wanted[
            np.argsort(wanted - by_state, kind="stable")[: int(self.groups.count.sum() - wanted.sum())]
        ] += 1
        order = np.argsort(by_state, kind="stable")
        probabilities = ratio(expected[order], np.cumsum(expected[order][::-1], axis=0)[::-1])
        whole, left = np.zeros(expected.shape, np.int64), self.groups.count
        for state, probability in zip(order, probabilities, strict=True):
            # Those with no other state open to them come first.
            bound, free = left * (probability == 1), left * probability * (probability < 1)
            spread = np.cumsum(free) * ratio(max(wanted[state] - bound.sum(), 0), free.sum())
            whole[state] = np.minimum(bound + np.diff(np.floor(spread + 0.5), prepend=0), left)
            left = left - whole[state]
        return whole


def headcount(collective: Sequence[Members]) -> int:
    return sum(int(members.groups.count.sum()) for members in collective)


def members_of(book: Book, workers: Workers) -> list[Members]:
    """A book's members, in an order that its rows' does not affect. No two policies may share a life."""
    chunks = book.map(lambda chunk: [Members.of(block) for block in chunk], workers, "Valuing members")
    return [members for chunk in chunks for members in chunk]
