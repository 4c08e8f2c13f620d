"""A policy's own clock: its anniversaries, its time in force, and the ages of its lives."""

from datetime import date, timedelta
from typing import TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

Days: TypeAlias = NDArray[np.int32]

STEPS_A_YEAR = 4380
"""A time in force given in years is rounded to this: 12 * 365, so that months and days are exact."""


def months_after(days: pl.Series, months: pl.Series | int) -> pl.Series:
    """The same day of a later month, or that month's last day if it has no such day."""
    later = months.fill_null(0).cast(pl.Int32).to_numpy() if isinstance(months, pl.Series) else months
    month, day = _month_and_day(_numbers(days))
    found = pl.Series(_day_in(month + later, day)).cast(pl.Date)
    return _null_with(found, days, *([months] if isinstance(months, pl.Series) else []))


def anniversary(issued: pl.Series, years: pl.Series | int) -> pl.Series:
    """
    >>> anniversary(pl.Series([date(2020, 2, 29)]), 1).item()
    datetime.date(2021, 2, 28)
    """
    return months_after(issued, years * 12)


def months_between(start: pl.Series, end: pl.Series) -> pl.Series:
    """The whole months, plus the days since the last monthly anniversary over the days in that month."""
    months, days, length = _elapsed(_numbers(start), _numbers(end), 1)
    return _null_with(pl.Series(months + days / length), start, end)


def time_in_force(issued: pl.Series, valuation: date) -> pl.DataFrame:
    """`duration` and `year_fraction` on the day after the valuation. Both are 0 for a policy issued later.

    A monthly anniversary on the valuation date itself counts as falling on the day after.

    >>> time_in_force(pl.Series([date(2020, 7, 1), date(2020, 12, 31)]), date(2025, 12, 31)).rows()
    [(5, 0.5), (5, 0.0)]
    """
    start = _numbers(issued)
    calendar, position = _calendar(start)
    months, days, length = _elapsed(calendar, _numbers(pl.Series([valuation + timedelta(1)])), 1)
    days = np.where((days == 1) | (months < 0), 0, days)
    years, months = np.divmod(np.maximum(months, 0), 12)
    found = {"duration": years, "year_fraction": (months + days / length) / 12}
    return pl.DataFrame(
        {name: _null_with(pl.Series(by_day[position]), issued) for name, by_day in found.items()}
    )


def whole_years(start: pl.Series, end: pl.Series, basis: str) -> pl.Series:
    """The years to the `last`, `next` or `nearest` anniversary. Nearness is in days, and a tie goes later."""
    years, days, length = _elapsed(_numbers(start), _numbers(end), 12)
    years = years + (2 * days >= length if basis == "nearest" else basis == "next")
    return _null_with(pl.Series(years), start, end)


def split_years(years: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """The whole years, and a fraction that is rounded to `STEPS_A_YEAR` without reaching an anniversary."""
    whole = years.floor()
    steps = ((years - whole) * STEPS_A_YEAR).round().clip(1, STEPS_A_YEAR - 1)
    return whole, pl.when(years == whole).then(0.0).otherwise(twelfths(steps / (STEPS_A_YEAR // 12)))


def twelfths(months: pl.Expr) -> pl.Expr:
    """Polars divides by a constant through its reciprocal, which can miss `months / 12` by the last bit."""
    return months / (months * 0 + 12)


def restated(frame: pl.DataFrame, old_valuation: date | None, new_valuation: date) -> pl.DataFrame:
    """Checked policies with their `duration`, `year_fraction` and ages as they stand at another date.

    A policy without an issue date moves by the months between the two dates, and no further back than its
    issue. No row is dropped (see `in_force`), and `current_sum` and `premium` stay as they were given.
    """
    moved = 0.0
    if old_valuation:
        first, last = (pl.Series([day + timedelta(1)]) for day in sorted([old_valuation, new_valuation]))
        moved = months_between(first, last).item() / (12 if old_valuation < new_valuation else -12)
    years = (pl.col("duration") + pl.col("year_fraction") + moved).round(9).clip(lower_bound=0)
    whole, fraction = split_years(years)
    dated = time_in_force(frame["issue_date"], new_valuation)
    duration = pl.coalesce(pl.lit(dated["duration"]), whole).cast(pl.Int32)
    return frame.with_columns(
        pl.col("age", "age_2") + duration - pl.col("duration"),
        duration=duration,
        year_fraction=pl.coalesce(pl.lit(dated["year_fraction"]), fraction),
    )


def has_expired() -> pl.Expr:
    """The policies whose time in force has reached the end of their cover."""
    left = pl.col("term") + pl.col("deferral") - 1 - pl.col("duration") + pl.col("last_year")
    ended = (pl.col("term") > 0) & (left <= pl.col("year_fraction") + 1e-12)
    return ended.fill_null(False) | (pl.col("age") >= pl.col("expiry_age")).fill_null(False)


def has_left(valuation: date | None) -> pl.Expr:
    """An exit date decides where there is one, and otherwise the status does."""
    by_date = pl.col("exit_date") <= pl.lit(valuation, pl.Date)
    return pl.coalesce(by_date, pl.col("status") != "in-force", False)


def in_force(valuation: date) -> pl.Expr:
    """The policies that would be valued at the date at which their frame stands."""
    started = (pl.col("issue_date") <= valuation + timedelta(1)).fill_null(True)
    return started & ~has_left(valuation) & ~has_expired()


def _numbers(days: pl.Series) -> Days:
    return days.cast(pl.Date).to_physical().fill_null(0).to_numpy()


def _null_with(found: pl.Series, *sources: pl.Series) -> pl.Series:
    for source in sources:
        if source.has_nulls():
            found = pl.select(pl.when(pl.lit(source).is_not_null()).then(found)).to_series()
    return found


def _calendar(numbers: Days) -> tuple[Days, Days]:
    """Values to work on, and where each number stands in them. A book has far fewer dates than policies."""
    if len(numbers) and (last := numbers.max()) - (first := numbers.min()) < len(numbers):
        return np.arange(first, last + 1, dtype=np.int32), numbers - first
    return numbers, np.arange(len(numbers), dtype=np.int32)


def _first_day(months: Days) -> Days:
    return months.astype("M8[M]").astype("M8[D]").astype(np.int32)


def _month_and_day(days: Days) -> tuple[Days, Days]:
    """Months are counted from January 1970, and days from 0."""
    calendar, position = _calendar(days)
    months = calendar.astype("M8[D]").astype("M8[M]").astype(np.int32)
    return months.take(position), (calendar - _first_day(months)).take(position)


def _day_in(months: Days, day: Days) -> Days:
    calendar, position = _calendar(months)
    first, last = _first_day(calendar), _first_day(calendar + 1) - 1
    days: Days = np.minimum(first.take(position) + day, last.take(position))
    return days


def _elapsed(start: Days, end: Days, step: int) -> tuple[Days, Days, Days]:
    """The whole periods of `step` months, the days since the last one, and the days in the current one."""
    month, day = _month_and_day(start)
    periods = (_month_and_day(end)[0] - month) // step
    periods -= _day_in(month + periods * step, day) > end
    month = month + periods * step
    last = _day_in(month, day)
    return periods, end - last, _day_in(month + step, day) - last
