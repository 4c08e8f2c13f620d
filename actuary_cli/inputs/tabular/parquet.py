"""Parquet files, whose columns already have types."""

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.limits import MAX_ROWS
from actuary_cli.inputs.tabular.columns import Request, lay_out
from actuary_cli.inputs.tabular.raw import RawTable


def read_parquet(data: bytes, request: Request) -> RawTable:
    try:
        scan = pl.scan_parquet(data)
        schema = scan.collect_schema()
        layout = lay_out(schema.names(), request, line=None)
        if (rows := scan.select(pl.len()).collect().item()) > MAX_ROWS:
            raise InputError(f"{request.name} has {rows:,} rows, past the limit of {MAX_ROWS:,}")
        for position in layout.needed:
            if position in layout.found and schema.dtypes()[position].is_nested():
                raise InputError(f"{request.name}: {layout.headers[position]} holds lists, not single values")
        cells = scan.select(
            _plain(position, schema.dtypes()[position]) for position in layout.needed
        ).collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(
            f"{request.name}: the Parquet file is damaged or cut short; write it again"
        ) from error
    cells = cells.with_columns(line=pl.int_range(1, pl.len() + 1, dtype=pl.Int64))
    return RawTable(layout, cells, f"{request.name}, row {{line}}", {"format": "parquet"})


def _plain(position: int, dtype: pl.DataType) -> pl.Expr:
    """Bring a column to text, numbers or dates. NaN is how some programs write an empty cell."""
    column = pl.nth(position).alias(str(position))
    if dtype.is_nested():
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
