"""Cells that cannot be used, in columns that nobody asked us to read.

A header such as `Forma de pago` is read on a guess. Where its cells make no sense, the policy is valued
without them, with a warning. A column that the user named, by our own name or under `columns`, is refused.
"""

from dataclasses import replace

import polars as pl

from actuary_cli.inputs.loaders.policies.columns import SECOND_LIFE
from actuary_cli.inputs.loaders.policies.review import Review, given
from actuary_cli.inputs.tabular.sheet import Check, Fault, Sheet
from actuary_cli.notes import Notes

# How a check that is reported on one column speaks of another.
CONFLICTS = {
    "birth_date": "disagrees with the birth date",
    "issue_date": "disagrees with the issue date",
    "term": "has expired, as its term is",
}


def without_unusable(frame: pl.DataFrame, review: Review, notes: Notes) -> Sheet | None:
    """The sheet with such cells emptied, or None if there are none. `frame` is what the checks apply to."""
    sheet = review.sheet
    guessed = set(review.guessed(*sheet.headers))
    if guessed.intersection(SECOND_LIFE):
        guessed |= set(SECOND_LIFE) - sheet.headers.keys()
    blamed = [(_blamed(check, guessed), check) for check in review.checks]
    faults = [(name, sheet.fault(check, frame)) for name, check in blamed if name]
    unread = []
    for fault in sheet.unread:
        if name := next((name for name in guessed if _is_about(fault, name, sheet)), None):
            faults.append((name, fault))
        else:
            unread.append(fault)
    faults = [(name, fault) for name, fault in faults if len(fault.lines)]
    if any(
        _is_needed(name, frame.filter(pl.col("line").is_in(fault.lines.implode()))) for name, fault in faults
    ):
        return None
    cells = sheet.frame
    for name, fault in faults:
        emptied = SECOND_LIFE if name in SECOND_LIFE else (name,)
        sound = ~pl.col("line").is_in(fault.lines.implode())
        cells = cells.with_columns(pl.when(sound).then(each) for each in emptied)
        lacking = "it" if _is_about(fault, name, sheet) else sheet.headers.get(name, "it")
        notes.warn(
            f"{sheet.place(fault.lines[0])}{fault.messages[0]}. The policy is valued without "
            f"{'its second life' if name in SECOND_LIFE else lacking} ({len(fault.lines):,} in all). "
            f"To leave the column unread, set {review.key}.columns: {{{name}: null}}."
        )
    return replace(sheet, frame=cells, unread=unread) if faults else None


def _blamed(check: Check, guessed: set[str]) -> str | None:
    """Where a column that was always read conflicts with a guessed one, the guess gives way."""
    rivals = [name for name, words in CONFLICTS.items() if words in check.why and check.column[-2:] != "_2"]
    return next((name for name in (check.column, *rivals) if name in guessed), None)


def _is_needed(name: str, rows: pl.DataFrame) -> bool:
    """A policy cannot do without its only benefit, or its only age."""
    # An instalment has by now been made a current sum, and a birth date an age.
    others = {
        "sum_insured": ("current_sum",),
        "current_sum": ("sum_insured", "annuity_instalment"),
        "annuity_instalment": ("sum_insured",),
        "birth_date": ("stated_age", "issue_age"),
    }
    return name in others and not rows.select(given(*others[name]).all()).item()


def _is_about(fault: Fault, name: str, sheet: Sheet) -> bool:
    return fault.messages[0].startswith(f", column {sheet.headers.get(name)} ({name}):")


def on_rows(sheet: Sheet, lines: pl.Series) -> Sheet:
    """The sheet without the unreadable cells of rows that have been left out."""
    unread = []
    for fault in sheet.unread:
        kept = fault.lines.is_in(lines.implode()) | ~fault.lines.is_in(sheet.frame["line"].implode())
        # A row whose cells have shifted may only seem to have left.
        if kept.all() or not fault.messages[0].startswith(", column"):
            unread.append(fault)
        elif kept.any():
            messages = [text for text, keep in zip(fault.messages, kept, strict=False) if keep]
            column = fault.messages[0].partition(": ")[0]
            unread.append(Fault(fault.lines.filter(kept), messages or [f"{column}: the cell cannot be read"]))
    return replace(sheet, unread=unread)
