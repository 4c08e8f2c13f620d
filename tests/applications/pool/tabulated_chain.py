"""A chain that is given by its yearly probabilities."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.basis.causes import Cause
from actuary_cli.basis.mortality import scaled_rates
from actuary_cli.contracts.chain import Chain, Factor
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.contracts.step import (
    ByTransition,
    Rows,
    picked,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class TabulatedChain(Chain):
    """A chain given by its yearly probabilities. A policy moves once a year at most, at any time.

    A policy in state i at time a of its year is in state j at time b with probability
    (b − a) · p(i, j) / (1 − a · (1 − p(i, i))).

    >>> from actuary_cli.contracts.clock import Interval
    >>> rate = np.array([[0.2]])
    >>> chain = TabulatedChain.of(("alive", "dead"), {(0, 0): 1 - rate, (0, 1): rate}, np.array([0]), 1)
    >>> round(float(chain.step(Interval("after"), np.array([0.5]), range(1)).transitions[0, 1][0, 0]), 4)
    0.1111
    """

    yearly: ByTransition

    @classmethod
    def of(cls, states: tuple[str, ...], yearly: ByTransition, start: Ints, dead: int | None) -> Self:
        """A chain that runs for all its rows, and whose only known cause is death."""
        causes = {key: frozenset([Cause.DEATH] if key[1] == dead else []) for key in yearly}
        expiry = np.full(len(start), float(len(next(iter(yearly.values())))))
        return cls(states=states, causes=causes, start=start, expiry=expiry, dead=dead, yearly=yearly)

    @property
    def shape(self) -> tuple[int, int]:
        years, width = self.yearly[0, 0].shape
        return years, width

    def between(self, start: Floats, end: Floats, rows: Rows, point: Ints | None) -> ByTransition:
        found = {key: picked(each, rows, point, float(key[0] == key[1])) for key, each in self.yearly.items()}
        if (end - start == 1).all():
            return found
        leaving = {state: 1 - found[state, state] for state in self.living}
        share = {state: ratio(end - start, 1 - start * each) for state, each in leaving.items()}
        return {
            (origin, target): 1 - leaving[origin] * share[origin]
            if origin == target
            else each * share[origin]
            for (origin, target), each in found.items()
        }

    def with_deaths(self, factor: Factor = 1.0, excess: float = 0.0) -> Self:
        """The other transitions keep their proportions among the survivors."""
        yearly = dict(self.yearly)
        for death in [key for key in yearly if key[1] == self.dead]:
            before = yearly[death]
            after = yearly[death] = scaled_rates(before, factor(0) if callable(factor) else factor, excess)
            others = [key for key in yearly if key[0] == death[0] and key != death]
            for key in others:
                yearly[key] = (1 - after) * (ratio(yearly[key], 1 - before) if len(others) > 1 else 1)
        return replace(self, yearly=yearly)

    def from_now(self, points: ModelPoints, years: int, column: Ints) -> Self:
        yearly = {
            key: points.from_now(each, years, float(key[0] == key[1]), column)
            for key, each in self.yearly.items()
        }
        return replace(
            self, yearly=yearly, start=self.start[column], expiry=self.expiry[column] - points.duration
        )
