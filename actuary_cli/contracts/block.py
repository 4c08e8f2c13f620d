"""Policies of one product with their cash flows: the unit of work for treaties and capital."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.basis.assumptions import Expenses
from actuary_cli.contracts.cash_flows import CashFlows, Flows, added
from actuary_cli.contracts.chain import Chain
from actuary_cli.contracts.events import END, START, Event, Kind
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.contracts.projection import Product, Projection

WITHOUT_SURRENDER_VALUE = ("term", "decreasing-term")


@dataclass(frozen=True, eq=False)
class PolicyBlock:
    """Arrays are by policy unless they say otherwise, and amounts are per life, before `count`."""

    product: Product
    points: ModelPoints
    projection: Projection
    point: Ints
    rows: Ints
    """Positions in the book's policies, which are in input order."""
    life: Ints
    """Numbers the people of the whole book, in an order that the input's does not affect."""
    count: Floats
    sum_insured: Floats
    charged: Floats
    """The premium given in the input, or NaN."""

    @property
    def years(self) -> int:
        return self.projection.pricing.shape[0]

    @property
    def nothing(self) -> CashFlows:
        return CashFlows(self.years, self.point)

    def amounts(self, pattern: Floats, scale: Floats) -> CashFlows:
        if not (pattern.any() and scale.any()):
            return self.nothing
        return CashFlows(self.years, self.point, ((pattern, scale),))

    def per_policy(self, per_unit: Floats) -> Floats:
        """Scale a figure by cell to each policy's sum insured."""
        return per_unit[self.point] * self.sum_insured

    @property
    def single_premium(self) -> Floats:
        """The value of the benefits at issue, when only new business can have been outside state 0."""
        projection, chain = self.projection, self.projection.pricing
        elsewhere = (chain.start != 0) & (self.points.duration == 0)
        if not elsewhere.any():
            return self.per_policy(projection.single_premium)
        values = chain.values(projection.benefits, self.product.basis.curve.discount(self.years))
        own = values[chain.start, 0, np.arange(len(chain.start))]
        return self.per_policy(np.where(elsewhere, own, projection.single_premium))

    @cached_property
    def gross_premium(self) -> Floats:
        expenses, projection = self.product.basis.expenses, self.projection
        outgo = self.per_policy(projection.single_premium + expenses.initial)
        outgo += expenses.policy * projection.maintenance_value[self.point]
        computed = ratio(outgo, (1 - expenses.premium) * projection.premium_value[self.point])
        return np.where(np.isnan(self.charged), computed, self.charged)

    @cached_property
    def reserve(self) -> Floats:
        start = self.projection.pricing.start
        return self.per_policy(self.projection.reserves[start, 0, np.arange(len(start))])

    @cached_property
    def sum_at_risk(self) -> Floats:
        """The coming year's strain on death, from the state that each life is in."""
        chain, strain = self.projection.pricing, np.zeros(len(self.points))
        if chain.dead is not None:
            for state in set(chain.start.tolist()) - {chain.dead}:
                strain = np.where(
                    chain.start == state, self.projection.strain((state, chain.dead))[0], strain
                )
        return self.per_policy(strain)

    @cached_property
    def at_risk(self) -> dict[int, CashFlows]:
        """The positive sums at risk of every year, by the state that the life dies from."""
        chain = self.projection.pricing
        strains = {
            transition[0]: self.projection.strain(transition)
            for transition in chain.transitions
            if transition[1] == chain.dead
        }
        return added(
            (state, self.amounts(np.maximum(strain, 0), self.sum_insured))
            for state, strain in strains.items()
        )

    @property
    def surrender_share(self) -> float:
        """Where none is given, only the standard formula's mass lapse can call for it."""
        given = self.product.best_estimate.surrender_share
        return float(self.product.kind not in WITHOUT_SURRENDER_VALUE) if given is None else given

    @cached_property
    def expected(self) -> Chain:
        """The best-estimate chain, with lapses at the end of each year but the last."""
        rates = self.product.best_estimate.lapses
        if not (self.product.can_lapse and any(rates)):
            return self.projection.expected
        before_last = np.arange(self.years)[:, None] < self.projection.years - 1
        lapses = self.points.by_policy_year(rates, self.years) * before_last
        return replace(self.projection.expected, lapses=lapses)

    @cached_property
    def flows(self) -> Flows:
        """The gross premiums, benefits and surrenders."""
        projection = self.projection
        flows = [(event, self.amounts(due, self.gross_premium)) for event, due in projection.premiums.items()]
        flows += [(event, self.amounts(due, self.sum_insured)) for event, due in projection.benefits.items()]
        if self.expected.lapses is not None:
            paid = self.surrender_share * np.maximum(projection.reserves[0, 1:], 0)
            flows.append((Event(Kind.SURRENDER, 0, 0, END), self.amounts(paid, self.sum_insured)))
        return added(flows)

    def expenses(self, rates: Expenses) -> Flows:
        """The expenses still to come. The amount per policy is in today's money."""
        projection, elapsed = self.projection, np.arange(self.years)[:, None]
        flows = [
            (replace(event, kind=Kind.EXPENSE), self.amounts(due, rates.premium * self.gross_premium))
            for event, due in projection.premiums.items()
        ]
        if rates.initial or rates.policy:
            at_issue = self.amounts(
                1.0 * (elapsed + self.points.duration == 0), rates.initial * self.sum_insured
            )
            inflated = projection.in_term * (1 + rates.inflation) ** elapsed
            yearly = self.amounts(inflated, np.full(len(self.point), rates.policy))
            flows += [
                (Event(Kind.EXPENSE, state, None, START), at_issue + yearly) for state in self.expected.living
            ]
        return added(flows)

    @cached_property
    def gross(self) -> Flows:
        """All that goes into the best estimate."""
        return {**self.flows, **self.expenses(self.product.best_estimate.expenses)}
