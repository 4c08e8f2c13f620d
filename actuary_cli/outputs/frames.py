"""Result tables as CSV and Parquet."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import polars as pl

TYPES: dict[str, pl.DataType] = {
    "text": pl.String(),
    "number": pl.Float64(),
    "whole": pl.Int64(),
    "date": pl.Date(),
    "boolean": pl.Boolean(),
}
# Spreadsheets skip a leading tab or return, and take what follows for a formula too.
_FORMULA_START = r"[=+\-@\t\r]"
_NUMBER = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"
# Fixed, so that the bytes do not depend on how the table was put together.
ROW_GROUP = 250_000


def describe(table: pl.DataFrame) -> dict[str, Any]:
    """The size of a table and the kinds of its columns, which a CSV file cannot say."""
    return {"rows": table.height, "columns": {name: kind_of(type_) for name, type_ in table.schema.items()}}


def kind_of(type_: pl.DataType) -> str:
    if type_.is_numeric():
        return "whole" if type_.is_integer() else "number"
    return "date" if type_ == pl.Date else "boolean" if type_ == pl.Boolean else "text"


def read_table(path: Path, kinds: Mapping[str, str]) -> pl.DataFrame:
    """Read back a file written here, with the one type that each kind of column has."""
    schema = {name: TYPES[kind] for name, kind in kinds.items()}
    if path.suffix == ".parquet":
        return pl.read_parquet(path.read_bytes()).cast(pl.Schema(schema))
    table = pl.read_csv(path.read_bytes(), infer_schema=False)
    table.columns = list(schema)
    return table.select(_from_text(table[name], type_) for name, type_ in schema.items())


def _from_text(texts: pl.Series, type_: pl.DataType) -> pl.Series:
    if type_ == pl.String:
        return texts.str.replace(f"^'({_FORMULA_START})", "${1}")
    if type_ == pl.Date:
        return texts.str.to_date("%Y-%m-%d")
    return texts == "true" if type_ == pl.Boolean else texts.cast(type_)


def write_csv(table: pl.DataFrame, file: BinaryIO) -> None:
    """Write UTF-8, with an apostrophe before any text that a spreadsheet would run as a formula."""
    texts = [name for name, type_ in table.schema.items() if kind_of(type_) == "text"]
    safe = table.with_columns(_as_text(table[name].cast(pl.String)) for name in texts)
    safe.columns = _as_text(pl.Series(table.columns, dtype=pl.String)).to_list()
    safe.write_csv(file)


def write_parquet(table: pl.DataFrame, file: BinaryIO) -> None:
    # Snappy takes about half the time of Zstandard, for a slightly larger file, and every tool reads it.
    table.rechunk().write_parquet(file, compression="snappy", row_group_size=ROW_GROUP)


def _as_text(texts: pl.Series) -> pl.Series:
    # Every such character sorts before the letters, and most ids and names start with a letter.
    if str(texts.min() or "") >= "A":
        return texts
    risky = texts.str.contains(f"^{_FORMULA_START}").fill_null(False)
    if not risky.any():
        return texts
    return ("'" + texts).zip_with(risky & ~texts.str.contains(_NUMBER), texts).alias(texts.name)
