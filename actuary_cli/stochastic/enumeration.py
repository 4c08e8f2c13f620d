"""The total over a handful of lives, by listing every way that they can turn out. It needs no grid."""

import math
from typing import TypeAlias

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.stochastic.distribution import Distribution
from actuary_cli.stochastic.individual_risks import IndividualRisks
from actuary_cli.stochastic.lattice import Lattice

MOST_OUTCOMES = 2**14


class Enumeration:
    """The total of `weights` over the steps that the lives take, as `Lattice` gives it but with no error."""

    def __init__(self, steps: IndividualRisks, weights: Floats) -> None:
        takers, probabilities = np.zeros((1, len(weights))), np.ones(1)
        for life in dict.fromkeys(steps.life.tolist()):
            own, count = steps.life == life, steps.count[life]
            edges = np.unique(np.append(np.minimum(steps.probability[own], 1), [0, 1]))
            takes = own & (edges[:-1, None] < steps.probability)
            for _ in range(int(count)):
                takers = (takers[:, None] + takes).reshape(-1, len(weights))
                probabilities = np.outer(probabilities, np.diff(edges)).ravel()
        # Without their last few bits the weights add up exactly, so outcomes that should tie do.
        unit = 16 * np.spacing(np.abs(weights).max(initial=0))
        values = (takers * np.rint(weights / unit)).sum(axis=1) * unit
        order = np.argsort(values, kind="stable")
        self._shares = takers[order] / steps.count[steps.life]
        self.distribution = Distribution(values[order], probabilities[order])

    def taken(self, weights: Floats) -> Floats:
        """For each step, E[1{a given copy of its life takes it} · weight], with a weight for each value."""
        return np.asarray(np.einsum("o,os->s", weights * self.distribution.probabilities, self._shares))


ExactTotal: TypeAlias = Enumeration | Lattice


def added_up(steps: IndividualRisks, weights: Floats, tolerance: float, fewest_points: int) -> ExactTotal:
    """List the outcomes if there are fewer than a grid would have points."""
    doublings = (steps.count * np.log2(1 + np.bincount(steps.life, minlength=len(steps.count)))).sum()
    if doublings <= math.log2(min(fewest_points, MOST_OUTCOMES)):
        return Enumeration(steps, weights)
    return Lattice(steps, weights, tolerance, fewest_points)
