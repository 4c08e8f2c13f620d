"""What became of the rows of an experience."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path

from actuary_cli.inputs.files import Files, Sheet
from actuary_cli.inputs.wording import row_facts
from actuary_cli.notes import Notes


def record_rows(path: Path, sheet: Sheet, remaining: Mapping[str, int], files: Files) -> None:
    """`remaining` has, for each reason in turn, the rows that are left once it has been applied."""
    counts = [sheet.written.height, sheet.frame.height, *remaining.values()]
    reasons = zip(["by --where", *remaining], pairwise(counts), strict=True)
    left_out = {reason: before - after for reason, (before, after) in reasons if before > after}
    files.record(path, {"rows_used": counts[-1], "rows_not_used": left_out})


def experience_facts(notes: Notes) -> list[tuple[str, str]]:
    """Labels and texts for a summary. Of a file of deaths and one of exposures, the first speaks for both."""
    found = next(each for each in notes.inputs.values() if "rows_used" in each)
    return row_facts(found["rows_used"], "used", found["rows_not_used"], found.get("ignored_columns", ()))
