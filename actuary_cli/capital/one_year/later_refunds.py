"""A profit share's later refunds, as a function of the loss that the first year carries forward."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats, ratio, sums_by
from actuary_cli.capital.aggregate_claims import AggregateClaims
from actuary_cli.capital.expected import ExpectedCashFlows
from actuary_cli.capital.one_year.book_sums import BookSums
from actuary_cli.capital.one_year.later_layers import LaterPayments, scenario_shares
from actuary_cli.capital.one_year.weighing import LaterFlows, TotalsIndex
from actuary_cli.contracts.events import CLAIMS, Kind
from actuary_cli.reinsurance.clauses import ProfitShare
from actuary_cli.reinsurance.programme import LedgerLine
from actuary_cli.reinsurance.settlement import Accidents, Piece, PricedProgramme, Settlement

LOSSES = 1024
# The tables are made again for a book that has lost this share of its lives.
FEWER = 0.2
# In standard deviations of the later years' expected result.
MOVES = np.sinh(np.linspace(-2.6, 2.6, 11))


@dataclass(frozen=True, eq=False)
class RefundsClosingValue:
    """Tables of the later refunds' value, by the loss carried forward and by the later years' strain.

    The strain is the fall in the present value of the reinsurer's later results, through who has died and
    through lasting shocks.
    """

    priced: PricedProgramme
    piece: Piece
    subject: int
    yearly: Mapping[LedgerLine, int]
    later: Mapping[int, float]
    """The totals that move the strain, with their factors."""
    volume: Mapping[int, float]
    """Those that give the relative change in the later claims, and so in the variance of the results."""
    strains: Floats
    """By no scenario and then each."""
    grid: Floats
    step: float
    values: Floats
    """By no scenario and then each, all the lives or FEWER, strain on the `grid`, and loss in `step`s."""
    outright: Sequence[int] = ()

    @property
    def reads(self) -> list[int]:
        return [*self.yearly.values(), *self.later, *self.volume]

    def change(self, totals: Floats, weights: Floats, accidents: Accidents | None) -> Floats:
        shares = scenario_shares(weights)
        settlement = Settlement(self.priced, lambda line: totals[self.yearly[line], None], 1, accidents)
        loss = np.clip(settlement.subject(self.piece.order, self.subject)[0] / self.step, 0, LOSSES - 1)
        strain = np.einsum("s,sp->p", self.strains, shares) + sum(
            factor * totals[total] for total, factor in self.later.items()
        )
        place = np.interp(strain, self.grid, np.arange(len(self.grid)))
        row, column = np.minimum(place.astype(np.intp), len(self.grid) - 2), loss.astype(np.intp)
        lower, upper = (
            self.values[:, :, each, column] * (1 + column - loss)
            + self.values[:, :, each, column + 1] * (loss - column)
            for each in (row, row + 1)
        )
        usual, fewer = (shares[:, None] * (lower + (place - row) * (upper - lower))).sum(axis=0)
        gone = -sum(factor * totals[total] for total, factor in self.volume.items())
        return np.asarray(usual + np.clip(gone, -1, 1) / FEWER * (fewer - usual))


class LaterRefunds:
    """With M(t) the highest that the results from year 1 to t have added up to, and L the loss brought
    forward without interest, the refunds up to t come to share · max(M(t) − L, 0)."""

    def __init__(
        self,
        expected: ExpectedCashFlows,
        claims: Sequence[AggregateClaims],
        priced: PricedProgramme,
        piece: Piece,
    ) -> None:
        clause = priced.clause(piece)
        assert isinstance(clause, ProfitShare)
        self._expected, self._claims = expected, claims
        self._priced, self._piece, self._clause = priced, piece, clause
        own = priced.subjects(piece.order, clause.subject)
        self._later = {
            LaterPayments(line, frozenset(Kind)): priced.constant(line.factor)
            for line in own
            if all(symbol.subject is None for symbol in line.factor)
        }
        self._volume = {LaterPayments(each.line, CLAIMS): factor for each, factor in self._later.items()}

    @property
    def flows(self) -> list[LaterFlows]:
        return [*self._later, *self._volume]

    def closing_value(self, index: TotalsIndex, sums: BookSums) -> RefundsClosingValue:
        priced, piece, expected, clause = self._priced, self._piece, self._expected, self._clause
        years = expected.portfolio.pooled_years
        span = slice(1, min(priced.programme.treaties[piece.order].years or years, years))
        worth = expected.spread(priced, piece).by_year()[span]
        outgo = [self._outgo(claims, years) for claims in self._claims]
        means = np.array([each[span].mean(axis=1) for each in outgo])
        strains = (means - means[0]) @ worth
        # A strain is spread over the years as the strongest scenario is, or else as the results vary.
        pattern = means[np.abs(strains).argmax()] - means[0] if strains.any() else outgo[0][span].std(axis=1)
        pattern = np.cumsum(ratio(pattern, pattern @ worth))[:, None]
        later = {index.of(total): factor for total, factor in self._later.items()}
        variance = sums.variance(later)
        spread = np.sqrt(variance + (np.ptp(strains) / 5) ** 2) or 1e-9
        grid = spread * MOVES

        # Beyond this, no first year's loss is likely, or no later profit can make it good.
        reach = min(4 * np.abs(outgo[0][0]).max(), np.abs(np.cumsum(outgo[0][span], axis=0)).max())
        step, values = (reach + 20 * spread) / LOSSES, np.empty((len(outgo), 2, len(grid), LOSSES + 1))
        released = (worth - np.append(worth[1:], 0))[:, None] * clause.share / outgo[0].shape[1]
        for tables, paths, strain in zip(values, outgo, strains, strict=True):
            results = -np.cumsum(paths[span], axis=0)
            mean, highest = results.mean(axis=1, keepdims=True), np.maximum.accumulate(results, axis=0)
            centre = float((released * np.maximum(highest - np.maximum(paths[0], 0), 0)).sum())
            for rows, kept in zip(tables, (1, 1 - FEWER), strict=True):
                deviations = (results - mean) * np.sqrt(kept) / step
                for table, moved in zip(rows, grid, strict=True):
                    highest = np.maximum.accumulate(
                        deviations + (mean - (moved - strain) * pattern) / step, axis=0
                    )
                    table[:] = _stop_loss_transform(highest, released) * step - centre
        claims = sum(
            factor * expected.total([each.line]).only(CLAIMS).by_year()[1:].sum()
            for each, factor in self._volume.items()
        )
        volume = {index.of(total): float(ratio(factor, claims)) for total, factor in self._volume.items()}
        lines = (line for own in priced.ledger_lines[: piece.order + 1] for line in own if line.pooled)
        yearly = {line: index.of(line) for line in lines}
        return RefundsClosingValue(
            priced, piece, clause.subject, yearly, later, volume, strains, grid, step, values
        )

    def _outgo(self, claims: AggregateClaims, years: int) -> Floats:
        """The reinsurer's result with its sign turned, by year and simulated path."""
        paths, nothing = claims.paths(), np.zeros((years, 1))
        settlement = Settlement(self._priced, lambda line: paths.get(line, nothing), years)
        return settlement.subject(self._piece.order, self._clause.subject)


def _stop_loss_transform(values: Floats, weights: Floats) -> Floats:
    """Σ weight · max(value − L, 0) for L = 0, 1 ... LOSSES."""
    place, weights = (
        np.clip(np.ceil(values), 0, LOSSES + 1).astype(np.intp).ravel(),
        np.broadcast_to(weights, values.shape),
    )
    above, moment = (
        np.cumsum(sums_by(place, each.ravel(), LOSSES + 2)[:0:-1])[::-1]
        for each in (weights, weights * values)
    )
    return np.asarray(moment - np.arange(LOSSES + 1) * above)
