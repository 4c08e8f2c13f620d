"""From cells to numbers, dates and text, in the dialect that the whole file shows."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.tabular.columns import Column, Request, header_scale
from actuary_cli.inputs.tabular.dates import Order, has_short_year, parse_date, settled_order
from actuary_cli.inputs.tabular.numbers import SAMPLE_ROWS, Evidence, Mark, has_unit, parse_numbers
from actuary_cli.inputs.tabular.raw import RawTable, stored
from actuary_cli.inputs.wording import quoted
from actuary_cli.notes import Notes

DTYPES = {"text": pl.String, "number": pl.Float64, "whole": pl.Int64, "date": pl.Date}
NOTHING = [".", "-", "–", "—", "NA", "N/A", "n/a", "NULL", "null", "None", r"\N"]
LARGEST_WHOLE = 2.0**53


@dataclass(frozen=True)
class Typed:
    """One column. Its values are null where a cell is empty or could not be read."""

    values: pl.Series
    unread: pl.Series | None = None
    why: str = ""
    with_units: bool = False


def as_text(cells: pl.Series) -> pl.Series:
    """A stored 17.0 is the text 17."""
    texts = cells.cast(pl.String)
    return texts.str.strip_suffix(".0") if cells.dtype.is_float() else texts


class Typist:
    def __init__(self, raw: RawTable, cells: pl.DataFrame, request: Request, notes: Notes) -> None:
        self.raw, self.cells, self.request, self.notes = raw, cells, request, notes

    @property
    def detected(self) -> dict[str, Any]:
        found = {"decimal": self._mark if self._texts else None, "date_order": self._order}
        return {key: value for key, value in found.items() if value}

    def typed(self, position: int, column: Column) -> Typed:
        if column.kind == "text":
            return Typed(as_text(self.cells[str(position)]))
        return self._dates(position, column) if column.kind == "date" else self._numbers(position, column)

    def _place(self, text: str, columns: Mapping[int, pl.Series]) -> str:
        position, texts = next((at, texts) for at, texts in columns.items() if (texts == text).any())
        line = self.cells["line"].filter(texts == text)[0]
        return f"{self.raw.source.replace('{line}', str(line))}, column {self.raw.layout.headers[position]}"

    def _filled(self, texts: pl.Series, position: int) -> pl.Series:
        """Empty the cells that say that they are empty."""
        nothing = texts.is_in(NOTHING)
        if not nothing.any():
            return texts
        if (word := texts.filter(nothing)[0]) != ".":
            self.notes.warn(
                f"{self._place(word, {position: texts})}: {quoted(word)} is read as an empty cell."
            )
        return texts.set(nothing, None)

    @cached_property
    def _texts(self) -> dict[int, pl.Series]:
        """The cells of each numeric column that are written as text."""
        texts = {}
        for position, column in self.raw.layout.found.items():
            cells = self.cells[str(position)]
            if column.kind in ("number", "whole") and not cells.dtype.is_numeric():
                if stored(position) in self.cells.columns:
                    cells = cells.set(self.cells[stored(position)].is_not_null(), None)
                cells = as_text(cells)
                texts[position] = (
                    cells.str.replace(f"(?i)(?:{column.suffix})$", "") if column.suffix else cells
                )
        return texts

    @cached_property
    def _plain(self) -> dict[int, pl.Series]:
        """The columns that a machine would read as they stand: as integers if it can, else as floats."""
        plain: dict[int, pl.Series] = {}
        for dtype in (pl.Int64, pl.Float64):
            hopeful = {
                position: texts
                for position, texts in self._texts.items()
                if position not in plain and _casts(texts.head(SAMPLE_ROWS), dtype)
            }
            cast = pl.select(pl.lit(texts).cast(dtype, strict=False) for texts in hopeful.values())
            for (position, texts), values in zip(hopeful.items(), cast, strict=True):
                if values.null_count() == texts.null_count():
                    plain[position] = values
        return plain

    @cached_property
    def _mark(self) -> Mark:
        if self.request.reading.decimal:
            return self.request.reading.decimal
        marked = {
            at: texts
            for at, texts in self._texts.items()
            if at not in self._plain or self._plain[at].dtype != pl.Int64
        }
        # Where every cell is a plain number, one that cannot be a thousand settles it.
        if (
            marked.keys() <= self._plain.keys()
            and Evidence(texts.head(SAMPLE_ROWS) for texts in marked.values()).mark
        ):
            return "point"
        evidence = Evidence(marked.values())
        if evidence.mark or not evidence.doubtful:
            return evidence.mark or "point"
        return Evidence(self.raw.unread_sample).mark or self._mark_by_custom(evidence.doubtful)

    def _mark_by_custom(self, doubtful: list[str]) -> Mark:
        """A file parted by commas has decimal points, unless its figures look like round thousands."""
        suspect = [text for text in doubtful if re.search(r"\d\d\.\d00$", text)]
        if self.raw.detected.get("delimiter") in ("comma", "space") and not suspect:
            if grouped := [text for text in doubtful if "," in text]:
                mend = self.request.mend("decimal", "comma", "write it with a point")
                self.notes.warn(
                    f"{self._place(grouped[0], self._texts)}: the comma in {quoted(grouped[0])} is read as "
                    "parting "
                    f"the thousands. If it is a decimal comma, {mend}."
                )
            return "point"
        text = (suspect or doubtful)[0]
        mend = self.request.mend(
            "decimal", "point or comma", "save the numbers without thousands separators, or with two decimals"
        )
        raise InputError(
            f"{self._place(text, self._texts)}: {quoted(text)} could be {re.sub('[.,]', '', text)} or "
            f"{text.replace(',', '.').rstrip('0').rstrip('.')}, and no other number in the file shows "
            f"which; {mend}"
        )

    def _numbers(self, position: int, column: Column) -> Typed:
        header = self.raw.layout.headers[position]
        scale = header_scale(header)
        if scale > 1 and not column.units:
            raise InputError(f"{self.request.name}, column {header}: {column.name} is never given in % or ‰")
        values, filled, units = self._written_numbers(position, scale)
        if stored(position) in self.cells.columns:
            numbers = self.cells[stored(position)]
            if scale == 100 and self.raw.stores_percentages:
                self.notes.warn(
                    f"{self.request.name}, column {header}: its cells are taken to be formatted as "
                    "percentages, so a stored 0.02 is 2%."
                )
                scale = 1
            values, filled = (
                values.cast(pl.Float64).fill_null(numbers / scale),
                filled | numbers.is_not_null(),
            )
        other = "comma" if self._mark == "point" else "point"
        why = "is not a " + ("whole number" if column.kind == "whole" else "number")
        if (
            position in self._texts
            and position not in self._plain
            and self._texts[position].str.contains("[.,]").any()
        ):
            why += f" (this file has a decimal {self._mark}, not a decimal {other})"
        if units is not None and not column.units:
            values, why = values.set(units, None), f"{why}; write {column.name} plainly, with no % or ‰"
        if values.dtype.is_float():
            sound = (
                values.is_finite()
                if column.kind == "number"
                else (values == values.round()) & (values.abs() < LARGEST_WHOLE)
            )
            values = values if sound.all() else values.set(~sound, None)
        values = values.cast(DTYPES[column.kind], strict=False)
        return Typed(values, filled & values.is_null(), why, header_scale(header) > 1 or units is not None)

    def _written_numbers(self, position: int, scale: int) -> tuple[pl.Series, pl.Series, pl.Series | None]:
        """The values, which cells hold something, and which carry a unit if any does."""
        plain = self._plain.get(position) if position in self._texts else self.cells[str(position)]
        if plain is not None and (
            position not in self._texts or plain.dtype == pl.Int64 or self._mark == "point"
        ):
            return plain if scale == 1 else plain / scale, plain.is_not_null(), None
        texts = self._filled(self._texts[position], position)
        units = pl.select(has_unit(pl.lit(texts))).to_series()
        return parse_numbers(texts, self._mark, scale), texts.is_not_null(), units if units.any() else None

    @cached_property
    def _date_texts(self) -> dict[int, pl.Series]:
        return {
            position: self._filled(as_text(self.cells[str(position)]), position)
            for position, column in self.raw.layout.found.items()
            if column.kind == "date" and self.cells[str(position)].dtype != pl.Date
        }

    @cached_property
    def _distinct_dates(self) -> dict[int, pl.Series]:
        return {
            position: texts.unique(maintain_order=True).drop_nulls()
            for position, texts in self._date_texts.items()
        }

    @cached_property
    def _order(self) -> Order | None:
        if self.request.reading.date_order:
            return self.request.reading.date_order
        order, doubtful = settled_order(text for texts in self._distinct_dates.values() for text in texts)
        if order or not doubtful:
            return order
        order, _ = settled_order(text for texts in self.raw.unread_sample for text in texts.drop_nulls())
        if order:
            return order
        mend = self.request.mend("date_order", "day-first or month-first", "write the dates like 1977-02-03")
        raise InputError(
            f"{self._place(doubtful, self._date_texts)}: {quoted(doubtful)} could have the day or the month "
            "first, "
            f"and no other date in the file shows which; {mend}"
        )

    def _dates(self, position: int, column: Column) -> Typed:
        if position not in self._date_texts:
            return Typed(self.cells[str(position)])
        texts, distinct = self._date_texts[position], self._distinct_dates[position]
        dates = pl.Series(
            [parse_date(text, self._order, column.not_after) for text in distinct], dtype=pl.Date
        )
        short = next(filter(has_short_year, distinct), None)
        if short and (read := parse_date(short, self._order, column.not_after)):
            self.notes.warn(
                f"{self._place(short, {position: texts})}: {quoted(short)} is read as {read}. A two-digit "
                "year "
                f"is taken to fall in the hundred years up to {column.not_after}."
            )
        values = texts.replace_strict(distinct, dates, default=None, return_dtype=pl.Date)
        why = f"is not a {self._order + ' ' if self._order else ''}date; write it like 1977-02-03"
        return Typed(values, texts.is_not_null() & values.is_null(), why)


def _casts(texts: pl.Series, dtype: type[pl.DataType]) -> bool:
    return texts.cast(dtype, strict=False).null_count() == texts.null_count()
