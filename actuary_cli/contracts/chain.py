"""How policies move between states, from one policy year to the next and within each."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.basis.causes import Cause
from actuary_cli.basis.curves import Curve
from actuary_cli.contracts.clock import ANNIVERSARY, Clock, Interval
from actuary_cli.contracts.events import Condition, Transition, UnitCashFlows
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.contracts.step import (
    ByTransition,
    Rows,
    Step,
    added_to,
    occupancy,
    picked,
    prospective,
)
from actuary_cli.contracts.timing import INSTANT, Profile, Timing

Factor: TypeAlias = float | Callable[[int], Floats]
"""Multiplies death rates: one number, or for each life (0 or 1) a table by policy year and model point."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Chain(ABC):
    """A Markov chain on the policy's own clock. Tables are by policy year (rows) and model point (columns).

    Policies are issued in state 0. A state with no transitions out of it, such as death, is never left.
    """

    states: tuple[str, ...]
    causes: Mapping[Transition, frozenset[Cause]]
    """Every possible transition, staying put included, with what brings it about."""
    start: Ints
    """The state of each model point in row 0."""
    expiry: Floats
    """When each model point's cover ends, in years from the start of row 0."""
    dead: int | None
    """The state in which the death of all its lives leaves a policy, riders and guarantees apart."""
    periods: int = 1
    """The steps in a policy year, at the end of each of which policies may lapse."""
    lapses: Floats | None = None
    """Yearly rates."""
    lapsing: frozenset[int] = frozenset([0])
    lapse_until: Floats | None = None
    """Policies can lapse before this time, and not from then on. None if they never can."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]: ...

    @abstractmethod
    def between(self, start: Floats, end: Floats, rows: Rows, point: Ints | None) -> ByTransition:
        """The probability of each transition between two times of the policy year, before lapses."""

    @abstractmethod
    def with_deaths(self, factor: Factor = 1.0, excess: float = 0.0) -> Self:
        """Multiply every death rate by `factor`, and then add `excess` deaths that are not accidents."""

    @abstractmethod
    def from_now(self, points: ModelPoints, years: int, column: Ints) -> Self:
        """Turn a chain from issue into one from the current policy year: see `ModelPoints.from_now`."""

    def with_disability(self, inception: float, recovery: float) -> "Chain | None":
        """Multiply the rates of inception and of recovery. None if there are no such rates."""
        return None

    def with_lapses(self, change: Callable[[Floats], Floats]) -> Self | None:
        """Change the yearly lapse rates. None if no policy lapses."""
        if self.lapses is None or self.lapse_until is None or self.lapse_until.max() <= 0:
            return None
        return replace(self, lapses=change(self.lapses))

    def claim_rate(self, state: int, death_rates: Sequence[Floats]) -> Floats:
        """The probability of a death claim in a year begun in `state`, given each life's death rate."""
        return death_rates[0]

    @cached_property
    def living(self) -> list[int]:
        """The states that can be left, in which the policy is in force."""
        return sorted({origin for origin, _ in self.causes})

    @cached_property
    def ends_mid_year(self) -> bool:
        return bool((self.expiry % 1).any())

    @cached_property
    def whole_years(self) -> Step:
        return self.step(Interval(), np.zeros(1), range(self.shape[0]))

    @property
    def transitions(self) -> ByTransition:
        """The probabilities over whole policy years, before lapses."""
        return self.whole_years.transitions

    def death_rate(self, state: int) -> Floats:
        """The probability that a year begun in `state` ends in the death of all the policy's lives."""
        return self.transitions.get((state, self.dead or 0), np.zeros((1, 1))) * (self.dead is not None)

    @cached_property
    def occupancy(self) -> Floats:
        """The probability of each state before lapses, by state, anniversary 0 ... years and model point."""
        states = range(len(self.states))
        found = occupancy(self.transitions, {state: 1.0 * (self.start == state) for state in states}, states)
        return np.stack([found[state] for state in states])

    @property
    def cut_at(self) -> Floats | None:
        """By model point: where to cut each policy year, if its payments are too uneven to share out."""
        return None

    def reachable(self, origin: int) -> set[int]:
        found = {origin}
        for _ in self.states:
            found |= {target for start, target in self.causes if start in found}
        return found

    def step(self, interval: Interval, fraction: Floats, rows: Rows, point: Ints | None = None) -> Step:
        """An interval of some policy years, for policies that are `fraction` into the current one."""
        start, end = interval.bounds(fraction)
        lapses = self._lapses(interval, start, end, rows, point)
        if self.ends_mid_year:
            left = self.left(rows, point)
            start, end = np.minimum(start, left), np.minimum(end, left)
        return Step(interval, self.between(start, end, rows, point), lapses, self.lapsing)

    def left(self, rows: Rows, point: Ints | None) -> Floats:
        """The share of each policy year that comes before the cover ends."""
        return np.asarray(
            np.clip((self.expiry if point is None else self.expiry[point]) - _numbers(rows), 0, 1)
        )

    def _lapses(
        self, interval: Interval, start: Floats, end: Floats, rows: Rows, point: Ints | None
    ) -> Floats | None:
        closes = (end - start > INSTANT) & (end > (interval.period + 1) / interval.periods - INSTANT)
        if self.lapses is None or self.lapse_until is None or not closes.any():
            return None
        rates = picked(self._lapses_by_period, rows, point)
        until = self.lapse_until if point is None else self.lapse_until[point]
        return np.asarray(
            rates * (closes & (_numbers(rows) + (interval.period + 1) / self.periods < until - INSTANT))
        )

    @cached_property
    def _lapses_by_period(self) -> Floats:
        assert self.lapses is not None
        return self.lapses if self.periods == 1 else 1 - (1 - self.lapses) ** (1 / self.periods)

    def while_in(self, states: Collection[int], timing: Timing) -> list[tuple[Condition, Timing]]:
        """The payments of an amount that is due on each of its dates if the policy is then in `states`."""
        if timing.at_year_start:
            return [(Condition(state), timing) for state in sorted(states)]
        alike: dict[tuple[int, Profile], set[int]] = {}
        for origin, target in self.causes:
            profile = (
                (1.0 * (target in states),) if timing.at_year_end else self.profile((origin, target), states)
            )
            if any(profile):
                alike.setdefault((origin, profile), set()).add(target)
        found = [
            (Condition(origin, frozenset(targets)), timing.given(profile))
            for (origin, profile), targets in alike.items()
        ]
        return found + [(Condition(state), timing) for state in sorted(states) if state not in self.living]

    def profile(self, transition: Transition, states: Collection[int]) -> Profile:
        """The probability of being in `states` part-way through a step with this transition."""
        before, after = (1.0 * (state in states) for state in transition)
        return (before,) if before == after else (before, after - before)

    def rest_of_year(
        self, flows: UnitCashFlows, curve: Curve, clock: Clock, rows: range, point: Ints | None, phase: Ints
    ) -> tuple[Step, dict[int, Floats]]:
        """The step from each policy's phase to its next anniversary, and the value then of what it pays."""
        interval, expiry = Interval("after"), self.expiry if point is None else self.expiry[point]
        fraction = clock.fractions if len(clock.fractions) == 1 else clock.fractions[phase]
        step, paid = self.step(interval, fraction, rows, point), dict[int, Floats]()
        opening = curve.at(1.0 * _numbers(rows))
        for event, amounts in flows.items():
            worth = clock.table(curve, event, interval, rows, phase, expiry)
            probability = step.probability(event.condition)
            if worth is not None and probability is not None:
                added_to(
                    paid,
                    event.condition.origin,
                    picked(amounts, rows, point) * probability * (worth / opening),
                )
        return step, paid

    def in_each_year(self, flows: UnitCashFlows, curve: Curve) -> dict[int, Floats]:
        """The value at the start of each policy year of what is paid in it, by the state at that start."""
        years, width = self.shape
        return self.rest_of_year(flows, curve, ANNIVERSARY, range(years), None, np.zeros(width, np.intp))[1]

    def values(self, flows: UnitCashFlows, curve: Curve) -> Floats:
        """The value of what is still to come before lapses, by state, anniversary and model point."""
        years, width = self.shape
        discount, found = curve.discount(years)[:, None], np.zeros((len(self.states), years + 1, width))
        paid = {state: amounts * discount[:-1] for state, amounts in self.in_each_year(flows, curve).items()}
        for state, values in prospective(self.transitions, paid).items():
            found[state] = values / discount
        return found


def _numbers(rows: Rows) -> Ints:
    return np.array(rows)[:, None] if isinstance(rows, range) else rows[None]
