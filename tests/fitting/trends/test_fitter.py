from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from actuary_cli.errors import InputError
from actuary_cli.fitting.trends.fitter import fit_model
from actuary_cli.fitting.trends.models import MODELS

EVERY_MODEL = [*MODELS.values(), replace(MODELS["rh"], name="rh-loaded", cohort_loading=True)]
LEE_CARTER = MODELS["lc"]


@pytest.mark.parametrize("link", ["log", "logit"])
@pytest.mark.parametrize("model", EVERY_MODEL, ids=lambda model: model.name)
def test_every_model_recovers_the_parameters_it_was_simulated_from(simulated, model, link):
    truth, population = simulated(model, link, lives=1e8)
    fit = fit_model(model, population, link)
    assert not fit.failure
    assert fit.effects.keys() == truth.keys()
    for name, errors in fit.std_errors().items():
        assert np.all(np.abs(fit.effects[name] - truth[name]) < 4.5 * errors), name
        assert errors.max() < 0.05 * np.ptp(truth[name]), name


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("lc", 16 + 16 + 20 - 2),
        ("apc", 16 + 20 + 29 - 3),
        ("rh", 32 + 20 + 29 - 3),
        ("cbd", 40),
        ("m6", 40 + 29 - 2),
        ("m7", 60 + 29 - 3),
    ],
)
def test_parameters_and_cells_after_clipping(simulated, name, count):
    fit = fit_model(MODELS[name], replace(simulated(MODELS[name])[1], clip=3), "log")
    assert (fit.parameters, fit.cells) == (count, 16 * 20 - 2 * (1 + 2 + 3))


def test_clipped_cohorts_have_no_say(simulated):
    population = replace(simulated(LEE_CARTER)[1], clip=2)
    spoiled = population.deaths.copy()
    spoiled[0, -2:] *= 5
    spoiled[-2:, 0] = 0
    fits = [fit_model(LEE_CARTER, each, "log") for each in (population, replace(population, deaths=spoiled))]
    assert fits[0].aic == fits[1].aic


@pytest.mark.parametrize("link", ["log", "logit"])
def test_the_likelihood_has_its_constant(simulated, link):
    population = simulated(LEE_CARTER, link, lives=5000)[1]
    fit = fit_model(LEE_CARTER, population, link)
    deaths = population.deaths.ravel()

    def total(means):
        law = stats.poisson(means) if link == "log" else stats.binom(5000, means / 5000)
        return law.logpmf(deaths).sum()

    assert fit.log_likelihood == pytest.approx(total(fit.expected), abs=1e-6)
    assert fit.deviance == pytest.approx(2 * (total(deaths) - total(fit.expected)), abs=1e-6)
    assert fit.bic == pytest.approx(50 * np.log(320) - 2 * total(fit.expected))


def test_standard_errors_match_the_spread_of_repeated_fits(simulated):
    fits = [fit_model(LEE_CARTER, simulated(LEE_CARTER, seed=seed)[1], "log") for seed in range(30)]
    for name, errors in fits[0].std_errors().items():
        spread = np.std([fit.effects[name] for fit in fits], axis=0, ddof=1)
        assert np.mean(spread / errors) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("name", ["lc-bspline", "lc-pspline"])
def test_splines_steady_the_loadings_of_a_small_population(simulated, name):
    truth, population = simulated(LEE_CARTER, lives=4000)
    plain, smooth = (fit_model(model, population, "log") for model in (LEE_CARTER, MODELS[name]))
    errors = [np.linalg.norm(fit.effects["beta"] - truth["beta"]) for fit in (plain, smooth)]
    assert errors[1] < 0.8 * errors[0]
    assert smooth.bic < plain.bic
    assert 16 + 19 + 1 <= smooth.parameters < 45


def test_cells_and_cohorts_without_deaths_are_ordinary(simulated):
    population = simulated(MODELS["apc"], lives=150)[1]
    population.deaths[0, -1] = 0
    fit = fit_model(MODELS["apc"], population, "log")
    assert (population.deaths == 0).sum() > 10
    assert (fit.failure, fit.cells) == ("", 320)
    assert fit.effects["gamma"][-1] == fit.effects["gamma"][-2]
    assert fit.expected.sum() == pytest.approx(population.deaths.sum())


def test_a_loading_that_runs_away_is_a_failure(simulated):
    truth, population = simulated(LEE_CARTER)
    population.deaths[3] = np.arange(20) == truth["kappa"].argmax()
    assert "age 63" in fit_model(LEE_CARTER, population, "log").failure


def test_a_year_without_deaths_is_refused(simulated):
    population = simulated(LEE_CARTER)[1]
    population.deaths[:, 4] = 0
    with pytest.raises(InputError, match="Nobody died in 1994"):
        fit_model(LEE_CARTER, population, "log")
