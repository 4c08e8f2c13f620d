"""What `price` and `check` add for a multi-state product."""

from dataclasses import replace

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.clock import Interval
from actuary_cli.contracts.events import Kind
from actuary_cli.contracts.multistate.chain import MultistateChain
from actuary_cli.contracts.multistate.moments import Moments
from actuary_cli.contracts.multistate.process import Process
from actuary_cli.contracts.multistate.product import MultistateProduct
from actuary_cli.contracts.multistate.spell_variance import spell_variance
from actuary_cli.contracts.projection import Product
from actuary_cli.contracts.step import added_to, chained, occupancy

# Years times model points whose steps are held at once.
TABLE_SIZE = 50_000


def transition_causes(product: Product) -> list[tuple[str, str]]:
    """Each transition of the model as it was written, and what it counts as."""
    assert isinstance(product, MultistateProduct)
    model = product.model
    pairs = dict.fromkeys(
        (model.originals[each.origin], model.originals[each.target]) for each in model.rates
    )
    return [(model.label(*pair), str(model.cause(*pair) or "none")) for pair in pairs]


def _process(block: PolicyBlock) -> Process:
    assert isinstance(block.projection.pricing, MultistateChain)
    return block.projection.pricing.process


def state_table(block: PolicyBlock) -> pl.DataFrame:
    """Each state's probability and reserve per unit sum, by model point and year from the valuation.

    They are on the pricing basis. Where duration matters the reserve is the average for those in the state;
    with nobody there, it is that of a spell under a year old.
    """
    space, projection = _process(block).space, block.projection
    if block.fraction.any():
        batches = np.array_split(
            np.arange(len(block.points)), len(block.points) * block.years // TABLE_SIZE + 1
        )
        present, reserves = np.concatenate([_between_anniversaries(block, each) for each in batches], axis=3)
    else:
        present, reserves = projection.pricing.occupancy, projection.main.reserves
    probability = np.add.reduceat(present, space.first)
    averaged = (probability > 0) & (space.bands > 1)[:, None, None]
    average = ratio(np.add.reduceat(present * reserves, space.first), probability)
    reserve = np.where(averaged, average, reserves[space.first])
    point, year = np.nonzero(np.arange(block.years + 1) <= projection.years[:, None])
    size = len(space.bands)
    return pl.DataFrame(
        {
            "cell": np.repeat(point, size),
            "year": np.repeat(year, size),
            "state": pl.Series(space.model.states).gather(np.tile(np.arange(size), len(point))),
            "probability": probability[:, year, point].T.ravel(),
            "reserve": reserve[:, year, point].T.ravel(),
        }
    )


def _between_anniversaries(block: PolicyBlock, point: Ints) -> Floats:
    """The probabilities and the reserves, by state, anniversary of the valuation and chosen model point."""
    projection, chain, curve = block.projection, block.projection.pricing, block.product.basis.curve
    phase, states = np.empty(len(block.points), np.intp), range(len(chain.states))
    phase[block.point] = block.phase
    fraction, cover = block.clock.fractions[phase[point]], projection.main
    after, reserves = chain.rest_of_year(
        projection.net_outgo(cover), curve, block.clock, range(block.years), point, phase[point]
    )
    closing = cover.reserves[:, 1:, point] * curve.at(1 - fraction)
    for (origin, target), probability in after.transitions.items():
        added_to(reserves, origin, probability * closing[target])
    for state in set(states) - after.living:
        added_to(reserves, state, closing[state])
    before = chain.step(Interval("before"), fraction, range(1, block.years + 1), point)
    start = {state: 1.0 * (chain.start[point] == state) for state in states}
    present = occupancy(chained([after, before]), start, states)
    ended = np.zeros((1, len(point)))
    return np.array(
        [[present[each] for each in states], [np.vstack([reserves[each], ended]) for each in states]]
    )


def loss_deviation(block: PolicyBlock) -> Floats:
    """The standard deviation of each policy's future loss at net premiums, on the pricing basis."""
    product, points, premium = block.product, block.points, block.projection.main.reserve_premiums
    assert isinstance(product, MultistateProduct)
    payments, discount = product.payments(points), 1 / (1 + product.basis.interest)
    amounts = np.array(
        [
            points.from_now(each.amounts, block.years) * (-premium if each.kind is Kind.PREMIUM else 1)
            for each in payments
        ]
    )
    streams = tuple(replace(each.stream, discount=discount) for each in payments)
    process = replace(_process(block), streams=streams)
    variance = (spell_variance if process.space.semi_markov else _hattendorff)(process, amounts, discount)
    return block.per_policy({None: np.sqrt(np.maximum(variance, 0)) / discount**process.starts.fraction})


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
