"""A programme with its prices, and what its clauses pay once the years' totals are known."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.reinsurance.clauses import Clause, ClausePayment, LayerTerms, OccurrenceLayer, ProfitShare
from actuary_cli.reinsurance.position import Mark, Symbol, Symbols
from actuary_cli.reinsurance.programme import LedgerLine, Programme

Totals: TypeAlias = Callable[[LedgerLine], Floats]
"""A ledger line's outgo over the book, by year (rows) and path (columns)."""


@dataclass(frozen=True)
class Price:
    """A non-proportional treaty's premium, and the figures of any treaty's clauses.

    premium(t) = share · the covered gross premiums of year t + yearly[t], plus `at_once` today

    >>> Price(yearly=(40.0, 40.0)).fixed(3)
    array([40., 40.,  0.])
    """

    share: float = 0.0
    at_once: float = 0.0
    """The whole of a modelled premium that the gross premiums cannot carry."""
    layer_terms: tuple[LayerTerms, ...] = ()
    """For each clause."""
    yearly: tuple[float, ...] = ()
    """Quoted amounts, due at the start of each year."""
    in_advance: bool = False
    """Whether the share is paid at the start of each year on the expected premiums, and adjusted later."""

    def fixed(self, years: int) -> Floats:
        """The premiums that do not depend on the book, by year."""
        due = np.zeros(years)
        due[: len(self.yearly)] = self.yearly
        due[0] += self.at_once
        return due


@dataclass(frozen=True)
class Piece:
    """A part of a treaty's flows that depends on the years' totals, and so belongs to no single policy.

    A treaty's value is that of its linear ledger lines plus that of its pieces. A piece is one layer's
    recovery or reinstatement premium, a profit share's refund, or a share in an earlier cover's recoveries.

    >>> payment = ClausePayment(np.array([[50.0]]), np.array([[0.4]]), np.zeros((1, 1)))
    >>> Piece(0, "reinstatement").of(payment, LayerTerms(np.zeros(1), np.ones(1), np.array([8.0])))
    array([[3.2]])
    """

    order: int
    """The treaty's place in the inuring order."""
    what: Literal["recovery", "reinstatement", "refund", "passed on"]
    clause: int = 0
    line: LedgerLine | None = None
    """For a share in what earlier clauses recover, which is passed on to this treaty."""

    def of(self, payment: ClausePayment, terms: LayerTerms) -> Floats:
        if self.what == "reinstatement":
            return payment.reinstated * terms.premium[: len(payment.reinstated), None]
        return payment.recovery if self.what == "recovery" else payment.refund


@dataclass(frozen=True, eq=False)
class PricedProgramme:
    """A programme with the price of each treaty. `order` is always a treaty's place in the inuring order."""

    programme: Programme
    ledger_lines: tuple[tuple[LedgerLine, ...], ...]
    """For each treaty, those in which the book has any flows."""
    prices: tuple[Price, ...]

    def constant(self, factor: Symbols) -> float:
        """The part of a factor that is the same on every path."""
        shares = (symbol for symbol in factor if symbol.subject is None and not isinstance(symbol, Mark))
        return math.prod(self.prices[symbol.treaty].share for symbol in shares)

    def linear(self, order: int) -> dict[LedgerLine, float]:
        """The ledger lines whose present values, times these numbers, add to a treaty's outgo."""
        return {line: self.constant(line.factor) for line in self.ledger_lines[order] if line.linear}

    def premium_base(self, order: int) -> list[LedgerLine]:
        """The covered gross premiums, of which a treaty's price is a share."""
        return [line for line in self.linear(order) if line.factor == (Symbol(order),)]

    def pieces(self, order: int) -> list[Piece]:
        shared = (line for line in self.ledger_lines[order] if line.role == "ceded" and line.pooled)
        found = [Piece(order, "passed on", line=line) for line in shared]
        for number, clause in enumerate(self.programme.treaties[order].clauses):
            found.append(Piece(order, "refund" if isinstance(clause, ProfitShare) else "recovery", number))
            if isinstance(clause, OccurrenceLayer) and clause.reinstatements:
                found.append(Piece(order, "reinstatement", number))
        return found

    def clause(self, piece: Piece) -> Clause | None:
        return None if piece.line else self.programme.treaties[piece.order].clauses[piece.clause]

    def terms(self, piece: Piece) -> LayerTerms:
        return self.prices[piece.order].layer_terms[piece.clause]

    def follows_events(self, piece: Piece) -> bool:
        """Whether a piece depends on what an earlier cover per event recovers."""
        treaties, clause = self.programme.treaties, self.clause(piece)
        lines = [piece.line] if piece.line else self.subjects(piece.order, clause.subject if clause else 0)
        earlier = {(s.treaty, s.subject) for line in lines for s in line.factor if s.subject is not None}
        return any(
            per_event(treaties[order].clauses[0]) or self.follows_events(Piece(order, "recovery", subject))
            for order, subject in earlier
        )

    def own_claims(self, order: int, subject: int = 0) -> list[LedgerLine]:
        """A subject's ledger line before what earlier clauses recover, if the book has any such claims."""
        return [line for line in self.subjects(order, subject) if not line.factor]

    def subjects(self, order: int, subject: int) -> list[LedgerLine]:
        return [
            line for line in self.ledger_lines[order] if (line.role, line.subject) == ("subject", subject)
        ]


@dataclass(frozen=True, eq=False)
class Accidents:
    """The accidents on some paths, an element each: when it happens, its victims, and their claims by line.

    A layer per event recovers Σ min(max(claims − priority, 0), limit) over those with `size` ≥ `min_lives`.
    """

    year: Ints
    path: Ints
    size: Ints
    claims: Mapping[LedgerLine, Floats]


def per_event(clause: Clause | None) -> int | None:
    """The fewest deaths that make an event, if the clause covers events."""
    return clause.min_lives if isinstance(clause, OccurrenceLayer) else None


class Settlement:
    """What a programme's clauses pay, by year and path, once the totals of its ledger lines are known.

    subject of a clause = Σ over its ledger lines of the line's total · its factor

    A factor is a product of prices and of the shares θ = recoveries / subject of earlier clauses, so each
    treaty sees what the ones before it have left. Only what is asked for is worked out, and so the totals
    that are read show what a figure depends on. A stop-loss of 50 xs 100 on three paths:

    >>> from actuary_cli.reinsurance.clauses import Layer, Threshold
    >>> from actuary_cli.reinsurance.non_proportional import StopLoss
    >>> cover = StopLoss(name="cover", products=frozenset(), layers=(Layer(Threshold(100), Threshold(50)),))
    >>> price = Price(layer_terms=(LayerTerms(np.array([100.0]), np.array([50.0]), np.ones(1)),))
    >>> priced = PricedProgramme(Programme((cover,)), ((LedgerLine("subject"),),), (price,))
    >>> Settlement(priced, lambda _: np.array([[90.0, 120.0, 400.0]]), 1).piece(Piece(0, "recovery"))
    array([[ 0., 20., 50.]])
    """

    def __init__(
        self, priced: PricedProgramme, totals: Totals, years: int, accidents: Accidents | None = None
    ) -> None:
        self._priced, self._totals, self._years, self._accidents = priced, totals, years, accidents
        self._payments: dict[tuple[int, int], ClausePayment] = {}

    def piece(self, piece: Piece) -> Floats:
        if piece.line:
            return self._amount(piece.line)
        return piece.of(self._payment(piece.order, piece.clause), self._priced.terms(piece))

    def _amount(self, line: LedgerLine) -> Floats:
        """A ledger line's total times its factor."""
        if not self._can_happen(line):
            return np.zeros((self._years, 1))
        factor: Floats = np.full((self._years, 1), self._priced.constant(line.factor))
        for symbol in line.factor:
            if symbol.subject is not None:
                factor = factor * self._recovered_share(symbol.treaty, symbol.subject)
        return factor * self._totals(line)

    def subject(self, order: int, subject: int) -> Floats:
        return sum(map(self._amount, self._priced.subjects(order, subject)), np.zeros((self._years, 1)))

    def _payment(self, order: int, number: int) -> ClausePayment:
        if (order, number) not in self._payments:
            clause = self._priced.programme.treaties[order].clauses[number]
            terms = self._priced.prices[order].layer_terms[number].during(slice(self._years))
            fewest = per_event(clause)
            amounts = (
                self.subject(order, clause.subject) if fewest is None else self._events(order, terms, fewest)
            )
            self._payments[order, number] = clause.pay(amounts, terms)
        return self._payments[order, number]

    def _events(self, order: int, terms: LayerTerms, fewest: int) -> Floats:
        """The year's total of the events' losses in a layer."""
        accidents, ledger_lines = self._accidents, self._priced.own_claims(order)
        if accidents is None or not ledger_lines:
            return np.zeros((self._years, 1))
        counted = (accidents.size >= fewest) & (accidents.year < self._years)
        year = accidents.year[counted]
        losses = np.zeros(self._totals(ledger_lines[0]).shape)
        in_layer = terms.during(year).in_layer(accidents.claims[ledger_lines[0]][counted, None])
        np.add.at(losses, (year, accidents.path[counted]), in_layer[:, 0])
        return losses

    def _can_happen(self, line: LedgerLine) -> bool:
        """Without accidents, a share of what an event cover recovers is nothing."""
        treaties = (self._priced.programme.treaties[s.treaty] for s in line.factor if s.subject is not None)
        return self._accidents is not None or not any(per_event(treaty.clauses[0]) for treaty in treaties)

    def _recovered_share(self, order: int, subject: int) -> Floats:
        clauses = enumerate(self._priced.programme.treaties[order].clauses)
        recoveries = [self._payment(order, number).recovery for number, c in clauses if c.subject == subject]
        return ratio(sum(recoveries, np.zeros((self._years, 1))), self.subject(order, subject))


def lines_read(figure: Callable[[Totals], Floats], years: int) -> list[LedgerLine]:
    """The ledger lines that a figure depends on."""
    read: dict[LedgerLine, Floats] = {}
    figure(lambda line: read.setdefault(line, np.zeros((years, 1))))
    return list(read)
