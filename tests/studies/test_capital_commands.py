import io
import json

import polars as pl
import pytest
import yaml
from polars.testing import assert_frame_equal

from actuary_cli import InputError, sensitivity, simulate_scr
from tests.plain import BEST, configuration, protection_book

SURPLUS = {"kind": "surplus", "retention": 50_000}
STOP_LOSS = {"kind": "stop-loss", "priority": 60_000, "loading": 0.3}


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "book.yaml"
    path.write_text(yaml.safe_dump(configuration(protection_book(), [SURPLUS])))
    return path


def test_the_summary_says_what_how_and_how_sure(actuary, config):
    outcome = actuary("simulate-scr", config, "--method", "simulation", "--simulations", 5000, "--seed", 7)
    said = " ".join(outcome.stdout.split())
    gross, cedent, _ = pl.read_csv("results/simulate-scr/scr.csv")["scr"]
    assert f"one-year capital from {gross:,.0f} to {cedent:,.0f}" in said
    assert "95% interval" in said
    assert "5,000 simulated paths (seed 7)" in said
    assert "random fluctuation only" in outcome.stderr
    assert max(map(len, outcome.stdout.splitlines())) <= 80


def test_the_papers_measure_comes_with_its_warning(actuary, config):
    outcome = actuary("simulate-scr", config, "--measure", "pons-sarrasi", "--simulations", 2000, "-q")
    assert "not a solvency requirement" in outcome.stderr


@pytest.mark.parametrize(("limit", "code"), [(1e9, 0), (10, 3), (-1, 2)])
def test_the_gate_still_writes_results(actuary, config, tmp_path, limit, code):
    assert actuary("simulate-scr", config, "--max-scr", limit).code == code
    assert (tmp_path / "results/simulate-scr/scr.csv").exists() == (code != 2)


def test_the_gate_looks_at_every_measure():
    book = configuration(protection_book())
    one_year, run_off = simulate_scr(book, measures=["one-year", "run-off"], simulations=5000).scr["scr"][
        1::3
    ]
    breach = simulate_scr(
        book, measures=["one-year", "run-off"], simulations=5000, max_scr=(one_year + run_off) / 2
    ).breach
    assert "run-off" in breach
    assert "one-year" not in breach


def test_all_three_parties_are_there_without_a_treaty():
    scr = simulate_scr(configuration(protection_book())).scr
    assert scr["party"].to_list() == ["gross", "cedent", "reinsurer"]
    assert scr["scr"].to_list() == [scr["scr"][0], scr["scr"][0], 0]
    assert scr["premium_share"].to_list() == [1, 1, 0]
    assert scr["per_life"][0] == scr["scr"][0] / 4


def test_too_few_paths_and_idle_options_are_pointed_out():
    book = configuration(protection_book())
    assert any(
        "too few" in text for text in simulate_scr(book, method="simulation", simulations=100).notes.warnings
    )
    assert any("--seed" in text for text in simulate_scr(book, seed=3).notes.warnings)


@pytest.mark.parametrize("measure", ["one-year", "run-off"])
def test_each_point_of_a_sweep_is_the_single_run(measure):
    book = configuration(protection_book(), [SURPLUS, STOP_LOSS])
    vary = {
        "treaties.0.retention": [30_000, 70_000],
        "basis.interest": [0.01, 0.03],
        "treaties.1.priority": [40_000, 60_000],
    }
    options = {"measures": measure, "simulations": 3000}
    table = sensitivity(book, vary=vary, **options).sensitivity
    assert table.columns[:4] == [*vary, "measure"]
    for values, rows in table.partition_by(*vary, as_dict=True).items():
        single = simulate_scr(book, overrides=dict(zip(vary, values, strict=True)), **options).scr
        assert_frame_equal(rows.select(single.columns), single, rel_tol=1e-12)


def test_compare_marks_the_programmes_that_none_beats(actuary, tmp_path):
    (tmp_path / "book.yaml").write_text(yaml.safe_dump(configuration(protection_book())))
    arguments = []
    for name, priority, loading in [("cheap", 80_000, 0.3), ("safe", 20_000, 0.3), ("dear", 80_000, 0.9)]:
        treaty = {"kind": "excess-of-loss", "priority": priority, "loading": loading, "years": 1}
        (tmp_path / f"{name}.yaml").write_text(yaml.safe_dump({"treaties": [treaty]}))
        arguments += ["--compare", f"{name}.yaml"]
    outcome = actuary("sensitivity", "book.yaml", *arguments)
    table = pl.read_csv("results/sensitivity/sensitivity.csv").filter(party="cedent")
    assert table.select("programme", "efficient").rows() == [("cheap", True), ("safe", True), ("dear", False)]
    assert "safe *" in outcome.stdout
    assert "dear *" not in outcome.stdout


def test_a_bad_last_point_is_found_before_any_runs():
    steps = []
    with pytest.raises(InputError, match=r"treaties\.0\.retention=0\.5"):
        sensitivity(
            configuration(protection_book(), [SURPLUS]),
            vary=["treaties.0.retention=5000,0.5"],
            progress=lambda *step: steps.append(step),
        )
    assert not steps


@pytest.mark.parametrize(
    "arguments", [(), ("--vary", "capital.seed=1,2", "--seed", 3), ("--vary", "plenos.safety=1,2")]
)
def test_a_sweep_that_would_show_nothing_is_refused(actuary, config, arguments):
    assert actuary("sensitivity", config, *arguments).code == 2


def test_a_sweep_over_tables_is_labelled_in_json(actuary, config):
    outcome = actuary(
        "sensitivity", config, "--vary", "best_estimate.mortality={flat: 0.01},{flat: 0.2}", "--json"
    )
    low, high = outcome.json["headline"]["points"]
    assert json.loads(high["best_estimate.mortality"]) == {"flat": 0.2}
    assert low["gross"] < high["gross"]


def test_a_factor_alone_adjusts_the_table_that_would_have_been_used():
    book = configuration(protection_book())
    expected = simulate_scr(book).scr["scr"].to_list()
    del book["best_estimate"]["mortality"]
    found = sensitivity(book, vary={"best_estimate.mortality.factor": [BEST, 1]}).sensitivity
    assert found["scr"][:3].to_list() == expected
    assert found["scr"][3:].to_list() != expected


def test_a_sweep_of_a_risk_can_start_at_none():
    found = sensitivity(configuration(protection_book()), vary=["capital.risks.level.sd=0,0.1"]).sensitivity
    assert found.filter(party="gross")["risks"].to_list() == ["random", "random+level"]


def test_twins_keep_their_simulated_contributions_in_any_order():
    config = configuration(protection_book()[-1:])
    twins = [{**config["policies"][0], "id": name} for name in "abc"]
    one, other = (
        simulate_scr({**config, "policies": rows}, method="simulation", simulations=500, confidence=0.9)
        for rows in (twins, twins[::-1])
    )
    assert_frame_equal(*(each.contributions.sort("party", "id") for each in (one, other)), check_exact=True)


def test_compare_reads_the_shared_files_once_and_keeps_the_programmes_apart(actuary, monkeypatch, tmp_path):
    book = configuration(protection_book(), [SURPLUS])
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(yaml.safe_dump(book).encode())))
    rivals = {name: {"kind": "quota-share", "ceded": share} for name, share in (("a", 0.2), ("b", 0.5))}
    for name, treaty in rivals.items():
        (tmp_path / f"{name}.yaml").write_text(yaml.safe_dump(treaty))
    outcome = actuary("sensitivity", "-", "--compare", "a.yaml", "--compare", "b.yaml", "--json")
    net = simulate_scr(book).scr["scr"][1]
    found = [point["cedent"] for point in outcome.json["headline"]["points"]]
    assert found == pytest.approx([0.8 * net, 0.5 * net])
