"""Who leaves in the worst of the simulated years, found by drawing those paths again."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio, sums_by
from actuary_cli.capital.estimates import Estimate
from actuary_cli.capital.one_year.contributions import InTail
from actuary_cli.capital.one_year.simulation import OneYearSimulation, YearPaths
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.stochastic.blocks import PathBlock

# Drawing again stops at this many paths or exits.
MOST_PATHS, MOST_EXITS = 200_000, 2e8


def simulated_tails(
    simulation: OneYearSimulation,
    estimates: Sequence[Estimate],
    losses: Floats,
    paths: Sequence[PathBlock],
    portfolio: Portfolio,
) -> list[InTail]:
    """`losses` is by party and path."""
    exits = float(simulation.drawn.risks.probability @ simulation.thinning)
    paths = paths[: math.ceil(min(MOST_PATHS, MOST_EXITS / max(exits, 1)) / paths[0].paths)]
    used = losses[:, : paths[-1].first + paths[-1].paths]
    weights = np.column_stack([each.tail.weights(row) for each, row in zip(estimates, used, strict=True)])
    found: dict[str, Floats] = {}
    victims = []
    for block, struck in portfolio.workers.simulate(
        _weighted, (simulation, ratio(weights, weights.sum(axis=0))), paths, "Splitting the tail"
    ):
        found = {name: found.get(name, 0) + each for name, each in block.items()}
        victims.append(struck)
    portfolio.notes.assume(
        f"Contributions come from the tail of {used.shape[1]:,} paths, so those of small policies are rough."
    )
    sums = simulation.model.sums
    steps, times = (np.concatenate(each, axis=-1) for each in zip(*victims, strict=True))

    def taken(row: int) -> Iterator[Floats]:
        own = {name: each[row] for name, each in found.items()}
        by_rates = (
            _with_small_lives(simulation, own)
            if simulation.attritional
            else sums.by_chunk(own["exits"] / simulation.drawn.step_heads)
        )
        for chunk, first, probability in zip(sums.chunks, sums.first_steps, by_rates, strict=False):
            here = (steps >= first) & (steps < first + len(probability))
            yield (
                probability
                + sums_by(steps[here] - first, times[row, here], len(probability)) / chunk.step_heads
            )

    return [InTail(taken(row), weights) for row, weights in enumerate(found["scenarios"])]


def _weighted(
    job: tuple[OneYearSimulation, Floats], block: PathBlock
) -> tuple[dict[str, Floats], tuple[Ints, Floats]]:
    """Sums over a block under weights by path and party. Each table is by party first.

    Also gives the book's steps that victims of accidents take, with the same sums for those.
    """
    simulation, weights = job[0], job[1][block.first : block.first + block.paths]
    paths, exits = YearPaths(simulation, block), np.zeros((len(simulation.drawn.unit), weights.shape[1]))
    for steps, taken in paths.exits():
        exits[steps] += taken.T @ weights
    shocks = paths.shocks
    by_path = {"scenarios": simulation.model.scenario_weights(shocks.level, shocks.trend)}
    if simulation.attritional:
        by_path |= {"noise": paths.noise(), "factor": shocks.factor[0], "pandemic": 1.0 * (shocks.excess > 0)}
    found = {
        "exits": exits.T,
        **{name: np.einsum("tp,pk->kt", each, weights) for name, each in by_path.items()},
    }
    if not paths.strikes:
        return found, (np.zeros(0, np.intp), np.zeros((weights.shape[1], 0)))
    units, _, on_paths, _ = paths.struck()
    times = (on_paths.T @ weights).reshape(-1, weights.shape[1]).T
    in_tail = times.any(axis=0)
    return found, (simulation.model.sums.steps_of(units)[in_tail], times[:, in_tail])


def _with_small_lives(simulation: OneYearSimulation, found: dict[str, Floats]) -> Iterator[Floats]:
    """A small life takes its shocked probability, and its share by regression of what all of them added."""
    small, drawn, model = simulation.attritional, simulation.drawn, simulation.model
    assert small
    scale = ratio(1.0, np.sqrt(np.abs(np.diag(small.covariance))))
    scales = np.outer(scale, scale)
    inverse = np.linalg.pinv(small.covariance * scales, 1e-9, hermitian=True) * scales
    factor = found["factor"] if len(found["factor"]) > 1 else float(found["factor"][0])
    pandemic, thinned = float(found["pandemic"][0]), small.small[small.drawn][drawn.unit]
    expected = drawn.in_tail(factor, pandemic) * simulation.thinning * drawn.step_heads
    surprise = (thinned * (found["exits"] - expected)) @ simulation.amounts[:, : model.index.unshocked]
    slopes = dict(enumerate(inverse @ (surprise + found["noise"])))
    followed = (found["exits"] / drawn.step_heads)[~thinned]
    for sums, is_small in model.sums.each(small.small):
        usual, large = sums.probability(), np.flatnonzero(~is_small[sums.unit])
        weighted = sums.outcome_probability(usual) * sums.of_outcomes(sums.combined(slopes))
        taken = (
            sums.in_tail(factor, pandemic)
            + sums.up_to_each(weighted)
            - usual * sums.by_unit(weighted)[sums.unit]
        )
        taken[large], followed = np.split(followed, [len(large)])
        yield taken
