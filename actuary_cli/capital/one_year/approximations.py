"""Saying which approximations a run of the one-year measure has made, and which way they err."""

from functools import partial

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.one_year.later_layers import LayerClosingValue
from actuary_cli.capital.one_year.later_refunds import RefundsClosingValue
from actuary_cli.capital.one_year.model import OneYearModel
from actuary_cli.capital.one_year.sums_at_risk import SumsAtRisk
from actuary_cli.capital.portfolio import Portfolio

# With fewer lives than this beneath it, a clause's closing value can be more than 5% out.
FEW_LIVES = 10


def name_approximations(model: OneYearModel, portfolio: Portfolio) -> None:
    notes, book = portfolio.notes, portfolio.book
    closing = {type(value) for values in model.closing_values for _, value in values}
    if book.dated:
        notes.assume(
            "The one-year measure averages a loss over the time of death, and keeps each different amount "
            "claimed apart. That understates the capital of a few lives by up to 2.5%, and of a large book "
            "by far less."
        )
    if model.index.scenarios:
        notes.assume(
            "The closing best estimate is revalued in full at a few sizes of each lasting shock, and "
            "interpolated between them. That errs either way, by about 1% of the shock's effect at most."
        )
    if LayerClosingValue in closing:
        notes.assume(
            "A layer's later years are revalued for the year's survivors by a rule, not by a nested "
            "valuation. On death covers it overstates the cedent's capital and understates the reinsurer's, "
            "by up to 3%. On annuities it errs either way, by about 1%."
        )
    if RefundsClosingValue in closing:
        notes.assume(
            "A profit share's later refunds are valued from the loss carried forward and the survivors' "
            "expected results. That errs either way, by up to about 2%."
        )
    if closing and _fewest_lives(model) < FEW_LIVES:
        notes.warn(
            f"The later years of a stop-loss or a profit share rest on fewer than {FEW_LIVES} lives, so the "
            "one-year capital can be out either way: by about 15% for the cedent, and 5% for the "
            "reinsurer. Compare with --measure run-off, which follows every life."
        )
    if units := book.people.in_large_units():
        notes.assume(
            f"In {units:,} cases, shared policies link more than two people. The one-year measure splits "
            "them into couples and single lives. A policy across such a split keeps its loss on either "
            "death with that person, and what a second death in the year adds is drawn independently. That "
            "errs either way, by up to 3% if the book holds nothing else."
        )


def _fewest_lives(model: OneYearModel) -> float:
    """The least, over the yearly totals, of the number of equal lives that would be as concentrated."""

    def claims(total: int, sums: SumsAtRisk) -> Floats:
        by_unit = np.abs(sums.by_unit(sums.amounts[total] * sums.probability()))
        return np.array([sums.heads @ by_unit, sums.heads @ by_unit**2])

    found = [model.sums.total(partial(claims, model.index.of(line))) for line in model.index.yearly]
    return min((float(mean**2 / square) for mean, square in found if square), default=np.inf)
