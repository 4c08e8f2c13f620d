"""Who leaves in the worst of the simulated years, found by drawing those paths again."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from actuary_cli.arrays import Floats, ratio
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
    for block in portfolio.workers.simulate(
        _weighted, (simulation, ratio(weights, weights.sum(axis=0))), paths, "Splitting the tail"
    ):
        found = {name: found.get(name, 0) + each for name, each in block.items()}
    portfolio.notes.assume(
        f"Contributions come from the tail of {used.shape[1]:,} paths, so those of small policies are rough."
    )
    sums = simulation.model.sums
    taken = (
        _with_small_lives(simulation, found) if simulation.attritional else found["exits"] / sums.step_heads
    )
    taken = taken + found["struck"] / sums.step_heads if "struck" in found else taken
    return [InTail(*pair) for pair in zip(taken, found["scenarios"], strict=True)]


def _weighted(job: tuple[OneYearSimulation, Floats], block: PathBlock) -> dict[str, Floats]:
    """Sums over a block under weights by path and party. Each table is by party first."""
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
    return found | ({"struck": (paths.struck()[0].T @ weights).T} if paths.strikes else {})


def _with_small_lives(simulation: OneYearSimulation, found: dict[str, Floats]) -> Floats:
    """A small life takes its shocked probability, and its share by regression of what all of them added."""
    small, sums, drawn, size = (
        simulation.attritional,
        simulation.model.sums,
        simulation.drawn,
        simulation.model.index.unshocked,
    )
    assert small
    every, usual = replace(sums, heads=sums.heads * small.small), sums.risks.probability
    outcomes, own = sums.of_outcomes(sums.amounts[:size]), sums.outcome_probability(usual)
    covariance = every.covariance(outcomes, usual)
    scale = ratio(1.0, np.sqrt(np.abs(np.diag(covariance))))
    inverse = np.linalg.pinv(covariance * np.outer(scale, scale), 1e-9, hermitian=True) * np.outer(
        scale, scale
    )
    steps, thinned = np.flatnonzero(small.drawn[sums.unit]), small.small[small.drawn][drawn.unit]
    taken = np.empty((len(found["exits"]), len(usual)))
    for row, exits in enumerate(found["exits"]):
        factor = found["factor"][row]
        shocked = sums.in_tail(
            factor if len(factor) > 1 else float(factor[0]), float(found["pandemic"][row, 0])
        )
        surprise = thinned * (exits - shocked[steps] * simulation.thinning * drawn.step_heads)
        slopes = inverse @ (surprise @ simulation.amounts[:, :size] + found["noise"][row])
        weighted = own * np.einsum("t,ts->s", slopes, outcomes)
        taken[row] = shocked + sums.up_to_each(weighted) - usual * sums.by_unit(weighted)[sums.unit]
        taken[row, steps[~thinned]] = (exits / drawn.step_heads)[~thinned]
    return taken
