"""Fixing each treaty's thresholds and premium, in order, on the pricing basis."""

from dataclasses import replace

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.capital.expected import Forecast
from actuary_cli.contracts.events import BENEFITS, Kind
from actuary_cli.reinsurance.clauses import Clause, ProfitShare, Tariff
from actuary_cli.reinsurance.position import Symbol
from actuary_cli.reinsurance.programme import Programme
from actuary_cli.reinsurance.settlement import Piece, Price, Quote, Settlement, per_event


def quote_for(programme: Programme, pricing: Forecast, expected: Forecast) -> Quote:
    """Only treaties that are priced from their recoveries make `pricing` do any work."""
    places = range(len(programme.treaties))
    columns = tuple(tuple(expected.columns_of(programme, place)) for place in places)
    quote = Quote(programme, columns, tuple(Price() for _ in places))
    for place, treaty in enumerate(programme.treaties):
        tariffs = tuple(_tariff(quote, place, clause, pricing) for clause in treaty.clauses)
        quote = _with(quote, place, Price(tariffs=tariffs))
        if treaty.risk_loading is not None:
            quote = _with_layer_premiums(quote, place, treaty.risk_loading, pricing)
            quote = _with_premium(quote, place, treaty.risk_loading, pricing)
    return quote


def _with(quote: Quote, place: int, price: Price) -> Quote:
    return replace(quote, prices=(*quote.prices[:place], price, *quote.prices[place + 1 :]))


def _tariff(quote: Quote, place: int, clause: Clause, pricing: Forecast) -> Tariff:
    years = pricing.portfolio.pooled_years
    claims: Floats = np.zeros(years)
    premiums: Floats = np.zeros(years)
    if isinstance(clause, ProfitShare):
        return Tariff(claims, claims, claims)
    priority, limit = clause.layer.priority, clause.layer.limit
    if "expected_claims" in (priority.of, limit.of):
        claims = pricing.outlook.mean(
            lambda totals: Settlement(quote, totals, years).subject(place, clause.subject)
        )
    if "premiums" in (priority.of, limit.of):
        for column in quote.columns[place]:
            if column.role == "subject premiums":
                premiums -= quote.constant(column.factor) * pricing.total([column]).outgo()[:years]
        treaty = quote.programme.treaties[place]
        if (premiums[: treaty.years] <= 0).any():
            pricing.portfolio.notes.warn(
                f"{treaty.name} is set in multiples of premiums, and in some of its years none are due, so "
                "the layer starts or ends at 0 then. Shorten its years, or use expected_claims."
            )
    return Tariff(priority.by_year(claims, premiums), limit.by_year(claims, premiums), np.ones(years))


def _with_layer_premiums(quote: Quote, place: int, loading: float, pricing: Forecast) -> Quote:
    """A layer's premium and its expected reinstatements together pay for its loaded recoveries."""
    tariffs, years = list(quote.prices[place].tariffs), pricing.portfolio.pooled_years
    for piece in quote.pieces(place):
        clause = quote.clause(piece)
        if clause is None or piece.what != "reinstatement":
            continue
        recoveries = pricing.mean(quote, Piece(place, "recovery", piece.clause))
        if per_event(clause) is None:
            recoveries = recoveries + pricing.total(quote.subjects(place, clause.subject)).outgo()
        premium = ratio((1 + loading) * recoveries, 1 + pricing.mean(quote, piece))
        tariffs[piece.clause] = replace(tariffs[piece.clause], premium=premium[:years])
    return _with(quote, place, Price(tariffs=tuple(tariffs)))


def _with_premium(quote: Quote, place: int, loading: float, pricing: Forecast) -> Quote:
    """A fixed share of the gross premiums, or one payment now if they cannot carry it."""
    discounting, flows = pricing.portfolio.pricing, pricing.treaty(quote, place)
    needed = (1 + loading) * flows.only(BENEFITS).value(discounting) + flows.only([Kind.PREMIUM]).value(
        discounting
    )
    base = [column for column in quote.linear(place) if column.factor == (Symbol(place),)]
    available = -pricing.total(base).value(discounting)
    # A treaty that takes all claims needs all net premiums, which round-off must not turn into too many.
    if available > 0 and needed <= available * (1 + 1e-9):
        return _with(quote, place, replace(quote.prices[place], share=needed / available))
    return _with(quote, place, replace(quote.prices[place], at_once=needed))
