"""A book made ready for a run-off: the lives that are followed one by one, and the attritional ones."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints
from actuary_cli.capital.accidents import CatastropheEvents, draw_strikes, people_by_unit
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.capital.risk_units import LinesWanted, risk_units_of
from actuary_cli.capital.risks import ATTRITIONAL, DEATHS, Risks
from actuary_cli.capital.run_off.attritional import AttritionalLives
from actuary_cli.capital.run_off.moments import SAMPLES, TotalMoments
from actuary_cli.capital.run_off.response import ShockResponse
from actuary_cli.capital.run_off.selection import Budget, PolicyRisks, SeriatimChoice
from actuary_cli.capital.run_off.units import as_markov_policies
from actuary_cli.capital.valuation import Scenario
from actuary_cli.contracts.book import Chunk
from actuary_cli.stochastic.blocks import PathBlock
from actuary_cli.stochastic.markov import MarkovPolicies
from actuary_cli.stochastic.path_totals import PathTotals
from actuary_cli.stochastic.paths import PathSimulator
from actuary_cli.stochastic.victims import Victims

STAND_INS = 2000
# For the moments of attritional lives with several policies: the jumps to simulate, and the numbers to hold.
SHARED_JUMPS, FEWEST_PATHS, SHARED_SIZE = 2_000_000, 16, 8_000_000


@dataclass(frozen=True, eq=False)
class RunOffBook:
    """Simulates a book's totals until its last policy ends.

    The risk units that matter most to any party go through the path simulator. If the book is large, the
    others are attritional, and are drawn together from their moments.
    """

    simulator: PathSimulator | None
    attritional: AttritionalLives | None
    followed: Flags
    heads: Floats
    people: Ints
    """All three by risk unit: whether it is followed, its copies, and the people in each copy."""
    stand_ins: Ints
    """Units and members (rows) spread over the attritional lives. One stands in for each victim there."""
    risks: Risks
    ages: Ints
    years: int
    shape: tuple[int, int, int]
    """The numbers of valued lines, of yearly lines and of their years."""

    @property
    def lives_followed(self) -> float:
        return float((self.heads * self.people)[self.followed].sum())

    def strikes(self, block: PathBlock) -> CatastropheEvents | None:
        risk = self.risks.accidents
        return draw_strikes(risk, block, self.years, self.heads, self.people) if risk else None

    def simulate(self, block: PathBlock, strikes: CatastropheEvents | None = None) -> PathTotals:
        generator = block.generator(DEATHS)
        shocks = self.risks.draw(block, self.years, self.ages) if self.risks.move_rates else None
        totals = PathTotals.zeros(self.shape, block.paths, len(strikes.year) if strikes else 0)
        if self.simulator and strikes:
            people, event = strikes.victims, strikes.event
            victims = Victims(
                people.life, people.copy, people.path, strikes.member, strikes.time[event], event
            )
            self.simulator.simulate(totals, generator, shocks, victims.take(self.followed[people.life]))
            if len((others := victims.take(~self.followed[people.life])).unit):
                # The attritional totals already let these victims live out their lives.
                unit, member = generator.choice(self.stand_ins, len(others.unit), axis=1)
                others = replace(others, unit=unit, member=member, copy=np.arange(len(unit)))
                self.simulator.add_victims(totals, generator, shocks, others, as_change=True)
        elif self.simulator:
            self.simulator.simulate(totals, generator, shocks)
        if self.attritional:
            self.attritional.draw(totals, block.generator(ATTRITIONAL), shocks)
        return totals


def prepared(
    portfolio: Portfolio,
    scenario: Scenario,
    layout: LinesWanted,
    risks: Risks,
    budget: Budget,
    weights: Floats | None = None,
) -> RunOffBook:
    """With `weights`, each value in the totals is the sum of the valued lines that a row of them gives."""
    book = portfolio.book
    shape = (len(layout.valued if weights is None else weights), len(layout.yearly), layout.years)

    def policies_of(chunk: Chunk) -> Iterator[MarkovPolicies]:
        found = risk_units_of(chunk, portfolio.programmes, scenario, layout)
        return (as_markov_policies(units, weights) for units in found)

    weighed = portfolio.map(
        lambda chunk: [PolicyRisks.of(each, layout.years) for each in policies_of(chunk)],
        "Weighing the lives",
    )
    chosen = SeriatimChoice.of(
        (each for chunk in weighed for each in chunk), book.heads, sum(shape[:2]), budget
    )
    followed, people = chosen.followed, people_by_unit(book)
    stand_ins = _stand_ins(book.heads * ~followed, people, STAND_INS * bool(risks.accidents))
    held = followed.copy()
    held[stand_ins[0]] = True

    def split(chunk: Chunk) -> tuple[list[MarkovPolicies], AttritionalLives | None]:
        kept, rest = [], _Attritional(chosen, layout.years, book.years * risks.move_rates)
        for policies in policies_of(chunk):
            if held[policies.unit].any():
                own = policies.take(np.flatnonzero(held[policies.unit]))
                kept.append(replace(own, count=own.count * followed[own.unit]))
            rest.add(policies)
        return kept, rest.total()

    parts = list(portfolio.map(split, "Preparing the run-off"))
    kept, others = [each for own, _ in parts for each in own], [each for _, each in parts if each]
    counted = np.flatnonzero(chosen.counted & followed)
    return RunOffBook(
        PathSimulator(MarkovPolicies.by_state_space(kept), counted) if kept else None,
        sum(others[1:], others[0]) if others else None,
        *(followed, book.heads, people, stand_ins, risks, book.ages, book.years, shape),
    )


def _stand_ins(heads: Floats, people: Ints, number: int) -> Ints:
    ends = np.cumsum(heads * people)
    places = (np.arange(number * bool(ends[-1])) + 0.5) * ends[-1] / max(number, 1)
    unit = np.searchsorted(ends, places)
    return np.stack([unit, np.arange(len(unit)) % people[unit]])


class _Attritional:
    """Gathers the policies that are not followed. Those that share a life wait for the rest of their unit."""

    def __init__(self, chosen: SeriatimChoice, pooled_years: int, shocked_years: int) -> None:
        self.chosen, self.pooled_years, self.shocked_years = chosen, pooled_years, shocked_years
        self._total: AttritionalLives | None = None
        self._shared: list[MarkovPolicies] = []

    def add(self, policies: MarkovPolicies) -> None:
        rest, shared = ~self.chosen.followed[policies.unit], self.chosen.policies[policies.unit] > 1
        if (alone := rest & ~shared).any():
            own = policies if alone.all() else policies.take(np.flatnonzero(alone))
            self._include(TotalMoments.of_independent(own, self.pooled_years), [own])
        if (rest & shared).any():
            self._shared.append(policies.take(np.flatnonzero(rest & shared)))
            units = np.concatenate([each.unit for each in self._shared])
            size = sum(each.tables.values.size + each.tables.yearly.size for each in self._shared)
            if size > SHARED_SIZE and len(units) == self.chosen.policies[np.unique(units)].sum():
                self._include_shared()

    def total(self) -> AttritionalLives | None:
        if self._shared:
            self._include_shared()
        return self._total

    def _include_shared(self) -> None:
        chosen, several = self.chosen, MarkovPolicies.by_state_space(self._shared)
        jumps = chosen.jumps[~chosen.followed & (chosen.policies > 1)].sum()
        paths = int(np.clip(SHARED_JUMPS / (jumps + 1), FEWEST_PATHS, SAMPLES))
        self._include(TotalMoments.of_shared(several, self.pooled_years, paths), self._shared)
        self._shared = []

    def _include(self, moments: TotalMoments, several: list[MarkovPolicies]) -> None:
        responses = [ShockResponse.of(each, self.shocked_years) for each in several if self.shocked_years]
        found = AttritionalLives(moments, several[0].tables.values.shape[1], responses)
        self._total = found if self._total is None else self._total + found
