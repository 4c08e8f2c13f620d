"""Premiums by equivalence and reserves by backward recursion, on the pricing basis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.basis.assumptions import Basis
from actuary_cli.basis.lookup import numbers
from actuary_cli.contracts.chain import Chain
from actuary_cli.contracts.events import Event, Kind, Peril, UnitCashFlows
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.contracts.projection import PricedCover, Projection, sum_at_risk
from actuary_cli.contracts.timing import START


@dataclass(frozen=True, eq=False, kw_only=True)
class Promises:
    """What a product undertakes, by year since issue (rows) and model point (columns).

    Covers are keyed by the name of the rider, and the main one by None. Past a model point's expiry nothing
    is paid and nobody moves.
    """

    pricing: Chain
    """Its `start` is each model point's state at the valuation. At issue everyone was in state 0."""
    best_estimate: Chain
    sums: Mapping[str | None, Floats]
    benefits: Mapping[str | None, UnitCashFlows]
    premiums: UnitCashFlows
    """Per unit of yearly premium."""
    regular_premium: Floats
    claims: Mapping[Peril, Sequence[Event]]
    lapse_until: Floats
    """By model point, in years from issue."""
    renewable: bool = False
    """Whether each year's premium pays for that year alone."""
    tariffs: Mapping[str | None, Floats] | None = None
    """Yearly gross premiums, in place of computed ones."""


class Equivalence:
    """Values at issue or, for a renewable term, at the start of each year, for as long as one premium holds.

    net premium = value of the benefits / value of a premium of 1
    gross premium = (value of the benefits and expenses) / value of what expenses and commission leave of 1
    reserve = value of the benefits to come − net premium × value of the premiums to come
    """

    def __init__(self, promises: Promises, points: ModelPoints, basis: Basis) -> None:
        """`points` has the columns that the expenses look up, for each column of the promises."""
        self._promises, self._basis, self._chain = promises, basis, promises.pricing
        years, expenses = self._chain.shape[0], basis.expenses
        elapsed = np.arange(years)[:, None]
        self._premiums = self._values(promises.premiums)
        self.premium_value = self._opening(self._premiums)
        self._at_issue = 1.0 * (elapsed == 0) if promises.renewable else np.ones((1, 1))
        self._initial = numbers(expenses.initial, points.frame) * self._at_issue

        self._left = (1 - numbers(expenses.premium, points.frame)) * self.premium_value
        if any(expenses.commission.values):
            rates = points.by_policy_year(expenses.commission, years)
            commission = {event: due * rates for event, due in promises.premiums.items()}
            self._left = self._left - self._opening(self._values(commission))
        fixed = numbers(expenses.acquisition, points.frame) * self._at_issue
        if any(expenses.policy.values):
            yearly = (elapsed < self._chain.expiry) * (
                1 + numbers(expenses.inflation, points.frame)
            ) ** elapsed
            in_force = {
                Event(Kind.EXPENSE, *when): yearly for when in self._chain.while_in(self._chain.living, START)
            }
            fixed = fixed + numbers(expenses.policy, points.frame) * self._opening(self._values(in_force))
        self.policy_fee = np.zeros(fixed.shape) if promises.tariffs else self._grossed_up(fixed)

    def cover(self, name: str | None) -> PricedCover:
        """With a row for each year since issue, or a single row for what is level."""
        promises, initial = self._promises, self._initial * (name is None)
        benefits = self._values(promises.benefits[name])
        single = self._opening(benefits)
        financed = single + initial * (self._basis.zillmer and not promises.renewable)
        premium = ratio(financed, self.premium_value)
        reserves = np.broadcast_to(0.0, (len(benefits), self._chain.shape[0] + 1, single.shape[1]))
        if not promises.renewable:
            reserves = benefits - premium * self._premiums
            reserves[0, 0] = (single - financed)[0]
        gross = promises.tariffs[name] if promises.tariffs else self._grossed_up(single + initial)
        net = ratio(single, self.premium_value)
        return PricedCover(
            promises.sums[name], promises.benefits[name], single, net, premium, gross, reserves
        )

    def _values(self, flows: UnitCashFlows) -> Floats:
        if not self._promises.renewable:
            return self._chain.values(flows, self._basis.curve)
        in_year = self._chain.in_each_year(flows, self._basis.curve).get(0, np.zeros(self._chain.shape))
        return np.broadcast_to(in_year, (len(self._chain.states), *in_year.shape))

    def _opening(self, values: Floats) -> Floats:
        return values[0] if self._promises.renewable else values[0, :1]

    def _grossed_up(self, outgo: Floats) -> Floats:
        """Infinite where expenses and commission take the whole premium."""
        return np.where((self._left <= 0) & (self.premium_value > 0), np.inf, ratio(outgo, self._left))


def priced(
    promises: Promises, points: ModelPoints, basis: Basis, end: Ints, column: Ints | None = None
) -> Projection:
    """Price the promises at issue, and keep what lies between the current policy year and `end`.

    Model points that were alike at issue can share a `column` of the promises.
    """
    own = np.arange(len(points)) if column is None else column
    example = np.empty(promises.pricing.shape[1], np.intp)
    example[own] = np.arange(len(own))
    equivalence = Equivalence(promises, ModelPoints(points.frame[example].with_columns(duration=0)), basis)
    at_issue = {name: equivalence.cover(name) for name in promises.benefits}
    left = end - points.duration
    today = _Today(points, int(left.max()), own, promises.renewable)

    pricing = promises.pricing.from_now(points, today.years, own)
    lapse_until = 1.0 * np.minimum(promises.lapse_until[own], end) - points.duration
    expected = replace(promises.best_estimate.from_now(points, today.years, own), lapse_until=lapse_until)
    return Projection(
        years=left,
        basis=basis,
        pricing=pricing,
        best_estimate=expected,
        covers={name: today.cover(cover) for name, cover in at_issue.items()},
        premiums=today.flows(promises.premiums),
        regular_premium=today.table(promises.regular_premium)[0],
        premium_value=today.premiums(equivalence.premium_value)[0],
        policy_fee=today.premiums(equivalence.policy_fee),
        claims=promises.claims,
        since_issue=_at_risk_since_issue(promises, at_issue[None]).take(own, axis=1),
        renewable=promises.renewable,
    )


class _Today:
    """Turns tables by year since issue into tables from the current policy year."""

    def __init__(self, points: ModelPoints, years: int, column: Ints, renewable: bool) -> None:
        self._points, self.years, self._column, self._renewable = points, years, column, renewable
        self._done: list[tuple[Floats, Floats]] = []

    def table(self, table: Floats) -> Floats:
        """Events that shared their unit cash flows still do."""
        found = next((after for before, after in self._done if before is table), None)
        if found is None:
            found = self._points.from_now(table, self.years, column=self._column)
            self._done.append((table, found))
        return found

    def flows(self, flows: UnitCashFlows) -> UnitCashFlows:
        return {event: now for event, amounts in flows.items() if (now := self.table(amounts)).any()}

    def premiums(self, table: Floats) -> Floats:
        return self.table(table) if self._renewable else table.take(self._column, axis=1)

    def cover(self, cover: PricedCover) -> PricedCover:
        reserves = np.zeros((len(cover.reserves), self.years + 1, len(self._column)))
        for state, since_issue in enumerate(() if self._renewable else cover.reserves):
            if since_issue.any():
                reserves[state] = self._points.from_now(since_issue, self.years + 1, column=self._column)
        return PricedCover(
            self.table(cover.sums),
            self.flows(cover.benefits),
            self.premiums(cover.single_premium)[0],
            self.premiums(cover.net_premium)[0],
            self.premiums(cover.reserve_premiums),
            self.premiums(cover.gross_premiums),
            reserves,
        )


def _at_risk_since_issue(promises: Promises, cover: PricedCover) -> Floats:
    chain = promises.pricing
    if chain.dead is None:
        return np.zeros(cover.reserves.shape[1:])
    deaths = (amounts[0] for event, amounts in cover.benefits.items() if event.kind is Kind.DEATH)
    at_issue = next(deaths, 0.0) + cover.reserves[chain.dead, 0] - cover.reserves[0, 0]
    return np.vstack([at_issue, sum_at_risk(cover, chain, promises.claims, 0)])
