"""The book's risk units in the form that the path simulator takes."""

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.risk_units import RiskUnits
from actuary_cli.stochastic.markov import MarkovPolicies, MarkovTables, StateSpace


def as_markov_policies(units: RiskUnits, weights: Floats | None) -> MarkovPolicies:
    """Each row of `weights` makes one party's loss out of the valued ledger lines."""
    deaths = tuple(int(target == units.dead) for _, target in units.transitions)
    space = StateSpace(units.transitions, deaths, (0,) * len(deaths))
    paid = np.asarray(units.values.any(axis=(0, 1)))
    paid[: units.yearly.shape[2]] |= units.yearly.any(axis=(0, 1))
    exposed = 1.0 * np.logical_or.accumulate(paid[::-1], axis=0)[::-1]
    values = units.values if weights is None else np.einsum("pl,tlyu->tpyu", weights, units.values)
    age, person, size = units.age, np.stack([units.life] * 2), len(units.life)
    tables = MarkovTables(space, units.probabilities, values, units.yearly, exposed, age, units.start)
    return MarkovPolicies(tables, np.arange(size), np.ones(size), units.count, units.life, person)
