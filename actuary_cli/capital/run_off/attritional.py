"""The many small lives of a large book, drawn together by the normal-power approximation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.capital.run_off.moments import TotalMoments
from actuary_cli.capital.run_off.response import ShockResponse
from actuary_cli.stochastic.markov import MortalityShocks, StateSpace
from actuary_cli.stochastic.path_totals import PathTotals

MOST_SKEWNESS = 2.0
# The variance's response to a shock is of first order, so it is not trusted to fall further than this.
LEAST_VARIANCE = 0.1
SMALL_REMAINDER = 0.4


@dataclass(frozen=True, eq=False)
class AttritionalLives:
    """The totals of the lives that are not followed one by one.

    Each total with mean μ, standard deviation σ and skewness γ is drawn from a standard normal z as

        μ + σ · (z + γ/6 · (z² − 1)) / √(1 + γ²/18)

    and the normals have the totals' correlations. Each path's shocks move μ and σ.

    A stop-loss takes a function of the yearly totals away from a present value, so the two must stay in step.
    The present value is therefore its regression on the yearly totals as they were drawn, plus a remainder
    that makes up its variance and skewness.
    """

    moments: TotalMoments
    valued: int
    """How many of the totals are present values."""
    responses: Sequence[ShockResponse] = ()

    def __add__(self, other: "AttritionalLives") -> "AttritionalLives":
        alike: dict[StateSpace, ShockResponse] = {}
        for each in (*self.responses, *other.responses):
            alike[each.space] = alike[each.space] + each if each.space in alike else each
        return AttritionalLives(self.moments + other.moments, self.valued, list(alike.values()))

    @cached_property
    def _spread(self) -> Floats:
        return np.sqrt(np.maximum(np.diag(self.moments.covariance), 0))

    @cached_property
    def _correlation(self) -> Floats:
        return ratio(self.moments.covariance, np.outer(self._spread, self._spread))

    @cached_property
    def _skewness(self) -> Floats:
        return ratio(self.moments.third, self._spread**3)

    @cached_property
    def _root(self) -> Floats:
        """A square root of the correlations."""
        variances, axes = np.linalg.eigh(self._correlation)
        return np.asarray((axes * np.sqrt(np.where(variances > 1e-12, variances, 0))) @ axes.T)

    @cached_property
    def _regression(self) -> tuple[Floats, Floats, Floats]:
        """For each standardised value: its slopes on the yearly totals, and the remainder's σ and γ."""
        valued = self.valued
        yearly, crossed = self._correlation[valued:, valued:], self._correlation[:valued, valued:]
        slopes = crossed @ np.linalg.pinv(yearly, 1e-9, hermitian=True) if yearly.size else crossed
        rest = np.sqrt(np.maximum(np.diag(self._correlation)[:valued] - (slopes * crossed).sum(axis=1), 0))
        bend, scale = _bend(self._skewness[valued:])
        linear, square = slopes / scale, slopes * bend / scale
        third = 6 * (square * (linear @ yearly) ** 2).sum(axis=1)
        third += [8 * np.trace(np.linalg.matrix_power(each[:, None] * yearly, 3)) for each in square]
        # A small remainder would need an absurd skewness to make up the difference, so it is not asked to.
        share = rest**3 / (rest**6 + SMALL_REMAINDER**6 * (1 - rest**6))
        return slopes, rest, (self._skewness[:valued] - third) * share

    def draw(
        self, totals: PathTotals, generator: np.random.Generator, shocks: MortalityShocks | None
    ) -> None:
        (valued, paths), spread = totals.values.shape, self._spread[:, None]
        # Not a matrix product, whose last digits may depend on the machine's threads.
        normal = np.einsum("ij,jp->ip", self._root, generator.standard_normal((len(spread), paths)))
        shift, stretch = self._shocked(shocks, totals.yearly.shape[1])
        # More deaths add to the third moment as they add to the variance, and so lower the skewness.
        yearly = stretch[valued:] * _normal_power(
            normal[valued:], self._skewness[valued:, None] / stretch[valued:]
        )
        slopes, rest, skewness = self._regression
        remainder = ratio(normal[:valued] - np.einsum("vy,yp->vp", slopes, normal[valued:]), rest[:, None])
        values = (
            rest[:, None] * stretch[:valued] * _normal_power(remainder, skewness[:, None] / stretch[:valued])
        )
        values += np.einsum("vy,yp->vp", slopes, yearly)
        totals.values[:] += shift[:valued] + spread[:valued] * values
        yearly = self.moments.mean[valued:, None] + shift[valued:] + spread[valued:] * yearly
        totals.yearly[:] += yearly.reshape(totals.yearly.shape)

    def _shocked(self, shocks: MortalityShocks | None, years: int) -> tuple[Floats, Floats]:
        """By total and path: what the shocks add to the mean, and their factor on the standard deviation."""
        shift, added = np.zeros((2, len(self._spread), 1))
        if shocks:
            for response in self.responses:
                values, yearly = response.changes(shocks, self.valued, years)
                shift, added = (
                    shift + np.vstack([values[0], *yearly[0]]),
                    added + np.vstack([values[1], *yearly[1]]),
                )
        return shift, np.sqrt(np.maximum(1 + ratio(added, self._spread[:, None] ** 2), LEAST_VARIANCE))


def _bend(skewness: Floats) -> tuple[Floats, Floats]:
    """The coefficient of z² − 1, and the standard deviation that it brings."""
    bend = np.clip(skewness, -MOST_SKEWNESS, MOST_SKEWNESS) / 6
    return bend, np.sqrt(1 + 2 * bend**2)


def _normal_power(normal: Floats, skewness: Floats) -> Floats:
    bend, scale = _bend(skewness)
    return np.asarray((normal + bend * (normal**2 - 1)) / scale)
