"""Payments of 1 a year, or of 1 for a transition: what the solvers value before any amounts are known."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from actuary_cli.arrays import Flags, Floats, distinct
from actuary_cli.contracts.timing import (
    INSTANT,
    ClaimDate,
    Continuously,
    Instalments,
    OnTransition,
    Span,
    Timing,
)


@dataclass(frozen=True)
class StateAnnuity:
    """1 a year while in a state, and while the spell there is between `waiting` and `until` years old."""

    state: int
    frequency: int | None
    """Instalments a year. None is continuous."""
    in_advance: bool = False
    waiting: float = 0.0
    until: float = math.inf
    but_first: bool = False
    """Whether the year's first instalment is left out, so that the others share the 1."""
    discount: float = 1.0
    """The yearly discount factor at which a solver values it."""

    @property
    def instalments(self) -> list[tuple[float, float]]:
        """The date and the share of each."""
        frequency = self.frequency or 0
        dates = [(number + (not self.in_advance)) / frequency for number in range(self.but_first, frequency)]
        return [(date, 1 / len(dates)) for date in dates]

    def due(self, date: float, start: Floats | float, end: Floats | float) -> Flags:
        """An instalment on the edge of a span belongs to the span that it opens or, in arrears, closes."""
        nudged = date + (INSTANT if self.in_advance else -INSTANT)
        return np.asarray((nudged > start) & (nudged < end))

    @property
    def timing(self) -> Timing:
        if self.frequency is None:
            return Continuously()
        dates, shares = zip(*self.instalments, strict=True)
        return Instalments(dates=dates, shares=shares, in_advance=self.in_advance)


@dataclass(frozen=True, kw_only=True)
class _Claim:
    paid: ClaimDate
    discount: float = 1.0

    @property
    def timing(self) -> Timing:
        return OnTransition(paid=self.paid)

    def value(self, arises: Floats) -> Floats:
        """At the start of the policy year, for claims that arise at some times in it."""
        if self.paid == "immediate":
            return self.discount**arises
        month = np.clip(np.floor(12 * arises), 0, 11) + (self.paid == "month-end")
        return self.discount ** (np.ones(arises.shape) if self.paid == "year-end" else month / 12)


@dataclass(frozen=True)
class LumpSum(_Claim):
    """1 for each transition from `origin` to `target`."""

    origin: int
    target: int


@dataclass(frozen=True)
class QualifyingLumpSum(_Claim):
    """1 when a spell that began `lag` policy years before has lasted `waiting` years."""

    state: int
    waiting: float
    lag: int


Stream: TypeAlias = StateAnnuity | LumpSum | QualifyingLumpSum


def common_frequency(streams: Iterable[Stream]) -> int:
    """The fewest equal steps a year that have every instalment at one of their ends."""
    return math.lcm(*(stream.frequency or 1 for stream in streams if isinstance(stream, StateAnnuity)))


def payment_dates(streams: Iterable[Stream], periods: int) -> Floats:
    """The ends of some equal periods of the year, and the dates of the instalments."""
    dates = [date for each in streams if isinstance(each, StateAnnuity) for date, _ in each.instalments]
    return np.unique(np.append(np.arange(periods + 1) / periods, dates))


class Spans:
    """Some parts of a policy year, of which few are distinct."""

    def __init__(self, start: Floats, end: Floats) -> None:
        example, self._which = distinct(start, end)
        self._span = Span(start[example], end[example], np.zeros(len(example)), np.ones(len(example)))
        self.length = end - start
        self._known: dict[tuple[Timing, float], Floats] = {}

    def mass(self, stream: Stream) -> Floats:
        """In proportion to what a stream pays in each, if its state or its transition is always as likely."""
        worth = self.worth(stream.timing, stream.discount)
        return worth if isinstance(stream, StateAnnuity) else worth * self.length

    def worth(self, timing: Timing, discount: float) -> Floats:
        """The value, at the start of the year, of what an amount of 1 brings in each."""
        if (timing, discount) not in self._known:
            payments = timing.payments(self._span)
            worth = (payments.expected * discount**payments.date).sum(axis=0)
            self._known[timing, discount] = worth[self._which]
        return self._known[timing, discount]
