"""The figures that the regulation sets, and those that the insurer supplies."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from actuary_cli.arrays import Floats

MODULES = ("mortality", "longevity", "disability", "expense", "revision", "lapse", "catastrophe")
LAPSES = ("lapse up", "lapse down", "mass lapse")
SHOCKS = (*(module for module in MODULES if module != "lapse"), *LAPSES)

Correlations: TypeAlias = Mapping[str, Mapping[str, float]]
"""Each pair stands once, and those left out are 0."""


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
    correlations: Correlations
    module_correlations: Correlations
    operational_cap: float
    on_premiums: float
    usual_growth: float
    on_provisions: float
    cost_of_capital: float
    decay: float
    decay_floor: float

    def combined(self, modules: Mapping[str, Floats]) -> Floats:
        """The life module, from its sub-modules."""
        return correlated_sum(modules, self.correlations)


def correlated_sum(amounts: Mapping[str, Floats], correlations: Correlations) -> Floats:
    """√(Σ Σ correlation(i, j) · amount(i) · amount(j)). An amount that is not given is 0.

    >>> float(correlated_sum({"a": np.array(3.0), "b": np.array(4.0)}, {"a": {"c": 0.5}}))
    5.0
    """
    terms: list[Floats | float] = [amount**2 for amount in amounts.values()]
    for name, row in correlations.items():
        terms += [2 * each * amounts.get(name, 0) * amounts.get(other, 0) for other, each in row.items()]
    return np.asarray(np.sqrt(sum(terms)))


@dataclass(frozen=True)
class InsurerFigures:
    """What the insurer supplies, since a model of the liabilities alone cannot know it."""

    own_funds: float | None = None
    """With the configured treaties in place."""
    other_modules: Mapping[str, float] = field(default_factory=dict)
    adjustment: float = 0.0
    earned_premiums: tuple[float, float] | None = None
    """In the year before last, and in the last."""


@dataclass(frozen=True)
class Regulation:
    parameters: Parameters
    insurer: InsurerFigures | None = None
    """Without it, the requirement stops at the life module."""
