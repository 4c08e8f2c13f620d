"""What the commands that take `--vary` share."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import polars as pl

from actuary_cli.errors import InputError


@contextmanager
def at_point(point: Mapping[str, Any]) -> Iterator[None]:
    """Say at which point of a sweep the input was wrong."""
    try:
        yield
    except InputError as error:
        if not point:
            raise
        where = ", ".join(f"{key}={_text(value)}" for key, value in point.items())
        raise InputError(f"With {where}: {error}") from error


def stacked(points: Sequence[Mapping[str, Any]], frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Each point's rows, one under another, behind a column for each varied key."""
    table, columns = pl.concat(frames, how="diagonal_relaxed"), []
    repeated = [index for index, frame in enumerate(frames) for _ in range(frame.height)]
    for key in points[0]:
        values = [point[key] for point in points]
        numeric = all(type(value) in (int, float) or value is None for value in values)
        dtype = pl.Float64 if any(isinstance(value, float) for value in values) else pl.Int64
        column = pl.Series(key, values, dtype) if numeric else pl.Series(key, map(_text, values))
        columns.append(column.gather(repeated))
    return table.select(*columns, pl.all())


def _text(value: Any) -> str:
    return str(value) if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)
