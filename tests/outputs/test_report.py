from html.parser import HTMLParser

from actuary_cli.notes import Notes
from actuary_cli.outputs.report import report_html
from actuary_cli.outputs.summary import Chart, Facts, Series, Table, Text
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
