"""What each life shock does to the terms that act on a year's total, today and from each future year on."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from actuary_cli.arrays import Flags, Floats
from actuary_cli.capital.expected import ExpectedCashFlows
from actuary_cli.capital.standard_formula.later_shocks import LaterShocks
from actuary_cli.capital.standard_formula.parameters import SHOCKS, Parameters
from actuary_cli.capital.standard_formula.shocks import view_of
from actuary_cli.capital.valuation import View
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.reinsurance.party import Party


def pooled_losses(
    expected: ExpectedCashFlows, parties: Sequence[Party], parameters: Parameters, hit: Flags
) -> list[Floats]:
    """For each party, by shock and year t: what the shock from t on adds to the value of its pieces at t.

    loss(t) = Σ_{y ≥ t} (E[piece(y) | shocked from t] − E[piece(y)]) · v(y) / v(t)

    Both means are over the configured risks, as the recoverable is. `hit` is by shock and policy, today.
    Today's loss comes from the shocked distribution of each year's total, and the others from `LaterShocks`.
    """
    portfolio, book = expected.portfolio, expected.portfolio.book
    found = np.zeros((len(parties), len(SHOCKS), book.years))
    pieces = dict.fromkeys(
        (party.priced, each) for party in parties if party.priced for each in party.pieces()
    )
    if not pieces:
        return list(found)
    base, years = expected.aggregate_claims, portfolio.pooled_years
    later = LaterShocks(base, parameters) if years > 1 else None
    discount = portfolio.market.curves[book.main_product].discount(years - 1)
    worth = {key: expected.spread(*key).by_year()[:years] for key in pieces}
    for index, shock in enumerate(SHOCKS):
        if shock == "expense" or not (hit[index].any() or (later and later.hits(shock))):
            continue
        scenario = partial(_selective, shock, parameters, hit[index])
        shocked = base.under(scenario) if hit[index].any() else base
        # A catastrophe lasts one year, so a later one is like none of today's shocked years.
        nearest = base.under(scenario, afresh=True) if shock == "catastrophe" else shocked
        losses = {}
        for priced, piece in pieces:
            changes: Floats = np.zeros((years, years))
            if later and priced.programme.treaties[piece.order].years != 1:
                changes = later.changes(priced, piece, shock, nearest)
            changes[0] = shocked.piece(priced, piece) - base.piece(priced, piece)
            losses[priced, piece] = (changes * worth[priced, piece]).sum(axis=1) / discount
        for own, party in zip(found, parties, strict=True):
            for piece in party.pieces():
                assert party.priced
                own[index, :years] += party.sign * losses[party.priced, piece]
    return list(found)


def _selective(shock: str, parameters: Parameters, hit: Flags, block: PolicyBlock) -> Sequence[View]:
    view, chosen = view_of(shock, block, parameters), hit[block.rows]
    if view is None or not chosen.any():
        return [View(block.best_estimate)]
    return [replace(view, weight=view.weight * chosen), View(block.best_estimate, 1.0 * ~chosen)]
