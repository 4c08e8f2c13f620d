"""`run.json`, which says what a run read, assumed, found and wrote; and `--json`, its short form."""

import hashlib
import json
import platform
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from actuary_cli.errors import InputError
from actuary_cli.outputs.findings import Findings
from actuary_cli.outputs.frames import describe
from actuary_cli.outputs.summary import Facts
from actuary_cli.version import __version__

RECORD = "run.json"
FORMAT_VERSION = 1
# Those whose version can move a figure in its last digits.
LIBRARIES = ("numpy", "polars", "scipy")


def record_json(result: Findings, files: Mapping[str, Mapping[str, Any]], seconds: float | None) -> str:
    """The text of `run.json`. Two runs on the same inputs differ only under `timings`."""
    timings: dict[str, Any] = {"finished": datetime.now(UTC).isoformat(timespec="seconds")}
    if seconds is not None:
        timings["seconds"] = round(seconds, 3)
    record = {
        **_findings(result),
        "configuration": result.configuration,
        "inputs": dict(sorted(result.notes.inputs.items())),
        "tables": {name: describe(table) for name, table in result.tables.items()},
        "files": files,
        "timings": timings,
    }
    return _text(record, ascii_only=False)


def summary_json(result: Findings, files: Sequence[Path]) -> str:
    """What `--json` prints. It is ASCII, so that no locale can spoil it."""
    return _text({**_findings(result), "files": [file.as_posix() for file in files]}, ascii_only=True)


@cache
def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in LIBRARIES}
    return {"actuary": __version__, "python": platform.python_version(), **libraries}


def provenance(result: Findings) -> Facts:
    """What the reader of a report or a workbook needs in order to repeat the run."""
    items = [("Versions", ", ".join(f"{name} {version}" for name, version in versions().items()))]
    if result.seed is not None:
        items.append(("Seed", str(result.seed)))
    items += [(name, f"SHA-256 {found['sha256']}") for name, found in sorted(result.notes.inputs.items())]
    return Facts(items, "How these figures were made")


def read_record(folder: Path) -> dict[str, Any]:
    """Read a folder's `run.json`, making sure that it is one of ours and lists only that folder's files."""
    path = folder / RECORD
    try:
        record = json.loads(path.read_bytes())
    except (ValueError, RecursionError, IsADirectoryError):
        record = None
    version = record.get("format_version") if isinstance(record, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this actuary reads up to {FORMAT_VERSION}. "
            "Upgrade actuary, or use another folder."
        )
    if not isinstance(version, int) or not _is_whole(record):
        raise InputError(
            f"{path} is damaged, or was not written by actuary. Move it away, or use another folder."
        )
    return {
        **record,
        "files": {name: file for name, file in record["files"].items() if Path(name).name == name},
    }


def _is_whole(record: Mapping[str, Any]) -> bool:
    def holds_mappings(key: str) -> bool:
        return isinstance(record.get(key), dict) and all(
            isinstance(item, dict) for item in record[key].values()
        )

    return (
        isinstance(record.get("command"), str)
        and all(isinstance(record.get(key), dict) for key in ("versions", "headline", "configuration"))
        and all(map(holds_mappings, ("inputs", "tables", "files")))
    )


def is_intact(path: Path, entry: Mapping[str, Any]) -> bool:
    """Whether a file is still what its entry in `run.json` describes."""
    return path.is_file() and sha256(path) == entry.get("sha256")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _findings(result: Findings) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "command": result.command,
        "versions": versions(),
        "seed": result.seed,
        "headline": result.headline,
        "breach": result.breach,
        "warnings": result.notes.warnings,
        "assumptions": result.notes.assumptions,
    }


def _text(content: Mapping[str, Any], ascii_only: bool) -> str:
    return json.dumps(content, indent=2, ensure_ascii=ascii_only, allow_nan=False) + "\n"
