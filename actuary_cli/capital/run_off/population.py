"""A book made ready for a run-off: the lives that are followed, and the crowd."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.capital.accidents import CatastropheEvents, draw_strikes
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.capital.risk_units import ORDINARY, Layout, RiskUnits, risk_units_of
from actuary_cli.capital.risks import CROWD, DEATHS, Risks
from actuary_cli.capital.run_off.attritional import AttritionalLives
from actuary_cli.capital.run_off.moments import spread_by_unit
from actuary_cli.capital.run_off.seriatim import Runners, SeriatimSimulation, Tally
from actuary_cli.capital.valuation import Scenario
from actuary_cli.contracts.book import Chunk
from actuary_cli.reinsurance.programme import GROSS
from actuary_cli.stochastic.blocks import PathBlock
from actuary_cli.stochastic.deaths import People, draw_deaths

# What following costs, in ordinary deaths: a life that moves between several states, and merely being held.
SEVERAL_STATES, HELD = 10.0, 0.02
STAND_INS = 2000


@dataclass(frozen=True)
class Budget:
    """In deaths a path. A book within `whole` is followed whole; of another, the largest up to `leaders`."""

    whole: float
    leaders: float


@dataclass(frozen=True, eq=False)
class Population:
    followers: Sequence[SeriatimSimulation]
    crowd: AttritionalLives | None
    followed: Flags
    """By life of the book."""
    counted: Flags
    """By life: a row of so many like lives that it is followed by its numbers."""
    heads: Floats
    stand_ins: Ints
    """Lives spread over the crowd, one of which takes the place of each accident victim there."""
    risks: Risks
    ages: Ints
    years: int
    shape: tuple[int, int, int]
    """The numbers of valued columns, yearly columns and their years."""

    @cached_property
    def _drawn(self) -> Ints:
        return np.flatnonzero(self.followed & ~self.counted)

    def strikes(self, block: PathBlock) -> CatastropheEvents | None:
        risk = self.risks.accidents
        return draw_strikes(risk, block, self.years, self.heads) if risk else None

    def simulate(self, block: PathBlock, strikes: CatastropheEvents | None = None) -> Tally:
        valued, yearly, span = self.shape
        tally = Tally(
            block.generator(DEATHS),
            self.risks.draw(block, self.years, self.ages) if self.risks.move_rates else None,
            np.zeros((valued, block.paths)),
            np.zeros((yearly, span, block.paths)),
            np.zeros((yearly, len(strikes.year) if strikes else 0)),
        )
        victims = strikes.victims if strikes else None
        hazard = np.zeros(len(self.heads))
        for follower in self.followers:
            follower.start(tally)
            np.maximum.at(hazard, follower.units.life, follower.hazard(tally.shocks))
            self._count_down(follower, victims, tally)
        lives = self._drawn
        spared = victims and victims.among(lives, np.arange(block.paths))
        for deaths in draw_deaths(
            tally.generator, hazard[lives], self.heads[lives].astype(np.intp), block.paths, spared
        ):
            real = np.flatnonzero(deaths.real)
            self._follow(Runners(lives[deaths.life[real]], deaths.path[real], deaths.clock[real]), tally)
        if strikes:
            self._follow_victims(strikes, tally)
        if self.crowd:
            self.crowd.draw(block.generator(CROWD), tally)
        return tally

    def _count_down(self, follower: SeriatimSimulation, victims: People | None, tally: Tally) -> None:
        lives, paths = follower.units.life, tally.values.shape[1]
        for unit in np.flatnonzero(self.counted[lives] & self.followed[lives]).tolist():
            heads = np.full(paths, int(self.heads[lives[unit]]))
            if victims:
                heads -= np.bincount(victims.path[victims.life == lives[unit]], minlength=paths)
            follower.count_down(unit, heads, tally)

    def _follow(self, people: Runners, tally: Tally, sign: int = 1) -> None:
        """Follow every unit of some people; their `unit` is still their life."""
        for follower, (first, number) in zip(self.followers, self._units, strict=True):
            owner = np.repeat(np.arange(len(people.unit)), number[people.unit])
            if len(owner):
                turn = np.arange(len(owner)) - np.searchsorted(owner, owner) if number.max() > 1 else 0
                struck, event = (
                    None if array is None else array[owner] for array in (people.struck, people.event)
                )
                unit = first[people.unit][owner] + turn
                follower.follow(
                    Runners(unit, people.path[owner], people.clock[owner], struck, event), tally, sign
                )

    @cached_property
    def _units(self) -> list[tuple[Ints, Ints]]:
        """For each follower, by life of the book: its first unit there, and how many it has."""
        numbers = [np.bincount(follower.units.life, minlength=len(self.heads)) for follower in self.followers]
        return [(np.cumsum(number) - number, number) for number in numbers]

    def _follow_victims(self, strikes: CatastropheEvents, tally: Tally) -> None:
        """The crowd has already let its victims live out their lives, so that is taken back."""
        order = np.argsort(strikes.victims.life, kind="stable")
        life, path, event = strikes.victims.life[order], strikes.victims.path[order], strikes.event[order]
        clock, in_crowd = tally.generator.standard_exponential(len(life)), ~self.followed[life]
        if in_crowd.any():
            life[in_crowd] = tally.generator.choice(self.stand_ins, np.count_nonzero(in_crowd))
            self._follow(Runners(life[in_crowd], path[in_crowd], clock[in_crowd]), tally, -1)
        self._follow(Runners(life, path, clock, strikes.year[event], event), tally)


def populate(
    portfolio: Portfolio, scenario: Scenario, layout: Layout, risks: Risks, budget: Budget
) -> Population:
    """The first valued column is the gross loss. It alone decides who is followed, whatever the treaty."""
    book = portfolio.book
    followed, counted = _choose(portfolio, scenario, replace(layout, valued=[GROSS], yearly=[]), budget)
    stand_ins = np.zeros(0, np.intp)
    if risks.accidents and not followed.all():
        ends = np.cumsum(book.heads * ~followed)
        stand_ins = np.searchsorted(ends, (np.arange(STAND_INS) + 0.5) * ends[-1] / STAND_INS)
    held = followed.copy()
    held[stand_ins] = True

    def split(chunk: Chunk) -> tuple[list[RiskUnits], list[AttritionalLives]]:
        unit_groups, crowds = [], []
        for units in risk_units_of(chunk, portfolio.programmes, scenario, layout):
            if held[units.life].any():
                own = units.take(np.flatnonzero(held[units.life]))
                unit_groups.append(replace(own, count=own.count * followed[own.life]))
            if not followed[units.life].all():
                rest = (
                    units.take(np.flatnonzero(~followed[units.life])) if followed[units.life].any() else units
                )
                crowds.append(AttritionalLives.of(rest, layout.years, book.years if risks.move_rates else 0))
        return unit_groups, [AttritionalLives.joined(crowds)] if crowds else []

    parts = list(portfolio.map(split, "Preparing the run-off"))
    by_model: dict[object, list[RiskUnits]] = {}
    for units in (units for unit_groups, _ in parts for units in unit_groups):
        by_model.setdefault((units.transitions, units.dead), []).append(units)
    followers = [SeriatimSimulation(RiskUnits.joined(unit_groups)) for unit_groups in by_model.values()]
    crowds = [crowd for _, crowds in parts for crowd in crowds]
    shape = (len(layout.valued), len(layout.yearly), layout.years)
    crowd = AttritionalLives.joined(crowds) if crowds else None
    return Population(
        followers, crowd, followed, counted, book.heads, stand_ins, risks, book.ages, book.years, shape
    )


def _choose(portfolio: Portfolio, scenario: Scenario, layout: Layout, budget: Budget) -> tuple[Flags, Flags]:
    """Follow the lives that bring the most variance for their cost: those for which a normal law is worst."""

    def weigh(chunk: Chunk) -> list[tuple[Ints, Floats, Floats, Floats]]:
        found: list[tuple[Ints, Floats, Floats, Floats]] = []
        for units in risk_units_of(chunk, portfolio.programmes, scenario, layout):
            each = SeriatimSimulation(units).leaving * (
                1 if units.transitions == ORDINARY else SEVERAL_STATES
            )
            by_numbers = units.values.any(axis=(0, 1)).sum(axis=0) * len(units.transitions) / 2
            found.append((units.life, spread_by_unit(units)[0] * units.count, each * units.count, by_numbers))
        return found

    heads = portfolio.book.heads
    variance, one_by_one, by_numbers = totals = np.zeros((3, len(heads)))
    for chunk in portfolio.map(weigh, "Weighing the lives"):
        for life, *figures in chunk:
            for total, figure in zip(totals, figures, strict=True):
                np.add.at(total, life, figure)
    counted = (heads > 1) & (by_numbers < one_by_one)
    cost = np.where(counted, by_numbers, one_by_one) + HELD
    followed = np.ones(len(heads), bool)
    if cost.sum() > budget.whole:
        order = np.argsort(-ratio(variance, one_by_one + HELD), kind="stable")
        followed[order] = np.cumsum(cost[order]) <= budget.leaders
    return followed, counted
