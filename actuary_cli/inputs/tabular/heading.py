"""What stands above a table's rows, as a person reads it: a title, banners, headers and units."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeAlias

from actuary_cli.inputs.tabular.units import is_unit

Rows: TypeAlias = Sequence[Sequence[str]]
FIGURE = re.compile(r"[-+(€$£]?\s*\d[\d\s.,/:'eE+-]*[%‰€)]?")
UNIT_REMARK = re.compile(r"[(\[]\D*[)\]]|(?i:units?|unidad(es)?|date|fecha|texto?|code|c[oó]digo):?")


@dataclass(frozen=True)
class TableHeading:
    headers: Sequence[str]
    """One for each column, with whatever a banner above it or a unit below it adds to its meaning."""
    labels: Sequence[str]
    """The same without the additions."""
    line: int | None
    """Where the headers stand, from 1. A Parquet file has no such line."""
    last_line: int = 0
    """The rows start after it."""
    title: str = ""


@dataclass(frozen=True)
class HeaderReader:
    """Joins the row of headers to its neighbours. `known` says which column of ours a text names, if any."""

    rows: Rows
    known: Callable[[str], str | None]
    merged: Mapping[tuple[int, int], int]
    """The last column of each merged range, by the row and column at which it starts."""

    def heading(self, index: int) -> TableHeading:
        width = max(len(row) for row in self.rows[max(index - 1, 0) : index + 2])
        labels = self._row(index, width)
        top, last, headers = index, index, labels
        if self._is_banner(index - 1, labels):
            top, headers = index - 1, self._joined(self._spread(index - 1, labels), labels)
        if self._continues(index, labels):
            last, lower = index + 1, self._row(index + 1, width)
            headers = [
                self._named(upper, own) or f"{upper} {own}".strip()
                for upper, own in zip(self._spread(index, lower), lower, strict=True)
            ]
        if self._is_units(last + 1, headers):
            last, units = last + 1, self._row(last + 1, width)
            headers = [_with_unit(header, unit) for header, unit in zip(headers, units, strict=True)]
        width = max(len(row) for row in self.rows[index : last + 1])
        title = title_of(self.rows[: index if top == index else top + 1])
        return TableHeading(headers[:width], labels[:width], index + 1, last + 1, title)

    def _row(self, index: int, width: int) -> list[str]:
        cells = [tidy(cell) for cell in self.rows[index][:width]] if 0 <= index < len(self.rows) else []
        return cells + [""] * (width - len(cells))

    def _spread(self, index: int, lower: Sequence[str]) -> list[str]:
        """A banner covers the cells merged with it, or else the headers up to the next banner or gap."""
        cells = self._row(index, len(lower))
        exact, reach = any(row == index for row, _ in self.merged), -1
        for at, cell in enumerate(cells):
            if cell:
                reach = self.merged.get((index, at), at if exact or not lower[at] else len(cells))
            elif at <= reach and lower[at]:
                cells[at] = cells[at - 1]
        return cells

    def _is_banner(self, index: int, labels: Sequence[str]) -> bool:
        """A lone cell over the first header is a title, unless it is merged over just some of them."""
        first = next((at for at, label in enumerate(labels) if label), 0)
        filled = [at for at, cell in enumerate(self._row(index, len(labels))) if cell]
        over_some = first < self.merged.get((index, first), first) < len(labels) - 1
        return len(filled) > 1 or any(at > first or over_some for at in filled)

    def _named(self, upper: str, lower: str) -> str | None:
        """The two texts as one header, if together they name a column or one is the other's unit."""
        if not (upper and lower):
            return None
        for name, unit in ((upper, lower), (lower, upper)):
            if is_unit(unit) and not is_unit(name) and not self.known(unit):
                return _with_unit(name, unit)
        return next(filter(self.known, (f"{upper} {lower}", f"{lower} {upper}")), None)

    def _joined(self, banners: Sequence[str], labels: Sequence[str]) -> list[str]:
        """A banner joins a header where it changes its meaning, or tells it from another of the same text."""
        named = [self._named(banner, label) for banner, label in zip(banners, labels, strict=True)]
        taken = {self.known(name) for name in named if name}
        left = [label for label, name in zip(labels, named, strict=True) if not name]
        headers = []
        for banner, label, name in zip(banners, labels, named, strict=True):
            rivalled = left.count(label) > 1 or (labels.count(label) > 1 and self.known(label) in taken)
            headers.append(name or (f"{banner} {label}".strip() if rivalled or not label else label))
        return headers

    def _continues(self, index: int, labels: Sequence[str]) -> bool:
        """Whether the next row is the headers' second: it completes their names, or subdivides them."""
        lower = self._row(index + 1, len(labels))
        if not any(lower) or any(map(FIGURE.fullmatch, lower)) or self._is_units(index + 1, labels):
            return False
        uppers = self._spread(index, lower)
        joined = [self._named(upper, own) or upper for upper, own in zip(uppers, lower, strict=True)]
        if len(set(map(self.known, joined)) - {None}) > len(set(map(self.known, labels)) - {None}):
            return True
        return all(
            is_unit(own) or self._named(upper, own) or (upper and uppers.count(upper) > labels.count(upper))
            for upper, own in zip(uppers, lower, strict=True)
            if own
        )

    def _is_units(self, index: int, headers: Sequence[str]) -> bool:
        """Units and remarks alone; or units over the figures, and any words over the other columns."""
        cells, below = (self._row(row, len(headers)) for row in (index, index + 1))
        filled = {at: cell for at, cell in enumerate(cells) if headers[at] and cell.strip("-–")}
        units = {at for at, cell in filled.items() if is_unit(cell) and re.search(r"[^.,/']", cell)}
        others = {at for at, cell in filled.items() if at not in units and not UNIT_REMARK.fullmatch(cell)}
        figures = {at for at, cell in enumerate(below) if FIGURE.fullmatch(cell)}
        if not others:
            return bool(units)
        return bool(units & figures) and not any(
            at in figures or re.search(r"\d", filled[at]) for at in others
        )


def _with_unit(header: str, unit: str) -> str:
    return f"{header} ({unit.strip('()[] ')})" if header and is_unit(unit) else header


def title_of(rows: Rows) -> str:
    return " / ".join(filter(None, (tidy(" ".join(row)) for row in rows)))


def tidy(cell: str) -> str:
    """On one line, and repaired: a spreadsheet that opens UTF-8 as Windows-1252 turns Póliza into PÃ³liza."""
    with suppress(UnicodeError):
        cell = cell.encode("cp1252").decode()
    return " ".join(cell.replace("\u200b", "").split())
