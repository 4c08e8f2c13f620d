"""Tables as lines of text that fit a width without touching a figure.

A table that is too wide first loses space between its columns, then wraps its headings, then its labels,
and at last continues below, with its labels repeated.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from rich.cells import cell_len
from rich.text import Text

from actuary_cli.outputs.screen import Screen, wrap
from actuary_cli.outputs.summary import Table

GAP = 2
WIDE_GAP = 3
NARROWEST_LABEL = 16


@dataclass(frozen=True)
class _Column:
    heading: str
    cells: Sequence[str]
    is_label: bool
    width: int = 0

    def wrapped(self, text: str) -> list[str]:
        return [text] if cell_len(text) <= self.width else wrap(text, self.width)

    def padded(self, text: str) -> str:
        space = " " * (self.width - cell_len(text))
        return text + space if self.is_label else space + text

    def narrowed(self, label_width: int | None = None) -> "_Column":
        """With its heading wrapped, and if it holds labels, with those wrapped at `label_width`."""
        cells = self.cells
        if self.is_label and label_width:
            cells = [line for cell in cells for line in wrap(cell, label_width)]
        return replace(self, width=_widest([*self.heading.split(), *cells]))

    def shrunk(self) -> "_Column":
        """Without the width that no line uses."""
        lines = [line for text in (self.heading, *self.cells) for line in self.wrapped(text)]
        return replace(self, width=_widest(lines))


def table_lines(table: Table, screen: Screen) -> Iterator[Text]:
    columns = []
    for place, heading in enumerate(map(screen.plain, table.header)):
        cells = [screen.plain(row[place]) for row in table.rows]
        columns.append(_Column(heading, cells, place < table.labels, _widest([heading, *cells])))
    for number, part in enumerate(_parts(columns, screen.width)):
        if number:
            yield Text()
        yield from _draw(part, screen)


def _widest(texts: Sequence[str]) -> int:
    return max([1, *map(cell_len, texts)])


def _span(columns: Sequence[_Column], gap: int = GAP) -> int:
    return sum(column.width + gap for column in columns) - gap


def _parts(columns: list[_Column], width: int) -> list[list[_Column]]:
    if whole := _fitted(columns, width):
        return [whole]
    labels = [column for column in columns if column.is_label]
    parts = [list(labels)]
    for column in columns[len(labels) :]:
        if len(parts[-1]) > len(labels) and not _fitted([*parts[-1], column], width):
            parts.append(list(labels))
        parts[-1].append(column)
    return [_fitted(part, width) or [column.narrowed(NARROWEST_LABEL) for column in part] for part in parts]


def _fitted(columns: list[_Column], width: int) -> list[_Column] | None:
    """The columns narrowed no more than it takes to fit, if they can."""
    if _span(columns) <= width:
        return columns
    for label_width in range(width, NARROWEST_LABEL - 1, -2):
        narrowed = [column.narrowed(label_width) for column in columns]
        if _span(narrowed) <= width:
            return _with_whole_headings(narrowed, width)
    return None


def _with_whole_headings(columns: list[_Column], width: int) -> list[_Column]:
    """Share the room that is left among the headings that are still wrapped, tallest first."""
    columns = list(columns)
    for _ in range(width - _span(columns)):
        heights = [len(column.wrapped(column.heading)) for column in columns]
        place = heights.index(max(heights))
        if heights[place] > 1:
            columns[place] = replace(columns[place], width=columns[place].width + 1)
    return [column.shrunk() for column in columns]


def _draw(columns: Sequence[_Column], screen: Screen) -> Iterator[Text]:
    gap = " " * (WIDE_GAP if _span(columns, WIDE_GAP) <= screen.width else GAP)

    def line(cells: Sequence[str]) -> str:
        return gap.join(map(_Column.padded, columns, cells)).rstrip()

    headings = [reversed(column.wrapped(column.heading)) for column in columns]
    for cells in reversed(list(zip_longest(*headings, fillvalue=""))):
        yield Text(line(cells), "cyan")
    yield Text(screen.plain("─") * min(_span(columns, len(gap)), screen.width), "dim")
    for row in zip(*(column.cells for column in columns), strict=True):
        for cells in zip_longest(*map(_Column.wrapped, columns, row), fillvalue=""):
            yield Text(line(cells))
