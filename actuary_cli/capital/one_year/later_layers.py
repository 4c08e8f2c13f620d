"""A stop-loss's later years, revalued for the lives that are left after the first.

A nested valuation would add up each later year's claims again on every path. Two rules stand in for it.

* A life that leaves takes its later lump sums with it. They are worth, in each year, the
  probability of the claim times what a claim of that size adds to the expected recovery.
* Annuities that stop or start move the mean of each later year's claims. The layer is valued on that year's
  distribution moved to the new mean, without the part of its variance that the first year has settled.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.capital.aggregate_claims import AggregateClaims
from actuary_cli.capital.claims.distribution import YearlyDistribution
from actuary_cli.capital.expected import ExpectedCashFlows
from actuary_cli.capital.one_year.book_sums import BookSums
from actuary_cli.capital.one_year.weighing import LaterFlows, TotalsIndex
from actuary_cli.contracts.cash_flows import CashFlows, Flows, added
from actuary_cli.contracts.events import CLAIMS, Kind
from actuary_cli.reinsurance.programme import LedgerLine
from actuary_cli.reinsurance.settlement import Accidents, Piece, PricedProgramme, Settlement, lines_read

# The annuities of the years between two of these are taken to move by one ratio.
PERIODS = (1, 2, 4, 8, 16, 1000)
# In standard deviations of a year's claims. Below the first, what a claim adds is in proportion to its size.
CLAIM_SIZES = np.append(np.geomspace(0.1, 1e4, 200), 1e12)
# In standard deviations of a year's mean.
MOVES = np.sinh(np.linspace(-8, 8, 81))
NORMAL = np.linspace(-4, 4, 33)
ANNUITIES = frozenset([Kind.ANNUITY])
# A distribution keeps this many values to each unit of the log odds of its probability, out to ± the reach.
DETAIL, REACH = 8, 16


def between(flows: Flows, start: int, end: int) -> Flows:
    """What arises from one valuation year up to, but not including, another."""
    return added(
        (replace(event, until=min(year, event.until or year)), amounts.scaled(sign))
        for event, amounts in flows.items()
        for year, sign in ((end, 1), (start, -1))
        if event.until is None or event.until > start
    )


def scenario_shares(weights: Floats) -> Floats:
    """By no scenario and then each, and path: the weights, with the first set so that they add up to 1."""
    return np.vstack([1 - weights[1:].sum(axis=0), weights[1:]])


@dataclass(frozen=True)
class LaterPayments:
    """A line's cash flows of some kinds, in some of the later years."""

    line: LedgerLine
    kinds: frozenset[Kind]
    start: int = PERIODS[0]
    end: int = PERIODS[-1]

    def of(self, flows: Flows) -> Flows:
        return between(
            {event: due for event, due in flows.items() if event.kind in self.kinds}, self.start, self.end
        )


@dataclass(frozen=True, eq=False)
class MarginalRecoveries:
    """A line's later lump sums, each replaced by what it adds to the expected recovery of its year."""

    line: LedgerLine
    sizes: Floats
    added: Floats
    """By year and size."""

    def of(self, flows: Flows) -> Flows:
        lump_sums = {event: self._of(due) for event, due in flows.items() if event.kind is not Kind.ANNUITY}
        return between(lump_sums, PERIODS[0], PERIODS[-1])

    def _of(self, amounts: CashFlows) -> CashFlows:
        added = self.added[np.clip(np.arange(amounts.years), 1, len(self.added) - 1)]
        share, large = added[:, 1:2] / self.sizes[1], np.flatnonzero(amounts.ceiling() > 2 * self.sizes[1])
        claims = amounts.table(large)
        own = np.array([np.interp(each, self.sizes, row) for each, row in zip(claims, added, strict=True)])
        return amounts.shaped(share) + amounts.only(large, own - share * claims)


@dataclass(frozen=True, eq=False)
class LayerClosingValue:
    """Tables of a piece's value in each later year, by the mean of that year's claims."""

    outright: Sequence[int]
    annuities: Mapping[int, Floats]
    lump_sums: Mapping[int, Floats]
    """Both by total, and then by year: how far the total moves the year's mean."""
    means: Floats
    """By no scenario and then each, and year."""
    grid: Floats
    """By year and point."""
    values: Floats
    """By no scenario and then each, year and point."""

    @property
    def reads(self) -> list[int]:
        return [*self.annuities, *self.lump_sums]

    def change(self, totals: Floats, weights: Floats, accidents: Accidents | None) -> Floats:
        shares, found = scenario_shares(weights), np.zeros(1)
        for year in np.flatnonzero(self.values.any(axis=(0, 2))):
            annuities, lump_sums = (
                sum(move[year] * totals[total] for total, move in moves.items() if move[year])
                for moves in (self.annuities, self.lump_sums)
            )
            mean = np.einsum("s,sp->p", self.means[:, year], shares)
            mean = mean * (1 + ratio(lump_sums, self.means[0, year])) + annuities
            for share, values in zip(shares, self.values[:, year], strict=True):
                found = found + share * np.interp(mean, self.grid[year], values)
            # What the lump sums do without a lasting shock is in the outright totals already.
            for sign, moved in ((-1, lump_sums), (1, 0)) if self.lump_sums else ():
                found += sign * np.interp(self.means[0, year] + moved, self.grid[year], self.values[0, year])
        return found


class LaterLayer:
    """One piece of a layer, or a later treaty's share of one, as a function of the claims beneath it."""

    def __init__(
        self,
        expected: ExpectedCashFlows,
        claims: Sequence[AggregateClaims],
        priced: PricedProgramme,
        piece: Piece,
        read: Sequence[LedgerLine],
    ) -> None:
        self._priced, self._piece, self._years = priced, piece, expected.portfolio.pooled_years
        totals, years = {line: expected.total([line]) for line in read}, slice(self._years)
        self._line = max(
            (line for line in read if not line.factor), key=lambda line: abs(totals[line].value())
        )
        self._flows = totals[self._line]
        self._multiples = {
            line: ratio(own.outgo(), self._flows.outgo())[years, None] for line, own in totals.items()
        }
        self._worth = expected.spread(priced, piece).by_year()[years] * (np.arange(self._years) > 0)
        self._claims = [_condensed(each.distribution(self._line)) for each in claims]
        self._annuities = self._moves(ANNUITIES, PERIODS)
        lump_sums = self._moves(CLAIMS - ANNUITIES, (PERIODS[0], PERIODS[-1]))
        self._marginal = self._marginal_recoveries() if lump_sums else []
        self._lump_sums = lump_sums if len(claims) > 1 else {}

    @classmethod
    def of(
        cls,
        expected: ExpectedCashFlows,
        claims: Sequence[AggregateClaims],
        priced: PricedProgramme,
        piece: Piece,
    ) -> "LaterLayer | None":
        """None if the piece depends on no claims."""
        read = lines_read(lambda totals: Settlement(priced, totals, 1).piece(piece), 1)
        return cls(expected, claims, priced, piece, read) if any(not line.factor for line in read) else None

    @property
    def flows(self) -> list[LaterFlows]:
        return [*self._annuities, *self._lump_sums, *self._marginal]

    def closing_value(self, index: TotalsIndex, sums: BookSums) -> LayerClosingValue:
        annuities, lump_sums = (
            {index.of(total): move for total, move in moves.items()}
            for moves in (self._annuities, self._lump_sums)
        )
        settled = np.zeros(self._years)
        for total, move in annuities.items():
            settled += sums.variance({total: 1.0}) * move**2
        means = np.array([each.moments[0] for each in self._claims])
        spread = np.sqrt(settled + (np.ptp(means, axis=0) / 5) ** 2)
        grid = np.sort(np.hstack([np.maximum(means[0, :, None] + spread[:, None] * MOVES, 0), means.T]))
        values = np.zeros((len(means), *grid.shape))
        if spread.any():
            values[:] = [self._table(each, grid, settled) for each in self._claims]
        values *= (self._worth * (spread > 0))[:, None]
        return LayerClosingValue(
            [index.of(each) for each in self._marginal], annuities, lump_sums, means, grid, values
        )

    def _moves(self, kinds: frozenset[Kind], periods: Sequence[int]) -> dict[LaterPayments, Floats]:
        """For each period with such claims: what 1 more in their value adds to each year's mean."""
        flows, year, found = self._flows.only(kinds), np.arange(self._years), {}
        for start, end in pairwise(periods):
            if value := flows.by_year()[start:end].sum():
                inside = (year >= start) & (year < end)
                found[LaterPayments(self._line, kinds, start, end)] = flows.outgo()[year] * inside / value
        return found

    def _marginal_recoveries(self) -> list[MarginalRecoveries]:
        claims = self._claims[0]
        mean, variance = (each[1:] for each in claims.moments)
        sizes = np.append(0, CLAIM_SIZES * ratio(np.sqrt(variance) @ mean, mean.sum()))
        paid = np.column_stack([claims.mean(self._paid(claims.values + size)) for size in sizes])
        # The claims are discounted on their own dates, which a reinstatement premium does not share.
        per_claim = ratio(self._worth, self._flows.per_unit().by_year()[: self._years])
        added = (paid - paid[:, :1]) * per_claim[:, None]
        return [MarginalRecoveries(self._line, sizes, added)] if sizes.any() else []

    def _table(self, claims: YearlyDistribution, grid: Floats, settled: Floats) -> Floats:
        """The piece's mean when each year's claims have the means on the grid, less its mean over those."""
        mean, variance = claims.moments
        unsettled = (claims.values - mean[:, None]) * np.sqrt(np.maximum(1 - ratio(settled, variance), 0))[
            :, None
        ]

        def value_at(moved: Floats) -> Floats:
            # An annuity that starts adds to the claims without widening them.
            scale = np.minimum(ratio(moved, mean), 1 if self._annuities else np.inf)
            return claims.mean(self._paid(moved[:, None] + scale[:, None] * unsettled))

        normal = NORMAL if self._annuities else np.zeros(1)
        around = [value_at(np.maximum(mean + size * np.sqrt(settled), 0)) for size in normal]
        centre = np.average(around, axis=0, weights=np.exp(-(normal**2) / 2))
        return np.asarray(np.column_stack([value_at(each) for each in grid.T]) - centre[:, None])

    def _paid(self, claims: Floats) -> Floats:
        """Any other totals that the piece reads move in proportion to the claims."""
        settlement = Settlement(self._priced, lambda line: self._multiples[line] * claims, self._years)
        return settlement.piece(self._piece)


def _condensed(claims: YearlyDistribution) -> YearlyDistribution:
    """Each year's distribution on a few hundred values, closer in the tails, with the same mean."""
    edges = np.concatenate([[0], 1 / (1 + np.exp(np.linspace(REACH, -REACH, 2 * DETAIL * REACH + 1))), [1]])
    found = np.empty((len(claims.values), len(edges) - 1))
    for own, values, probabilities in zip(found, claims.values, claims.probabilities, strict=True):
        order = np.argsort(values, kind="stable")
        below, moment = (
            np.append(0, np.cumsum(each[order])) for each in (probabilities, probabilities * values)
        )
        own[:] = np.diff(np.interp(edges * below[-1], below, moment)) / np.diff(edges)
    return YearlyDistribution(found, np.broadcast_to(np.diff(edges), found.shape))
