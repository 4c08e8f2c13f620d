"""Deaths and exposure by age and year, and the two laws that deaths may follow."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import betaln, expit, gammaln, logit, xlogy

from actuary_cli.arrays import Flags, Floats, Ints, ratio


@dataclass(frozen=True, eq=False)
class PopulationData:
    """Arrays by age and year. Ages and years run without gaps, and a cell without data has no exposure.

    Where the data come in bands of ages, each row is a band and `ages` holds its first age.
    """

    ages: Ints
    years: Ints
    deaths: Floats
    exposure: Floats
    """Central exposure."""
    clip: int = 0
    """The number of cohorts at each end that have no weight."""
    last_age: int | None = None
    """The end of the oldest band, if the rows are bands."""

    @property
    def single_ages(self) -> Ints:
        return np.arange(self.ages[0], (self.last_age or self.ages[-1]) + 1)

    @property
    def banded(self) -> bool:
        return len(self.single_ages) > len(self.ages)

    @property
    def middle_ages(self) -> Floats:
        middles: Floats = (self.ages + np.append(self.ages[1:] - 1, self.single_ages[-1])) / 2
        return middles

    def at_single_ages(self, values: Floats) -> Floats:
        """Carry values by row, on the first axis, to every age: in straight lines through the middle ages."""
        if not self.banded:
            return values
        return np.asarray(make_interp_spline(self.middle_ages, values, k=1)(self.single_ages))

    @property
    def cohorts(self) -> Ints:
        """The years of birth."""
        return np.arange(self.years[0] - self.ages[-1], self.years[-1] - self.ages[0] + 1)

    @cached_property
    def cohort(self) -> Ints:
        """Each cell's place in `cohorts`."""
        return self.cohort_in(self.years)

    def cohort_in(self, years: Ints) -> Ints:
        """The same by age and any years. Later cohorts are numbered on."""
        places: Ints = years - self.ages[:, None] - self.cohorts[0]
        return places

    @cached_property
    def weighted(self) -> Flags:
        """The cells that count."""
        return (
            (self.exposure > 0) & (self.cohort >= self.clip) & (self.cohort < len(self.cohorts) - self.clip)
        )

    def without_last(self, years: int) -> "PopulationData":
        early = slice(None, -years)
        return replace(
            self, years=self.years[early], deaths=self.deaths[:, early], exposure=self.exposure[:, early]
        )


@dataclass(frozen=True, eq=False)
class DeathCounts:
    """Deaths in some cells: Poisson under the `log` link, and binomial under `logit`."""

    link: str
    deaths: Floats
    exposure: Floats
    """Central under `log`, and initial under `logit`."""

    @classmethod
    def of(cls, population: PopulationData, link: str, cells: Flags) -> "DeathCounts":
        deaths, exposure = population.deaths[cells], population.exposure[cells]
        # No more can die than were there at the start.
        return cls(link, deaths, exposure if link == "log" else np.maximum(exposure + deaths / 2, deaths))

    def crude(self) -> Floats:
        """The predictor that each cell suggests by itself, kept finite where none or all died."""
        rates = np.where(self.deaths > 0, self.deaths / self.exposure, 0.5 / (self.exposure + 1))
        found: Floats = np.log(rates) if self.link == "log" else logit(np.minimum(rates, 0.99))
        return found

    def expected(self, predictor: Floats) -> Floats:
        return self.exposure * (np.exp(np.minimum(predictor, 50)) if self.link == "log" else expit(predictor))

    def variance(self, expected: Floats) -> Floats:
        return expected if self.link == "log" else expected * (1 - expected / self.exposure)

    def deviances(self, expected: Floats) -> Floats:
        dead = xlogy(self.deaths, ratio(self.deaths, np.maximum(expected, 1e-300)))
        if self.link == "log":
            return 2 * (dead - self.deaths + expected)
        survivors = self.exposure - self.deaths
        found: Floats = 2 * (
            dead + xlogy(survivors, survivors / np.maximum(self.exposure - expected, 1e-300))
        )
        return found

    def residuals(self, expected: Floats) -> Floats:
        """Deviance residuals."""
        return np.sign(self.deaths - expected) * np.sqrt(np.maximum(self.deviances(expected), 0))

    def log_likelihood(self, expected: Floats) -> float:
        """With its constant, for which the binomial rounds exposure and deaths to whole numbers."""
        if self.link == "log":
            return float((xlogy(self.deaths, expected) - expected - gammaln(self.deaths + 1)).sum())
        lives, dead, rates = self.exposure.round(), self.deaths.round(), expected / self.exposure
        ways = -np.log1p(lives) - betaln(lives - dead + 1, dead + 1)
        return float((xlogy(self.deaths, rates) + xlogy(self.exposure - self.deaths, 1 - rates) + ways).sum())
