"""The systematic risks as a few stresses of the death rates, and as a mixture built from their effects."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.capital.risks import Risks
from actuary_cli.capital.valuation import View
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.chain import Chain
from actuary_cli.contracts.life_chain import LifeChain

# A standard normal risk is tried at ±√3, the points of the three-point Gauss-Hermite rule.
TRIED_AT = math.sqrt(3)
# The principal components over time that stand for each index of a trend.
TREND_COMPONENTS = 4
# The effect of earlier years' extra deaths is measured at this size, and is in proportion to it.
TRIED_EXCESS = 1e-4
REACH, FINEST_SPACING = 5.5, 0.125


@dataclass(frozen=True, eq=False)
class RateStress:
    """Death rates become factor · rate + excess. Each pair is for the first year and for the later ones."""

    factor: tuple[float, float] = (1.0, 1.0)
    excess: tuple[float, float] = (0.0, 0.0)
    by_age: Floats | None = None
    """Further factors, by year and age at the valuation."""
    accidental: bool = False
    """Whether the extra deaths claim accident riders."""

    def on(self, view: View, block: PolicyBlock) -> View:
        if self is UNSTRESSED:
            return view
        first, later = self._chain(view.first_year or view.chain, block, 0), self._chain(view.chain, block, 1)
        return replace(view, chain=later, first_year=first)

    def _chain(self, chain: Chain, block: PolicyBlock, later: int) -> Chain:
        factor, excess, table = self.factor[later], self.excess[later], self.by_age
        if table is not None:
            # Each policy year takes the factor of the valuation year in which it ends.
            rows = later * np.clip(np.arange(block.years), 1, len(table) - 1)[:, None]
            ages = [life.age + block.points.duration for life in block.points.lives]
            return chain.with_deaths(lambda life: table[rows, ages[life]])
        chain = chain if (factor, excess) == (1, 0) else chain.with_deaths(factor, excess)
        if self.accidental and isinstance(chain, LifeChain):
            riders = {name: each + excess * (each > 0) for name, each in chain.decrements.accidents.items()}
            return replace(chain, decrements=replace(chain.decrements, accidents=riders))
        return chain


UNSTRESSED = RateStress()


@dataclass(frozen=True, eq=False)
class RiskPoints:
    """A finite mixture over the risks, for one year."""

    weight: Floats
    probability: Floats
    """Of each outcome, by point and outcome."""
    spread: float
    """The standard deviation of the total's conditional mean, pandemics apart."""


@dataclass(frozen=True, eq=False)
class RiskCases:
    """The cases in which each claim's probability is worked out, and from which any other is interpolated.

    In order: no stress; each normal factor (the level, the trend's components) up and down; the median
    level; extra deaths in the earlier years; and a pandemic in the year itself. The years before
    `first_random_year` are known.
    """

    risks: Risks
    years: int
    lives: int = 1
    oldest: int = 0
    first_random_year: int = 0

    @classmethod
    def of(cls, portfolio: Portfolio, years: int, first_random_year: int = 0) -> "RiskCases":
        risks, book = portfolio.risks, portfolio.book
        return cls(risks, years, book.lives if risks.accidents else 1, int(book.ages[-1]), first_random_year)

    @cached_property
    def cases(self) -> list[tuple[RateStress, RateStress]]:
        """The stress on the years before a claim's, and on its own."""
        found = [
            (UNSTRESSED, UNSTRESSED),
            *self._normal_factors,
            *((each, each) for each in self._median_level),
        ]
        if self._thins:
            first = TRIED_EXCESS * (self.first_random_year == 0)
            found.append((RateStress(excess=(first, TRIED_EXCESS)), UNSTRESSED))
        if pandemic := self.risks.pandemic:
            found.append((UNSTRESSED, RateStress(excess=(pandemic.excess, pandemic.excess))))
        return found

    @cached_property
    def allowance(self) -> list[tuple[float, RateStress]]:
        """Weights and stresses that add up to what the risks add to the mean of any sum over the lives."""
        found = [(1 / 6, stress) for _, stress in self._normal_factors]
        found += [(2 / 3, stress) for stress in self._median_level]
        if pandemic := self.risks.pandemic:
            found.append((1.0, RateStress(excess=(pandemic.probability * pandemic.excess,) * 2)))
        if self.accident_rate:
            found.append((1.0, RateStress(excess=(self.accident_rate,) * 2, accidental=True)))
        return [*found, (-sum(weight for weight, _ in found), UNSTRESSED)] if found else []

    @property
    def accident_rate(self) -> float:
        """The yearly probability that a life is a victim."""
        if (risk := self.risks.accidents) is None:
            return 0.0
        return risk.frequency * float(np.minimum(risk.sizes, self.lives) @ risk.probabilities) / self.lives

    def points(self, year: int, probability: Floats, cost: Floats, deviation: float) -> RiskPoints:
        """`probability` is by case and outcome, `cost` by outcome, and `deviation` the total's without risks.

        The normal factors become the one combination z that moves the total most. Then log p is a parabola
        in z, and what the other combinations add to the mean of p is kept.
        """
        base, end = probability[0], 1 + len(self._normal_factors)
        tried, mean = probability[1:end], base
        centres = np.broadcast_to(base, tried.shape)
        if self._median_level:
            mean, end = probability[end], end + 1
            centres = np.vstack([mean, mean, centres[2:]])
        if self._thins and year > self.first_random_year:
            change, (expected, variance) = (probability[end] - base) / TRIED_EXCESS, self._extra_deaths
            swing = TRIED_AT * math.sqrt(variance / (year - self.first_random_year)) * change
            tried, centres = np.vstack([tried, base + swing, base - swing]), np.vstack([centres, base, base])
            mean = mean + expected * change
        weight: Floats = np.ones(1)
        found, spread = mean[None], 0.0
        if len(tried):
            logs = np.clip(np.log(np.maximum(tried, 1e-30) / np.maximum(centres, 1e-30)), -8, 8)
            slope, bend = (logs[::2] - logs[1::2]) / (2 * TRIED_AT), (logs[::2] + logs[1::2]) / TRIED_AT**2
            effect = (slope * (cost * base)).sum(axis=1)
            spread = float(np.sqrt((effect**2).sum()))
            share = effect[:, None] / spread if spread else np.zeros((len(effect), 1))
            along = (share * slope).sum(axis=0)
            others = (slope**2 + (1 - share**2) * bend).sum(axis=0) - along**2
            normal, weight = normal_points(spread / deviation if deviation else math.inf)
            z = normal[:, None]
            found = mean * np.exp(
                np.minimum(z * along + (z**2 * (share**2 * bend).sum(axis=0) + others) / 2, 30)
            )
        if (pandemic := self.risks.pandemic) and year >= self.first_random_year:
            found = np.vstack([found, found + probability[-1] - base])
            weight = np.append(weight * (1 - pandemic.probability), weight * pandemic.probability)
        return RiskPoints(weight[weight > 0], np.clip(found[weight > 0], 0, 1), spread)

    @property
    def _thins(self) -> bool:
        return self.years > 1 and bool(self.risks.pandemic or self.risks.accidents)

    @cached_property
    def _extra_deaths(self) -> tuple[float, float]:
        """The mean and the variance of what pandemics and accidents add to a year's death rate."""
        mean, variance = self.accident_rate, 0.0
        if risk := self.risks.accidents:
            sizes = np.minimum(risk.sizes, self.lives)
            variance = risk.frequency * float(sizes * (sizes - 1) @ risk.probabilities) / self.lives**2
        if pandemic := self.risks.pandemic:
            mean += pandemic.probability * pandemic.excess
            variance += pandemic.probability * (1 - pandemic.probability) * pandemic.excess**2
        return mean, variance

    def _levels(self, *normal: float) -> list[RateStress]:
        if (level := self.risks.level) is None or self.first_random_year:
            return []
        factors = level.factor(np.array(normal))
        return [
            RateStress(pair) for pair in zip(factors.tolist(), level.lasting(factors).tolist(), strict=True)
        ]

    @cached_property
    def _median_level(self) -> list[RateStress]:
        return self._levels(0.0)

    @cached_property
    def _normal_factors(self) -> list[tuple[RateStress, RateStress]]:
        found, trend = [(each, each) for each in self._levels(TRIED_AT, -TRIED_AT)], self.risks.trend
        if trend is None or self.years <= self.first_random_year:
            return found
        years, ages = max(self.years, 2), np.arange(self.oldest + 1)
        components = _over_time(trend.observations, self.years, self.first_random_year)
        for index in trend.components.T:
            moves = np.outer(index, [TRIED_AT, -TRIED_AT])
            for number, path in enumerate(np.pad(components, ((0, years - self.years), (0, 0)), "edge").T):
                ratios = np.stack([trend.ratio(ages + t, t, moves * path[t]) for t in range(years)])
                stresses = (RateStress(by_age=ratios[:, :, side]) for side in (0, 1))
                # What the main shapes leave changes sign too often to build up over the years.
                found += [(each if number < TREND_COMPONENTS else UNSTRESSED, each) for each in stresses]
        return found


def normal_points(steepness: float) -> tuple[Floats, Floats]:
    """Points and weights for a standard normal factor that moves a total by so many of its own deviations.

    >>> points, weights = normal_points(0.01)
    >>> points.round(3), weights.round(3)
    (array([-1.732,  0.   ,  1.732]), array([0.167, 0.667, 0.167]))
    """
    if steepness < 0.8:
        points, weights = np.polynomial.hermite_e.hermegauss(
            3 if steepness < 0.2 else 5 if steepness < 0.5 else 7
        )
    else:
        each_side = math.ceil(REACH / max(0.7 / steepness, FINEST_SPACING))
        points = np.linspace(-REACH, REACH, 2 * each_side + 1)
        weights = np.exp(-(points**2) / 2)
    return points, weights / weights.sum()


def _over_time(observations: int, years: int, first: int) -> Floats:
    """The main shapes of a trend's deviation by year and component, and last the rest of its deviation."""
    ahead = np.arange(years)[:, None] - np.arange(first, years)
    # An innovation moves the index, and the drift of all later years: see `Trend.deviations`.
    effect = (ahead >= 0) * (1 + ahead / (observations + 1 + np.arange(first, years)))
    deviation = np.sqrt((effect**2).sum(axis=1, keepdims=True))
    shapes, sizes, _ = np.linalg.svd(effect / np.maximum(deviation, 1e-30), full_matrices=False)
    every = shapes * sizes * deviation
    if every.shape[1] <= TREND_COMPONENTS:
        return np.asarray(every)
    rest = np.sqrt((every[:, TREND_COMPONENTS:] ** 2).sum(axis=1, keepdims=True))
    return np.hstack([every[:, :TREND_COMPONENTS], rest])
