"""The checks that need no more than a row's own values: ids, counts and ratings."""

import polars as pl

from actuary_cli.inputs.limits import MAX_AGE, MAX_COUNT
from actuary_cli.inputs.loaders.policies.review import Review, has
from actuary_cli.inputs.loaders.policies.years import NOT_YEARS
from actuary_cli.inputs.tabular.columns import bare

# Beyond these, a figure is far more likely a percentage that has lost its sign.
HIGHEST_EXTRA_MORTALITY = 20
HIGHEST_USUAL_RATING = 20
USUAL_EXTRA_MORTALITY = (0.05, 5)
HIGHEST_USUAL_FLAT_EXTRA = 0.1
WHOLE = ("premium_term", "deferral", "guarantee")


def with_ids(frame: pl.DataFrame, review: Review) -> pl.DataFrame:
    """Rows without ids are numbered before any is left out, so that an id does not depend on the others."""
    if not has(frame, "id"):
        return frame.with_columns(id=pl.int_range(1, pl.len() + 1).cast(pl.String))
    if not review.sheet.name:
        return frame.with_columns(pl.col("id").fill_null((pl.col("line") + 1).cast(pl.String)))
    return frame


def with_checks(frame: pl.DataFrame, review: Review) -> pl.DataFrame:
    column, line = pl.col, pl.col("line")
    review.refuse("id", column("id").is_null(), "give every policy an id")
    # Hashes are much quicker to count than texts, and if they all differ then so do the ids.
    if "id" in review.sheet.headers and frame["id"].hash().n_unique() < frame.height:
        frame = frame.with_columns(first_use=line.min().over("id"))
        elsewhere = "line" if review.sheet.source.endswith("line {line}") else "row"
        why = f"is already the id of {elsewhere} {{first_use}}; ids must be unique"
        review.refuse("id", column("id").is_not_null() & (line > column("first_use")), why)
    review.refuse("state_duration", ~column("state_duration").is_between(0, MAX_AGE), NOT_YEARS)
    review.refuse(
        "count", ~column("count").is_between(0, MAX_COUNT), f"is not a count from 0 to {MAX_COUNT:,}"
    )
    for name in WHOLE:
        review.refuse(name, column(name) != column(name).floor(), "is not a whole number of years")
    rating, extra = column("rating"), column("extra_mortality")
    why = "is not a multiple of the death rates; a standard life has 1"
    review.refuse("rating", rating <= 0, f"{why}, or extra_mortality 0")
    review.refuse("rating_2", column("rating_2") <= 0, why)
    review.refuse("extra_mortality", extra <= -1, "would leave no mortality; write the addition, like 50%")
    why = "is too large; write a percentage with its sign, like 50%"
    review.refuse("extra_mortality", extra > HIGHEST_EXTRA_MORTALITY, why)
    review.refuse("extra_mortality", (extra != 0) & (rating != 1), "stands beside a rating; give only one")
    why = "is not an addition to a yearly death rate; write it with its sign, like 2‰"
    review.refuse("flat_extra", ~column("flat_extra").is_between(0, 1, closed="left"), why)
    _warn_of_oddities(frame, review)
    return frame


def _warn_of_oddities(frame: pl.DataFrame, review: Review) -> None:
    extra = pl.col("extra_mortality")
    low, high = USUAL_EXTRA_MORTALITY
    oddities = {
        "a rating is a multiple, so 150% is written 1.5; this one is very high": (
            pl.max_horizontal("rating", "rating_2") > HIGHEST_USUAL_RATING
        ),
        f"extra_mortality adds over {high:.0%} to the death rates; if 10 means 10%, write the sign": extra
        > high,
        f"extra_mortality adds under {low:.0%} to the death rates; a flat extra per mille is flat_extra": (
            extra.is_between(0, low, closed="none")
        ),
        f"flat_extra is over {HIGHEST_USUAL_FLAT_EXTRA}; if it is per mille, write the sign": (
            pl.col("flat_extra") > HIGHEST_USUAL_FLAT_EXTRA
        ),
        "the age is taken to be a year away from what the birth date gives": pl.col("age")
        != pl.col("age_by_birth"),
        "the id reads like a total, but the row is valued as a policy": (
            pl.col("id").str.contains(r"(?i)^(?:sub-?|grand? )?total(?:e?s)?\b")
        ),
    }
    for text, odd in oddities.items():
        review.warn(frame, odd, text)
    _warn_of_bare_premium(frame, review)


def _warn_of_bare_premium(frame: pl.DataFrame, review: Review) -> None:
    """Beside a payment mode it may well be an instalment, unless both columns go by our own names."""
    headers = review.sheet.headers
    premium, mode = headers.get("premium", ""), headers.get("frequency")
    settled = "premium" in review.options.columns or "premium_instalment" in headers
    if (
        bare(premium) in ("premium", "prima")
        and mode
        and not settled
        and (premium, mode) != ("premium", "frequency")
    ):
        review.warn(
            frame,
            (pl.col("own_frequency") > 1) & (pl.col("premium") > 0),
            f"{premium!r} is read as a year's premium, whatever {mode!r} says",
            f"If it is each payment, set {review.key}.columns: {{premium_instalment: {premium}}}; "
            f"if it is yearly, {{premium: {premium}}} says so.",
        )
