"""Level and pandemic risk as a finite mixture, which the exact engine can add up."""

import math
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.risks import Level, Risks
from actuary_cli.stochastic.individual_risks import IndividualRisks

REACH = 5.5
WIDEST_SPACING = 0.5
WIDEST_SPACING_WITH_DRIFT = 0.05
MOST_POINTS = 2001


@dataclass(frozen=True)
class ShockPoint:
    """With probability `weight`, first-year death rates become `factor` × rate + `excess`."""

    weight: float
    factor: float = 1.0
    excess: float = 0.0


def shock_points(
    risks: Risks, steps: IndividualRisks, weights: Floats, drift: float = 0.0
) -> list[ShockPoint]:
    """Enough points to make the mixture of the total of `weights` over `steps` smooth.

    `drift` is how far that total moves for other reasons when the level factor rises by 1.
    """
    points = _level_points(risks.level, steps, weights, drift) if risks.level else [ShockPoint(1.0)]
    if risks.pandemic is None:
        return points
    struck, excess = risks.pandemic.probability, risks.pandemic.excess
    years = [(share, added) for share, added in ((1 - struck, 0.0), (struck, excess)) if share]
    return [
        ShockPoint(point.weight * share, point.factor, added) for point in points for share, added in years
    ]


def _level_points(level: Level, steps: IndividualRisks, weights: Floats, drift: float) -> list[ShockPoint]:
    """The trapezoid rule, all but exact once the points are as close as the random spread is wide."""
    spread = math.sqrt(steps.mean(weights**2 * (1 - steps.probability)))
    # The total moves fastest, for its spread, at the high factors that make the tail.
    speed = abs(steps.mean(weights) + drift) * level.sigma * math.exp(1.5 * level.sigma)
    widest = WIDEST_SPACING_WITH_DRIFT if drift else WIDEST_SPACING
    spacing = min(spread / speed, widest) if speed else widest
    each_side = math.ceil(REACH / max(spacing, 2 * REACH / (MOST_POINTS - 1)))
    normal = np.linspace(-REACH, REACH, 2 * each_side + 1)
    density = np.exp(-(normal**2) / 2)
    pairs = zip((density / density.sum()).tolist(), level.factor(normal).tolist(), strict=True)
    return [ShockPoint(weight, factor) for weight, factor in pairs]
