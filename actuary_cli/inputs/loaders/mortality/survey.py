"""Finding the tables on a page: their rows, their ages, and the labels over each column."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from actuary_cli.inputs.limits import MAX_AGE, YEARS
from actuary_cli.inputs.loaders.mortality.labels import (
    AFTER_AGE,
    BEFORE_AGE,
    UNDER_ONE,
    index_named,
    is_age_label,
    sex_in,
)
from actuary_cli.inputs.tabular.heading import Rows, TableHeading, tidy, title_of
from actuary_cli.inputs.tabular.raw import Page

FIGURE = re.compile(r"[-+−]?[\d.,]*\d[\d.,\s'’]*(?:[eE][-+]?\d+)?\s*[%‰]?")
WHOLE = re.compile(
    rf"(?:{BEFORE_AGE}|q_?(?=\d{{1,3}}$))?(\d{{1,4}})(?:[.,]00?)?(?:{AFTER_AGE})|{UNDER_ONE}", re.IGNORECASE
)
# A line of a preamble, such as the Society of Actuaries puts above its tables.
PREAMBLE = re.compile(r".*:|Table #")
# So many whole numbers in a row, each one above the last, are ages.
COUNTING = 5


def whole(cell: str) -> int | None:
    match = WHOLE.fullmatch(cell)
    return int(match[1] or 0) if match else None


@dataclass(frozen=True)
class PrintedTable:
    """One table as it stands on a page. Rows and columns count from 0."""

    page: Page
    above: range
    """The rows between the table before it and its own first row."""
    title: Rows
    header_rows: dict[int, Sequence[str]]
    body: list[int]
    age_header: str | None
    """What the user says that the ages are headed."""
    last: bool = True

    @cached_property
    def width(self) -> int:
        return max(map(len, self.header_rows.values()), default=0)

    def cells(self, position: int, count: int | None = None) -> list[str]:
        return [_cell(self.page.rows[row], position) for row in self.body[:count]]

    def is_empty(self, position: int) -> bool:
        return not any(_cell(self.page.rows[row], position) for row in self.body)

    def has_figures(self, position: int) -> bool:
        return any(FIGURE.fullmatch(_cell(self.page.rows[row], position)) for row in self.body)

    def own_labels(self, position: int) -> list[str]:
        return [text for row in self.header_rows.values() if (text := _cell(row, position))]

    @cached_property
    def labels(self) -> list[list[str]]:
        """For each column, top to bottom. A banner runs right until another starts, or there is a gap."""
        found: list[list[str]] = [[] for _ in range(self.width)]
        gaps = [at for at in range(self.width) if not self.own_labels(at) and self.is_empty(at)]
        between_gaps = [range(start + 1, end) for start, end in itertools.pairwise([-1, *gaps, self.width])]
        starts = set(gaps)
        for number, cells in enumerate(self.header_rows.values(), 1):
            text, row = "", cells
            if number < len(self.header_rows):
                row = _from_the_left(_from_the_left(cells, self._repeats), between_gaps)
            for at in range(self.width):
                text = _cell(row, at) or ("" if at in starts or number == len(self.header_rows) else text)
                found[at] += [text] if text and not (is_age_label(text) and not _cell(row, at)) else []
            starts |= {at for at, cell in enumerate(row) if cell}
        return found

    @cached_property
    def _repeats(self) -> list[range]:
        """The runs of columns that have the same headers over again, as one for each sex."""
        lowest = list(self.header_rows.values())[-1]
        own = {at: text for at, text in enumerate(lowest) if text and not is_age_label(text)}
        texts, places, size = list(own.values()), list(own), len(set(own.values()))
        if size < 2 or texts != texts[:size] * (len(texts) // size):
            return []
        return [range(places[at], places[at + size - 1] + 1) for at in range(0, len(places), size)]

    @cached_property
    def folds(self) -> list[int]:
        """The columns of ages, if each goes on from where the one on its left stops."""
        ages = [[age for age in map(whole, self.cells(at)) if age is not None] for at in self.age_columns]
        go_on = all(left and right and left[-1] + 1 == right[0] for left, right in itertools.pairwise(ages))
        return self.age_columns if len(ages) > 1 and go_on else []

    @cached_property
    def heading(self) -> TableHeading:
        own = [(self.own_labels(at) or [""])[-1] for at in range(self.width)]
        # A header carries its banners only where it would not be told from another without them.
        headers = [
            label
            if label and own.count(label) == 1 and len(self.own_labels(at)) == 1
            else " ".join(self.labels[at])
            for at, label in enumerate(own)
        ]
        return TableHeading(headers, own, self.line, self.body[0], title_of(self.title))

    @property
    def line(self) -> int:
        """The `header_line` that picks this table."""
        last = max(self.header_rows, default=-1)
        return (last if last in self.above else self.body[0] - 1) + 1

    @cached_property
    def ages_across(self) -> dict[int, int]:
        """The age of each column, if the rows are years or sexes."""
        ages = {at: whole(label) for at, label in enumerate(self.heading.labels)}
        found = {at: age for at, age in ages.items() if age is not None and age <= MAX_AGE}
        stubs = (whole(self.cells(at, 1)[0]) for at in range(min(found, default=0)))
        labelled = any(map(self._is_age_header, self.heading.labels[: min(found, default=0)]))
        labelled = labelled and not sex_in(self.cells(0, 1)[0])
        by_year = [number in YEARS for number in stubs if number is not None]
        return found if len(found) > 1 and all(by_year) and (by_year or not labelled) else {}

    @cached_property
    def age_columns(self) -> list[int]:
        if self.ages_across:
            return []
        labelled = [at for at in range(self.width) if any(map(self._is_age_header, self.own_labels(at)))]
        counting = [at for at in range(self.width) if self._counts(at)]
        if not labelled:
            return [at for at in counting if not self.own_labels(at)]
        # Whatever its header, a column that repeats the ages starts another table beside the first.
        return sorted({*labelled, *(at for at in counting if self.cells(at) == self.cells(labelled[0]))})

    def _is_age_header(self, text: str) -> bool:
        return text.casefold() == (self.age_header or "").casefold() != "" or is_age_label(text)

    def _counts(self, position: int) -> bool:
        ages = list(map(whole, self.cells(position, COUNTING)))
        first = ages[0]
        return (
            first is not None
            and first <= MAX_AGE
            and len(ages) > 1
            and ages == list(range(first, first + len(ages)))
        )


def tables_on(page: Page, header_line: int | None, age_header: str | None) -> list[PrintedTable]:
    """From top to bottom. Given `header_line`, the first is the one with its headers there."""
    page = replace(page, rows=[list(map(tidy, row)) for row in page.rows])
    tables = _tables(page, -1, age_header)
    if header_line is None:
        return tables
    chosen = list(itertools.dropwhile(lambda table: table.line != header_line, tables))
    return chosen or _tables(page, header_line - 1, age_header)


def _tables(page: Page, header: int, age_header: str | None) -> list[PrintedTable]:
    tables: list[PrintedTable] = []
    start = 0
    for run in _runs(page.rows, header):
        table = _headed(page, range(start, run[0]), run, age_header, header)
        before = tables[-1] if tables else None
        if before and _continues(before, table):
            tables[-1] = replace(before, body=before.body + run)
        else:
            if before and not table.header_rows and len(run) >= COUNTING:
                table = replace(table, header_rows=before.header_rows)
            is_table = table.age_columns or table.ages_across or len(run) >= COUNTING or age_header
            if not (table.header_rows and is_table):
                continue
            tables = [*(replace(each, last=False) for each in tables), table]
        start = run[-1] + 1
    return tables


def _runs(rows: Rows, header: int) -> list[list[int]]:
    """The rows of figures, in unbroken runs."""
    runs: list[list[int]] = []
    after_header = False
    for index, row in enumerate(rows):
        in_run = bool(runs) and runs[-1][-1] == index - 1
        is_header = index == header or _is_header(row, in_run)
        figures = [cell for cell in row if FIGURE.fullmatch(cell) or WHOLE.fullmatch(cell)]
        lone = len(figures) == 1 and (in_run or after_header) and (whole(figures[0]) or 0) not in YEARS
        # A row of mistyped figures has the shape of the one before it. A note is a sentence, or one cell.
        shape = [bool(cell) for cell in row]
        mistyped = (
            in_run and sum(shape) > 1 and shape == list(map(bool, rows[index - 1])) and " " not in row[0]
        )
        if index > header and not (is_header or _is_preamble(row)) and (len(figures) > 1 or lone or mistyped):
            runs += [] if in_run else [[]]
            runs[-1].append(index)
        after_header = is_header
    return runs


def _is_preamble(row: Sequence[str]) -> bool:
    return bool(row) and PREAMBLE.fullmatch(row[0]) is not None and not is_age_label(row[0])


def _is_header(row: Sequence[str], in_run: bool) -> bool:
    """It names the ages, or it is an axis: years, ages or durations that count up."""
    if any(FIGURE.fullmatch(cell) and not WHOLE.fullmatch(cell) for cell in row) or _is_preamble(row):
        return False
    numbers = [number for number in map(whole, row) if number is not None]
    steps = [later - earlier for earlier, later in itertools.pairwise(numbers)]
    years = len(numbers) > 1 and all(number in YEARS for number in numbers)
    counts = len(steps) > 1 and steps.count(1) > 0.7 * len(steps) and whole(row[0]) is None
    named = any(map(is_age_label, row)) and not (numbers and whole(row[0]) is not None)
    across = len(steps) == 1 and index_named(row[0]) is not None
    return named or (not in_run and (years or counts or across))


def _headed(page: Page, above: range, body: list[int], age_header: str | None, header: int) -> PrintedTable:
    """Sorts the rows above a run of figures into title and headers."""
    rows = {index: page.rows[index] for index in above if any(page.rows[index])}
    filled = [at for index in body[:COUNTING] for at, cell in enumerate(page.rows[index]) if cell]
    first, width = min(filled), max(filled) + 1
    anchors = [index for index, row in rows.items() if index == header or _is_header(row, False)]
    anchor = (
        anchors[0]
        if anchors
        else max((index for index, row in rows.items() if any(row[first + 1 :])), default=0)
    )

    def is_title(index: int) -> bool:
        used = [at for at, cell in enumerate(rows[index]) if cell]
        if index in anchors or index >= anchor or used[-1] <= first:
            return index not in anchors and (used[-1] <= first or _is_preamble(rows[index]))
        # A sentence falls into cells at its commas, and at its spaces if those part the columns.
        sentence = used[0] <= first and used[-1] - used[0] == len(used) - 1 and not 2 < used[-1] + 1 == width
        return sentence or page.settings.get("delimiter") == " " or _is_preamble(rows[index])

    title = [row for index, row in rows.items() if is_title(index)]
    headers = {index: row for index, row in rows.items() if not is_title(index)}
    return PrintedTable(page, above, title, headers, body, age_header)


def _continues(before: PrintedTable, table: PrintedTable) -> bool:
    """Under the same headers or none, rows go on unless a title announces that the ages start again."""
    if any(row not in before.header_rows.values() for row in table.header_rows.values()):
        return False
    if not table.title:
        return True
    position = (before.age_columns or [0])[0]
    last, following = whole(before.cells(position)[-1]), whole(table.cells(position, 1)[0])
    return last is not None and following is not None and following > last


def _from_the_left(row: Sequence[str], tables: Sequence[range]) -> list[str]:
    """Where tables stand side by side with one banner each, a banner covers its table wherever it stands."""
    cells = list(row)
    filled = {table: [at for at in table if _cell(row, at)] for table in tables if table}
    if len(filled) > 1 and all(len(found) == 1 for found in filled.values()):
        for table, (at,) in filled.items():
            cells[at], cells[table[0]] = "", row[at]
    return cells


def _cell(row: Sequence[str], position: int) -> str:
    return row[position] if position < len(row) else ""
