"""Excel workbooks."""

import io
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Literal

import fastexcel
import polars as pl
from defusedxml import ElementTree

from actuary_cli.errors import InputError
from actuary_cli.inputs.limits import MAX_FILE_BYTES, MAX_SHEET_CELLS, size_text
from actuary_cli.inputs.tabular.columns import Layout, Request, header_scale, lay_out
from actuary_cli.inputs.tabular.formats import PERCENT, as_percentages, telling_styles, with_leading_zeros
from actuary_cli.inputs.tabular.raw import RawTable, stored
from actuary_cli.inputs.wording import folded, listed, quoted, suggestion

PIECE = 2**22
OVERLAP = 10_000
# An error such as #N/A, or a formula that was saved without its result.
ERROR_CELL = re.compile(
    rb'<c r="([A-Z]{1,3})(\d+)"(?:[^>]*? t="e"|(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
)
EXTENT = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d+)"')
DAMAGE = (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, EOFError, SyntaxError, RuntimeError)


class Workbook:
    """Cells are addressed by their row and column on the sheet, from 0."""

    def __init__(self, data: bytes, name: str) -> None:
        self.name = name
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
            if self._archive and sum(part.file_size for part in self._archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(f"{name}: it unpacks to more than the limit of {size_text(MAX_FILE_BYTES)}")
            self._reader = fastexcel.read_excel(data)
        self.sheets: list[str] = self._reader.sheet_names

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

    def cells(
        self, sheet: str, dtype: Literal["string", "float", "boolean"], rows: int | None = None
    ) -> pl.DataFrame:
        """The columns in use, each named by its position."""
        self._check_extent(sheet)
        with self._reading():
            loaded = self._reader.load_sheet(sheet, header_row=None, skip_rows=0, n_rows=rows, dtypes=dtype)
            frame = loaded.to_polars()
        frame.columns = [str(column.absolute_index) for column in loaded.selected_columns]
        return frame

    def first_rows(self, sheet: str, count: int) -> list[list[str]]:
        return _rows(self.cells(sheet, "string", count))

    def errors(self, sheet: str) -> list[tuple[int, int]]:
        """The cells in error, which would otherwise pass for empty ones."""
        found: set[tuple[int, int]] = set()
        for text in self._stretches(sheet):
            if b' t="e"' in text or b"<f>" in text:
                found |= {(int(row) - 1, _position(letters)) for letters, row in ERROR_CELL.findall(text)}
        return sorted(found)

    def formats(self, sheet: str, height: int) -> dict[int, pl.Series]:
        """For each column that has any, its cells' `telling_styles`. An old xls file yields none."""
        with self._reading():
            styles = telling_styles(b"".join(self._pieces("xl/styles.xml")) or b"<none/>")
        styled = re.compile(rb'<c r="([A-Z]{1,3})(\d+)"[^>]*? s="(%b)"' % "|".join(map(str, styles)).encode())
        columns: dict[bytes, list[str | None]] = defaultdict(lambda: [None] * height)
        for text in self._stretches(sheet) if styles else ():
            for letters, row, style in styled.findall(text):
                if 0 < int(row) <= height:
                    columns[letters][int(row) - 1] = styles[int(style)]
        return {_position(letters): pl.Series(codes, dtype=pl.String) for letters, codes in columns.items()}

    def _stretches(self, sheet: str) -> Iterator[bytes]:
        """A sheet's XML in pieces that overlap, so that each cell is whole in one of them."""
        tail = b""
        for piece in self._pieces(self._parts.get(sheet)):
            yield tail + piece
            tail = piece[-OVERLAP:]

    def _check_extent(self, sheet: str) -> None:
        """A sheet is held as a full rectangle, so one stray cell far away would exhaust the memory."""
        extent = EXTENT.search(next(self._pieces(self._parts.get(sheet), 4096), b""))
        if extent and (_position(extent[1]) + 1) * int(extent[2]) > MAX_SHEET_CELLS:
            raise InputError(
                f"{self.name}: sheet {quoted(sheet)} reaches to {extent[1].decode()}{extent[2].decode()}, "
                f"past the limit of {MAX_SHEET_CELLS:,} cells; delete its unused rows and columns, or save "
                "it as CSV"
            )

    def _pieces(self, part: str | None, size: int = PIECE) -> Iterator[bytes]:
        if self._archive and part and part in self._archive.namelist():
            with self._reading(), self._archive.open(part) as stream:
                while piece := stream.read(size):
                    yield piece

    @cached_property
    def _parts(self) -> dict[str, str]:
        """Where each sheet lies in an xlsx archive."""
        book, links = (
            b"".join(self._pieces(f"xl/{part}")) for part in ("workbook.xml", "_rels/workbook.xml.rels")
        )
        if not (book and links):
            return {}
        with self._reading():
            targets = {link.get("Id"): link.get("Target", "") for link in ElementTree.fromstring(links)}
            sheets = ElementTree.fromstring(book).iterfind(".//{*}sheet")
            return {
                sheet.get("name", ""): "xl/" + targets.get(link, "").removeprefix("/xl/")
                for sheet in sheets
                for attribute, link in sheet.items()
                if attribute.endswith("}id")
            }


def read_workbook(data: bytes, request: Request) -> RawTable:
    book = Workbook(data, request.name)
    sheet = _chosen_sheet(book, request)
    texts = book.cells(sheet, "string")
    head = _rows(texts.head(request.rows_searched)) or [[]]
    header = request.header_row(head)
    layout = lay_out(head[header], request, header + 1)
    cells = texts.select(map(str, layout.needed))
    for position in layout.needed if (errors := book.errors(sheet)) else ():
        rows = [row for row, column in errors if column == position and row < cells.height]
        cells = cells.with_columns(cells[str(position)].scatter(rows, "#FORMULA ERROR")) if rows else cells
    cells = _as_shown(book, sheet, cells, layout).with_columns(line=pl.int_range(1, pl.len() + 1))
    return RawTable(
        layout,
        cells.slice(header + 1),
        f"{request.name}, sheet {sheet}, row {{line}}",
        {"format": "workbook", "sheet": sheet, "header_line": header + 1},
        hides_percentages=not data.startswith(b"PK"),
    )


def _as_shown(book: Workbook, sheet: str, texts: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """Apply the formats that matter, and keep the stored numbers beside their texts.

    As text, a stored number is rounded, and its decimal point would pass for the file's own dialect.
    """
    formats = book.formats(sheet, texts.height)
    texts = texts.with_columns(
        with_leading_zeros(texts[str(position)], formats[position])
        for position, column in layout.found.items()
        if column.kind == "text" and position in formats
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
    wanted = request.reading.sheet
    if wanted is not None:
        by_position = {str(position): name for position, name in enumerate(book.sheets, 1)}
        found = (by_position | {folded(name): name for name in book.sheets}).get(folded(wanted))
        if wanted in book.sheets or found:
            return wanted if wanted in book.sheets else str(found)
        raise InputError(f"{book.name} has no sheet {quoted(wanted)}; {suggestion(wanted, book.sheets)}")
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


def _position(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1
