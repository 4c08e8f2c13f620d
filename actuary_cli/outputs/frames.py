"""Result tables as CSV and Parquet."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

# Spreadsheets skip a leading tab or return, and take what follows for a formula too.
_FORMULA = r"^[=+\-@\t\r]"
_NUMBER = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"
# Fixed, so that the bytes do not depend on how the table was put together.
ROW_GROUP = 250_000


def write_csv(table: pl.DataFrame, path: Path) -> None:
    """Write UTF-8, with an apostrophe before any text that a spreadsheet would run as a formula."""
    texts = [name for name, kind in table.schema.items() if kind in (pl.String, pl.Categorical, pl.Enum)]
    safe = table.with_columns(_as_text(table[name].cast(pl.String)) for name in texts)
    safe.columns = _as_text(pl.Series(table.columns, dtype=pl.String)).to_list()
    with _system_errors():
        safe.write_csv(path)


def write_parquet(table: pl.DataFrame, path: Path) -> None:
    with _system_errors():
        table.rechunk().write_parquet(path, row_group_size=ROW_GROUP)


def _as_text(texts: pl.Series) -> pl.Series:
    risky = texts.str.contains(_FORMULA).fill_null(False)
    if not risky.any():
        return texts
    return ("'" + texts).zip_with(risky & ~texts.str.contains(_NUMBER), texts).alias(texts.name)


@contextmanager
def _system_errors() -> Iterator[None]:
    """Polars reports some failures of the disk as errors of its own."""
    try:
        yield
    except pl.exceptions.ComputeError as error:
        if "os error" not in str(error):
            raise
        raise OSError(str(error)) from error
