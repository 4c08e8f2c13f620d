"""Saying which approximations a run of the one-year measure has made, and which way they err."""

from actuary_cli.capital.one_year.later_layers import LayerClosingValue
from actuary_cli.capital.one_year.later_refunds import RefundsClosingValue
from actuary_cli.capital.one_year.model import OneYearModel
from actuary_cli.capital.portfolio import Portfolio


def name_approximations(model: OneYearModel, portfolio: Portfolio) -> None:
    notes, book = portfolio.notes, portfolio.book
    closing = {type(value) for values in model.closing_values for _, value in values}
    if model.index.scenarios:
        notes.assume(
            "The closing best estimate is revalued in full at a few sizes of each lasting shock, and "
            "interpolated between them; the effects of different shocks are added."
        )
    if LayerClosingValue in closing:
        notes.assume(
            "The later years of a stop-loss are revalued for the survivors without a nested valuation."
        )
    if RefundsClosingValue in closing:
        notes.assume("A profit share's later refunds are valued as a function of the loss carried forward.")
    if units := book.people.in_large_units():
        notes.assume(
            f"In {units:,} cases, shared policies link more than two people. The one-year measure splits "
            "them into couples and single lives. A policy across such a split keeps its loss on either "
            "death with that person, and what a second death in the year adds is drawn independently."
        )
