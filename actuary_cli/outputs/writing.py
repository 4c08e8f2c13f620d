"""Which files a result becomes."""

from collections.abc import Callable, Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, cast

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.outputs.findings import Findings
from actuary_cli.outputs.folder import replace_results
from actuary_cli.outputs.frames import write_csv, write_parquet
from actuary_cli.outputs.hashing import hashed_file
from actuary_cli.outputs.names import workbook_names
from actuary_cli.outputs.record import RECORD, record_json

FORMATS = ("csv", "parquet", "xlsx", "html")
DEFAULT_FORMATS = ("csv", "parquet")
REPORT = "report.html"
WORKBOOK = "results.xlsx"


def parse_formats(formats: str | Iterable[str]) -> set[str]:
    """Take names, or lists of them with commas."""
    given = formats if isinstance(formats, str) else ",".join(formats)
    names = [name.strip().lower() for name in given.split(",") if name.strip()]
    for name in names or [given]:
        if name not in FORMATS:
            raise InputError(f"{name!r} is not a format. Choose among {', '.join(FORMATS)}.", key="--format")
    return set(names)


def with_format_warnings(result: Findings, formats: Collection[str]) -> Findings:
    """The result, with a warning for whatever one of the formats cannot hold as it is."""
    if "xlsx" not in formats:
        return result
    from actuary_cli.outputs.workbook import limits_met

    notes = replace(result.notes, warnings=list(result.notes.warnings))
    for tables in (result.tables, *result.workbooks.values()):
        for warning in limits_met(tables):
            notes.warn(warning)
    return replace(result, notes=notes)


def write(result: Findings, out: Path, formats: Collection[str], seconds: float | None = None) -> list[Path]:
    """Put the result in place of the folder's last one, and return its files. It took `seconds` to find."""
    names: list[str] = []

    def fill(stage: Path) -> None:
        files = _write_files(result, stage, formats)
        with (stage / RECORD).open("wb") as file:
            _write_text(record_json(result, files, seconds), file)
        names.extend([*files, RECORD])

    replace_results(out, fill, result.notes.inputs)
    return [out / name for name in names]


def _write_files(result: Findings, stage: Path, formats: Collection[str]) -> dict[str, dict[str, Any]]:
    """Write all but `run.json`, and give each file's entry in it."""
    writers = _writers(result, stage, formats)

    def entry(name: str) -> dict[str, Any]:
        with hashed_file(stage / name) as file:
            writers[name](cast(BinaryIO, file))
        return file.entry()

    # One table is encoded while another is hashed and stored. A failure waits for both to stop.
    tables = [name for name in writers if name.endswith((".csv", ".parquet"))]
    pool = ThreadPoolExecutor(min(2, pl.thread_pool_size()))  # which --jobs sets
    try:
        entries = dict(zip(tables, pool.map(entry, tables), strict=True))
    finally:
        pool.shutdown(cancel_futures=True)
    return {name: entries.get(name) or entry(name) for name in writers}


def _writers(
    result: Findings, stage: Path, formats: Collection[str]
) -> dict[str, Callable[[BinaryIO], None]]:
    writers: dict[str, Callable[[BinaryIO], None]] = {}
    for name, table in result.tables.items():
        if "csv" in formats:
            writers[f"{name}.csv"] = partial(write_csv, table)
        if "parquet" in formats:
            writers[f"{name}.parquet"] = partial(write_parquet, table)
    if "xlsx" in formats:
        from actuary_cli.outputs.workbook import write_workbook

        writers[WORKBOOK] = partial(write_workbook, result, result.tables, stage)
        names = workbook_names(result.workbooks, taken=[WORKBOOK])
        for name, sheets in zip(names, result.workbooks.values(), strict=True):
            writers[name] = partial(write_workbook, None, sheets, stage)
    if "html" in formats:
        from actuary_cli.outputs.report import report_html

        writers[REPORT] = partial(_write_text, report_html(result))
    return writers | {name: partial(_write_text, text) for name, text in result.documents.items()}


def _write_text(text: str, file: BinaryIO) -> None:
    # A file name that is not valid Unicode reaches us with surrogates; escaped, they are still valid JSON.
    file.write(text.encode("utf-8", "backslashreplace"))
