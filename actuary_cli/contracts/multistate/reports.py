"""What `price` adds for a multi-state product: figures by state, and the spread of the loss."""

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats, ratio
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.events import Kind
from actuary_cli.contracts.multistate.moments import Moments
from actuary_cli.contracts.multistate.product import MultistateProduct
from actuary_cli.contracts.multistate.solving import solve
from actuary_cli.contracts.multistate.years import LifeYears, start_states, time_in_state


def _product(block: PolicyBlock) -> MultistateProduct:
    assert isinstance(block.product, MultistateProduct)
    return block.product


def state_table(block: PolicyBlock) -> pl.DataFrame:
    """Each state's probability and reserve per unit sum, by cell and year from now, on the pricing basis.

    Where duration matters the reserve is the average for those in the state; with nobody there, it is that
    of a spell under a year old.
    """
    layout, projection = _product(block).layout, block.projection
    occupancy, reserves = projection.pricing.occupancy, projection.main.reserves
    probability = np.add.reduceat(occupancy, layout.first)
    averaged = (probability > 0) & (layout.bands > 1)[:, None, None]
    average = ratio(np.add.reduceat(occupancy * reserves, layout.first), probability)
    reserve = np.where(averaged, average, reserves[layout.first])
    point, year = np.nonzero(np.arange(block.years + 1) <= projection.years[:, None])
    size = len(layout.bands)
    return pl.DataFrame(
        {
            "cell": np.repeat(point, size),
            "year": np.repeat(year, size),
            "state": pl.Series(layout.model.states).gather(np.tile(np.arange(size), len(point))),
            "probability": probability[:, year, point].T.ravel(),
            "reserve": reserve[:, year, point].T.ravel(),
        }
    )


def loss_deviation(block: PolicyBlock) -> Floats:
    """Hattendorff's standard deviation of each policy's future loss at net premiums, on the pricing basis.

    The yearly losses are uncorrelated. Each one's variance is that between the states the year may end in,
    plus that of the payments among lives who end it in the same one.
    """
    product = _product(block)
    yearly = _variance_between_moves(block)
    once_a_year = product.model.periods == product.cover.frequency == 1 and not product.cover.immediate_claims
    if not once_a_year:
        yearly += _variance_within_moves(block)
    squared_discount = product.discount ** (2 * np.arange(block.years))[:, None]
    variance = (block.projection.pricing.occupancy[:, :-1] * yearly * squared_discount).sum(axis=(0, 1))
    return block.per_policy({None: np.sqrt(np.maximum(variance, 0))})


def _variance_between_moves(block: PolicyBlock) -> Floats:
    """By state, year and cell, in money of the start of the year."""
    product, projection = _product(block), block.projection
    premium = projection.main.reserve_premiums
    payments = [*projection.main.benefits.items()]
    payments += [(event, -premium * due) for event, due in projection.premiums.items()]
    variance = np.zeros(projection.main.reserves[:, 1:].shape)
    for transition, probability in projection.pricing.transitions.items():
        loss = (
            product.discount * projection.main.reserves[transition[1], 1:]
            - projection.main.reserves[transition[0], :-1]
        )
        for event, amounts in payments:
            if event.condition.follows(transition):
                loss = loss + amounts * event.timing.over_year(product.basis.interest)
        variance[transition[0]] += probability * loss**2
    return variance


def _variance_within_moves(block: PolicyBlock) -> Floats:
    """As `_variance_between_moves`, from the second moments of the streams."""
    product, points = _product(block), block.points
    payments, premium = product.payments(points), block.projection.main.reserve_premiums
    amounts = [
        points.from_now(payment.amounts, block.years) * (-premium if payment.kind is Kind.PREMIUM else 1)
        for payment in payments
    ]
    lived = LifeYears.of(product.model, points, product.years(points)).from_now(points)
    starts = start_states(product.model, points), time_in_state(points)
    solution = solve(product.layout, lived, starts, payments, product.discount, second_moments=True)
    probabilities, (means, products) = solution.probabilities, np.split(solution.paid, [len(payments)])
    variance = np.zeros((block.years, len(points), len(product.layout.owner)))
    for a, b, together in zip(*Moments(len(payments), second=True).pairs, products, strict=True):
        covariance = (2 * together - (1 + (a != b)) * ratio(means[a] * means[b], probabilities)).sum(axis=2)
        # Past a cell's last year the index means nothing, but its amounts are 0.
        variance += (amounts[a] * amounts[b])[..., None] * covariance[solution.index[: block.years]]
    return variance.transpose(2, 0, 1)
