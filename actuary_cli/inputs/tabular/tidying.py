"""Rows that are not data: empty ones, repeated headers, totals and footnotes."""

import math
import re

import polars as pl

from actuary_cli.inputs.tabular.columns import Region
from actuary_cli.inputs.tabular.numbers import FORMS, parse_numbers
from actuary_cli.inputs.tabular.raw import RawTable
from actuary_cli.inputs.wording import listed, quoted
from actuary_cli.notes import Notes

TOTAL = re.compile(
    r"(?i)(grand |gran |sub-?|sous-|zwischen)?(total(s|es)?|sumas?|sum|summe|somme|gesamt(summe)?)(:?$|:? \w)"
)
SUBTOTAL = rf"^(?:{TOTAL.pattern}|.+ (sub)?total$)"
PADDING = " \t\r\n\xa0\u200b\ufeff\u202f\u2009"
# How spreadsheets are kept from taking text for a formula, or from dropping its leading zeros.
PROTECTED = r"""^'([-=+@\t\r].*)$|^="(.*)"$"""
CAPTION = r"\p{L}{3}(?::|.* \p{L}{3})"
FOOTER_ROWS = 10
# A lone cell this many rows below the table is a slip of the hand.
STRAY_GAP = 100


def tidied(raw: RawTable, region: Region | None, notes: Notes) -> tuple[pl.DataFrame, list[str]]:
    """The rows of data, and the footnotes."""
    names = list(map(str, raw.layout.needed))
    cells = raw.cells
    if not raw.trimmed:
        is_text = raw.detected["format"] == "text"
        cells = cells.with_columns(
            trimmed(cells[name], is_text) for name in names if cells[name].dtype == pl.String
        )
    if all(cells[name].has_nulls() for name in names):
        cells = cells.filter(pl.any_horizontal(pl.col(names).is_not_null()))
    if raw.detected["format"] == "parquet":
        return cells, []
    if region:
        cells = cells.filter(~pl.col("line").is_in(list(region.skipped)))
        cells = cells.filter(pl.col("line") <= region.end) if region.end else cells
    # Database consoles rule the headers off with dashes.
    if cells.height and all(re.fullmatch("[-=]{2,}", cell or "") for cell in cells.select(names).row(0)):
        cells = cells.slice(1)
    cells = _without_repeated_headers(cells, raw, notes)
    cells, footnotes = _without_footer(cells if region else _without_subtotals(cells, raw, notes), raw, notes)
    return cells if region else _without_captions(cells, raw, notes), footnotes


def trimmed(texts: pl.Series, unprotect: bool) -> pl.Series:
    stripped = texts.str.strip_chars(PADDING)
    # Most columns have nothing to lose, and are then not held twice.
    texts = stripped if stripped.str.len_bytes().sum() < texts.str.len_bytes().sum() else texts
    if unprotect and (texts.str.starts_with("'") | texts.str.starts_with("=")).any():
        texts = texts.str.replace(PROTECTED, "${1}${2}")
    empty = texts == ""
    return texts.set(empty, None) if empty.any() else texts


def _without_repeated_headers(cells: pl.DataFrame, raw: RawTable, notes: Notes) -> pl.DataFrame:
    labels = [label or None for label in raw.layout.heading.labels]
    same = [pl.col(str(position)).eq_missing(labels[position]) for position in raw.layout.needed]
    if not cells.select(same[0].any()).item():
        return cells
    repeated = cells.filter(*same)["line"]
    if len(repeated):
        notes.warn(f"{raw.place(repeated[0])}: the headers are repeated, and skipped.")
    return cells.filter(~pl.all_horizontal(same))


def _without_subtotals(cells: pl.DataFrame, raw: RawTable, notes: Notes) -> pl.DataFrame:
    """Rows that are called totals, and hold the sum of the rows since the last such, or of all."""
    names, found = list(map(str, raw.layout.needed)), raw.layout.found
    if any(cells[name].dtype != pl.String for name in names):
        return cells
    label = (
        cells[names[0]] if not cells[names[0]].has_nulls() else cells.select(pl.coalesce(names)).to_series()
    )
    called = label.str.contains_any(["total", "sum", "somme", "gesamt"], ascii_case_insensitive=True)
    if not called.head(-1).any():
        return cells
    called, filled = label.str.contains(SUBTOTAL), _filled(cells, names)
    amounts = [str(at) for at, column in found.items() if column.kind == "number"]
    # Total may also be a product, a client or one of the sexes, but then its row is as full as any other.
    sparse = filled < (filled.filter(~called & (filled > 1)).min() or 0)
    is_id = raw.layout.needed[0] in found and found[raw.layout.needed[0]].name == "id"
    called &= sparse | is_id
    if not (amounts and called.any()):
        return cells
    sums = pl.DataFrame({name: _holds_sum(cells[name], called) for name in amounts})
    totals = called & sums.select(pl.any_horizontal(amounts)).to_series().fill_null(False)
    # A full row may repeat the figures above it by chance, unless the file has other totals too.
    nothing_else = sums.select(pl.all_horizontal(pl.all().fill_null(True))).to_series()
    totals &= sparse | (nothing_else & (totals.sum() > 1))
    if not totals.any():
        return cells
    notes.warn(
        f"{raw.place(cells['line'].filter(totals)[0])}: skipped a row of totals ({totals.sum():,} in all)."
    )
    return cells.filter(~totals)


def _filled(cells: pl.DataFrame, names: list[str]) -> pl.Series:
    return cells.select(pl.sum_horizontal(pl.col(names).is_not_null())).to_series()


def _holds_sum(texts: pl.Series, called: pl.Series) -> pl.Series:
    """Whether each cell is the sum of those since the last total, or of all. Null where it is empty."""
    value, total = pl.col("value"), pl.col("total")
    part, section = pl.when(~total).then(value), total.cum_sum() - total
    sums = (part.sum().over(section), part.sum())
    holds = (value > 0) & pl.any_horizontal((value - each).abs() <= 1e-6 * each for each in sums)
    point, comma = (
        pl.DataFrame({"value": parse_numbers(texts, mark), "total": called}).select(holds).to_series()
        for mark in FORMS
    )
    return (point.fill_null(False) | comma.fill_null(False)).set(texts.is_null(), None)


def _without_captions(cells: pl.DataFrame, raw: RawTable, notes: Notes) -> pl.DataFrame:
    """A phrase alone on its row, such as the name of a branch above its policies."""
    first, *others = map(str, raw.layout.needed)
    if len(others) < 3 or not all(cells[name].has_nulls() for name in others):
        return cells
    alone = pl.all_horizontal(pl.col(others).is_null()) & pl.col(first).cast(pl.String).str.contains(CAPTION)
    captions = cells.filter(alone)
    if captions.height in (0, cells.height):
        return cells
    notes.warn(
        f"{raw.place(captions['line'][0])}: skipped {listed(map(quoted, captions[first]), 4)}, "
        f"alone on a row ({captions.height:,} in all). The rows below are read like any other."
    )
    return cells.filter(~alone.fill_null(False))


def _without_footer(cells: pl.DataFrame, raw: RawTable, notes: Notes) -> tuple[pl.DataFrame, list[str]]:
    names, footnotes = list(map(str, raw.layout.needed)), []
    for _ in range(min(FOOTER_ROWS, cells.height - 1)):
        above, line = cells.head(-1), cells["line"][-1]
        filled = [cell for cell in cells.select(names).row(-1) if cell is not None]
        if _is_totals(cells, filled, raw):
            what = "a row of totals"
        elif len(filled) == 1 < len(names) and line > above["line"][-1] + STRAY_GAP:
            what = f"the stray cell {quoted(filled[0])}"
        elif _is_note(filled, apart=line > above["line"][-1] + 1, columns=len(names)):
            what = f"the note {quoted(filled[0])}"
            footnotes += filled
        else:
            break
        notes.warn(f"{raw.place(line)}: skipped {what}.")
        cells = above
    return cells, footnotes


def _is_note(filled: list[str], apart: bool, columns: int) -> bool:
    """One cell of words; or, after a gap, a few phrases such as a report's date and page number."""
    worded = all(re.search(r"[^\W\d]{3}", text) for text in filled)
    phrases = all(" " in text for text in filled)
    if len(filled) > 1:
        return worded and phrases and apart and 2 * len(filled) <= columns
    return columns > 1 and (filled[0].startswith("#") or (worded and (apart or phrases)))


def _is_totals(cells: pl.DataFrame, filled: list[str], raw: RawTable) -> bool:
    """A label alone does not settle it, since Total may be a client's name."""
    layout = raw.layout
    first, last = (
        dict(zip(layout.needed, cells.select(map(str, layout.needed)).row(row), strict=True))
        for row in (0, -1)
    )
    numeric = [position for position, column in layout.found.items() if column.kind in ("number", "whole")]
    words = [cell for position, cell in last.items() if cell and position not in numeric]
    sparse = len(filled) < sum(cell is not None for cell in first.values())
    labels = list(filter(TOTAL.match, filled))
    if len(labels) > len(words) or (labels and labels == words and sparse):
        return True
    if labels:
        likely = sparse or labels == words
    else:
        counted = len(words) == 1 and re.fullmatch(r"[\d.,]+ [^\W\d]{3,}", words[0]) is not None
        unnamed = not words and last[layout.needed[0]] is None
        likely = sparse and (unnamed or counted) and cells.height > 2
    return likely and any(_adds_up(cells[str(position)]) for position in numeric)


def _adds_up(texts: pl.Series) -> bool:
    if texts[-1] is None:
        return False
    for mark in FORMS:
        numbers = parse_numbers(texts, mark)
        read = 2 * numbers.count() > texts.count()
        if read and numbers[-1] and math.isclose(numbers[-1], numbers.head(-1).sum(), rel_tol=1e-6):
            return True
    return False
