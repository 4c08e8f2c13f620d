"""One fitter for all the trend models."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.errors import InputError
from actuary_cli.fitting.likelihood import covariance, minimise
from actuary_cli.fitting.splines import DEGREE, even_spline_basis
from actuary_cli.fitting.trends.models import MODELS, TrendModel
from actuary_cli.fitting.trends.population import PopulationData
from actuary_cli.fitting.trends.predictor import Predictor, Smoothing, with_deaths
from actuary_cli.fitting.trends.profile import climb_profile, regressed

FEWEST_COHORTS = 5
LOWEST_PREDICTOR = -20.0
"""A rate of two in a thousand million. Below it, an effect is on its way to −∞."""


@dataclass(frozen=True, eq=False)
class Fit:
    model: TrendModel
    population: PopulationData
    predictor: Predictor
    point: Floats
    failure: str = ""
    """Why the fit did not converge, if it did not."""
    smoothing: Smoothing | None = None

    @property
    def link(self) -> str:
        return self.predictor.counts.link

    @property
    def cells(self) -> int:
        return len(self.predictor.counts.deaths)

    @cached_property
    def effects(self) -> dict[str, Floats]:
        """The estimated effects by name: `alpha`, `beta`, `kappa`, `gamma` and the like."""
        pairs = zip(self.predictor.effects, self.predictor.values(self.point), strict=True)
        return {effect.name: values for effect, values in pairs if effect.size}

    @cached_property
    def indices(self) -> Floats:
        """κ, by index and year."""
        return np.array([values for name, values in self.effects.items() if name.startswith("kappa")])

    @cached_property
    def loadings(self) -> Floats:
        """β, estimated or fixed, by age and index."""
        values = self.predictor.values(self.point)[::2]
        terms = zip(self.predictor.terms, values, strict=True)
        return np.column_stack([loading for (_, time), loading in terms if time.name.startswith("kappa")])

    @cached_property
    def expected(self) -> Floats:
        """Deaths in the cells that count."""
        return self.predictor.counts.expected(self.predictor.by_cell(self.point)[0])

    @cached_property
    def parameters(self) -> float:
        """Net of constraints. Under a penalty this is the effective number, which need not be whole."""
        if not self.predictor.roughness.any():
            return len(self.point)
        return len(self.point) - float((self._covariance * self.predictor.roughness).sum())

    @cached_property
    def log_likelihood(self) -> float:
        return self.predictor.counts.log_likelihood(self.expected)

    @property
    def deviance(self) -> float:
        return float(self.predictor.counts.deviances(self.expected).sum())

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return float(np.log(self.cells)) * self.parameters - 2 * self.log_likelihood

    def std_errors(self) -> dict[str, Floats]:
        """Of the effects, under the model's constraints."""
        return {
            effect.name: np.sqrt(((effect.basis @ self._covariance[span, span]) * effect.basis).sum(axis=1))
            for effect, span in zip(self.predictor.effects, self.predictor.spans, strict=True)
            if effect.size
        }

    @cached_property
    def _covariance(self) -> Floats:
        partners = self.predictor.by_cell(self.point)[1]
        information = self.predictor.curvature(partners, self.predictor.counts.variance(self.expected))
        return covariance(information + self.predictor.roughness)


def fit_model(model: TrendModel, population: PopulationData, link: str) -> Fit:
    """Fit by maximum likelihood. Look at `failure` before using the result."""
    _check(model, population)
    if model.loading in ("b-spline", "p-spline"):
        return _smoothed(model, population, link)
    if model.loading == "free" and model.cohort_constraints:
        return _with_cohorts(model, population, link)
    return _climb(model, population, link)


def ranked(fits: Iterable[Fit]) -> list[Fit]:
    """By BIC, with those that did not converge last."""
    return sorted(fits, key=lambda fit: np.inf if fit.failure else fit.bic)


def _check(model: TrendModel, population: PopulationData) -> None:
    barren = population.years[~with_deaths(population, "year")]
    if barren.size:
        raise InputError(
            f"Nobody died in {barren[0]} in the cells that count, so that year has no index. Widen --ages, "
            "narrow --years or lower --clip."
        )
    least = DEGREE + 1 if "spline" in model.loading else model.indices + 1 + bool(model.cohort_constraints)
    if (ages := with_deaths(population, "age").sum()) < least:
        raise InputError(f"{model.name} needs deaths at {least} ages or more, and there are {ages}.")
    if model.cohort_constraints and (cohorts := with_deaths(population, "cohort").sum()) < FEWEST_COHORTS:
        raise InputError(
            f"{model.name} needs deaths in {FEWEST_COHORTS} cohorts or more, and there are {cohorts}. "
            "Lower --clip."
        )


def _climb(
    model: TrendModel,
    population: PopulationData,
    link: str,
    start: Mapping[str, Floats] | None = None,
    smoothing: Smoothing | None = None,
) -> Fit:
    predictor = Predictor(model, population, link, smoothing)
    point = predictor.nearest(start or {})
    if not start:
        point = regressed(predictor, point, predictor.counts.crude(), settle=False)
    ridged = model.cohort_constraints and predictor.loadings.any()
    optimum = minimise(
        predictor.slope, climb_profile(predictor, point) if ridged else point, 2 if ridged else 6
    )
    failure = "" if optimum.converged else "the likelihood keeps rising along a ridge, or is flat along one"
    fitted = predictor.by_cell(optimum.point)[0]
    if fitted.min() < LOWEST_PREDICTOR:
        age, year = (place[fitted.argmin()] for place in np.nonzero(population.weighted))
        failure = (
            f"too few deaths hold the rate at age {population.ages[age]} in {population.years[year]} "
            "away from zero"
        )
    return Fit(model, population, predictor, optimum.point, failure, smoothing)


def _with_cohorts(model: TrendModel, population: PopulationData, link: str) -> Fit:
    """Climb from simpler models that this one contains: its likelihood has ridges and several peaks."""
    fits = []
    for start in _simpler_fits(model, population, link):
        fits.append(_climb(model, population, link, start))
        if not fits[-1].failure:
            break
    return ranked(fits)[0]


def _simpler_fits(model: TrendModel, population: PopulationData, link: str) -> Iterator[dict[str, Floats]]:
    lee_carter = _climb(MODELS["lc"], population, link).effects
    yield lee_carter
    if model.cohort_loading:
        yield {"alpha": lee_carter["alpha"], "kappa": lee_carter["kappa"], "beta3": lee_carter["beta"]}
    if model.cohort_constraints == 1:
        yield _with_cohorts(replace(model, cohort_constraints=2), population, link).effects


def _smoothed(model: TrendModel, population: PopulationData, link: str) -> Fit:
    """Try ever less smoothing, each fit starting from the last, and keep the lowest BIC."""
    fits: list[Fit] = []
    start: Mapping[str, Floats] = {}
    for smoothing in _smoothings(model, population):
        fits.append(_climb(model, population, link, start, smoothing))
        start = start if fits[-1].failure else fits[-1].effects
    return ranked(fits)[0]


def _smoothings(model: TrendModel, population: PopulationData) -> list[Smoothing]:
    ages = population.middle_ages
    most = max(1, min(len(ages) // 2, len(ages) - DEGREE, 40))
    if model.loading == "b-spline":
        pieces = np.unique(np.geomspace(1, most, 20).round().astype(int))
        return [Smoothing(even_spline_basis(ages, count)) for count in pieces]
    # The information about β grows with the deaths, and with the square of the ages as β adds up to 1.
    scale = population.deaths[population.weighted].sum() * len(ages) / most
    return [Smoothing(even_spline_basis(ages, most), scale * weight) for weight in np.logspace(6, -3, 19)]
