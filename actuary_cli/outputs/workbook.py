"""One formatted workbook: the summary, then a sheet for each table."""

# XlsxWriter has no annotations.
# mypy: disable-error-code="import-untyped"

import io
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from functools import partial
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from actuary_cli.outputs.findings import Findings
from actuary_cli.outputs.frames import TYPES, kind_of
from actuary_cli.outputs.names import sheet_names
from actuary_cli.outputs.record import provenance
from actuary_cli.outputs.summary import Block, Facts, Heading, Table, Text, without_drawings

SHEET_ROWS = 1_048_575  # Excel's limit, less the heading
CELL_CHARACTERS = 32_767
WIDEST_COLUMN = 50
SUMMARY_WIDTHS = (38, 16, 16, 16, 16, 16)  # at least

STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16, "font_color": "#14365c"},
    "part": {"bold": True, "font_size": 14, "font_color": "#14365c", "bottom": 1},
    "section": {"bold": True, "font_size": 12, "font_color": "#14365c"},
    "heading": {"bold": True, "font_color": "#ffffff", "bg_color": "#14365c", "text_wrap": True},
    "plain": {},
    "strong": {"bold": True},
    "quiet": {"font_color": "#5b6673"},
    "alert": {"bold": True, "font_color": "#a32a1d"},
}
_FIGURE = re.compile(r"-?(0|[1-9][0-9]{0,2}(,[0-9]{3})*)(?P<decimals>\.[0-9]+)?(?P<percent>%?)")


def limits_met(tables: Mapping[str, pl.DataFrame]) -> Iterator[str]:
    """Say where a table is more than a sheet can hold."""
    for name, table in tables.items():
        if table.height > SHEET_ROWS:
            yield (
                f"The table {name} has {table.height:,} rows, too long for one sheet ({SHEET_ROWS:,}). "
                f"In the workbook it runs over {math.ceil(table.height / SHEET_ROWS)} sheets."
            )
        texts = table.select(pl.col(pl.String))
        if any((column.str.len_chars() > CELL_CHARACTERS).any() for column in texts):
            yield f"The workbook cuts texts in the table {name} to a cell's {CELL_CHARACTERS:,} characters."


def write_workbook(
    overview: Findings | None, tables: Mapping[str, pl.DataFrame], folder: Path, file: BinaryIO
) -> None:
    """Write a sheet for each table, after the `overview` if there is one. Scratch files go in `folder`."""
    packed = io.BytesIO()
    # Rows wait on disk instead of in memory, which means that each sheet is written from the top down.
    with TemporaryDirectory(dir=folder) as scratch:
        book = Workbook(
            packed, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True, "nan_inf_to_errors": True}
        )
        # With today's date, the same inputs would not give the same bytes.
        book.set_properties({"created": datetime(2000, 1, 1)})
        if overview:
            _SummarySheet(book, overview).fill()
        pages = [
            (name, table.slice(first, SHEET_ROWS))
            for name, table in tables.items()
            for first in range(0, max(1, table.height), SHEET_ROWS)
        ]
        names = sheet_names((name for name, _ in pages), taken=book.sheetnames)
        for name, (_, table) in zip(names, pages, strict=True):
            _fill_table(book, book.add_worksheet(name), table)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
    file.write(packed.getbuffer())


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    """Write a string, never a formula or a link."""
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this one for its own XML. In pieces, it is escaped like any other.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


def _fill_table(book: Any, sheet: Any, table: pl.DataFrame) -> None:
    table = table.cast({name: TYPES[kind_of(type_)] for name, type_ in table.schema.items()})
    styles = []
    for place, column in enumerate(table):
        number_format, width = _look(column)
        # The indent keeps a heading clear of its filter's button.
        align = {"align": "right", "indent": 2} if column.dtype.is_numeric() else {"align": "left"}
        styles.append(book.add_format({"num_format": number_format, **align}))
        sheet.set_column(place, place, min(WIDEST_COLUMN, max(width, len(column.name)) + 5))
        _write_text(sheet, 0, place, column.name, book.add_format(STYLES["heading"] | align))
    writers = [_cell_writer(sheet, column) for column in table]
    for row, values in enumerate(table.iter_rows(), start=1):
        for place, value in enumerate(values):
            if value is not None:
                writers[place](row, place, value, styles[place])
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, table.height, table.width - 1)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    _fit_to_page(sheet)


def _cell_writer(sheet: Any, column: pl.Series) -> Any:
    """Chosen once for a column, since a table may have millions of cells."""
    if column.dtype == pl.String:
        return partial(_write_text, sheet)
    return sheet.write_number if column.dtype.is_numeric() else sheet.write


def _look(column: pl.Series) -> tuple[str, int]:
    """The number format that suits a column, and the width that it then needs. Values stay unrounded."""
    if not column.dtype.is_numeric():
        width = max(column.cast(pl.String).str.len_chars().drop_nulls().top_k(1), default=0)
        return {"date": "yyyy-mm-dd", "text": "@"}.get(kind_of(column.dtype), "General"), width
    largest = max(column.filter(column.is_finite()).abs().top_k(1), default=0)
    if column.dtype.is_integer():
        # Years and ages take no comma.
        return "#,##0" if largest >= 10_000 else "0", len(f"-{largest:,}")
    if 0 < largest < 1e-3:
        return "0.000E+00", 10
    decimals = 2 if largest >= 100 else 6
    return f"#,##0.{'0' * decimals}", len(f"-{largest:,.{decimals}f}")


def _fit_to_page(sheet: Any) -> None:
    sheet.set_paper(9)  # A4
    sheet.fit_to_pages(1, 0)


class _SummarySheet:
    def __init__(self, book: Any, result: Findings) -> None:
        self._book, self._sheet, self._row = book, book.add_worksheet("Overview"), 0
        self._result = result
        tables = [block for block in result.summary if isinstance(block, Table)]
        sizes = [[len(cell) + 2 for cell in row] for table in tables for row in (table.header, *table.rows)]
        self._widths = [max(column) for column in zip_longest(SUMMARY_WIDTHS, *sizes, fillvalue=0)]

    def fill(self) -> None:
        result = self._result
        for place, width in enumerate(self._widths):
            self._sheet.set_column(place, place, width)
        self._sheet.hide_gridlines(2)
        _fit_to_page(self._sheet)
        self._paragraph(result.title, "title")
        self._block(Facts(result.letterhead()))
        if result.breach:
            self._block(Text(f"Gate breached: {result.breach}", "alert"))
        for block in without_drawings(result.summary):
            self._block(block)
        self._list("Warnings", result.notes.warnings)
        self._list("Assumptions", result.notes.assumptions)
        self._block(provenance(result))

    def _block(self, block: Block) -> None:
        match block:
            case Heading():
                self._paragraph(block.title, "part")
            case Text():
                self._paragraph(block.text, block.tone)
            case Facts():
                self._paragraph(block.title, "section")
                for label, value in block.items:
                    self._cell(0, label, STYLES["quiet"] | {"valign": "top", "text_wrap": True})
                    self._paragraph(value, "plain", 1, len(label) / self._widths[0])
            case Table():
                self._paragraph(block.title, "section")
                self._table(block)
        self._row += 1

    def _list(self, title: str, items: Sequence[str]) -> None:
        if items:
            self._paragraph(title, "section")
            for item in items:
                self._paragraph(item, "plain")
            self._row += 1

    def _table(self, table: Table) -> None:
        for number, cells in enumerate([table.header, *table.rows]):
            style = (
                {"bottom": 1, "bottom_color": "#d9dee5", "text_wrap": True} if number else STYLES["heading"]
            )
            for place, text in enumerate(cells):
                if place < table.labels:
                    self._cell(place, text, style)
                else:
                    self._figure(place, text, style | {"align": "right"})
            self._row += 1

    def _figure(self, place: int, text: str, style: dict[str, Any]) -> None:
        """Write a formatted figure as the number that it shows, so that it can be added up."""
        found = _FIGURE.fullmatch(text)
        if not found:
            self._cell(place, text, style)
            return
        shown = "#,##0" + re.sub("[0-9]", "0", found["decimals"] or "") + found["percent"]
        value = float(text.rstrip("%").replace(",", "")) / (100 if found["percent"] else 1)
        self._sheet.write_number(
            self._row, place, value, self._book.add_format(style | {"num_format": shown})
        )

    def _paragraph(self, text: str, style: str, first: int = 0, least_lines: float = 0) -> None:
        """Fill a row from the column `first` on. Excel does not fit the height of merged cells, so we do."""
        if text or first:
            look: dict[str, Any] = STYLES[style] | {"text_wrap": True, "valign": "top"}
            size = look.get("font_size", 11)
            room = sum(self._widths[first:])
            lines = math.ceil(max(1, least_lines, len(text) * size / 11 / room))
            self._sheet.set_row(self._row, 1.4 * size * lines)
            merged = self._book.add_format(look)
            self._sheet.merge_range(self._row, first, self._row, len(self._widths) - 1, "", merged)
            self._cell(first, text, look)
            self._row += 1

    def _cell(self, place: int, text: str, style: dict[str, Any]) -> None:
        _write_text(self._sheet, self._row, place, text, self._book.add_format(style))
