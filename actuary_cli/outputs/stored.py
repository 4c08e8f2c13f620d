"""A folder of results, read back."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.outputs.frames import read_table
from actuary_cli.outputs.record import RECORD, is_intact, read_record


@dataclass(frozen=True)
class StoredRun:
    folder: Path
    record: Mapping[str, Any]

    @classmethod
    def open(cls, path: Path) -> "StoredRun":
        """Open a folder of results, given itself or its `run.json`."""
        folder = path.parent if path.name == RECORD and path.is_file() else path
        if not (folder / RECORD).is_file():
            fault = (
                f"has no {RECORD}" if path.is_dir() else "is not a folder" if path.exists() else "is missing"
            )
            raise InputError(f"{path} {fault}. Give the folder that a command wrote its results to.")
        return cls(folder, read_record(folder))

    def table(self, name: str) -> pl.DataFrame | None:
        """Read a table, if it was kept as Parquet or CSV. One that was edited since is refused."""
        files = self.record["files"]
        paths = [self.folder / file for file in (f"{name}.parquet", f"{name}.csv") if file in files]
        paths = [path for path in paths if path.exists()]
        for path in paths:
            if not is_intact(path, files[path.name]):
                raise InputError(
                    f"{path} has changed since it was written: its SHA-256 is not the one in {RECORD}. "
                    "Restore the file, or run the command again."
                )
        return read_table(paths[0], self.record["tables"][name]["columns"]) if paths else None
