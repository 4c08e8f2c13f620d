"""A result's summary, for people at a terminal or reading a log."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from rich.cells import cell_len
from rich.text import Text as Line

from actuary_cli.outputs.findings import Findings
from actuary_cli.outputs.screen import Screen, wrap
from actuary_cli.outputs.summary import Block, Chart, Facts, Heading, Table, Text, without_drawings
from actuary_cli.outputs.text_chart import chart_lines
from actuary_cli.outputs.text_table import table_lines

WIDEST_PROSE = 100
TONES = {"plain": "", "strong": "bold", "quiet": "dim", "alert": "bold red"}


def show(result: Findings, files: Sequence[Path], screen: Screen) -> None:
    """Print the title, the summary, the assumptions, and where the `files` are."""
    blocks = without_drawings(result.summary, but_text_charts=True)
    sections = [
        _prose(result.title, "bold", screen),
        *(list(_block(block, screen)) for block in blocks),
        list(_assumptions(result.notes.assumptions, screen)),
        _files(files, screen),
    ]
    screen.lines([line for section in sections if section for line in (Line(), *section)][1:])


def _prose(text: str, style: str, screen: Screen, first: str = "") -> list[Line]:
    width = min(screen.width, WIDEST_PROSE)
    return [Line(line, style) for line in wrap(screen.plain(text), width, first, " " * cell_len(first))]


def _block(block: Block, screen: Screen) -> Iterator[Line]:
    if isinstance(block, Text):
        yield from _prose(block.text, TONES[block.tone], screen)
        return
    if isinstance(block, Heading):
        lines = _prose(block.title, "bold", screen)
        yield from lines
        yield Line(screen.plain("─" * max(line.cell_len for line in lines)), "dim")
        return
    if block.title:
        yield from _prose(block.title, "bold", screen)
    match block:
        case Facts():
            yield from _facts(block, screen)
        case Table():
            yield from table_lines(block, screen)
        case Chart():
            yield from chart_lines(block, screen)


def _facts(facts: Facts, screen: Screen) -> Iterator[Line]:
    labels = [screen.plain(label) for label, _ in facts.items]
    width = max((size for size in map(cell_len, labels) if size <= screen.width * 0.6), default=0)
    for label, (_, value) in zip(labels, facts.items, strict=True):
        if cell_len(label) > width:
            yield from _prose(label, "cyan", screen)
            label = ""
        lines = _prose(value, "", screen, first=label + " " * (width - cell_len(label) + 2))
        lines[0].stylize("cyan", 0, len(label))
        yield from lines


def _assumptions(assumptions: Sequence[str], screen: Screen) -> Iterator[Line]:
    if assumptions:
        yield Line("Assumptions", "bold dim")
    for assumption in assumptions:
        yield from _prose(assumption, "dim", screen, first="- ")


def _files(files: Sequence[Path], screen: Screen) -> list[Line]:
    if not files:
        return []
    endings: dict[str, list[str]] = {}
    for file in files:
        endings.setdefault(file.stem, []).append(file.suffix[1:])
    names = [
        f"{stem}.{found[0]}" if len(found) == 1 else f"{stem}.{{{','.join(found)}}}"
        for stem, found in endings.items()
    ]
    return _prose(f"Written to {files[0].parent}: {', '.join(names)}", "", screen)
