"""How a model would have foreseen the last years of its data."""

from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio, sums_by
from actuary_cli.errors import InputError
from actuary_cli.fitting.trends.fitter import Fit, fit_model
from actuary_cli.fitting.trends.population import DeathCounts
from actuary_cli.fitting.trends.projection import TrendProjection


@dataclass(frozen=True, eq=False)
class BackTest:
    """By year held back."""

    years: Ints
    actual: Floats
    expected: Floats
    misplaced: Floats
    """Σ |actual − expected| over the ages."""

    @property
    def errors(self) -> Floats:
        return ratio(self.misplaced, self.actual)

    @property
    def error(self) -> float:
        """The mean absolute error of the projected deaths, as a share of the actual ones."""
        return float(ratio(self.misplaced.sum(), self.actual.sum()))


def back_test(fit: Fit, years: int, jump_off: str) -> BackTest | None:
    """Fit again without the last years, and project over them. None if the shorter data give no fit."""
    population = fit.population
    try:
        earlier = fit_model(fit.model, population.without_last(years), fit.link)
    except InputError:
        return None
    if earlier.failure:
        return None
    cells = (population.exposure > 0) & (population.years > population.years[-1] - years)
    counts = DeathCounts.of(population, fit.link, cells)
    expected = counts.expected(TrendProjection(earlier, years, jump_off).predictor[cells])
    year = np.nonzero(cells[:, -years:])[1]
    totals = (sums_by(year, each, years) for each in (counts.deaths, expected, abs(counts.deaths - expected)))
    return BackTest(population.years[-years:], *totals)
