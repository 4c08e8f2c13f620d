"""The single-life products."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.basis.assumptions import Basis, BestEstimate
from actuary_cli.basis.mortality import Mortality
from actuary_cli.contracts.chain import ALIVE, DEAD, Chain, UnitCashFlows
from actuary_cli.contracts.events import END, EVENLY, START, Event, Kind, Timing
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.contracts.projection import Projection, Terms, priced
from actuary_cli.errors import literal

LifeKind: TypeAlias = Literal[
    "term", "whole-life", "decreasing-term", "endowment", "pure-endowment", "fixed-term", "annuity"
]

FOR_LIFE = ("whole-life", "annuity")


@dataclass(frozen=True)
class LifeProduct:
    """A product on one life, with death as the only decrement. Both its bases have a mortality."""

    name: str
    kind: LifeKind
    basis: Basis
    best_estimate: BestEstimate
    frequency: int = 1
    immediate_claims: bool = False
    loan_interest: float = 0.0
    in_advance: bool = False
    growth: float = 0.0
    revisable: bool = False

    @property
    def can_lapse(self) -> bool:
        return self.kind != "annuity"

    @property
    def assumptions(self) -> Sequence[str]:
        if self.frequency == 1 and not self.immediate_claims:
            return ()
        return ("Instalments and immediate claims assume that deaths are spread evenly over the year.",)

    @property
    def tables(self) -> tuple[Mortality, Mortality]:
        """The pricing and the best-estimate mortality."""
        assert self.basis.mortality
        assert self.best_estimate.mortality
        return self.basis.mortality, self.best_estimate.mortality

    def years(self, points: ModelPoints) -> Ints:
        for_life = max(table.omega for table in self.tables) + 1 - points.entrants.age
        term = points.whole("term")
        return np.where(term > 0, term + points.whole("deferral"), for_life)

    def faults(self, points: ModelPoints) -> Sequence[tuple[Flags, str]]:
        term, years = points.whole("term"), self.years(points)
        found = [
            ((term == 0) & (self.kind not in FOR_LIFE), f"a {self.kind} policy needs a term"),
            (
                (term > 0) & (self.kind == "whole-life"),
                "term is {term}, but a whole-life policy has none; leave it empty, or use premium_term",
            ),
            (
                (points.whole("deferral") > 0) & (self.kind != "annuity"),
                "deferral is {deferral}, but only an annuity can be deferred",
            ),
            (
                points.frame["state"].is_not_null().to_numpy(),
                "state is {state}, but only a multistate product has states",
            ),
            (
                (term > 0) & (points.whole("premium_term") > years),
                "premium_term is {premium_term}, longer than the cover; shorten it",
            ),
            (
                (term > 0) & (points.duration >= years),
                "duration is {duration}, so it has expired; remove it, or set policies.expired: skip",
            ),
            (
                (term == 0) & (points.whole("deferral") >= years) & (years > 0),
                "deferral is {deferral}, which is past the end of the mortality table",
            ),
        ]
        for mortality in dict.fromkeys(self.tables):
            found += table_faults(mortality, points, years, for_life=term == 0)
        return found

    def project(self, points: ModelPoints) -> Projection:
        new, column = points.at_issue()
        years = self.years(new)
        elapsed = np.arange(years.max())[:, None]
        chains = {
            table: Chain.of_deaths(np.where(elapsed < years, table.decrement(new.entrants, len(elapsed)), 0))
            for table in dict.fromkeys(self.tables)
        }
        pricing, expected = (chains[table] for table in self.tables)
        benefits = self._benefits(elapsed, years, new.whole("deferral"))
        terms = Terms(years, pricing, expected, benefits, self._premiums(elapsed, years, new))
        return priced(terms, points, self.basis, column)

    def _benefits(self, elapsed: Ints, years: Ints, deferral: Ints) -> UnitCashFlows:
        covered, last = (elapsed < years).astype(float), (elapsed == years - 1).astype(float)
        death = Event(Kind.DEATH, ALIVE, DEAD, EVENLY if self.immediate_claims else END)
        maturity = Event(Kind.MATURITY, ALIVE, ALIVE, END)
        match self.kind:
            case "term" | "whole-life":
                return {death: covered}
            case "decreasing-term":
                repayments = np.append(0, np.cumsum((1 + self.loan_interest) ** -(elapsed[:, 0] + 1.0)))
                return {death: ratio(repayments[np.maximum(years - elapsed, 0)], repayments[years])}
            case "endowment":
                return {death: covered, maturity: last}
            case "pure-endowment":
                return {maturity: last}
            case "fixed-term":
                return {Event(Kind.MATURITY, state, None, END): last for state in (ALIVE, DEAD)}
            case "annuity":
                paid = covered * (elapsed >= deferral) * (1 + self.growth) ** (elapsed - deferral)
                return instalments(Kind.ANNUITY, paid, self.frequency, self.in_advance)

    def _premiums(self, elapsed: Ints, years: Ints, points: ModelPoints) -> UnitCashFlows:
        given = points.whole("premium_term")
        term = np.where(given > 0, np.minimum(given, years), 1 if self.kind == "annuity" else years)
        due = (elapsed < term).astype(float)
        if self.frequency == 1:
            return instalments(Kind.PREMIUM, due, 1, in_advance=True)
        # A one-year cover can be paid in instalments; a premium term of 1 is a single premium.
        single = (given == 1) | ((given == 0) & (self.kind == "annuity"))
        return {
            **instalments(Kind.PREMIUM, due * single, 1, in_advance=True),
            **instalments(Kind.PREMIUM, due * ~single, self.frequency, in_advance=True),
        }


def instalments(kind: Kind, yearly: Floats, frequency: int, in_advance: bool) -> UnitCashFlows:
    """Split a yearly amount paid while alive. A life that dies in the year is there at time s with 1 − s."""
    if frequency == 1:
        return {Event(kind, ALIVE, None, START) if in_advance else Event(kind, ALIVE, ALIVE, END): yearly}
    times = (np.arange(frequency) + (not in_advance)) / frequency
    reached = (1 - times) / frequency
    whole = Timing(tuple(times.tolist()), (1 / frequency,) * frequency)
    partial = Timing(whole.times, tuple((reached / reached.sum()).tolist()))
    return {
        Event(kind, ALIVE, ALIVE, whole): yearly,
        Event(kind, ALIVE, DEAD, partial): yearly * reached.sum(),
    }


def table_faults(
    mortality: Mortality, points: ModelPoints, years: Ints, for_life: Flags
) -> list[tuple[Flags, str]]:
    """The cells that a mortality cannot serve for `years` from issue."""
    name = literal(mortality.name)
    entrants, omega = points.entrants, mortality.omega
    return [
        (
            points.frame["female"].is_null().to_numpy() & mortality.needs_sex,
            f"it has no sex, and {name} has a rate for each; give one, or blend them with male_share",
        ),
        (
            points.frame["birth_year"].is_null().to_numpy() & mortality.generational,
            f"{name} is generational, so the year of birth is needed; set valuation_date",
        ),
        (points.age > omega, f"age is {{age}}, and {name} ends at {omega}"),
        (
            np.isnan(mortality.decrement(entrants, 1)[0]),
            f"{name} has no rate for its age at issue (age {{age}}, duration {{duration}})",
        ),
        (
            (for_life | (entrants.age + years - 1 > omega)) & (not mortality.table.closed),
            f"its cover runs past age {omega}, where {name} ends with a rate below 1; "
            "say how to extend the table with the mortality's `close` key",
        ),
    ]
