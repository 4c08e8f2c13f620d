"""The tables and headline figures of `fit trend`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from actuary_cli.fitting.trends.backtest import BackTest
from actuary_cli.fitting.trends.choice import CandidateModel
from actuary_cli.fitting.trends.fitter import Fit
from actuary_cli.fitting.trends.predictor import with_deaths
from actuary_cli.fitting.trends.projection import TrendProjection

FAN = {"p2.5": 0.025, "p10": 0.1, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p90": 0.9, "p97.5": 0.975}


def models(candidates: Sequence[CandidateModel], unconverged: Sequence[Fit]) -> pl.DataFrame:
    """The projected model first. A fit that did not converge has no figures, since it reached no optimum."""
    rows = []
    judged = [(each.projection.fit, each) for each in candidates]
    for rank, (fit, candidate) in enumerate([*judged, *((fit, None) for fit in unconverged)], 1):
        name, sound = fit.model.name, not fit.failure
        figures = (
            {"loglik": fit.log_likelihood, "deviance": fit.deviance, "aic": fit.aic, "bic": fit.bic}
            if sound
            else {}
        )
        rows.append(
            {
                "model": name,
                "parameters": fit.parameters if sound else len(fit.point),
                "cells": fit.cells,
                **figures,
                "converged": sound,
                "rank": rank if sound else None,
                "back_test_error": candidate.back_test.error if candidate and candidate.back_test else None,
                "constraints": fit.model.constraints,
                "checks": _verdict(candidate) if candidate else None,
            }
        )
    return pl.DataFrame(rows, schema_overrides={"back_test_error": pl.Float64}, infer_schema_length=None)


def _verdict(candidate: CandidateModel) -> str:
    return ", ".join(check.name for check in candidate.failed) or (
        "back-test" if candidate.poor_back_test else "passed"
    )


def table(projection: TrendProjection) -> pl.DataFrame:
    ages, years = np.meshgrid(projection.ages, projection.years, indexing="ij")
    return pl.DataFrame({"age": ages.ravel(), "year": years.ravel(), "qx": projection.rates.ravel()})


def parameters(fits: Sequence[Fit]) -> pl.DataFrame:
    parts = []
    for fit in fits:
        population, errors = fit.population, fit.std_errors()
        labels = {"age": population.ages, "year": population.years, "cohort": population.cohorts}
        for effect in (effect for effect in fit.predictor.effects if effect.size):
            columns = {
                "at": labels[effect.axis],
                "value": fit.effects[effect.name],
                "std_error": errors[effect.name],
            }
            rows = pl.DataFrame(columns).filter(
                with_deaths(population, "cohort") if effect.axis == "cohort" else True
            )
            name = pl.format(f"{effect.name}[{{}}]", "at")
            parts.append(
                rows.select(
                    pl.lit(fit.model.name).alias("model"),
                    name.alias("name"),
                    pl.lit(effect.name).alias("term"),
                    pl.all(),
                )
            )
    return pl.concat(parts)


def indices(projection: TrendProjection) -> pl.DataFrame:
    """The period indices by year and the cohort effect by year of birth, fitted and then projected."""
    fit, population = projection.fit, projection.fit.population
    names = [name for name in fit.effects if name.startswith("kappa")]
    paths = [
        (name, projection.years, path, population.years[-1])
        for name, path in zip(names, projection.indices, strict=True)
    ]
    if projection.arima:
        effects = projection.cohort_effects()[:, 0]
        last = population.cohorts[with_deaths(population, "cohort")][-1]
        paths.append(("gamma", population.cohorts[0] + np.arange(len(effects)), effects, last))
    return pl.concat(
        pl.DataFrame({"term": name, "year": years, "value": path, "projected": years > last})
        for name, years, path, last in paths
    )


def residuals(fits: Sequence[Fit]) -> pl.DataFrame:
    parts = []
    for fit in fits:
        population, counts = fit.population, fit.predictor.counts
        age, year = np.nonzero(population.weighted)
        cells = {"age": population.ages[age], "year": population.years[year]}
        figures = {
            "deaths": counts.deaths,
            "expected": fit.expected,
            "residual": counts.residuals(fit.expected),
        }
        parts.append(
            pl.DataFrame(
                {"model": fit.model.name, **cells, "cohort": cells["year"] - cells["age"], **figures}
            )
        )
    return pl.concat(parts)


def life_expectancy(projection: TrendProjection, age: int, paths: int, seed: int) -> pl.DataFrame:
    period = projection.period_expectancy(age)
    fan = np.quantile(projection.simulated_expectancy(age, paths, seed), list(FAN.values()), axis=1)
    known = period[: -projection.horizon]
    return pl.DataFrame(
        {
            "year": projection.years,
            "age": age,
            "projected": np.arange(len(period)) >= len(known),
            "period": period,
            "cohort": projection.cohort_expectancy(age),
            **{name: np.concatenate([known, quantiles]) for name, quantiles in zip(FAN, fan, strict=True)},
        },
        schema_overrides={"age": pl.Int64},
    )


def back_tests(tests: Mapping[str, BackTest]) -> pl.DataFrame:
    schema = pl.Schema(
        {"model": pl.String, "year": pl.Int64} | dict.fromkeys(("actual", "expected", "error"), pl.Float64)
    )
    parts = [
        pl.DataFrame(
            {
                "model": name,
                "year": test.years,
                "actual": test.actual,
                "expected": test.expected,
                "error": test.errors,
            }
        )
        for name, test in tests.items()
    ]
    return pl.concat([schema.to_frame(), *parts])


def headline(projection: TrendProjection, tables: Mapping[str, pl.DataFrame]) -> dict[str, Any]:
    expectancy = tables["life_expectancy"].drop("projected")
    best = tables["models"].drop("rank", "converged").row(0, named=True)
    return best | {
        "link": projection.fit.link,
        "jump_off": projection.jump_off,
        "drift": projection.drift.tolist(),
        "volatility": np.sqrt(np.diag(projection.covariance)).tolist(),
        "life_expectancy": expectancy.select("age", "year", "period", "cohort").row(
            -projection.horizon - 1, named=True
        ),
    }
