"""A chart as SVG that can stand inside a page."""

import io
import re
import warnings

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from actuary_cli.outputs.decision_plots import scatter_figure, waterfall_figure
from actuary_cli.outputs.plot_style import COLOURS, DASHES, HEIGHT, MARKERS, RULE, STYLE, WIDTH, full_figures
from actuary_cli.outputs.screen import visible
from actuary_cli.outputs.summary import Chart, Drawing, Scatter, Series, Waterfall

BAND, BAND_OPACITY = "#6ba3d6", 0.28
FEW_POINTS = 25


def chart_svg(chart: Drawing, number: int) -> str:
    """Draw a page's `number`th chart. The number keeps the ids of its charts apart, and always the same."""
    drawing = io.StringIO()
    style = {**STYLE, "svg.hashsalt": f"chart-{number}"}
    with matplotlib.style.context(style, after_reset=True), warnings.catch_warnings():
        # The browser draws the text, with fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        _figure(chart).savefig(
            drawing, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    svg = drawing.getvalue()
    svg = re.sub(r"<svg [^>]*(viewBox=\"[^\"]*\")[^>]*>", r"<svg \1>", svg[svg.index("<svg") :], count=1)
    return re.sub(r'<g id="[^"]*"', "<g", svg)


def _figure(chart: Drawing) -> Figure:
    if isinstance(chart, Waterfall):
        return waterfall_figure(chart)
    if isinstance(chart, Scatter):
        return scatter_figure(chart)
    figure = Figure(figsize=(WIDTH, HEIGHT), layout="constrained")
    axes = figure.add_subplot()
    if chart.log_y and any(y > 0 for series in chart.series for y in series.y):
        axes.set_yscale("log", nonpositive="mask")
    handles = [_draw(axes, chart, series) for series in chart.series]
    axes.set(xlabel=visible(chart.x_label), ylabel=visible(chart.y_label))
    _mark_axes(axes, chart)
    if len(handles) > 1:
        names = [visible(series.name) for series in chart.series]
        columns = max(1, min(len(names), 100 // (max(map(len, names)) + 8)))
        figure.legend(handles, names, loc="outside upper left", ncols=columns)
        figure.set_figheight(HEIGHT + 0.2 * (len(names) // columns))
    return figure


def _draw(axes: Axes, chart: Chart, series: Series) -> Artist:
    x = np.array(chart.places(series), dtype=float)
    alike = [other for other in chart.series if other.style == series.style]
    place = next(place for place, other in enumerate(alike) if other is series)
    colour = COLOURS[place % len(COLOURS)]
    if series.style == "band":
        axes.fill_between(x, series.y, series.upper, color=BAND, alpha=BAND_OPACITY, linewidth=0)
        # The bands of a fan lie one inside another, so each looks darker than the last.
        return Patch(color=BAND, alpha=1 - (1 - BAND_OPACITY) ** (place + 1), linewidth=0)
    if series.style == "bars":
        steps = np.diff(np.unique(x))
        width = 0.75 * (steps.min() if steps.size else 1) / len(alike)
        axes.bar(x + (place - (len(alike) - 1) / 2) * width, series.y, width, color=colour)
        return Patch(color=colour)
    marker = MARKERS[place % len(MARKERS)]
    if series.style == "points":
        lines = sum(other.style == "line" for other in chart.series)
        colour = COLOURS[(lines + place) % len(COLOURS)]
        size = 6 if len(x) <= FEW_POINTS else 3
        return axes.plot(x, series.y, marker, color=colour, markersize=size, zorder=3)[0]
    dashes = DASHES[place % len(DASHES)]
    # Two points are a line to read the others against, and need no marks.
    marker = marker if len(x) <= FEW_POINTS and len(x) != 2 else ""
    return axes.plot(x, series.y, color=colour, linestyle=dashes, linewidth=1.7, marker=marker, markersize=3)[
        0
    ]


def _mark_axes(axes: Axes, chart: Chart) -> None:
    axes.yaxis.set_major_formatter(full_figures(axes.get_ylim()))
    if axes.get_yscale() == "log":
        low, high = axes.get_ylim()
        if high < 1000 * low:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 10 * low else MaxNLocator(6))
        axes.yaxis.set_minor_formatter(NullFormatter())
    elif axes.get_ylim()[0] < 0 < axes.get_ylim()[1]:
        axes.axhline(0, color=RULE, linewidth=0.8, zorder=1)
    if names := [visible(name) for name in chart.categories]:
        crowded = len(names) * max(map(len, names)) > 90
        axes.set_xticks(range(len(names)), names, rotation=30 * crowded, ha="right" if crowded else "center")
        return
    whole = all(float(x).is_integer() for series in chart.series for x in series.x)
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=whole, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(full_figures(axes.get_xlim()))
