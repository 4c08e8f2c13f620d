"""What `price` and `check` add for a multi-state product."""

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.clock import Interval
from actuary_cli.contracts.multistate.chain import MultistateChain
from actuary_cli.contracts.multistate.process import Process
from actuary_cli.contracts.multistate.product import MultistateProduct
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
