"""Many paths from fewer simulated histories, for a total over hundreds of independent risk units."""

import math
from collections.abc import Sequence

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.stochastic.markov import MarkovPolicies
from actuary_cli.stochastic.path_totals import PathTotals
from actuary_cli.stochastic.paths import PathSimulator

# A batch of paths is made from this many histories of each stratum.
BATCH, HISTORIES, STRATA = 1000, 50, 48


class Recombination:
    """Yearly totals in which each simulated history of a stratum serves twenty paths.

    The units are dealt into strata of about equal variance. For each batch of paths, every stratum is
    simulated K times. Those K totals are moved to their exact mean, stretched by √(K / (K − 1)), and dealt
    out to the paths in a random order that is the stratum's own.

    A path then has the exact mean and covariance, and its cumulant of order r is about (1 − 1/K)^(r/2) of the
    exact one: 97% for the skewness. Reusing a history would add sampling error, chiefly through its mean,
    which is why that is removed. Paths in one batch depend on each other, but the batches are independent.
    """

    def __init__(self, several: Sequence[MarkovPolicies], variance: Floats) -> None:
        """`variance` is by risk unit, in rising order of their numbers."""
        self._simulator = PathSimulator(several)
        self._stratum = np.empty(len(variance), np.intp)
        self._stratum[np.argsort(-variance, kind="stable")] = np.arange(len(variance)) % STRATA
        self._means = [
            np.einsum(
                "lyc,c->ly",
                each.tables.expected(each.tables.yearly),
                np.bincount(each.column, each.scale * each.count, each.tables.columns),
            )
            for each in several
        ]

    def add(self, totals: PathTotals, generator: np.random.Generator) -> None:
        lines, years, paths = totals.yearly.shape
        batches = math.ceil(paths / BATCH)
        drawn = self._simulator.by_stratum((0, lines, years), self._stratum, batches * HISTORIES, generator)
        histories = np.ascontiguousarray(drawn.yearly.reshape(lines * years, -1).T)
        by_batch = histories.reshape(-1, HISTORIES, lines * years)
        by_batch -= by_batch.mean(axis=1, keepdims=True)
        dealt = np.arange(batches)[:, None] * HISTORIES + np.arange(BATCH) % HISTORIES
        found = np.zeros((paths, lines * years))
        for stratum in histories.reshape(-1, batches * HISTORIES, lines * years):
            found += stratum.take(generator.permuted(dealt, axis=1).ravel()[:paths], axis=0)
        totals.yearly[:] += math.sqrt(HISTORIES / (HISTORIES - 1)) * found.T.reshape(totals.yearly.shape)
        for mean in self._means:
            totals.yearly[:, : mean.shape[1]] += mean[:, :, None]
