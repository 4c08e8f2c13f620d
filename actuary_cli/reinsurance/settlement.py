"""A programme with its prices, and what its clauses pay once the years' totals are known."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.reinsurance.clauses import Clause, OccurrenceLayer, Payment, ProfitShare, Tariff
from actuary_cli.reinsurance.position import Factor, Mark
from actuary_cli.reinsurance.programme import Column, Programme

Totals: TypeAlias = Callable[[Column], Floats]
"""A column's outgo over the book, by year (rows) and path (columns)."""


@dataclass(frozen=True)
class Price:
    """What a treaty's premium and clauses come to."""

    share: float = 0.0
    """Of the covered policies' gross premiums."""
    at_once: float = 0.0
    tariffs: tuple[Tariff, ...] = ()


@dataclass(frozen=True)
class Piece:
    """A part of a treaty's flows that depends on the years' totals."""

    place: int
    what: Literal["recovery", "reinstatement", "refund", "passed on"]
    clause: int = 0
    column: Column | None = None
    """For a share in what earlier clauses recover, which is passed on to this treaty."""

    def of(self, payment: Payment, tariff: Tariff) -> Floats:
        if self.what == "reinstatement":
            return payment.reinstated * tariff.premium[: len(payment.reinstated), None]
        return payment.recovery if self.what == "recovery" else payment.refund


@dataclass(frozen=True, eq=False)
class Quote:
    programme: Programme
    columns: tuple[tuple[Column, ...], ...]
    """For each treaty, those in which the book has any flows."""
    prices: tuple[Price, ...]

    def constant(self, factor: Factor) -> float:
        """The part of a factor that is the same on every path."""
        shares = (symbol for symbol in factor if symbol.subject is None and not isinstance(symbol, Mark))
        return math.prod(self.prices[symbol.treaty].share for symbol in shares)

    def linear(self, place: int) -> dict[Column, float]:
        """The columns whose present values, times these numbers, add to a treaty's outgo."""
        return {column: self.constant(column.factor) for column in self.columns[place] if column.linear}

    def pieces(self, place: int) -> list[Piece]:
        shared = (column for column in self.columns[place] if column.role == "ceded" and column.pooled)
        found = [Piece(place, "passed on", column=column) for column in shared]
        for number, clause in enumerate(self.programme.treaties[place].clauses):
            found.append(Piece(place, "refund" if isinstance(clause, ProfitShare) else "recovery", number))
            if isinstance(clause, OccurrenceLayer) and clause.reinstatements:
                found.append(Piece(place, "reinstatement", number))
        return found

    def clause(self, piece: Piece) -> Clause | None:
        return None if piece.column else self.programme.treaties[piece.place].clauses[piece.clause]

    def tariff(self, piece: Piece) -> Tariff:
        return self.prices[piece.place].tariffs[piece.clause]

    def own_claims(self, place: int, subject: int = 0) -> list[Column]:
        """A subject's column before what earlier clauses recover, if the book has any such claims."""
        return [column for column in self.subjects(place, subject) if not column.factor]

    def subjects(self, place: int, subject: int) -> list[Column]:
        return [
            column for column in self.columns[place] if (column.role, column.subject) == ("subject", subject)
        ]


@dataclass(frozen=True, eq=False)
class Accidents:
    """The accidents on some paths, an element each."""

    year: Ints
    path: Ints
    size: Ints
    claims: Mapping[Column, Floats]


def per_event(clause: Clause | None) -> int | None:
    """The fewest deaths that make an event, if the clause covers events."""
    return clause.min_lives if isinstance(clause, OccurrenceLayer) else None


class Settlement:
    """Works out only what it is asked for, so the totals that it reads show what a figure depends on."""

    def __init__(self, quote: Quote, totals: Totals, years: int, accidents: Accidents | None = None) -> None:
        self._quote, self._totals, self._years, self._accidents = quote, totals, years, accidents
        self._payments: dict[tuple[int, int], Payment] = {}

    def piece(self, piece: Piece) -> Floats:
        if piece.column:
            return self._amount(piece.column)
        return piece.of(self._payment(piece.place, piece.clause), self._quote.tariff(piece))

    def _amount(self, column: Column) -> Floats:
        """A column's total times its factor."""
        if not self._can_happen(column):
            return np.zeros((self._years, 1))
        factor: Floats = np.full((self._years, 1), self._quote.constant(column.factor))
        for symbol in column.factor:
            if symbol.subject is not None:
                factor = factor * self._recovered_share(symbol.treaty, symbol.subject)
        return factor * self._totals(column)

    def subject(self, place: int, subject: int) -> Floats:
        return sum(map(self._amount, self._quote.subjects(place, subject)), np.zeros((self._years, 1)))

    def _payment(self, place: int, number: int) -> Payment:
        if (place, number) not in self._payments:
            clause = self._quote.programme.treaties[place].clauses[number]
            tariff = self._quote.prices[place].tariffs[number].during(slice(self._years))
            fewest = per_event(clause)
            amounts = (
                self.subject(place, clause.subject) if fewest is None else self._events(place, tariff, fewest)
            )
            self._payments[place, number] = clause.pay(amounts, tariff)
        return self._payments[place, number]

    def _events(self, place: int, tariff: Tariff, fewest: int) -> Floats:
        """The year's total of the events' losses in a layer."""
        accidents, columns = self._accidents, self._quote.own_claims(place)
        if accidents is None or not columns:
            return np.zeros((self._years, 1))
        counted = (accidents.size >= fewest) & (accidents.year < self._years)
        year = accidents.year[counted]
        losses = np.zeros(self._totals(columns[0]).shape)
        in_layer = tariff.during(year).in_layer(accidents.claims[columns[0]][counted, None])
        np.add.at(losses, (year, accidents.path[counted]), in_layer[:, 0])
        return losses

    def _can_happen(self, column: Column) -> bool:
        """Without accidents, a share of what an event cover recovers is nothing."""
        treaties = (self._quote.programme.treaties[s.treaty] for s in column.factor if s.subject is not None)
        return self._accidents is not None or not any(per_event(treaty.clauses[0]) for treaty in treaties)

    def _recovered_share(self, place: int, subject: int) -> Floats:
        clauses = enumerate(self._quote.programme.treaties[place].clauses)
        recoveries = [self._payment(place, number).recovery for number, c in clauses if c.subject == subject]
        return ratio(sum(recoveries, np.zeros((self._years, 1))), self.subject(place, subject))


def columns_read(figure: Callable[[Totals], Floats], years: int) -> list[Column]:
    """The columns that a figure depends on."""
    read: dict[Column, Floats] = {}
    figure(lambda column: read.setdefault(column, np.zeros((years, 1))))
    return list(read)
