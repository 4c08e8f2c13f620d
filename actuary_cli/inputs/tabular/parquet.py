"""Parquet files, whose columns already have types."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.limits import MAX_ROWS
from actuary_cli.inputs.tabular.columns import Request
from actuary_cli.inputs.tabular.heading import TableHeading, tidy
from actuary_cli.inputs.tabular.matching import map_columns
from actuary_cli.inputs.tabular.numbers import SAMPLE_ROWS
from actuary_cli.inputs.tabular.raw import Page, RawTable, as_text


def read_parquet(data: bytes, request: Request) -> RawTable:
    with _reading(request.name):
        scan = pl.scan_parquet(data)
        schema = scan.collect_schema()
        rows = scan.select(pl.len()).collect().item()
    headers = list(map(tidy, schema.names()))
    layout = map_columns(TableHeading(headers, headers, line=None), request)
    if rows > MAX_ROWS:
        raise InputError(f"{request.name} has {rows:,} rows, past the limit of {MAX_ROWS:,}")
    for position in layout.found:
        if schema.dtypes()[position].is_nested():
            raise InputError(f"{request.name}: {headers[position]} holds lists, not single values")

    def read(positions: Iterable[int], rows: pl.LazyFrame = scan) -> pl.DataFrame:
        with _reading(request.name):
            cells = rows.select(_plain(at, schema.dtypes()[at]) for at in positions).collect()
        return cells.with_columns(line=pl.int_range(1, pl.len() + 1, dtype=pl.Int64))

    first = read(layout.ignored, scan.head(SAMPLE_ROWS))
    return RawTable(
        layout,
        read(layout.needed),
        f"{request.name}, row {{line}}",
        {"format": "parquet"},
        read_column=lambda position: read([position]),
        samples={position: as_text(first[str(position)]) for position in layout.ignored},
    )


def parquet_page(data: bytes, name: str, count: int) -> Page:
    with _reading(name):
        first = pl.scan_parquet(data).head(count).collect()
        cells = first.select(_plain(at, dtype) for at, dtype in enumerate(first.dtypes))
    rows = zip(*(as_text(column).fill_null("") for column in cells), strict=True)
    return Page([first.columns, *rows], {}, whole=False)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"{name}: the Parquet file is damaged or cut short; write it again") from error


def _plain(position: int, dtype: pl.DataType) -> pl.Expr:
    """Bring a column to text, numbers or dates. NaN is how some programs write an empty cell."""
    column = pl.nth(position).alias(str(position))
    if dtype.is_nested() or dtype in (pl.Binary, pl.Duration):
        return pl.repeat(None, pl.len(), dtype=pl.String).alias(str(position))
    if dtype == pl.Float32:
        # By way of its shortest spelling, so that 0.1 stays 0.1.
        return column.cast(pl.String).cast(pl.Float64).fill_nan(None)
    if dtype == pl.Float64:
        return column.fill_nan(None)
    if dtype.is_decimal():
        return column.cast(pl.Float64)
    if dtype in (pl.Date, pl.Datetime):
        return column.dt.date()
    return column if dtype.is_integer() else column.cast(pl.String)
