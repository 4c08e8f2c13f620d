"""The closing value of the clauses that act on the totals of later years."""

from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.aggregate_claims import AggregateClaims
from actuary_cli.capital.expected import ExpectedCashFlows
from actuary_cli.capital.one_year.book_sums import BookSums
from actuary_cli.capital.one_year.later_layers import LaterLayer
from actuary_cli.capital.one_year.later_refunds import LaterRefunds
from actuary_cli.capital.one_year.revaluation import FittingScenario
from actuary_cli.capital.one_year.weighing import LaterFlows, TotalsIndex
from actuary_cli.capital.valuation import on_best_estimate
from actuary_cli.reinsurance.party import Party
from actuary_cli.reinsurance.settlement import Accidents, Piece, PricedProgramme, per_event


class ClosingValue(Protocol):
    """How the value of one piece's later years departs, on a path, from its mean under that path's shocks."""

    @property
    def outright(self) -> Sequence[int]:
        """The totals that are added to it as they are."""

    @property
    def reads(self) -> Sequence[int]:
        """The totals that `change` depends on."""

    def change(self, totals: Floats, weights: Floats, accidents: Accidents | None) -> Floats:
        """By path, from the totals and the scenarios' weights."""


class LaterYears:
    """Says what the pass over the book must find for some parties' clauses, and then values them."""

    def __init__(
        self, expected: ExpectedCashFlows, scenarios: Sequence[FittingScenario], parties: Sequence[Party]
    ) -> None:
        self._expected, self._scenarios, self._parties = expected, scenarios, parties
        pieces = dict.fromkeys((party.priced, piece) for party in parties for piece in party.pieces())
        self._pieces: dict[tuple[PricedProgramme | None, Piece], LaterLayer | LaterRefunds] = {}
        for priced, piece in pieces:
            assert priced
            if later := self._later(priced, piece):
                self._pieces[priced, piece] = later

    @property
    def flows(self) -> list[LaterFlows]:
        return list(dict.fromkeys(each for later in self._pieces.values() for each in later.flows))

    def revaluations(self) -> Floats:
        """By party: its pieces' later years with no lasting shock, less their opening value, and then what
        each scenario adds to that."""
        found, opening = np.zeros((len(self._parties), 1 + len(self._scenarios))), self._expected
        for own, party in zip(found, self._parties, strict=True):
            if party.priced and any(self._runs_on(party.priced, piece) for piece in party.pieces()):
                own[:] = [
                    (opening.pooled_of(party, each) - opening.pooled_of(party)).by_year()[1:].sum()
                    for each in self._claims
                ]
                own[1:] -= own[0]
        return found

    def closing_values(self, index: TotalsIndex, sums: BookSums) -> list[list[tuple[int, ClosingValue]]]:
        values = {key: later.closing_value(index, sums) for key, later in self._pieces.items()}
        return [
            [
                (party.sign, values[party.priced, piece])
                for piece in party.pieces()
                if (party.priced, piece) in values
            ]
            for party in self._parties
        ]

    def _later(self, priced: PricedProgramme, piece: Piece) -> LaterLayer | LaterRefunds | None:
        """None if the first year's deaths leave the piece's later years as they are."""
        if not self._runs_on(priced, piece) or per_event(priced.clause(piece)):
            return None
        if piece.what != "refund":
            return LaterLayer.of(self._expected, self._claims, priced, piece)
        refunds = LaterRefunds(self._expected, self._claims, priced, piece)
        return refunds if refunds.flows else None

    def _runs_on(self, priced: PricedProgramme, piece: Piece) -> bool:
        years = priced.programme.treaties[piece.order].years
        return years != 1 and priced.programme.pooled_years(self._expected.portfolio.book.years) > 1

    @cached_property
    def _claims(self) -> list[AggregateClaims]:
        """The later years' totals once the first year's shocks are known: with none, and in each scenario."""
        claims, scenarios = self._expected.aggregate_claims, [each.scenario for each in self._scenarios]
        return (
            [claims.under(each, first_random_year=1) for each in (on_best_estimate, *scenarios)]
            if scenarios
            else [claims]
        )
