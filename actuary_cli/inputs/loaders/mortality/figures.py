"""The chosen columns of a printed table as numbers, one row for each cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.files import Files
from actuary_cli.inputs.limits import MAX_AGE, YEARS
from actuary_cli.inputs.loaders.mortality.candidates import RateColumns
from actuary_cli.inputs.loaders.mortality.choosing import Chooser
from actuary_cli.inputs.loaders.mortality.labels import AFTER_AGE, BEFORE_AGE, UNDER_ONE, sex_in
from actuary_cli.inputs.tabular.columns import Column, Region
from actuary_cli.inputs.tabular.matching import letter
from actuary_cli.inputs.tabular.sexes import read_sexes
from actuary_cli.inputs.tabular.sheet import Check, Sheet
from actuary_cli.inputs.tabular.units import header_scale
from actuary_cli.notes import Notes

AGE = Column(
    "age",
    "whole",
    required=False,
    suffix=AFTER_AGE,
    rewrites=[(f"^{UNDER_ONE}$", "0"), (f"^{BEFORE_AGE}", "")],
)


@dataclass(frozen=True)
class TableFigures:
    rows: pl.DataFrame
    """Each `value` with its `age`, `female`, year (`step`), `duration` and `trend`, and where it stands."""
    sheet: Sheet
    checks: Sequence[Check]
    """On the ages, sexes and years, to be reported along with any wrong values."""

    @property
    def index_headers(self) -> dict[str, str]:
        return {name: header for name, header in self.sheet.headers.items() if ":" not in name}

    def refuse(self, wrong: pl.DataFrame, why: str) -> None:
        """Report some of `rows` by their `line` and `column`, with every other fault of the sheet."""
        lines = wrong.group_by("column", maintain_order=True).agg("line").iter_rows()
        self.sheet.refuse(*self.checks, *(Check(name, pl.col("line").is_in(at), why) for name, at in lines))


def read_figures(
    path: Path,
    chooser: Chooser,
    chosen: Sequence[RateColumns],
    trends: Sequence[RateColumns],
    key: str,
    files: Files,
) -> TableFigures:
    """`trends` has one for each of the `chosen`, or none."""
    table = chooser.table
    ages = (
        sorted({chooser.age_column(at) for each in chosen for at in each.columns})
        if chooser.age_columns
        else []
    )
    columns = {at: replace(AGE, name=f"age:{at}") if at != ages[0] else AGE for at in ages}
    for name, at in chooser.indexes.items():
        columns[at] = Column(name, "text" if name == "sex" else "whole", required=False)
    figures = [at for each in (*chosen, *trends) for at in each.columns]
    columns |= {at: Column(_name(at), "number", required=False) for at in figures}
    reading = chooser.request.reading.model_copy(update=dict(table.page.settings))
    sheet = files.table(
        path, [], reading=reading, key=key, defer=True, region=_region(chooser, columns, figures)
    )
    frame, checks = _indexed(_filled_down(sheet), files.notes)
    parts = []
    for candidate, trend in zip_longest(chosen, trends):
        if not (sheet.unread or any(frame[_name(at)].count() for at in candidate.columns)):
            header = sheet.headers[_name(candidate.position)]
            raise InputError(
                f"{sheet.name}: column {header} is empty; fill it, or set {key}.ignore: [{header}]"
            )
        for at in candidate.columns:
            age = pl.col(columns[chooser.age_column(at)].name) if ages else pl.lit(table.ages_across[at])
            beside = trend and _beside(at, trend, chooser)
            parts.append(frame.lazy().select(*_placing(sheet, candidate, at, beside), age=age.cast(pl.Int64)))
    rows = pl.concat(parts).filter(pl.col("value").is_not_null()).collect()
    for name in (columns[at].name for at in ages):
        lines = rows.filter(pl.col("age").is_null())["line"]
        checks += [
            Check(
                name,
                pl.col(name).is_null() & pl.col("line").is_in(lines.implode()),
                "every row needs a value here",
            ),
            Check(name, ~pl.col(name).is_between(0, MAX_AGE), f"is not an age from 0 to {MAX_AGE}"),
        ]
    first = "age" if ages else next(iter(chooser.indexes), _name(figures[0]))
    repeated = rows.filter(~pl.struct("age", "female", "step", "duration").is_first_distinct())["line"]
    why = f"is repeated; if the file holds several tables, pick one with {key}.where"
    checks.append(Check(first, pl.col("line").is_in(repeated.implode()), why))
    return TableFigures(rows, replace(sheet, frame=frame), checks)


def _name(position: int) -> str:
    return f"figures:{position}"


def _region(chooser: Chooser, columns: Mapping[int, Column], figures: Sequence[int]) -> Region:
    """A unit in a banner applies to the figures under it, so the reader must find it in their headers."""
    table = chooser.table
    headers = list(table.heading.headers)
    for at in columns:
        whole = " ".join(table.labels[at])
        in_banner = at in figures and header_scale(whole) != header_scale(headers[at])
        headers[at] = whole if in_banner else headers[at] if at in figures else table.heading.labels[at]
        headers[at] = headers[at] or letter(at)
    skipped = sorted(set(range(table.body[0], table.body[-1])) - set(table.body))
    runs_on = table.last and not table.page.whole and table.body[-1] >= len(table.page.rows) - 2
    heading = replace(table.heading, headers=headers)
    return Region(heading, columns, None if runs_on else table.body[-1] + 1, [row + 1 for row in skipped])


def _beside(position: int, trend: RateColumns, chooser: Chooser) -> RateColumns:
    """In a folded table, the part of the trend that has the same ages as a column."""
    if not chooser.table.folds:
        return trend
    ages = chooser.age_column(position)
    own = {at: said for at, said in trend.columns.items() if chooser.age_column(at) == ages}
    if not own:
        raise InputError(
            f"{chooser.request.name}: column {letter(position)} has no lambda column to go with it"
        )
    return replace(trend, columns=own)


def _filled_down(sheet: Sheet) -> Sheet:
    """A sex or a year that is written only where the ages start again holds for the rows below it."""
    if "age" not in sheet.headers:
        return sheet
    starts = (pl.col("age") <= pl.col("age").shift()).fill_null(True)
    labels = [name for name in ("sex", "year", "birth_year") if name in sheet.headers]
    merged = [
        name for name in labels if sheet.frame.select((pl.col(name).is_not_null() == starts).all()).item()
    ]
    return replace(sheet, frame=sheet.frame.with_columns(pl.col(merged).forward_fill()))


def _indexed(sheet: Sheet, notes: Notes) -> tuple[pl.DataFrame, list[Check]]:
    """The rows with their `female` and `step`, and the checks on those."""
    frame = sheet.frame.with_columns(female=pl.lit(None, pl.Boolean), step=pl.lit(None, pl.Int64))
    checks: list[Check] = []
    if "sex" in sheet.headers:
        codes = {code: sex_in(code) for code in frame["sex"].drop_nulls().unique()}
        totals = [code for code, sex in codes.items() if sex == "both"]
        if totals and len(totals) < len(codes):
            frame = frame.filter(~pl.col("sex").is_in(totals) | pl.col("sex").is_null())
        if len(codes) > 1 or {"male", "female"} & set(codes.values()):
            numbered = {"1": "male", "2": "female"} if set(codes) == {"1", "2"} else {}
            if numbered:
                notes.warn(f"{sheet.name}: under {sheet.headers['sex']}, 1 is read as men and 2 as women.")
            female, checks = read_sexes(sheet, frame, numbered, "keep the rows of one sex with `where`")
            frame = frame.with_columns(female=female)
    step = next((name for name in ("year", "birth_year") if name in sheet.headers), None)
    if step:
        frame = frame.with_columns(step=pl.col(step))
        checks.append(Check(step, ~pl.col(step).is_between(YEARS[0], YEARS[-1]), "is not a calendar year"))
    for name in {"sex", step or "sex"} & sheet.headers.keys():
        checks.append(Check(name, pl.col(name).is_null() & pl.col(name).is_not_null().any(), "fill it in"))
    return frame, checks


def _placing(sheet: Sheet, candidate: RateColumns, position: int, trend: RateColumns | None) -> list[pl.Expr]:
    said, name = candidate.columns[position], _name(position)
    several_years = len({each.year for each in candidate.columns.values()}) > 1
    sexed = candidate.sex in ("male", "female")
    duration = said.duration if candidate.is_select and not said.ultimate else None
    trend_name = _name(trend.position) if trend else None
    columns = {
        "line": pl.col("line"),
        "column": pl.lit(name),
        "value": pl.col(name),
        "with_unit": pl.lit(name in sheet.with_units),
        "female": pl.lit(candidate.sex == "female") if sexed else pl.col("female"),
        "step": pl.lit(said.year, pl.Int64) if several_years else pl.col("step"),
        "duration": pl.lit(duration, pl.Int64),
        "trend": pl.col(trend_name) if trend_name else pl.lit(None, pl.Float64),
        "trend_column": pl.lit(trend_name, pl.String),
        "reduces": pl.lit(trend is not None and trend.meaning.measure == "reduction"),
    }
    return [column.alias(title) for title, column in columns.items()]
