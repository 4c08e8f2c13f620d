"""One step of a projection, and the recursions that run over such steps."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.contracts.clock import Interval
from actuary_cli.contracts.events import Condition, Transition

Rows: TypeAlias = range | Ints
"""Policy years, counted from the current one: a range of them, or one for each policy."""
ByState: TypeAlias = Mapping[int, Floats]
ByTransition: TypeAlias = Mapping[Transition, Floats]


def picked(table: Floats, rows: Rows, point: Ints | None, beyond: float = 0.0) -> Floats:
    """Some rows of a table by policy year and model point, for the given model points or for all."""
    if not isinstance(rows, range):
        columns = np.arange(table.shape[1]) if point is None else point
        return np.where(rows < len(table), table[np.minimum(rows, len(table) - 1), columns], beyond)[None]
    found = table[rows.start : rows.stop]
    if len(found) < len(rows):
        found = np.vstack([found, np.full((len(rows) - len(found), table.shape[1]), beyond)])
    return found if point is None else found.take(point, axis=1)


def added_to(total: dict[int, Floats], state: int, amount: Floats) -> None:
    total[state] = total[state] + amount if state in total else amount


@dataclass(frozen=True, eq=False)
class Step:
    """What can happen in one interval of some policy years. Arrays are by year (rows) and policy."""

    interval: Interval
    transitions: ByTransition
    """Probabilities before lapses. A state that has none is never left."""
    lapses: Floats | None = None
    """The share that lapses at the end of the step, of the policies that end it in a `lapsing` state."""
    lapsing: Collection[int] = ()
    factors: Mapping[Condition, Floats] = field(default_factory=dict)
    """Multiply the amounts of multi-state payments, whose averages depend on the rates."""

    @cached_property
    def living(self) -> set[int]:
        return {origin for origin, _ in self.transitions}

    def probability(self, condition: Condition) -> Floats | float | None:
        """For a policy that begins the step in the condition's origin. None if it cannot be met."""
        if condition.lapse and self.lapses is None:
            return None
        found: Floats | float = 1.0
        if condition.targets is not None:
            first, *others = (self.transitions[condition.origin, end] for end in sorted(condition.targets))
            found = sum(others, first)
        if condition.lapse and self.lapses is not None:
            found = found * self.lapses
        return found * self.factors[condition] if condition in self.factors else found

    @cached_property
    def carried(self) -> ByTransition:
        """The probability of each transition and of still being in force after it."""
        if self.lapses is None:
            return self.transitions
        staying = 1 - self.lapses
        return {
            key: each * staying if key[1] in self.lapsing else each for key, each in self.transitions.items()
        }

    def advance(self, present: ByState) -> dict[int, Floats]:
        """Where policies are at the end of the step, given where they are at its start."""
        found = {state: share for state, share in present.items() if state not in self.living}
        for (origin, target), share in self.carried.items():
            if origin in present:
                added_to(found, target, present[origin] * share)
        return found


def chained(steps: list[Step]) -> ByTransition:
    """The probabilities, after lapses, of the transitions over several steps in a row."""
    first, *later = steps
    found: dict[Transition, Floats] = {}
    for origin in sorted(first.living):
        present = {target: share for (start, target), share in first.carried.items() if start == origin}
        for step in later:
            present = step.advance(present)
        found |= {(origin, target): share for target, share in present.items()}
    return found


def occupancy(carried: ByTransition, start: ByState, states: Collection[int]) -> dict[int, Floats]:
    """The probability of being in each of some states, by time 0 ... years and policy.

    p(j, t + 1) = Σ p(i, t) · carried(i → j, t)
    """
    years, width = next(iter(carried.values())).shape
    living = {origin for origin, _ in carried}
    found = {state: np.zeros((years + 1, width)) for state in {*living, *states}}
    for state in found.keys() & start.keys():
        found[state][0] = start[state]
    within = [
        (found[origin], found[target], p) for (origin, target), p in carried.items() if target in living
    ]
    for year in range(years):
        for before, after, share in within:
            after[year + 1] += before[year] * share[year]
    for (origin, target), share in carried.items():
        if target in found and target not in living:
            found[target][1:] += found[origin][:-1] * share
    return {state: each if state in living else np.cumsum(each, axis=0) for state, each in found.items()}


def prospective(carried: ByTransition, paid: ByState) -> dict[int, Floats]:
    """The value of all that is still to come, by time 0 ... years and policy, in each state that has any.

    V(i, t) = paid(i, t) + Σ carried(i → j, t) · V(j, t + 1), with everything in money of one date.
    The arrays of `paid` may have further axes between the year and the policy.
    """
    if not paid:
        return {}
    living, (years, *shape) = {origin for origin, _ in carried}, next(iter(paid.values())).shape
    found = {state: np.zeros((years + 1, *shape)) for state in {*living, *paid}}
    for state, amounts in paid.items():
        found[state][:-1] = amounts if state in living else np.cumsum(amounts[::-1], axis=0)[::-1]
    terms = [(found[origin], found[target], p) for (origin, target), p in carried.items() if target in found]
    for year in reversed(range(years)):
        for value, later, share in terms:
            value[year] += share[year] * later[year + 1]
    return found
