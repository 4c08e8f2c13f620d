"""The book's risk units in the form that the path simulator takes."""

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.basis.causes import Cause
from actuary_cli.capital.risk_units import RiskUnits
from actuary_cli.stochastic.markov import FIRST_DIES, SECOND_DIES, MarkovPolicies, MarkovTables, StateSpace


def as_markov_policies(units: RiskUnits, weights: Floats | None) -> MarkovPolicies:
    """Each row of `weights` makes one party's loss out of the valued ledger lines."""
    left = {origin for origin, target in units.transitions if origin != target}
    # A state that is never left and pays nothing needs no transition.
    kept = [
        number
        for number, (origin, _) in enumerate(units.transitions)
        if origin in left or origin in units.start or units.yearly[number].any() or units.values[number].any()
    ]
    transitions, causes = (
        tuple(units.transitions[each] for each in kept),
        [units.causes[each] for each in kept],
    )
    space = StateSpace(
        transitions,
        tuple(
            FIRST_DIES * (Cause.DEATH in each) + SECOND_DIES * (Cause.SECOND_DEATH in each) for each in causes
        ),
        # With several accident riders, the later states pay more of them.
        tuple(
            target * (Cause.ACCIDENT in each) for (_, target), each in zip(transitions, causes, strict=True)
        ),
    )
    rows = slice(None) if len(kept) == len(units.transitions) else kept
    values = (
        units.values[rows] if weights is None else np.einsum("pl,tlyu->tpyu", weights, units.values[rows])
    )
    tables = MarkovTables(
        space, units.probabilities[rows], values, units.yearly[rows], units.exposed, units.age, units.start
    )
    size = len(units.life)
    return MarkovPolicies(tables, np.arange(size), np.ones(size), units.count, units.life, units.person)
