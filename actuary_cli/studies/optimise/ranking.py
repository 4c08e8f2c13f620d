"""The programmes in order of total cost, among those within the limits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.inputs.configuration.schema.menu import MenuSetting
from actuary_cli.studies.capital.sweep import efficient
from actuary_cli.studies.optimise.candidates import Candidate
from actuary_cli.studies.optimise.figures import Figures

# Totals that agree to this share of the largest are equal but for round-off.
ROUND_OFF = 1e-9


@dataclass(frozen=True)
class Limit:
    key: str
    bound: float
    values: Mapping[Candidate, float]
    is_floor: bool = False

    def excess(self, candidate: Candidate) -> float:
        """How far beyond the limit it is, as a share of the limit. It is 0 or less within it."""
        beyond = (self.values[candidate] - self.bound) * (-1 if self.is_floor else 1)
        return beyond / (self.bound or 1) - ROUND_OFF

    def met(self, candidate: Candidate) -> bool:
        return self.excess(candidate) <= 0


@dataclass(frozen=True, eq=False)
class Ranking:
    """total cost = yearly cost + cost of capital · capital"""

    menu: MenuSetting
    figures: Mapping[Candidate, Figures]
    current_own_funds: float | None

    @cached_property
    def current(self) -> Candidate:
        return next(each for each in self.figures if each.current)

    @cached_property
    def gross(self) -> Candidate:
        return next(each for each in self.figures if not each.reinsured)

    def total(self, candidate: Candidate) -> float:
        figures = self.figures[candidate]
        return figures.yearly_cost + self.menu.cost_of_capital * figures.capital

    def own_funds(self, candidate: Candidate) -> float | None:
        """The current ones, moved by the difference in expected cost and in risk margin."""
        own, current = self.figures[candidate].formula, self.figures[self.current].formula
        if own is None or current is None or self.current_own_funds is None:
            return None
        return self.current_own_funds + (own.gain_in_own_funds - current.gain_in_own_funds)

    def solvency_ratio(self, candidate: Candidate) -> float | None:
        own_funds, formula = self.own_funds(candidate), self.figures[candidate].formula
        if own_funds is None or formula is None:
            return None
        capital = formula.cedent.capital
        return own_funds / capital if capital > 0 else math.copysign(math.inf, own_funds)

    @cached_property
    def limits(self) -> list[Limit]:
        given, found = self.menu.limits, []
        if given.max_scr is not None:
            found.append(
                Limit("max_scr", given.max_scr, {k: each.capital for k, each in self.figures.items()})
            )
        if given.min_solvency_ratio is not None:
            ratios = {each: self.solvency_ratio(each) or 0.0 for each in self.figures}
            found.append(Limit("min_solvency_ratio", given.min_solvency_ratio, ratios, is_floor=True))
        if given.max_loss:
            losses = {key: each.loss or 0.0 for key, each in self.figures.items()}
            found.append(Limit("max_loss", given.max_loss.amount, losses))
        return found

    def feasible(self, candidate: Candidate) -> bool:
        return all(limit.met(candidate) for limit in self.limits)

    def excess(self, candidate: Candidate) -> float:
        return max((limit.excess(candidate) for limit in self.limits), default=0.0)

    @cached_property
    def on_offer(self) -> list[Candidate]:
        """By total cost. Of equals, the one with fewer treaties comes first, since it is the simpler."""
        unit = self.round_off or 1.0
        offered = (each for each in self.figures if each.on_offer)
        return sorted(offered, key=lambda each: (round(self.total(each) / unit), len(each.variants)))

    @cached_property
    def round_off(self) -> float:
        return ROUND_OFF * max(abs(self.total(each)) for each in self.figures)

    @cached_property
    def ranked(self) -> list[Candidate]:
        return list(filter(self.feasible, self.on_offer))

    @property
    def best(self) -> Candidate | None:
        return self.ranked[0] if self.ranked else None

    @cached_property
    def nearest(self) -> list[Candidate]:
        """Those outside the limits, from the one whose worst breach is the smallest."""
        return sorted((each for each in self.on_offer if not self.feasible(each)), key=self.excess)

    @cached_property
    def efficient(self) -> dict[Candidate, bool]:
        cost, capital = np.array([(each.yearly_cost, each.capital) for each in self.figures.values()]).T
        return dict(zip(self.figures, efficient(cost, capital).tolist(), strict=True))

    def best_without(self, dropped: Limit) -> Candidate | None:
        others = [limit for limit in self.limits if limit is not dropped]
        return next((each for each in self.on_offer if all(limit.met(each) for limit in others)), None)

    def level_with_best(self) -> list[Candidate]:
        """The programmes whose total cost cannot be told from the winner's."""
        best, *others = self.ranked

        def doubt(other: Candidate) -> float:
            errors = (self.figures[each].capital_error for each in (best, other))
            return self.menu.cost_of_capital * math.hypot(*errors) + self.round_off

        return [each for each in others if self.total(each) - self.total(best) <= doubt(each)]

    def stays_best(self) -> Sequence[tuple[float, Candidate | None]]:
        """The lowest and the highest cost of capital at which the winner wins, and who takes over there."""
        best, *others = self.ranked
        own = self.figures[best]
        low: tuple[float, Candidate | None] = 0.0, None
        high: tuple[float, Candidate | None] = math.inf, None
        for other in others:
            saved = own.capital - self.figures[other].capital
            if abs(saved) > ROUND_OFF * self.figures[self.gross].capital:
                level = (self.figures[other].yearly_cost - own.yearly_cost) / saved
                if saved > 0 and level < high[0]:
                    high = level, other
                elif saved < 0 and level > low[0]:
                    low = level, other
        return low, high
