"""Fixing each treaty's thresholds and premium, in order, on the pricing basis."""

from dataclasses import replace

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.capital.expected import ExpectedCashFlows
from actuary_cli.contracts.events import BENEFITS, Kind
from actuary_cli.reinsurance.clauses import Clause, LayerTerms, ProfitShare
from actuary_cli.reinsurance.position import Symbol
from actuary_cli.reinsurance.programme import Programme
from actuary_cli.reinsurance.settlement import Piece, Price, PricedProgramme, Settlement, per_event


def price_programme(
    programme: Programme, pricing: ExpectedCashFlows, expected: ExpectedCashFlows
) -> PricedProgramme:
    """Only treaties that are priced from their recoveries make `pricing` do any work."""
    orders = range(len(programme.treaties))
    ledger_lines = tuple(tuple(expected.lines_of(programme, order)) for order in orders)
    priced = PricedProgramme(programme, ledger_lines, tuple(Price() for _ in orders))
    for order, treaty in enumerate(programme.treaties):
        layer_terms = tuple(_layer_terms(priced, order, clause, pricing) for clause in treaty.clauses)
        priced = _with(priced, order, Price(layer_terms=layer_terms))
        if treaty.risk_loading is not None:
            priced = _with_layer_premiums(priced, order, treaty.risk_loading, pricing)
            priced = _with_premium(priced, order, treaty.risk_loading, pricing)
    return priced


def _with(priced: PricedProgramme, order: int, price: Price) -> PricedProgramme:
    return replace(priced, prices=(*priced.prices[:order], price, *priced.prices[order + 1 :]))


def _layer_terms(
    priced: PricedProgramme, order: int, clause: Clause, pricing: ExpectedCashFlows
) -> LayerTerms:
    years = pricing.portfolio.pooled_years
    claims: Floats = np.zeros(years)
    premiums: Floats = np.zeros(years)
    if isinstance(clause, ProfitShare):
        return LayerTerms(claims, claims, claims)
    priority, limit = clause.layer.priority, clause.layer.limit
    if "expected_claims" in (priority.of, limit.of):
        claims = pricing.aggregate_claims.mean(
            lambda totals: Settlement(priced, totals, years).subject(order, clause.subject)
        )
    if "premiums" in (priority.of, limit.of):
        for line in priced.ledger_lines[order]:
            if line.role == "subject premiums":
                premiums -= priced.constant(line.factor) * pricing.total([line]).outgo()[:years]
        treaty = priced.programme.treaties[order]
        if (premiums[: treaty.years] <= 0).any():
            pricing.portfolio.notes.warn(
                f"{treaty.name} is set in multiples of premiums, and in some of its years none are due, so "
                "the layer starts or ends at 0 then. Shorten its years, or use expected_claims."
            )
    return LayerTerms(priority.by_year(claims, premiums), limit.by_year(claims, premiums), np.ones(years))


def _with_layer_premiums(
    priced: PricedProgramme, order: int, loading: float, pricing: ExpectedCashFlows
) -> PricedProgramme:
    """A layer's premium and its expected reinstatements together pay for its loaded recoveries."""
    layer_terms, years = list(priced.prices[order].layer_terms), pricing.portfolio.pooled_years
    for piece in priced.pieces(order):
        clause = priced.clause(piece)
        if clause is None or piece.what != "reinstatement":
            continue
        recoveries = pricing.mean(priced, Piece(order, "recovery", piece.clause))
        if per_event(clause) is None:
            recoveries = recoveries + pricing.total(priced.subjects(order, clause.subject)).outgo()
        premium = ratio((1 + loading) * recoveries, 1 + pricing.mean(priced, piece))
        layer_terms[piece.clause] = replace(layer_terms[piece.clause], premium=premium[:years])
    return _with(priced, order, Price(layer_terms=tuple(layer_terms)))


def _with_premium(
    priced: PricedProgramme, order: int, loading: float, pricing: ExpectedCashFlows
) -> PricedProgramme:
    """A fixed share of the gross premiums, or one payment now if they cannot carry it."""
    flows = pricing.treaty(priced, order)
    needed = (1 + loading) * flows.only(BENEFITS).value() + flows.only([Kind.PREMIUM]).value()
    base = [line for line in priced.linear(order) if line.factor == (Symbol(order),)]
    available = -pricing.total(base).value()
    # A treaty that takes all claims needs all net premiums, which round-off must not turn into too many.
    if available > 0 and needed <= available * (1 + 1e-9):
        return _with(priced, order, replace(priced.prices[order], share=needed / available))
    return _with(priced, order, replace(priced.prices[order], at_once=needed))
