"""The policies that have left, by their status or their exit date."""

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.statuses import PAID_UP, STATUSES
from actuary_cli.inputs.loaders.policies.clock import has_left
from actuary_cli.inputs.loaders.policies.review import Review, given, has
from actuary_cli.inputs.tabular.columns import bare
from actuary_cli.inputs.tabular.raw import NOTHING
from actuary_cli.inputs.tabular.reader import comparable
from actuary_cli.inputs.wording import folded, listed, quoted

STATUS, EXIT = pl.col("status"), pl.col("exit_date")
REASONS = {"lapsed": "lapsed or cancelled", "claim": "ended by a claim", "expired": "expired"}
# Some systems write their earliest date, or their last, for "none".
REAL_YEARS = (1901, 2400)


def without_exits(frame: pl.DataFrame, review: Review) -> pl.DataFrame:
    """Put `status` in our own words, and leave out what has left before anything else is asked of it."""
    if not has(frame, "status", "exit_date"):
        return frame
    valuation = review.configuration.valuation_date
    frame = frame.with_columns(pl.when(EXIT.dt.year().is_between(*REAL_YEARS)).then(EXIT))
    frame = _with_status(frame, review)
    if review.keep_exits:
        return frame
    if _chosen_by_user("exit_date", review):
        frame = frame.with_columns(exit_date=pl.lit(None, pl.Date))
    if valuation:
        words = "the status is in force, but the exit date has passed, so the policy is left out"
        review.warn(frame, (STATUS == "in-force") & (valuation >= EXIT), words)
    else:
        why = "cannot be placed before or after the valuation; set valuation_date"
        review.refuse("exit_date", given("exit_date") & ~given("status"), why)
    by_status = {reason: has_left(valuation) & (status == STATUS) for status, reason in REASONS.items()}
    frame = review.leave_out(frame, by_status | {"past the exit date": has_left(valuation)})
    if frame.is_empty():
        raise InputError(
            f"{review.sheet.name or review.key}: every policy has left, by its status or its exit date; "
            f"check valuation_date, or set {review.key}.columns: {{status: null, exit_date: null}}"
        )
    return frame


def _chosen_by_user(name: str, review: Review) -> bool:
    """A column that `where` tests has been dealt with."""
    return name in review.sheet.headers and bool(
        {bare(name), bare(review.sheet.headers[name])} & set(map(bare, review.options.where))
    )


def _with_status(frame: pl.DataFrame, review: Review) -> pl.DataFrame:
    texts = frame["status"].unique().drop_nulls().sort().to_list()
    codes = {comparable(code): status for code, status in review.options.status_codes.items()}
    read = {text: codes.get(comparable(text)) or STATUSES.get(folded(text)) for text in texts}
    if _chosen_by_user("status", review) and not review.keep_exits:
        return frame.with_columns(status=pl.lit(None, pl.String))
    header = review.sheet.headers.get("status", "status")
    used = any(
        bare(name.removeprefix("text:")) == bare(header) for name in frame.columns if name.startswith("text:")
    )
    if unknown := [text for text in texts if not read[text] and text not in NOTHING and not used]:
        mend = "Write in force, lapsed, claim or expired."
        if review.sheet.name:
            mend = (
                f"Say what each means with {review.key}.status_codes, as in {{{unknown[0]}: in-force}} or "
                f"{{{unknown[0]}: lapsed}}, or set {review.key}.columns: {{status: null}}."
            )
        words = f"{quoted(header)} holds {listed(map(quoted, unknown), 6)}, which is no status that is known"
        review.warn(
            frame,
            STATUS.is_in(unknown) & ~given("exit_date"),
            f"{words}, so the policy is taken as in force",
            mend,
        )
    if paid_up := [text for text in texts if folded(text) in PAID_UP]:
        review.assume(
            frame,
            STATUS.is_in(paid_up) & (pl.col("premium") != 0).fill_null(True),
            "The status is paid up for {policies}, but premiums still follow `premium` and `premium_term`. "
            "Give a premium of 0 where no more are due.",
        )
    status = STATUS.replace_strict(read, default=None, return_dtype=pl.String) if read else STATUS
    # A claim on a multi-state cover may be a sickness, which goes on being paid.
    goes_on = (status == "claim") & review.is_kind("multistate") & given("state")
    return frame.with_columns(status=pl.when(goes_on).then(pl.lit("in-force")).otherwise(status))
