"""From cells to dates, in the order of day and month that the whole file shows."""

from functools import cached_property

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.tabular.cells import CellReader, Typed
from actuary_cli.inputs.tabular.columns import Column
from actuary_cli.inputs.tabular.dates import (
    Order,
    half_converted,
    has_short_year,
    is_doubtful,
    parse_dates,
    settled_order,
)
from actuary_cli.inputs.tabular.raw import as_text
from actuary_cli.inputs.wording import quoted


class DateReader(CellReader):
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
    def order(self) -> Order | None:
        if self.request.reading.date_order:
            return self.request.reading.date_order
        firm = [texts for at, texts in self._distinct_dates.items() if not self._is_tentative(at)]
        order, doubtful = settled_order(firm)
        tentative = [texts for at, texts in self._distinct_dates.items() if self._is_tentative(at)]
        order = order or settled_order(tentative)[0]
        if not order and (doubtful or settled_order(tentative)[1]):
            order, _ = settled_order(self._bystanders)
        if order or not doubtful:
            return order
        mend = self.request.mend("date_order", "day-first or month-first", "write the dates like 1977-02-03")
        raise InputError(
            f"{self._place(doubtful, self._date_texts)}: {quoted(doubtful)} could have the day or the month "
            f"first, and no other date in the file shows which; {mend}"
        )

    def dates(self, position: int, column: Column) -> Typed:
        if position not in self._date_texts:
            return Typed(self.cells[str(position)])
        texts, distinct = self._date_texts[position], self._distinct_dates[position]
        dates = parse_dates(distinct, self.order, column.not_after)
        why = f"is not a {self.order + ' ' if self.order else ''}date; write it like 1977-02-03"
        if not self.order and (doubtful := is_doubtful(distinct)).any():
            dates, why = dates.set(doubtful, None), "could have the day or the month first; set `date_order`"
        if (shortened := has_short_year(distinct) & dates.is_not_null()).any():
            short, read = distinct.filter(shortened)[0], dates.filter(shortened)[0]
            self.notes.warn(
                f"{self._place(short, {position: texts})}: {quoted(short)} is read as {read}. A two-digit "
                f"year is taken to fall in the hundred years up to {column.not_after}."
            )
        if self.raw.detected["format"] == "workbook" and (left := half_converted(distinct)):
            self.notes.warn(
                f"{self._place(left, {position: texts})}: {quoted(left)} is text among stored dates that all "
                "fall on days 1 to 12. The spreadsheet may have swapped their days and months; check them."
            )
        values = texts.replace_strict(distinct, dates, default=None, return_dtype=pl.Date)
        unread = texts.is_not_null() & values.is_null()
        if column.tentative and unread.any():
            # Older systems write 00/00/0000 or 99999999 for no date.
            unread &= ~texts.str.contains(r"^(?:[0/. :-]+|[9/. -]{8,})$")
        return Typed(values, [(unread, why)])
