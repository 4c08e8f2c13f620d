"""The period of an account, and the dates between which each policy is covered."""

from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl
from pydantic import TypeAdapter, ValidationError

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.base import Day
from actuary_cli.inputs.loaders.policies.rows import Policies
from actuary_cli.inputs.wording import quoted
from actuary_cli.notes import Notes
from actuary_cli.studies.policy_dates import date_after

ISSUE, EXIT, EXPIRY, BOOKED = map(pl.col, ("issue_date", "exit_date", "expiry_date", "booked"))
LONGEST_PERIOD = timedelta(days=3653)


@dataclass(frozen=True)
class Period:
    """Both dates are included."""

    first: date
    last: date

    @classmethod
    def of(cls, start: date | str, end: date | str) -> "Period":
        period = cls(_day(start, "--from"), _day(end, "--to"))
        if period.last < period.first:
            raise InputError(
                f"the period ends on {period.last}, before it starts on {period.first}; swap --from and --to",
                key="--to",
            )
        if period.last - period.first > LONGEST_PERIOD:
            raise InputError(f"{period} is more than ten years; check the two years", key="--from")
        return period

    @property
    def eve(self) -> date:
        return self.first - timedelta(1)

    def holds(self, day: pl.Expr) -> pl.Expr:
        return day.is_between(self.first, self.last)

    def __str__(self) -> str:
        return f"{self.first} to {self.last}"


def _day(given: date | str, key: str) -> date:
    try:
        return TypeAdapter(Day).validate_python(given)
    except ValidationError:
        raise InputError(
            f"{quoted(given)} is not a clear date; write the year first, like 2026-09-30", key=key
        ) from None


def place(policies: Policies, line: int) -> str:
    return policies.source.replace("{line}", str(line))


def with_cover_dates(policies: Policies, notes: Notes) -> pl.DataFrame:
    """Adds `expiry_date`, the first day without cover, and `booked`, the day on which an exit is booked."""
    frame = policies.frame
    for policy in (undated := frame.filter(ISSUE.is_null())).head(1).to_dicts():
        raise InputError(
            f"{place(policies, policy['line'])} (policy {policy['id']}): it has no issue date, which "
            "an account "
            f"needs to bill it; add a column issue_date, and fill it ({undated.height:,} in all)"
        )
    for policy in frame.filter(EXIT < ISSUE).head(1).to_dicts():
        raise InputError(
            f"{place(policies, policy['line'])} (policy {policy['id']}): exit_date "
            f"{policy['exit_date']} is before "
            f"the issue date, {policy['issue_date']}; correct one of them"
        )
    gone = (pl.col("status").is_in(["lapsed", "claim"]) & EXIT.is_null()).fill_null(False)
    for policy in (undated := frame.filter(gone)).head(1).to_dicts():
        notes.warn(
            f"{place(policies, policy['line'])}: policy {policy['id']} has left, but has no exit_date, "
            "so it is "
            f"taken to have left long before the period ({undated.height:,} in all). Give the date."
        )
    renewed = pl.col("expiry_age") - pl.col("age") + pl.col("duration")
    years = frame.select(
        pl.coalesce(renewed, pl.col("term") + pl.col("deferral") - 1 + pl.col("last_year"))
    ).to_series()
    expiry = pl.when(pl.lit(years).is_not_null()).then(
        date_after(frame["issue_date"], years.fill_null(0).to_numpy())
    )
    return frame.with_columns(
        exit_date=pl.when(gone).then(ISSUE - timedelta(2)).otherwise(EXIT), expiry_date=expiry
    ).with_columns(
        booked=pl.when(EXIT.is_not_null()).then(pl.max_horizontal(EXIT, "reported")),
        policy=pl.int_range(pl.len(), dtype=pl.UInt32),
    )


def billable_on(day: pl.Expr) -> pl.Expr:
    """A policy is billed for as long as its exit has not been reported."""
    return (day >= ISSUE) & (day < EXPIRY).fill_null(True) & (day <= BOOKED).fill_null(True)
