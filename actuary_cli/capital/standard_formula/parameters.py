"""The figures that the regulation sets."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats

MODULES = ("mortality", "longevity", "disability", "expense", "revision", "lapse", "catastrophe")
LAPSES = ("lapse up", "lapse down", "mass lapse")
SHOCKS = (*(module for module in MODULES if module != "lapse"), *LAPSES)


@dataclass(frozen=True)
class Parameters:
    """The regulation's figures at a valuation date. The bundled data file gives each with its article."""

    mortality: float
    longevity: float
    catastrophe: float
    inception_first_year: float
    inception_later: float
    recovery: float
    expense: float
    expense_inflation: float
    revision: float
    lapse_up: float
    lapse_down: float
    lapse_down_at_most: float
    mass_lapse: float
    correlations: Mapping[str, Mapping[str, float]]
    cost_of_capital: float
    decay: float
    decay_floor: float

    def combined(self, modules: Mapping[str, Floats]) -> Floats:
        """The square root of the correlated sum."""
        terms = [modules[name] ** 2 for name in MODULES]
        for name, row in self.correlations.items():
            terms += [2 * correlation * modules[name] * modules[other] for other, correlation in row.items()]
        return np.asarray(np.sqrt(sum(terms)))
