"""What a study wants people to see, in a form that the terminal and the report can both draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import Literal, TypeAlias


@dataclass(frozen=True)
class Heading:
    """Opens a section, which runs to the next heading."""

    title: str


@dataclass(frozen=True)
class Text:
    """A sentence or a short paragraph. It is plain text, never markup."""

    text: str
    tone: Literal["plain", "strong", "quiet", "alert"] = "plain"


@dataclass(frozen=True)
class Facts:
    """Labels, each with its value."""

    items: Sequence[tuple[str, str]]
    title: str = ""


@dataclass(frozen=True)
class Table:
    """Cells that are already formatted. The first `labels` columns align left, and the others right."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1


@dataclass(frozen=True)
class Series:
    """Points to draw. A `band` fills the space between `y` and `upper`."""

    name: str
    x: Sequence[float] | Sequence[str]
    y: Sequence[float]
    style: Literal["line", "points", "bars", "band"] = "line"
    upper: Sequence[float] = ()


@dataclass(frozen=True)
class Chart:
    """Drawn in the report, and in the terminal too when `in_terminal` is set."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_y: bool = False
    in_terminal: bool = False

    @cached_property
    def categories(self) -> list[str]:
        """The names along the x axis, when it has names instead of numbers."""
        return list(dict.fromkeys(x for series in self.series for x in series.x if isinstance(x, str)))

    def places(self, series: Series) -> list[float]:
        """Where each point of a series lies along the x axis."""
        return [self.categories.index(x) if isinstance(x, str) else x for x in series.x]


@dataclass(frozen=True)
class WaterfallStep:
    """A change, or with `total` a level that stands on 0, such as the opening or the closing figure."""

    name: str
    amount: float
    total: bool = False


@dataclass(frozen=True)
class Waterfall:
    """How one figure becomes another, step by step. Only the report draws it."""

    title: str
    label: str
    steps: Sequence[WaterfallStep]

    def spans(self) -> list[tuple[float, float]]:
        """Where each bar starts and ends.

        >>> steps = [WaterfallStep("Opening", 100, total=True), WaterfallStep("Exits", -30)]
        >>> Waterfall("Reserve", "EUR", [*steps, WaterfallStep("Closing", 70, total=True)]).spans()
        [(0, 100), (100, 70), (0, 70)]
        """
        spans: list[tuple[float, float]] = []
        for step in self.steps:
            start = spans[-1][1] if spans and not step.total else 0
            spans.append((start, start + step.amount))
        return spans


@dataclass(frozen=True)
class ScatterPoint:
    """One candidate. An `excluded` one is outside the limits, and the frontier joins the `efficient` ones."""

    x: float
    y: float
    label: str = ""
    mark: Literal["plain", "excluded", "current", "best"] = "plain"
    efficient: bool = False


@dataclass(frozen=True)
class Scatter:
    """Candidates placed by two figures, such as cost against capital. Only the report draws it."""

    title: str
    x_label: str
    y_label: str
    points: Sequence[ScatterPoint]


Drawing: TypeAlias = Chart | Waterfall | Scatter
Block: TypeAlias = Heading | Text | Facts | Table | Drawing


def without_drawings(blocks: Sequence[Block], but_text_charts: bool = False) -> list[Block]:
    """The blocks that a terminal or a sheet can show, without the headings that are then left empty."""
    kept = [
        block
        for block in blocks
        if not isinstance(block, Drawing)
        or (but_text_charts and isinstance(block, Chart) and block.in_terminal)
    ]
    return [
        block
        for block, following in zip_longest(kept, kept[1:], fillvalue=Heading(""))
        if not (isinstance(block, Heading) and isinstance(following, Heading))
    ]


def money(amount: float, beside: float = 0.0) -> str:
    """Show an amount with the decimals that its size calls for, or that of a larger one `beside` it."""
    size = max(abs(amount), abs(beside))
    if abs(amount) < 1e-9 * max(size, 1):
        return "0"
    if size < 1:
        return f"{amount:z.4f}" if size >= 0.01 else f"{amount:.3g}"
    return f"{amount:z,.0f}" if size >= 1000 else f"{amount:z,.2f}"


def tick(value: float) -> str:
    """Show a mark on an axis, where four figures are enough and a year takes no comma."""
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:z.4g}"


def percent(share: float, decimals: int = 1) -> str:
    return f"{share:z.{decimals}%}"


def counted(number: float, one: str, many: str = "") -> str:
    """Show a number with its noun: `1 life`, `3,000 lives`."""
    return f"{number:,.0f} {one if number == 1 else many or one + 's'}"
