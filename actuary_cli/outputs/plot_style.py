"""The look that all the report's charts share."""

from matplotlib.ticker import FuncFormatter

# They differ in lightness and in their dashes too, for grey printers and for colour-blind readers.
COLOURS = ("#14365c", "#d9731a", "#2a9d8f", "#8e4585", "#6ba3d6", "#a32a1d", "#7a7f2b", "#5b6673")
DASHES = ("-", (0, (5, 1.5)), (0, (1.2, 1.2)), (0, (5, 1.5, 1.2, 1.5)), (0, (9, 2)))
RULE = "#9aa4b0"
MARKERS = "osD^v"
WIDTH, HEIGHT = 8, 3.1  # three to a printed page
STYLE = {
    "axes.axisbelow": True,
    "axes.edgecolor": RULE,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.labelcolor": "#3c4652",
    "axes.labelpad": 7,
    "axes.spines.left": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 9,
    "grid.color": "#e3e7ec",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "text.parse_math": False,
    "xtick.color": "#5b6673",
    "ytick.color": "#5b6673",
    "ytick.left": False,
}


def full_figures(limits: tuple[float, float]) -> FuncFormatter:
    """Write figures out in full, since an offset or a power of ten in a corner is easily missed."""
    years = 1800 < limits[0] < limits[1] < 2300
    return FuncFormatter(lambda value, _: f"{value:z{'' if years else ','}.12f}".rstrip("0").rstrip("."))
