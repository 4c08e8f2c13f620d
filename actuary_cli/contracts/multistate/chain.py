"""A multi-state model as the chain that the projection, the treaties and the capital engines work with."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.basis.causes import Cause
from actuary_cli.basis.curves import Curve
from actuary_cli.basis.transitions import shocks
from actuary_cli.contracts.chain import Factor
from actuary_cli.contracts.events import Condition
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.contracts.multistate.bookings import Average
from actuary_cli.contracts.multistate.life_years import LifeYears, Starts
from actuary_cli.contracts.multistate.process import Process
from actuary_cli.contracts.multistate.solved_chain import FORCE_APART, SolvedChain


@dataclass(frozen=True, eq=False, kw_only=True)
class MultistateChain(SolvedChain):
    """A shock changes the model's own rates by their causes, and the model is solved again.

    It therefore reaches the spells that begin and end within a year, which yearly probabilities do not show.
    """

    @classmethod
    def at_issue(
        cls,
        process: Process,
        averages: Mapping[Condition, Average],
        expiry: Floats,
        interest: float,
        curve: Curve | None = None,
    ) -> Self:
        space, discount = process.space, 1 / (1 + interest)
        discounts = (discount, discount * float(np.exp(-FORCE_APART)))[: 2 if curve else 1]
        streams = dict.fromkeys(stream for each in averages.values() for stream in each.streams)
        valued = tuple(replace(stream, discount=each) for each in discounts for stream in streams)
        return cls(
            states=space.names,
            causes=space.causes,
            start=process.starts.state,
            expiry=expiry,
            dead=space.dead,
            lapsing=frozenset(space.first[list(space.terms.premium_states)].tolist()),
            process=replace(process, streams=valued),
            averages=averages,
            discounts=discounts,
            curve=curve,
        )

    def from_now(self, points: ModelPoints, years: int, column: Ints) -> Self:
        def shifted(shares: Floats | None) -> Floats | None:
            return None if shares is None else points.from_now(shares, years, column=column)

        space = self.process.space
        starts, lived = Starts.of(space.model, points), self.process.lived.from_now(points, years, column)
        averages = {
            condition: replace(each, streams={key: shifted(shares) for key, shares in each.streams.items()})
            for condition, each in self.averages.items()
        }
        return replace(
            self,
            start=space.place(starts.state, starts.duration),
            expiry=self.expiry[column] - points.duration,
            process=replace(self.process, lived=lived, starts=starts),
            averages=averages,
        )

    def with_deaths(self, factor: Factor = 1.0, excess: float = 0.0) -> Self:
        if not self._has(Cause.DEATH):
            return self
        lived, factors = self.process.lived.told_apart(np.asarray(factor(0) if callable(factor) else factor))
        model = self.process.space.model
        return self._on(lived, shocks.with_deaths(model, lived.age, lived.levels, factors, excess))

    def with_disability(self, inception: float, recovery: float) -> Self | None:
        if not (self._has(Cause.INCEPTION) or self._has(Cause.RECOVERY)):
            return None
        lived, model = self.process.lived, self.process.space.model
        return self._on(lived, shocks.with_disability(model, lived.levels, inception, recovery))

    def with_lapses(self, change: Callable[[Floats], Floats]) -> Self | None:
        changed = super().with_lapses(change)
        if not self._has(Cause.LAPSE):
            return changed
        lived, model = self.process.lived, self.process.space.model
        return (changed or self)._on(lived, shocks.with_lapses(model, lived.age, lived.levels, change))

    def death_rate(self, state: int) -> Floats:
        deaths = (key for key, causes in self.causes.items() if key[0] == state and Cause.DEATH in causes)
        return sum((self.transitions[key] for key in deaths), np.zeros(self.shape))

    def _has(self, cause: Cause) -> bool:
        return bool(self.process.space.model.caused_by(cause).any())

    def _on(self, lived: LifeYears, levels: Floats) -> Self:
        return replace(self, process=replace(self.process, lived=replace(lived, levels=levels)))
