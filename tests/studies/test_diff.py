import json
import shutil
from pathlib import Path

import polars as pl
import pytest

from actuary_cli import simulate_scr
from actuary_cli.errors import InputError
from actuary_cli.notes import Notes
from actuary_cli.studies.diff import diff
from tests.outputs.sample import sample

VERSION_1 = Path(__file__).parents[1] / "data" / "run-v1"


@pytest.fixture
def runs(tmp_path):
    def write(a, b, formats="csv,parquet"):
        a.write(tmp_path / "a")
        b.write(tmp_path / "b", formats)
        return tmp_path / "a", tmp_path / "b"

    return write


def with_scr(**columns):
    return sample(
        tables={"scr": pl.DataFrame(columns if "measure" in columns else {"party": "gross"} | columns)}
    )


@pytest.mark.parametrize("formats", ["csv", "parquet"])
def test_equal_runs_pass_in_any_format(actuary, runs, formats):
    outcome = actuary("diff", *runs(sample(), sample(), formats))
    assert (outcome.code, outcome.stderr) == (0, "")
    assert "The inputs are the same. None of the 16 figures changed." in outcome.stdout


def test_changed_inputs_and_figures_are_named(runs):
    files = {"book.csv": {"sha256": "cd" * 32}}
    result = diff(*runs(sample(), sample(1100.0, notes=Notes(inputs=files))))
    assert result.inputs.rows() == [
        ("file", "book.csv", "ab" * 32, "cd" * 32),
        ("setting", "treaties.0.retention", "1000", "1100"),
    ]
    assert result.figures.select("table", "row", "column", "change", "relative_change").rows() == [
        ("headline", "scr.cedent", "value", 100, 0.1),
        ("scr", "gross", "scr", 200, 0.1),
        ("scr", "cedent", "scr", 100, 0.1),
        ("policies", "007", "reserve", pytest.approx(100 / 3), pytest.approx(0.1)),
    ]


def test_a_file_that_only_moved_is_the_same_input(runs):
    moved = sample(notes=Notes(inputs={"elsewhere/book.csv": {"sha256": "ab" * 32}}))
    assert diff(*runs(sample(), moved)).inputs.is_empty()


@pytest.mark.parametrize(
    ("tolerance", "code"), [("0", 3), ("9.9%", 3), ("0.1", 0), ("11%", 0), ("-1", 2), ("x", 2)]
)
def test_the_tolerance_decides_the_exit_code(actuary, runs, tolerance, code):
    assert actuary("diff", *runs(sample(), sample(1100.0)), "--tolerance", tolerance).code == code


def test_rows_are_paired_by_name_and_not_by_place(runs):
    a = with_scr(party=["gross", "cedent", "cedent"], scr=[2.0, 1.0, 5.0])
    b = with_scr(party=["cedent", "cedent", "gross"], scr=[1.0, 6.0, 2.0])
    assert diff(*runs(a, b)).figures.select("row", "a", "b").rows() == [("cedent #2", 5, 6)]


def test_the_points_of_a_sweep_are_paired_by_their_settings(runs):
    a = with_scr(**{"treaties.0.limit": [1, 2]}, measure="one-year", scr=[7.0, 8.0])
    b = with_scr(**{"treaties.0.limit": [2.0, 2.5]}, measure="one-year", scr=[8.0, 9.0])
    assert diff(*runs(a, b)).figures.select("row", "note").rows() == [
        ("treaties.0.limit 1, one-year", "only in A"),
        ("treaties.0.limit 2.5, one-year", "only in B"),
    ]


@pytest.mark.parametrize(
    ("after", "breached"),
    [
        ({"scr": [1.0, 1e-12]}, False),
        ({"scr": [1.0, 0.0], "new": 1.0}, False),
        ({"scr": [1.0, 0.01]}, True),
        ({"scr": [None, 0.0]}, True),
        ({"scr": [float("inf"), 0.0]}, True),
        ({"scr": [1.0]}, True),
        ({"renamed": [1.0, 0.0]}, True),
    ],
)
def test_what_is_past_even_a_wide_tolerance(runs, after, breached):
    result = diff(*runs(with_scr(scr=[1.0, 0.0]), with_scr(**after)), tolerance=0.5)
    assert bool(result.breach) == breached
    assert result.figures.height


def test_detail_is_judged_at_no_tolerance_or_on_request(runs):
    tables = sample().tables
    folders = runs(sample(), sample(tables=tables | {"policies": tables["policies"].head(1)}))
    assert diff(*folders).breach
    assert not diff(*folders, tables="scr").breach
    assert not diff(*folders, tolerance="1%").breach
    assert diff(*folders, tolerance="1%", tables=["policies"]).breach
    with pytest.raises(InputError, match="headline, scr, policies"):
        diff(*folders, tables="polices")


def test_a_table_that_is_gone_is_a_breach(runs):
    assert diff(*runs(sample(), sample(tables={})), tolerance=0.5).breach


def test_a_record_alone_compares_the_headline_and_says_so(runs, tmp_path):
    a, b = runs(sample(), sample(1100.0))
    result = diff(shutil.copy(a / "run.json", tmp_path), b)
    assert result.counts["table"].to_list() == ["headline"]
    assert result.breach
    assert "scr was not compared" in result.notes.warnings[0]
    with pytest.raises(InputError, match="not kept"):
        diff(tmp_path, b, tables="scr")


@pytest.mark.parametrize(
    ("name", "edit", "message"),
    [
        ("scr.csv", lambda text: text + "x,1,y\n", "has changed since"),
        ("run.json", lambda text: text[:50], "damaged"),
        ("run.json", lambda text: json.dumps(json.loads(text) | {"tables": 1}), "damaged"),
        ("run.json", lambda text: json.dumps({"format_version": 2}), "Upgrade"),
        ("run.json", lambda text: text.replace("simulate-scr", "price"), "same command"),
    ],
)
def test_a_run_that_cannot_be_trusted_is_refused(runs, name, edit, message):
    a, b = runs(sample(), sample())
    (b / name).write_text(edit((b / name).read_text()))
    with pytest.raises(InputError, match=message):
        diff(a, b)


def test_a_comparison_does_not_overwrite_either_run(actuary, runs):
    a, b = runs(sample(), sample())
    outcome = actuary("diff", a, b, "--out", b)
    assert (outcome.code, "is an input" in outcome.stderr) == (2, True)
    assert actuary("diff", a, "nowhere").stderr.startswith("Error: nowhere is missing.")


def test_a_run_in_format_version_1_still_opens(tmp_path):
    """The stored run is of ten lives insured for 1,000. At 99.5% one dies, where 0.01 was expected."""
    policy = {"product": "term", "age": 40, "term": 1, "sum_insured": 2000, "count": 10}
    simulate_scr({"basis": {"mortality": {"flat": 0.001}, "interest": 0}, "policies": [policy]}).write(
        tmp_path
    )
    result = diff(VERSION_1, tmp_path)
    assert ("setting", "policies.0.sum_insured", "1000", "2000") in result.inputs.rows()
    cedent = result.figures.filter(table="scr", row="one-year, cedent", column="scr")
    assert cedent.select("a", "b").row(0) == pytest.approx((990, 1980))
    assert not result.notes.warnings


def test_the_headline_leads_the_largest_changes_however_small_its_own(actuary, runs):
    def run(headline, figure):
        table = pl.DataFrame({"id": ["a"], "same": headline, **{f"x{n}": figure * n for n in range(1, 30)}})
        return sample(tables={"t": table}, headline={"scr": {"cedent": headline}})

    shown = actuary("diff", *runs(run(1000.0, 1.0), run(1001.0, 9.0))).stdout
    figures = [line for line in shown.splitlines() if line.endswith("%") and "!" in line]
    assert figures[0].startswith("scr, cedent")
    assert len(figures) == 15
    assert "t.same" not in shown
