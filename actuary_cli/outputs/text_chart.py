"""A chart as a few lines of text."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from rich.cells import cell_len
from rich.text import Text

from actuary_cli.outputs.screen import Screen
from actuary_cli.outputs.summary import Chart, Series, tick

HEIGHT = 11
WIDEST = 80
MARKS = "*o+x#@%&"
COLOURS = ("cyan", "yellow", "green", "magenta", "blue", "red")


@dataclass(frozen=True)
class _Axis:
    """Spreads the values from `low` to `high` over a number of character cells."""

    low: float
    high: float
    cells: int

    def cell(self, value: float) -> int:
        span = self.high - self.low
        return round((value - self.low) / span * (self.cells - 1)) if span else self.cells // 2

    def value(self, cell: int) -> float:
        return self.low + (self.high - self.low) * cell / (self.cells - 1)


@dataclass(frozen=True)
class _Point:
    x: float
    y: float
    top: float


def chart_lines(chart: Chart, screen: Screen) -> Iterator[Text]:
    if chart.categories and all(series.style == "bars" for series in chart.series):
        return _bar_lines(chart, screen)
    return _plot_lines(chart, screen)


def _bar_lines(chart: Chart, screen: Screen) -> Iterator[Text]:
    """Named bars lie on their sides, since only so is there room for every name."""
    bars = [
        (screen.plain(str(name)), number, value)
        for number, series in enumerate(chart.series)
        for name, value in zip(series.x, series.y, strict=True)
    ]
    margin = max(cell_len(name) for name, _, _ in bars)
    longest = max(abs(value) for _, _, value in bars) or 1
    room = max(10, min(screen.width, WIDEST) - margin - len(tick(-longest)) - 4)
    for name, number, value in bars:
        mark, colour = _mark(chart, number)
        edge = " " * (margin - cell_len(name)) + name + screen.plain(" │")
        yield Text.assemble(edge, (mark * round(room * abs(value) / longest), colour), f" {tick(value)}")
    if len(chart.series) > 1:
        yield from _legend(chart, screen)


def _plot_lines(chart: Chart, screen: Screen) -> Iterator[Text]:
    drawn = [_points(series, chart) for series in chart.series]
    points = [point for series in drawn for point in series]
    if not points:
        return
    up = _Axis(min(point.y for point in points), max(point.top for point in points), HEIGHT)
    ticks = _y_ticks(up, chart.log_y)
    margin = max(map(len, ticks.values()))
    room = max(10, min(screen.width, WIDEST) - margin - 2)
    across = _Axis(min(point.x for point in points), max(point.x for point in points), room)

    grid = [[(" ", "")] * room for _ in range(HEIGHT)]
    # Bands go first, and the first series last, so that what matters most stays on top.
    for number in sorted(range(len(drawn)), key=lambda n: (chart.series[n].style != "band", -n)):
        for column, row in _cells(drawn[number], chart.series[number].style, across, up):
            grid[row][column] = _mark(chart, number)

    yield Text(screen.plain(chart.y_label + (" (log scale)" if chart.log_y else "")), "dim")
    for row in reversed(range(HEIGHT)):
        edge = screen.plain(f"{ticks.get(row, ''):>{margin}} {'┤' if row in ticks else '│'}")
        line = Text.assemble((edge, "dim"), *grid[row])
        line.rstrip()
        yield line
    yield Text(screen.plain(f"{'':{margin}} └{'─' * room}"), "dim")
    yield Text(" " * (margin + 2) + _x_ticks(chart, across, screen), "dim")
    yield Text(" " * (margin + 2) + screen.plain(chart.x_label).center(room).rstrip(), "dim")
    if len(chart.series) > 1:
        yield from _legend(chart, screen)


def _points(series: Series, chart: Chart) -> list[_Point]:
    """The points that can be drawn, each with the span that it fills."""
    points = []
    tops = series.upper if series.style == "band" else series.y
    for place, y, top in zip(chart.places(series), series.y, tops, strict=True):
        ends = (y, 0.0) if series.style == "bars" and not chart.log_y else (y, top)
        if chart.log_y:
            ends = (math.log10(y), math.log10(top)) if min(ends) > 0 else (math.nan, math.nan)
        if all(map(math.isfinite, (place, *ends))):
            points.append(_Point(place, min(ends), max(ends)))
    return points


def _cells(points: Sequence[_Point], style: str, across: _Axis, up: _Axis) -> Iterator[tuple[int, int]]:
    for point in _joined(points, across) if style in ("line", "band") else points:
        for row in range(up.cell(point.y), up.cell(point.top) + 1):
            yield across.cell(point.x), row


def _joined(points: Sequence[_Point], across: _Axis) -> Iterator[_Point]:
    """The points, with one more in each column between neighbours."""
    yield from points[:1]
    for start, end in pairwise(points):
        steps = max(1, abs(across.cell(end.x) - across.cell(start.x)))
        for share in (step / steps for step in range(1, steps + 1)):
            yield _Point(
                start.x + share * (end.x - start.x),
                start.y + share * (end.y - start.y),
                start.top + share * (end.top - start.top),
            )


def _mark(chart: Chart, number: int) -> tuple[str, str]:
    mark = "." if chart.series[number].style == "band" else MARKS[number % len(MARKS)]
    return mark, COLOURS[number % len(COLOURS)]


def _y_ticks(up: _Axis, log: bool) -> dict[int, str]:
    rows = {up.cell(up.low), HEIGHT // 2, up.cell(up.high)}
    return {row: tick(10 ** up.value(row) if log else up.value(row)) for row in rows}


def _x_ticks(chart: Chart, across: _Axis, screen: Screen) -> str:
    first, last = (
        screen.plain(chart.categories[round(end)]) if chart.categories else tick(end)
        for end in (across.low, across.high)
    )
    if across.low == across.high:
        return first.center(across.cells).rstrip()
    return first + " " * max(1, across.cells - cell_len(first + last)) + last


def _legend(chart: Chart, screen: Screen) -> Iterator[Text]:
    line = Text()
    for number, series in enumerate(chart.series):
        entry = Text.assemble("  ", _mark(chart, number), " ", screen.plain(series.name))
        if line and line.cell_len + entry.cell_len > screen.width:
            yield line
            line = Text()
        line.append(entry)
    yield line
