"""The many small lives of a large book, drawn together by the normal-power approximation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.capital.run_off.moments import Moments
from actuary_cli.capital.run_off.response import ShockResponse
from actuary_cli.stochastic.markov import MortalityShocks, StateSpace
from actuary_cli.stochastic.path_totals import PathTotals

MOST_SKEWNESS = 2.0
# The variance's response to a shock is of first order, so it is not trusted to fall further than this.
LEAST_VARIANCE = 0.1


@dataclass(frozen=True, eq=False)
class AttritionalLives:
    """The totals of the lives that are not followed one by one.

    Each total with mean μ, standard deviation σ and skewness γ is drawn from a standard normal z as

        μ + σ · (z + γ/6 · (z² − 1)) / √(1 + γ²/18)

    and the normals have the totals' correlations. Each path's shocks move μ and σ.
    """

    moments: Moments
    responses: Sequence[ShockResponse] = ()

    def __add__(self, other: "AttritionalLives") -> "AttritionalLives":
        alike: dict[StateSpace, ShockResponse] = {}
        for each in (*self.responses, *other.responses):
            alike[each.space] = alike[each.space] + each if each.space in alike else each
        return AttritionalLives(self.moments + other.moments, list(alike.values()))

    @cached_property
    def _spread(self) -> Floats:
        return np.sqrt(np.maximum(np.diag(self.moments.covariance), 0))

    @cached_property
    def _root(self) -> Floats:
        """A square root of the correlations, with a column for each independent direction."""
        variances, axes = np.linalg.eigh(ratio(self.moments.covariance, np.outer(self._spread, self._spread)))
        kept = variances > 1e-10
        return np.asarray((axes[:, kept] * np.sqrt(variances[kept])) @ axes[:, kept].T)

    def draw(
        self, totals: PathTotals, generator: np.random.Generator, shocks: MortalityShocks | None
    ) -> None:
        (valued, paths), span = totals.values.shape, totals.yearly.shape[1]
        # Not a matrix product, whose last digits may depend on the machine's threads.
        normal = np.einsum("ij,jp->ip", self._root, generator.standard_normal((len(self._root), paths)))
        mean, variance = self.moments.mean[:, None].copy(), self._spread[:, None] ** 2
        mean[:valued] = 0
        least = LEAST_VARIANCE * variance
        for response in self.responses if shocks else ():
            assert shocks
            values, yearly = response.changes(shocks, valued, span)
            mean = mean + np.vstack([values[0], *yearly[0]])
            variance = variance + np.vstack([values[1], *yearly[1]])
        variance = np.maximum(variance, least)
        # More deaths add to the third moment as they add to the variance.
        skewness = ratio(ratio(self.moments.third, self._spread**2)[:, None], np.sqrt(variance))
        drawn = mean + np.sqrt(variance) * _normal_power(normal, skewness)
        totals.values[:] += drawn[:valued]
        totals.yearly[:] += drawn[valued:].reshape(totals.yearly.shape)


def _normal_power(normal: Floats, skewness: Floats) -> Floats:
    bend = np.clip(skewness, -MOST_SKEWNESS, MOST_SKEWNESS) / 6
    return np.asarray((normal + bend * (normal**2 - 1)) / np.sqrt(1 + 2 * bend**2))
