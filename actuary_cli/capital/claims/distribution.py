"""Distributions by year, and how they are kept small."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, ratio, sums_by
from actuary_cli.stochastic.distribution import Distribution

# Less than the round-off of a Fourier transform.
NOISE = 1e-17
# In standard deviations. It weakens a true correlation between years by 4% of itself.
RANK_NOISE = 0.2


@dataclass(frozen=True, eq=False)
class YearlyDistribution:
    """Values and their probabilities, by year (rows) and value. Each row of probabilities adds up to 1.

    >>> years = YearlyDistribution(np.array([[0.0, 100.0]]), np.array([[0.75, 0.25]]))
    >>> years.mean(np.maximum(years.values - 60, 0))
    array([10.])
    """

    values: Floats
    probabilities: Floats

    @classmethod
    def of(cls, years: Sequence[Distribution]) -> "YearlyDistribution":
        kept = [year.probabilities > NOISE for year in years]
        values, probabilities = np.zeros((2, len(years), max(map(np.count_nonzero, kept))))
        for row, (year, possible) in enumerate(zip(years, kept, strict=True)):
            size = np.count_nonzero(possible)
            values[row, :size] = year.values[possible]
            probabilities[row, :size] = year.probabilities[possible]
        return cls(values, probabilities)

    def mean(self, amounts: Floats) -> Floats:
        """Of some amounts by year and value."""
        return np.asarray((amounts * self.probabilities).sum(axis=1))

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """Each year's mean and variance."""
        mean = self.mean(self.values)
        return mean, self.mean((self.values - mean[:, None]) ** 2)

    def in_order_of(self, drawn: Floats) -> Floats:
        """Values by year and path that rank as `drawn` do. Each is the mean of an equally likely slice."""
        found, paths = np.empty(drawn.shape), drawn.shape[1]
        for year, (values, probabilities) in enumerate(zip(self.values, self.probabilities, strict=True)):
            reached, cost = (
                np.append(0, np.cumsum(each)) for each in (probabilities, values * probabilities)
            )
            slices = np.diff(np.interp(np.linspace(0, reached[-1], paths + 1), reached, cost)) * paths
            # Without some noise, small differences between paths with equal claims would link the years.
            noise = np.random.default_rng(year).standard_normal(paths) * (RANK_NOISE * drawn[year].std() or 1)
            found[year, np.argsort(drawn[year] + noise)] = slices
        return found

    def coarser(self, bins: int) -> "YearlyDistribution":
        pairs = zip(self.values, self.probabilities, strict=True)
        return YearlyDistribution.of([binned(*pair, bins) for pair in pairs])


def binned(values: Floats, probabilities: Floats, bins: int) -> Distribution:
    """Replace the values in each bin by their mean. A layer's mean then changes only at its two ends."""
    possible = probabilities > NOISE
    values, probabilities = values[possible], probabilities[possible]
    if len(values) <= bins:
        return Distribution.of_atoms(values, probabilities)
    likely = values[probabilities > 1e-10 * probabilities.max()]
    # An odd width, so that round amounts do not fall on the edges, where round-off would place them.
    place = ratio((values - likely.min()) * (bins - np.e), likely.max() - likely.min()) + 1 + 1 / np.pi
    number = np.clip(place, 0, bins - 1).astype(np.intp)
    weights = sums_by(number, probabilities)
    return Distribution(
        ratio(sums_by(number, values * probabilities), weights)[weights > 0], weights[weights > 0]
    )
