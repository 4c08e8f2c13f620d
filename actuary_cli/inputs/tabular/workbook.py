"""Excel workbooks."""

import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

import fastexcel
import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.limits import MAX_FILE_BYTES, MAX_SHEET_CELLS, size_text
from actuary_cli.inputs.tabular.columns import Request
from actuary_cli.inputs.tabular.formats import PERCENT, as_percentages, with_currencies, with_leading_zeros
from actuary_cli.inputs.tabular.matching import ColumnMap, map_columns
from actuary_cli.inputs.tabular.numbers import SAMPLE_ROWS
from actuary_cli.inputs.tabular.raw import Page, RawTable, stored
from actuary_cli.inputs.tabular.units import header_scale
from actuary_cli.inputs.tabular.xlsx import Archive, Merged
from actuary_cli.inputs.wording import folded, listed, quoted, suggestion

DAMAGE = (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, EOFError, SyntaxError, RuntimeError)


@dataclass(frozen=True)
class Source:
    """Where a sheet is read from: the file, or a copy in which its stray cells are drawn in."""

    reader: fastexcel.ExcelReader
    archive: Archive | None
    """An old xls file has none, so its errors, merged cells and formats are not seen."""
    moved_rows: dict[int, int]


class Workbook:
    """Cells are addressed by their row and column on the sheet, from 0."""

    def __init__(self, data: bytes, name: str) -> None:
        self.name = name
        with self._reading():
            archive = Archive(data) if data.startswith(b"PK") else None
            if archive and archive.unpacked_size > MAX_FILE_BYTES:
                raise InputError(f"{name}: it unpacks to more than the limit of {size_text(MAX_FILE_BYTES)}")
            self._file = Source(fastexcel.read_excel(data), archive, {})
        self._sources: dict[str, Source] = {}
        self.sheets: list[str] = self._file.reader.sheet_names

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (*DAMAGE, ValueError) as error:
            raise InputError(
                f"{self.name} is not a workbook that can be opened: it may be damaged, locked with a "
                "password or a zip archive. Save it again as xlsx or CSV"
            ) from error

    def _source(self, sheet: str) -> Source:
        """A sheet is held as a full rectangle, so one stray cell far away would exhaust the memory."""
        if sheet not in self._sources:
            source = self._file
            if source.archive and source.archive.is_sparse(sheet):
                archive, moved = source.archive.closed_up(sheet)
                if archive.area(sheet) > MAX_SHEET_CELLS:
                    raise InputError(
                        f"{self.name}: sheet {quoted(sheet)} spreads past the limit of {MAX_SHEET_CELLS:,} "
                        "cells; save the table as CSV"
                    )
                source = Source(fastexcel.read_excel(archive.data), archive, moved)
            self._sources[sheet] = source
        return self._sources[sheet]

    def cells(
        self, sheet: str, dtype: Literal["string", "float", "boolean"], rows: int | None = None
    ) -> pl.DataFrame:
        """The columns in use, each named by its position."""
        with self._reading():
            reader = self._source(sheet).reader
            loaded = reader.load_sheet(sheet, header_row=None, skip_rows=0, n_rows=rows, dtypes=dtype)
            frame = loaded.to_polars()
        frame.columns = [str(column.absolute_index) for column in loaded.selected_columns]
        return frame

    def first_rows(self, sheet: str, count: int) -> list[list[str]]:
        return _rows(self.cells(sheet, "string", count))

    def row_numbers(self, sheet: str) -> pl.Expr:
        return pl.int_range(1, pl.len() + 1).replace(self._source(sheet).moved_rows)

    def marks(self, sheet: str) -> tuple[set[tuple[int, int]], set[Merged]]:
        with self._reading():
            archive = self._source(sheet).archive
            return archive.marks(sheet) if archive else (set(), set())

    def formats(self, sheet: str, height: int) -> dict[int, pl.Series]:
        with self._reading():
            archive = self._source(sheet).archive
            return archive.formats(sheet, height) if archive else {}

    def sheet_named(self, wanted: str) -> str:
        by_position = {str(position): name for position, name in enumerate(self.sheets, 1)}
        found = (by_position | {folded(name): name for name in self.sheets}).get(folded(wanted))
        if wanted in self.sheets or found:
            return wanted if wanted in self.sheets else str(found)
        raise InputError(f"{self.name} has no sheet {quoted(wanted)}; {suggestion(wanted, self.sheets)}")


def read_workbook(data: bytes, request: Request) -> RawTable:
    book = Workbook(data, request.name)
    sheet = _chosen_sheet(book, request)
    texts, (errors, merged) = book.cells(sheet, "string"), book.marks(sheet)
    if request.region:
        heading = request.region.heading
    else:
        head = _rows(texts.head(request.rows_searched)) or [[]]
        spans = {(each.top, each.left): each.right for each in merged}
        heading = request.heading(head, request.header_row(head), spans)
    layout = map_columns(heading, request)
    below = [each for each in merged if heading.last_line <= each.top < each.bottom]

    def rows_of(cells: pl.DataFrame) -> pl.DataFrame:
        return _filled_down(cells, below).with_columns(line=book.row_numbers(sheet)).slice(heading.last_line)

    def column(position: int) -> pl.Series:
        cells = texts.get_column(
            str(position), default=pl.repeat(None, texts.height, dtype=pl.String, eager=True)
        )
        rows = sorted(row for row, at in errors if at == position and row < texts.height)
        return (cells.clone().scatter(rows, "#FORMULA ERROR") if rows else cells).alias(str(position))

    return RawTable(
        layout,
        rows_of(_as_shown(book, sheet, pl.DataFrame([column(at) for at in layout.needed]), layout)),
        f"{request.name}, sheet {sheet}, row {{line}}",
        {"format": "workbook", "sheet": sheet, "header_line": heading.line},
        read_column=lambda position: rows_of(column(position).to_frame()),
        samples={at: column(at).slice(heading.last_line, SAMPLE_ROWS) for at in layout.ignored},
        hides_percentages=not data.startswith(b"PK"),
    )


def workbook_pages(data: bytes, request: Request, count: int) -> Iterator[Page]:
    book, wanted = Workbook(data, request.name), request.reading.sheet
    for sheet in book.sheets if wanted is None else [book.sheet_named(wanted)]:
        rows = book.first_rows(sheet, count)
        yield Page(rows, {"sheet": sheet}, whole=len(rows) < count)


def _filled_down(cells: pl.DataFrame, merged: Iterable[Merged]) -> pl.DataFrame:
    """A cell merged over several rows belongs to each of them."""
    origins: dict[int, list[int]] = {}
    for each in merged:
        if str(each.left) in cells.columns:
            if each.left not in origins:
                origins[each.left] = list(range(cells.height))
            for row in range(each.top, min(each.bottom + 1, cells.height)):
                origins[each.left][row] = each.top
    return cells.with_columns(
        cells[name].gather(rows)
        for position, rows in origins.items()
        for name in (str(position), stored(position))
        if name in cells.columns
    )


def _as_shown(book: Workbook, sheet: str, texts: pl.DataFrame, layout: ColumnMap) -> pl.DataFrame:
    """Apply the formats that matter, and keep the stored numbers beside their texts.

    As text, a stored number is rounded, and its decimal point would pass for the file's own dialect.
    """
    formats = book.formats(sheet, texts.height)
    texts = texts.with_columns(
        (with_leading_zeros if column.kind == "text" else with_currencies)(
            texts[str(position)], formats[position]
        )
        for position, column in layout.found.items()
        if column.kind in ("text", "number") and position in formats
    )
    dotted = [
        position
        for position, column in layout.found.items()
        if column.kind in ("number", "whole")
        and (
            header_scale(layout.headers[position]) == 100
            or (position in formats and (formats[position] == PERCENT).any())
            or texts[str(position)].str.contains(".", literal=True).any()
        )
    ]
    if not dotted:
        return texts
    # Text that looks like a number can be read as a float, but never as a boolean.
    floats, flags = book.cells(sheet, "float"), book.cells(sheet, "boolean")
    for position in dotted:
        written = texts[name := str(position)]
        numbers = floats[name].set(flags[name].is_null() | written.is_in(["true", "false"]), None)
        if position in formats:
            written = as_percentages(written, numbers, formats[position])
        texts = texts.with_columns(written, numbers.alias(stored(position)))
    return texts


def _chosen_sheet(book: Workbook, request: Request) -> str:
    if request.reading.sheet is not None:
        return book.sheet_named(request.reading.sheet)
    if len(book.sheets) == 1:
        return book.sheets[0]
    named = {
        sheet: max(
            (request.likeness(row)[0] for row in book.first_rows(sheet, request.rows_searched)), default=0
        )
        for sheet in book.sheets
    }
    # A second sheet that names nearly as many columns may well be the one that is meant.
    best = max(named.values(), default=0)
    rivals = [sheet for sheet, count in named.items() if count >= min(best, max(best - 2, 3))]
    if len(rivals) != 1:
        mend = request.mend("sheet", "NAME", "save the right one as a file of its own")
        raise InputError(f"{book.name}: the table could be on any of the sheets {listed(rivals)}; {mend}")
    return rivals[0]


def _rows(texts: pl.DataFrame) -> list[list[str]]:
    margin = [""] * int(texts.columns[0]) if texts.width else []
    return [margin + [cell or "" for cell in row] for row in texts.iter_rows()]
