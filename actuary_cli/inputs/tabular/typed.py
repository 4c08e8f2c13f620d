"""From cells to numbers, dates and text, in the dialect that the whole file shows."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.tabular.cells import CellReader, Typed
from actuary_cli.inputs.tabular.columns import Column
from actuary_cli.inputs.tabular.date_columns import DateReader
from actuary_cli.inputs.tabular.numbers import EITHER, SAMPLE_ROWS, Evidence, Mark, has_unit, parse_numbers
from actuary_cli.inputs.tabular.raw import as_text, stored
from actuary_cli.inputs.tabular.units import header_scale
from actuary_cli.inputs.wording import quoted

DTYPES = {"text": pl.String, "number": pl.Float64, "whole": pl.Int64, "date": pl.Date}
LARGEST_WHOLE = 2.0**53
ROUND_THOUSANDS = re.compile(r"\d\d[.,]\d00$")
SIGNS: Mapping[Mark, str] = {"point": ".", "comma": ","}


class Typist(CellReader):
    @cached_property
    def _dates(self) -> DateReader:
        return DateReader(self.raw, self.cells, self.request, self.notes)

    @property
    def detected(self) -> dict[str, Any]:
        found = {"decimal": self._mark if self._texts else None, "date_order": self._dates.order}
        return {key: value for key, value in found.items() if value}

    def typed(self, position: int, column: Column) -> Typed:
        if column.kind == "text":
            return Typed(as_text(self.cells[str(position)]))
        return (
            self._dates.dates(position, column) if column.kind == "date" else self._numbers(position, column)
        )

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
                for pattern, replacement in column.rewrites:
                    cells = cells.str.replace(f"(?i){pattern}", replacement)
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

    @property
    def _mark(self) -> Mark:
        return self._shown_mark or "point"

    @cached_property
    def _shown_mark(self) -> Mark | None:
        """None if nothing shows it, and no column that must be read depends on it."""
        if self.request.reading.decimal:
            return self.request.reading.decimal
        whole = {position for position, values in self._plain.items() if values.dtype == pl.Int64}
        marked = {at: texts for at, texts in self._texts.items() if at not in whole}
        tentative = [marked.pop(at) for at in list(marked) if self._is_tentative(at)]
        # The first rows usually settle it. A later cell with the other mark then fails, and is reported.
        evidence = Evidence(texts.head(SAMPLE_ROWS) for texts in marked.values())
        if not evidence.mark:
            evidence = Evidence(marked.values())
        if not evidence.doubtful:
            return evidence.mark or Evidence(tentative).mark
        round_ = [text for text in evidence.doubtful if ROUND_THOUSANDS.search(text)]
        mark = (
            evidence.mark
            or Evidence(self._bystanders).mark
            or self._mark_by_custom(evidence.doubtful, round_)
        )
        # Doubtful cells pass without a word only where other numbers bear the reading out, or custom does.
        odd = [text for text in round_ if SIGNS[mark] in text]
        if not evidence.mark:
            odd += [
                text
                for text in evidence.doubtful
                if not (mark == "point" and "." in text and self._has_points)
            ]
        for text in odd[:1]:
            other = "comma" if mark == "point" else "point"
            self.notes.warn(
                f"{self._place(text, self._texts)}: {quoted(text)} is read as "
                f"{parse_numbers(pl.Series([text]), mark)[0]:g}, with a decimal {mark}. If that is wrong, "
                f"{self.request.mend('decimal', other, 'save the numbers without thousands separators')}."
            )
        return mark

    @property
    def _has_points(self) -> bool:
        """By custom, a file parted by commas or spaces has decimal points."""
        return self.raw.detected.get("delimiter") in ("comma", "space")

    def _mark_by_custom(self, doubtful: list[str], round_: list[str]) -> Mark:
        suspect = [text for text in round_ if "." in text]
        if self._has_points and not suspect:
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
            raise InputError(
                f"{self.request.name}, column {header}: {column.name} is never given in % or ‰; "
                + _without_unit(column)
            )
        values, filled, units = self._written_numbers(position, scale)
        unread = self._with_other_mark(position, filled & values.is_null())
        if column.tentative and position in self._texts and values.dtype.is_float() and not self._shown_mark:
            doubtful = self._texts[position].str.contains(
                ROUND_THOUSANDS.pattern if self._has_points else EITHER
            )
            doubtful = doubtful.fill_null(False)
            unread.append((doubtful, "could have a decimal point or a decimal comma; set `decimal`"))
            values = values.set(doubtful, None)
        if stored(position) in self.cells.columns:
            numbers, percentages = self._stored_numbers(position, scale)
            values, filled = values.cast(pl.Float64).fill_null(numbers), filled | numbers.is_not_null()
            if percentages.any():
                units = percentages if units is None else units | percentages
        if units is not None and not column.units:
            unread.append((units & values.is_not_null(), f"has a unit; {_without_unit(column)}"))
            values = values.set(units, None)
        if values.dtype.is_float():
            whole = column.kind == "whole"
            sound = (
                (values == values.round()) & (values.abs() < LARGEST_WHOLE) if whole else values.is_finite()
            )
            values = values if sound.all() else values.set(~sound, None)
        values = values.cast(DTYPES[column.kind], strict=False)
        unread.append((filled & values.is_null(), f"is not a {'whole ' * (column.kind == 'whole')}number"))
        return Typed(values, unread, with_units=scale > 1 or units is not None)

    def _with_other_mark(self, position: int, failed: pl.Series) -> list[tuple[pl.Series, str]]:
        if not failed.any():
            return []
        other: Mark = "comma" if self._mark == "point" else "point"
        mixed = failed & parse_numbers(self._texts[position], other).is_not_null()
        return [
            (
                mixed,
                f"has a decimal {other}, but the file is read with a decimal {self._mark}; use one "
                "throughout",
            )
        ]

    def _stored_numbers(self, position: int, scale: int) -> tuple[pl.Series, pl.Series]:
        """The values, and which of them are on show as percentages and so are fractions already."""
        numbers = self.cells[stored(position)]
        percentages = numbers.is_not_null() & self.cells[str(position)].str.ends_with("%")
        if scale == 100 and self.raw.hides_percentages:
            self.notes.warn(
                f"{self.request.name}, column {self.raw.layout.headers[position]}: its cells are taken to be "
                "formatted as percentages, so a stored 0.02 is 2%. If they are not, save it as xlsx."
            )
            scale = 1
        return numbers.zip_with(percentages, numbers / scale), percentages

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


def _without_unit(column: Column) -> str:
    return column.unit_mend or f"write {column.name} as a plain number"


def _casts(texts: pl.Series, dtype: type[pl.DataType]) -> bool:
    return texts.cast(dtype, strict=False).null_count() == texts.null_count()
