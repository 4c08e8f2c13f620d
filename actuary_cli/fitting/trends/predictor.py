"""A model's predictor on a population: a sum of products of effects, with its likelihood."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Literal, TypeAlias

import numpy as np
from scipy.linalg import block_diag, null_space

from actuary_cli.arrays import Flags, Floats, Ints, sums_by
from actuary_cli.fitting.likelihood import Slope
from actuary_cli.fitting.trends.models import TrendModel
from actuary_cli.fitting.trends.population import DeathCounts, PopulationData

Axis: TypeAlias = Literal["age", "year", "cohort"]


@dataclass(frozen=True, eq=False)
class Effect:
    """Values along one axis, `origin + basis @ parameters`. The basis builds in the constraints."""

    name: str
    axis: Axis
    origin: Floats
    basis: Floats
    roughness: Floats | None = None
    """A matrix P: the penalty on the likelihood is θ′Pθ / 2."""

    @property
    def size(self) -> int:
        return int(self.basis.shape[1])


@dataclass(frozen=True, eq=False)
class Smoothing:
    """Splines by age for β, and the weight of the penalty on their coefficients' second differences."""

    splines: Floats
    penalty: float = 0.0


class Predictor:
    """Σ (an effect of age) × (an effect of year or cohort), over the cells that count."""

    def __init__(
        self, model: TrendModel, population: PopulationData, link: str, smoothing: Smoothing | None
    ) -> None:
        cells = population.weighted
        self.counts = DeathCounts.of(population, link, cells)
        age, year = np.nonzero(cells)
        self.places: dict[Axis, Ints] = {"age": age, "year": year, "cohort": population.cohort[cells]}
        self.terms = _terms(model, population, smoothing)
        self.effects = [effect for term in self.terms for effect in term]
        ends = np.cumsum([effect.size for effect in self.effects])
        self.spans = [slice(end - effect.size, end) for effect, end in zip(self.effects, ends, strict=True)]
        sizes = [effect.size for effect in self.effects]
        self.loadings: Flags = np.repeat([effect.name.startswith("beta") for effect in self.effects], sizes)
        self.roughness: Floats = block_diag(
            *(np.zeros((e.size, e.size)) if e.roughness is None else e.roughness for e in self.effects)
        )

    def values(self, point: Floats) -> list[Floats]:
        # Row by row, since a matrix product can give equal rows different last digits.
        pairs = zip(self.effects, self.spans, strict=True)
        return [e.origin + (e.basis * point[span]).sum(axis=1) for e, span in pairs]

    def nearest(self, values: Mapping[str, Floats]) -> Floats:
        """The parameters that come closest to these effects, and 0 for the other effects."""
        return np.concatenate(
            [np.linalg.lstsq(e.basis, values.get(e.name, e.origin) - e.origin)[0] for e in self.effects]
        )

    def by_cell(self, point: Floats) -> tuple[Floats, list[Floats]]:
        """The predictor, and for each effect what it is multiplied by."""
        found = [v[self.places[e.axis]] for e, v in zip(self.effects, self.values(point), strict=True)]
        predictor = np.sum([age * time for age, time in zip(found[::2], found[1::2], strict=True)], axis=0)
        return predictor, [found[place ^ 1] for place in range(len(found))]

    def slope(self, point: Floats) -> Slope:
        """Half the deviance, and the penalty."""
        predictor, partners = self.by_cell(point)
        expected = self.counts.expected(predictor)
        excess = expected - self.counts.deaths
        pull = self.roughness @ point
        return Slope(
            float(self.counts.deviances(expected).sum() + point @ pull) / 2,
            self.gradient(partners, excess) + pull,
            self.curvature(partners, self.counts.variance(expected), excess) + self.roughness,
        )

    def gradient(self, partners: Sequence[Floats], amounts: Floats) -> Floats:
        """Σ amounts·∂η/∂θ."""
        return np.concatenate(
            [
                sums_by(self.places[e.axis], amounts * partner, len(e.origin)) @ e.basis
                for e, partner in zip(self.effects, partners, strict=True)
            ]
        )

    def curvature(
        self,
        partners: Sequence[Floats],
        weights: Floats,
        excess: Floats | float = 0.0,
        *,
        only_linear: bool = False,
    ) -> Floats:
        """Σ weights·∂η/∂θ·∂η/∂θ′ + excess·∂²η/∂θ∂θ′.

        A cell meets one value of each effect, so each block is a `bincount` and no design matrix is built.
        """
        matrix = np.zeros_like(self.roughness)
        free = [place for place, effect in enumerate(self.effects) if effect.size]
        free = [place for place in free if not (only_linear and self.loadings[self.spans[place].start])]
        for one, other in combinations_with_replacement(free, 2):
            left, right = self.effects[one], self.effects[other]
            amounts = weights * partners[one] * partners[other] + (excess if other == one ^ 1 else 0.0)
            rows, columns = len(left.origin), len(right.origin)
            pairs = self.places[left.axis] * columns + self.places[right.axis]
            block = left.basis.T @ sums_by(pairs, amounts, rows * columns).reshape(rows, -1) @ right.basis
            matrix[self.spans[one], self.spans[other]] = block
            matrix[self.spans[other], self.spans[one]] = block.T
        return matrix


def with_deaths(population: PopulationData, axis: Axis) -> Flags:
    """The ages, years or cohorts at which someone died in a cell that counts."""
    deaths = np.where(population.weighted, population.deaths, 0)
    if axis == "cohort":
        return sums_by(population.cohort.ravel(), deaths.ravel()) > 0
    found: Flags = deaths.sum(axis=1 if axis == "age" else 0) > 0
    return found


def _terms(
    model: TrendModel, population: PopulationData, smoothing: Smoothing | None
) -> list[tuple[Effect, Effect]]:
    ages, years = len(population.ages), len(population.years)
    by_age = _shared(with_deaths(population, "age"))
    terms = []
    if model.level:
        terms.append((Effect("alpha", "age", np.zeros(ages), by_age), _known("", "year", np.ones(years))))
    centred = population.middle_ages - population.middle_ages.mean()
    shapes = [np.ones(ages), centred, centred**2 - centred.var()]
    by_year = null_space(np.ones((1, years))) if model.level else np.eye(years)
    for index in range(model.indices):
        number = str(index + 1) if model.indices > 1 else ""
        if model.loading == "fixed":
            loading = _known(f"beta{number}", "age", shapes[index])
        else:
            loading = _loading("beta", smoothing or Smoothing(by_age))
        terms.append((loading, Effect(f"kappa{number}", "year", np.zeros(years), by_year)))
    if model.cohort_constraints:
        unit = _known("", "age", np.ones(ages))
        loading = _loading("beta3", Smoothing(by_age)) if model.cohort_loading else unit
        terms.append((loading, _cohort_effect(population, model.cohort_constraints)))
    return terms


def _known(name: str, axis: Axis, values: Floats) -> Effect:
    return Effect(name, axis, values, np.empty((len(values), 0)))


def _loading(name: str, smoothing: Smoothing) -> Effect:
    """An effect of age that adds up to 1. The origin is flat, which every basis here can draw unpenalised."""
    ages = len(smoothing.splines)
    free = null_space(smoothing.splines.sum(axis=0, keepdims=True))
    bends = np.diff(free, 2, axis=0)
    roughness = smoothing.penalty * bends.T @ bends
    return Effect(name, "age", np.full(ages, 1 / ages), smoothing.splines @ free, roughness)


def _cohort_effect(population: PopulationData, constraints: int) -> Effect:
    estimated = with_deaths(population, "cohort")
    births = population.cohorts[estimated]
    free = null_space(np.vander(births - births.mean(), constraints).T)
    return Effect("gamma", "cohort", np.zeros(len(estimated)), _shared(estimated) @ free)


def _shared(estimated: Flags) -> Floats:
    """A basis in which a place without deaths shares the nearest one's value, or it would go to −∞."""
    distance = np.abs(np.arange(len(estimated))[:, None] - np.flatnonzero(estimated))
    basis: Floats = np.eye(distance.shape[1])[distance.argmin(axis=1)]
    return basis
