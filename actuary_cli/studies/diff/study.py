"""`diff`: which inputs and which figures changed from one run to another."""

import math
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path

import polars as pl
from pydantic import TypeAdapter, ValidationError

from actuary_cli.errors import InputError
from actuary_cli.inputs.configuration.schema.base import Rate
from actuary_cli.notes import Notes
from actuary_cli.outputs.record import RECORD, sha256
from actuary_cli.outputs.result import Result
from actuary_cli.outputs.stored import StoredRun
from actuary_cli.outputs.summary import counted
from actuary_cli.studies.diff.inputs import as_text, changed_inputs, flattened
from actuary_cli.studies.diff.summary import summarise
from actuary_cli.studies.diff.tables import HEADLINE, NOT_FIGURES, TableDiff, compare

# In the other tables rows come and go with the book, and figures pass through 0, so no tolerance would hold.
MAIN_TABLES = (HEADLINE, "scr", "standard_formula", "sensitivity", "treaties", "rules", "pool", "parameters")


def diff(
    run_a: str | PathLike[str],
    run_b: str | PathLike[str],
    *,
    tolerance: float | str = 0.0,
    tables: str | Sequence[str] = (),
) -> Result:
    """Compare two folders of results from the same command.

    `breach` is set if a figure moved by more than the share `tolerance` of its value in `run_a`. The
    `tables` judged are by default all of them at a tolerance of 0, and otherwise the main ones.
    """
    share = _share(tolerance)
    a, b = StoredRun.open(Path(run_a)), StoredRun.open(Path(run_b))
    if a.record["command"] != b.record["command"]:
        raise InputError(
            f"{a.folder} holds a run of {a.record['command']}, and {b.folder} one of {b.record['command']}. "
            "Compare two runs of the same command."
        )
    notes = Notes(
        inputs={str(run.folder / RECORD): {"sha256": sha256(run.folder / RECORD)} for run in (a, b)}
    )
    names = list(dict.fromkeys([HEADLINE, *a.record["tables"], *b.record["tables"]]))
    asked = [tables] if isinstance(tables, str) else list(tables)
    judged = _judged(names, asked, share)
    found = list(_compared(a, b, {name: share if name in judged else None for name in names}, notes))
    if unread := [name for name in asked if name not in (one.table for one in found)]:
        raise InputError(f"{unread[0]} was not kept as CSV or Parquet in both runs.", key="--table")

    inputs, counts = changed_inputs(a.record, b.record), _counts(found, judged)
    figures = pl.concat(one.changes for one in found)
    past = int(counts["past_tolerance"].sum())
    return Result(
        command="diff",
        title=f"Two runs of {a.record['command']} compared",
        tables={"inputs": inputs, "counts": counts, "figures": figures},
        headline={
            "inputs_changed": inputs.height,
            "figures_compared": int(counts["compared"].sum()),
            "figures_changed": int(counts["changed"].sum()),
            "rows_removed": int(counts["rows_removed"].sum()),
            "rows_added": int(counts["rows_added"].sum()),
            "past_tolerance": past,
        },
        summary=summarise((a.folder, b.folder), share, inputs, counts, figures),
        configuration={"run_a": str(a.folder), "run_b": str(b.folder), "tolerance": share, "tables": judged},
        notes=notes,
        breach=f"{counted(past, 'change')} past the tolerance of {share * 100:g}%." if past else None,
    )


def _share(tolerance: float | str) -> float:
    try:
        share = TypeAdapter[float](Rate).validate_python(tolerance)
    except ValidationError:
        share = math.nan
    if not 0 <= share < math.inf:
        raise InputError(f"{tolerance!r} is not a share of 0 or more. Write 0.01 or 1%.", key="--tolerance")
    return share


def _judged(names: list[str], asked: list[str], tolerance: float) -> list[str]:
    for name in asked:
        if name not in names:
            raise InputError(f"There is no table {name!r}. Choose among {', '.join(names)}.", key="--table")
    return asked or [name for name in names if name in MAIN_TABLES or tolerance == 0]


def _compared(
    a: StoredRun, b: StoredRun, tolerances: dict[str, float | None], notes: Notes
) -> Iterator[TableDiff]:
    for name, tolerance in tolerances.items():
        before, after = (_table(run, name) for run in (a, b))
        if before is None or after is None:
            folder = a.folder if before is None else b.folder
            notes.warn(f"The table {name} was not compared: {folder} has no {name}.parquet or {name}.csv.")
        else:
            # A table that only one run has is compared with an empty one of the same shape.
            before, after = (
                before if before.width else after.clear(),
                after if after.width else before.clear(),
            )
            yield compare(name, before, after, tolerance)


def _table(run: StoredRun, name: str) -> pl.DataFrame | None:
    if name != HEADLINE:
        return run.table(name) if name in run.record["tables"] else pl.DataFrame()
    rows = [
        (path, value, None)
        if type(value) in (int, float) and not path.endswith(NOT_FIGURES)
        else (path, None, as_text(value))
        for path, value in flattened(run.record[HEADLINE]).items()
    ]
    return pl.DataFrame(
        rows, schema={"figure": pl.String, "value": pl.Float64, "text": pl.String}, orient="row"
    )


def _counts(found: Sequence[TableDiff], judged: Sequence[str]) -> pl.DataFrame:
    columns = ("table", "compared", "changed", "rows_removed", "rows_added", "past_tolerance")
    counts = pl.DataFrame({column: [getattr(one, column) for one in found] for column in columns})
    return counts.with_columns(judged=pl.col("table").is_in(judged))
