"""The members of a collective, and what their transitions mean for its fund."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actuary_cli.applications.pool.cash_flows import MemberCashFlows
from actuary_cli.applications.pool.fund import FundTerms
from actuary_cli.applications.pool.transitions import MemberGroups, MemberStreams, TransitionTable
from actuary_cli.arrays import Floats, Ints, distinct, ratio, sums_by
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.book import Book
from actuary_cli.stochastic.blocks import Workers

ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class MemberBlock:
    """The members who hold one product. A member is a policy, on one life or two.

    All amounts are per unit sum. Those that come with a transition are by transition, year and model point,
    and values are by state, time 0 ... years and model point.

    A member who goes from state i to state j in year t leaves a fund that began the year at its minimum short
    by the `deficit`

        benefits + (1 + margin) · (V(j, t + 1) − (1 + interest) · V(i, t)) − (1 + loading) · net premiums

    where V is the net-premium reserve, and the payments carry the fund's interest to the end of the year.
    """

    flows: MemberCashFlows
    groups: MemberGroups
    benefit_factor: float = 1.0
    """All the rises in benefits that later entries have paid for."""

    @classmethod
    def of(cls, block: PolicyBlock) -> "MemberBlock":
        flows = MemberCashFlows(block)
        example, group = distinct(flows.point, flows.size)
        point, count = flows.point[example], sums_by(group, block.count).astype(np.int64)
        return cls(flows, MemberGroups(point, flows.start[point], flows.size[example], count))

    @property
    def transitions(self) -> TransitionTable:
        return self.flows.transitions

    @property
    def interest(self) -> float:
        """The rate of the product's basis."""
        return self.flows.block.product.basis.interest

    @property
    def years(self) -> int:
        return int(self.transitions.probability.shape[1])

    def benefits(self, interest: float) -> Floats:
        """Those that come with each transition, with interest to the end of the year."""
        return self.benefit_factor * self.flows.at(interest).benefits

    def income(self, interest: float) -> Floats:
        """The same for the net premiums."""
        return self.flows.at(interest).net_premiums

    @cached_property
    def benefit_values(self) -> Floats:
        return self.transitions.values(self.benefits(self.interest), self.interest)

    @cached_property
    def premium_values(self) -> Floats:
        return self.transitions.values(self.income(self.interest), self.interest)

    @cached_property
    def reserves(self) -> Floats:
        reserves = self.benefit_values - self.premium_values
        return np.where(np.abs(reserves) > ROUNDING * self.premium_values, reserves, 0)

    @cached_property
    def rounding(self) -> Floats:
        """By model point, a gap so small beside the amounts behind it that it is no shortfall."""
        largest = (np.abs(each).max(axis=(0, 1)) for each in (self.reserves, self.benefits(self.interest)))
        return ROUNDING * sum(largest, np.zeros(1))

    def with_streams(self, streams: Mapping[str, Floats]) -> MemberStreams:
        return MemberStreams(self.transitions, self.groups, streams)

    def at_start(self, values: Floats) -> Floats:
        """Pick each model point's value now, in the state that it is in."""
        now: Floats = values[self.flows.start, 0, np.arange(values.shape[2])]
        return now

    def annuities(self, interest: float) -> Floats:
        """The values of a yearly premium of 1."""
        return self.transitions.values(self.flows.at(interest).unit_premiums, interest)

    def annuity(self, interest: float) -> Floats:
        """By model point, the value now of a yearly premium of 1."""
        return self.at_start(self.annuities(interest))

    @cached_property
    def occupancy(self) -> Floats:
        """The probability of each state, laid out as values are."""
        transitions, present = self.transitions, np.zeros(self.reserves.shape)
        present[self.flows.start, 0, np.arange(len(self.flows.start))] = 1
        for year in range(self.years):
            for (origin, target), share in zip(
                transitions.space.transitions, transitions.probability, strict=True
            ):
                present[target, year + 1] += present[origin, year] * share[year]
        return present

    def expected_reserves(self) -> Floats:
        """The members' total at times 0 ... years."""
        sums = np.bincount(self.groups.point, self.groups.sum_insured * self.groups.count)
        expected: Floats = np.einsum("stc,stc,c->t", self.occupancy, self.reserves, sums)
        return expected

    def deficit(self, cover: FundTerms, loading: float) -> Floats:
        return self._outgo(cover, self.reserves) - (1 + loading) * self.income(cover.fund_interest)

    def deficit_of_benefits(self, cover: FundTerms) -> Floats:
        """What doubling the benefits would add to `deficit`, once the reserves had been raised to match."""
        return self._outgo(cover, self.benefit_values)

    def _outgo(self, cover: FundTerms, reserves: Floats) -> Floats:
        origin, target = self.transitions.origin, self.transitions.target
        growth = reserves[target, 1:] - (1 + cover.fund_interest) * reserves[origin, :-1]
        return self.benefits(cover.fund_interest) + (1 + cover.solvency_margin) * growth

    def raised(self, increase: float) -> "MemberBlock":
        """The same members with higher benefits for the same premiums."""
        return replace(self, benefit_factor=self.benefit_factor * (1 + increase))

    def expected_counts(self, year: int) -> Floats:
        """How many of each group are expected in each state, by state and group."""
        return self.occupancy[:, year, self.groups.point] * self.groups.count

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


def headcount(collective: Sequence[MemberBlock]) -> int:
    return sum(int(members.groups.count.sum()) for members in collective)


def members_of(book: Book, workers: Workers) -> list[MemberBlock]:
    """A book's members, in an order that its rows' does not affect. No two policies may share a life."""
    chunks = book.map(lambda chunk: [MemberBlock.of(block) for block in chunk], workers, "Valuing members")
    return [members for chunk in chunks for members in chunk]
