"""How a shock that lasts changes the closing best estimate.

The book is revalued at a few sizes of each shock, and a polynomial through them serves every path.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.risks import Risks
from actuary_cli.capital.valuation import View
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.chain import Chain

# In standard deviations. They straddle the 99.5% point, where the polynomial must be best.
LEVEL_POINTS = (-3.6, -2.5, -1.3, 1.3, 2.5, 3.6)
TREND_POINTS = (-2.6, 2.6)


@dataclass(frozen=True, eq=False)
class FittingScenario:
    """One size of one shock: the level factor's logarithm if `dimension` is None, else the trend's noise."""

    dimension: int | None
    size: float
    others: Sequence[float]
    """The shock's other sizes, and 0."""
    factors: Floats
    """On the death rates of later years, by year and age at the valuation."""

    def chain(self, block: PolicyBlock) -> Chain:
        """For the years after the first. Each policy year takes the factor of the year in which it ends."""
        rows = np.clip(np.arange(block.years), 1, len(self.factors) - 1)[:, None]
        ages = [life.age + block.points.duration for life in block.points.lives]
        return block.best_estimate.with_deaths(lambda life: self.factors[rows, ages[life]])

    def scenario(self, block: PolicyBlock) -> Sequence[View]:
        return [View(self.chain(block), first_year=block.best_estimate)]

    def weight(self, level: Floats, trend: Floats) -> Floats:
        """Lagrange's polynomial for this node, by path."""
        shock = np.log(level) if self.dimension is None else trend[self.dimension]
        return np.asarray(np.prod([(shock - other) / (self.size - other) for other in self.others], axis=0))


def nodes_for(risks: Risks, years: int, oldest: int) -> list[FittingScenario]:
    found: list[FittingScenario] = []
    ages = np.arange(oldest + 1)

    def add(dimension: int | None, sizes: list[float], factors: Floats) -> None:
        factors[0] = 1
        for index, size in enumerate(sizes):
            others = [0.0, *sizes[:index], *sizes[index + 1 :]]
            found.append(FittingScenario(dimension, size, others, factors[:, :, index]))

    if risks.level and risks.level.persistence:
        sizes = risks.level.sigma * np.array(LEVEL_POINTS)
        add(None, sizes.tolist(), np.ones((years, len(ages), 1)) * risks.level.lasting(np.exp(sizes)))
    for dimension in range(risks.trend.dimensions if risks.trend else 0):
        assert risks.trend
        noise = np.zeros((years, risks.trend.dimensions, len(TREND_POINTS)))
        noise[0, dimension] = TREND_POINTS
        deviations = enumerate(risks.trend.deviations(noise))
        ratios = np.stack([risks.trend.ratio(ages + year, year, deviation) for year, deviation in deviations])
        add(dimension, list(TREND_POINTS), ratios)
    return found
