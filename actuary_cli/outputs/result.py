"""What every command returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import polars as pl

from actuary_cli.outputs import writing
from actuary_cli.outputs.findings import Findings


@dataclass(frozen=True)
class Result(Findings):
    """The tables of one run, also reachable as attributes: `result.scr` is `result.tables["scr"]`."""

    def write(
        self,
        out: str | PathLike[str],
        formats: str | Iterable[str] = writing.DEFAULT_FORMATS,
        *,
        strict: bool = False,
    ) -> list[Path]:
        """Write the tables and `run.json` into the folder `out`, as the command does. Return the files.

        With `strict`, any warning raises an `InputError` and nothing is written.
        """
        chosen = writing.parse_formats(formats)
        findings = writing.with_format_warnings(self, chosen)
        if strict:
            findings.raise_for_warnings()
        return writing.write(findings, Path(out), chosen)

    def __getattr__(self, name: str) -> pl.DataFrame:
        tables: Mapping[str, pl.DataFrame] = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(f"There is no table {name!r}. This result has: {', '.join(tables)}.")
        return tables[name]
