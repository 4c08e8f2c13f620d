"""A fitted mortality trend, as the capital engine sees it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Trend:
    """Period indices that follow a random walk whose drift is estimated, and their effect on death rates.

    Rates depend on the indices κ through a predictor η(x, t) = ... + Σ β(x)·κ(t), which is the logarithm of
    the force of mortality under the `log` link and the logit of the death rate under `logit`.
    """

    link: str
    first_age: int
    loadings: Floats
    """β, by age from `first_age` and index. Other ages take the nearest row."""
    central: Floats
    """η on the central path, by age and projection year. Other ages and later years take the nearest."""
    covariance: Floats
    """Of one year's innovations."""
    observations: int
    """The number of yearly steps from which the drift was estimated."""
    assumptions: tuple[str, ...] = ()

    @property
    def dimensions(self) -> int:
        return int(self.loadings.shape[1])

    @cached_property
    def components(self) -> Floats:
        """A square root of the covariance. Its first column moves the predictor most, and upwards."""
        variances, axes = np.linalg.eigh(self.covariance)
        root = axes * np.sqrt(np.maximum(variances, 0))
        # The indices have different units, so the components are those of their effect over the ages.
        rotation = np.linalg.svd(self.loadings @ root)[2]
        root = root @ rotation.T
        signed: Floats = root * np.where((self.loadings @ root).sum(axis=0) < 0, -1.0, 1.0)
        return signed

    def deviations(self, noise: Floats) -> Floats:
        """Turn standard normal noise by year, index and path into the indices' distance from their centre.

        Each innovation moves the indices, and also the drift of all later years, as one more observation
        moves a mean. Noise that is zero after the first year therefore gives the one-year view.
        """
        innovations = self.components @ noise
        seen = self.observations + 1 + np.arange(len(noise))
        steps = innovations.copy()
        steps[1:] += np.cumsum(innovations / seen[:, None, None], axis=0)[:-1]
        return np.cumsum(steps, axis=0)

    def ratio(self, ages: Ints, year: int, deviation: Floats) -> Floats:
        """Shocked over central death rates by age and path, given that year's deviation by index and path."""
        rows = np.clip(np.asarray(ages) - self.first_age, 0, len(self.loadings) - 1)
        central = self.central[rows, min(year, self.central.shape[1] - 1)][:, None]
        shocked = central + self.loadings[rows] @ deviation
        return death_rate(shocked, self.link) / death_rate(central, self.link)


def death_rate(predictor: Floats, link: str) -> Floats:
    """The probability of dying within the year, with a force that is constant over it under `log`."""
    level = np.exp(np.clip(predictor, -500, 500))
    rate: Floats = -np.expm1(-level) if link == "log" else level / (1 + level)
    return rate
