"""Open collectives: admit each intake on terms that leave the reinsurer's expected loss as it was."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from actuary_cli.applications.pool.closed import Intake, PoolPricing
from actuary_cli.applications.pool.fund import SimulatedMean
from actuary_cli.applications.pool.fund_simulation import simulate_fund
from actuary_cli.applications.pool.joining import EarlierIntake, EntrySimulation
from actuary_cli.applications.pool.members import MemberBlock
from actuary_cli.applications.pool.paths import MemberPaths, SimulationPlan
from actuary_cli.applications.pool.sharing import NEED_OWN_COEFFICIENT, EntryEquivalence, EntryRule
from actuary_cli.arrays import Floats

# The cost of a rise in benefits is nearly linear in the rise, so a few points pin it down.
SHARES_OF_LARGEST_RISE = np.linspace(0, 1, 33) ** 2
TOGETHER, APART = 0, 1


@dataclass(frozen=True)
class EntryTerms:
    """The terms from the year in which an intake joins."""

    year: int
    intake: Intake
    coefficients: Mapping[int, SimulatedMean]
    """For every intake so far, by its year of entry."""
    increase: SimulatedMean
    """The rise in the earlier members' benefits."""
    expected_loss: float
    """The reinsurer's, from this year onwards and in this year's money. The entry leaves it as it was."""
    absorbed: bool
    """Whether the rule would have hurt the earlier members, so that the newcomers bear the whole cost."""


def admit(
    founders: PoolPricing,
    entrants: Mapping[int, Sequence[MemberBlock]],
    rule: EntryRule,
    simulated: bool,
    simulation: SimulationPlan,
) -> list[EntryTerms]:
    """The founders' terms, then those after each entry. `entrants` are by year of entry."""
    collective = _OpenCollective(founders, len(entrants), rule, simulated, simulation)
    opening = EntryTerms(
        0, founders.intake, {0: founders.coefficient}, SimulatedMean(0.0), 0.0, absorbed=False
    )
    return [opening, *(collective.admit(year, entrants[year]) for year in sorted(entrants))]


class _OpenCollective:
    """The intakes so far, with their terms. Simulated figures are vectors, as in `sharing`."""

    def __init__(
        self, founders: PoolPricing, entries: int, rule: EntryRule, simulated: bool, paths: SimulationPlan
    ) -> None:
        self.rule, self.simulated, self.paths = rule, simulated, paths
        self.loading, self.cover = founders.cheapest.loading, founders.intake.cover
        # One source of error for the founders, and two for each entry.
        self._sources = iter(np.eye(2 + 2 * entries)[1:])
        self.intakes = {0: founders.intake}
        self.coefficients = self._with_error(founders.coefficient)[None, :]

    def admit(self, year: int, members: Sequence[MemberBlock]) -> EntryTerms:
        cover, paths = self.cover, self.paths.branch(f"Entry in year {year}", year, TOGETHER)
        intake = Intake.of(members, cover, self.loading, paths.workers)
        earlier = [
            EarlierIntake(each, year - joined, self.simulated) for joined, each in self.intakes.items()
        ]
        old = [lives for each in earlier for lives in each.lives(self.loading)]
        new = [each.with_streams({"deficit": each.deficit(cover, self.loading)}) for each in members]
        joining = EntrySimulation(MemberPaths(old, paths), MemberPaths(new, paths), cover, paths.purpose)
        before, added = joining.recoveries(paths)
        jump = (1 + cover.solvency_margin) * sum(each.benefit_value for each in earlier)
        balance = EntryEquivalence(
            added=self._with_error(added),
            coefficients=self.coefficients,
            old_values=np.array([each.basic_value for each in earlier]),
            new_value=intake.basic_value(cover.reinsurer_interest),
            own=self._with_error(self._own_coefficient(intake, paths.branch(paths.label, year, APART))),
            has_benefits=jump > 0,
        )
        shares, increase = balance.share(self.rule), SimulatedMean(0.0)
        if shares.for_benefits is not None:
            increase = _estimate(_increase(joining, shares.for_benefits, jump, before + added.value, paths))
            self.intakes = {joined: _raised(each, increase.value) for joined, each in self.intakes.items()}
        self.intakes[year], self.coefficients = intake, shares.coefficients
        terms = dict(zip(self.intakes, map(_estimate, shares.coefficients), strict=True))
        return EntryTerms(
            year, intake, terms, increase, before - float(balance.old_premiums[0]), shares.absorbed
        )

    def _own_coefficient(self, intake: Intake, paths: SimulationPlan) -> SimulatedMean:
        if self.rule not in NEED_OWN_COEFFICIENT:
            return SimulatedMean(0.0)
        return intake.coefficient(
            simulate_fund(intake.members, self.cover, [self.loading], paths).recoveries(0)
        )

    def _with_error(self, estimate: SimulatedMean) -> Floats:
        moved: Floats = estimate.value + estimate.std_error * next(self._sources)
        return moved


def _estimate(moved: Floats) -> SimulatedMean:
    return SimulatedMean(float(moved[0]), float(np.linalg.norm(moved[1:] - moved[0])))


def _increase(
    joining: EntrySimulation, gain: Floats, jump: float, recoveries: float, paths: SimulationPlan
) -> Floats:
    """Solve γ · `jump` + the recoveries that γ adds = `gain`. At best γ saves all the `recoveries`."""
    tried = SHARES_OF_LARGEST_RISE * (gain.max() + recoveries) / jump
    cost = tried * jump + joining.cost_of_increases(tried, paths)
    increase: Floats = np.interp(gain, np.maximum.accumulate(cost), tried)
    return increase


def _raised(intake: Intake, increase: float) -> Intake:
    return replace(intake, members=[members.raised(increase) for members in intake.members])
