"""When, within a policy year, an amount is paid. Times run from 0 at one anniversary to 1 at the next."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, Self, TypeAlias

import numpy as np

from actuary_cli.arrays import Flags, Floats, ratio

ClaimDate: TypeAlias = Literal["year-end", "immediate", "month-end", "month-start"]
Profile: TypeAlias = tuple[float, ...]
"""The coefficients of a polynomial in x, which runs from 0 to 1 over a step of the projection."""

# Dates closer than this are the same date.
INSTANT = 1e-9
# Two Gauss points a month integrate a discount factor to the last digit.
GAUSS = 0.5 + np.array([-1, 1]) * math.sqrt(3) / 6


@dataclass(frozen=True, eq=False)
class Span:
    """A part of a policy year, for each of some policies."""

    start: Floats
    end: Floats
    valuation: Floats
    """The time in the policy year at which the valuation date, and so each of its anniversaries, falls."""
    expiry: Floats
    """1, or less in the last year of a cover that ends part-way through it."""


@dataclass(frozen=True, eq=False)
class Payments:
    """The payments that an amount of 1 brings within a span: by payment (rows) and policy (columns)."""

    date: Floats
    size: Floats
    probability: Floats
    """Given the transition that the policy makes over the span."""
    early: Flags
    """Whether it arises before the valuation's anniversary, and so in the earlier of two valuation years."""

    @property
    def expected(self) -> Floats:
        return self.size * self.probability


@dataclass(frozen=True, kw_only=True)
class Timing(ABC):
    """The dates of a yearly amount, and how likely each payment is once the transition is known.

    Exits are spread evenly over a step. A life that dies in it is therefore still alive at x with
    probability 1 − x, which is the `profile` (1, −1). Here it receives, on average, 13/24 of a year's
    monthly pension in advance:

    >>> round(Instalments.of(12, in_advance=True).given((1, -1)).over_year() * 24, 9)
    13.0
    """

    profile: Profile = (1.0,)

    @abstractmethod
    def payments(self, span: Span) -> Payments: ...

    @property
    def at_year_start(self) -> bool:
        return False

    @property
    def at_year_end(self) -> bool:
        return False

    def given(self, profile: Profile) -> Self:
        return replace(self, profile=profile)

    def over_year(self, interest: float = 0.0) -> float:
        """The value, at the start of a whole policy year, of what an amount of 1 brings in it."""
        return _over_year(self, interest)

    def _on_dates(self, dates: Floats, size: Floats, in_advance: bool, span: Span) -> Payments:
        """A date on the edge of a span belongs to the span that it opens or, in arrears, closes."""
        nudged = dates + (INSTANT if in_advance else -INSTANT)
        due = (nudged > span.start) & (nudged < span.end)
        return self._weighted(dates, size, 1.0 * due, dates, nudged < span.valuation, span)

    def _weighted(
        self, date: Floats, size: Floats, weight: Floats, arises: Floats, early: Flags, span: Span
    ) -> Payments:
        through = np.clip(ratio(arises - span.start, span.end - span.start), 0, 1)
        probability = weight * np.polynomial.polynomial.polyval(through, self.profile)
        possible = probability.any(axis=1)
        shape = probability.shape
        return Payments(
            np.broadcast_to(date, shape)[possible],
            np.broadcast_to(size, shape)[possible],
            probability[possible],
            np.broadcast_to(early, shape)[possible],
        )


@lru_cache(1024)
def _over_year(timing: Timing, interest: float) -> float:
    payments = timing.payments(Span(np.zeros(1), np.ones(1), np.zeros(1), np.ones(1)))
    return float((payments.expected * (1 + interest) ** -payments.date).sum())


@dataclass(frozen=True, kw_only=True)
class Instalments(Timing):
    """Shares of the amount on fixed dates."""

    dates: tuple[float, ...]
    shares: tuple[float, ...]
    in_advance: bool

    @classmethod
    def of(cls, frequency: int, in_advance: bool) -> "Instalments":
        dates = tuple((number + (not in_advance)) / frequency for number in range(frequency))
        return cls(dates=dates, shares=(1 / frequency,) * frequency, in_advance=in_advance)

    @property
    def at_year_start(self) -> bool:
        return self.dates == (0,)

    @property
    def at_year_end(self) -> bool:
        return self.dates == (1,)

    def payments(self, span: Span) -> Payments:
        dates, shares = np.array([self.dates, self.shares])[:, :, None]
        return self._on_dates(dates, shares, self.in_advance, span)


@dataclass(frozen=True, kw_only=True)
class AtExpiry(Timing):
    """On the last day of a year of cover."""

    @property
    def at_year_end(self) -> bool:
        return True

    def payments(self, span: Span) -> Payments:
        return self._on_dates(span.expiry[None], np.ones((1, 1)), False, span)


@dataclass(frozen=True, kw_only=True)
class OnValuationDate(Timing):
    """On the valuation date or an anniversary of it: as a valuation year opens, or as it closes."""

    closing: bool = False
    with_lapses: bool = False
    """Counts only if the step ends on that date, as one with lapses on that date does."""

    def payments(self, span: Span) -> Payments:
        date = np.where((span.valuation == 0) & self.closing, 1, span.valuation)
        size = np.abs(date - span.end) < INSTANT if self.with_lapses else np.ones(len(date))
        return self._on_dates(date[None], 1.0 * size[None], not self.closing, span)


@dataclass(frozen=True, kw_only=True)
class OnTransition(Timing):
    """Once, for a transition such as a death. The profile is the density of the time at which it occurs."""

    paid: ClaimDate

    @property
    def at_year_end(self) -> bool:
        return self.paid == "year-end"

    def payments(self, span: Span) -> Payments:
        times, widths = _quadrature(span, 1 if self.at_year_end else 12)
        dates = {
            "immediate": times,
            "year-end": np.ones((1, 1)),
            "month-end": np.ceil(12 * times) / 12,
            "month-start": np.floor(12 * times) / 12,
        }
        weight = ratio(widths, span.end - span.start)
        return self._weighted(dates[self.paid], np.ones((1, 1)), weight, times, times < span.valuation, span)


@dataclass(frozen=True, kw_only=True)
class Continuously(Timing):
    """As a steady stream, shown as twelfths."""

    def payments(self, span: Span) -> Payments:
        times, widths = _quadrature(span, 12)
        return self._weighted(
            times, np.full((1, 1), 1 / 12), 12 * widths, times, times < span.valuation, span
        )


def _quadrature(span: Span, periods: int) -> tuple[Floats, Floats]:
    """Times and their weights, from pieces that end wherever a period of either clock ends."""
    whole = np.arange(math.floor(span.start.min() * periods), math.ceil(span.end.max() * periods) + 1)
    offset = np.maximum(span.valuation * periods - np.floor(span.valuation * periods + INSTANT), 0)
    edges = (whole[:, None, None] + np.stack([0 * offset, offset])).reshape(-1, len(offset)) / periods
    edges = np.clip(edges, span.start, span.end)
    widths = np.diff(edges, axis=0)
    widths[widths < INSTANT] = 0
    times = edges[:-1, None] + widths[:, None] * GAUSS[:, None]
    return times.reshape(-1, len(offset)), np.repeat(widths / 2, 2, axis=0)


START = Instalments.of(1, in_advance=True)
