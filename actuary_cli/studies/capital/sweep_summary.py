"""What `sensitivity` shows."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from actuary_cli.capital.estimates import Settings
from actuary_cli.outputs.summary import Block, Chart, Facts, Series, Table, Text, counted, money
from actuary_cli.studies.capital.summary import MEANINGS, engine_of, risks_of

ROWS_SHOWN = 60
CURVES_SHOWN = 6


def headline_of(table: pl.DataFrame, keys: Sequence[str]) -> dict[str, Any]:
    return {"varied": list(keys), "points": _wide(table, keys).to_dicts()}


def summary_of(table: pl.DataFrame, keys: Sequence[str], settings: Settings) -> list[Block]:
    blocks: list[Block] = []
    for (measure,), rows in table.partition_by("measure", as_dict=True).items():
        points = _wide(rows, keys)
        low, high = points.sort("cedent")["cedent"].gather([0, -1])
        span = f"from {money(low)} to {money(high)}"
        lead = f"Over {counted(points.height, 'point')}, the cedent's {measure} capital runs {span}."
        level = "" if "capital.confidence" in keys else f", at {settings.confidence * 100:g}%"
        engines = dict.fromkeys(engine_of(row, settings.seed) for row in rows.to_dicts())
        risks = "varied" if rows["risks"].n_unique() > 1 else risks_of(rows)
        facts = [("Measure", MEANINGS[measure] + level), ("Risks", risks), ("Method", " or ".join(engines))]
        blocks += [Text(lead, "strong"), Facts(facts), *_table(points, keys), _chart(points, keys)]
    return blocks


def _wide(table: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """A row for each point and measure, with each party's capital and how far off it may be."""
    columns = []
    for party in ("gross", "cedent", "reinsurer"):
        rows = table.filter(pl.col("party") == party)
        reach = pl.max_horizontal(
            pl.col("ci_high").clip(0) - pl.col("scr"), pl.col("scr") - pl.col("ci_low").clip(0)
        )
        columns += [rows["scr"].alias(party), rows.select(reach).to_series().alias(f"{party}_error")]
    own = table.filter(pl.col("party") == "cedent").select(
        *keys, "measure", "simulations", "expected_cost", "efficient"
    )
    return own.with_columns(columns)


def _table(points: pl.DataFrame, keys: Sequence[str]) -> list[Block]:
    reinsured = (points["gross"] != points["cedent"]).any() or (points["expected_cost"] != 0).any()
    parties = ["gross", "cedent", "reinsurer"] if reinsured else ["gross"]
    simulated, rivals = points["simulations"].is_not_null().any(), "programme" in keys

    def figure(row: dict[str, Any], party: str) -> str:
        amount, error = row[party], row[f"{party}_error"]
        spread = f"{error / amount:.1%}" if amount > error else money(error)
        return f"{money(amount)} ±{spread}" if row["simulations"] else money(amount)

    header = [*map(_short, keys), *(party.capitalize() for party in parties), *["Cost"] * reinsured]
    rows = [
        [
            *(_shown(row[key]) + " *" * (key == "programme" and row["efficient"]) for key in keys),
            *(figure(row, party) for party in parties),
            *[money(row["expected_cost"])] * reinsured,
        ]
        for row in points.head(ROWS_SHOWN).to_dicts()
    ]
    remarks = [
        "± encloses the 95% sampling interval." * simulated,
        "Cost is the reinsurance's expected cost, in present value." * reinsured,
        "* No other programme beats it on both cost and capital." * rivals,
        f"The table `sensitivity` has all {points.height:,} points." * (points.height > ROWS_SHOWN),
    ]
    text = " ".join(filter(None, remarks))
    return [Table("Capital", header, rows, labels=len(keys)), *[Text(text, "quiet")] * bool(text)]


def _chart(points: pl.DataFrame, keys: Sequence[str]) -> Chart:
    """Capital against the last key, with a curve for each value of the others."""
    *others, key = keys
    along = points[key].dtype.is_numeric()

    def series(name: str, rows: pl.DataFrame, party: str) -> Series:
        if not along:
            return Series(name, [_shown(value) for value in rows[key]], rows[party].to_list(), "bars")
        return Series(name, rows.sort(key)[key].to_list(), rows.sort(key)[party].to_list())

    if others:
        groups = list(points.partition_by(others, as_dict=True).items())[:CURVES_SHOWN]
        curves = [series(", ".join(map(_shown, values)), rows, "cedent") for values, rows in groups]
    else:
        parties = ["cedent", "gross"] if along and (points["gross"] != points["cedent"]).any() else ["cedent"]
        curves = [series(party.capitalize(), points, party) for party in parties]
    title = f"{'Capital' if len(curves) > 1 and not others else 'Capital of the cedent'} against {key}"
    return Chart(title, key, "Capital", curves, in_terminal=points.height > 1)


def _short(key: str) -> str:
    return key.rsplit(".", 1)[-1] if not key[-1].isdigit() else key


def _shown(value: Any) -> str:
    return f"{value:,.12g}" if isinstance(value, int | float) and not isinstance(value, bool) else str(value)
