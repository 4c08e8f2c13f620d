"""What a treaty costs in a year, so that it can be set against the capital that it releases in one."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.assessment import Assessment
from actuary_cli.capital.ceded_risk import CededRisk
from actuary_cli.capital.standard_formula.requirement import RegulatoryFigures
from actuary_cli.reinsurance.settlement import PricedProgramme

# A release below this share of the capital that it comes from is round-off.
ROUND_OFF = 1e-9


def years_of_relief(released: Floats, discount: Floats) -> float:
    """A = Σ v(t) · w(t) / w(0) over a treaty's term, where w(t) follows the capital released in year t.

    A is at most Σ v(t), and equals that sum when w(0) or A is not positive. Otherwise a treaty that releases
    little today would hide any cost.

    >>> years_of_relief(np.array([100.0, 50.0]), np.array([1.0, 0.8]))
    1.4
    >>> years_of_relief(np.array([1.0, 50.0]), np.array([1.0, 0.8]))
    1.8
    """
    most = float(discount.sum())
    years = float((discount * released).sum() / released[0]) if released[0] > 0 else 0.0
    return years if 0 < years < most else most


@dataclass(frozen=True, eq=False)
class YearlyCosts:
    """yearly cost = expected cost / A, for each treaty of a programme."""

    assessment: Assessment

    def on_model(self, measure: str, priced: PricedProgramme) -> list[float]:
        """The long-term measures hold capital for the whole run-off, so for them A is 1."""
        costs = []
        for order in range(len(priced.prices)):
            discount, years = self._discount(priced, order), 1.0
            if measure == "one-year" and len(discount) > 1:
                years = years_of_relief(self._risk.by_year(priced, order)[: len(discount)], discount)
            costs.append(self.assessment.cost(priced, order) / years)
        return costs

    def on_standard_formula(self, priced: PricedProgramme, figures: RegulatoryFigures) -> list[float]:
        costs = []
        for order, (before, after) in enumerate(pairwise(stage.life.total for stage in figures.stages)):
            discount, released = self._discount(priced, order), before - after
            released[np.abs(released) <= ROUND_OFF * before] = 0
            years = years_of_relief(released[: len(discount)], discount)
            costs.append(self.assessment.cost(priced, order) / years)
        return costs

    @cached_property
    def _risk(self) -> CededRisk:
        return CededRisk(self.assessment.expected)

    def _discount(self, priced: PricedProgramme, order: int) -> Floats:
        """v(t) for each year of the treaty's term, which ends with the business that it covers."""
        expected, treaty = self.assessment.expected, priced.programme.treaties[order]
        lines = [line for line in priced.ledger_lines[order] if line.role in ("ceded", "subject")]
        tables = [table for line in lines for table in expected.total([line]).tables.values()]
        active = np.flatnonzero(sum((np.abs(table[0]) for table in tables), np.zeros(1)))
        term = min(int(active.max(initial=0)) + 1, treaty.years or expected.portfolio.book.years)
        return expected.discounting.curves[min(treaty.products)].discount(term - 1)
