"""The cells of a table on their way to becoming typed columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from actuary_cli.inputs.tabular.columns import Request
from actuary_cli.inputs.tabular.numbers import SAMPLE_ROWS
from actuary_cli.inputs.tabular.raw import NOTHING, RawTable, stored
from actuary_cli.inputs.wording import quoted
from actuary_cli.notes import Notes


@dataclass(frozen=True)
class Typed:
    """One column. Its values are null where a cell is empty or could not be read."""

    values: pl.Series
    unread: Sequence[tuple[pl.Series, str]] = ()
    """Flags on the cells that could not be read, with the reason. A cell takes the first that flags it."""
    with_units: bool = False


class CellReader:
    """What the readers of numbers and of dates share."""

    def __init__(self, raw: RawTable, cells: pl.DataFrame, request: Request, notes: Notes) -> None:
        self.raw, self.cells, self.request, self.notes = raw, cells, request, notes

    def _is_tentative(self, position: int) -> bool:
        return self.raw.layout.found[position].tentative

    @cached_property
    def _bystanders(self) -> list[pl.Series]:
        """The first cells of the columns that may settle a doubt about the dialect, but never raise one."""
        layout = self.raw.layout
        read = [at for at in layout.needed if at not in layout.found or self._is_tentative(at)]
        texts = (self.cells[str(at)].head(SAMPLE_ROWS) for at in read if stored(at) not in self.cells.columns)
        samples = self.raw.samples.values() if self.raw.detected["format"] == "text" else []
        return [*samples, *(column for column in texts if column.dtype == pl.String)]

    def _place(self, text: str, columns: Mapping[int, pl.Series]) -> str:
        position, texts = next((at, texts) for at, texts in columns.items() if (texts == text).any())
        line = self.cells["line"].filter(texts == text)[0]
        return f"{self.raw.place(line)}, column {self.raw.layout.headers[position]}"

    def _filled(self, texts: pl.Series, position: int) -> pl.Series:
        """Empty the cells that say that they are empty."""
        nothing = texts.is_in(NOTHING)
        if not nothing.any():
            return texts
        if (word := texts.filter(nothing)[0]) != "." and not self._is_tentative(position):
            self.notes.warn(
                f"{self._place(word, {position: texts})}: {quoted(word)} is read as an empty cell."
            )
        return texts.set(nothing, None)
