"""Compound distributions: the claims of one accident, and of a Poisson number of accidents."""

import math
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats, sums_by
from actuary_cli.stochastic.distribution import Distribution
from actuary_cli.stochastic.enumeration import added_up
from actuary_cli.stochastic.grid import WINDOW_EXPONENT
from actuary_cli.stochastic.individual_risks import IndividualRisks
from actuary_cli.stochastic.lattice import Waves

EVENT_POINTS, YEAR_POINTS = 2**15, 2**16
# The grid's effect on a layer's mean is of second order, so it can be far coarser than for a quantile.
TOLERANCE = 0.05
FEWEST_POINTS = 2**13


@dataclass(frozen=True)
class AccidentClaims:
    """The claims of a Poisson number of accidents a year, whose victims are drawn from a book of `lives`.

    An accident has `sizes[k]` victims with `probabilities[k]`. If φ is the Fourier transform of one victim's
    claim, an accident's is ψ = Σ probabilities[k] · φ^sizes[k], and the year's is exp(frequency · (ψ − 1)).
    Victims are drawn with replacement, which slightly overstates the claims.

    In the methods, `count[i]` of the lives would each claim `amounts[i]`, and the rest would claim nothing.
    Here half of the book is insured for 100, and an accident with two victims happens once in ten years:

    >>> accidents = AccidentClaims(0.1, sizes=(2,), probabilities=(1.0,), lives=1000)
    >>> claims, frequencies = accidents.by_event(np.array([100.0]), np.array([500.0]))
    >>> claims[1:], frequencies[1:].round(3)
    (array([  0., 100., 200.]), array([0.025, 0.05 , 0.025]))
    """

    frequency: float
    sizes: tuple[int, ...]
    probabilities: tuple[float, ...]
    lives: float

    def by_event(self, amounts: Floats, count: Floats, fewest: int = 1) -> tuple[Floats, Floats]:
        """What an accident with at least `fewest` victims can cost, and how often a year it costs that."""
        claims, frequencies = [np.zeros(1)], [np.zeros(1)]
        for victims, probability in self._events():
            if victims >= fewest and len(amounts):
                largest = max(EVENT_POINTS // victims, 64)
                step, points = amounts.max() / largest, 1 << (largest * victims).bit_length()
                together = np.fft.irfft(self._victim(amounts / step, count, points) ** victims, points)
                possible = np.flatnonzero(together > 1e-14)
                claims.append(step * possible)
                frequencies.append(self.frequency * probability * together[possible])
        return np.concatenate(claims), np.concatenate(frequencies)

    def added_to(self, claims: Distribution, amounts: Floats, count: Floats) -> Distribution:
        """The total of a year's accidents and of other `claims`, which are independent of them."""
        start = float(claims.values[0])
        step = (claims.values[-1] - start + self._reach(amounts, count / self.lives)) / (YEAR_POINTS - 2)
        victim = self._victim(amounts / step, count, YEAR_POINTS)
        event = sum(probability * victim**victims for victims, probability in self._events())
        others = np.fft.rfft(on_grid((claims.values - start) / step, claims.probabilities, YEAR_POINTS))
        probabilities = np.maximum(np.fft.irfft(others * np.exp(self.frequency * (event - 1))), 0)
        values = start + step * np.arange(YEAR_POINTS)
        return Distribution(values, probabilities / probabilities.sum(), claims.error + step)

    def _victim(self, places: Floats, count: Floats, points: int) -> Waves:
        """φ, for claims that are measured in steps of the grid."""
        shares = count / self.lives
        return np.asarray(1 - shares.sum() + np.fft.rfft(on_grid(places, shares, points)))

    def _events(self) -> list[tuple[int, float]]:
        pairs = zip(self.sizes, self.probabilities, strict=True)
        return [(int(min(size, self.lives)), probability) for size, probability in pairs]

    def _reach(self, amounts: Floats, shares: Floats) -> float:
        """What a year's accidents all but never exceed, by Chernoff's bound."""
        largest = float(amounts.max())
        slopes = np.geomspace(1e-5, 10, 24) / largest
        victim = np.log1p((np.expm1(slopes[:, None] * amounts) * shares).sum(axis=1))
        overflow = math.log(np.finfo(float).max) / 2
        event = sum(
            probability * np.expm1(np.minimum(victims * victim, overflow))
            for victims, probability in self._events()
        )
        return max(float(((self.frequency * event + WINDOW_EXPONENT) / slopes).min()), largest)


def compound_binomial(probability: Floats, amount: Floats, count: Floats) -> Distribution:
    """The total when each of `count[i]` independent lives claims `amount[i]` with `probability[i]`."""
    if not len(probability):
        return Distribution(np.zeros(1), np.ones(1))
    # Rare claims have a tiny deviation, so the grid is set against that of a year which has one.
    surprises = np.clip((np.minimum(probability, 1 - probability) * count)[amount != 0].sum(), 1e-12, 1)
    tolerance = TOLERANCE / float(np.sqrt(surprises))
    lives = IndividualRisks.of_deaths(probability, count)
    return added_up(lives, amount, tolerance, FEWEST_POINTS).distribution


def compound_poisson(amounts: Floats, frequencies: Floats) -> Distribution:
    """The total of a Poisson number of each amount, taken as that of very many unlikely trials."""
    trials = 1e12
    distinct, which = np.unique(amounts, return_inverse=True)
    return compound_binomial(sums_by(which, frequencies) / trials, distinct, np.full(len(distinct), trials))


def on_grid(places: Floats, probabilities: Floats, points: int) -> Floats:
    """Share each probability between the two nearest grid points, which keeps the mean."""
    below, beyond = np.divmod(np.round(places, 9), 1)
    first, upper = below.astype(np.intp), probabilities * beyond
    return sums_by(np.append(first, first + 1), np.append(probabilities - upper, upper), points)[:points]
