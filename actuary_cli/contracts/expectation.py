"""The one projection: the probability of every payment that a block's policies can still bring."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.chain import Chain
from actuary_cli.contracts.clock import Clock, Interval
from actuary_cli.contracts.events import Condition
from actuary_cli.contracts.step import ByState, Step, added_to, chained, occupancy


@dataclass(frozen=True, eq=False)
class ShortYear:
    """A policy year that is worked out for each position, because only a part of it counts."""

    row: int | Ints
    clock: Clock
    phase: Ints
    """Each position's column of that clock."""
    steps: list[tuple[Step, ByState]]
    """With the probability of each state at the start of the step, by position."""

    def probabilities(self, condition: Condition) -> Iterator[tuple[Interval, Floats]]:
        for step, present in self.steps:
            if condition.origin in present and (given := step.probability(condition)) is not None:
                yield step.interval, (present[condition.origin] * given)[0]


@dataclass(frozen=True, eq=False)
class WholeYears:
    """The later policy years of the policies that begin them in one state. Model points share these."""

    chain: Chain
    state: int
    share: Floats
    """By position: the probability of beginning them in that state."""
    steps: list[Step]
    counted: Floats | None
    """By year and model point: 0 in a last year that is cut short, which is a `ShortYear`."""

    @cached_property
    def _reachable(self) -> set[int]:
        return self.chain.reachable(self.state)

    @cached_property
    def _carried(self) -> dict[tuple[int, int], Floats]:
        return {key: each for key, each in chained(self.steps).items() if key[0] in self._reachable}

    def opening(self, states: frozenset[int]) -> ByState:
        """The probability of some states at the start of each year, by year and model point."""
        if not self._carried:
            return {self.state: np.ones(next(iter(self.steps[0].transitions.values())).shape)}
        found = occupancy(self._carried, {self.state: np.ones(1)}, states)
        return {state: each[:-1] for state, each in found.items()}

    def _by_step(self, states: frozenset[int]) -> list[ByState]:
        found = [self.opening(states)]
        if self.counted is not None:
            found = [{state: each * self.counted for state, each in found[0].items()}]
        for step in self.steps[:-1]:
            found.append(step.advance(found[-1]))
        return found

    @cached_property
    def _in_force(self) -> list[ByState]:
        return self._by_step(frozenset())

    @cached_property
    def _in_any_state(self) -> list[ByState]:
        return self._by_step(frozenset(self._reachable))

    def probabilities(
        self, condition: Condition, wanted: list[Interval]
    ) -> Iterator[tuple[Interval, Floats]]:
        """By year and model point."""
        if condition.origin not in self._reachable:
            return
        by_step = self._in_force if condition.origin in self.chain.living else self._in_any_state
        for step, present in zip(self.steps, by_step, strict=True):
            if step.interval in wanted and (given := step.probability(condition)) is not None:
                yield step.interval, present[condition.origin] * given


class Expectation:
    """Where a block's policies will be, given that they are in force at the start of a valuation year.

    What is left of that policy year differs from policy to policy, and is a `ShortYear`. From the next
    anniversary on, policies of one model point have the same probabilities, whatever their issue dates:

    P(payment in year k) = Σ P(state j at the next anniversary) · P(payment in year k | state j)
    """

    def __init__(
        self,
        block: PolicyBlock,
        chain: Chain,
        first_year: Chain | None = None,
        year: int = 0,
        state: int | None = None,
    ) -> None:
        """`first_year` replaces the chain for twelve months. `state` replaces each policy's own."""
        self.block, self.year = block, year
        start = chain.start[block.positions.point]
        states = np.flatnonzero(np.bincount(start)).tolist() if state is None else [state]
        present: ByState = {each: 1.0 * ((start == each) | (state is not None))[None] for each in states}

        opening = [
            (first_year or chain, interval) for interval in block.clock.intervals("after", chain.periods)
        ]
        self.short: list[ShortYear] = []
        present = self._through(year, opening, present)
        if first_year:
            year += 1
            following = [
                (first_year, interval) for interval in block.clock.intervals("before", chain.periods)
            ]
            following += [(chain, interval) for interval in block.clock.intervals("after", chain.periods)]
            present = self._through(year, following, present)
        self.rows = range(year + 1, max(block.years, year + 1))
        self.intervals = Interval.each("whole", chain.periods)
        if chain.cut_at is not None:
            self.intervals = Interval.each("before", chain.periods) + Interval.each("after", chain.periods)
        self.whole = self._whole_years(chain, present) if self.rows else []

    def _through(self, row: int | Ints, parts: list[tuple[Chain, Interval]], present: ByState) -> ByState:
        block, steps = self.block, []
        point, phase = block.positions.point, block.positions.phase
        fraction, expiry = block.clock.fractions[phase], parts[0][0].expiry[point]
        if isinstance(row, int) and not parts[0][0].ends_mid_year:
            clock = block.clock.in_row(row)
        else:
            clock, phase = Clock.in_rows(fraction, np.broadcast_to(row, point.shape), expiry)
        for chain, interval in parts:
            step = chain.step(interval, fraction, range(row, row + 1) if isinstance(row, int) else row, point)
            steps.append((step, present))
            present = step.advance(present)
        self.short.append(ShortYear(row, clock, phase, steps))
        return present

    def _whole_years(self, chain: Chain, present: ByState) -> list[WholeYears]:
        fraction = np.zeros(1) if chain.cut_at is None else chain.cut_at
        steps = [chain.step(interval, fraction, self.rows) for interval in self.intervals]
        counted = 1.0 * (chain.left(self.rows, None) == 1) if chain.ends_mid_year else None
        found = [WholeYears(chain, state, share[0], steps, counted) for state, share in present.items()]
        if counted is not None:
            point = self.block.positions.point
            last = chain.expiry.astype(np.intp)[point]
            cut_short = (chain.expiry[point] > last) & (last >= self.rows.start)
            row = np.clip(last - self.rows.start, 0, len(self.rows) - 1)
            opening: dict[int, Floats] = {}
            for years in found:
                for state, each in years.opening(frozenset(chain.reachable(years.state))).items():
                    added_to(opening, state, (years.share * cut_short * each[row, point])[None])
            self._through(last, [(chain, interval) for interval in self.intervals], opening)
        return found
