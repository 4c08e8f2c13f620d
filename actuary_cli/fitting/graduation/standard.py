"""An experience against a standard table."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from actuary_cli.arrays import Floats
from actuary_cli.fitting.graduation.experience import Experience

HIGHEST_RATE = 1 - 1e-12


@dataclass(frozen=True, eq=False)
class Comparison:
    expected: Floats
    factor: float
    """The multiple of the table's q under which as many deaths are expected as were seen."""
    std_error: float


def compare(
    experience: Experience, standard: Floats, *, initial: bool, variance_ratio: float = 1.0
) -> Comparison:
    """Compare with yearly death rates below 1. Central exposure meets them as forces, −ln(1 − q)."""

    def expected(factor: float) -> Floats:
        rates = np.minimum(factor * standard, HIGHEST_RATE)
        deaths: Floats = experience.exposure * (rates if initial else -np.log1p(-rates))
        return deaths

    actual = float(experience.events.sum())
    highest = 1 / float(standard[standard > 0].min())
    factor = highest
    if expected(highest).sum() > actual:
        factor = float(brentq(lambda factor: expected(factor).sum() - actual, 0, highest, xtol=1e-14))
    return Comparison(expected(1.0), factor, factor * float(np.sqrt(variance_ratio / actual)))
