"""Projecting a fit: period indices as a random walk with drift, cohort effects as an ARIMA(1,1,0)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.basis.trend import Trend, death_rate
from actuary_cli.fitting.closing import CLOSING_AGE, closing_rates
from actuary_cli.fitting.trends.fitter import Fit
from actuary_cli.fitting.trends.population import DeathCounts
from actuary_cli.fitting.trends.predictor import with_deaths

USUAL_AGE = 65
HIGHEST_AUTOCORRELATION = 0.98
"""Keeps the cohort differences stationary."""


@dataclass(frozen=True)
class Arima:
    """Δγ(c) − drift = autocorrelation·(Δγ(c − 1) − drift) + sd·noise."""

    drift: float
    autocorrelation: float
    sd: float

    @classmethod
    def of(cls, series: Floats) -> "Arima":
        """By conditional least squares about the mean step."""
        steps = np.diff(series)
        centred = steps - steps.mean()
        spread = float(centred[:-1] @ centred[:-1])
        slope = float(centred[1:] @ centred[:-1]) / spread if spread else 0.0
        slope = float(np.clip(slope, -HIGHEST_AUTOCORRELATION, HIGHEST_AUTOCORRELATION))
        errors = centred[1:] - slope * centred[:-1]
        return cls(float(steps.mean()), slope, float(np.sqrt(errors @ errors / max(len(errors) - 2, 1))))

    def continued(self, series: Floats, noise: Floats) -> Floats:
        """The series and what follows it, by cohort and path, given standard normal noise of that shape."""
        steps = np.empty_like(noise)
        excess = series[-1] - series[-2] - self.drift
        for row, shock in enumerate(noise):
            excess = self.autocorrelation * excess + self.sd * shock
            steps[row] = self.drift + excess
        return np.vstack([np.tile(series[:, None], noise.shape[1]), series[-1] + steps.cumsum(axis=0)])


@dataclass(frozen=True, eq=False)
class TrendProjection:
    """A fit carried `horizon` years past its data, from the fitted or the actual rates of the last year.

    h years after the last year T, each period index is κ(T) + h·drift, where the drift is the mean of its
    yearly steps. `rates` holds the resulting q by age (`ages`) and calendar year (`years`).
    """

    fit: Fit
    horizon: int
    jump_off: str = "fitted"

    @property
    def years(self) -> Ints:
        """The years of the data, then the projected ones."""
        known = self.fit.population.years
        return np.arange(known[0], known[-1] + self.horizon + 1)

    @property
    def ages(self) -> Ints:
        """The fitted ages, then those that close the table."""
        return np.arange(self.fit.population.ages[0], CLOSING_AGE + 1)

    @property
    def fitted_ages(self) -> Ints:
        return self.fit.population.single_ages

    @property
    def fitted_rates(self) -> Floats:
        """The table without the ages that close it."""
        return self.rates[: len(self.fitted_ages)]

    @property
    def usual_age(self) -> int:
        """The age at which life expectancy is followed: 65 if it was fitted, or else the first age."""
        return USUAL_AGE if USUAL_AGE in self.fitted_ages else int(self.fitted_ages[0])

    @cached_property
    def drift(self) -> Floats:
        mean: Floats = np.diff(self.fit.indices).mean(axis=1)
        return mean

    @cached_property
    def covariance(self) -> Floats:
        return np.atleast_2d(np.cov(np.diff(self.fit.indices)))

    @cached_property
    def indices(self) -> Floats:
        """The central path, by index and year."""
        known = self.fit.indices
        return np.hstack([known, known[:, -1:] + np.outer(self.drift, np.arange(1, self.horizon + 1))])

    @cached_property
    def arima(self) -> Arima | None:
        if "gamma" not in self.fit.effects:
            return None
        first = with_deaths(self.fit.population, "cohort").argmax()
        return Arima.of(self._known_cohorts[first:])

    def cohort_effects(self, random: np.random.Generator | None = None, paths: int = 1) -> Floats:
        """By cohort and path: central, or drawn. The cohorts after the last estimated one are projected."""
        cohorts = len(self.fit.population.cohorts) + self.horizon
        if self.arima is None:
            return np.zeros((cohorts, 1))
        shape = (cohorts - len(self._known_cohorts), paths)
        noise = np.zeros(shape) if random is None else random.standard_normal(shape)
        return self.arima.continued(self._known_cohorts, noise)

    @cached_property
    def predictor(self) -> Floats:
        """On the central path, by fitted age and year."""
        fit, known = self.fit, len(self.fit.population.years)
        cohorts = self.cohort_effects()[self._cohort_places, 0]
        central = np.reshape(fit.effects.get("alpha", 0.0), (-1, 1)) + fit.loadings @ self.indices
        central += self._cohort_loading * cohorts
        if self.jump_off == "actual":
            central[:, known - 1 :] += self._last_errors(central[:, known - 1])[:, None]
        return np.asarray(central)

    @cached_property
    def rates(self) -> Floats:
        """The generational table: q by age and year, closed."""
        return self._closed(self.predictor)

    @cached_property
    def trend(self) -> Trend:
        known = len(self.fit.population.years)
        loadings, ahead = map(
            self.fit.population.at_single_ages, (self.fit.loadings, self.predictor[:, known:])
        )
        return Trend(self.fit.link, int(self.ages[0]), loadings, ahead, self.covariance, known - 1)

    def period_expectancy(self, age: int) -> Floats:
        """The complete expectation of life on each year's rates."""
        return expectation_of_life(self.rates[age - self.ages[0] :])

    def cohort_expectancy(self, age: int) -> Floats:
        """The same along the cohort that reaches `age` in each year, the horizon's rates repeating."""
        older = np.arange(CLOSING_AGE - age + 1)[:, None]
        years = np.minimum(np.arange(len(self.years)) + older, len(self.years) - 1)
        return expectation_of_life(self.rates[age - self.ages[0] + older, years])

    def simulated_expectancy(self, age: int, paths: int, seed: int) -> Floats:
        """The period expectation by projected year and path, with the drift as uncertain as its estimate."""
        random = np.random.default_rng(seed)
        known = len(self.fit.population.years)
        deviations = self.trend.deviations(
            random.standard_normal((self.horizon, self.trend.dimensions, paths))
        )
        cohorts = self.cohort_effects(random, paths) - self.cohort_effects()
        found = np.empty((self.horizon, paths))
        for ahead, deviation in enumerate(deviations):
            shock = self.fit.loadings @ deviation
            shock += self._cohort_loading * cohorts[self._cohort_places[:, known + ahead]]
            rates = self._closed(self.predictor[:, [known + ahead]] + shock)
            found[ahead] = expectation_of_life(rates[age - self.ages[0] :])
        return found

    @cached_property
    def _known_cohorts(self) -> Floats:
        last = np.flatnonzero(with_deaths(self.fit.population, "cohort"))[-1]
        return self.fit.effects["gamma"][: last + 1]

    @cached_property
    def _cohort_places(self) -> Ints:
        return self.fit.population.cohort_in(self.years)

    @property
    def _cohort_loading(self) -> Floats:
        return np.reshape(self.fit.effects.get("beta3", 1.0), (-1, 1))

    def _last_errors(self, fitted: Floats) -> Floats:
        """Actual less fitted in the last year. An age without deaths keeps its fitted rate."""
        population = self.fit.population
        cells = (population.deaths > 0) & (population.years == population.years[-1])
        seen = cells[:, -1]
        errors = np.zeros(len(fitted))
        errors[seen] = DeathCounts.of(population, self.fit.link, cells).crude() - fitted[seen]
        return errors

    def _closed(self, predictor: Floats) -> Floats:
        rates = death_rate(self.fit.population.at_single_ages(predictor), self.fit.link)
        return np.vstack([rates, closing_rates(rates[-1], int(self.fitted_ages[-1]))])


def expectation_of_life(rates: Floats) -> Floats:
    """For closed tables with age on the first axis, deaths falling on average at mid-year.

    >>> float(expectation_of_life(np.array([0.5, 0.5, 1.0])))  # 0.5 + 0.25 whole years, and a half
    1.25
    """
    years: Floats = np.cumprod(1 - rates, axis=0).sum(axis=0) + 0.5
    return years
