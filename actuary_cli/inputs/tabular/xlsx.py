"""What only the XML of an xlsx file tells: cells in error, merged cells, formats and stray cells."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import polars as pl
from defusedxml import ElementTree

from actuary_cli.inputs.tabular.formats import telling_styles
from actuary_cli.inputs.tabular.matching import letter, letter_position
from actuary_cli.inputs.tabular.raw import PAGE_ROWS

PIECE = 2**22
OVERLAP = 10_000
# An error such as #N/A, or a formula that was saved without its result.
ERROR_CELL = re.compile(
    rb'<c r="([A-Z]{1,3})(\d+)"(?:[^>]*? t="e"|(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
)
EXTENT = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d+)"')
MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):([A-Z]{1,3})(\d+)"')
ADDRESS = re.compile(rb' r="([A-Z]{0,3})(\d+)"')
# A rectangle of this many cells is cheap to hold, however few of them are filled.
SMALL_SHEET = 2_000_000
WIDEST_GAP = 50


class Merged(NamedTuple):
    """A range of merged cells, by rows and columns from 0, with both ends included."""

    top: int
    left: int
    bottom: int
    right: int


class Archive:
    def __init__(self, data: bytes) -> None:
        self.data, self._zip = data, zipfile.ZipFile(io.BytesIO(data))

    @property
    def unpacked_size(self) -> int:
        return sum(part.file_size for part in self._zip.infolist())

    def marks(self, sheet: str) -> tuple[set[tuple[int, int]], set[Merged]]:
        """The cells in error, which would otherwise pass for empty ones, and the merged ranges."""
        errors, merged = set(), set()
        for text in self._stretches(sheet):
            if b' t="e"' in text or b"<f>" in text:
                errors |= {(int(row) - 1, _column(letters)) for letters, row in ERROR_CELL.findall(text)}
            for left, top, right, bottom in MERGED.findall(text) if b"mergeCell" in text else ():
                merged.add(Merged(int(top) - 1, _column(left), int(bottom) - 1, _column(right)))
        return errors, merged

    def formats(self, sheet: str, height: int) -> dict[int, pl.Series]:
        """For each column that has any, its cells' `telling_styles`."""
        styles = telling_styles(b"".join(self._pieces("xl/styles.xml")) or b"<none/>")
        styled = re.compile(rb'<c r="([A-Z]{1,3})(\d+)"[^>]*? s="(%b)"' % "|".join(map(str, styles)).encode())
        columns: dict[bytes, list[str | None]] = defaultdict(lambda: [None] * height)
        for text in self._stretches(sheet) if styles else ():
            for letters, row, style in styled.findall(text):
                if 0 < int(row) <= height:
                    columns[letters][int(row) - 1] = styles[int(style)]
        return {_column(letters): pl.Series(codes, dtype=pl.String) for letters, codes in columns.items()}

    def area(self, sheet: str) -> int:
        """The cells of the rectangle that the sheet spans. A small sheet is not taken at its word."""
        first = next(self._pieces(self._parts.get(sheet)), b"")
        corners = ADDRESS.findall(first) if len(first) < PIECE else EXTENT.findall(first)
        columns = max(map(_column, {letters for letters, _ in corners}), default=0) + 1
        return columns * max((int(row) for _, row in corners), default=0)

    def is_sparse(self, sheet: str) -> bool:
        """Whether the rectangle has more cells than the sheet's XML has bytes."""
        area = self.area(sheet)
        return area > SMALL_SHEET and area > self._zip.getinfo(self._parts[sheet]).file_size

    def closed_up(self, sheet: str) -> tuple["Archive", dict[int, int]]:
        """A copy with the sheet's wide gaps narrowed, and the true number of each row that moved."""
        part = self._parts[sheet]
        text, rows, columns = self._zip.read(part), set(), set()
        for address in ADDRESS.finditer(text):
            columns.add(address[1])
            rows.add(int(address[2]))
        new_row, new_column = _narrowed(rows, PAGE_ROWS), _narrowed(map(_column, columns - {b""}), 0)
        letters = {old: letter(new_column[_column(old)]).encode() if old else b"" for old in columns}
        text = ADDRESS.sub(lambda hit: b' r="%b%d"' % (letters[hit[1]], new_row[int(hit[2])]), text)
        corner = f"{letter(max(new_column.values(), default=0))}{max(new_row.values(), default=1)}"
        text = EXTENT.sub(lambda hit: hit[0].rpartition(b":")[0] + f':{corner}"'.encode(), text, 1)
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
            for name in self._zip.namelist():
                target.writestr(name, text if name == part else self._zip.read(name))
        return Archive(copy.getvalue()), {new: old for old, new in new_row.items() if new != old}

    def _stretches(self, sheet: str) -> Iterator[bytes]:
        """A sheet's XML in pieces that overlap, so that each cell is whole in one of them."""
        tail = b""
        for piece in self._pieces(self._parts.get(sheet)):
            yield tail + piece
            tail = piece[-OVERLAP:]

    def _pieces(self, part: str | None) -> Iterator[bytes]:
        if part and part in self._zip.namelist():
            with self._zip.open(part) as stream:
                while piece := stream.read(PIECE):
                    yield piece

    @cached_property
    def _parts(self) -> dict[str, str]:
        """Where each sheet lies in the archive."""
        book, links = (
            b"".join(self._pieces(f"xl/{part}")) for part in ("workbook.xml", "_rels/workbook.xml.rels")
        )
        if not (book and links):
            return {}
        targets = {link.get("Id"): link.get("Target", "") for link in ElementTree.fromstring(links)}
        return {
            sheet.get("name", ""): "xl/" + targets.get(link, "").removeprefix("/xl/")
            for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet")
            for attribute, link in sheet.items()
            if attribute.endswith("}id")
        }


def _column(letters: bytes) -> int:
    return letter_position(letters.decode())


def _narrowed(places: Iterable[int], fixed: int) -> dict[int, int]:
    """The places up to `fixed` stay where they are."""
    moved, old, new = {}, 0, 0
    for place in sorted(places):
        old, new = place, place if place <= fixed else new + min(place - old, WIDEST_GAP)
        moved[place] = new
    return moved
