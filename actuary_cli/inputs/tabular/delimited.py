"""Delimited text: its encoding, its delimiter and its headers."""

import csv
import io
import itertools
import re
from collections.abc import Sequence

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.reading import DELIMITERS
from actuary_cli.inputs.decoding import RESAVE, as_utf8
from actuary_cli.inputs.limits import MAX_COLUMNS
from actuary_cli.inputs.tabular.columns import Layout, Request, lay_out
from actuary_cli.inputs.tabular.numbers import SAMPLE_ROWS
from actuary_cli.inputs.tabular.raw import RawTable
from actuary_cli.inputs.tabular.splitting import Body, split_rows

HEAD_BYTES = 2**20


def read_delimited(data: bytes, request: Request) -> RawTable:
    data, encoding = as_utf8(
        data, request.name, request.reading.encoding, request.mend("encoding", "NAME", RESAVE)
    )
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
    start = sum(map(len, _first_lines(data, above)))
    cells, widths = split_rows(Body(data, start, above, delimiter, request.name), layout)
    padding = {b" ", b"\t", b"'", b"=", b'"'} - {delimiter.encode()}
    return RawTable(
        layout,
        cells.select("line", *map(str, layout.needed)),
        f"{request.name}, line {{line}}",
        detected | {"header_line": header_line},
        trimmed=data.isascii() and not any(mark in data for mark in padding),
        unread_sample=_unread_sample(data, delimiter, above, layout),
        misshapen=_misshapen(cells, widths, len(row), delimiter),
        uneven=_uneven(cells["line"], widths, len(row)),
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
    present = [mark for mark in DELIMITERS.values() if mark == "," or any(mark in line for line in lines)]
    for delimiter in [given] if given else present:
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
