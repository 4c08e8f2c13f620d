"""What every policy must satisfy, whatever its product."""

import polars as pl

from actuary_cli.inputs.limits import MAX_AGE, MAX_AMOUNT, MAX_COUNT
from actuary_cli.inputs.tabular.columns import bare, names
from actuary_cli.inputs.tabular.sheet import Check, Sheet
from actuary_cli.notes import Notes

# Beyond these, a figure is far more likely a percentage that has lost its sign.
HIGHEST_EXTRA_MORTALITY = 20
HIGHEST_USUAL_RATING = 20
USUAL_EXTRA_MORTALITY = (0.05, 5)
# An instalment is easily taken for the yearly premium where a file has one of these beside it.
FREQUENCIES = "frequency, premium frequency, payment frequency, forma de pago, periodicidad, fraccionamiento"


def range_checks() -> list[Check]:
    column = pl.col
    born, years = column("birth_date").is_not_null(), f"is not a number of years from 0 to {MAX_AGE}"
    rating, extra = column("rating"), column("extra_mortality")
    checks = [
        Check("id", column("id").is_null(), "give every policy an id"),
        Check("product", column("product").is_null(), "give a kind, or a name under `products`"),
        Check("age", column("age").is_null(), "give an age, an issue_age or a birth_date"),
        Check("age", ~born & ~column("age").is_between(0, MAX_AGE), years),
        Check("birth_date", born & (column("age") > MAX_AGE), "gives an age of {age}; check the year"),
        Check("issue_age", ~column("issue_age").is_between(0, MAX_AGE), years),
        Check("duration", column("duration") < 0, "is negative; the age at issue cannot exceed the age now"),
        Check(
            "duration",
            (column("duration") > column("age")) & (column("age") >= 0),
            "is more than the age, {age}",
        ),
        Check("deferral", ~column("deferral").is_between(0, MAX_AGE), years),
        Check("state_duration", ~column("state_duration").is_between(0, MAX_AGE), years),
        Check("sum_insured", column("sum_insured").is_null(), "give the benefit"),
        Check("sum_insured", column("sum_insured") <= 0, "must be above 0"),
        Check("premium", column("premium") < 0, "is negative; leave it empty to have it computed"),
        Check("count", ~column("count").is_between(1, MAX_COUNT), f"is not a count from 1 to {MAX_COUNT:,}"),
        Check(
            "rating",
            rating <= 0,
            "is not a multiple of the death rates; a standard life has 1, or extra_mortality 0",
        ),
        Check("extra_mortality", extra <= -1, "would leave no mortality; write the addition, like 50%"),
        Check(
            "extra_mortality",
            extra > HIGHEST_EXTRA_MORTALITY,
            "is too large; write a percentage with its sign, like 50%",
        ),
        Check(
            "extra_mortality",
            (extra != 0) & (rating != 1),
            "stands beside a rating; give only one",
        ),
    ]
    for name in ("term", "premium_term"):
        why = f"is not a number of years from 1 to {MAX_AGE}; leave it empty for the default"
        checks.append(Check(name, ~column(name).is_between(1, MAX_AGE), why))
    for name in ("sum_insured", "premium"):
        checks.append(Check(name, column(name) > MAX_AMOUNT, f"is above the limit of {MAX_AMOUNT:.0e}"))
    return checks


def life_checks(frame: pl.DataFrame, sheet: Sheet) -> tuple[pl.DataFrame, list[Check]]:
    """Refuse repeated ids, and give the policies of one person a single sex and year of birth."""
    checks = []
    line, person = pl.col("line"), pl.col("life_id")
    elsewhere = "line" if sheet.source.endswith("line {line}") else "row"
    if "id" in sheet.headers and frame["id"].n_unique() < frame.height:
        frame = frame.with_columns(first_use=line.min().over("id"))
        repeated = pl.col("id").is_not_null() & (line > pl.col("first_use"))
        checks.append(
            Check("id", repeated, f"is already the id of {elsewhere} {{first_use}}; ids must be unique")
        )
    if frame["life_id"].drop_nulls().n_unique() == frame["life_id"].count():
        return frame, checks
    # Where some of a person's rows have a birth date, it gives the year for them all.
    dated_year = pl.col("birth_date").dt.year().min()
    shared = (
        frame.select("life_id", "line", "age", "female", "birth_date")
        .with_row_index()
        .filter(person.is_not_null() & person.is_duplicated())
    )
    shared = shared.select(
        "index",
        life_line=line.first().over(person),
        life_age=pl.col("age").first().over(person),
        life_female=pl.col("female").first(ignore_nulls=True).over(person),
        life_year=dated_year.over(person),
    )
    frame = frame.with_columns(
        pl.repeat(None, frame.height, dtype=known.dtype, eager=True)
        .scatter(shared["index"], known)
        .alias(known.name)
        for known in shared.drop("index")
    )
    frame = frame.with_columns(
        pl.col("female").fill_null(pl.col("life_female")), birth_year=pl.coalesce("life_year", "birth_year")
    )
    same = f"on {elsewhere} {{life_line}}, which has the same life_id, {{life_id}}"
    return frame, [
        *checks,
        Check("age", pl.col("age") != pl.col("life_age"), f"differs from the age of {{life_age}} {same}"),
        Check("sex", pl.col("female") != pl.col("life_female"), f"differs from the sex {same}"),
        Check(
            "count",
            pl.col("life_line").is_not_null() & (pl.col("count") > 1),
            "must be 1, since life_id {life_id} is one person",
        ),
    ]


def warn_of_oddities(frame: pl.DataFrame, sheet: Sheet, notes: Notes) -> None:
    age, by_birth, extra = pl.col("age"), pl.col("age_by_birth"), pl.col("extra_mortality")
    low, high = USUAL_EXTRA_MORTALITY
    oddities = {
        "a rating is a multiple, so 150% is written 1.5; this one is very high": (
            pl.col("rating") > HIGHEST_USUAL_RATING
        ),
        f"extra_mortality adds over {high:.0%} to the death rates; if 10 means 10%, write the sign": extra
        > high,
        f"extra_mortality adds under {low:.0%} to the death rates; it is not a flat extra per mille": (
            extra.is_between(0, low, closed="none")
        ),
        "the age is taken to be a year away from what the birth date gives": age != by_birth,
        "the id reads like a total, but the row is valued as a policy": (
            pl.col("id").str.contains(r"(?i)^(?:sub-?|grand? )?total(?:e?s)?\b")
        ),
    }
    for text, odd in oddities.items():
        if len(lines := frame.select(pl.col("line").filter(odd))["line"]):
            notes.warn(f"{sheet.place(lines[0])}: {text} ({len(lines):,} in all).")
    if bare(premium := sheet.headers.get("premium", "")) in ("premium", "prima"):
        for header in sheet.detected.get("ignored_columns", ()):
            if bare(header) in map(bare, names(FREQUENCIES)):
                notes.warn(
                    f"{sheet.name}: {premium!r} is read as a year's premium, whatever {header!r} says."
                )
