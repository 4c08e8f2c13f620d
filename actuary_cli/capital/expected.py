"""The expected cash flows of a book and its treaties under one scenario."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.aggregate_claims import AggregateClaims
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.capital.valuation import Scenario, padded
from actuary_cli.contracts.book import Chunk
from actuary_cli.contracts.cash_flows import Flows
from actuary_cli.contracts.discounting import Discounting
from actuary_cli.contracts.events import Kind
from actuary_cli.contracts.expectation import Expectation
from actuary_cli.contracts.totals import YearlyTotals, yearly_totals
from actuary_cli.reinsurance.clauses import ProfitShare
from actuary_cli.reinsurance.party import Party
from actuary_cli.reinsurance.programme import GROSS, LedgerLine, Programme, all_cessions, lines_in
from actuary_cli.reinsurance.settlement import Piece, PricedProgramme, Settlement, per_event
from actuary_cli.reinsurance.treaty import Treaty


@dataclass(frozen=True, eq=False)
class ExpectedCashFlows:
    """The totals of every ledger line by valuation year, from one pass over the book.

    A party's flows are a sum of multiples of lines, plus the expected payments of the clauses that act on a
    year's totals, which `AggregateClaims` supplies.
    """

    portfolio: Portfolio
    scenario: Scenario
    discounting: Discounting
    wanted: Callable[[LedgerLine], bool] = lambda _: True
    _means: dict[tuple[PricedProgramme, Piece], Floats] = field(default_factory=dict)

    @cached_property
    def ledger_lines(self) -> dict[LedgerLine, YearlyTotals]:
        """Before their factors are applied."""
        found: dict[LedgerLine, YearlyTotals] = {}
        for chunk in self.portfolio.map(self._in_chunk, "Projecting"):
            for line, expected in chunk:
                found[line] = found[line] + expected if line in found else expected
        return found

    @cached_property
    def aggregate_claims(self) -> AggregateClaims:
        return AggregateClaims(
            self.portfolio, self.scenario, [line for line in self.ledger_lines if line.pooled]
        )

    @property
    def nothing(self) -> YearlyTotals:
        return YearlyTotals(self.portfolio.book.years)

    @property
    def gross(self) -> YearlyTotals:
        return self.ledger_lines.get(GROSS, self.nothing)

    def total(self, ledger_lines: Sequence[LedgerLine]) -> YearlyTotals:
        return sum((self.ledger_lines.get(line, self.nothing) for line in ledger_lines), self.nothing)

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
        flows = self._pooled(priced, priced.pieces(order)) + self.at_once(priced, order)
        for line, factor in priced.linear(order).items():
            flows += self.total([line]).scaled(factor)
        return flows

    def at_once(self, priced: PricedProgramme, order: int) -> YearlyTotals:
        due = padded(np.array([priced.prices[order].at_once]), self.nothing.years)
        return self._own(priced.programme.treaties[order], Kind.PREMIUM, due, at_year_end=False)

    def handed_over(self, priced: PricedProgramme, order: int) -> float:
        """What the cedent pays today for cover that is already running."""
        return self.total([line for line in priced.ledger_lines[order] if line.role == "handed over"]).value()

    def pooled_of(self, party: Party) -> YearlyTotals:
        """The part of a party's flows that depends on the years' totals."""
        return self._pooled(party.priced, party.pieces()).scaled(party.sign) if party.priced else self.nothing

    def _pooled(self, priced: PricedProgramme, pieces: Sequence[Piece]) -> YearlyTotals:
        return sum(
            (self.spread(priced, piece).scaled(self.mean(priced, piece)) for piece in pieces), self.nothing
        )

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

    def mean(self, priced: PricedProgramme, piece: Piece) -> Floats:
        """A piece's expected amount in each year."""
        if (priced, piece) not in self._means:
            self._means[priced, piece] = self._mean(priced, piece)
        return self._means[priced, piece]

    def _mean(self, priced: PricedProgramme, piece: Piece) -> Floats:
        clause, years = priced.clause(piece), self.portfolio.pooled_years
        fewest = per_event(clause)
        if clause and fewest:
            terms = priced.terms(piece)
            losses = self.aggregate_claims.event_losses(priced.own_claims(piece.order), terms, fewest)
            found = losses.mean(piece.of(clause.pay(losses.values, terms), terms))
        else:
            found = self.aggregate_claims.mean(
                lambda totals: Settlement(priced, totals, years).piece(piece),
                across_years=isinstance(clause, ProfitShare),
            )
        return padded(found, self.nothing.years)

    def _own(self, treaty: Treaty, kind: Kind, amounts: Floats, at_year_end: bool) -> YearlyTotals:
        """Amounts that belong to no policy are discounted like the treaty's first product."""
        return YearlyTotals.due(kind, amounts, self.discounting.of(min(treaty.products), kind), at_year_end)

    def _in_chunk(self, chunk: Chunk) -> list[tuple[LedgerLine, YearlyTotals]]:
        years = self.portfolio.book.years

        @cache
        def views(index: int) -> list[tuple[Expectation, Floats]]:
            block = chunk[index]
            return [
                (Expectation(block, view.chain, view.first_year), view.weight * view.staying * block.count)
                for view in self.scenario(block)
            ]

        def total(index: int, flows: Flows) -> YearlyTotals:
            totals = (
                yearly_totals(each, flows, self.discounting, count, years) for each, count in views(index)
            )
            return sum(totals, self.nothing)

        found = [
            (GROSS, total(index, block.gross)) for index, block in enumerate(chunk) if self.wanted(GROSS)
        ]
        for treaties, cessions in all_cessions(self.portfolio.programmes, chunk):
            for line, ledger in lines_in(treaties, cessions).items():
                found += [(line, total(index, flows)) for index, flows in ledger.items() if self.wanted(line)]
            if today := sum(
                float((each.handed_over * chunk[index].count).sum()) for index, each in cessions.items()
            ):
                due = self._own(
                    treaties[-1], Kind.RESERVE, padded(np.array([today]), years), at_year_end=False
                )
                found.append((LedgerLine("handed over", treaties), due))
        return found
