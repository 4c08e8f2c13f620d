"""The expected cash flows of a book and its treaties under one scenario."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.aggregate_claims import Outlook
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.capital.valuation import Expected, Scenario, padded
from actuary_cli.contracts.book import Chunk
from actuary_cli.contracts.events import END, START, Event, Kind
from actuary_cli.reinsurance.clauses import ProfitShare
from actuary_cli.reinsurance.party import Party
from actuary_cli.reinsurance.programme import GROSS, Column, Programme, ledgers
from actuary_cli.reinsurance.settlement import Piece, Quote, Settlement, per_event
from actuary_cli.reinsurance.treaty import Treaty


@dataclass(frozen=True, eq=False)
class Forecast:
    portfolio: Portfolio
    scenario: Scenario
    wanted: Callable[[Column], bool] = lambda _: True
    _means: dict[tuple[Quote, Piece], Floats] = field(default_factory=dict)

    @cached_property
    def columns(self) -> dict[Column, Expected]:
        """Before their factors are applied."""
        found: dict[Column, Expected] = {}
        for chunk in self.portfolio.map(self._in_chunk, "Projecting"):
            for column, expected in chunk:
                found[column] = found[column] + expected if column in found else expected
        return found

    @cached_property
    def outlook(self) -> Outlook:
        return Outlook(self.portfolio, self.scenario, [column for column in self.columns if column.pooled])

    @property
    def nothing(self) -> Expected:
        return Expected(self.portfolio.book.years)

    @property
    def gross(self) -> Expected:
        return self.columns.get(GROSS, self.nothing)

    def total(self, columns: Sequence[Column]) -> Expected:
        return sum((self.columns.get(column, self.nothing) for column in columns), self.nothing)

    def columns_of(self, programme: Programme, place: int) -> list[Column]:
        return [column for column in self.columns if programme.owns(column, place)]

    def party(self, party: Party) -> Expected:
        flows = self.gross if party.gross else self.nothing
        for place in party.places:
            assert party.quote
            flows += self.treaty(party.quote, place).scaled(party.sign)
        return flows

    def treaty(self, quote: Quote, place: int) -> Expected:
        """The reinsurer's flows under one treaty."""
        flows = self._pooled(quote, quote.pieces(place)) + self.at_once(quote, place)
        for column, factor in quote.linear(place).items():
            flows += self.total([column]).scaled(factor)
        return flows

    def at_once(self, quote: Quote, place: int) -> Expected:
        amount = quote.prices[place].at_once
        due = padded(np.array([amount]), self.nothing.years)
        return self._own(quote.programme.treaties[place], Event(Kind.PREMIUM, None, None, START), due)

    def pooled_of(self, party: Party) -> Expected:
        """The part of a party's flows that depends on the years' totals."""
        return self._pooled(party.quote, party.pieces()).scaled(party.sign) if party.quote else self.nothing

    def _pooled(self, quote: Quote, pieces: Sequence[Piece]) -> Expected:
        return sum(
            (self.spread(quote, piece).scaled(self.mean(quote, piece)) for piece in pieces), self.nothing
        )

    def spread(self, quote: Quote, piece: Piece) -> Expected:
        """When a piece of 1 in each year is paid: a recovery with its claims, the rest at the year's end."""
        clause = quote.clause(piece)
        if piece.column:
            return self.total([piece.column]).per_unit()
        if clause and piece.what == "recovery":
            return self.total(quote.own_claims(piece.place, clause.subject)).per_unit()
        kind = Kind.COMMISSION if piece.what == "refund" else Kind.PREMIUM
        treaty = quote.programme.treaties[piece.place]
        return self._own(treaty, Event(kind, None, None, END), np.ones(self.nothing.years))

    def mean(self, quote: Quote, piece: Piece) -> Floats:
        """A piece's expected amount in each year."""
        if (quote, piece) not in self._means:
            self._means[quote, piece] = self._mean(quote, piece)
        return self._means[quote, piece]

    def _mean(self, quote: Quote, piece: Piece) -> Floats:
        clause, years = quote.clause(piece), self.portfolio.pooled_years
        fewest = per_event(clause)
        if clause and fewest:
            tariff = quote.tariff(piece)
            losses = self.outlook.event_losses(quote.own_claims(piece.place), tariff, fewest)
            found = losses.mean(piece.of(clause.pay(losses.values, tariff), tariff))
        else:
            found = self.outlook.mean(
                lambda totals: Settlement(quote, totals, years).piece(piece),
                across_years=isinstance(clause, ProfitShare),
            )
        return padded(found, self.nothing.years)

    def _own(self, treaty: Treaty, event: Event, amounts: Floats) -> Expected:
        """Amounts that belong to no policy are discounted like the treaty's first product."""
        return Expected(len(amounts), {(min(treaty.products), event): amounts})

    def _in_chunk(self, chunk: Chunk) -> list[tuple[Column, Expected]]:
        years = self.portfolio.book.years
        views = [
            [(cache(view.chain.chance), view.weight * part.count) for view in self.scenario(part)]
            for part in chunk
        ]
        found = []
        for column, ledger in ledgers(self.portfolio.programmes, chunk, self.wanted):
            amounts = {
                (chunk[index].product.name, event): padded(
                    np.sum([due.by_year(chance(event), count) for chance, count in views[index]], axis=0),
                    years,
                )
                for index, flows in ledger.items()
                for event, due in flows.items()
            }
            found.append((column, Expected(years, amounts)))
        return found
