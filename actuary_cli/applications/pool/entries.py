"""Open collectives: admit each cohort on terms that leave the reinsurer's expected loss as it was."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from actuary_cli.applications.pool.closed import Pricing, RiskUnits
from actuary_cli.applications.pool.fund import Estimate
from actuary_cli.applications.pool.joining import Joining, Veterans
from actuary_cli.applications.pool.members import Members
from actuary_cli.applications.pool.paths import MemberPaths, Simulation
from actuary_cli.applications.pool.sharing import NEED_OWN_COEFFICIENT, Balance, Rule
from actuary_cli.applications.pool.trial import run_trial
from actuary_cli.arrays import Floats

# The cost of a rise in benefits is nearly linear in the rise, so a few points pin it down.
SHARES_OF_LARGEST_RISE = np.linspace(0, 1, 33) ** 2
TOGETHER, APART = 0, 1


@dataclass(frozen=True)
class Entry:
    """The terms from the year in which a cohort joins."""

    year: int
    cohort: RiskUnits
    coefficients: Mapping[int, Estimate]
    """For every cohort so far, by its year of entry."""
    increase: Estimate
    """The rise in the earlier members' benefits."""
    expected_loss: float
    """The reinsurer's, from this year onwards and in this year's money. The entry leaves it as it was."""
    absorbed: bool
    """Whether the rule would have hurt the earlier members, so that the newcomers bear the whole cost."""


def admit(
    founders: Pricing,
    entrants: Mapping[int, Sequence[Members]],
    rule: Rule,
    simulated: bool,
    simulation: Simulation,
) -> list[Entry]:
    """The founders' terms, then those after each entry. `entrants` are by year of entry."""
    collective = _OpenCollective(founders, len(entrants), rule, simulated, simulation)
    opening = Entry(0, founders.cohort, {0: founders.coefficient}, Estimate(0.0), 0.0, absorbed=False)
    return [opening, *(collective.admit(year, entrants[year]) for year in sorted(entrants))]


class _OpenCollective:
    """The cohorts so far, with their terms. Simulated figures are vectors, as in `sharing`."""

    def __init__(
        self, founders: Pricing, entries: int, rule: Rule, simulated: bool, paths: Simulation
    ) -> None:
        self.rule, self.simulated, self.paths = rule, simulated, paths
        self.loading, self.cover = founders.cheapest.loading, founders.cohort.cover
        # One source of error for the founders, and two for each entry.
        self._sources = iter(np.eye(2 + 2 * entries)[1:])
        self.cohorts = {0: founders.cohort}
        self.coefficients = self._with_error(founders.coefficient)[None, :]

    def admit(self, year: int, members: Sequence[Members]) -> Entry:
        cover, paths = self.cover, self.paths.branch(f"Entry in year {year}", year, TOGETHER)
        cohort = RiskUnits.of(members, cover, self.loading, paths.workers)
        veterans = [Veterans(each, year - joined, self.simulated) for joined, each in self.cohorts.items()]
        old = [lives for each in veterans for lives in each.lives(self.loading)]
        new = [each.lives({"deficit": each.deficit(cover, self.loading)}) for each in members]
        joining = Joining(MemberPaths(old, paths), MemberPaths(new, paths), cover, paths.purpose)
        before, added = joining.recoveries(paths)
        jump = (1 + cover.solvency_margin) * sum(each.benefit_value for each in veterans)
        balance = Balance(
            added=self._with_error(added),
            coefficients=self.coefficients,
            old_values=np.array([each.basic_value for each in veterans]),
            new_value=cohort.basic_value(cover.reinsurer_interest),
            own=self._with_error(self._own_coefficient(cohort, paths.branch(paths.label, year, APART))),
            has_benefits=jump > 0,
        )
        shares, increase = balance.share(self.rule), Estimate(0.0)
        if shares.for_benefits is not None:
            increase = _estimate(_increase(joining, shares.for_benefits, jump, before + added.value, paths))
            self.cohorts = {joined: _raised(each, increase.value) for joined, each in self.cohorts.items()}
        self.cohorts[year], self.coefficients = cohort, shares.coefficients
        terms = dict(zip(self.cohorts, map(_estimate, shares.coefficients), strict=True))
        return Entry(year, cohort, terms, increase, before - float(balance.old_premiums[0]), shares.absorbed)

    def _own_coefficient(self, cohort: RiskUnits, paths: Simulation) -> Estimate:
        if self.rule not in NEED_OWN_COEFFICIENT:
            return Estimate(0.0)
        return cohort.coefficient(run_trial(cohort.members, self.cover, [self.loading], paths).recoveries(0))

    def _with_error(self, estimate: Estimate) -> Floats:
        moved: Floats = estimate.value + estimate.std_error * next(self._sources)
        return moved


def _estimate(moved: Floats) -> Estimate:
    return Estimate(float(moved[0]), float(np.linalg.norm(moved[1:] - moved[0])))


def _increase(joining: Joining, gain: Floats, jump: float, recoveries: float, paths: Simulation) -> Floats:
    """Solve γ · `jump` + the recoveries that γ adds = `gain`. At best γ saves all the `recoveries`."""
    tried = SHARES_OF_LARGEST_RISE * (gain.max() + recoveries) / jump
    cost = tried * jump + joining.cost_of_increases(tried, paths)
    increase: Floats = np.interp(gain, np.maximum.accumulate(cost), tried)
    return increase


def _raised(cohort: RiskUnits, increase: float) -> RiskUnits:
    return replace(cohort, members=[members.raised(increase) for members in cohort.members])
