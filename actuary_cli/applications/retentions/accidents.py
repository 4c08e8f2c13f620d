"""Adding the claims of accidents to those of ordinary deaths."""

import math
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats, sums_by
from actuary_cli.stochastic.distribution import Distribution
from actuary_cli.stochastic.grid import WINDOW_EXPONENT

POINTS = 2**16


@dataclass(frozen=True)
class Accidents:
    """A Poisson number of events, whose victims are drawn one by one from all the `lives` of the book.

    So a life can be drawn twice, or die of another cause as well, which slightly overstates the claims.
    """

    frequency: float
    sizes: tuple[int, ...]
    probabilities: tuple[float, ...]
    lives: int

    def added_to(self, claims: Distribution, amounts: Floats, count: Floats) -> Distribution:
        """`count` lives cost each of the `amounts`, and the rest of the book costs nothing."""
        shares, start = count / self.lives, float(claims.values[0])
        step = (claims.values[-1] - start + self._reach(amounts, shares)) / (POINTS - 2)
        victim = 1 - shares.sum() + np.fft.rfft(_spread(amounts / step, shares))
        event = sum(probability * victim**size for size, probability in self._events())
        ordinary = np.fft.rfft(_spread((claims.values - start) / step, claims.probabilities))
        probabilities = np.maximum(np.fft.irfft(ordinary * np.exp(self.frequency * (event - 1)), POINTS), 0)
        values = np.minimum(start + step * np.arange(POINTS), (amounts * count).sum())
        return Distribution(values, probabilities / probabilities.sum(), claims.error + step)

    def _events(self) -> list[tuple[int, float]]:
        pairs = zip(self.sizes, self.probabilities, strict=True)
        return [(min(size, self.lives), probability) for size, probability in pairs]

    def _reach(self, amounts: Floats, shares: Floats) -> float:
        """What a year's accidents all but never exceed, by Chernoff's bound."""
        largest = float(amounts.max())
        slopes = np.geomspace(1e-5, 10, 24) / largest
        victim = np.log1p((np.expm1(slopes[:, None] * amounts) * shares).sum(axis=1))
        overflow = math.log(np.finfo(float).max) / 2
        event = sum(
            probability * np.expm1(np.minimum(size * victim, overflow))
            for size, probability in self._events()
        )
        return max(float(((self.frequency * event + WINDOW_EXPONENT) / slopes).min()), largest)


def _spread(places: Floats, probabilities: Floats) -> Floats:
    """Share each chance between the two nearest grid points, which keeps the mean."""
    below = places.astype(np.intp)
    upper = probabilities * (places - below)
    return sums_by(np.append(below, below + 1), np.append(probabilities - upper, upper), POINTS)
