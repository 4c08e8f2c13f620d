"""What `sensitivity` shows."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl

from actuary_cli.capital.estimates import Settings
from actuary_cli.outputs.summary import (
    Block,
    Chart,
    Facts,
    Scatter,
    ScatterPoint,
    Series,
    Table,
    Text,
    counted,
    money,
)
from actuary_cli.studies.capital.regulatory_summary import Show
from actuary_cli.studies.capital.summary import MEANINGS, engine_of, risks_of

PARTIES = ("gross", "cedent", "reinsurer")
ROWS_SHOWN = 60
CURVES_SHOWN = 6
LABELS_SHOWN = 12


def headline_of(table: pl.DataFrame, keys: Sequence[str]) -> dict[str, Any]:
    return {"varied": list(keys), "points": _wide(table, keys).to_dicts()}


def summary_of(table: pl.DataFrame, keys: Sequence[str], settings: Settings) -> list[Block]:
    blocks: list[Block] = []
    for (measure,), rows in table.partition_by("measure", as_dict=True).items():
        points, show = _wide(rows, keys), partial(money, beside=max(rows["scr"]))
        reinsured = (points["gross"] != points["cedent"]).any() or (points["expected_cost"] != 0).any()
        parties = PARTIES if reinsured else PARTIES[:1]
        whose = f"the cedent's {measure}" if reinsured else f"the {measure}"
        span = f"from {show(min(points['cedent']))} to {show(max(points['cedent']))}"
        tried = counted(points.height, "programme" if list(keys) == ["programme"] else "point")
        lead = Text(f"Over {tried}, {whose} capital runs {span}.", "strong")
        blocks += [lead, _facts(rows, keys, settings), *_table(points, keys, parties, show)]
        if "programme" in keys:
            blocks.append(_frontier(points, keys, measure))
        blocks.append(_chart(points, keys, parties))
    return blocks


def _wide(table: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """A row for each point and measure, with each party's capital and its interval."""
    own = table.filter(party="cedent").select(
        *keys, "measure", "simulations", "expected_cost", "efficient", "yearly_cost"
    )
    for party in PARTIES:
        bounds = (pl.col(f"ci_{end}").clip(0).alias(f"{party}_{end}") for end in ("low", "high"))
        own = own.hstack(table.filter(party=party).select(pl.col("scr").alias(party), *bounds))
    return own


def _facts(rows: pl.DataFrame, keys: Sequence[str], settings: Settings) -> Facts:
    level = "" if "capital.confidence" in keys else f", at {settings.confidence * 100:g}%"
    seeded = rows["simulations"].is_not_null().any() and "capital.seed" not in keys
    engines = " or ".join(dict.fromkeys(map(engine_of, rows.to_dicts())))
    return Facts(
        [
            ("Measure", f"the {MEANINGS[rows['measure'][0]]}{level}"),
            ("Risks", "varied" if rows["risks"].n_unique() > 1 else risks_of(rows)),
            ("Method", engines + f" (seed {settings.seed})" * seeded),
        ]
    )


def _table(points: pl.DataFrame, keys: Sequence[str], parties: Sequence[str], show: Show) -> list[Block]:
    reinsured = len(parties) > 1
    header = [*_titles(keys), *map(str.capitalize, parties), *["Cost", "A year"] * reinsured]
    rows = [
        [
            *(_shown(row[key]) + " *" * (key == "programme" and row["efficient"]) for key in keys),
            *(show(row[party]) + _interval(row, party, show) for party in parties),
            *[show(row["expected_cost"]), show(row["yearly_cost"])] * reinsured,
        ]
        for row in points.head(ROWS_SHOWN).to_dicts()
    ]
    remarks = [
        "Beside each figure is its 95% sampling interval." * points["simulations"].is_not_null().any(),
        "Cost is the reinsurance's expected cost over its whole life, in present value. Beside it is the "
        "part that pays for this year's capital." * reinsured,
        "* No other programme beats it on both yearly cost and capital." * ("programme" in keys),
        f"The table `sensitivity` has all {points.height:,} points." * (points.height > ROWS_SHOWN),
    ]
    text = " ".join(filter(None, remarks))
    return [Table("Capital", header, rows, labels=len(keys)), *[Text(text, "quiet")] * bool(text)]


def _interval(row: Mapping[str, Any], party: str, show: Show) -> str:
    """A loss that moves in jumps can have an interval that lies all on one side."""
    amount = row[party]
    below, above = amount - row[f"{party}_low"], row[f"{party}_high"] - amount
    if not (row["simulations"] and amount + above):
        return ""
    if max(below, above) > amount:
        return f" to {show(amount + above)}" if not below else f" -{show(below)}/+{show(above)}"
    if abs(above - below) <= 0.02 * amount:
        return f" ±{math.ceil(1000 * max(below, above) / amount) / 1000:.1%}"
    return f" -{below / amount:.0%}/+{above / amount:.0%}"


def _frontier(points: pl.DataFrame, keys: Sequence[str], measure: str) -> Scatter:
    marks = [
        ScatterPoint(
            row["cedent"],
            row["yearly_cost"],
            ", ".join(_shown(row[key]) for key in keys) * (points.height <= LABELS_SHOWN),
            efficient=row["efficient"],
        )
        for row in points.to_dicts()
    ]
    return cost_against_capital(marks, f"Cedent's {measure} capital")


def cost_against_capital(points: Sequence[ScatterPoint], capital: str) -> Scatter:
    # Among fairly priced treaties, the axis would otherwise be scaled to the round-off in their costs.
    least = 1e-9 * max(point.x for point in points)
    drawn = [point if abs(point.y) > least else replace(point, y=0.0) for point in points]
    return Scatter("Cost against capital", capital, "Yearly cost of reinsurance", drawn)


def _chart(points: pl.DataFrame, keys: Sequence[str], parties: Sequence[str]) -> Chart:
    """Capital against the last key, with a curve for each value of the others, or else for each party."""
    *others, key = keys
    along = points[key].dtype.is_numeric() and not points[key].has_nulls()

    def series(name: str, rows: pl.DataFrame, party: str) -> Series:
        if not along:
            return Series(name, [_shown(value) for value in rows[key]], rows[party].to_list(), "bars")
        return Series(name, rows.sort(key)[key].to_list(), rows.sort(key)[party].to_list())

    title = "Capital of the cedent" if len(parties) > 1 and (others or not along) else "Capital"
    if others:
        groups = list(points.partition_by(others, as_dict=True).items())[:CURVES_SHOWN]
        curves = [series(", ".join(map(_shown, values)), rows, "cedent") for values, rows in groups]
    elif along:
        curves = [series(party.capitalize(), points, party) for party in sorted(parties)]
    else:
        curves = [series("Cedent", points, "cedent")]
    name = _titles(keys)[-1]
    return Chart(f"{title} by {name.lower()}", name, "Capital", curves, in_terminal=points.height > 1)


def _titles(keys: Sequence[str]) -> list[str]:
    """Each key's last word if that tells them apart, or else the keys as they are."""
    words = [
        key if key[-1].isdigit() else key.rsplit(".", 1)[-1].replace("_", " ").capitalize() for key in keys
    ]
    return words if len(set(words)) == len(words) else list(keys)


def _shown(value: Any) -> str:
    if value is None:
        return "not set"
    return f"{value:,.12g}" if isinstance(value, int | float) and not isinstance(value, bool) else str(value)
