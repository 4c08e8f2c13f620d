"""Delimited text: its encoding, its delimiter and its headers."""

import csv
import io
import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.reading import DELIMITERS
from actuary_cli.inputs.decoding import RESAVE, as_utf8
from actuary_cli.inputs.limits import MAX_COLUMNS
from actuary_cli.inputs.tabular.columns import HEADER_SEARCH_ROWS, Request
from actuary_cli.inputs.tabular.heading import TableHeading, tidy
from actuary_cli.inputs.tabular.matching import ColumnMap, map_columns
from actuary_cli.inputs.tabular.numbers import SAMPLE_ROWS
from actuary_cli.inputs.tabular.raw import Page, RawTable
from actuary_cli.inputs.tabular.splitting import Body, split_rows
from actuary_cli.notes import Notes

HEAD_BYTES = 2**20
TALLEST_ROW = 50
PLAIN_FIGURE = re.compile(r"[-+]?(?:\d+|\d*[.,]\d+)(?:[eE][-+]?\d+)? ?[%‰+]?")


def read_delimited(data: bytes, request: Request, notes: Notes) -> RawTable:
    data, encoding = _text(data, request, notes)
    if request.region:
        delimiter, heading = request.reading.delimiter or ",", request.region.heading
    else:
        delimiter, heading = _heading(data, request)
    width, above = len(heading.headers), heading.last_line
    if width > MAX_COLUMNS:
        raise InputError(f"{request.name} has {width:,} columns, past the limit of {MAX_COLUMNS:,}")
    layout = map_columns(heading, request)
    names = {mark: name for name, mark in DELIMITERS.items()}
    detected = {"format": "text", "encoding": encoding, "delimiter": names.get(delimiter, delimiter)}
    body = Body(data, sum(map(len, _first_lines(data, above))), above, delimiter, request.name)
    cells, widths = split_rows(body, layout)
    padding = {b" ", b"\t", b"'", b"=", b'"'} - {delimiter.encode()}
    return RawTable(
        layout,
        cells.select("line", *map(str, layout.needed)),
        f"{request.name}, line {{line}}",
        detected | {"header_line": heading.line},
        read_column=lambda at: split_rows(body, replace(layout, found={}, filters={}, others=[at]))[0],
        samples=_samples(body, layout),
        trimmed=data.isascii() and not any(mark in data for mark in padding),
        misshapen=_misshapen(cells, widths, width, delimiter),
        uneven=_uneven(cells["line"], widths, width),
    )


def text_page(data: bytes, request: Request, notes: Notes, count: int) -> Page:
    """Cut by the delimiter that leaves most figures, so that no title in prose has a say."""
    data, _ = _text(data, request, notes)
    raw_lines = _first_lines(data, count)
    lines = [line.decode(errors="ignore") for line in raw_lines] or [""]

    def figures(delimiter: str) -> tuple[int, int]:
        rows = (_cells([line], delimiter)[0][:40] for line in lines[:HEADER_SEARCH_ROWS])
        counts = [sum(bool(PLAIN_FIGURE.fullmatch(cell.strip())) for cell in row) for row in rows]
        return sum(count > 1 for count in counts), sum(counts)

    delimiter = max(_delimiters(lines, request), key=figures)
    rows: list[list[str]] = []
    while len(rows) < len(lines):
        row, spanned = _cells(lines[len(rows) : len(rows) + TALLEST_ROW], delimiter)
        rows += [row] + [[]] * (spanned - 1)
    whole = sum(map(len, raw_lines)) == len(data)
    return Page(rows if whole else rows[:-1], {"delimiter": delimiter}, whole)


def _text(data: bytes, request: Request, notes: Notes) -> tuple[bytes, str]:
    mend = request.mend("encoding", "NAME", RESAVE)
    data, encoding = as_utf8(data, request.name, request.reading.encoding, mend, notes)
    if re.match(rb"\s*(<[?!a-zA-Z]|%PDF|\[\s*\{|\{\s*\")", data):
        raise InputError(
            f"{request.name} is a web page, XML, JSON or PDF, not a table; save it as CSV or xlsx"
        )
    return data, encoding


def _samples(body: Body, layout: ColumnMap) -> dict[int, pl.Series]:
    unread = [position for position in range(len(layout.headers)) if position not in layout.needed]
    lines = _first_lines(body.data, body.above + SAMPLE_ROWS)[body.above :] if unread else []
    rows = [_cells([line.decode(errors="ignore")], body.delimiter)[0] for line in lines]
    whole = [row for row in rows if len(row) >= len(layout.headers)]
    return {at: pl.Series([row[at].strip() or None for row in whole], dtype=pl.String) for at in unread}


def _delimiters(lines: Sequence[str], request: Request) -> list[str]:
    declared = re.fullmatch(r'"?sep=([ -~\t])"?[,;\t]*\r?\n', lines[0], re.IGNORECASE)
    if given := request.reading.delimiter or (declared[1] if declared else None):
        return [given]
    return [mark for mark in DELIMITERS.values() if mark == "," or any(mark in line for line in lines)]


def _heading(data: bytes, request: Request) -> tuple[str, TableHeading]:
    """The delimiter under which a row looks most like the headers, and the heading around that row."""
    lines = [line.decode(errors="ignore") for line in _first_lines(data, request.rows_searched + 5)] or [""]
    candidates = []
    for delimiter in _delimiters(lines, request):
        rows = [_cells([line], delimiter)[0] for line in lines]
        index = request.header_row(rows)
        named, filled = request.likeness(rows[index])
        # Any sentence falls into many cells at its spaces, so spaces win only by naming more columns.
        # A decimal comma parts a row of figures too, but the headers' own delimiter shows higher up.
        cells = 0 if delimiter == " " else filled
        candidates.append(((named, cells, -index), delimiter, index))
    _, delimiter, index = max(candidates, key=lambda candidate: candidate[0])
    # A header with wrapped text spans several lines.
    while index and "".join(lines[:index]).count('"') % 2 and lines[index].count('"'):
        index -= 1
    row, spanned = _cells(lines[index:], delimiter)
    around = [_cells([line], delimiter)[0] for line in [*lines[:index], *lines[index + spanned :][:3]]]
    heading = request.heading([*around[:index], row, *around[index:]], index, {})
    # Spaces cannot mark an empty cell, so nothing above or below lines up with the headers.
    if delimiter == " ":
        labels = list(map(tidy, row))
        heading = TableHeading(labels, labels, index + 1, index + 1, heading.title)
    return delimiter, replace(heading, last_line=heading.last_line + spanned - 1)


def _first_lines(data: bytes, count: int) -> list[bytes]:
    return list(itertools.islice(io.BytesIO(data[:HEAD_BYTES]), count))


def _cells(lines: Sequence[str], delimiter: str) -> tuple[list[str], int]:
    """The first row of some lines, and how many of them it takes."""
    source = map(str.strip, lines) if delimiter == " " else lines
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    try:
        return next(reader, []), reader.line_num
    except csv.Error:
        return [], 1


def _misshapen(cells: pl.DataFrame, widths: pl.Series, width: int, delimiter: str) -> dict[int, str]:
    """Extra cells shift the others, and so does a missing one where only spaces part them."""
    wrong, mend = cells["beyond"], "quote any cell that holds the delimiter"
    if delimiter == " ":
        wrong, mend = widths != width, "write . for a missing value, and no space inside a cell"
    found = zip(cells["line"].filter(wrong), widths.filter(wrong), strict=True)
    return {line: f"{count} cells stand under {width} headers; {mend}" for line, count in found}


def _uneven(lines: pl.Series, widths: pl.Series, width: int) -> list[int]:
    """A delimiter at the end of every row is a style, so only the rows that depart from it count."""
    if not (widths != width).any():
        return []
    usual = widths.filter(widths > 1).mode().sort().head(1).clip(lower_bound=width)
    return lines.filter(~widths.is_in([width, *usual])).to_list()
