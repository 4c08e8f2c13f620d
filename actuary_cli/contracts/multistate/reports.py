"""What `price` adds for a multi-state product: figures by state, and the spread of the loss."""

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats, ratio
from actuary_cli.contracts.block import Part
from actuary_cli.contracts.events import Kind
from actuary_cli.contracts.multistate.moments import Moments
from actuary_cli.contracts.multistate.product import MultistateProduct
from actuary_cli.contracts.multistate.solving import solve
from actuary_cli.contracts.multistate.years import LifeYears, start_states, time_in_state


def _product(part: Part) -> MultistateProduct:
    assert isinstance(part.product, MultistateProduct)
    return part.product


def state_table(part: Part) -> pl.DataFrame:
    """Each state's probability and reserve per unit sum, by cell and year from now, on the pricing basis.

    Where duration matters the reserve is the average for those in the state; with nobody there, it is that
    of a spell under a year old.
    """
    layout, projection = _product(part).layout, part.projection
    occupancy, reserves = projection.pricing.occupancy, projection.reserves
    probability = np.add.reduceat(occupancy, layout.first)
    averaged = (probability > 0) & (layout.bands > 1)[:, None, None]
    average = ratio(np.add.reduceat(occupancy * reserves, layout.first), probability)
    reserve = np.where(averaged, average, reserves[layout.first])
    cell, year = np.nonzero(np.arange(part.years + 1) <= projection.years[:, None])
    size = len(layout.bands)
    return pl.DataFrame(
        {
            "cell": np.repeat(cell, size),
            "year": np.repeat(year, size),
            "state": pl.Series(layout.model.states).gather(np.tile(np.arange(size), len(cell))),
            "probability": probability[:, year, cell].T.ravel(),
            "reserve": reserve[:, year, cell].T.ravel(),
        }
    )


def loss_deviation(part: Part) -> Floats:
    """Hattendorff's standard deviation of each policy's future loss at net premiums, on the pricing basis.

    The yearly losses are uncorrelated. Each one's variance is that between the states the year may end in,
    plus that of the payments among lives who end it in the same one.
    """
    product = _product(part)
    yearly = _variance_between_moves(part)
    once_a_year = product.model.periods == product.cover.frequency == 1 and not product.cover.immediate_claims
    if not once_a_year:
        yearly += _variance_within_moves(part)
    squared_discount = product.discount ** (2 * np.arange(part.years))[:, None]
    variance = (part.projection.pricing.occupancy[:, :-1] * yearly * squared_discount).sum(axis=(0, 1))
    return part.per_policy(np.sqrt(np.maximum(variance, 0)))


def _variance_between_moves(part: Part) -> Floats:
    """By state, year and cell, in money of the start of the year."""
    product, projection = _product(part), part.projection
    one_year, premium = np.array([1, product.discount]), product.net_premium(projection)
    payments = [*projection.benefits.items()]
    payments += [(event, -premium * due) for event, due in projection.premiums.items()]
    variance = np.zeros(projection.reserves[:, 1:].shape)
    for move, chance in projection.pricing.moves.items():
        loss = product.discount * projection.reserves[move[1], 1:] - projection.reserves[move[0], :-1]
        for event, amounts in payments:
            if event.follows(move):
                loss = loss + amounts * event.timing.discount(one_year)
        variance[move[0]] += chance * loss**2
    return variance


def _variance_within_moves(part: Part) -> Floats:
    """As `_variance_between_moves`, from the second moments of the streams."""
    product, cells = _product(part), part.cells
    payments, premium = product.payments(cells), product.net_premium(part.projection)
    amounts = [
        cells.from_now(payment.amounts, part.years) * (-premium if payment.kind is Kind.PREMIUM else 1)
        for payment in payments
    ]
    lived = LifeYears.of(product.model, cells, product.years(cells)).from_now(cells)
    starts = start_states(product.model, cells), time_in_state(cells)
    solution = solve(product.layout, lived, starts, payments, product.discount, second_moments=True)
    chances, (means, products) = solution.chances, np.split(solution.paid, [len(payments)])
    variance = np.zeros((part.years, len(cells), len(product.layout.owner)))
    for a, b, together in zip(*Moments(len(payments), second=True).pairs, products, strict=True):
        covariance = (2 * together - (1 + (a != b)) * ratio(means[a] * means[b], chances)).sum(axis=2)
        # Past a cell's last year the index means nothing, but its amounts are 0.
        variance += (amounts[a] * amounts[b])[..., None] * covariance[solution.index[: part.years]]
    return variance.transpose(2, 0, 1)
