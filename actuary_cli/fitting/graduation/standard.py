"""An experience against a standard table."""

from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.fitting.graduation.experience import Experience


@dataclass(frozen=True, eq=False)
class Comparison:
    expected: Floats
    factor: float
    """The multiple of the table's q under which as many deaths are expected as were seen."""
    std_error: float


def compare(
    experience: Experience, standard: Floats, *, initial: bool, variance_ratio: float = 1.0
) -> Comparison:
    """Compare with yearly death rates below 1.

    Central exposure meets them as forces, −ln(1 − q). The factor is for q itself, as a basis applies it, so
    it comes from the initial exposure, and differs a little from actual over expected.
    """
    exposure, actual = experience.exposure, float(experience.events.sum())
    expected = exposure * (standard if initial else -np.log1p(-standard))
    factor = actual / float((exposure if initial else exposure + experience.events / 2) @ standard)
    return Comparison(expected, factor, factor * float(np.sqrt(variance_ratio / actual)))
