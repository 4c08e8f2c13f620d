"""The two charts that a decision is read from: a waterfall, and cost against capital."""

import textwrap
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Annotation, Text
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from actuary_cli.outputs.plot_style import COLOURS, HEIGHT, RULE, WIDTH, full_figures
from actuary_cli.outputs.screen import visible
from actuary_cli.outputs.summary import Scatter, ScatterPoint, Waterfall, money

NAVY, ORANGE, TEAL = COLOURS[:3]
# Changes that span less than this share of the totals could not be seen on an axis from 0.
LEAST_SPAN = 0.2
MARKS = {
    "excluded": {"marker": "x", "color": RULE, "s": 16, "linewidths": 1},
    "plain": {"marker": "o", "color": COLOURS[4], "s": 18},
    "current": {"marker": "s", "color": ORANGE, "s": 55, "edgecolors": "white", "zorder": 4},
    "best": {"marker": "*", "color": TEAL, "s": 210, "edgecolors": "white", "zorder": 5},
}
MARK_NAMES = {"excluded": "Outside the limits", "plain": "Candidate", "current": "Current", "best": "Best"}
# Where a label may stand, in points from its mark, nearest first.
LABEL_PLACES = [(9 * side, rise * up) for rise in (9, 22, 35, 48) for up in (1, -1) for side in (1, -1)]
LABEL_WIDTH = 36


def waterfall_figure(waterfall: Waterfall) -> Figure:
    """The bars lie on their sides, since only so is there room for every name and amount."""
    steps, spans = waterfall.steps, waterfall.spans()
    figure = Figure(figsize=(WIDTH, 0.7 + 0.27 * len(steps)), layout="constrained")
    axes = figure.add_subplot()
    levels = [end for _, end in spans] + [
        s for (s, _), step in zip(spans, steps, strict=True) if not step.total
    ]
    low, high = min(levels, default=0.0), max(levels, default=0.0)
    size, span = max(abs(low), abs(high)), high - low
    cut = 0 < span < LEAST_SPAN * size
    if cut:
        low, high = (low - span / 2, high) if low > 0 else (low, high + span / 2)
    else:
        low, high = min(low, 0), max(high, 0)
    room = 0.04 * (high - low) or 1
    for row, (step, (start, end)) in enumerate(zip(steps, spans, strict=True)):
        colour = NAVY if step.total else TEAL if step.amount >= 0 else ORANGE
        axes.barh(row, end - start, 0.62, left=start, color=colour)
        if row + 1 < len(steps):
            axes.plot([end, end], [row - 0.31, row + 1.31], color=RULE, linewidth=0.7, zorder=0.9)
        shown = money(step.amount, size)
        sign = "+" * (not step.total and step.amount > 0 and shown != "0")
        axes.text(
            1.16,
            row,
            sign + shown,
            transform=axes.get_yaxis_transform(),
            ha="right",
            va="center",
            fontweight="bold" if step.total else "normal",
        )
    axes.set_yticks(range(len(steps)), [visible(step.name) for step in steps], color="#1c242e")
    axes.set(xlim=(low - room * (low != 0), high + room), ylim=(len(steps) - 0.4, -0.6))
    axes.set_xlabel(visible(waterfall.label) + " (the axis does not start at 0)" * cut)
    axes.grid(False, axis="y")
    axes.grid(True, axis="x")
    _mark_x_axis(axes)
    return figure


def scatter_figure(scatter: Scatter) -> Figure:
    figure = Figure(figsize=(WIDTH, 1.4 * HEIGHT), layout="constrained")
    axes = figure.add_subplot()
    for mark, look in MARKS.items():
        if points := [point for point in scatter.points if point.mark == mark]:
            x, y = [point.x for point in points], [point.y for point in points]
            axes.scatter(x, y, label=MARK_NAMES[mark], **{"zorder": 3, **look})  # type: ignore[arg-type]
    if frontier := sorted((point.x, point.y) for point in scatter.points if point.efficient):
        axes.plot(*zip(*frontier, strict=True), color=NAVY, linewidth=1.5, label="Efficient frontier")
    axes.margins(0.06, 0.12)
    axes.set(xlabel=visible(scatter.x_label), ylabel=visible(scatter.y_label))
    axes.yaxis.set_major_formatter(full_figures(axes.get_ylim()))
    _mark_x_axis(axes)
    if scatter.points:
        figure.legend(loc="outside upper left", ncols=len(MARKS) + 1, reverse=True)
    figure.draw_without_rendering()
    _label_points(axes, scatter.points)
    return figure


def _mark_x_axis(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(full_figures(axes.get_xlim()))


def _label_points(axes: Axes, points: Sequence[ScatterPoint]) -> None:
    """Put each label at the nearest place inside the axes that covers the fewest labels, then points."""
    centres = [axes.transData.transform((point.x, point.y)) for point in points]
    marks = [Bbox.from_bounds(x - 4, y - 4, 8, 8) for x, y in centres]
    taken = [mark for mark, point in zip(marks, points, strict=True) if point.label]
    for point in sorted(
        (point for point in points if point.label), key=lambda point: -list(MARKS).index(point.mark)
    ):
        label = axes.annotate(
            textwrap.fill(visible(point.label), LABEL_WIDTH),
            (point.x, point.y),
            LABEL_PLACES[0],
            textcoords="offset points",
            fontsize=8.5,
            # Among close points, the colour says whose label it is.
            color=MARKS[point.mark]["color"] if point.mark in ("current", "best") else "black",
            zorder=6,
            in_layout=False,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 1},
            arrowprops={"arrowstyle": "-", "color": RULE, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 3},
        )
        boxes = {place: _moved(label, place) for place in LABEL_PLACES}
        outside = {
            place: not (axes.bbox.contains(box.x0, box.y0) and axes.bbox.contains(box.x1, box.y1))
            for place, box in boxes.items()
        }
        best = min(
            boxes, key=lambda place: (outside[place], *map(boxes[place].count_overlaps, (taken, marks)))
        )
        taken.append(_moved(label, best))


def _moved(label: Annotation, place: tuple[int, int]) -> Bbox:
    """Move a label, and give the box that its text then fills."""
    label.set(position=place, ha="left" if place[0] > 0 else "right", va="bottom" if place[1] > 0 else "top")
    # An annotation's own extent takes in its arrow, and only asking for it ties the text to its point.
    label.get_window_extent()
    return Text.get_window_extent(label).padded(2)
