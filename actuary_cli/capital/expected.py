"""The expected cash flows of a book and its treaties under one scenario."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.ledger_totals import LedgerTotals, ledger_totals
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.capital.valuation import Scenario, padded
from actuary_cli.contracts.discounting import Discounting
from actuary_cli.contracts.events import Kind
from actuary_cli.contracts.totals import YearlyTotals
from actuary_cli.reinsurance.party import Party
from actuary_cli.reinsurance.programme import GROSS, LedgerLine, Programme
from actuary_cli.reinsurance.settlement import Piece, PricedProgramme
from actuary_cli.reinsurance.treaty import Treaty

if TYPE_CHECKING:
    from actuary_cli.capital.aggregate_claims import AggregateClaims


@dataclass(frozen=True, eq=False)
class ExpectedCashFlows:
    """The totals of every ledger line by valuation year, from one pass over the book.

    A party's flows are a sum of multiples of lines, plus the expected payments of the clauses that act on a
    year's totals, which `AggregateClaims` supplies. The recoveries of non-proportional treaties are averaged
    over the configured risks. The gross book and proportional treaties are not.
    """

    portfolio: Portfolio
    scenario: Scenario
    discounting: Discounting
    _projected: list[LedgerTotals] = field(default_factory=list, init=False)

    @property
    def ledger_lines(self) -> dict[LedgerLine, YearlyTotals]:
        """Without the risks, and before their factors are applied."""
        return self._totals.plain

    @cached_property
    def aggregate_claims(self) -> "AggregateClaims":
        # Imported here so that a book without such treaties starts faster.
        from actuary_cli.capital.aggregate_claims import AggregateClaims

        means = {line: flows.outgo() for line, flows in self.ledger_lines.items() if line.pooled}
        return AggregateClaims.of(self.portfolio, self.scenario, means)

    @property
    def nothing(self) -> YearlyTotals:
        return YearlyTotals(self.portfolio.book.years)

    @property
    def gross(self) -> YearlyTotals:
        return self.ledger_lines.get(GROSS, self.nothing)

    def total(self, ledger_lines: Sequence[LedgerLine]) -> YearlyTotals:
        return sum((self.ledger_lines.get(line, self.nothing) for line in ledger_lines), self.nothing)

    def over_risks(self, ledger_lines: Sequence[LedgerLine]) -> YearlyTotals:
        """As `total`, with what the risks add to any recoveries per life."""
        added = (self._totals.allowance.get(line, self.nothing) for line in ledger_lines)
        return sum(added, self.total(ledger_lines))

    def allowance(self, party: Party) -> YearlyTotals:
        """What the risks add to a party's flows through the recoveries per life."""
        added, factors = self._totals.allowance, party.linear()
        return sum((added[line].scaled(factors[line]) for line in factors if line in added), self.nothing)

    def lines_of(self, programme: Programme, order: int) -> list[LedgerLine]:
        return [line for line in self.ledger_lines if programme.owns(line, order)]

    def party(self, party: Party) -> YearlyTotals:
        flows = self.gross if party.gross else self.nothing
        for order in party.orders:
            assert party.priced
            flows += self.treaty(party.priced, order).scaled(party.sign)
        return flows

    def treaty(self, priced: PricedProgramme, order: int) -> YearlyTotals:
        """The reinsurer's flows under one treaty."""
        price, treaty = priced.prices[order], priced.programme.treaties[order]
        due, linear = price.fixed(self.nothing.years), priced.linear(order)
        for line in priced.premium_base(order) if price.in_advance else ():
            due -= linear.pop(line) * self.total([line]).outgo()
        flows = self._pooled(priced, priced.pieces(order)) + self._own(treaty, Kind.PREMIUM, due, False)
        for line, factor in linear.items():
            flows += self.over_risks([line]).scaled(factor)
        return flows

    def handed_over(self, priced: PricedProgramme, order: int) -> float:
        """What the cedent pays today for cover that is already running."""
        return self.total([line for line in priced.ledger_lines[order] if line.role == "handed over"]).value()

    def pooled_of(self, party: Party, claims: "AggregateClaims | None" = None) -> YearlyTotals:
        """The part of a party's flows that depends on the years' totals, which other `claims` may give."""
        if party.priced is None:
            return self.nothing
        return self._pooled(party.priced, party.pieces(), claims).scaled(party.sign)

    def _pooled(
        self, priced: PricedProgramme, pieces: Sequence[Piece], claims: "AggregateClaims | None" = None
    ) -> YearlyTotals:
        each = (self.spread(priced, piece).scaled(self.mean(priced, piece, claims)) for piece in pieces)
        return sum(each, self.nothing)

    def spread(self, priced: PricedProgramme, piece: Piece) -> YearlyTotals:
        """When a piece of 1 in each year is paid: a recovery with its claims, the rest at the year's end."""
        clause = priced.clause(piece)
        if piece.line:
            return self.total([piece.line]).per_unit()
        if clause and piece.what == "recovery":
            return self.total(priced.own_claims(piece.order, clause.subject)).per_unit()
        kind = Kind.COMMISSION if piece.what == "refund" else Kind.PREMIUM
        treaty = priced.programme.treaties[piece.order]
        return self._own(treaty, kind, np.ones(self.nothing.years), at_year_end=True)

    def mean(self, priced: PricedProgramme, piece: Piece, claims: "AggregateClaims | None" = None) -> Floats:
        """A piece's expected amount in each year."""
        return padded((claims or self.aggregate_claims).piece(priced, piece), self.nothing.years)

    def recovery_variance(self, priced: PricedProgramme, order: int) -> Floats:
        """By year, of what a treaty's clauses recover, over the configured risks."""
        pieces = [piece for piece in priced.pieces(order) if piece.what == "recovery"]
        return padded(
            self.aggregate_claims.variance(priced, pieces) if pieces else np.zeros(0), self.nothing.years
        )

    def _own(self, treaty: Treaty, kind: Kind, amounts: Floats, at_year_end: bool) -> YearlyTotals:
        """Amounts that belong to no policy are discounted like the treaty's first product."""
        return YearlyTotals.due(kind, amounts, self.discounting.of(min(treaty.products), kind), at_year_end)

    @property
    def _totals(self) -> LedgerTotals:
        project_together([self])
        return self._projected[0]


def project_together(several: Sequence[ExpectedCashFlows]) -> None:
    """Make one pass over the book serve all those that have not had theirs."""
    if waiting := [each for each in several if not each._projected]:
        found = ledger_totals(waiting[0].portfolio, [(each.scenario, each.discounting) for each in waiting])
        for each, totals in zip(waiting, found, strict=True):
            each._projected.append(totals)
