"""Ages and durations in whole years, from whichever columns a policy has."""

from datetime import date, timedelta

import polars as pl

from actuary_cli.inputs.tabular.sheet import Check

AGE, ISSUE_AGE, DURATION = pl.col("age"), pl.col("issue_age"), pl.col("duration")
BORN, ISSUED = pl.col("birth_date"), pl.col("issue_date")
COVER = pl.col("term") + pl.col("deferral")
"""The years from issue to expiry. Null: for life."""


def years_since(days: pl.Series, valuation: date) -> pl.DataFrame:
    """The anniversaries that have passed (`last`), and the `nearest` one in days, the later if they tie."""
    distinct = days.unique().drop_nulls().to_frame("day")
    day, last = pl.col("day"), pl.col("last")

    def anniversary(years: pl.Expr) -> pl.Expr:
        return day.dt.offset_by(pl.format("{}y", years))

    apart = valuation.year - day.dt.year().cast(pl.Int64)
    counted = distinct.with_columns(last=apart - (anniversary(apart) > valuation)).with_columns(
        nearest=last + (valuation - anniversary(last) >= anniversary(last + 1) - valuation)
    )
    return days.to_frame("day").join(counted, on="day", how="left", maintain_order="left")


def with_years(
    frame: pl.DataFrame, valuation: date | None, age_basis: str
) -> tuple[pl.DataFrame, list[Check]]:
    """Settle `age`, `duration`, `birth_year` and `expired`. A column that is given beats one derived."""
    by_birth = by_issue = elapsed = pl.lit(None, pl.Int64)
    checks = []
    if valuation and frame["birth_date"].count():
        lived = years_since(frame["birth_date"], valuation)
        by_birth = pl.lit(
            lived["nearest"] if age_basis == "nearest" else lived["last"] + (age_basis == "next")
        )
        checks.append(Check("birth_date", valuation < BORN, f"is after the valuation date, {valuation}"))
    if valuation and frame["issue_date"].count():
        in_force = years_since(frame["issue_date"], valuation)
        elapsed, nearest = pl.lit(in_force["last"]), pl.lit(in_force["nearest"])
        by_issue = (
            pl.when(valuation > ISSUED)
            .then(nearest.clip(lower_bound=1))
            .otherwise(nearest.clip(upper_bound=0))
        )
        by_issue = (
            pl.when((elapsed < COVER) & (COVER > 0))
            .then(pl.min_horizontal(by_issue, COVER - 1))
            .otherwise(by_issue)
        )
        # The valuation falls between one day and the next, so a policy from the next day is new business.
        future = valuation + timedelta(1) < ISSUED
        checks += [
            Check(
                "issue_date",
                future,
                f"is after the valuation date, {valuation}; leave it empty for new business",
            ),
            Check("issue_date", ISSUED < BORN, "is before the birth date, {birth_date}"),
        ]
    frame = frame.with_columns(age_by_birth=by_birth, duration_by_issue=by_issue)
    frame = frame.with_columns(
        duration=pl.coalesce(DURATION, "duration_by_issue", pl.coalesce(AGE, "age_by_birth") - ISSUE_AGE, 0)
    ).with_columns(age=pl.coalesce(AGE, _since_birth(), ISSUE_AGE + DURATION))
    this_year = pl.lit((valuation + timedelta(1)).year if valuation else None, pl.Int64)
    frame = frame.with_columns(
        birth_year=pl.coalesce(BORN.dt.year(), this_year - AGE),
        expired=((DURATION >= COVER) & (pl.col("term") > 0)).fill_null(False),
    )
    return frame, checks + _agreement()


def _since_birth() -> pl.Expr:
    """Rounding can leave a policy that was issued to a baby a year older than the child."""
    age = pl.col("age_by_birth")
    return pl.when((ISSUED >= BORN) & (age + 1 == DURATION)).then(DURATION).otherwise(age)


def _agreement() -> list[Check]:
    """Two ways of counting may differ by a year, but by no more."""
    return [
        Check(
            "age",
            (AGE - pl.col("age_by_birth")).abs() > 1,
            "disagrees with the birth date, which gives {age_by_birth}",
        ),
        Check(
            "duration",
            (DURATION - pl.col("duration_by_issue")).abs() > 1,
            "disagrees with the issue date, which gives {duration_by_issue} years in force",
        ),
        Check(
            "issue_age",
            (ISSUE_AGE + DURATION - AGE).abs() > 1,
            "disagrees with age {age} and duration {duration}",
        ),
    ]
