"""Fixing each treaty's thresholds and premium, in the inuring order and on the pricing basis."""

from dataclasses import replace

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.capital.expected import ExpectedCashFlows, project_together
from actuary_cli.contracts.events import BENEFITS, Kind
from actuary_cli.reinsurance.clauses import Clause, LayerTerms, ProfitShare
from actuary_cli.reinsurance.non_proportional import NonProportional, QuotedPremium
from actuary_cli.reinsurance.programme import Programme
from actuary_cli.reinsurance.settlement import Piece, Price, PricedProgramme, Settlement, per_event


def price_programme(
    programme: Programme, pricing: ExpectedCashFlows, expected: ExpectedCashFlows
) -> PricedProgramme:
    """Only a threshold in multiples or a modelled premium makes `pricing` do any work."""
    if any(isinstance(treaty, NonProportional) and not treaty.premium for treaty in programme.treaties):
        project_together([expected, pricing])
    orders = range(len(programme.treaties))
    ledger_lines = tuple(tuple(expected.lines_of(programme, order)) for order in orders)
    priced = PricedProgramme(programme, ledger_lines, tuple(Price() for _ in orders))
    for order, treaty in enumerate(programme.treaties):
        layer_terms = tuple(_layer_terms(priced, order, clause, pricing) for clause in treaty.clauses)
        priced = _with(priced, order, layer_terms=layer_terms)
        if not isinstance(treaty, NonProportional):
            continue
        if treaty.premium:
            priced = _with_quote(priced, order, treaty, treaty.premium, pricing)
        else:
            priced = _with_layer_premiums(priced, order, treaty.loading, pricing)
            priced = _with_premium(priced, order, treaty.loading, pricing)
    return priced


def _with(priced: PricedProgramme, order: int, **terms: object) -> PricedProgramme:
    price = replace(priced.prices[order], **terms)  # type: ignore[arg-type]
    return replace(priced, prices=(*priced.prices[:order], price, *priced.prices[order + 1 :]))


def _layer_terms(
    priced: PricedProgramme, order: int, clause: Clause, pricing: ExpectedCashFlows
) -> LayerTerms:
    """Multiples are of the figures without the risks, since a contract cannot refer to our model."""
    years = pricing.portfolio.pooled_years
    claims: Floats = np.zeros(years)
    premiums: Floats = np.zeros(years)
    if isinstance(clause, ProfitShare):
        return LayerTerms(claims, claims, claims)
    priority, limit = clause.layer.priority, clause.layer.limit
    if "expected_claims" in (priority.of, limit.of):
        subjects = priced.subjects(order, clause.subject)
        if subjects == priced.own_claims(order, clause.subject):
            claims = pricing.total(subjects).outgo()[:years]
        else:
            claims = pricing.aggregate_claims.mean_without_risks(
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


def _with_quote(
    priced: PricedProgramme,
    order: int,
    treaty: NonProportional,
    quote: QuotedPremium,
    pricing: ExpectedCashFlows,
) -> PricedProgramme:
    years, layer_terms = pricing.portfolio.pooled_years, priced.prices[order].layer_terms
    yearly = np.full(quote.years, quote.amount)
    if quote.rate_on_line:
        limits = [terms.limit[: quote.years] for terms in layer_terms]
        per_life = sum(layer.limit.size for layer in treaty.layers)
        yearly += quote.rate_on_line * (np.sum(limits, axis=0) if limits else per_life)
    priced = _with(priced, order, share=quote.share, yearly=tuple(yearly.tolist()), in_advance=True)
    if quote.share and not priced.premium_base(order):
        pricing.portfolio.notes.warn(
            f"{treaty.name} costs a share of premiums, and its policies pay none, so the cover is free. Give "
            "its premium as an amount or a rate on line."
        )
    if not any(piece.what == "reinstatement" for piece in priced.pieces(order)):
        return priced
    if quote.rate_on_line:
        premiums = [quote.rate_on_line * terms.limit for terms in layer_terms]
    else:
        # One quote for a tower is split by the layers' expected recoveries.
        whole = quote.amount - quote.share * pricing.total(priced.premium_base(order)).outgo()[:years]
        weights = np.array([_recoveries(priced, order, n, pricing) for n in range(len(layer_terms))]) + 1e-100
        premiums = list(whole * weights / weights.sum(axis=0))
    pairs = zip(layer_terms, premiums, strict=True)
    return _with(priced, order, layer_terms=tuple(replace(terms, premium=due) for terms, due in pairs))


def _recoveries(priced: PricedProgramme, order: int, number: int, pricing: ExpectedCashFlows) -> Floats:
    """One layer's expected recoveries by year. Those per life are its losses less any shortfall."""
    piece = Piece(order, "recovery", number)
    clause, found = priced.clause(piece), pricing.mean(priced, piece)
    if clause and per_event(clause) is None:
        found = found + pricing.over_risks(priced.subjects(order, clause.subject)).outgo()
    return found[: pricing.portfolio.pooled_years]


def _with_layer_premiums(
    priced: PricedProgramme, order: int, loading: float, pricing: ExpectedCashFlows
) -> PricedProgramme:
    """A layer's premium P solves P · (1 + expected reinstatements) = (1 + loading) · expected recoveries."""
    layer_terms, years = list(priced.prices[order].layer_terms), pricing.portfolio.pooled_years
    for piece in priced.pieces(order):
        if piece.what == "reinstatement":
            loaded = (1 + loading) * _recoveries(priced, order, piece.clause, pricing)
            premium = ratio(loaded, 1 + pricing.mean(priced, piece)[:years])
            layer_terms[piece.clause] = replace(layer_terms[piece.clause], premium=premium)
    return _with(priced, order, layer_terms=tuple(layer_terms))


def _with_premium(
    priced: PricedProgramme, order: int, loading: float, pricing: ExpectedCashFlows
) -> PricedProgramme:
    """A fixed share of the gross premiums, or one payment now if they cannot carry it."""
    flows = pricing.treaty(priced, order)
    needed = (1 + loading) * flows.only(BENEFITS).value() + flows.only([Kind.PREMIUM]).value()
    available = -pricing.total(priced.premium_base(order)).value()
    # A treaty that takes all claims needs all net premiums, which round-off must not turn into too many.
    if available > 0 and needed <= available * (1 + 1e-9):
        return _with(priced, order, share=needed / available)
    return _with(priced, order, at_once=needed)
