"""Which files a result becomes."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path

from actuary_cli.errors import InputError
from actuary_cli.outputs.findings import Findings
from actuary_cli.outputs.folder import replace_results
from actuary_cli.outputs.frames import write_csv, write_parquet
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
    for warning in limits_met(result.tables):
        notes.warn(warning)
    return replace(result, notes=notes)


def write(result: Findings, out: Path, formats: Collection[str], seconds: float | None = None) -> list[Path]:
    """Put the result in place of the folder's last one, and return its files. It took `seconds` to find."""
    names: list[str] = []

    def fill(stage: Path) -> None:
        files = _write_files(result, stage, formats)
        _write_text(record_json(result, files, seconds), stage / RECORD)
        names.extend([*(file.name for file in files), RECORD])

    replace_results(out, fill, result.notes.inputs)
    return [out / name for name in names]


def _write_files(result: Findings, stage: Path, formats: Collection[str]) -> list[Path]:
    files: list[Path] = []

    def new(name: str) -> Path:
        files.append(stage / name)
        return files[-1]

    for name, table in result.tables.items():
        if "csv" in formats:
            write_csv(table, new(f"{name}.csv"))
        if "parquet" in formats:
            write_parquet(table, new(f"{name}.parquet"))
    if "xlsx" in formats:
        from actuary_cli.outputs.workbook import write_workbook

        write_workbook(result, new(WORKBOOK))
    if "html" in formats:
        from actuary_cli.outputs.report import report_html

        _write_text(report_html(result), new(REPORT))
    for name, text in result.documents.items():
        _write_text(text, new(name))
    return list(dict.fromkeys(files))


def _write_text(text: str, path: Path) -> None:
    # A file name that is not valid Unicode reaches us with surrogates; escaped, they are still valid JSON.
    path.write_bytes(text.encode("utf-8", "backslashreplace"))
