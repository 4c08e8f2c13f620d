"""The expected cash flows of a book and its treaties under one scenario."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.aggregate_claims import AggregateClaims
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.capital.valuation import Scenario, YearlyTotals, padded
from actuary_cli.contracts.book import Chunk
from actuary_cli.contracts.events import END, START, Event, Kind
from actuary_cli.reinsurance.clauses import ProfitShare
from actuary_cli.reinsurance.party import Party
from actuary_cli.reinsurance.programme import GROSS, LedgerLine, Programme, ledgers
from actuary_cli.reinsurance.settlement import Piece, PricedProgramme, Settlement, per_event
from actuary_cli.reinsurance.treaty import Treaty


@dataclass(frozen=True, eq=False)
class ExpectedCashFlows:
    portfolio: Portfolio
    scenario: Scenario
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
        amount = priced.prices[order].at_once
        due = padded(np.array([amount]), self.nothing.years)
        return self._own(priced.programme.treaties[order], Event(Kind.PREMIUM, None, None, START), due)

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
        return self._own(treaty, Event(kind, None, None, END), np.ones(self.nothing.years))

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

    def _own(self, treaty: Treaty, event: Event, amounts: Floats) -> YearlyTotals:
        """Amounts that belong to no policy are discounted like the treaty's first product."""
        return YearlyTotals(len(amounts), {(min(treaty.products), event): amounts})

    def _in_chunk(self, chunk: Chunk) -> list[tuple[LedgerLine, YearlyTotals]]:
        years = self.portfolio.book.years
        views = [
            [(cache(view.chain.probability), view.weight * block.count) for view in self.scenario(block)]
            for block in chunk
        ]
        found = []
        for line, ledger in ledgers(self.portfolio.programmes, chunk, self.wanted):
            amounts = {
                (chunk[index].product.name, event): padded(
                    np.sum(
                        [due.by_year(probability(event), count) for probability, count in views[index]],
                        axis=0,
                    ),
                    years,
                )
                for index, flows in ledger.items()
                for event, due in flows.items()
            }
            found.append((line, YearlyTotals(years, amounts)))
        return found
