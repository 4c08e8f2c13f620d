"""What every command returns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from actuary_cli.notes import Notes
from actuary_cli.outputs import writing
from actuary_cli.outputs.summary import Block


@dataclass(frozen=True)
class Result:
    """The tables of one run, also reachable as attributes: `result.scr` is `result.tables["scr"]`."""

    command: str
    title: str
    tables: Mapping[str, pl.DataFrame]
    headline: Mapping[str, Any]
    """The main figures as plain JSON values, for `--json` and `run.json`."""
    summary: Sequence[Block]
    configuration: Mapping[str, Any]
    """The resolved settings, as plain JSON values."""
    notes: Notes
    seed: int | None = None
    documents: Mapping[str, str] = field(default_factory=dict)
    """Text files to write beside the tables, by file name."""
    breach: str | None = None
    """Why a gate was breached, if one was. The command then exits with 3."""

    def write(
        self, out: str | PathLike[str], formats: str | Iterable[str] = writing.DEFAULT_FORMATS
    ) -> list[Path]:
        """Write the tables and `run.json` into the folder `out`, as the command does. Return the files."""
        chosen = writing.parse_formats(formats)
        return writing.write(writing.with_format_warnings(self, chosen), Path(out), chosen)

    def __getattr__(self, name: str) -> pl.DataFrame:
        tables: Mapping[str, pl.DataFrame] = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(f"There is no table {name!r}. This result has: {', '.join(tables)}.")
        return tables[name]
