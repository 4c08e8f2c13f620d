"""A table with typed columns, and the reporting of its bad rows."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from actuary_cli.errors import InputError
from actuary_cli.inputs.tabular.raw import NOTHING
from actuary_cli.inputs.tabular.units import CURRENCIES
from actuary_cli.inputs.wording import FAULTS_SHOWN, first_few, quoted


@dataclass(frozen=True)
class Check:
    """The rows where `wrong` holds are refused. A null passes."""

    column: str
    wrong: pl.Expr
    why: str
    """Follows the value in the message. It may name the row's other values, as in `{age}`."""


@dataclass(frozen=True)
class Fault:
    """Some rows that are wrong in one way, with the words for the first few."""

    lines: pl.Series
    messages: Sequence[str]
    """What follows each row's place."""


@dataclass(frozen=True)
class UnusedColumn:
    """A column that was neither read nor dismissed, for the caller to judge whether it matters."""

    header: str
    sample: pl.Series
    """Its first cells as text, whatever `where` makes of their rows."""
    values: Callable[[], pl.Series]
    """Reads all of it as text, with a value for each row of `Sheet.frame`."""


@dataclass(frozen=True)
class Sheet:
    frame: pl.DataFrame
    """The typed columns under our names, and `line`. A column that the file lacks is all null."""
    source: str
    """Places a row in messages, with `{line}` in it."""
    headers: Mapping[str, str]
    """The file's own header for each of our columns that it has."""
    name: str = ""
    detected: Mapping[str, Any] = field(default_factory=dict)
    written: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The cells as they were written, under our names, before `where` left any row out."""
    with_units: frozenset[str] = frozenset()
    """The columns whose cells or header gave % or ‰, and that are now fractions."""
    unread: Sequence[Fault] = ()
    """The cells that could not be read, when their report was put off until `refuse`."""
    title: str = ""
    """The text above the headers."""
    footnotes: Sequence[str] = ()
    unused: Sequence[UnusedColumn] = ()

    def currencies(self, name: str) -> set[str]:
        """The codes of the currencies that a column's header or cells show."""
        texts = [self.headers.get(name, "").replace("_", " ")]
        if name in self.written.columns and self.written[name].dtype == pl.String:
            cells = self.written[name].filter(self.written["line"].is_in(self.frame["line"].implode()))
            marked = cells.filter(cells.str.contains(r"[^0-9.,]"))
            texts += marked.str.replace_all(r"[\d.,]+", " ").unique().drop_nulls().to_list()
        return {code for code, said in CURRENCIES.items() if re.search(said, " ".join(texts), re.IGNORECASE)}

    def place(self, line: int) -> str:
        return self.source.replace("{line}", str(line))

    def refuse(self, *checks: Check, frame: pl.DataFrame | None = None) -> None:
        """Report at once every row that fails a check, on our own frame or on one derived from it."""
        rows = self.frame if frame is None else frame
        if self.unread:
            rows = rows.filter(~pl.col("line").is_in(pl.concat(each.lines for each in self.unread).implode()))
        failed = rows.select(check.wrong.any().alias(str(index)) for index, check in enumerate(checks))
        found = [self.fault(check, rows) for check, any_ in zip(checks, failed, strict=True) if any_.item()]
        if faults := [*self.unread, *found]:
            raise InputError(self._report(faults))

    def fault(self, check: Check, rows: pl.DataFrame) -> Fault:
        wrong = rows.filter(check.wrong)
        messages = []
        for row in wrong.head(FAULTS_SHOWN).iter_rows(named=True):
            value = self._as_written(check.column, row)
            shown = "is empty" if value is None else quoted(value)
            messages.append(f"{self._column(check.column)}: {shown}{_joined(check.why, value).format(**row)}")
        return Fault(wrong["line"], messages)

    def _column(self, name: str) -> str:
        if not self.name:
            return f".{name}"
        header = self.headers.get(name, name)
        return f", column {header}" + ("" if header == name or ":" in name else f" ({name})")

    def _as_written(self, column: str, row: Mapping[str, Any]) -> object:
        if column in self.written.columns:
            cell = self.written.filter(pl.col("line") == row["line"])[column]
            if len(cell) and cell[0] is not None and (cell[0] not in NOTHING or row.get(column) is not None):
                return cell[0]
        value = row.get(column)
        return int(value) if isinstance(value, float) and value.is_integer() else value

    def _report(self, faults: Sequence[Fault]) -> str:
        worded = [pair for fault in faults for pair in zip(fault.lines, fault.messages, strict=False)]
        shown = sorted(worded, key=lambda pair: pair[0])[:FAULTS_SHOWN]
        rows = pl.concat(fault.lines for fault in faults).n_unique()
        more = rows - len({line for line, _ in shown})
        return first_few(
            [self.place(line) + text for line, text in shown], more, f"bad rows ({rows:,} in all)"
        )


def _joined(why: str, value: object) -> str:
    """A reason reads on from a value, as in "'forty' is not a number", or stands apart from "is empty"."""
    return f"; {why}" if value is None else f" {why}"
