"""Delimited text. Polars reads a regular file; the `csv` module reads the rest, and says what is odd."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.decoding import as_utf8
from actuary_cli.inputs.limits import MAX_COLUMNS
from actuary_cli.inputs.schema.reading import DELIMITERS
from actuary_cli.inputs.tabular.columns import Layout, Request, lay_out
from actuary_cli.inputs.tabular.numbers import SAMPLE_ROWS
from actuary_cli.inputs.tabular.raw import RawTable
from actuary_cli.notes import Notes

HEAD_BYTES = 2**20
BATCH_ROWS = 20_000
COUNTED_AT_ONCE = 2**18
Record = tuple[int, list[str]]
"""The line that a row starts on, and its cells."""


def read_delimited(data: bytes, request: Request, notes: Notes) -> RawTable:
    data, encoding = as_utf8(data, request.name, request.reading.encoding)
    if re.match(rb"\s*(<[?!a-zA-Z]|%PDF|\[\s*\{|\{\s*\")", data):
        raise InputError(
            f"{request.name} is a web page, XML, JSON or PDF, not a table; save it as CSV or xlsx"
        )
    delimiter, header_line, row, spanned = _header(data, request)
    if len(row) > MAX_COLUMNS:
        raise InputError(f"{request.name} has {len(row):,} columns, past the limit of {MAX_COLUMNS:,}")
    layout = lay_out(row, request, header_line)
    above = header_line + spanned - 1
    names = {mark: name for name, mark in DELIMITERS.items()}
    detected = {"format": "text", "encoding": encoding, "delimiter": names.get(delimiter, delimiter)}
    cells = _regular(data, delimiter, above, layout)
    misshapen: dict[int, str] = {}
    if cells is None:
        cells = _irregular(_records(data, delimiter, above, request.name), layout)
        misshapen = _misshapen(cells, layout, delimiter, request.name, notes)
    padding = {b" ", b"\t", b"'", b"=", b'"'} - {delimiter.encode()}
    return RawTable(
        layout,
        cells.select("line", *map(str, layout.needed)),
        f"{request.name}, line {{line}}",
        detected | {"header_line": header_line},
        trimmed=data.isascii() and not any(mark in data for mark in padding),
        unread_sample=_unread_sample(data, delimiter, above, layout),
        misshapen=misshapen,
    )


def _unread_sample(data: bytes, delimiter: str, above: int, layout: Layout) -> list[pl.Series]:
    unread = [position for position in range(len(layout.headers)) if position not in layout.found]
    lines = _first_lines(data, above + SAMPLE_ROWS)[above:] if unread else []
    rows = [_cells([line.decode(errors="ignore")], delimiter)[0] for line in lines]
    whole = [row for row in rows if len(row) == len(layout.headers)]
    return [pl.Series([row[position].strip() for row in whole], dtype=pl.String) for position in unread]


def _header(data: bytes, request: Request) -> tuple[str, int, list[str], int]:
    """The delimiter under which a row looks most like the headers; that row's line, cells and height."""
    lines = [line.decode(errors="ignore") for line in _first_lines(data, request.rows_searched + 5)] or [""]
    declared = re.fullmatch(r'"?sep=([ -~\t])"?[,;\t]*\r?\n', lines[0], re.IGNORECASE)
    given = request.reading.delimiter or (declared[1] if declared else None)
    candidates = []
    for delimiter in [given] if given else DELIMITERS.values():
        rows = [_cells([line], delimiter)[0] for line in lines]
        index = request.header_row(rows)
        named, filled = request.likeness(rows[index])
        # Any sentence falls into many cells at its spaces, so spaces win only by naming more columns.
        candidates.append(((named, 0 if delimiter == " " else filled), delimiter, index))
    _, delimiter, index = max(candidates, key=lambda candidate: candidate[0])
    # A header with wrapped text spans several lines.
    while index and "".join(lines[:index]).count('"') % 2 and lines[index].count('"'):
        index -= 1
    row, spanned = _cells(lines[index:], delimiter)
    return delimiter, index + 1, row, spanned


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


def _regular(data: bytes, delimiter: str, above: int, layout: Layout) -> pl.DataFrame | None:
    """The cells, provided that every row is one line with as many cells as the header."""
    width, start, end = len(layout.headers), sum(map(len, _first_lines(data, above))), len(data)
    while end > start and data[end - 1] in b"\r\n":
        end -= 1
    if delimiter == " " or end == start or (b'"' in data and f'{delimiter} "'.encode() in data):
        return None
    rows, delimiters = _counts(np.frombuffer(data, np.uint8)[start:end], ord(delimiter))
    if delimiters != rows * (width - 1):
        return None
    schema = dict.fromkeys(map(str, range(width)), pl.String)
    try:
        scan = pl.scan_csv(data, has_header=False, separator=delimiter, skip_lines=above, schema=schema)
        cells = scan.select(map(str, layout.needed)).collect()
    except pl.exceptions.PolarsError:
        return None
    if cells.height != rows + max(data.count(b"\n", end) - 1, 0):
        return None
    return cells.head(rows).with_columns(line=pl.int_range(above + 1, above + 1 + rows, dtype=pl.Int64))


def _counts(body: np.typing.NDArray[np.uint8], delimiter: int) -> tuple[int, int]:
    """The lines and the delimiters, counted in pieces that stay in the processor's cache."""
    lines, delimiters = 1, 0
    for start in range(0, len(body), COUNTED_AT_ONCE):
        piece = body[start : start + COUNTED_AT_ONCE]
        lines += int(np.count_nonzero(piece == ord("\n")))
        delimiters += int(np.count_nonzero(piece == delimiter))
    return lines, delimiters


def _records(data: bytes, delimiter: str, above: int, name: str) -> Iterator[Record]:
    lines: Iterator[str] = itertools.islice(io.TextIOWrapper(io.BytesIO(data), "utf-8"), above, None)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = above + 1
    try:
        for cells in reader:
            if cells:
                yield line, cells
            line = above + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f'{name}, line {line}: a quoted cell is not closed where it ends; close it, and double any " in it'
        ) from error


def _irregular(records: Iterator[Record], layout: Layout) -> pl.DataFrame:
    """The cells, with each row's `width`, and whether it has anything `beyond` the headers."""
    width, needed = len(layout.headers), layout.needed
    schema = {"line": pl.Int64, "width": pl.Int64, "beyond": pl.Boolean}
    batches = [pl.DataFrame(schema=schema | dict.fromkeys(map(str, needed), pl.String))]
    while batch := list(itertools.islice(records, BATCH_ROWS)):
        lines, rows = zip(*batch, strict=True)
        across = list(itertools.zip_longest(*(row[:width] for row in rows)))
        across += [(None,) * len(rows)] * (width - len(across))
        beyond = [len(row) > width and bool("".join(row[width:]).strip()) for row in rows]
        columns = [lines, list(map(len, rows)), beyond, *(across[position] for position in needed)]
        batches.append(pl.DataFrame(columns, schema=batches[0].schema, orient="col"))
    return pl.concat(batches, rechunk=True).with_columns(pl.col(pl.String).replace("", None))


def _misshapen(
    cells: pl.DataFrame, layout: Layout, delimiter: str, name: str, notes: Notes
) -> dict[int, str]:
    """Extra cells shift the others, and so does a missing one where only spaces part them."""
    width = len(layout.headers)
    wrong = pl.col("beyond") | ((pl.col("width") < width) & (delimiter == " "))
    mend = "quote any cell that holds the delimiter" if delimiter != " " else "write . for a missing value"
    # A lone cell is a note, and the last row may be one of totals; each is dealt with in its turn.
    odd = cells.filter((pl.col("width") != width) & (pl.col("width") > 1) & ~wrong)
    if 0 < odd.height < cells.height:
        notes.warn(
            f"{name}, line {odd['line'][0]}: {odd['width'][0]} cells stand under {width} headers "
            f"({odd.height:,} such rows in all). They were matched from the left."
        )
    return {
        line: f"{found} cells stand under {width} headers; {mend}"
        for line, found in cells.filter(wrong).select("line", "width").iter_rows()
    }
