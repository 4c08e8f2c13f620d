"""The claims of a treaty run by groups that its own files show to be out of cover."""

from collections.abc import Mapping
from datetime import date, timedelta

import polars as pl

from actuary_cli.inputs.configuration.schema.statuses import STATUSES
from actuary_cli.inputs.limits import MAX_AGE
from actuary_cli.inputs.loaders.claims import DATE
from actuary_cli.inputs.loaders.policies.clock import anniversary
from actuary_cli.inputs.loaders.policies.columns import policy_column
from actuary_cli.inputs.loaders.policies.exits import REAL_YEARS
from actuary_cli.inputs.loaders.risk_files import EntryKind, Rows
from actuary_cli.inputs.tabular.columns import Column, readings
from actuary_cli.inputs.tabular.dates import parse_dates, settled_order
from actuary_cli.inputs.wording import folded, listed
from actuary_cli.notes import Notes

COVER_DATES = ("issue_date", "exit_date", "expiry_date")
# Settles the century of a two-digit year, by the usual convention.
LAST_SHORT_YEAR = date(2068, 12, 31)
DAY, ISSUE, EXIT, EXPIRY = map(pl.col, ("date", *COVER_DATES))


def warn_of_claims_out_of_cover(risks: Rows, entries: Mapping[EntryKind, Rows], notes: Notes) -> None:
    """`groups` knows no period, and shares every claim that it is given."""
    claims = entries.get("claims")
    if claims is None:
        return
    own = risks.carried[claims.frame["row"]] if risks.carried.width else risks.carried
    texts = {name: _texts(own, policy_column(name)) for name in COVER_DATES}
    frame = claims.frame.with_columns(
        date=_texts(claims.carried, DATE), status=_texts(own, policy_column("status")), **texts
    )
    if cancellations := entries.get("cancellations"):
        ended = pl.coalesce(
            _texts(cancellations.carried, each) for each in (DATE, policy_column("exit_date"))
        )
        cancelled = cancellations.frame.select("row", cancelled=ended).unique("row", keep="last")
        frame = frame.join(cancelled, on="row", how="left", maintain_order="left")
        frame = frame.with_columns(exit_date=pl.coalesce(EXIT, "cancelled"))
    frame = _with_term(_with_dates(frame, ("date", *COVER_DATES)), _texts(own, policy_column("term")))
    # An expiry on the eve of a monthly anniversary is the last day of cover, as in a policy file.
    last_day = ((EXPIRY + timedelta(1)).dt.day() == ISSUE.dt.day()).fill_null(False)
    status = {text: STATUSES.get(folded(text)) for text in frame["status"].drop_nulls().unique()}
    lapsed = pl.col("status").is_in([text for text, ours in status.items() if ours in ("lapsed", "expired")])
    left = lapsed | (EXIT.is_not_null() & pl.col("status").is_null())
    doubts = {
        "are dated before the issue of their risk": DAY < ISSUE,
        "are dated after their risk had left or expired": (DAY > EXIT)
        | (DAY > EXPIRY)
        | ((DAY == EXPIRY) & ~last_day),
        "are on risks that have left, with no dates to show that they came first": (
            (left & DAY.is_null()) | (lapsed & EXIT.is_null() & EXPIRY.is_null())
        ),
    }
    for words, doubtful in doubts.items():
        if (ids := frame.filter(doubtful)["id"]).len():
            notes.warn(
                f"{claims.name}: the claims on {listed(ids, 6)} {words}. They are ceded all the same: "
                "take them out, or use `actuary accounts`, which checks each claim's cover."
            )


def _texts(carried: pl.DataFrame, column: Column) -> pl.Expr:
    known = column.spellings | column.guessed_spellings
    found = (
        pl.lit(values.cast(pl.String).replace("", None))
        for values in carried
        if readings(values.name) & known
    )
    return next(found, pl.lit(None, pl.String))


def _with_term(frame: pl.DataFrame, term: pl.Expr) -> pl.DataFrame:
    """Without an expiry date, a term in whole years gives one."""
    years = term.cast(pl.Float64, strict=False)
    sound = years.is_between(1, MAX_AGE) & (years == years.floor())
    whole = frame.with_columns(term=pl.when(sound).then(years).cast(pl.Int32))["term"]
    return frame.with_columns(EXPIRY.fill_null(anniversary(frame["issue_date"], whole)))


def _with_dates(frame: pl.DataFrame, names: tuple[str, ...]) -> pl.DataFrame:
    order, _ = settled_order(frame[name] for name in names)
    dates = (
        parse_dates(frame[name].fill_null(""), order or "day-first", LAST_SHORT_YEAR).alias(name)
        for name in names
    )
    real = (pl.when(pl.col(name).dt.year().is_between(*REAL_YEARS)).then(name) for name in names)
    return frame.with_columns(dates).with_columns(real)
