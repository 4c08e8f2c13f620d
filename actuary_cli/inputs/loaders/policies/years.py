"""The time in force and the ages, from whichever columns a policy has."""

from datetime import date, timedelta

import polars as pl

from actuary_cli.inputs.limits import MAX_AGE, YEARS
from actuary_cli.inputs.loaders.policies import clock
from actuary_cli.inputs.loaders.policies.review import Review, given, has

DURATION, FRACTION, ISSUED = pl.col("duration"), pl.col("year_fraction"), pl.col("issue_date")
STARTS = ("issue_date", "duration_months", "duration", "issue_year")
AGES = ("age", "issue_age", "age_2", "issue_age_2")
NOT_YEARS = f"is not a number of years from 0 to {MAX_AGE}"
ROUNDED = (
    "Each policy is moved to its nearest anniversary, and its age is taken at the valuation, as "
    "`dates: nearest-anniversary` asks. A reserve can be out by half a year's growth either way."
)


def with_years(frame: pl.DataFrame, review: Review) -> pl.DataFrame:
    """Settle `duration`, `year_fraction`, and each life's `age` and `birth_year`."""
    frame = _with_whole_ages(frame, review)
    frame = _with_implied_issue_dates(frame, review)
    for life in ("", "_2"):
        today = pl.lit(None, pl.Int64)
        if review.configuration.dates != "exact" or has(frame, f"age{life}", f"issue_age{life}"):
            today = _age_on(frame, life, _valuation(frame, review), review)
        frame = frame.with_columns(today.alias(f"age_today{life}"))
    frame = _with_time_in_force(frame, review)
    for life in ("", "_2"):
        frame = _with_age(frame, life, review)
    # Under its own name, an empty duration is the documented way to write new business.
    starts = ("issue_date", "issue_year", "duration_months", *review.guessed("duration"))
    name = next((name for name in starts if name in review.sheet.headers), None)
    if name and review.sheet.name:
        words = (
            f"{name} (column {review.sheet.headers[name]}) is empty, so the policy is taken as new business"
        )
        mend = f"Fill it in, or say that this is meant with {review.key}.defaults: {{duration: 0}}."
        review.warn(frame, pl.col("start_unknown"), words, mend)
    review.refuse("age", pl.col("age").is_null(), "give an age, an issue_age or a birth_date")
    review.refuse("duration", DURATION < 0, "is negative; the age at issue cannot exceed the age now")
    review.refuse(
        "duration", (pl.col("age") < DURATION) & (pl.col("age") >= 0), "is more than the age, {age}"
    )
    return frame


def _with_whole_ages(frame: pl.DataFrame, review: Review) -> pl.DataFrame:
    basis = review.configuration.age_basis
    for name in AGES:
        if not has(frame, name):
            continue
        age = pl.col(name)
        words = f"{name} has a fraction for {{policies}}, and is rounded to the {basis} birthday (age_basis)."
        review.assume(frame, age != age.floor(), words)
        whole = {"nearest": (age + 0.5).floor(), "last": age.floor(), "next": age.ceil()}[basis]
        frame = frame.with_columns(pl.when(age < 0).then(age.floor()).otherwise(whole))
    return frame.with_columns(pl.col(AGES).clip(-1e9, 1e9).cast(pl.Int64))


def _with_implied_issue_dates(frame: pl.DataFrame, review: Review) -> pl.DataFrame:
    """A policy that says nothing else of its start may have a year of issue, or a term and an expiry date."""
    valuation, year = review.configuration.valuation_date, pl.col("issue_year")
    if has(frame, "issue_year"):
        frame = frame.with_columns(pl.when(~given(*STARTS[:-1])).then(year))
        latest = valuation.year if valuation and not review.keep_exits else YEARS[-1]
        sound = year.is_between(YEARS[0], latest) & (year == year.floor())
        review.refuse("issue_year", ~sound, f"is not a year up to {latest}")
        midyear = pl.date(pl.when(sound).then(year).cast(pl.Int32), 7, 1)
        words = "Only the year of issue is known for {policies}, so the issue date is taken as 1 July."
        review.assume(frame, sound, words)
        if valuation and valuation < date(valuation.year, 6, 30):
            halfway = valuation - (valuation - date(valuation.year, 1, 1)) // 2
            midyear = pl.when(year == valuation.year).then(halfway).otherwise(midyear)
            words = f"1 July {valuation.year} is still to come, so {halfway} is taken for {{policies}}."
            review.assume(frame, year == valuation.year, words)
        if valuation or review.keep_exits:
            frame = frame.with_columns(ISSUED.fill_null(midyear))
    if valuation and has(frame, "expiry_date") and has(frame, "term", "term_months"):
        months = pl.coalesce("term_months", 12 * pl.col("term")) + 12 * pl.col("deferral")
        silent = ~given(*STARTS) & ~(given("issue_age") & given("age", "birth_date"))
        known = silent & months.is_between(1, 12 * MAX_AGE) & ~review.is_kind("renewable-term")
        back = frame.select(pl.when(known).then(-months)).to_series()
        implied = pl.lit(clock.months_after(frame["expiry_date"], back))
        implied = pl.when(implied <= valuation + timedelta(1)).then(implied)
        words = "The issue date is taken as the expiry date less the term for {policies}."
        review.assume(frame, implied.is_not_null(), words)
        frame = frame.with_columns(ISSUED.fill_null(implied))
    return frame


def _valuation(frame: pl.DataFrame, review: Review) -> pl.Series:
    """With no valuation date, which only `accounts` allows, each policy stands at its issue."""
    valuation = review.configuration.valuation_date
    return pl.Series([valuation]) if valuation else frame["issue_date"]


def _age_on(frame: pl.DataFrame, life: str, days: pl.Series, review: Review) -> pl.Expr:
    if not has(frame, f"birth_date{life}"):
        return pl.lit(None, pl.Int64)
    ages = clock.whole_years(frame[f"birth_date{life}"], days, review.configuration.age_basis)
    return pl.lit(ages.cast(pl.Int64))


def _with_time_in_force(frame: pl.DataFrame, review: Review) -> pl.DataFrame:
    """A date is more exact than a number of months, and that than a number of years."""
    valuation, months = review.configuration.valuation_date, pl.col("duration_months")
    frame = frame.with_columns(stated_duration=pl.coalesce(months / 12, DURATION))
    by_ages = pl.coalesce("age", "age_today") - pl.col("issue_age")
    sources: list[tuple[pl.Expr, pl.Expr]] = []
    if has(frame, "issue_date"):
        dated = clock.time_in_force(frame["issue_date"], valuation or date.min)
        frame = frame.with_columns(
            duration_by_issue=dated["duration"], fraction_by_issue=dated["year_fraction"]
        )
        sources.append((pl.col("duration_by_issue"), pl.col("fraction_by_issue")))
        if valuation:
            _check_issue_dates(valuation, review)
    if has(frame, "duration_months"):
        sources.append(((months / 12).round(9).floor(), clock.twelfths(months % 12)))
        review.refuse(
            "duration_months", ~months.is_between(0, 12 * MAX_AGE), "is not a number of months in force"
        )
        frame = frame.with_columns(stated_years=DURATION)
        apart = (months / 12 - pl.col("stated_years")).abs() > 1
        review.refuse("duration_months", apart, "disagrees with the duration, {stated_years:g} years")
    if has(frame, "duration"):
        sources.append(clock.split_years(DURATION))
    return frame.with_columns(
        duration=pl.coalesce(*(whole for whole, _ in sources), by_ages, 0).clip(-1e9, 1e9).cast(pl.Int64),
        year_fraction=pl.coalesce(*(fraction for _, fraction in sources), 0.0),
        start_unknown=~given(*STARTS[:-1]) & by_ages.is_null(),
    )


def _check_issue_dates(valuation: date, review: Review) -> None:
    if not review.keep_exits:
        # The valuation falls between one day and the next, so a policy from the next day is new business.
        why = f"is after the valuation date, {valuation}; remove the policy, or correct the date"
        review.refuse("issue_date", valuation + timedelta(1) < ISSUED, why)
    # Offices count the years completed, the nearest anniversary or the current policy year.
    by_issue = pl.col("duration_by_issue")
    stated = pl.col("stated_duration") - by_issue
    apart = ~stated.is_between(-1, 1 + (pl.col("fraction_by_issue") > 0))
    why = "disagrees with the issue date, which gives {duration_by_issue} years in force"
    review.refuse("duration_months", apart & given("duration_months"), why)
    review.refuse("duration", apart & ~given("duration_months"), why)


def _with_age(frame: pl.DataFrame, life: str, review: Review) -> pl.DataFrame:
    """An age that is given beats the one from a birth date. `life` is the suffix of that life's columns."""
    valuation = review.configuration.valuation_date
    name, born = f"age{life}", pl.col(f"birth_date{life}")
    age, at_issue = pl.col(name), pl.col(f"issue_age{life}")
    by_birth = pl.lit(None, pl.Int64)
    if has(frame, f"birth_date{life}"):
        by_birth = _age_on(frame, life, frame["issue_date"], review) + DURATION
        if valuation and frame["issue_date"].has_nulls():
            last_anniversary = pl.lit(valuation) - pl.duration(days=(FRACTION * 365.25).round())
            by_birth = by_birth.fill_null(
                _age_on(frame, life, frame.select(last_anniversary).to_series(), review)
            )
        if valuation and not review.keep_exits:
            review.refuse(f"birth_date{life}", born > valuation, f"is after the valuation date, {valuation}")
        if life:
            review.refuse("birth_date_2", born > ISSUED, "is after the issue date, {issue_date}")
        else:
            review.refuse("issue_date", born > ISSUED, "is before the birth date, {birth_date}")
    frame = frame.with_columns(by_birth.alias(f"age_by_birth{life}"), age.alias(f"stated_age{life}"))
    frame = frame.with_columns(pl.coalesce(age, f"age_by_birth{life}", at_issue + DURATION))
    # A policy that starts later has its age at issue.
    this_year = pl.max_horizontal(pl.lit(valuation and (valuation + timedelta(1)).year), ISSUED.dt.year())
    frame = frame.with_columns(pl.coalesce(born.dt.year(), this_year - age).alias(f"birth_year{life}"))
    if has(frame, name):
        _check_age(life, review)
    return frame


def _check_age(life: str, review: Review) -> None:
    """Two ways of counting may differ by a year, but by no more."""
    name, born = f"age{life}", given(f"birth_date{life}")
    age, at_issue, today = pl.col(name), pl.col(f"issue_age{life}"), pl.col(f"age_today{life}")
    review.refuse(name, ~born & ~age.is_between(0, MAX_AGE), NOT_YEARS)
    review.refuse(f"birth_date{life}", born & (age > MAX_AGE), f"gives an age of {{{name}}}; check the year")
    review.refuse(f"issue_age{life}", ~at_issue.is_between(0, MAX_AGE), NOT_YEARS)
    review.refuse(
        name,
        ((age - pl.col(f"age_by_birth{life}")).abs() > 1) & ((age - today).abs() > 1),
        f"disagrees with the birth date, which gives {{age_by_birth{life}}}",
    )
    gap = age - at_issue - DURATION
    review.refuse(
        f"issue_age{life}",
        ~gap.is_between(-1, 1 + (FRACTION > 0)),
        f"disagrees with age {{{name}}} and duration {{duration}}",
    )


def at_nearest_anniversary(frame: pl.DataFrame, review: Review) -> pl.DataFrame:
    """Round the time in force, but neither back to new business nor on to expiry. Ages are today's."""
    valuation = review.configuration.valuation_date
    review.notes.assume(ROUNDED)
    nearest, started = DURATION + (FRACTION >= 0.5), DURATION + FRACTION > 0
    passed: pl.Expr = pl.when(~clock.has_expired()).then(DURATION)
    if valuation and has(frame, "issue_date"):
        today = _valuation(frame, review)
        nearest = pl.coalesce(pl.lit(clock.whole_years(frame["issue_date"], today, "nearest")), nearest)
        passed = pl.coalesce(pl.lit(clock.whole_years(frame["issue_date"], today, "last")), passed)
        started = pl.coalesce(valuation > ISSUED, started)
    cover = pl.coalesce(pl.col("term") + pl.col("deferral"), pl.col("expiry_age") - pl.col("age") + DURATION)
    rounded = pl.when(started).then(nearest.clip(lower_bound=1)).otherwise(nearest.clip(upper_bound=0))
    rounded = (
        pl.when((passed < cover) & (cover > 0)).then(pl.min_horizontal(rounded, cover - 1)).otherwise(rounded)
    )
    stated = pl.col("stated_duration")
    rounded = (
        pl.when(stated == stated.floor()).then(stated).when(DURATION < 0).then(DURATION).otherwise(rounded)
    )
    frame = frame.with_columns(
        duration=rounded.clip(-1e9, 1e9).cast(pl.Int64),
        year_fraction=0.0,
        age_by_birth="age_today",
        age_by_birth_2="age_today_2",
    )
    this_year = pl.lit((valuation + timedelta(1)).year if valuation else None, pl.Int64)
    for life in ("", "_2"):
        now, born = pl.col(f"age_today{life}"), pl.col(f"birth_date{life}")
        # Rounding can leave a policy that was issued to a baby a year older than the child.
        by_birth = pl.when((born <= ISSUED) & (now + 1 == DURATION)).then(DURATION).otherwise(now)
        age = pl.coalesce(f"stated_age{life}", by_birth, pl.col(f"issue_age{life}") + DURATION)
        frame = frame.with_columns(
            age.alias(f"age{life}"), pl.coalesce(born.dt.year(), this_year - age).alias(f"birth_year{life}")
        )
    return frame
