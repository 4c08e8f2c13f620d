"""From a policy's own clock to the valuation's.

A policy that is a fraction a into its year stands at time t = k + b − a when it is at b in row k of its
tables. Policies that differ only in a share those tables, and differ in the discount factors kept here.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, Protocol

import numpy as np

from actuary_cli.arrays import Floats, Ints, distinct
from actuary_cli.contracts.events import Event
from actuary_cli.contracts.timing import INSTANT, Payments, Span, Timing

# A claim is paid between a month before the valuation year in which it arises, and a year after that year.
FIRST_MONTH, MONTHS = -1, 26
TABLES_KEPT = 512


class Discount(Protocol):
    def at(self, times: Floats) -> Floats:
        """The value today of 1 at each time."""

    def __hash__(self) -> int: ...


@dataclass(frozen=True)
class Interval:
    """A period of the policy year: whole, or the part of it before or after the valuation's anniversary."""

    part: Literal["whole", "before", "after"] = "whole"
    period: int = 0
    periods: int = 1

    @classmethod
    def each(cls, part: Literal["whole", "before", "after"], periods: int) -> list["Interval"]:
        return [cls(part, period, periods) for period in range(periods)]

    def bounds(self, fraction: Floats) -> tuple[Floats, Floats]:
        start, end = self.period / self.periods, (self.period + 1) / self.periods
        cut = np.minimum(np.maximum(fraction, start), end)
        return (
            cut if self.part == "after" else np.full(len(fraction), start),
            cut if self.part == "before" else np.full(len(fraction), end),
        )


class Clock:
    """The discount factors of each kind of payment, by policy year (rows) and phase (columns).

    A phase is one of the distinct `fractions` of their current year that some policies have behind them.
    A quarter into its year, a policy pays its next yearly premium at t = 0.75, and this year's is past:

    >>> from actuary_cli.basis.curves import Curve
    >>> from actuary_cli.contracts.timing import START
    >>> clock = Clock(np.array([0.25]), np.arange(2)[:, None])
    >>> early, late = clock.worth(Curve.flat(0.1), START, Interval("before"))
    >>> bool(np.isclose(early[1, 0], 1.1**-0.75)), clock.worth(Curve.flat(0.1), START, Interval("after"))
    (True, None)
    """

    def __init__(self, fractions: Floats, rows: Ints, expiry: Floats | None = None) -> None:
        """`rows` is a column of policy years from the current one, or a row with one for each phase."""
        self.fractions, self.rows = fractions, rows
        self._expiry = np.ones(len(fractions)) if expiry is None else expiry
        self.payments = lru_cache(TABLES_KEPT)(self._payments)
        self.worth = lru_cache(TABLES_KEPT)(self._worth)
        self._factors = lru_cache(TABLES_KEPT)(self._within)
        self.months = lru_cache(TABLES_KEPT)(self._months)
        self.in_row = lru_cache(4)(self._in_row)

    @classmethod
    def of(cls, fractions: Floats, years: int) -> "Clock":
        return cls(fractions, np.arange(years + 1)[:, None])

    @classmethod
    def in_rows(cls, fraction: Floats, row: Ints, expiry: Floats) -> tuple["Clock", Ints]:
        """For one row of each policy, in which its cover may end. Also gives each policy's phase."""
        covered = np.clip(expiry - row, 0, 1)
        example, phase = distinct(fraction, row, covered)
        return cls(fraction[example], row[None, example], covered[example]), phase

    def intervals(self, part: Literal["whole", "before", "after"], periods: int) -> list[Interval]:
        """Those that are not empty for every phase."""
        spans = ((each, *each.bounds(self.fractions)) for each in Interval.each(part, periods))
        return [each for each, start, end in spans if (end - start > INSTANT).any()]

    def factors(self, discount: Discount, event: Event, interval: Interval) -> Floats | None:
        """As `worth`, by row and phase alone, and without what lies beyond the event's term."""
        return self._factors(discount, event.timing, event.until, interval)

    def _within(
        self, discount: Discount, timing: Timing, until: int | None, interval: Interval
    ) -> Floats | None:
        if (worth := self.worth(discount, timing, interval)) is None:
            return None
        return np.asarray((worth if until is None else worth * (self.years < until)).sum(axis=0))

    @property
    def years(self) -> Ints:
        """The valuation year of what arises early in each row, and of what arises late in it."""
        return np.stack([self.rows - 1, self.rows])

    def table(
        self, discount: Discount, event: Event, interval: Interval, rows: range, phase: Ints, expiry: Floats
    ) -> Floats | None:
        """Discount factors by row and policy, for policies whose covers end `expiry` rows on."""
        factors, found = self.factors(discount, event, interval), None
        if factors is not None:
            found = factors[rows.start : rows.stop]
            found = found if len(self.fractions) == 1 else found.take(phase, axis=1)
        last = expiry.astype(np.intp)
        short = np.flatnonzero((expiry > last) & (last >= rows.start) & (last < rows.stop))
        if len(short):
            clock, own = Clock.in_rows(self.fractions[phase[short]], last[short], expiry[short])
            factors = clock.factors(discount, event, interval)
            found = np.zeros((len(rows), len(phase))) + (0 if found is None else found)
            found[last[short] - rows.start, short] = 0 if factors is None else factors[0, own]
        return found

    def _in_row(self, row: int) -> "Clock":
        return Clock(self.fractions, np.full((1, len(self.fractions)), row))

    def _payments(self, timing: Timing, interval: Interval) -> Payments:
        start, end = (np.minimum(bound, self._expiry) for bound in interval.bounds(self.fractions))
        return timing.payments(Span(start, end, self.fractions, self._expiry))

    def _worth(self, discount: Discount, timing: Timing, interval: Interval) -> Floats | None:
        """The value today of an amount of 1, by early or late, row and phase. None if nothing is paid."""
        payments = self.payments(timing, interval)
        if not len(payments.date):
            return None
        worth = np.zeros((2, len(self.rows), len(self.fractions)))
        for date, expected, early in zip(payments.date, payments.expected, payments.early, strict=True):
            value = expected * discount.at(np.maximum(self.rows + (date - self.fractions), 0))
            worth[0] += value * early
            worth[1] += value * ~early
        return worth

    def _months(self, timing: Timing, interval: Interval, shown_late: bool) -> Floats:
        """The amount paid, by early or late, month of the valuation year in which it arises, and phase."""
        payments, phases = self.payments(timing, interval), len(self.fractions)
        months = 12 * (payments.date - self.fractions + payments.early)
        month = np.ceil(months - 12 * INSTANT) if shown_late else np.floor(months + 12 * INSTANT)
        slot = (~payments.early * MONTHS + month.astype(np.intp) - FIRST_MONTH) * phases + np.arange(phases)
        slot = np.clip(slot, 0, 2 * MONTHS * phases - 1)
        paid = np.bincount(slot.ravel(), payments.expected.ravel(), 2 * MONTHS * phases)
        return np.asarray(paid, float).reshape(2, MONTHS, phases)


# No cover runs longer than this, deferral included.
LONGEST_COVER = 330
ANNIVERSARY = Clock.of(np.zeros(1), LONGEST_COVER)
MONTH_ENDS = Clock.of(np.arange(12) / 12, LONGEST_COVER)
