"""The rows of delimited text, cut into cells.

Polars does it wherever each row is one line. The `csv` module takes the rest, and says what is wrong.
"""

import csv
import io
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from actuary_cli.arrays import Ints
from actuary_cli.errors import InputError
from actuary_cli.inputs.limits import MAX_COLUMNS
from actuary_cli.inputs.tabular.matching import ColumnMap

# Small enough to stay in the processor's cache, and to keep the garbage collector idle.
PIECE_BYTES = 2**18
BATCH_ROWS = 2000
NEWLINE, QUOTE = ord("\n"), ord('"')


@dataclass(frozen=True)
class Body:
    """What follows the headers: from the byte `start` of `data`, with `above` lines before it."""

    data: bytes
    start: int
    above: int
    delimiter: str
    name: str

    def pieces(self) -> Iterator[NDArray[np.uint8]]:
        """Runs of whole lines, each with its line end."""
        start = self.start
        while start < len(self.data):
            end = self.data.find(b"\n", start + PIECE_BYTES) + 1 or len(self.data)
            piece = np.frombuffer(self.data, np.uint8, end - start, start)
            yield piece if piece[-1] == NEWLINE else np.append(piece, np.uint8(NEWLINE))
            start = end


def split_rows(body: Body, layout: ColumnMap) -> tuple[pl.DataFrame, pl.Series]:
    """The needed cells, with `line` and a flag for any `beyond` the headers; and the rows' widths."""
    spaced = body.delimiter == " " or (b'"' in body.data and f'{body.delimiter} "'.encode() in body.data)
    widths = None if spaced or body.start == len(body.data) else _widths(body, len(layout.headers))
    cells = None if widths is None else _by_polars(body, layout, widths)
    if cells is not None:
        return cells, pl.Series(widths)
    cells = _by_csv(body, layout)
    return cells.drop("width"), cells["width"]


def _widths(body: Body, usual: int) -> Ints | None:
    """How many cells each line has. None if a quoted cell runs over the end of a line."""
    widths, quoted = [], b'"' in body.data
    for piece in body.pieces():
        ends, parts = piece == NEWLINE, piece == ord(body.delimiter)
        if quoted:
            inside = np.logical_xor.accumulate(piece == QUOTE)
            if (inside & ends).any():
                return None
            parts &= ~inside
        lines = np.count_nonzero(ends)
        # Should a long line and a short one cancel out here, Polars refuses the long one.
        if np.count_nonzero(parts) == lines * (usual - 1):
            widths.append(np.full(lines, usual))
        else:
            widths.append(
                np.diff(np.searchsorted(np.flatnonzero(parts), np.flatnonzero(ends)), prepend=0) + 1
            )
    return np.concatenate(widths)


def _by_polars(body: Body, layout: ColumnMap, widths: Ints) -> pl.DataFrame | None:
    width = len(layout.headers)
    names = list(map(str, range(min(max(width, int(widths.max())), MAX_COLUMNS))))
    beyond = pl.any_horizontal(False, *(pl.col(name).str.strip_chars() != "" for name in names[width:]))
    scan = pl.scan_csv(
        body.data,
        has_header=False,
        separator=body.delimiter,
        skip_lines=body.above,
        schema=dict.fromkeys(names, pl.String),
        missing_columns="insert",
    )
    rows = scan.select(*map(str, layout.needed), beyond=beyond.fill_null(False)).with_row_index(
        "line", body.above + 1
    )
    try:
        cells = rows.cast({"line": pl.Int64}).collect()
    except pl.exceptions.PolarsError:
        return None
    return cells if cells.height == len(widths) else None


def _records(body: Body) -> Iterator[tuple[int, list[str]]]:
    """The line that each row starts on, and its cells."""
    lines: Iterator[str] = itertools.islice(
        io.TextIOWrapper(io.BytesIO(body.data), "utf-8"), body.above, None
    )
    if body.delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=body.delimiter, skipinitialspace=True, strict=True)
    line = body.above + 1
    try:
        for cells in reader:
            if cells:
                yield line, cells
            line = body.above + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f'{body.name}, line {line}: a quoted cell is not closed; close it, and double any " inside it'
        ) from error


def _by_csv(body: Body, layout: ColumnMap) -> pl.DataFrame:
    width, needed, records = len(layout.headers), layout.needed, _records(body)
    schema = {"line": pl.Int64, "width": pl.Int64, "beyond": pl.Boolean}
    batches = [pl.DataFrame(schema=schema | dict.fromkeys(map(str, needed), pl.String))]
    while batch := list(itertools.islice(records, BATCH_ROWS)):
        lines, rows = zip(*batch, strict=True)
        across = list(itertools.islice(itertools.zip_longest(*rows), width))
        across += [(None,) * len(rows)] * (width - len(across))
        beyond = [len(row) > width and bool("".join(row[width:]).strip()) for row in rows]
        columns = [lines, list(map(len, rows)), beyond, *(across[position] for position in needed)]
        batches.append(pl.DataFrame(columns, schema=batches[0].schema, orient="col"))
    return pl.concat(batches, rechunk=True).with_columns(pl.col(pl.String).replace("", None))
