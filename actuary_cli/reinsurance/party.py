"""Whose loss is measured."""

from collections.abc import Sequence
from dataclasses import dataclass

from actuary_cli.reinsurance.programme import GROSS, LedgerLine
from actuary_cli.reinsurance.settlement import Piece, PricedProgramme


@dataclass(frozen=True)
class Party:
    """The gross book or not, plus or minus some treaties of a priced programme."""

    gross: bool
    priced: PricedProgramme | None = None
    orders: tuple[int, ...] = ()

    @classmethod
    def cedent(cls, priced: PricedProgramme, treaties: int | None = None) -> "Party":
        """Net of the first few treaties, or of all."""
        orders = tuple(range(len(priced.prices)))[:treaties]
        return cls(True, priced, orders) if orders else cls(True)

    @classmethod
    def reinsurer(cls, priced: PricedProgramme) -> "Party":
        return cls(False, priced, tuple(range(len(priced.prices))))

    @property
    def sign(self) -> int:
        """How the treaties' outgo counts for it."""
        return -1 if self.gross else 1

    def linear(self) -> dict[LedgerLine, float]:
        found = {GROSS: 1.0} if self.gross else {}
        for order in self.orders:
            assert self.priced
            found |= {line: self.sign * factor for line, factor in self.priced.linear(order).items()}
        return found

    def pieces(self) -> list[Piece]:
        return [piece for order in self.orders if self.priced for piece in self.priced.pieces(order)]


def lines_of(parties: Sequence[Party]) -> tuple[list[LedgerLine], list[LedgerLine]]:
    """The ledger lines that some parties need by present value, the gross book first, and year by year."""
    linear = dict.fromkeys([GROSS, *(line for party in parties for line in party.linear())])
    priced_programmes = [party.priced for party in parties if party.priced]
    pooled = dict.fromkeys(
        c
        for priced in priced_programmes
        for ledger_lines in priced.ledger_lines
        for c in ledger_lines
        if c.pooled
    )
    return list(linear), list(pooled)


def parties_of(priced: PricedProgramme) -> dict[str, Party]:
    return {"gross": Party(True), "cedent": Party.cedent(priced), "reinsurer": Party.reinsurer(priced)}
