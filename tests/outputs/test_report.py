from html.parser import HTMLParser
from itertools import combinations

import matplotlib.text
import pytest

from actuary_cli.notes import Notes
from actuary_cli.outputs.decision_plots import scatter_figure, waterfall_figure
from actuary_cli.outputs.report import report_html
from actuary_cli.outputs.summary import (
    Chart,
    Facts,
    Heading,
    Scatter,
    ScatterPoint,
    Series,
    Table,
    Text,
    Waterfall,
    WaterfallStep,
)
from tests.outputs.sample import sample


class Page(HTMLParser):
    def __init__(self, result):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(report_html(result))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.texts.append(data.strip())


def test_the_report_holds_the_summary_the_notes_and_the_inputs():
    page = Page(sample(breach="Too much."))
    assert page.tags.count("svg") == 1
    wanted = {"2,000", "Chance", "Look at this.", "Lives are independent.", "Gate breached: Too much."}
    assert wanted | {f"SHA-256 {'ab' * 32}"} <= set(page.texts)


def test_the_report_needs_nothing_outside_itself():
    styles = ("line", "points", "bars", "band")
    chart = Chart("All", "x", "y", [Series(style, [1, 2], [1.0, 2.0], style, [2.0, 3.0]) for style in styles])
    result = sample(summary=[chart, chart, Chart("Empty", "x", "y", [Series("none", [], [], "bars")], True)])
    page = Page(result)
    ids = [value for name, value in page.attributes if name == "id"]
    links = {value for name, value in page.attributes if name.endswith(("href", "src"))}
    assert len(ids) == len(set(ids))
    assert links
    assert links <= {f"#{name}" for name in ids}
    assert "://" not in report_html(result)


def test_text_stays_text_everywhere():
    name = '_"><script>$x^$ & 再'
    chart = Chart(name, name, name, [Series(name, [name], [1.0], "bars")] * 2)
    summary = [Text(name), Facts([(name, name)], name), Table(name, [name], [[name]]), chart]
    notes = Notes([name], [name], {name: {"sha256": "0"}})
    page = Page(sample(title=name, summary=summary, notes=notes, configuration={name: name}, breach=name))
    assert "script" not in page.tags
    assert page.texts.count(name) == 18


def test_long_lists_in_the_settings_are_cut():
    text = report_html(sample(summary=[], configuration={"policies": [{"age": age} for age in range(1030)]}))
    assert "and 1,000 more in run.json" in text
    assert "age: 30" not in text


def test_the_heading_says_whose_figures_these_are_and_the_annex_how_they_were_made():
    settings = {"company": "Vida <S.A.>", "currency": "EUR", "valuation_date": "2026-09-30"}
    texts = [text for text in Page(sample(summary=[Heading("Why")], configuration=settings)).texts if text]
    heading = texts[texts.index("Capital") + 1 : texts.index("Why")]
    assert heading == ["Company", "Vida <S.A.>", "Valuation date", "2026-09-30", "Currency", "EUR"]
    assert texts.index("Lives are independent.") < texts.index("Annex") < texts.index("book.csv")
    assert "Company" not in Page(sample(summary=[])).texts


def waterfall(opening, *changes):
    steps = [WaterfallStep(f"step {number}", change) for number, change in enumerate(changes)]
    ends = WaterfallStep("opening", opening, True), WaterfallStep("closing", opening + sum(changes), True)
    return Waterfall("Reserve", "EUR", [ends[0], *steps, ends[1]])


def test_each_bar_of_a_waterfall_starts_where_the_last_one_ended():
    axes = waterfall_figure(waterfall(2000, 500, -3000)).axes[0]
    assert [(bar.get_x(), bar.get_width()) for bar in axes.patches] == [
        (0, 2000),
        (2000, 500),
        (2500, -3000),
        (0, -500),
    ]
    assert [text.get_text() for text in axes.texts] == ["2,000", "+500", "-3,000", "-500"]
    assert axes.get_xlabel() == "EUR"


@pytest.mark.parametrize("sign", [1, -1])
def test_a_waterfall_of_small_changes_cuts_its_axis_and_says_so(sign):
    axes = waterfall_figure(waterfall(sign * 1000, sign * 10, sign * -30)).axes[0]
    near, far = sorted(map(abs, axes.get_xlim()))
    assert 900 < near < 980 < 1010 < far
    assert "does not start at 0" in axes.get_xlabel()


def test_the_frontier_joins_the_efficient_points_and_labels_keep_apart():
    points = [
        ScatterPoint(6, 2.5),
        ScatterPoint(9, 0, "none", efficient=True),
        ScatterPoint(5, 2.01, "today's programme", "current"),
        ScatterPoint(5, 2, "the best programme", "best", efficient=True),
        ScatterPoint(5.1, 2, "the runner-up"),
        ScatterPoint(1, 8, mark="excluded", efficient=True),
    ]
    axes = scatter_figure(Scatter("Programmes", "Capital", "Cost", points)).axes[0]
    assert axes.lines[0].get_xydata().tolist() == [[1, 8], [5, 2], [9, 0]]
    assert {marks.get_label(): len(marks.get_offsets()) for marks in axes.collections} == {
        "Outside the limits": 1,
        "Candidate": 3,
        "Current": 1,
        "Best": 1,
    }
    axes.figure.draw_without_rendering()
    boxes = [matplotlib.text.Text.get_window_extent(label) for label in axes.texts]
    assert len(boxes) == 4
    assert all(axes.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(box.contains(*axes.transData.transform((p.x, p.y))) for box in boxes for p in points)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_charts_with_nothing_or_markup_in_them_are_drawn():
    name = "<script>$x^$"
    summary = [
        Waterfall("", "", []),
        waterfall(0, 0),
        Waterfall("", "", [WaterfallStep(name, 1)]),
        Scatter("", "", "", []),
        Scatter("", "", "", [ScatterPoint(0, 0, name, "best", True)]),
    ]
    page = Page(sample(summary=summary))
    assert (page.tags.count("svg"), page.texts.count(name), "script" in page.tags) == (5, 2, False)
