"""The states of a policy on one or two lives, each of which can leave once."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.basis.causes import Cause
from actuary_cli.contracts.events import Transition
from actuary_cli.contracts.timing import Profile


@dataclass(frozen=True)
class Status:
    """What has become of one life."""

    name: str
    causes: frozenset[Cause] = frozenset()
    riders: frozenset[str] = frozenset()
    """The riders that pay on reaching it."""


ALIVE = Status("alive")
DEAD = Status("dead", frozenset([Cause.DEATH]))
DEAD_IN_DEFERRAL = Status("dead before the annuity began", frozenset([Cause.DEATH]))
SECOND_DEAD = Status("dead", frozenset([Cause.SECOND_DEATH]))


def by_accident(riders: Collection[str]) -> Status:
    causes = frozenset([Cause.DEATH, Cause.ACCIDENT])
    return Status(f"dead by accident ({', '.join(sorted(riders))})", causes, frozenset(riders))


def disabled(rider: str) -> Status:
    return Status(f"disabled ({rider})", frozenset([Cause.INCEPTION]), frozenset([rider]))


@dataclass(frozen=True)
class Change:
    """One life's exit during a transition, with the states of the policy just before it and just after."""

    life: int
    status: Status
    before: int
    after: int
    density: Profile


@dataclass(frozen=True)
class Statuses:
    """A state of the policy is a status for each life. State 0 has all of them alive.

    >>> couple = Statuses(((DEAD,), (SECOND_DEAD,)), last_survivor=True)
    >>> couple.names
    ('alive and alive', 'alive and dead', 'dead and alive', 'dead and dead')
    >>> couple.profile((0, 3), [2])  # both die: at x, only the second is alive with probability x · (1 − x)
    (0.0, 1.0, -1.0)
    """

    exits: tuple[tuple[Status, ...], ...]
    """For each life, the ways in which it can leave."""
    last_survivor: bool = False
    """Whether the policy stays in force until both lives have died."""

    @cached_property
    def states(self) -> list[tuple[Status, ...]]:
        first, *second = ((ALIVE, *exits) for exits in self.exits)
        return [(one, other) for one in first for other in second[0]] if second else [(one,) for one in first]

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(" and ".join(status.name for status in state) for state in self.states)

    @cached_property
    def in_force(self) -> list[int]:
        enough = any if self.last_survivor else all
        return [
            number
            for number, state in enumerate(self.states)
            if enough(status == ALIVE for status in state) and Cause.INCEPTION not in state[0].causes
        ]

    @cached_property
    def causes(self) -> dict[Transition, frozenset[Cause]]:
        return {
            (origin, target): frozenset[Cause]().union(*(new.causes for old, new in pairs if old != new))
            for origin in self.in_force
            for target, state in enumerate(self.states)
            if (pairs := list(zip(self.states[origin], state, strict=True)))
            and all(old in (ALIVE, new) for old, new in pairs)
        }

    @property
    def dead(self) -> int:
        return self.states.index((DEAD, SECOND_DEAD)[: len(self.exits)])

    def where(self, life: int, statuses: Collection[Status]) -> set[int]:
        return {number for number, state in enumerate(self.states) if state[life] in statuses}

    def changes(self, transition: Transition) -> Iterator[Change]:
        """If both lives leave in one step, either may go first: at x, the other is still there with 1 − x."""
        origin, target = transition
        old, new = self.states[origin], self.states[target]
        lives = [life for life in range(len(old)) if old[life] != new[life]]
        if len(lives) == 1:
            yield Change(lives[0], new[lives[0]], origin, target, (1.0,))
        elif lives:
            alone = [self.states.index((new[0], old[1])), self.states.index((old[0], new[1]))]
            for life in lives:
                yield Change(life, new[life], origin, alone[life], (1.0, -1.0))
                yield Change(life, new[life], alone[1 - life], target, (0.0, 1.0))

    def profile(self, transition: Transition, states: Collection[int]) -> Profile:
        """The probability of being in `states` at x: that at the start, and the entries less the exits."""
        found = np.polynomial.Polynomial([1.0 * (transition[0] in states)])
        for change in self.changes(transition):
            entries = (change.after in states) - (change.before in states)
            found += entries * np.polynomial.Polynomial(change.density).integ()
        return tuple(float(each) + 0.0 for each in found.trim().coef)
