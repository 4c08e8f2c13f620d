"""The solvency capital requirement and the risk margin, before and after each treaty of a programme."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.assessment import Assessment
from actuary_cli.capital.standard_formula.life import LifeModule
from actuary_cli.capital.standard_formula.mitigation import NetLifeModules
from actuary_cli.capital.standard_formula.parameters import Regulation, correlated_sum
from actuary_cli.contracts.events import Kind
from actuary_cli.reinsurance.counterparties import by_reinsurer, from_each_year
from actuary_cli.reinsurance.settlement import PricedProgramme


@dataclass(frozen=True, eq=False)
class Requirement:
    """One party's standard formula.

    risk margin = CoC · Σ f(t) · SCR(t) · v(t + 1), where SCR(t) leaves out the modules given as amounts.
    """

    life: LifeModule
    today: Mapping[str, float]
    """By module, with `life`, `risk-margin` and, for the whole requirement, the rows that lead to `scr`."""
    projection: Mapping[str, Floats]
    """By module and year, undiscounted. The last entry is the SCR(t) of the risk margin."""

    @property
    def capital(self) -> float:
        return self.today.get("scr", self.today["life"])

    @property
    def risk_margin(self) -> float:
        return self.today["risk-margin"]


@dataclass(frozen=True)
class CreditExposure:
    """What the cedent has at stake with one reinsurer today, over all its treaties."""

    reinsurer: str
    pd: float
    recoverable: float
    default_adjustment: float
    mitigation: float
    lgd: float


@dataclass(frozen=True, eq=False)
class RegulatoryFigures:
    stages: Sequence[Requirement]
    """With no treaty, with the first, with the first two and so on."""
    exposures: Sequence[CreditExposure]
    expected_cost: float

    @property
    def gross(self) -> Requirement:
        return self.stages[0]

    @property
    def cedent(self) -> Requirement:
        return self.stages[-1]

    @property
    def gain_in_own_funds(self) -> float:
        """Against having no reinsurance: the risk margin that it saves, less its expected cost."""
        return self.gross.risk_margin - self.cedent.risk_margin - self.expected_cost


def regulatory_figures(assessment: Assessment, regulation: Regulation) -> list[RegulatoryFigures]:
    """For each programme of the assessment. They share one pass over the book."""
    formula = _Formula(assessment, regulation)
    return [formula.figures(priced) for priced in assessment.priced_programmes]


class _Formula:
    def __init__(self, assessment: Assessment, regulation: Regulation) -> None:
        self._assessment, self._parameters, self._insurer = (
            assessment,
            regulation.parameters,
            regulation.insurer,
        )
        self._life = NetLifeModules.of(assessment, regulation.parameters)
        portfolio = assessment.portfolio
        curve, years = portfolio.market.curves[portfolio.book.main_product], portfolio.book.years
        self._discount = curve.discount(years - 1)
        fading = np.maximum(self._parameters.decay ** np.arange(years), self._parameters.decay_floor)
        self._margin_rates = self._parameters.cost_of_capital * fading * curve.risk_free.discount(years)[1:]
        if curve.without_adjustment:
            portfolio.notes.assume(
                "The risk margin is discounted without the volatility adjustment. The requirements that it "
                "projects are valued with it, like today's."
            )

    def figures(self, priced: PricedProgramme) -> RegulatoryFigures:
        stages, exposures = [], list[CreditExposure]()
        for count in range(len(priced.prices) + 1):
            default, exposures = self._default(priced, count)
            stages.append(self._requirement(self._life.after[priced.programme.treaties[:count]], default))
        cost = sum(self._assessment.cost(priced, order) for order in range(len(priced.prices)))
        return RegulatoryFigures(stages, exposures, float(cost))

    def _default(self, priced: PricedProgramme, count: int) -> tuple[Floats | None, list[CreditExposure]]:
        """The default module by year, under the first few treaties. None unless reinsurers are rated."""
        counterparties, treaties = self._assessment.counterparties(priced), priced.programme.treaties[:count]
        if counterparties is None:
            return None, []
        mitigation = by_reinsurer(treaties, self._life.mitigation(treaties))
        losses, exposures = {}, []
        for name, owed in self._assessment.owed(priced, count).items():
            losses[name] = counterparties.loss_given_default(name, owed / self._discount, mitigation[name])
            amounts = owed[0], counterparties.expected_loss(name, owed), mitigation[name][0], losses[name][0]
            exposures.append(CreditExposure(name, counterparties.probability(name), *map(float, amounts)))
        if len(self._discount) > 1 and any(each.collateral for each in counterparties.described.values()):
            self._assessment.portfolio.notes.assume(
                "In the risk margin, each reinsurer's collateral stays at today's amount. If it runs off "
                "with the recoverable, the margin is a little higher."
            )
        return counterparties.capital(losses) if losses else np.zeros(len(self._discount)), exposures

    def _requirement(self, life: LifeModule, default: Floats | None) -> Requirement:
        parameters, insurer = self._parameters, self._insurer
        projection = {**life.modules, "life": life.total}
        today = {name: float(by_year[0]) for name, by_year in projection.items()}
        modules = {"life": life.total} | ({} if default is None else {"default": default})
        projected = correlated_sum(modules, parameters.module_correlations)
        projection |= modules
        if insurer and insurer.earned_premiums:
            projection["operational"] = np.minimum(parameters.operational_cap * projected, self._operational)
            projected = projected + projection["operational"]
        if projection.keys() > today.keys():
            projection["scr"] = projected
        today["risk-margin"] = float((self._margin_rates * projected).sum())
        if insurer:
            today["default"] = 0.0 if default is None else float(default[0])
            given = {**insurer.other_modules, "life": today["life"], "default": today["default"]}
            amounts = {name: np.asarray(amount) for name, amount in given.items()}
            today["bscr"] = float(correlated_sum(amounts, parameters.module_correlations))
            today["operational"] = min(
                parameters.operational_cap * today["bscr"], float(self._operational[0])
            )
            today["scr"] = self._adjusted(today["bscr"] + today["operational"], insurer.adjustment)
        return Requirement(life, today, projection)

    def _adjusted(self, requirement: float, adjustment: float) -> float:
        if requirement + adjustment < 0:
            self._assessment.portfolio.notes.warn(
                f"solvency.adjustment, {adjustment:,.12g}, is larger than the requirement that it adjusts, "
                "which is shown as 0. Check the amount."
            )
        return max(requirement + adjustment, 0.0)

    @cached_property
    def _operational(self) -> Floats:
        """By year, before the cap. Each year looks back on the gross premiums of the two before it."""
        assert self._insurer
        parameters, gross = self._parameters, self._assessment.expected.gross
        earned = np.append(self._insurer.earned_premiums or (0, 0), -gross.only([Kind.PREMIUM]).outgo())
        before, last = earned[:-2], earned[1:-1]
        on_premiums = parameters.on_premiums * (last + np.maximum(last - parameters.usual_growth * before, 0))
        best_estimate = from_each_year(gross.by_year()) / self._discount
        if self._insurer.earned_premiums is None:
            self._assessment.portfolio.notes.assume(
                "With no solvency.earned_premiums, operational risk follows the best estimate alone and is "
                "left out of the risk margin. That understates both for a book with regular premiums."
            )
        return np.asarray(np.maximum(on_premiums, parameters.on_provisions * np.maximum(best_estimate, 0)))
