"""Payments of 1 a year, or 1 a move: what the solvers value before any amounts are known."""

import math
from dataclasses import dataclass
from typing import TypeAlias

from actuary_cli.contracts.timing import Continuously, Instalments, OnTransition, Timing


@dataclass(frozen=True)
class InState:
    """1 a year while in a state, and while the spell there is between `waiting` and `until` years old."""

    state: int
    frequency: int | None
    """Instalments a year. None is continuous."""
    in_advance: bool = False
    waiting: float = 0.0
    until: float = math.inf
    but_first: bool = False
    """Whether the year's first instalment is left out, so that the others share the 1."""

    @property
    def instalments(self) -> list[tuple[float, float]]:
        """The date and the share of each."""
        frequency = self.frequency or 0
        dates = [(number + (not self.in_advance)) / frequency for number in range(self.but_first, frequency)]
        return [(date, 1 / len(dates)) for date in dates]

    @property
    def timing(self) -> Timing:
        if self.frequency is None:
            return Continuously()
        dates, shares = zip(*self.instalments, strict=True)
        return Instalments(dates=dates, shares=shares, in_advance=self.in_advance)


@dataclass(frozen=True)
class OnMove:
    """1 for each move, at once or at the end of the year."""

    origin: int
    target: int
    immediate: bool

    @property
    def timing(self) -> Timing:
        return OnTransition(paid="immediate" if self.immediate else "year-end")


@dataclass(frozen=True)
class OnLasting:
    """1 when a spell that began `lag` policy years before has lasted `waiting` years."""

    state: int
    waiting: float
    lag: int
    immediate: bool

    @property
    def timing(self) -> Timing:
        return OnTransition(paid="immediate" if self.immediate else "year-end")


Stream: TypeAlias = InState | OnMove | OnLasting


def common_frequency(streams: tuple[Stream, ...]) -> int:
    """The fewest equal steps a year that have every instalment at one of their ends."""
    return math.lcm(*(stream.frequency or 1 for stream in streams if isinstance(stream, InState)))
