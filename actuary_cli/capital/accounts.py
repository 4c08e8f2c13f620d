"""From the engines' sums over lives to each party's loss. All measures and both engines share this."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.expected import ExpectedCashFlows
from actuary_cli.reinsurance.party import Party
from actuary_cli.reinsurance.programme import LedgerLine
from actuary_cli.reinsurance.settlement import Accidents, Piece, PricedProgramme, Settlement, Totals


@dataclass(frozen=True, eq=False)
class Account:
    """A party's loss: the present values of some ledger lines and of its pieces, less what was expected."""

    priced: PricedProgramme | None
    linear: Mapping[LedgerLine, float]
    worth: Mapping[Piece, Floats]
    """What an amount of 1 in each year that is followed adds to the loss."""
    constant: float
    years: int

    @classmethod
    def of(
        cls,
        party: Party,
        expected: ExpectedCashFlows,
        years: int,
        centred: bool = True,
    ) -> "Account":
        """Follow the pieces for `years`. Unless `centred`, the loss includes its expected value."""
        priced, worth, constant = party.priced, {}, 0.0
        for piece in party.pieces():
            assert priced
            worth[piece] = party.sign * expected.spread(priced, piece).by_year()[:years]
            constant -= float((worth[piece] * expected.mean(priced, piece)[:years]).sum())
        if not centred:
            constant += (expected.party(party) - expected.allowance(party)).value()
        return cls(priced, party.linear(), worth, constant, years)

    def pooled(self, totals: Totals, accidents: Accidents | None = None) -> Floats:
        """The pieces' part of the loss, by path."""
        loss: Floats = np.full(1, self.constant)
        if self.priced:
            settlement = Settlement(self.priced, totals, self.years, accidents)
            for piece, worth in self.worth.items():
                loss = loss + np.einsum("y,yp->p", worth, settlement.piece(piece))
        return loss
