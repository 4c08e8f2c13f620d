"""The chain of a policy on one or two lives, built from their rates of decrement."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, reduce
from itertools import combinations
from operator import mul
from typing import Self

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.basis.mortality import scaled_rates
from actuary_cli.contracts.chain import Chain, Factor
from actuary_cli.contracts.events import Transition
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.contracts.statuses import (
    ALIVE,
    DEAD,
    DEAD_IN_DEFERRAL,
    SECOND_DEAD,
    Status,
    Statuses,
    by_accident,
    disabled,
)
from actuary_cli.contracts.step import ByTransition, Rows, picked
from actuary_cli.contracts.timing import Profile

_profile = lru_cache(4096)(Statuses.profile)


@dataclass(frozen=True, eq=False)
class Decrements:
    """Yearly rates by policy year (rows) and model point (columns). Riders cover the first life."""

    deaths: tuple[Floats, ...]
    """For each life."""
    accidents: Mapping[str, Floats] = field(default_factory=dict)
    """By rider: the part of the death rate on which it pays."""
    inceptions: Mapping[str, Floats] = field(default_factory=dict)
    """By rider: added to the death rate."""
    deferred: Floats | None = None
    """1 in the years before a guaranteed annuity begins, when a death forfeits the guarantee."""

    def each(self, change: Callable[[Floats], Floats]) -> "Decrements":
        return Decrements(
            tuple(map(change, self.deaths)),
            {name: change(rates) for name, rates in self.accidents.items()},
            {name: change(rates) for name, rates in self.inceptions.items()},
            None if self.deferred is None else change(self.deferred),
        )

    @cached_property
    def by_exit(self) -> list[dict[Status, Floats]]:
        """For each life, the probability of each way of leaving within the year."""
        deaths, *second = self.deaths
        accidents = {name: np.minimum(rates, deaths) for name, rates in self.accidents.items()}
        exits = {DEAD: deaths - reduce(np.maximum, accidents.values()) if accidents else deaths}
        if self.deferred is not None:
            exits = {DEAD: deaths * (1 - self.deferred), DEAD_IN_DEFERRAL: deaths * self.deferred}
        # The rarer of two accidents, such as a traffic accident, is taken to be one of the commoner kind too.
        for size in range(1, len(accidents) + 1):
            for paying in combinations(accidents, size):
                rates = reduce(np.minimum, (accidents[name] for name in paying))
                others = [each for name, each in accidents.items() if name not in paying]
                exits[by_accident(paying)] = (
                    np.maximum(rates - reduce(np.maximum, others), 0) if others else rates
                )
        if self.inceptions:
            wanted = sum(self.inceptions.values(), np.zeros(1))
            room = np.minimum(ratio(1 - deaths, wanted), 1)
            exits |= {disabled(name): rates * room for name, rates in self.inceptions.items()}
        return [exits, *({SECOND_DEAD: rates} for rates in second)]


@dataclass(frozen=True, eq=False, kw_only=True)
class LifeChain(Chain):
    """Independent lives, each of which leaves in a policy year with probability q, over all causes.

    With yearly steps, a life in force at a survives to b with probability (1 − b·q) / (1 − a·q). With monthly
    steps it is (1 − q)^(b − a). The causes share each moment's exits in the ratio of their rates.

    >>> from actuary_cli.contracts.clock import Interval
    >>> rates = Decrements((np.array([[0.1]]),), inceptions={"disability": np.array([[0.1]])})
    >>> chain = LifeChain.of(rates, np.ones(1))
    >>> step = chain.step(Interval("after"), np.array([0.5]), range(1))
    >>> {chain.states[end]: round(float(each[0, 0]), 4) for (_, end), each in step.transitions.items()}
    {'alive': 0.8889, 'dead': 0.0556, 'disabled (disability)': 0.0556}
    """

    statuses: Statuses
    decrements: Decrements

    @classmethod
    def of(cls, decrements: Decrements, expiry: Floats, last_survivor: bool = False) -> Self:
        statuses = _statuses(tuple(tuple(exits) for exits in decrements.by_exit), last_survivor)
        return cls(
            states=statuses.names,
            causes=statuses.causes,
            start=np.zeros(len(expiry), np.intp),
            expiry=expiry,
            dead=statuses.dead,
            lapsing=frozenset(statuses.in_force),
            statuses=statuses,
            decrements=decrements,
        )

    @property
    def shape(self) -> tuple[int, int]:
        years, width = self.decrements.deaths[0].shape
        return years, width

    def between(self, start: Floats, end: Floats, rows: Rows, point: Ints | None) -> ByTransition:
        lives = [self._outcomes(exits, start, end, rows, point) for exits in self.decrements.by_exit]
        states = self.statuses.states
        return {
            (origin, target): reduce(
                mul,
                (
                    outcomes[new]
                    for outcomes, old, new in zip(lives, states[origin], states[target], strict=True)
                    if old == ALIVE
                ),
            )
            for origin, target in self.causes
        }

    def _outcomes(
        self, exits: Mapping[Status, Floats], start: Floats, end: Floats, rows: Rows, point: Ints | None
    ) -> dict[Status, Floats]:
        rates = {status: picked(each, rows, point) for status, each in exits.items()}
        first, *others = rates.values()
        leaving, length = np.minimum(sum(others, first), 1) if others else first, end - start
        if self.periods > 1:
            gone = 1 - (1 - leaving) ** length
        elif (length == 1).all():
            return {ALIVE: 1 - leaving, **rates}
        elif not start.any():
            gone = length * leaving
        else:
            # An empty step may start at 1, where nobody is left of a rate of 1.
            gone = length * leaving / (1 - np.where(length > 0, start, 0) * leaving)
        share = ratio(gone, leaving) if others else None
        return {
            ALIVE: 1 - gone,
            **{status: gone if share is None else each * share for status, each in rates.items()},
        }

    def profile(self, transition: Transition, states: Collection[int]) -> Profile:
        return _profile(self.statuses, transition, frozenset(states))

    def with_deaths(self, factor: Factor = 1.0, excess: float = 0.0) -> Self:
        rates = self.decrements
        factors = [factor(life) if callable(factor) else factor for life in range(len(rates.deaths))]
        deaths = tuple(scaled_rates(*pair, excess) for pair in zip(rates.deaths, factors, strict=True))
        accidents = {
            name: np.minimum(each, rates.deaths[0]) * factors[0] for name, each in rates.accidents.items()
        }
        return replace(self, decrements=replace(rates, deaths=deaths, accidents=accidents))

    def with_disability(self, inception: float, recovery: float) -> "LifeChain | None":
        raised = {name: rates * inception for name, rates in self.decrements.inceptions.items()}
        return replace(self, decrements=replace(self.decrements, inceptions=raised)) if raised else None

    def from_now(self, points: ModelPoints, years: int, column: Ints) -> Self:
        return replace(
            self,
            decrements=self.decrements.each(lambda rates: points.from_now(rates, years, column=column)),
            start=self.start[column],
            expiry=np.minimum(self.expiry[column] - points.duration, years),
        )

    def claim_rate(self, state: int, death_rates: Sequence[Floats]) -> Floats:
        alive: Flags = np.array([status == ALIVE for status in self.statuses.states[state]])
        rates = [each for each, counts in zip(death_rates, alive, strict=True) if counts]
        if len(rates) == 1:
            return rates[0]
        both = rates[0] * rates[1]
        return both if self.statuses.last_survivor else rates[0] + rates[1] - both


# Policies of one shape share their states, which are worked out once.
_statuses = lru_cache(64)(Statuses)
