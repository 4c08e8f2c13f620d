"""Keeping the rows of one sex, and of some ages or years."""

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.files import Check, Column, Sheet
from actuary_cli.inputs.tabular.columns import names
from actuary_cli.inputs.tabular.sexes import BOTH_SEXES, read_sexes
from actuary_cli.inputs.wording import folded
from actuary_cli.notes import Notes

SEX = Column("sex", "text", names("gender, sexo"), required=False, guesses=names("sexe, geschlecht"))
TOTALS = {*BOTH_SEXES, "all", "bothsexes", "ambossexos", "t"} - {"unisex"}


def default_sex(sheet: Sheet, notes: Notes) -> str:
    notes.warn(
        f"{sheet.name} has both sexes, and only men are used. Choose with --sex male, female or total."
    )
    return "male"


def of_sex(sheet: Sheet, sex: str | None, notes: Notes) -> tuple[pl.DataFrame, str | None]:
    """The rows that `--sex` asks for, and which sex that is. Under `total`, the sexes stay in their rows."""
    frame = sheet.frame
    if "sex" not in sheet.headers:
        if sex:
            notes.assume(f"{sheet.name} has no column for sex, and all of it is taken to be {sex}.")
        return frame, sex
    totals = [text for text in frame["sex"].unique().drop_nulls() if folded(text) in TOTALS]
    is_total = pl.col("sex").is_in(pl.Series(totals, dtype=pl.String).implode()).fill_null(False)
    if totals and (sex == "total" or frame.select(is_total.all()).item()) and sex in (None, "total"):
        return frame.filter(is_total), "total"
    frame = frame.filter(~is_total)
    if sex is None and frame["sex"].n_unique() == 1:
        return frame, None
    if sex == "total":
        return frame, sex
    female, checks = read_sexes(sheet, frame, {}, "keep the rows of one sex with --where HEADER=VALUE")
    sheet.refuse(*checks, Check("sex", pl.col("sex").is_null(), "write male or female"), frame=frame)
    sex = sex or default_sex(sheet, notes)
    frame = frame.filter(female == (sex == "female"))
    if frame.is_empty():
        raise InputError(f"{sheet.name} has no {sex} rows; change --sex")
    return frame, sex


def within(
    frame: pl.DataFrame, column: str, span: tuple[int, int] | None, name: str, notes: Notes
) -> pl.DataFrame:
    """The rows that `--ages` or `--years` asks for."""
    if span is None:
        return frame
    option, values = f"--{column}s", frame[column].drop_nulls().to_numpy()
    if not values.size:
        raise InputError(f"has no effect, since {name} has no column for {column}; remove it", key=option)
    # A band of ages reaches to its last age.
    top = frame.select(pl.max_horizontal(f"^{column}(_to)?$").max()).item()
    held = f"{name} has {column}s {values.min():g} to {top:g}"
    kept = frame.filter(pl.col(column).is_between(*span))
    if kept.is_empty():
        raise InputError(f"{span[0]}-{span[1]} keeps no row; {held}", key=option)
    if span[0] < values.min() or span[1] > top:
        notes.warn(f"{option} asks for {span[0]}-{span[1]}, but {held}.")
    return kept
