"""Whose loss is measured."""

from collections.abc import Sequence
from dataclasses import dataclass

from actuary_cli.reinsurance.programme import GROSS, Column
from actuary_cli.reinsurance.settlement import Piece, Quote


@dataclass(frozen=True)
class Party:
    """The gross book or not, plus or minus some of a quote's treaties."""

    gross: bool
    quote: Quote | None = None
    places: tuple[int, ...] = ()

    @classmethod
    def cedent(cls, quote: Quote, treaties: int | None = None) -> "Party":
        """Net of the first few treaties, or of all."""
        places = tuple(range(len(quote.prices)))[:treaties]
        return cls(True, quote, places) if places else cls(True)

    @classmethod
    def reinsurer(cls, quote: Quote) -> "Party":
        return cls(False, quote, tuple(range(len(quote.prices))))

    @property
    def sign(self) -> int:
        """How the treaties' outgo counts for it."""
        return -1 if self.gross else 1

    def linear(self) -> dict[Column, float]:
        found = {GROSS: 1.0} if self.gross else {}
        for place in self.places:
            assert self.quote
            found |= {column: self.sign * factor for column, factor in self.quote.linear(place).items()}
        return found

    def pieces(self) -> list[Piece]:
        return [piece for place in self.places if self.quote for piece in self.quote.pieces(place)]


def columns_of(parties: Sequence[Party]) -> tuple[list[Column], list[Column]]:
    """The columns that some parties need by present value, the gross book first, and year by year."""
    linear = dict.fromkeys([GROSS, *(column for party in parties for column in party.linear())])
    quotes = [party.quote for party in parties if party.quote]
    pooled = dict.fromkeys(c for quote in quotes for columns in quote.columns for c in columns if c.pooled)
    return list(linear), list(pooled)


def parties_of(quote: Quote) -> dict[str, Party]:
    return {"gross": Party(True), "cedent": Party.cedent(quote), "reinsurer": Party.reinsurer(quote)}
