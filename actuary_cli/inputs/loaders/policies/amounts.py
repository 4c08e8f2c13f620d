"""Benefits and premiums, from the amounts that administration systems hold."""

import re

import polars as pl

from actuary_cli.inputs.limits import MAX_AMOUNT
from actuary_cli.inputs.loaders.policies.review import Review, given, has
from actuary_cli.inputs.tabular.raw import NOTHING
from actuary_cli.inputs.wording import folded

SUMS = ("sum_insured", "current_sum", "annuity_instalment")
PREMIUMS = ("premium", "premium_instalment")
SINGLE, MOST_PAYMENTS = 0, 365
FREQUENCY_WORDS = {
    SINGLE: "single, single premium, one-off, única, único, prima única, pago único",
    1: "annual, annually, yearly, anual, a, y",
    2: "half-yearly, semi-annual, semi-annually, six-monthly, semestral",
    3: "four-monthly, cuatrimestral",
    4: "quarterly, trimestral, q, t",
    6: "two-monthly, bimestral",
    12: "monthly, mensual, m",
    24: "quincenal",
    26: "fortnightly",
    52: "weekly, semanal",
}
FREQUENCIES = {folded(word): number for number, words in FREQUENCY_WORDS.items() for word in words.split(",")}
FREQUENCY = pl.col("frequency")


def payments_a_year(text: str) -> int | None:
    """`SINGLE` for a single premium, and None for what is no frequency."""
    if number := re.fullmatch(r"(\d{1,3})(?:[.,]0+)?(?: pagas)?", text.strip(), re.ASCII):
        return int(number[1]) if 1 <= int(number[1]) <= MOST_PAYMENTS else None
    return FREQUENCIES.get(folded(text))


def with_amounts(frame: pl.DataFrame, review: Review) -> pl.DataFrame:
    """Settle `frequency`, and turn instalments into yearly amounts."""
    frame = _with_frequency(frame, review)
    annuity = review.is_kind("annuity")
    if has(frame, "premium_instalment"):
        term = pl.col("premium_term")
        # A policy's own frequency shows that a premium term of one year is paid in instalments.
        single = (
            pl.when(annuity)
            .then(term.fill_null(1) == 1)
            .otherwise((term == 1) & ~(pl.col("own_frequency") > 1).fill_null(False))
        )
        frame = _with_yearly(
            frame, "premium", "premium_instalment", pl.when(single).then(1).otherwise(FREQUENCY), review
        )
    if has(frame, "annuity_instalment"):
        why = "is given, but the product is not an annuity; give sum_insured or current_sum"
        review.refuse(
            "annuity_instalment", given("annuity_instalment") & ~review.is_kind("annuity", "multistate"), why
        )
        frame = _with_yearly(frame, "current_sum", "annuity_instalment", FREQUENCY, review)
    review.refuse(
        next((name for name in SUMS if name in review.sheet.headers), "sum_insured"),
        ~given(*SUMS),
        "give the benefit",
    )
    for name in [*SUMS, *PREMIUMS]:
        if has(frame, name):
            # A yearly amount that comes from an instalment is reported under the instalment.
            source = {"premium": "premium_instalment", "current_sum": "annuity_instalment"}.get(name)
            amount = pl.when(~given(source) if source else True).then(name)
            review.refuse(name, amount > MAX_AMOUNT, f"is above the limit of {MAX_AMOUNT:.0e}")
            if name in SUMS:
                review.refuse(name, amount <= 0, "must be above 0")
            else:
                review.refuse(name, amount < 0, "is negative; leave it empty to have it computed")
    grows = (review.product_key("growth", pl.Float64) != 0) & (pl.col("duration") > pl.col("deferral"))
    falls = review.is_kind("decreasing-term") & (pl.col("duration") > 0)
    review.assume(
        frame,
        (grows | falls) & ~given("current_sum"),
        "sum_insured is taken as the amount at issue for {policies} whose benefit has changed since. "
        "If it is today's amount, give it as current_sum.",
    )
    return frame.with_columns(
        frequency=pl.when(review.is_kind("multistate")).then("own_frequency").otherwise(FREQUENCY)
    )


def _with_frequency(frame: pl.DataFrame, review: Review) -> pl.DataFrame:
    own = pl.lit(None, pl.Int64)
    if has(frame, "frequency"):
        read = {text: payments_a_year(text) for text in frame["frequency"].unique().drop_nulls()}
        own = FREQUENCY.replace_strict(read, default=None, return_dtype=pl.Int64)
        unknown = [text for text, number in read.items() if number is None and text not in NOTHING]
        if unknown:
            why = "is not a frequency; write the payments a year, or a word such as monthly or single"
            review.refuse("frequency", pl.col("stated_frequency").is_in(unknown), why)
    frame = frame.with_columns(own_frequency=own, stated_frequency=FREQUENCY)
    own = pl.col("own_frequency")
    regular = pl.when(own != SINGLE).then(own)
    if has(frame, "frequency") and has(frame, "premium_term"):
        by_instalments = (
            (own > 1) & (given("premium_instalment") | (pl.col("term") == 1)) & ~review.is_kind("annuity")
        )
        words = (
            "a premium_term of 1 is a single premium, so the year's premium counts as paid at "
            "issue despite the frequency"
        )
        mend = "For a one-year cover that is paid by instalments, leave premium_term empty."
        review.warn(frame, by_instalments & (pl.col("premium_term") == 1), words, mend)
    return frame.with_columns(
        premium_term=pl.when(own == SINGLE).then(1).otherwise("premium_term"),
        own_frequency=regular,
        frequency=pl.coalesce(
            regular, _named_in_headers(review), review.product_key("frequency", pl.Int64), 1
        ),
    )


def _named_in_headers(review: Review) -> pl.Expr:
    """A `Monthly premium` is paid monthly, where neither the policy nor its product says how often."""
    unsaid = review.setting(
        lambda product: "frequency" not in getattr(product, "model_fields_set", ()), pl.Boolean
    )
    return pl.coalesce(
        pl.when(unsaid & given(name) & rows).then(pl.lit(_period_of(name, review), pl.Int64))
        for name, rows in [
            ("annuity_instalment", pl.lit(True)),
            ("premium_instalment", ~review.is_kind("annuity")),
        ]
    )


def _period_of(column: str, review: Review) -> int | None:
    words = re.findall(r"[^\W\d_]{4,}", review.sheet.headers.get(column, ""))
    return next(filter(None, (FREQUENCIES.get(folded(word)) for word in words)), None)


def _with_yearly(
    frame: pl.DataFrame, yearly: str, instalment: str, payments: pl.Expr, review: Review
) -> pl.DataFrame:
    if period := _period_of(instalment, review):
        # A pension "a month" may be paid 14 times a year. With fewer payments, it is still a month's amount.
        payments = (
            pl.when((payments >= period) | (pl.col("premium_term") == 1) & (yearly == "premium"))
            .then(payments)
            .otherwise(period)
        )
    total = f"{instalment}_a_year"
    frame = frame.with_columns((pl.col(instalment) * payments).alias(total))
    # Each instalment is rounded to the cent.
    apart = (pl.col(total) - pl.col(yearly)).abs() > 0.01 * FREQUENCY.fill_null(
        MOST_PAYMENTS
    ) + 1e-4 * pl.col(yearly)
    why = f"makes {{{total}:,.2f}} a year, but {yearly} is {{{yearly}:,.2f}}"
    review.refuse(instalment, apart, f"{why}; give only one, or correct the frequency")
    return frame.with_columns(pl.col(yearly).fill_null(pl.col(total)))
