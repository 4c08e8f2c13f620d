"""What went into two runs differently: files, settings and versions."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

Record = Mapping[str, Any]
Change = tuple[str, str, str | None, str | None]


def changed_inputs(a: Record, b: Record) -> pl.DataFrame:
    """One row for each file, setting or version that differs. A side that lacks it is null."""
    settings = [flattened(record["configuration"]) for record in (a, b)]
    rows = [
        *_files(a, b),
        *_changes("setting", *settings),
        *_changes("version", a["versions"], b["versions"]),
    ]
    return pl.DataFrame(rows, schema=dict.fromkeys(("kind", "name", "a", "b"), pl.String), orient="row")


def flattened(value: Any, path: str = "") -> dict[str, Any]:
    """Nested JSON as values by dotted path, the way `--set` names them."""
    if not isinstance(value, dict | list):
        return {} if value is None else {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {
        name: leaf
        for key, item in items
        for name, leaf in flattened(item, f"{path}.{key}" if path else str(key)).items()
    }


def as_text(value: Any) -> str | None:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return value if value is None or isinstance(value, str) else json.dumps(value)


def _files(a: Record, b: Record) -> Iterator[Change]:
    before, after = ({name: file.get("sha256") for name, file in run["inputs"].items()} for run in (a, b))
    moved = set(before.values()) & set(after.values())
    for change in _changes("file", before, after):
        _, _, old, new = change
        # The same bytes under another name are the same input.
        if (old and new) or (old or new) not in moved:
            yield change


def _changes(kind: str, a: Mapping[str, Any], b: Mapping[str, Any]) -> Iterator[Change]:
    for name in {**a, **b}:
        if a.get(name) != b.get(name):
            yield kind, name, as_text(a.get(name)), as_text(b.get(name))
