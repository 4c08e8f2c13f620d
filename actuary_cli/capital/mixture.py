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
GROUPS = 12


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


@dataclass(frozen=True, eq=False)
class FactorGroup:
    """Some level `factors`, with their probabilities, that share the distribution worked out at `factor`."""

    factor: float
    pandemic: bool
    factors: Floats
    weights: Floats
    recentred: bool = False
    """Whether the shared distribution must be moved to each factor's own mean."""


def factor_groups(
    risks: Risks, steps: IndividualRisks, weights: Floats, drift: float, each_apart: bool
) -> list[FactorGroup]:
    """The `shock_points`, gathered around a dozen or two factors unless they are wanted `each_apart`.

    A point's probability is shared between the factors on either side of it. Since the variance and the
    third moment of the total are linear in the factor, that keeps both.
    """
    points, level = shock_points(risks, steps, weights, drift), risks.level
    factors = np.array(list(dict.fromkeys(point.factor for point in points)))
    if level is None or each_apart or len(factors) <= 2 * GROUPS:
        return [
            FactorGroup(point.factor, point.excess > 0, np.array([point.factor]), np.array([point.weight]))
            for point in points
        ]
    speed, spread = speed_and_spread(level, steps, weights, 0.0)
    centres = level.factor(np.linspace(-REACH, REACH, GROUPS if level.sigma < 0.15 else 2 * GROUPS))
    recentred, found = speed * 2 * REACH / len(centres) > 0.1 * spread, []
    for excess in dict.fromkeys(point.excess for point in points):
        own = np.array([(point.factor, point.weight) for point in points if point.excess == excess]).T
        for centre, hat in zip(centres.tolist(), np.eye(len(centres)), strict=True):
            share = np.interp(own[0], centres, hat)
            near = share > 0
            found.append(FactorGroup(centre, excess > 0, own[0, near], (own[1] * share)[near], recentred))
    return found


def speed_and_spread(
    level: Level, steps: IndividualRisks, weights: Floats, drift: float
) -> tuple[float, float]:
    """Roughly, the total's standard deviation from the level risk, and from random deaths."""
    spread = math.sqrt(max(steps.mean(weights**2 * (1 - steps.probability)), 0))
    return abs(steps.mean(weights) + drift) * level.sigma, spread


def _level_points(level: Level, steps: IndividualRisks, weights: Floats, drift: float) -> list[ShockPoint]:
    """The trapezoid rule, all but exact once the points are as close as the random spread is wide."""
    speed, spread = speed_and_spread(level, steps, weights, drift)
    # The total moves fastest, for its spread, at the high factors that make the tail.
    speed *= math.exp(1.5 * level.sigma)
    widest = WIDEST_SPACING_WITH_DRIFT if drift else WIDEST_SPACING
    spacing = min(spread / speed, widest) if speed else widest
    each_side = math.ceil(REACH / max(spacing, 2 * REACH / (MOST_POINTS - 1)))
    normal = np.linspace(-REACH, REACH, 2 * each_side + 1)
    density = np.exp(-(normal**2) / 2)
    pairs = zip((density / density.sum()).tolist(), level.factor(normal).tolist(), strict=True)
    return [ShockPoint(weight, factor) for weight, factor in pairs]
