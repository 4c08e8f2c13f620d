"""Which figures differ between two versions of a table."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

HEADLINE = "headline"
# The columns that say what a row is about, for the tables where the first one is not enough.
# Rows that are still alike are paired in their order.
ROW_NAMES = {
    "accounts": ("reinsurer", "group"),
    "back_test": ("year",),
    "capital_projection": ("year", "party", "module"),
    "cashflows": ("year", "party"),
    "cessions": ("id", "treaty"),
    "contributions": ("id", "party"),
    "costs": ("safety_loading",),
    "distribution": ("measure", "party", "probability"),
    "entrants": ("id",),
    "entries": ("year", "cohort"),
    "fund": ("year",),
    "indices": ("year",),
    "lapse_shocks": ("party", "shock"),
    "limits": ("retention", "group"),
    "parameters": ("name",),
    "pool": ("id",),
    "programmes": ("programme",),
    "residuals": ("age", "year"),
    "ruin_cover": ("reserve",),
    "scr": ("measure", "party"),
    "sensitivity": ("measure", "party"),
    "standard_formula": ("party", "module"),
    "standard_formula_treaties": ("treaty",),
    "table": ("age", "year", "duration"),
    "treaties": ("treaty",),
}
# Numbers that tell how a figure was found, and are not findings themselves.
NOT_FIGURES = ("simulations",)
# Under any tolerance but 0, a change this small is round-off, even in a figure that should be 0.
ROUND_OFF = 1e-9
KEPT_PER_COLUMN = 1_000

CHANGES = pl.Schema(
    {
        "table": pl.String(),
        "row": pl.String(),
        "column": pl.String(),
        "a": pl.Float64(),
        "b": pl.Float64(),
        "change": pl.Float64(),
        "relative_change": pl.Float64(),
        "past_tolerance": pl.Boolean(),
        "note": pl.String(),
    }
)


@dataclass(frozen=True)
class TableDiff:
    table: str
    compared: int
    changed: int
    past_tolerance: int
    rows_removed: int
    rows_added: int
    changes: pl.DataFrame
    """The largest changes in each column, as `CHANGES`."""


def compare(name: str, a: pl.DataFrame, b: pl.DataFrame, tolerance: float | None) -> TableDiff:
    """Pair the rows and compare their cells. With no `tolerance`, changes are listed and not judged."""
    keys = [column for column in _row_names(name, a) if column in _row_names(name, b)]
    paired = _pairs(a, b, keys)
    both = paired.filter(pl.col("a").is_not_null(), pl.col("b").is_not_null())
    removed, added = (paired.filter(pl.col(side).is_null()) for side in "ba")
    # What is gone or new cannot be within any tolerance, but a new column only tells more.
    judged = tolerance is not None
    found = [_noted(removed, "only in A", judged), _noted(added, "only in B", judged)]
    for column in dict.fromkeys([*a.columns, *b.columns]):
        if column not in a or column not in b:
            lone = pl.DataFrame({"row": [None], "column": [column]})
            found.append(
                _noted(lone, f"column only in {'A' if column in a else 'B'}", judged and column in a)
            )
        elif column not in keys:
            cells = both.select("row", a=a[column].gather(both["a"]), b=b[column].gather(both["b"]))
            found.append(_cell_changes(cells.with_columns(column=pl.lit(column)), column, tolerance))
    kept = pl.concat(
        [CHANGES.to_frame(), *(part.head(KEPT_PER_COLUMN) for part in found)], how="diagonal_relaxed"
    )
    return TableDiff(
        table=name,
        compared=both.height * sum(column in b and column not in keys for column in a.columns),
        changed=sum(part.height for part in found[2:]),
        past_tolerance=sum(int(part["past_tolerance"].sum()) for part in found),
        rows_removed=removed.height,
        rows_added=added.height,
        changes=kept.with_columns(table=pl.lit(name)),
    )


def _row_names(name: str, table: pl.DataFrame) -> list[str]:
    """The table's own names for a row, and any columns before them, where a sweep puts what it varies."""
    places = [place for place, column in enumerate(table.columns) if column in ROW_NAMES.get(name, ())] or [0]
    return [column for place, column in enumerate(table.columns) if place < places[0] or place in places]


def _pairs(a: pl.DataFrame, b: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """For each `row`, its number in `a` and its number in `b`."""
    sides = [_named_rows(table, keys).with_row_index(side) for side, table in (("a", a), ("b", b))]
    return sides[0].join(sides[1], on="row", how="full", coalesce=True, maintain_order="left_right")


def _named_rows(table: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    if not keys:
        return pl.DataFrame({"row": pl.int_range(1, table.height + 1, eager=True).cast(pl.String)})
    parts = [_spelled(table[key]) for key in keys]
    rows = pl.select(row=pl.concat_str(parts, separator=", ", ignore_nulls=True))
    if rows["row"].n_unique() == rows.height:
        return rows
    turn = pl.int_range(1, pl.len() + 1).over("row")
    return rows.select(row=pl.when(turn > 1).then(pl.format("{} #{}", "row", turn)).otherwise("row"))


def _spelled(key: pl.Series) -> pl.Series:
    text = key.cast(pl.String)
    return key.name + " " + text.str.strip_suffix(".0") if key.dtype.is_numeric() else text


def _noted(rows: pl.DataFrame, note: str, past_tolerance: bool) -> pl.DataFrame:
    return rows.drop("a", "b", strict=False).with_columns(
        note=pl.lit(note), past_tolerance=pl.lit(past_tolerance)
    )


def _cell_changes(cells: pl.DataFrame, column: str, tolerance: float | None) -> pl.DataFrame:
    """The cells that differ, with the largest relative change first."""
    a, b = pl.col("a"), pl.col("b")
    if column in NOT_FIGURES or not all(cells[side].dtype.is_numeric() for side in "ab"):
        differing = cells.cast({"a": pl.String, "b": pl.String}).filter(a.ne_missing(b))
        return differing.select(
            "row",
            "column",
            note=pl.format("{} → {}", a.fill_null("none"), b.fill_null("none")),
            past_tolerance=pl.lit(tolerance == 0),
        )
    change = b - a
    slack = pl.max_horizontal(a.abs() * tolerance, ROUND_OFF) if tolerance else 0.0
    # A null or an infinity on one side is within no tolerance.
    within = (change.is_finite() & (change.abs() <= slack)).fill_null(False)
    differing = cells.cast({"a": pl.Float64, "b": pl.Float64}).filter(a.ne_missing(b))
    return differing.with_columns(
        change=pl.when(change.is_finite()).then(change),
        relative_change=pl.when((change / a).is_finite()).then(change / a.abs()),
        past_tolerance=~within & (tolerance is not None),
    ).sort("past_tolerance", pl.col("relative_change").abs(), descending=True, maintain_order=True)
