"""The spread of a policy's future loss, and how much of it the yearly chain can show."""

from dataclasses import replace

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats, sums_by
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.book import Book
from actuary_cli.contracts.events import Kind
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.contracts.multistate.assumptions import averaged
from actuary_cli.contracts.multistate.chain import MultistateChain
from actuary_cli.contracts.multistate.chain_states import LONGEST_APART, YEARS_APART, ChainStates
from actuary_cli.contracts.multistate.moments import Moments
from actuary_cli.contracts.multistate.process import Process
from actuary_cli.contracts.multistate.product import MultistateProduct
from actuary_cli.contracts.multistate.spell_variance import spell_variance
from actuary_cli.contracts.projection import Product, Projection
from actuary_cli.notes import Notes

SAMPLE = 24
MATERIAL = 0.05


def loss_deviation(block: PolicyBlock) -> Floats:
    """The standard deviation of each policy's future loss at net premiums, on the pricing basis."""
    return block.per_policy({None: np.sqrt(_variance(block.product, block.points, block.projection))})


def unseen_spread(product: Product, book: Book) -> float:
    """The share of the loss's standard deviation that is lost by knowing only the state on each anniversary.

    It is measured on a sample of the product's policies, drawn in proportion to the squares of their sums.
    """
    sums = book.policies.select(pl.coalesce("sum_insured", "current_sum")).to_series().to_numpy()
    weights = np.cumsum(
        sums_by(book.point, book.count * sums**2) * (book.points["product"] == product.name).to_numpy()
    )
    drawn = np.searchsorted(weights, (np.arange(SAMPLE) + 0.5) / SAMPLE * weights[-1])
    sample, exact, seen = book.points[drawn].with_columns(fraction=0.0, last_year=1.0), 0.0, 0.0
    for alike in sample.partition_by(list(dict.fromkeys(["frequency", *product.block_columns]))):
        points = ModelPoints(alike)
        projection = product.project(points)
        exact += float(_variance(product, points, projection).sum())
        seen += float(_variance_of_chain(projection).sum())
    return 1 - float(np.sqrt(seen / exact)) if exact else 0.0


def _variance(product: Product, points: ModelPoints, projection: Projection) -> Floats:
    assert isinstance(product, MultistateProduct)
    assert isinstance(projection.pricing, MultistateChain)
    payments, discount = product.payments(points), 1 / (1 + product.basis.interest)
    years, premium = projection.pricing.shape[0], projection.main.reserve_premiums
    amounts = np.array(
        [
            points.from_now(each.amounts, years) * (-premium if each.kind is Kind.PREMIUM else 1)
            for each in payments
        ]
    )
    streams = tuple(replace(each.stream, discount=discount) for each in payments)
    process = replace(projection.pricing.process, streams=streams)
    variance = (spell_variance if process.space.semi_markov else _hattendorff)(process, amounts, discount)
    return np.asarray(np.maximum(variance, 0) / discount ** (2 * process.starts.fraction))


def _variance_of_chain(projection: Projection) -> Floats:
    """On an anniversary, with every payment at its average for the year's transition."""
    chain, reserves, interest = projection.pricing, projection.main.reserves, projection.basis.interest
    outgo, variance = projection.net_outgo(projection.main), np.zeros(chain.shape)
    for (origin, target), probability in chain.transitions.items():
        loss = reserves[target, 1:] / (1 + interest) - reserves[origin, :-1]
        for event, amounts in outgo.items():
            if event.condition.follows((origin, target)):
                factor = chain.whole_years.factors.get(event.condition, 1.0)
                loss = loss + amounts * factor * event.timing.over_year(interest)
        variance += chain.occupancy[origin, :-1] * probability * loss**2
    return np.asarray(projection.basis.curve.discount(chain.shape[0] - 1) ** 2 @ variance)


def _hattendorff(process: Process, amounts: Floats, discount: float) -> Floats:
    """The variance by model point, in money of its last anniversary. The yearly losses are uncorrelated, so

    Var(i, t) = Var[the year's payments + v · V(j, t + 1) | i] + v² · Σ p(i, j) · Var(j, t + 1)
    """
    moments, width = Moments(len(amounts), second=True), amounts.shape[2]
    solution, (a, b) = process.markov(process.lived, process.starts, moments), moments.pairs
    probabilities, means, products = np.split(solution.years, [1, 1 + len(amounts)])
    squares = 2 * products.sum(axis=3)
    reserve, variance = np.zeros((2, width, solution.states))
    for row in reversed(range(len(solution.index))):
        among = np.flatnonzero(solution.index[row] >= 0)
        year, due = solution.index[row, among], amounts[:, row, among]
        paid, later = np.einsum("sp,spij->pij", due, means[:, year]), discount * reserve[among, None]
        probability = probabilities[0, year]
        reserve[among] = (paid + probability * later).sum(axis=2)
        change = later - reserve[among, :, None]
        onward = 2 * paid * change + probability * (change**2 + discount**2 * variance[among, None])
        variance[among] = np.einsum("cp,cpi->pi", due[a] * due[b], squares[:, year]) + onward.sum(axis=2)
    return variance[np.arange(width), process.starts.state]


def warn_of_unseen_spread(product: Product, book: Book, notes: Notes) -> None:
    """For a capital measure, whose engines follow the yearly chain."""
    assert isinstance(product, MultistateProduct)
    share = unseen_spread(product, book) if averaged(ChainStates(product.model, product.terms)) else 0
    if share > MATERIAL:
        notes.warn(
            f"The capital for random fluctuation in {product.name} is too low by about {share:.0%}: it takes "
            "each year's payments at their average for the states that the year begins and ends in. Compare "
            "std_dev from `price`, which follows every spell."
        )
    elif share < -MATERIAL:
        notes.warn(
            f"The capital for random fluctuation in {product.name} is too high by about {-share:.0%}: "
            f"it does not tell apart the spells that have lasted over {YEARS_APART} years. Compare std_dev "
            "from `price`, which follows every spell."
        )


def warn_of_long_benefits(product: Product, notes: Notes) -> None:
    """For the risk margin, which shocks the yearly chain in each future year."""
    assert isinstance(product, MultistateProduct)
    if any(each.last_change > LONGEST_APART for each in product.terms.benefits):
        notes.warn(
            f"In {product.name}, a benefit starts or stops more than {LONGEST_APART} years into a spell. "
            "Today's values allow for that exactly. The disability capital of later years, and so the risk "
            "margin, can be about a sixth too low."
        )
