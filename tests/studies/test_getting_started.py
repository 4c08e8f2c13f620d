"""`init`, `check` and `tables`."""

from pathlib import Path

import pytest

from actuary_cli import check, init, price, simulate_scr, tables
from scripts.benchmarks import books
from scripts.synthetic_quarter import write_quarter

CONFIGS = Path(__file__).parents[2] / "configs"


def test_the_starter_project_is_valid_without_a_warning(actuary):
    assert actuary("init", "my book").code == 0
    done = actuary("check", "my book/portfolio.yaml", "-t", "my book/treaty.yaml")
    assert (done.code, done.stderr) == (0, "")
    for words in ("12 rows, 1,726 lives", "245,610,000", "35-55", "first-surplus", "parted by comma"):
        assert words in done.stdout
    assert not Path("results").exists()


@pytest.mark.parametrize("example", ["bank", "mutual"])
def test_a_project_can_start_from_an_example(actuary, example):
    assert actuary("init", "mine", "--example", example).code == 0
    copied = {path.name for path in Path("mine").iterdir()}
    assert copied == {path.name for path in (CONFIGS / example).iterdir()} | {"actuary.schema.json"}
    done = actuary("check", "mine/portfolio.yaml", "-t", "mine/treaty.yaml")
    assert (done.code, done.stderr) == (0, "")


def test_an_unknown_example_writes_nothing(actuary):
    refused = actuary("init", "mine", "--example", "banc")
    assert (refused.code, Path("mine").exists()) == (2, False)
    assert "did you mean bank?" in refused.stderr


@pytest.mark.parametrize("folder", [".", "bank", "mutual"])
def test_the_examples_draw_no_warning(folder):
    files = CONFIGS / folder / "portfolio.yaml", CONFIGS / folder / "treaty.yaml"
    price(*files).raise_for_warnings()
    simulate_scr(*files).raise_for_warnings()


def test_the_examples_are_what_their_scripts_write(tmp_path):
    for name, folder, rows in ("dated", ".", 4000), ("bank", "bank", 3000), ("mutual", "mutual", 2000):
        _, write = books.EXAMPLES[name]
        write(rows, tmp_path / name)
        assert (tmp_path / name).read_bytes() == (CONFIGS / folder / "synthetic-policies.csv").read_bytes()


def test_the_banks_second_quarter_is_what_its_script_writes(tmp_path):
    write_quarter(3000, tmp_path)
    for path in tmp_path.iterdir():
        assert path.read_bytes() == (CONFIGS / "bank" / path.name).read_bytes()


def test_init_replaces_nothing_unless_forced(actuary):
    Path("policies.csv").write_text("mine")
    refused = actuary("init")
    assert (refused.code, Path("policies.csv").read_text()) == (2, "mine")
    assert not Path("portfolio.yaml").exists()
    assert actuary("init", "policies.csv").code == 2
    assert actuary("init", "--force").code == 0
    assert Path("policies.csv").read_text() != "mine"


def test_check_gives_totals_and_ranges_by_product(tmp_path):
    init(tmp_path)
    mortgage = check(tmp_path / "portfolio.yaml").products.row(1, named=True)
    assert (mortgage["product"], mortgage["policies"], mortgage["women"]) == ("mortgage", 501, 300)
    assert (mortgage["youngest"], mortgage["oldest"]) == (33, 49)
    assert mortgage["sum_insured"] == 300 * 180_000 + 200 * 220_000 + 350_000


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("treaties.0.products=[trem]", "did you mean term?"),
        ("products.spare={kind: term, basis: {mortality: {file: no.csv}}}", "there is no file no.csv"),
        ("plenos.reinsurance_rate={file: no.csv}", "there is no file no.csv"),
        ("policies=null", "policies: is missing"),
    ],
)
def test_check_reaches_every_section(actuary, override, words):
    actuary("init")
    done = actuary("check", "portfolio.yaml", "-t", "treaty.yaml", "--set", override)
    assert done.code == 2
    assert words in " ".join(done.stderr.split())


def test_a_listed_policy_is_placed_at_its_line(actuary):
    rows = "- {product: term, age: 40, term: 5, sum_insured: 1}\n- {product: term, age: 40, sum_insured: 1}\n"
    Path("c.yaml").write_text("basis: {mortality: {flat: 0.01}, interest: 0}\npolicies:\n" + rows)
    assert "c.yaml, line 4: policies.1" in actuary("check", "c.yaml").stderr


def test_a_treaty_run_by_groups_needs_no_policies():
    treaty = {"kind": "surplus", "retention": 1000, "lines": 20, "groups": {"count": 10, "tolerance": 0.1}}
    assert check({"treaties": [treaty]}).treaties["treaty"].to_list() == ["surplus"]


def test_the_list_marks_the_superseded_tables(actuary):
    marked = [line.split()[0] for line in actuary("tables").stdout.splitlines() if "superseded" in line]
    assert marked == ["pasem2010", "permf2000p", "permf2000c"]
    assert tables().catalogue.height == 12


def test_a_cohort_of_a_generational_table():
    # PERM 2000 P gives 0.005742 at birth in 2000, improving by 1.5% a year.
    assert tables("permf2000p", born=2010).rates["qx_male"][0] == pytest.approx(0.005742 * 2.718281828**-0.15)


def test_a_file_is_shown_with_its_expectation_of_life(actuary):
    Path("q.csv").write_text("age,qx\n98,0.5\n99,0.5\n100,1\n")
    assert [row["ex"] for row in actuary("tables", "q.csv", "--json").json["headline"]["rates"]] == [
        0.75,
        0.5,
        0,
    ]
    assert actuary("tables", "q.csv", "--born", 1970).code == 2
    assert "pasem2010" in actuary("tables", "pasem2001").stderr


def test_the_starter_project_runs(actuary):
    actuary("init")
    for command in ("price", "simulate-scr"):
        done = actuary(command, "portfolio.yaml", "-t", "treaty.yaml")
        assert (done.code, done.stderr) == (0, "")
