"""The exponential thresholds that the policies of one person share, and which make them end together."""

from collections.abc import Sequence

import numpy as np

from actuary_cli.arrays import Floats, Ints, distinct
from actuary_cli.stochastic.decrements import OTHER, SECOND, DecrementRates
from actuary_cli.stochastic.markov import MarkovPolicies


def numbered_thresholds(
    several: Sequence[MarkovPolicies], rates: Sequence[DecrementRates], units: Sequence[Ints], size: int
) -> tuple[list[dict[int, Ints]], list[dict[int, Ints]], Ints]:
    """Number the thresholds and the people within each unit. Also gives each unit's number of thresholds."""
    uses = [(number, cause) for number, each in enumerate(rates) for cause in each.causes]
    thresholds, members = ([dict[int, Ints]() for _ in several] for _ in range(2))
    if not uses:
        return thresholds, members, np.zeros(size, np.intp)
    lengths = [len(units[number]) for number, _ in uses]
    unit = np.concatenate([units[number] for number, _ in uses])
    person = np.concatenate([several[number].person[int(cause == SECOND)] for number, cause in uses])
    other = np.repeat([cause == OTHER for _, cause in uses], lengths)
    for found, keys in ((members, [person]), (thresholds, [person, other])):
        example, which = distinct(unit, *keys)
        within = np.split(which - np.searchsorted(unit[example], unit), np.cumsum(lengths)[:-1])
        for (number, cause), each in zip(uses, within, strict=True):
            found[number][cause] = each
    return thresholds, members, np.bincount(unit[example], minlength=size)


def given_the_first(least: Floats, shares: Floats, generator: np.random.Generator) -> Floats:
    """Exponential thresholds that race at speeds in these `shares`, given the total hazard at the first.

    The winner is chosen by its share. The others have no memory, so each lies a fresh exponential further on.
    """
    winner = (generator.random(shares.shape[1]) >= np.cumsum(shares[:-1], axis=0)).sum(axis=0)
    further = generator.standard_exponential(shares.shape)
    further[winner, np.arange(len(winner))] = 0
    return least * shares + further
