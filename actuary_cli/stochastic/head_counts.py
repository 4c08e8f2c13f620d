"""Following many copies of one policy by their numbers in each state."""

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.stochastic.decrements import DecrementRates
from actuary_cli.stochastic.markov import MortalityShocks
from actuary_cli.stochastic.path_totals import PathTotals

# With fewer leavers than this on a path, they are picked out of all the paths' policies together.
RARE = 0.25


def add_head_counts(
    totals: PathTotals,
    rates: DecrementRates,
    column: int,
    scale: float,
    heads: Ints,
    shocks: MortalityShocks | None,
    generator: np.random.Generator,
) -> None:
    """Add how the amounts of `heads` policies on each path differ from those of staying put."""
    tables, space = rates.tables, rates.tables.space
    start, span = int(tables.start[column]), tables.yearly.shape[2]
    present = {start: heads.copy()}
    for year in range(int(rates.years_exposed[column])):
        made: dict[int, Ints] = {}
        for state, left in present.items():
            unspent: Floats = np.ones(1)
            for transition, probability in rates.leaving(state, year, column, shocks).items():
                if probability.any():
                    made[transition] = _taken(left, np.clip(ratio(probability, unspent), 0, 1), generator)
                    unspent = unspent - probability
            if space.stay[state] >= 0:
                made[int(space.stay[state])] = left
        present = {}
        for transition, number in made.items():
            if (target := int(space.target[transition])) in space.origin and number.any():
                present[target] = present.get(target, 0) + number
        if (stay := int(space.stay[start])) >= 0:
            made[stay] = made.get(stay, 0) - heads
        if made:
            numbers = scale * np.array(list(made.values()))
            totals.values[:] += np.einsum("tl,tp->lp", tables.values[list(made), :, year, column], numbers)
            if year < span:
                amounts = tables.yearly[list(made), :, year, column]
                totals.yearly[:, year] += np.einsum("tl,tp->lp", amounts, numbers)


def _taken(left: Ints, probability: Floats, generator: np.random.Generator) -> Ints:
    """Take a binomial number out of the policies on each path."""
    everyone = int(left.sum())
    taken: Ints
    if len(probability) > 1:
        taken = generator.binomial(left, probability)
    elif probability[0] > 1 - 1e-15:
        taken = left.copy()
    elif everyone * probability[0] > RARE * len(left):
        taken = generator.binomial(left, probability[0])
    else:
        number = generator.binomial(everyone, probability[0])
        picked = np.sort(generator.choice(everyone, number, replace=False, shuffle=False))
        taken = np.bincount(np.searchsorted(np.cumsum(left), picked, side="right"), minlength=len(left))
    left -= taken
    return taken
