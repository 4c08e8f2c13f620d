"""Lee-Carter on 35 ages by 51 years, against SciPy's default optimiser on the same likelihood."""

from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from actuary_cli.arrays import Floats
from actuary_cli.fitting.trends.fitter import fit_model
from actuary_cli.fitting.trends.models import MODELS
from actuary_cli.fitting.trends.population import PopulationData

from .harness import Measurement, timed

AGES, YEARS = np.arange(55, 90), np.arange(1961, 2012)


def run(scratch: Path) -> list[Measurement]:
    population = _synthetic_population()
    ours = fit_model(MODELS["lc"], population, "log")
    if ours.failure or ours.deviance > _generic_fit(population) + 1e-3:
        raise RuntimeError("The fit is worse than the baseline's, so its speed means nothing.")
    return [
        Measurement(
            "Lee-Carter on 35 ages by 51 years, against scipy.optimize.minimize",
            timed(lambda: fit_model(MODELS["lc"], population, "log")).cpu,
            timed(lambda: _generic_fit(population)).cpu,
            0.1,
        )
    ]


def _synthetic_population() -> PopulationData:
    random = np.random.default_rng(1)
    loading = np.linspace(3, 1, len(AGES))
    index = np.cumsum(random.normal(-0.7, 0.8, len(YEARS)))
    force = np.exp(-9.8 + 0.095 * AGES[:, None] + np.outer(loading / loading.sum(), index - index.mean()))
    exposure = 250_000 * np.exp(-force.cumsum(axis=0))
    return PopulationData(AGES, YEARS, random.poisson(exposure * force).astype(float), exposure)


def _generic_fit(population: PopulationData) -> float:
    """The deviance reached from the same kind of start as ours: mean log rates and a flat loading."""
    deaths, exposure = population.deaths, population.exposure
    crude = np.log(deaths / exposure)

    def half_deviance(point: Floats) -> float:
        level, loading, index = np.split(point, [len(AGES), 2 * len(AGES)])
        predictor = level[:, None] + np.outer(loading, index)
        return float((exposure * np.exp(predictor) - deaths + deaths * (crude - predictor)).sum())

    level = crude.mean(axis=1)
    start = np.concatenate([level, np.full(len(AGES), 1 / len(AGES)), (crude - level[:, None]).sum(axis=0)])
    with np.errstate(all="ignore"):
        return 2 * float(minimize(half_deviance, start).fun)
