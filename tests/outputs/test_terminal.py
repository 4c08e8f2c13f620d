import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len

from actuary_cli.notes import Notes
from actuary_cli.outputs.screen import Screen
from actuary_cli.outputs.summary import Chart, Facts, Series, Table, Text
from actuary_cli.outputs.terminal import show
from tests.outputs.sample import sample


def shown(*blocks, encoding="utf-8"):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding, newline="\n")
    show(sample(summary=blocks, notes=Notes()), [], Screen(stream))
    return stream.buffer.getvalue().decode(encoding).splitlines()[2:]


def test_labels_align_left_and_figures_right():
    assert shown(Table("Capital", ["Party", "SCR"], [["gross", "1,200"], ["cedent", "80"]])) == [
        "Capital",
        "Party      SCR",
        "──────────────",
        "gross    1,200",
        "cedent      80",
    ]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    label=st.lists(st.sampled_from(["surplus", "再保険", "of", "first-line"]), min_size=1, max_size=12),
    figures=st.lists(st.integers(-(10**15), 10**15), min_size=1, max_size=14),
)
def test_any_table_fits_80_columns_with_every_figure_whole(label, figures):
    cells = [f"{figure:,}" for figure in figures]
    lines = shown(
        Table("", ["Treaty", *["Capital after reinsurance"] * len(cells)], [[" ".join(label), *cells]])
    )
    assert max(map(cell_len, lines)) <= 80
    assert [word for word in " ".join(lines).split() if word[-1].isdigit()] == cells


def test_prose_breaks_between_words_only():
    lines = shown(Text("x" * 70 + " 2025-12-31 -1,234,567.89"), Facts([("Label", "y" * 70 + " 1,000,000")]))
    assert lines == ["x" * 70, "2025-12-31 -1,234,567.89", "", "Label  " + "y" * 70, "       1,000,000"]


def test_text_is_neither_markup_nor_a_command_to_the_terminal():
    name = "[/b]:smile:\x1b[2J\r\u202e"
    chart = Chart(name, name, name, [Series(name, [name], [1.0], "bars")] * 2, in_terminal=True)
    text = "\n".join(shown(Text(name), Facts([(name, name)], name), Table(name, [name], [[name]]), chart))
    assert text.count(r"[/b]:smile:\x1b[2J\r\u202e") == 12
    assert "\x1b" not in text


def test_a_log_has_no_colour_whatever_the_environment_says(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    assert shown(Text("Breached", "alert")) == ["Breached"]


@pytest.mark.parametrize(("encoding", "row"), [("ascii", "Nunez   5 +/- 1"), ("latin-1", "Núñez   5 ± 1")])
def test_a_narrow_encoding_keeps_the_columns_straight(encoding, row):
    lines = shown(Table("", ["Name", "SCR"], [["Núñez", "5 ± 1"]]), encoding=encoding)
    assert lines[1:] == ["-" * len(row), row]


def test_a_chart_is_drawn_only_if_it_asks_to_be():
    series = [Series("up", [0, 50_000], [0.0, 10.0])]
    assert not shown(Chart("Rise", "x", "y", series))
    lines = shown(Chart("Rise", "x", "y", series, in_terminal=True))
    assert (lines[2][:4], lines[2][-1], len(lines[2])) == ("10 ┤", "*", 80)
    assert lines[12].startswith(" 0 ┤*")
    assert lines[14].split() == ["0", "50,000"]


@pytest.mark.parametrize("log_y", [False, True])
@pytest.mark.parametrize("y", [[], [3.0], [2.0, 2.0], [0.0, -1.0, 4.0], [float("nan"), 1.0]])
def test_a_chart_of_awkward_points_still_fits(y, log_y):
    series = [Series(style, range(len(y)), y, style, y) for style in ("line", "points", "bars", "band")]
    assert max(map(len, shown(Chart("Odd", "x", "y", series, log_y, in_terminal=True)))) <= 80


def test_named_bars_each_show_their_name_and_length():
    bars = Series("Cedent", ["surplus", "stop-loss", "none"], [100.0, 50.0, 0.0], "bars")
    longest, half, nothing = shown(Chart("", "Programme", "Capital", [bars], in_terminal=True))[-3:]
    assert [line.split()[0] for line in (longest, half, nothing)] == bars.x
    assert (half.count("*"), nothing.count("*")) == (round(longest.count("*") / 2), 0)
