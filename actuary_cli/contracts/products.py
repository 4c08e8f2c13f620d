"""Life insurances and annuities, written as the payments that they promise in each state."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.basis.assumptions import Basis, BestEstimate
from actuary_cli.basis.causes import DEATHS, Cause
from actuary_cli.basis.lookup import Lookup
from actuary_cli.basis.mortality import Mortality
from actuary_cli.contracts.events import Condition, Event, Kind, Peril, UnitCashFlows
from actuary_cli.contracts.faults import Fault, life_faults
from actuary_cli.contracts.life_chain import Decrements, LifeChain
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.contracts.pricing import Promises, priced
from actuary_cli.contracts.projection import Projection
from actuary_cli.contracts.riders import Rider
from actuary_cli.contracts.statuses import ALIVE, DEAD, DEAD_IN_DEFERRAL
from actuary_cli.contracts.timing import (
    START,
    AtExpiry,
    ClaimDate,
    Instalments,
    OnTransition,
    Profile,
    Timing,
)

LifeKind: TypeAlias = Literal[
    "term",
    "renewable-term",
    "whole-life",
    "decreasing-term",
    "endowment",
    "pure-endowment",
    "fixed-term",
    "annuity",
]
PAY_ON_DEATH = ("term", "renewable-term", "whole-life", "decreasing-term", "endowment")


@dataclass(frozen=True)
class LifeProduct:
    """An insurance or an annuity on one or two lives. Both its bases have a mortality.

    It only says what is paid in which state, and on which dates. The projection, the treaties and the
    capital engines work from that alone, and never ask which kind of product they have.
    """

    name: str
    kind: LifeKind
    basis: Basis
    best_estimate: BestEstimate
    claims: ClaimDate = "year-end"
    loan_interest: float = 0.0
    in_advance: bool = False
    growth: float = 0.0
    revisable: bool = False
    last_death: bool = False
    riders: tuple[Rider, ...] = ()
    tariff: Lookup[Mortality] | None = None
    boundary: Literal["renewal", "expiry"] | None = None
    """Of a renewable term: whether the projection ends at the next anniversary."""

    @property
    def block_columns(self) -> Sequence[str]:
        return ()

    @property
    def tables(self) -> tuple[Lookup[Mortality], Lookup[Mortality]]:
        """The pricing and the best-estimate mortality."""
        assert self.basis.mortality
        assert self.best_estimate.mortality
        return self.basis.mortality, self.best_estimate.mortality

    @property
    def assumptions(self) -> Sequence[str]:
        if self.boundary is None:
            return ()
        end = "its next renewal" if self.boundary == "renewal" else "its expiry age, with lapses"
        return (
            f"The contract boundary of {self.name} is `{self.boundary}`: each policy is valued up to {end}.",
        )

    def years(self, points: ModelPoints) -> Ints:
        return points.duration + 1 if self.boundary == "renewal" else self._term(points)

    def faults(self, points: ModelPoints) -> Sequence[Fault]:
        tariffs = [self.tariff] if self.tariff else []
        return life_faults(
            self.kind, points, self._term(points), self.years(points), self.tables, tariffs, self.riders
        )

    def project(self, points: ModelPoints) -> Projection:
        new, column = points.at_issue()
        return priced(self._promises(new), points, self.basis, self.years(points), column)

    def chain(self, points: ModelPoints, mortality: Lookup[Mortality], pricing: bool = True) -> LifeChain:
        """From issue, on any mortality. The riders take their pricing or their best-estimate rates."""
        term = self._term(points)
        years = int(term.max())
        covered = np.arange(years)[:, None] < term
        accidents, inceptions = dict[str, Floats](), dict[str, Floats]()
        for rider in self.riders:
            rates = rider.read(rider.rates if pricing else rider.best_estimate, points, years)
            (accidents if rider.accident else inceptions)[rider.name] = rates
        deferral = points.whole("deferral") * (points.whole("guarantee") > 0)
        deferred = 1.0 * (np.arange(years)[:, None] < deferral) if deferral.any() else None
        deaths = tuple(points.rates(mortality, life, years) for life in points.lives)
        # The faults have shown that no rate is missing in a year that counts.
        rates_in_term = Decrements(deaths, accidents, inceptions, deferred).each(
            lambda rates: np.where(covered & ~np.isnan(rates), rates, 0)
        )
        return LifeChain.of(rates_in_term, term - 1 + points.number("last_year"), self._last_survivor)

    @property
    def _last_survivor(self) -> bool:
        return self.last_death or self.kind == "annuity"

    def _term(self, points: ModelPoints) -> Ints:
        """The policy years from issue to the end of the cover."""
        if self.kind == "renewable-term":
            return points.whole("expiry_age") - points.entrants.age
        omega = np.maximum(
            *(
                table.table(points.frame, 1, lambda rates, _: np.array(rates.omega))[0]
                for table in self.tables
            )
        )
        ages = np.array([life.age for life in points.lives])
        for_life = omega.astype(np.intp) + 1 - (ages.min(axis=0) if self._last_survivor else ages.max(axis=0))
        term, deferral, guarantee = map(points.whole, ("term", "deferral", "guarantee"))
        return np.where(
            term > 0, term + deferral, np.maximum(for_life, (deferral + guarantee) * (guarantee > 0))
        )

    def _promises(self, points: ModelPoints) -> Promises:
        term, (pricing_table, expected_table) = self._term(points), self.tables
        pricing = expected = self.chain(points, pricing_table)
        if expected_table != pricing_table or any(each.rates != each.best_estimate for each in self.riders):
            expected = self.chain(points, expected_table, pricing=False)
        elapsed = np.arange(term.max())[:, None]
        amounts, claims = self._amounts(points, term), self._claims(pricing)
        sums: dict[str | None, Floats] = {None: amounts}
        for rider in self.riders:
            unit = (elapsed < term) * 1.0 if rider.multiple is None else rider.multiple * amounts
            sums[rider.name] = unit * rider.covered(points, len(elapsed))
        benefits = {name: _on_claims(claims, name, unit) for name, unit in sums.items()}
        benefits[None] = self._main_benefits(points, pricing, term, amounts, benefits[None])
        paying, single = self._premium_years(points, term)
        payers = self._payers(pricing)
        due = 1.0 * (elapsed < paying)
        at_once = single | (points.frequency == 1)
        premiums = {
            **_while_in(pricing, Kind.PREMIUM, payers, START, due * at_once),
            **_while_in(
                pricing, Kind.PREMIUM, payers, Instalments.of(points.frequency, True), due * ~at_once
            ),
        }
        # An annuity can be given up only while it is being paid for.
        lapse_until = (
            np.minimum(paying, points.whole("deferral")) * ~single
            if self.kind == "annuity"
            else pricing.expiry
        )
        return Promises(
            pricing=pricing,
            best_estimate=replace(expected, lapsing=frozenset(payers)),
            sums=sums,
            benefits=benefits,
            premiums=premiums,
            regular_premium=due * ~single,
            claims=claims,
            lapse_until=1.0 * lapse_until,
            renewable=self.kind == "renewable-term",
            tariffs=self._tariffs(points, pricing, sums),
        )

    def _amounts(self, points: ModelPoints, term: Ints) -> Floats:
        """The main benefit of each year since issue, per unit of the first."""
        elapsed = np.arange(term.max())[:, None]
        if self.kind == "decreasing-term":
            repayments = np.append(0, np.cumsum((1 + self.loan_interest) ** -(elapsed[:, 0] + 1.0)))
            return ratio(repayments[np.maximum(term - elapsed, 0)], repayments[term])
        return (elapsed < term) * (1 + self.growth) ** np.maximum(elapsed - points.whole("deferral"), 0.0)

    def _claims(self, chain: LifeChain) -> dict[Peril, list[Event]]:
        """The exits on which each sum at risk is paid, with the dates of those claims."""
        statuses, alike = chain.statuses, dict[tuple[Peril, Kind, int, Profile], set[int]]()
        for origin, target in chain.causes:
            for change in statuses.changes((origin, target)):
                if change.before not in statuses.in_force:
                    continue
                died = bool(change.status.causes & DEATHS)
                # An annuity's sum at risk is that on the death of its first life.
                ends = change.life == 0 if self.kind == "annuity" else change.after not in statuses.in_force
                for rider in [*[None] * (died and ends), *sorted(change.status.riders)]:
                    key = (
                        Peril(origin, rider),
                        Kind.DEATH if died else Kind.LUMP_SUM,
                        change.life,
                        change.density,
                    )
                    alike.setdefault(key, set()).add(target)
        found: dict[Peril, list[Event]] = {}
        for (peril, kind, life, density), targets in alike.items():
            timing = OnTransition(paid=self.claims, profile=density)
            event = Event(kind, Condition(peril.state, frozenset(targets)), timing, peril.rider, life)
            found.setdefault(peril, []).append(event)
        return found

    def _main_benefits(
        self, points: ModelPoints, chain: LifeChain, term: Ints, amounts: Floats, on_death: UnitCashFlows
    ) -> UnitCashFlows:
        if self.kind == "annuity":
            return self._annuity(points, chain, amounts)
        found = dict(on_death) if self.kind in PAY_ON_DEATH else {}
        if self.kind in ("endowment", "pure-endowment", "fixed-term"):
            states = enumerate(chain.statuses.states)
            not_disabled = [number for number, (first, *_) in states if Cause.INCEPTION not in first.causes]
            paid_in = not_disabled if self.kind == "fixed-term" else chain.living
            last = 1.0 * (np.arange(len(amounts))[:, None] == term - 1)
            found |= _while_in(chain, Kind.MATURITY, paid_in, AtExpiry(), last)
        return found

    def _annuity(self, points: ModelPoints, chain: LifeChain, amounts: Floats) -> UnitCashFlows:
        statuses, timing = chain.statuses, Instalments.of(points.frequency, self.in_advance)
        started = np.arange(len(amounts))[:, None] - points.whole("deferral")
        full = amounts * (started >= 0)
        guaranteed = full * (started < points.whole("guarantee"))
        streams = [(0, statuses.where(0, [ALIVE]), full), (0, statuses.where(0, [DEAD]), guaranteed)]
        if len(points.lives) == 2:
            for status, unpaid in ((DEAD, full - guaranteed), (DEAD_IN_DEFERRAL, full)):
                widowed = statuses.where(0, [status]) & statuses.where(1, [ALIVE])
                streams.append((1, widowed, unpaid * points.number("reversion")))
        found: dict[Event, Floats] = {}
        for life, states, unit in streams:
            for event, due in _while_in(chain, Kind.ANNUITY, states, timing, unit).items():
                key = replace(event, life=life)
                found[key] = found[key] + due if key in found else due
        return found

    def _payers(self, chain: LifeChain) -> Collection[int]:
        return chain.statuses.where(0, [ALIVE]) if self.kind == "annuity" else chain.living

    def _premium_years(self, points: ModelPoints, term: Ints) -> tuple[Ints, Flags]:
        """Also says which pay a single premium. A one-year cover without a premium term pays regular ones."""
        given = points.whole("premium_term") * (self.kind != "renewable-term")
        single = (given == 1) | ((given == 0) & (self.kind == "annuity"))
        return np.where(single, 1, np.where(given > 0, np.minimum(given, term), term)), single

    def _tariffs(
        self, points: ModelPoints, chain: LifeChain, sums: Mapping[str | None, Floats]
    ) -> dict[str | None, Floats] | None:
        if self.tariff is None:
            return None
        years = len(sums[None])
        by_life = [points.rates(self.tariff, life, years) for life in points.lives]
        rates: dict[str | None, Floats] = {None: chain.claim_rate(0, by_life)}
        rates.update(
            (each.name, each.read(each.tariff, points, years)) for each in self.riders if each.tariff
        )
        return {name: np.nan_to_num(each) * sums[name] for name, each in rates.items()}


def _on_claims(claims: Mapping[Peril, Sequence[Event]], rider: str | None, unit: Floats) -> UnitCashFlows:
    return {event: unit for peril, events in claims.items() if peril.rider == rider for event in events}


def _while_in(
    chain: LifeChain, kind: Kind, states: Collection[int], timing: Timing, unit: Floats
) -> UnitCashFlows:
    return {Event(kind, *when): unit for when in chain.while_in(states, timing)} if unit.any() else {}
