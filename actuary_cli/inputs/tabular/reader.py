"""From the bytes of any table to a `Sheet`."""

import difflib
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.decoding import unpacked
from actuary_cli.inputs.tabular.cells import Typed
from actuary_cli.inputs.tabular.columns import Column, Request, bare, names
from actuary_cli.inputs.tabular.delimited import read_delimited, text_page
from actuary_cli.inputs.tabular.numbers import SAMPLE_ROWS
from actuary_cli.inputs.tabular.parquet import parquet_page, read_parquet
from actuary_cli.inputs.tabular.raw import PAGE_ROWS, Page, RawTable, as_text
from actuary_cli.inputs.tabular.sheet import Check, Fault, Sheet, UnusedColumn
from actuary_cli.inputs.tabular.tidying import tidied, trimmed
from actuary_cli.inputs.tabular.typed import DTYPES, Typist
from actuary_cli.inputs.wording import FAULTS_SHOWN, listed, nearest, quoted
from actuary_cli.notes import Notes

WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MISSPELT = 0.84
SLIP_LETTERS = 3


class NoRowsError(InputError):
    """Some callers can do without rows."""


def read_table(data: bytes, request: Request, notes: Notes) -> Sheet:
    """The cells that cannot be read are left in `Sheet.unread`, for `Sheet.refuse` to report."""
    raw = _raw(unpacked(data, request.name), request, notes)
    layout, (cells, footnotes) = raw.layout, tidied(raw, request.region, notes)
    if cells.is_empty():
        raise NoRowsError(f"{request.name} has headers but no rows")
    _warn_of_misspellings(raw, request, notes)
    if raw.uneven and len(uneven := cells["line"].filter(cells["line"].is_in(raw.uneven))):
        notes.warn(
            f"{raw.place(uneven[0])}: the row does not have a cell for each header ({len(uneven):,} such "
            "in all). Its cells are matched from the left."
        )
    typist = Typist(raw, cells, request, notes)
    typed = {column.name: typist.typed(position, column) for position, column in layout.found.items()}
    headers = {column.name: layout.headers[position] for position, column in layout.found.items()}
    kept = _kept(cells, raw, request, notes)
    frame = _frame(cells, typed, raw, request)
    frame = frame if kept is None else frame.filter(kept)
    detected = raw.detected | typist.detected | {"rows": frame.height, "columns": headers}
    left_out = {
        "ignored_columns": list(layout.ignored.values()),
        "rows_left_out": cells.height - frame.height,
    }
    sheet = Sheet(
        frame,
        raw.source,
        headers,
        request.name,
        detected | {key: value for key, value in left_out.items() if value},
        cells.select("line", *(pl.col(str(at)).alias(column.name) for at, column in layout.found.items())),
        frozenset(name for name, column in typed.items() if column.with_units),
        title=layout.heading.title,
        footnotes=footnotes,
        unused=[
            UnusedColumn(header, _sample(raw, position), partial(_whole_column, raw, position, frame["line"]))
            for position, header in layout.ignored.items()
            if position not in layout.dismissed
        ],
    )
    return replace(sheet, unread=_unread(sheet, raw, cells, typed, kept))


def read_pages(data: bytes, request: Request, notes: Notes) -> Iterator[Page]:
    """The top of a file, or of each of its sheets, for a caller that finds its own `Region` there."""
    data = unpacked(data, request.name)
    if data.startswith(b"PAR1"):
        yield parquet_page(data, request.name, PAGE_ROWS)
    elif data.startswith(WORKBOOK_SIGNATURES):
        from actuary_cli.inputs.tabular.workbook import workbook_pages

        yield from workbook_pages(data, request, PAGE_ROWS)
    else:
        yield text_page(data, request, notes, PAGE_ROWS)


def _sample(raw: RawTable, position: int) -> pl.Series:
    return (
        raw.samples[position]
        if position in raw.samples
        else as_text(raw.cells[str(position)].head(SAMPLE_ROWS))
    )


def _whole_column(raw: RawTable, position: int, lines: pl.Series) -> pl.Series:
    cells = raw.cells if position in raw.layout.needed else raw.read_column(position)
    texts = as_text(cells[str(position)]).filter(cells["line"].is_in(lines.implode()))
    return trimmed(texts, unprotect=raw.detected["format"] == "text").alias(raw.layout.headers[position])


def _raw(data: bytes, request: Request, notes: Notes) -> RawTable:
    """The format is told by the content, since exports are often misnamed."""
    if data.startswith(b"PAR1"):
        _refuse_unused(request, ["sheet", "encoding", "delimiter", "header_line"], "a Parquet file")
        return read_parquet(data, request)
    if data.startswith(WORKBOOK_SIGNATURES):
        from actuary_cli.inputs.tabular.workbook import read_workbook

        _refuse_unused(request, ["encoding", "delimiter"], "a workbook")
        return read_workbook(data, request)
    _refuse_unused(request, ["sheet"], "a text file")
    return read_delimited(data, request, notes)


def _refuse_unused(request: Request, keys: Sequence[str], what: str) -> None:
    for key in keys:
        if getattr(request.reading, key) is not None:
            raise InputError(
                f"{request.name} is {what}, so {request.settings or ''}{key} has no effect; remove it"
            )


def _warn_of_misspellings(raw: RawTable, request: Request, notes: Notes) -> None:
    """A misspelt header of an optional column would otherwise leave its default in force without a word."""
    settled = {column.name for column in raw.layout.found.values()} | request.reading.columns.keys()
    absent = [column for column in request.columns if column.name not in settled and not column.pattern]
    advice = {
        bare(name): why for column in absent for texts, why in column.lookalikes for name in names(texts)
    }
    spellings = {
        spelling: column for column in absent if column.near_misses for spelling in sorted(column.spellings)
    }
    known = {
        bare(name) for column in request.columns for texts, _ in column.lookalikes for name in names(texts)
    }
    for position, header in raw.layout.ignored.items():
        if position in raw.layout.dismissed:
            continue
        stem, ignored = bare(header.partition("(")[0]), f"{request.name}: column {quoted(header)} is ignored."
        if stem in advice:
            notes.warn(f"{ignored} {advice[stem]}")
        elif stem not in known and (near := nearest(stem, spellings, MISSPELT)):
            column = spellings[near[0]]
            if _is_slip(stem, near[0]) and _could_hold(column, _sample(raw, position)):
                mend = request.mend("columns", f"{{{column.name}: {header}}}", "rename it")
                notes.warn(f"{ignored} If it is {column.name}, {mend}.")


def _is_slip(written: str, meant: str) -> bool:
    """A few letters or an ending. More make another word, as `Nombre asegurado` is not `Nº asegurado`."""
    steps = difflib.SequenceMatcher(None, written, meant).get_opcodes()
    changed = sum(max(end - start, to - at) for kind, start, end, at, to in steps if kind != "equal")
    return changed <= SLIP_LETTERS or written.startswith(meant) or meant.startswith(written)


def _could_hold(column: Column, sample: pl.Series) -> bool:
    """Without a digit, `County` is no misspelling of `count`."""
    cells = sample.drop_nulls()
    if column.codes == "shared" and len(sample) < SAMPLE_ROWS and cells.is_unique().all():
        return False
    in_words = column.kind == "text" and not column.codes
    return in_words or cells.is_empty() or bool(cells.str.contains(r"\d").any())


def _frame(cells: pl.DataFrame, typed: dict[str, Typed], raw: RawTable, request: Request) -> pl.DataFrame:
    columns: dict[str, pl.Series | pl.Expr] = {
        column.name: pl.lit(None, DTYPES[column.kind]) for column in request.columns if not column.pattern
    }
    columns |= {name: column.values for name, column in typed.items()}
    for position in raw.layout.others:
        header = raw.layout.headers[position]
        taken = header in columns or header == "line"
        columns[f"{header} ({position + 1})" if taken else header] = as_text(cells[str(position)])
    return cells.select(*(values.alias(name) for name, values in columns.items()), "line")


def _kept(cells: pl.DataFrame, raw: RawTable, request: Request, notes: Notes) -> pl.Series | None:
    """The rows that `where` keeps."""
    kept = None
    for position, wanted in raw.layout.filters.items():
        texts = as_text(cells[str(position)]).fill_null("").str.strip_suffix(" 00:00:00")
        held = {text: comparable(text) for text in texts.unique().sort()}
        sought = {value: comparable(value) for value in wanted}
        matches = texts.is_in(
            pl.Series([text for text in held if held[text] in sought.values()], dtype=pl.String).implode()
        )
        kept = matches if kept is None else kept & matches
        under = f"under {raw.layout.headers[position]}, which holds {listed(map(quoted, held))}"
        if not kept.any():
            raise InputError(
                f"{request.name}: `where` keeps no row with {' or '.join(map(quoted, wanted))} {under}"
            )
        if unmet := [value for value in sought if sought[value] not in held.values()]:
            notes.warn(f"{request.name}: `where` finds no {' or '.join(map(quoted, unmet))} {under}.")
    return kept


def comparable(value: str) -> str:
    """Case, accents and spacing make no difference, nor do the zeros of 01 or 1.0. Signs do: A+ is not A-."""
    if whole := re.fullmatch(r"0*(\d+)(?:[.,]00?)?", value.strip()):
        return whole[1]
    return re.sub(r"[\s\u0300-\u036f]", "", unicodedata.normalize("NFKD", value).casefold())


def _unread(
    sheet: Sheet, raw: RawTable, cells: pl.DataFrame, typed: dict[str, Typed], kept: pl.Series | None
) -> list[Fault]:
    faults, lines = [], cells.select("line")
    if raw.misshapen:
        # Its cells may have shifted, so such a row is reported whatever `where` makes of it, and only once.
        shifted = cells["line"].is_in(list(raw.misshapen))
        kept = ~shifted if kept is None else kept & ~shifted
        if len(found := cells["line"].filter(shifted)):
            faults.append(Fault(found, [f": {raw.misshapen[line]}" for line in found.head(FAULTS_SHOWN)]))
    for column in raw.layout.found.values():
        read = typed[column.name]
        if not read.values.has_nulls():
            continue
        reasons = list(read.unread)
        if column.required and not column.blanks:
            reasons.append((read.values.is_null(), "every row needs a value here"))
        open_rows = pl.repeat(True, cells.height, eager=True) if kept is None else kept
        for flags, why in reasons:
            if (rows := flags.fill_null(False) & open_rows).any():
                faults.append(sheet.fault(Check(column.name, pl.lit(rows), why), lines))
                open_rows = open_rows & ~rows
    return faults
