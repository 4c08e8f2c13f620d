"""When each cover ends, and the policies that are past that."""

from datetime import timedelta

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.limits import MAX_AGE, YEARS
from actuary_cli.inputs.loaders.policies import clock
from actuary_cli.inputs.loaders.policies.review import Review, given, has, lines_where
from actuary_cli.inputs.loaders.policies.years import DURATION, FRACTION, NOT_YEARS
from actuary_cli.inputs.wording import listed

ENDS = ("term", "term_months", "expiry_date", "expiry_age")
TERM, DEFERRAL = pl.col("term"), pl.col("deferral")
ISSUE_AGE = pl.col("age") - DURATION
# An administration system may end a whole-life policy at a great age, which means no end at all.
AGE_FOR_LIFE = 95


def with_cover(frame: pl.DataFrame, review: Review) -> pl.DataFrame:
    """Settle `term`, `last_year` and `expiry_age`. A term beats an expiry date, and that an age."""
    renewable = review.is_kind("renewable-term")
    frame = frame.with_columns(years_by_date=_years_to_expiry(frame, review), stated_term=TERM)
    by_date, by_months = pl.col("years_by_date"), pl.col("term_months") / 12
    by_age = pl.col("expiry_age") - ISSUE_AGE
    frame = frame.with_columns(years_by_age=by_age, years_of_cover=pl.coalesce(by_date, by_age))
    if has(frame, *ENDS[1:]):
        _check_ends(frame, review)
    # A whole term is often the rounding of an exact one that stands beside it.
    exact = pl.coalesce(by_months, pl.when(TERM.is_null()).then(pl.col("years_of_cover") - DEFERRAL), TERM)
    frame = frame.with_columns(exact_term=pl.when(~renewable & ~pl.col("for_life")).then(exact))
    exact = pl.col("exact_term")
    term = exact.round(9).ceil()
    own_age = pl.coalesce(
        "expiry_age", _renewable_end(frame, review), review.product_key("expiry_age", pl.Int64)
    )
    frame = frame.with_columns(
        term=term.clip(-1e9, 1e9).cast(pl.Int64),
        last_year=(exact - term + 1).round(12).fill_null(1.0),
        expiry_age=pl.when(renewable).then(own_age).clip(-1e9, 1e9).cast(pl.Int64),
        stated_expiry_age="expiry_age",
    )
    stated = pl.col("stated_term")
    why = f"is not a number of years from 1 to {MAX_AGE}; leave it empty for the default"
    review.refuse("term", given("stated_term") & ~TERM.is_between(1, MAX_AGE), why)
    review.refuse("premium_term", ~pl.col("premium_term").is_between(1, MAX_AGE), why)
    review.refuse("deferral", ~DEFERRAL.is_between(0, MAX_AGE), NOT_YEARS)
    why = "is not the one year of a renewable cover; say when its renewals stop with expiry_age"
    review.refuse("term", renewable & ~stated.is_in([0.0, 1.0, 99.0, 999.0]), why)
    review.refuse("term_months", renewable & (pl.col("term_months") != 12), why)
    return frame


def _years_to_expiry(frame: pl.DataFrame, review: Review) -> pl.Expr:
    """From issue. An expiry on the day before a monthly anniversary completes that month."""
    if not has(frame, "expiry_date"):
        return pl.lit(None, pl.Float64)
    valuation, expiry = review.configuration.valuation_date, pl.col("expiry_date")
    days = frame.select(
        start=pl.col("issue_date").fill_null(pl.lit(valuation and valuation + timedelta(1), pl.Date)),
        end=pl.when(expiry.dt.year() <= YEARS[-1]).then(expiry),
    )
    months, to_next_day = (
        pl.lit(clock.months_between(days["start"], (days["end"].to_physical() + later).cast(pl.Date)))
        for later in (0, 1)
    )
    years = clock.twelfths(pl.when(to_next_day == to_next_day.floor()).then(to_next_day).otherwise(months))
    return pl.when(given("issue_date")).then(years).otherwise(years + DURATION + FRACTION)


def _check_ends(frame: pl.DataFrame, review: Review) -> None:
    fixed = ~review.is_kind("renewable-term") & ~pl.col("for_life")
    months, term = pl.col("term_months"), pl.col("stated_term")
    why = f"is not a number of months from 1 to {12 * MAX_AGE:,}"
    review.refuse("term_months", fixed & ~months.is_between(1, 12 * MAX_AGE), why)
    review.refuse(
        "term_months",
        fixed & ((months / 12 - term).abs() >= 1),
        "disagrees with the term, {stated_term:g} years",
    )
    age = pl.col("stated_expiry_age")
    review.refuse(
        "expiry_age", (age != age.floor()) | (fixed & (age > MAX_AGE)), f"is not a whole age up to {MAX_AGE}"
    )
    for name, source in [("expiry_date", "years_by_date"), ("expiry_age", "years_by_age")]:
        years = pl.col(source)
        review.refuse(name, years <= DEFERRAL, "ends the cover before it starts; correct it")
        review.refuse(name, fixed & (years > MAX_AGE), f"is more than {MAX_AGE} years after the issue")
        review.refuse(
            name,
            fixed & ((years - DEFERRAL - pl.coalesce(months / 12, term)).abs() > 1),
            f"is {{{source}:.1f}} years after the issue, which disagrees with the term; correct one of them",
        )
        review.refuse(
            name,
            review.is_kind("whole-life") & (ISSUE_AGE + years < AGE_FOR_LIFE),
            "ends the cover, but a whole-life policy has no end; leave it empty, or use another product",
        )


def _renewable_end(frame: pl.DataFrame, review: Review) -> pl.Expr:
    """The expiry age that an expiry date gives, unless the column holds nothing but dates of next renewal."""
    if not has(frame, "years_by_date"):
        return pl.lit(None, pl.Int64)
    years = pl.col("years_by_date").round(9).ceil()
    dated = review.is_kind("renewable-term") & years.is_not_null()
    if later := len(lines_where(frame, dated & (years > DURATION + 1))):
        soon = dated & (years == DURATION + 1) & ~given("expiry_age")
        if len(lines_where(frame, soon)) > later and not review.keep_exits:
            review.warn(
                frame,
                soon,
                "expiry_date falls in the current policy year, so the cover is not renewed again",
                f"If it is the date of the next renewal, set {review.key}.columns: {{expiry_date: null}}.",
            )
        return ISSUE_AGE + years
    review.assume(
        frame,
        dated,
        "Every renewable cover has its expiry_date within its current policy year, so that is taken as the "
        "date of its next renewal ({policies}). To end a cover there, give it an expiry_age.",
    )
    return pl.lit(None, pl.Int64)


def without_expired(frame: pl.DataFrame, review: Review) -> pl.DataFrame:
    frame = frame.with_columns(expired=clock.has_expired())
    if review.keep_exits or not frame["expired"].any():
        return frame
    expired, valuation = pl.col("expired"), review.configuration.valuation_date
    one_year = expired & (TERM == 1) & review.is_kind("term")
    renew = "give the product `kind: renewable-term`"
    if review.options.expired == "skip":
        mend = f"If the one-year covers are renewed, {renew}." if len(lines_where(frame, one_year)) else ""
        review.warn(frame, expired, "skipped an expired policy", mend)
        frame = review.leave_out(frame, {"expired": expired})
    elif valuation and has(frame, "issue_date"):
        # Such a policy is rightly in the file, but nothing of it is left on the day after.
        months = ((pl.col("exact_term") + DEFERRAL) * 12).round()
        months = months.fill_null((pl.col("expiry_age") - ISSUE_AGE) * 12).clip(0, 12 * MAX_AGE)
        ends = clock.months_after(frame["issue_date"], frame.select(months).to_series())
        frame = frame.with_columns(just_ended=expired & (pl.lit(ends) == valuation + timedelta(1)))
        words = "the cover ends with the valuation date, so it is left out, and any maturity counts as paid"
        review.warn(frame, pl.col("just_ended"), words)
        frame = review.leave_out(frame, {"expired": pl.col("just_ended")})
    if guessed := review.guessed("duration_months", "issue_year", "issue_date", "duration", *ENDS):
        headers = listed(review.sheet.headers[name] for name in guessed)
        words = f"going by {headers}, the policy has expired, and is left out"
        decisive = pl.any_horizontal(
            ~given("stated_term") if name in ENDS else given(name) for name in guessed
        )
        review.warn(frame, expired & decisive & ~one_year, words)
        frame = review.leave_out(frame, {"expired": expired & decisive & ~one_year})
    if frame.is_empty():
        raise InputError(
            f"{review.sheet.name or review.key}: every policy has expired; check valuation_date and the terms"
        )
    mend = "remove it" + (f", or set {review.key}.expired: skip" if review.sheet.name else "")
    ended = "means that the policy has expired"
    for name, rows in [
        ("issue_date", given("issue_date")),
        ("duration_months", ~given("issue_date") & given("duration_months")),
        ("duration", ~given("issue_date", "duration_months")),
    ]:
        review.refuse(
            name, rows & one_year, f"{ended}, as its term is 1; if it is renewed each year, {renew}"
        )
        why = f"{ended}, as its term is {{exact_term:g}}; {mend}"
        review.refuse(name, rows & expired & ~one_year & given("term"), why)
        why = f"{ended}, as its age of {{age}} is not below its expiry_age of {{expiry_age}}; {mend}"
        review.refuse(name, rows & expired & given("expiry_age"), why)
    return frame
