"""How a shock that lasts changes the closing best estimate: a proxy model with a few fitting scenarios.

The book is revalued in full at a few sizes of each shock, and the polynomial through those values serves
every path. Two more scenarios give what the level risk and the trend's main dimension do together.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.risks import Level, Risks
from actuary_cli.capital.valuation import View
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.chain import Chain

# In standard deviations. They include the 99.5% points, where the polynomial must be best.
FEW_SIZES, MORE_SIZES = (-2.6, 2.6), (-3.6, -2.6, -1.3, 1.3, 2.6, 3.6)
# Up to this standard deviation of the lasting factor, a parabola is within 0.5% of the change in value.
GENTLE_SHOCK = 0.15


@dataclass(frozen=True, eq=False)
class FittingScenario:
    """One size of one lasting shock: of the level risk, or else of one dimension of the trend."""

    shock: Level | int | tuple[int, int]
    """A pair stands for two earlier scenarios at once, and has their numbers."""
    size: float
    others: Sequence[float]
    """The shock's other sizes, and 0."""
    factors: Floats
    """On the death rates of later years, by year and age at the valuation."""

    def chain(self, block: PolicyBlock) -> Chain:
        """For the years after the first. Each policy year takes the factor of the year in which it ends."""
        if isinstance(self.shock, Level):
            return block.best_estimate.with_deaths(float(self.factors[-1, 0]))
        rows = np.clip(np.arange(block.years), 1, len(self.factors) - 1)[:, None]
        ages = [life.age + block.points.duration for life in block.points.lives]
        return block.best_estimate.with_deaths(lambda life: self.factors[rows, ages[life]])

    def scenario(self, block: PolicyBlock) -> Sequence[View]:
        return [View(self.chain(block), first_year=block.best_estimate)]


def weights_of(scenarios: Sequence[FittingScenario], level: Floats, trend: Floats) -> Floats:
    """By scenario and path: Lagrange's polynomials, and for a pair the trend's times the level's size."""
    found, sizes = np.ones((2, len(scenarios), len(level)))
    for weight, size, each in zip(found, sizes, scenarios, strict=True):
        if isinstance(each.shock, tuple):
            by_level, by_trend = each.shock
            weight[:] = sizes[by_level] / scenarios[by_level].size * found[by_trend]
            found[[by_level, by_trend]] -= weight
        else:
            size[:] = _level_size(each.shock, level) if isinstance(each.shock, Level) else trend[each.shock]
            for other in each.others:
                weight *= (size - other) / (each.size - other)
    return np.asarray(found)


def _level_size(level: Level, factor: Floats) -> Floats:
    """Claims grow like the lasting factor and annuities like its logarithm. Its cube root suits both."""
    return np.asarray(np.cbrt(level.lasting(factor)) - 1)


def fitting_scenarios(risks: Risks, years: int, oldest: int) -> list[FittingScenario]:
    found: list[FittingScenario] = []
    ages = np.arange(oldest + 1)

    def add(shock: Level | int, sizes: list[float], factors: Floats) -> None:
        for index, size in enumerate(sizes):
            others = [0.0, *sizes[:index], *sizes[index + 1 :]]
            found.append(FittingScenario(shock, size, others, factors[:, :, index]))

    if (level := risks.level) and level.persistence * level.sd > 1e-9 and years > 1:
        gentle = level.sigma * level.persistence <= GENTLE_SHOCK
        factors = np.exp(level.sigma * np.array(FEW_SIZES if gentle else MORE_SIZES))
        add(level, _level_size(level, factors).tolist(), level.lasting(factors)[None, None])
    for dimension in range(risks.trend.dimensions if risks.trend and years > 1 else 0):
        assert risks.trend
        noise = np.zeros((years, risks.trend.dimensions, len(FEW_SIZES)))
        noise[0, dimension] = FEW_SIZES
        deviations = enumerate(risks.trend.deviations(noise))
        ratios = np.stack([risks.trend.ratio(ages + year, year, deviation) for year, deviation in deviations])
        add(dimension, list(FEW_SIZES), ratios)
    by_level = [number for number, each in enumerate(found) if isinstance(each.shock, Level)]
    for end, size in enumerate(FEW_SIZES) if 0 < len(by_level) < len(found) else ():
        pair = (FEW_SIZES if gentle else MORE_SIZES).index(size), len(by_level) + end
        found.append(FittingScenario(pair, 1.0, (), found[pair[0]].factors * found[pair[1]].factors))
    return found
