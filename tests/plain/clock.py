"""A policy's own clock."""

import calendar
from datetime import date, timedelta


def months_after(day, months):
    """A monthly anniversary. On a day that the month lacks, it falls on the month's last day."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def months_between(first, day):
    """Whole months, and the days since over the days in that policy month."""
    months = 0
    while months_after(first, months + 1) <= day:
        months += 1
    last, following = months_after(first, months), months_after(first, months + 1)
    return months + (day - last).days / (following - last).days


def time_in_force(issued, valuation):
    """Years to the day after the valuation, to which an anniversary on the valuation date moves."""
    months = months_between(issued, valuation)
    return (months if months % 1 == 0 else months_between(issued, valuation + timedelta(1))) / 12


def age_on(born, day, basis="nearest"):
    last = day.year - born.year
    last -= months_after(born, 12 * last) > day
    since, until = day - months_after(born, 12 * last), months_after(born, 12 * last + 12) - day
    return last + {"last": 0, "next": 1, "nearest": since >= until}[basis]
