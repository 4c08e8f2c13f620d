"""`fit trend`: from deaths by age and year to a projected table, and a model for the capital."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from actuary_cli.errors import InputError
from actuary_cli.fitting.closing import describe_closing
from actuary_cli.fitting.trends.backtest import BackTest, back_test
from actuary_cli.fitting.trends.fitter import Fit, fit_model, ranked
from actuary_cli.fitting.trends.models import MODELS, TrendModel
from actuary_cli.fitting.trends.population import PopulationData
from actuary_cli.fitting.trends.predictor import with_deaths
from actuary_cli.fitting.trends.projection import TrendProjection
from actuary_cli.inputs.configuration.schema.fitting import TrendOptions
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.experience.population import FEWEST_YEARS, load_population
from actuary_cli.inputs.loaders.trend_model import FILE_NAME, SavedTrend
from actuary_cli.inputs.wording import listed
from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.studies.fit_trend import results
from actuary_cli.studies.fit_trend.summary import summary
from actuary_cli.studies.workers import Progress, open_workers

USUAL_AGE = 65
LONGEST_BACK_TEST = 10
SHORT_HISTORY = 15
SUSPECT_RISE = 1.5
"""A projected rate this many times the last fitted one is more likely noise than trend."""
SUSPECT_COHORT_RANGE = 3.0
"""Real cohorts differ by tens of per cent. A range of e³ between them is offsetting something else."""


def fit_trend(
    data: str | PathLike[str], *, jobs: int | None = None, progress: Progress | None = None, **options: Any
) -> Result:
    """Fit mortality trend models to the file `data`, rank them by BIC and project the best.

    The options are those of `actuary fit trend`, with underscores for hyphens:
    `fit_trend("population.csv", model=["lc", "cbd"], ages=(55, 89), link="logit")`.
    The result has the tables `models`, `table`, `parameters`, `indices`, `residuals`, `life_expectancy` and
    `back_test`. `Result.write` also saves `model.json`, for `capital.risks.trend`.
    """
    given, notes = TrendOptions.of({"data": data, **options}), Notes()
    population, sex = load_population(given, Files(notes))
    held_back, age = _years_held_back(given, population), _expectancy_age(given, population)
    with open_workers(jobs, progress=progress) as workers:
        fits = ranked(
            workers.map(lambda model: fit_model(model, population, given.link), _models(given), "Fitting")
        )
        sound = _converged(fits, notes)
        tried = sound if held_back else []
        tests = list(
            workers.map(lambda fit: back_test(fit, held_back, given.jump_off), tried, "Back-testing")
        )
    back_tests = _completed(tried, tests, notes)
    projection = TrendProjection(fits[0], given.horizon, given.jump_off)
    _note_assumptions(projection, notes)
    _warn_of_doubts(projection, notes)
    tables = {
        "models": results.models(fits, back_tests),
        "table": results.table(projection),
        "parameters": results.parameters(sound),
        "indices": results.indices(projection),
        "residuals": results.residuals(sound),
        "life_expectancy": results.life_expectancy(projection, age, given.simulations, given.seed),
        "back_test": results.back_tests(back_tests),
    }
    return Result(
        "fit trend",
        "Mortality trend",
        tables,
        results.headline(projection, tables),
        summary(projection, tables, sex),
        given.resolved() | {"back_test": held_back, "expectancy_age": age} | ({"sex": sex} if sex else {}),
        notes,
        given.seed,
        {FILE_NAME: _saved(projection).text()},
    )


def _models(given: TrendOptions) -> list[TrendModel]:
    cohorts = replace(
        MODELS["rh"], cohort_loading=given.cohort_loading, cohort_constraints=1 + given.no_cohort_trend
    )
    return [cohorts if name == "rh" else MODELS[name] for name in given.model]


def _years_held_back(given: TrendOptions, population: PopulationData) -> int:
    most = len(population.years) - max(FEWEST_YEARS, population.clip + 1)
    if given.back_test is None:
        return min(LONGEST_BACK_TEST, len(population.years) // 4, most)
    if given.back_test > most:
        raise InputError(
            f"{given.back_test} leaves too few years to fit; it can be at most {most}", key="--back-test"
        )
    return given.back_test


def _expectancy_age(given: TrendOptions, population: PopulationData) -> int:
    first, last = int(population.ages[0]), int(population.ages[-1])
    if given.expectancy_age is None:
        return USUAL_AGE if first <= USUAL_AGE <= last else first
    if not first <= given.expectancy_age <= last:
        raise InputError(
            f"{given.expectancy_age} is not one of the fitted ages, {first} to {last}", key="--expectancy-age"
        )
    return given.expectancy_age


def _converged(fits: Sequence[Fit], notes: Notes) -> list[Fit]:
    """A model that did not converge stays in the ranking as such, and nothing else is taken from it."""
    failures = []
    for fit in (fit for fit in fits if fit.failure):
        mend = "Narrow --ages to those with more deaths, or try lc-pspline or cbd."
        if fit.model.cohort_constraints and "ridge" in fit.failure:
            other = (
                "--no-cohort-trend"
                if fit.model.name == "rh" and fit.model.cohort_constraints == 1
                else "a simpler model"
            )
            mend = f"Try {other}, or other --ages, --years or --clip."
        failures.append(f"{fit.model.name} did not converge: {fit.failure}. {mend}")
    if len(failures) == len(fits):
        raise InputError("\n".join(failures))
    for failure in failures:
        notes.warn(failure)
    return [fit for fit in fits if not fit.failure]


def _completed(fits: Sequence[Fit], tests: Sequence[BackTest | None], notes: Notes) -> dict[str, BackTest]:
    found = {fit.model.name: test for fit, test in zip(fits, tests, strict=True) if test}
    if lacking := [fit.model.name for fit in fits if fit.model.name not in found]:
        notes.warn(
            f"There is no back-test of {listed(lacking)}: the shorter data gave no fit that converged."
        )
    return found


def _note_assumptions(projection: TrendProjection, notes: Notes) -> None:
    fit, population = projection.fit, projection.fit.population
    cohorts = ", and the cohort effect an ARIMA(1,1,0) with drift" if projection.arima else ""
    notes.assume(
        f"The projection starts from the {projection.jump_off} rates of {population.years[-1]}. The period "
        f"indices follow a random walk with drift{cohorts}."
    )
    notes.assume(describe_closing(int(population.ages[-1])))
    notes.assume(f"The table ends in {projection.years[-1]}, and its last rates serve for later years.")
    notes.assume(
        "The range of life expectancy allows for the noise in the indices and in their drift, not for a "
        "wrong model."
    )
    if fit.link == "logit":
        notes.assume(
            "Initial exposure is the central exposure plus half the deaths, and never less than the deaths."
        )
    if fit.model.level and (barren := population.ages[~with_deaths(population, "age")]).size:
        notes.warn(
            f"Nobody died at age {listed(barren)}, so the nearest age with deaths lends its parameters."
        )
    if projection.arima and not with_deaths(population, "cohort").all():
        notes.assume(
            "A cohort that is clipped or has no deaths takes the nearest one's effect; the youngest are "
            "projected."
        )


def _warn_of_doubts(projection: TrendProjection, notes: Notes) -> None:
    fit, population = projection.fit, projection.fit.population
    known = len(population.years)
    if known < SHORT_HISTORY:
        notes.warn(
            f"{known} years say little about a trend, and its variance may be much larger than the estimate."
        )
    rates = projection.rates[: len(population.ages)]
    if (rising := population.ages[rates[:, -1] > SUSPECT_RISE * rates[:, known - 1]]).size:
        notes.warn(
            f"The projected rates rise by over {SUSPECT_RISE - 1:.0%} at age {listed(rising)}. Check that "
            "this is a trend, and not noise or a model that does not suit these ages."
        )
    if (
        "gamma" in fit.effects
        and np.ptp(fit.effects["gamma"]) * np.mean(fit.effects.get("beta3", 1)) > SUSPECT_COHORT_RANGE
    ):
        mend = "--no-cohort-trend" if fit.model.name == "rh" else "fewer --ages or a larger --clip"
        notes.warn(
            f"The cohort effects of {fit.model.name} are very large and offset its other terms, which makes "
            f"its projection fragile. Try {mend}."
        )


def _saved(projection: TrendProjection) -> SavedTrend:
    fit, population = projection.fit, projection.fit.population
    return SavedTrend(
        model=fit.model.name,
        link="log" if fit.link == "log" else "logit",
        first_age=int(population.ages[0]),
        first_year=int(population.years[0]),
        last_year=int(population.years[-1]),
        level=projection.predictor[:, len(population.years) - 1].tolist(),
        loadings=fit.loadings.tolist(),
        drift=projection.drift.tolist(),
        covariance=projection.covariance.tolist(),
        cohort_effects=projection.arima is not None,
    )
