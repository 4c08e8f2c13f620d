"""`fit trend`: from deaths by age and year to a projected table, and a model for the capital."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

from actuary_cli.errors import InputError
from actuary_cli.fitting.trends.backtest import BackTest, back_test
from actuary_cli.fitting.trends.checks import failed_checks
from actuary_cli.fitting.trends.choice import CandidateModel, in_order_of_choice
from actuary_cli.fitting.trends.fitter import Fit, fit_model, ranked
from actuary_cli.fitting.trends.models import MODELS, TrendModel
from actuary_cli.fitting.trends.population import PopulationData
from actuary_cli.fitting.trends.projection import TrendProjection
from actuary_cli.inputs.configuration.schema.fitting import TrendOptions
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.loaders.experience.population import FEWEST_YEARS, load_population
from actuary_cli.inputs.loaders.experience.tally import experience_facts
from actuary_cli.inputs.loaders.trend_model import FILE_NAME, SavedTrend
from actuary_cli.inputs.wording import listed
from actuary_cli.notes import Notes
from actuary_cli.outputs.result import Result
from actuary_cli.outputs.summary import Facts
from actuary_cli.studies.fit_trend import remarks, results
from actuary_cli.studies.fit_trend.summary import summary
from actuary_cli.studies.workers import Progress, open_workers

LONGEST_BACK_TEST = 10


def fit_trend(
    data: str | PathLike[str], *, jobs: int | None = None, progress: Progress | None = None, **options: Any
) -> Result:
    """Fit mortality trend models to the file `data`, and project the best of those that pass the checks.

    The options are those of `actuary fit trend`, with underscores for hyphens:
    `fit_trend("population.csv", model=["lc", "cbd"], ages=(55, 89), link="logit")`.
    The result has the tables `models`, `table`, `parameters`, `indices`, `residuals`, `life_expectancy` and
    `back_test`. `Result.write` also saves `model.json`, for `capital.risks.trend`.
    """
    given, notes = TrendOptions.of({"data": data, **options}), Notes()
    population, sex = load_population(given, Files(notes))
    held_back, models = _years_held_back(given, population), _models(given, population, notes)
    _check_expectancy_age(given, population)
    with open_workers(jobs, progress=progress) as workers:
        fits = ranked(workers.map(lambda model: fit_model(model, population, given.link), models, "Fitting"))
        sound = _converged(fits, notes)
        tried = sound if held_back else []
        tests = list(
            workers.map(lambda fit: back_test(fit, held_back, given.jump_off), tried, "Back-testing")
        )
    back_tests = _completed(tried, tests, notes)
    projections = [TrendProjection(fit, given.horizon, given.jump_off) for fit in sound]
    candidates = in_order_of_choice(
        [
            CandidateModel(each, failed_checks(each), back_tests.get(each.fit.model.name))
            for each in projections
        ]
    )
    projection = candidates[0].projection
    age = projection.usual_age if given.expectancy_age is None else given.expectancy_age
    remarks.note_choice(candidates, notes, named=not given.every_model)
    remarks.note_assumptions(projection, notes)
    remarks.warn_of_doubts(projection, notes)
    tables = {
        "models": results.models(candidates, [fit for fit in fits if fit.failure]),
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
        [*summary(projection, tables, sex), Facts(experience_facts(notes), "The file")],
        given.resolved() | {"back_test": held_back, "expectancy_age": age} | ({"sex": sex} if sex else {}),
        notes,
        given.seed,
        {FILE_NAME: _saved(projection).text()},
    )


def _models(given: TrendOptions, population: PopulationData, notes: Notes) -> list[TrendModel]:
    cohorts = replace(
        MODELS["rh"], cohort_loading=given.cohort_loading, cohort_constraints=1 + given.no_cohort_trend
    )
    models = [cohorts if name == "rh" else MODELS[name] for name in given.model]
    unfit = [model.name for model in models if model.cohort_constraints and population.banded]
    if unfit and not given.every_model:
        raise InputError(
            f"{unfit[0]} follows each year of birth, and {given.data} has bands of ages; use lc or cbd",
            key="--model",
        )
    if unfit:
        notes.assume(f"Bands of ages mix years of birth, so {listed(unfit)} are not fitted.")
    return [model for model in models if model.name not in unfit]


def _years_held_back(given: TrendOptions, population: PopulationData) -> int:
    most = len(population.years) - max(FEWEST_YEARS, population.clip + 1)
    if given.back_test is None:
        return min(LONGEST_BACK_TEST, len(population.years) // 4, most)
    if given.back_test > most:
        raise InputError(
            f"{given.back_test} leaves too few years to fit; it can be at most {most}", key="--back-test"
        )
    return given.back_test


def _check_expectancy_age(given: TrendOptions, population: PopulationData) -> None:
    first, last = population.single_ages[[0, -1]]
    if given.expectancy_age is not None and not first <= given.expectancy_age <= last:
        raise InputError(
            f"{given.expectancy_age} is not one of the fitted ages, {first} to {last}", key="--expectancy-age"
        )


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


def _saved(projection: TrendProjection) -> SavedTrend:
    fit, population = projection.fit, projection.fit.population
    return SavedTrend(
        model=fit.model.name,
        link="log" if fit.link == "log" else "logit",
        first_age=int(population.ages[0]),
        first_year=int(population.years[0]),
        last_year=int(population.years[-1]),
        level=population.at_single_ages(projection.predictor[:, len(population.years) - 1]).tolist(),
        loadings=population.at_single_ages(fit.loadings).tolist(),
        drift=projection.drift.tolist(),
        covariance=projection.covariance.tolist(),
        cohort_effects=projection.arima is not None,
    )
