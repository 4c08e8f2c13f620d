"""The movement of the ceded business over the period."""

from collections.abc import Sequence
from datetime import timedelta

import polars as pl

from actuary_cli.applications.cents import to_cents
from actuary_cli.inputs.loaders.policies.clock import whole_years
from actuary_cli.studies.accounts.cessions import MAIN_COVER, Cessions, Versions
from actuary_cli.studies.accounts.period import EXIT, EXPIRY, ISSUE, Period

MOVEMENTS = ("opening", "new", "changes", "lapses", "claims", "expiries", "closing")
EXITS = ("lapses", "claims", "expiries")


def movements(policies: pl.DataFrame, versions: Versions, period: Period) -> pl.DataFrame:
    """Each policy's `version` at the opening, at its issue, at its exit and at the closing, where it has one.

    `price` values a policy that is issued on the day after the valuation, so that one is new in this period.
    """
    opening, closing = versions.valued_on(period.eve), versions.valued_on(period.last)
    was, still = (pl.col("policy").is_in(each["policy"].implode()) for each in (opening, closing))
    issued = (period.holds(ISSUE - timedelta(1)) & (EXIT >= ISSUE).fill_null(True)).fill_null(False)
    new = policies.select("policy", ISSUE, EXIT).filter(issued & ~was).select("policy", year=0)
    rows = policies.select("policy", ISSUE, EXIT, EXPIRY, "lapse", "status").filter((was | issued) & ~still)
    last_day = pl.max_horizontal(ISSUE, pl.min_horizontal(EXIT, EXPIRY - timedelta(1), period.last))
    left = (period.last >= EXIT) & (EXIT < EXPIRY).fill_null(True) & pl.col("status").ne_missing("expired")
    cause = (
        pl.when(~left.fill_null(False))
        .then(pl.lit("expiries"))
        .when("lapse")
        .then(pl.lit("lapses"))
        .otherwise(pl.lit("claims"))
    )
    exits = rows.select(
        "policy",
        movement=cause,
        year=whole_years(rows["issue_date"], rows.select(last_day).to_series(), "last"),
    )
    parts = [
        opening.with_columns(movement=pl.lit("opening")),
        versions.in_years(new).with_columns(movement=pl.lit("new")),
        versions.in_years(exits),
        closing.with_columns(movement=pl.lit("closing")),
    ]
    return pl.concat(
        part.select("policy", "version", pl.col("movement").cast(pl.Enum(MOVEMENTS))) for part in parts
    )


def in_force_table(
    moved: pl.DataFrame, count: pl.Series, cessions: Cessions, orders: Sequence[int]
) -> pl.DataFrame:
    """By treaty and movement, with `ceded_sum` in cents. `changes` is the rest of the difference."""
    tables = []
    for order in orders:
        own = pl.col("ceded_sum") > 0, pl.col("cover") == MAIN_COVER, pl.col("order") == order
        sums = cessions.sums.lazy().filter(*own).select("version", "ceded_sum").collect()
        cents = sums.with_columns(pl.Series("ceded_sum", to_cents(sums["ceded_sum"].to_numpy())))
        ceded = moved.join(cents, on="version")
        ceded = ceded.with_columns(policies=count.gather(ceded["policy"]).cast(pl.Int64))
        totals = ceded.group_by("movement").agg(pl.sum("policies", "ceded_sum"))
        known = {movement: figures for movement, *figures in totals.rows()}
        rows = [
            (order, name, *((-1 if name in EXITS else 1) * each for each in known.get(name, (0, 0))))
            for name in MOVEMENTS
        ]
        table = pl.DataFrame(rows, ["order", "movement", "policies", "ceded_sum"], orient="row")
        tables.append(rolled_forward(table))
    return pl.concat(tables)


def rolled_forward(table: pl.DataFrame) -> pl.DataFrame:
    """One treaty's movements, with `changes` set so that they lead from the opening to the closing."""
    figures, movement = pl.col("policies", "ceded_sum"), pl.col("movement")
    others = figures.filter(~movement.is_in(["changes", "closing"])).sum()
    rest = figures.filter(movement == "closing").first() - others
    return table.with_columns(pl.when(movement == "changes").then(rest).otherwise(figures))
