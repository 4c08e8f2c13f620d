"""Policies of one product with their cash flows: the unit of work for treaties and capital."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
import polars as pl

from actuary_cli.arrays import Floats, Ints, distinct, ratio
from actuary_cli.basis.assumptions import Expenses
from actuary_cli.basis.lookup import numbers
from actuary_cli.contracts.cash_flows import CashFlows, Flows, added
from actuary_cli.contracts.chain import Chain
from actuary_cli.contracts.clock import MONTH_ENDS, Clock
from actuary_cli.contracts.events import Condition, Event, FixedBasis, Kind, Peril
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.contracts.products import LifeProduct
from actuary_cli.contracts.projection import Product, Projection
from actuary_cli.contracts.step import added_to
from actuary_cli.contracts.timing import START, Instalments
from actuary_cli.errors import InputError

WITHOUT_SURRENDER_VALUE = ("term", "renewable-term", "decreasing-term")


@dataclass(frozen=True, eq=False)
class Positions:
    """The distinct pairs of a model point and a phase, which have the same probabilities and dates."""

    point: Ints
    phase: Ints
    of_policy: Ints


@dataclass(frozen=True, eq=False)
class PolicyBlock:
    """A product's block of model points, and the policies that they stand for.

    Arrays are by policy unless they say otherwise, and amounts are per life, before `count`. `flows` and
    `gross` give the amount of each event in each policy year; `Expectation` values them.
    """

    product: Product
    points: ModelPoints
    projection: Projection
    clock: Clock
    book: pl.DataFrame
    """All the book's policies, in input order."""
    rows: Ints
    """Where this block's policies stand in the book."""
    point: Ints
    phase: Ints
    """Which of the clock's fractions of its current year each policy has behind it."""
    life: Ints
    """Numbers the risk units of the whole book: a person, or the people whom shared policies link."""
    person: Ints
    """By first or second life, and policy: a number that the policies of one person share."""
    count: Floats

    def column(self, name: str) -> Floats:
        """A numeric column of the policies, with NaN where it is empty."""
        column = self.book.get_column(name, default=None)
        if column is None or column.null_count() == len(column):
            return np.full(len(self.rows), np.nan)
        return np.asarray(column.gather(self.rows).to_numpy())

    @property
    def years(self) -> int:
        return self.projection.pricing.shape[0]

    @cached_property
    def fraction(self) -> Floats:
        return self.clock.fractions[self.phase]

    @cached_property
    def positions(self) -> Positions:
        if len(self.clock.fractions) == 1:
            return Positions(np.arange(len(self.points)), np.zeros(len(self.points), np.intp), self.point)
        example, of_policy = distinct(self.point, self.phase)
        return Positions(self.point[example], self.phase[example], of_policy)

    @property
    def nothing(self) -> CashFlows:
        return CashFlows(self.years, self.point)

    def amounts(self, unit: Floats, scale: Floats | None = None) -> CashFlows:
        """`unit` is by policy year and model point, or broadcasts to that."""
        scale = self._ones if scale is None else scale
        if not (unit.any() and scale.any()):
            return self.nothing
        shape = self.projection.pricing.shape
        return CashFlows(
            self.years, self.point, ((unit if unit.shape == shape else np.broadcast_to(unit, shape), scale),)
        )

    @cached_property
    def _ones(self) -> Floats:
        return np.ones(len(self.point))

    @cached_property
    def sums(self) -> Mapping[str | None, Floats]:
        """What scales each cover's unit cash flows. A current sum is worked back to the one at issue."""
        current = self.column("current_sum")
        worked_back = ratio(current, self.projection.main.sums[0, self.point])
        main = _first_known(
            self.column("worked_back_sum"), worked_back + 0 * current, self.column("sum_insured")
        )
        sums: dict[str | None, Floats] = {None: main}
        sums.update(
            (each.name, self.column(each.column) if each.multiple is None else main)
            for each in self.product.riders
        )
        return sums

    @cached_property
    def sum_insured(self) -> Floats:
        """The main sum at issue, which a surplus treaty measures."""
        return _first_known(self.column("sum_insured"), self.sums[None])

    def per_policy(self, per_unit: Mapping[str | None, Floats]) -> Floats:
        """Scale a figure by cover and model point to each policy's sums, and add up the covers."""
        return sum(
            (each[self.point] * self.sums[name] for name, each in per_unit.items()), np.zeros(len(self.point))
        )

    def over_covers(self, per_unit: Mapping[str | None, Floats]) -> CashFlows:
        """As `per_policy`, for tables by policy year."""
        return sum((self.amounts(each, self.sums[name]) for name, each in per_unit.items()), self.nothing)

    @cached_property
    def gross_premium(self) -> Floats:
        """The yearly premium of the current policy year: the one charged, or else the computed one."""
        anchored = self.column("tariff_ratio") * self._computed_premium
        found = _first_known(anchored, self.column("premium"), self._computed_premium)
        if not np.isfinite(found).all() or (
            self.projection.renewable and not np.isfinite(self._computed_premium).all()
        ):
            raise InputError(
                f"the commission and expenses of {self.product.name} take its whole premium, so none can be "
                "computed; lower them, or give each policy its premium",
                key="basis.expenses.commission",
            )
        return found

    @cached_property
    def _computed_premium(self) -> Floats:
        covers, fee = self.projection.covers, self.projection.policy_fee[0, self.point]
        by_sum = {name: np.nan_to_num(cover.gross_premiums[0], posinf=0) for name, cover in covers.items()}
        return np.asarray(self.per_policy(by_sum) + fee)

    @property
    def tariff_ratio(self) -> Floats:
        return ratio(self.gross_premium, self._computed_premium)

    @cached_property
    def yearly_premiums(self) -> CashFlows:
        """A renewable term's later premiums keep the ratio of the current one to the tariff."""
        projection = self.projection
        if not projection.renewable:
            return self.amounts(np.ones((1, 1)), self.gross_premium)
        tariff = self.over_covers({name: cover.gross_premiums for name, cover in projection.covers.items()})
        return (tariff + self.amounts(projection.policy_fee)).scaled(self.tariff_ratio)

    def reserves_by_year(
        self, policies: Ints, years: int, covers: list[str | None] | None = None
    ) -> dict[int, Floats]:
        """The reserve on each anniversary of the valuation, by state, valuation year and chosen policy."""
        positions, found = self.positions, dict[int, Floats]()
        example, which = distinct(positions.of_policy[policies])
        used = positions.of_policy[policies[example]]
        for name in self.projection.covers if covers is None else covers:
            cover = self.projection.covers[name]
            if len(self.clock.fractions) == 1 and not self.clock.fractions[0]:
                unit = {state: each[:years, used] for state, each in enumerate(cover.reserves) if each.any()}
            else:
                point, phase = positions.point[used], positions.phase[used]
                unit = self.projection.reserves_between(cover, self.clock, range(years), point, phase)
            for state, reserves in unit.items():
                added_to(found, state, reserves.take(which, axis=1) * self.sums[name][policies])
        return found

    def reserve_of(self, covers: list[str | None] | None = None) -> Floats:
        """The reserve today, in the state that each policy is in."""
        start = self.projection.pricing.start[self.point]
        by_state = self.reserves_by_year(np.arange(len(start)), 1, covers).items()
        return sum((reserves[0] * (start == state) for state, reserves in by_state), np.zeros(len(start)))

    @cached_property
    def reserve(self) -> Floats:
        return self.reserve_of()

    def _strain(self, state: int) -> CashFlows:
        projection = self.projection
        return self.over_covers(
            {name: projection.sum_at_risk(each, state) for name, each in projection.covers.items()}
        )

    @cached_property
    def sum_at_risk(self) -> Floats:
        """The strain of a death in the current policy year, from the state that each policy is in."""
        start = self.projection.pricing.start
        strains = (
            self._strain(state).in_year() * (start[self.point] == state) for state in set(start.tolist())
        )
        return sum(strains, np.zeros(len(self.point)))

    @cached_property
    def at_risk(self) -> dict[Peril, CashFlows]:
        """The positive sums at risk of every policy year. A rider's is its whole sum."""
        covers = self.projection.covers
        return added(
            (
                peril,
                self.over_covers({peril.rider: covers[peril.rider].sums})
                if peril.rider
                else self._strain(peril.state).positive(),
            )
            for peril in self.projection.claims
        )

    def claims_for(self, peril: Peril) -> list[Event]:
        """The events on which a sum at risk is paid."""
        return [
            replace(event, until=peril.until) for event in self.projection.claims[replace(peril, until=None)]
        ]

    @cached_property
    def surrender_share(self) -> Floats:
        """By model point. Where none is given, only the standard formula's mass lapse can call for it."""
        given = self.product.best_estimate.surrender_share
        if given is None:
            return np.full(len(self.points), float(self.product.kind not in WITHOUT_SURRENDER_VALUE))
        return numbers(given, self.points.frame) * (self.product.kind != "renewable-term")

    @cached_property
    def best_estimate(self) -> Chain:
        """The best-estimate chain, with its lapses and its steps."""
        assumptions = self.product.best_estimate
        lapses = (
            self.points.by_policy_year(assumptions.lapses, self.years) if assumptions.has_lapses else None
        )
        return replace(self.projection.best_estimate, lapses=lapses, periods=assumptions.periods)

    def fixed_chain(self, basis: FixedBasis) -> Chain:
        """The chain on which a swap's fixed leg was set."""
        if isinstance(basis, str):
            return self.projection.pricing if basis == "basis" else self.best_estimate
        assert isinstance(self.product, LifeProduct)
        return self.product.chain(self.points, basis).from_now(
            self.points, self.years, np.arange(len(self.points))
        )

    @cached_property
    def flows(self) -> Flows:
        """The gross premiums, benefits and surrenders."""
        projection = self.projection
        flows = [(event, self.yearly_premiums.shaped(due)) for event, due in projection.premiums.items()]
        for name, cover in projection.covers.items():
            flows += [(event, self.amounts(unit, self.sums[name])) for event, unit in cover.benefits.items()]
        return added([*flows, *self._surrenders()])

    def _surrenders(self) -> list[tuple[Event, CashFlows]]:
        """A policy that lapses at the end of a step is paid its share of the reserve at that moment."""
        chain, found = self.best_estimate, list[tuple[Event, CashFlows]]()
        if chain.lapses is None or not self.surrender_share.any():
            return found
        for period in range(1, chain.periods + 1):
            timing = Instalments(dates=(period / chain.periods,), shares=(1.0,), in_advance=False)
            reserves = {name: self._unit_reserves(name, 12 * period // chain.periods) for name in self.sums}
            for origin, target in chain.causes:
                if target in chain.lapsing:
                    by_cover = {name: each[target] for name, each in reserves.items() if target in each}
                    paid = self.over_covers(by_cover).positive().shaped(self.surrender_share[None])
                    found.append(
                        (Event(Kind.SURRENDER, Condition.of(origin, target, lapse=True), timing), paid)
                    )
        return found

    def _unit_reserves(self, name: str | None, month: int) -> Mapping[int, Floats]:
        cover = self.projection.covers[name]
        if month == 12:
            return dict(enumerate(cover.reserves[:, 1:]))
        phase = np.full(len(self.points), month)
        return self.projection.reserves_between(cover, MONTH_ENDS, range(self.years), None, phase)

    def expenses(self, rates: Expenses) -> Flows:
        """The expenses still to come, other than the maintenance expense, and the commission."""
        points, flows = self.points, list[tuple[Event, CashFlows]]()
        shares = {
            Kind.EXPENSE: numbers(rates.premium, points.frame)[None],
            Kind.COMMISSION: points.by_policy_year(rates.commission, self.years),
        }
        for event, premiums in self.flows.items():
            if event.kind is Kind.PREMIUM:
                flows += [
                    (replace(event, kind=kind), premiums.shaped(share)) for kind, share in shares.items()
                ]
        new = 1.0 * (np.arange(self.years)[:, None] + points.duration == 0)
        at_issue = self.amounts(new * numbers(rates.initial, points.frame), self.sum_insured)
        at_issue += self.amounts(new * numbers(rates.acquisition, points.frame))
        flows += [
            (Event(Kind.EXPENSE, Condition(state), START), at_issue) for state in self.best_estimate.living
        ]
        return added(flows)

    @cached_property
    def inflation(self) -> float:
        """Of the expected maintenance expense. The book gives each rate a block of its own."""
        return float(numbers(self.product.best_estimate.expenses.inflation, self.points.frame)[0])

    def maintenance(self, rates: Expenses, more_inflation: float = 0.0) -> Flows:
        """The expense per policy, which is in today's money: at time t it has grown by (1 + inflation)^t."""
        chain, growth = self.best_estimate, 1 + self.inflation + more_inflation
        dates = Instalments.of(chain.periods, in_advance=True).dates
        timing = Instalments(
            dates=dates, shares=tuple(growth**date / len(dates) for date in dates), in_advance=True
        )
        yearly = (
            self.projection.in_term
            * growth ** np.arange(self.years)[:, None]
            * numbers(rates.policy, self.points.frame)
        )
        amounts = self.amounts(yearly, growth**-self.fraction)
        return added((Event(Kind.EXPENSE, *when), amounts) for when in chain.while_in(chain.living, timing))

    @cached_property
    def gross(self) -> Flows:
        """All that goes into the best estimate."""
        rates = self.product.best_estimate.expenses
        return added([*self.flows.items(), *self.expenses(rates).items(), *self.maintenance(rates).items()])


def _first_known(*candidates: Floats) -> Floats:
    return reduce(lambda first, other: np.where(np.isnan(first), other, first), candidates)
