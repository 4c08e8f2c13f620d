"""The risks that do not diversify away, and their draws."""

import math
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.basis.mortality import scaled_rates
from actuary_cli.basis.trend import Trend
from actuary_cli.stochastic.blocks import PathBlock
from actuary_cli.stochastic.compound import AccidentClaims

# Each source of randomness has its own stream, so adding a risk leaves the others' draws alone.
DEATHS, LEVEL, PANDEMIC, ACCIDENTS, TREND, ATTRITIONAL, VICTIMS = range(7)


@dataclass(frozen=True)
class Level:
    """One lognormal factor with mean 1 on first-year rates. The share `persistence` of it stays for good."""

    sd: float
    persistence: float = 0.0

    @property
    def sigma(self) -> float:
        return math.sqrt(math.log1p(self.sd**2))

    def factor(self, normal: Floats) -> Floats:
        return np.exp(self.sigma * normal - self.sigma**2 / 2)

    def lasting(self, factor: Floats) -> Floats:
        return 1 + self.persistence * (factor - 1)


@dataclass(frozen=True)
class Pandemic:
    """With `probability` a year, `excess` is added to every death rate."""

    probability: float
    excess: float


@dataclass(frozen=True)
class AccidentRisk:
    """A Poisson number of events a year, each striking a random set of the book's lives."""

    frequency: float
    sizes: tuple[int, ...]
    probabilities: tuple[float, ...]

    @property
    def victims_a_year(self) -> float:
        return self.frequency * float(np.dot(self.sizes, self.probabilities))

    def among(self, lives: float) -> AccidentClaims:
        return AccidentClaims(self.frequency, self.sizes, self.probabilities, lives)


@dataclass(frozen=True)
class Risks:
    level: Level | None = None
    pandemic: Pandemic | None = None
    accidents: AccidentRisk | None = None
    trend: Trend | None = None

    @property
    def names(self) -> list[str]:
        return ["random", *(name for name, risk in vars(self).items() if risk)]

    @property
    def move_rates(self) -> bool:
        return bool(self.level or self.pandemic or self.trend)

    def draw(self, block: PathBlock, years: int, ages: Ints) -> "Shocks":
        """Shocks for lives whose `ages` at the valuation are among these, sorted and distinct."""
        level: Floats = np.ones(block.paths)
        noise = np.zeros((years, 0, block.paths))
        factor = np.ones((years, len(ages) if self.trend else 1, block.paths))
        excess = np.zeros((years, block.paths))
        if self.level:
            level = self.level.factor(block.generator(LEVEL).standard_normal(block.paths))
            factor[0] *= level
            factor[1:] *= self.level.lasting(level)
        if self.pandemic:
            struck = block.generator(PANDEMIC).random((years, block.paths)) < self.pandemic.probability
            excess += struck * self.pandemic.excess
        if self.trend:
            noise = block.generator(TREND).standard_normal((years, self.trend.dimensions, block.paths))
            for year, deviation in enumerate(self.trend.deviations(noise)):
                factor[year] *= self.trend.ratio(ages + year, year, deviation)
        return Shocks(ages if self.trend else ages[:1], factor, excess, level, noise[0])


@dataclass(frozen=True, eq=False)
class Shocks:
    """How a block's paths change the death rates."""

    ages: Ints
    factor: Floats
    """By year, age at the valuation (one for all if the factor is the same) and path."""
    excess: Floats
    """By year and path."""
    level: Floats
    """The level factor, by path."""
    trend: Floats
    """The first year's standard normal trend noise, by dimension and path."""

    def row(self, age: Ints) -> Ints:
        """Where each age stands in `factor`."""
        return np.minimum(np.searchsorted(self.ages, age), len(self.ages) - 1)

    def rates(self, rates: Floats, year: int, row: Ints, path: Ints) -> Floats:
        """Shock death rates; the arguments broadcast together."""
        place = path if len(self.ages) == 1 else row * self.factor.shape[2] + path
        return scaled_rates(rates, self.factor[year].take(place), self.excess[year].take(path))

    def bounds(self, rates: Floats, row: Ints, paths: Ints | slice) -> Floats:
        """The least and the most that rates, by year first and life last, can become on some paths."""
        factor, excess = self.factor[: len(rates), :, paths], self.excess[: len(rates), paths]
        shape = (len(rates), *[1] * (rates.ndim - 2), -1)
        return np.stack(
            [
                scaled_rates(
                    rates, end(factor, axis=2)[:, row].reshape(shape), end(excess, axis=1).reshape(shape)
                )
                for end in (np.min, np.max)
            ]
        )
