from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from actuary_cli.fitting.trends.backtest import back_test
from actuary_cli.fitting.trends.fitter import fit_model
from actuary_cli.fitting.trends.models import MODELS
from actuary_cli.fitting.trends.population import PopulationData
from actuary_cli.fitting.trends.projection import Arima, TrendProjection

LEE_CARTER = MODELS["lc"]


def steady(years):
    """Forces that fall by exactly 2% a year."""
    ages = np.arange(60, 76)
    forces = np.exp(-10 + 0.1 * ages[:, None] - 0.02 * (years - 2000))
    return PopulationData(ages, years, 1e5 * forces, np.full(forces.shape, 1e5)), forces


@pytest.mark.parametrize("name", ["lc", "apc", "cbd", "m6", "m7"])
def test_a_steady_fall_is_carried_on_and_foreseen(name):
    population = replace(steady(np.arange(1990, 2010))[0], clip=2)
    fit = fit_model(MODELS[name], population, "log")
    wanted = 1 - np.exp(-steady(np.arange(1990, 2040))[1])
    assert TrendProjection(fit, 30).rates[:16] == pytest.approx(wanted, rel=1e-6)
    assert back_test(fit, 5, "fitted").error == pytest.approx(0, abs=1e-6)


def test_the_back_test_sees_nothing_of_the_years_held_back():
    population = steady(np.arange(1990, 2010))[0]
    population.deaths[:, -5:] *= 1.25
    found = back_test(fit_model(LEE_CARTER, population, "log"), 5, "fitted")
    assert found.actual / found.expected == pytest.approx([1.25] * 5)
    assert found.error == pytest.approx(0.2)


def test_the_table_rises_to_certain_death(simulated):
    projection = TrendProjection(fit_model(LEE_CARTER, simulated(LEE_CARTER)[1], "log"), 10)
    old = projection.rates[15:]
    assert projection.ages[-1] == 130
    assert np.all(np.diff(old, axis=0) > 0)
    assert np.all(old[-1] == 1)
    assert np.log(old[30]) == pytest.approx(np.log(old[0]) * (25 / 55) ** 2)


def test_jumping_off_from_actual_rates(simulated):
    population = simulated(LEE_CARTER, lives=1e4)[1]
    fit = fit_model(LEE_CARTER, population, "log")
    kappa = fit.effects["kappa"]
    forces = population.deaths[:, -1] / 1e4 * np.exp(fit.effects["beta"] * 3 * (kappa[-1] - kappa[0]) / 19)
    assert TrendProjection(fit, 3, "actual").rates[:16, -1] == pytest.approx(1 - np.exp(-forces))


def test_expectations_of_life_by_hand(simulated):
    projection = TrendProjection(fit_model(LEE_CARTER, simulated(LEE_CARTER)[1], "log"), 80)
    for step, found in enumerate([projection.period_expectancy(65), projection.cohort_expectancy(65)]):
        alive, years = 1.0, 0.0
        for older in range(66):
            rate = projection.rates[5 + older, 20 + step * older]
            years, alive = years + alive * (1 - rate / 2), alive * (1 - rate)
        assert found[20] == pytest.approx(years)


def test_the_fan_widens_about_the_central_path(simulated):
    projection = TrendProjection(fit_model(MODELS["m7"], simulated(MODELS["m7"])[1], "log"), 12)
    paths = projection.simulated_expectancy(65, 2000, seed=1)
    assert np.all(np.diff(paths.std(axis=1)) > 0)
    off = np.median(paths, axis=1) - projection.period_expectancy(65)[20:]
    assert np.all(np.abs(off) < 0.1 * paths.std(axis=1))


def test_arima_is_recovered_and_continued():
    steps = 0.01 + lfilter([0.05], [1, 0.4], np.random.default_rng(4).standard_normal(20_000))
    found = Arima.of(steps.cumsum())
    assert (found.drift, found.autocorrelation, found.sd) == pytest.approx((0.01, -0.4, 0.05), rel=0.06)
    assert Arima(1, 0.5, 2).continued(np.array([0.0, 5]), np.array([[0.0], [1]])).ravel().tolist() == [
        0,
        5,
        8,
        12,
    ]
