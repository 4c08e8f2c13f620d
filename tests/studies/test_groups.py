"""Published figures are from Fenoll Ceva, "Estudio sobre el sistema de Reaseguro por Grupos"."""

from pathlib import Path

import polars as pl
import pytest
import xlsxwriter

from actuary_cli.errors import InputError
from actuary_cli.studies.groups import groups
from actuary_cli.studies.price import price

EXAMPLE = Path(__file__).parents[2] / "configs" / "groups"
FENOLL = EXAMPLE / "fenoll.yaml"
FILES = {name: EXAMPLE / f"{name}.csv" for name in ("risks", "claims", "cancellations")}
HEADER = "id,sum_insured,premium"

# The limits are 100, 200, 400, 800 and 1,600, and the groups cede 1/3, 2/3, 5/6 and 11/12.
DOUBLING = {"kind": "surplus", "retention": 100, "lines": 15, "groups": {"count": 4}}


@pytest.fixture
def run(tmp_path):
    """Run the doubling treaty, with other `terms`, on files given as lines parted by spaces."""

    def run(terms=None, overrides=(), **texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text("\n".join(text.split()) + "\n")
        files = {name: tmp_path / f"{name}.csv" for name in texts}
        return groups({"treaties": [DOUBLING | (terms or {})]}, overrides=overrides, **files)

    return run


def by(criterion, up_to):
    return {"retention": {"by": criterion, "bands": [{"up_to": up_to, "amount": 100}, {"amount": 50}]}}


def test_fenolls_three_risks():
    rows = groups(FENOLL, risks=FILES["risks"]).bordereau.head(3)
    assert rows.select("retention", "group", "facultative_sum").rows() == [
        (50_000, 8, 0),
        (100_000, 10, 350_000),
        (40_000, 0, 0),
    ]
    assert rows["ceded_sum"].to_list() == pytest.approx([509_000 * 0.90154, 2_100_000 * 0.94541, 0], rel=1e-5)


def test_fenolls_deviations_at_the_edges_of_the_groups(run):
    terms = {"retention": 200_000, "lines": 20, "groups": {"count": 10, "tolerance": 0.1}}
    rows = run(terms, risks=f"{HEADER} a,220001,1 b,250000,1 c,295464,1 d,295466,1 e,4199998,1").bordereau
    assert rows["group"].to_list() == [1, 1, 1, 2, 10]
    assert rows["deviation"].to_list() == pytest.approx([-0.1464, -0.03, 0.1464, -0.1464, 0.1464], abs=1e-5)


def test_cessions_are_numbered_within_each_group_in_the_files_order(run):
    rows = run(risks=f"{HEADER} z,150,1 y,300,1 x,100,1 w,200,1 v,400,1").bordereau
    assert rows.select("id", "group", "cession_number").rows() == [
        ("z", 1, 1),
        ("y", 2, 1),
        ("x", 0, None),
        ("w", 1, 2),
        ("v", 2, 2),
    ]


def test_an_account_in_simple_fractions(run):
    result = run(
        {"commission": [0.25], "reinsurers": {"A": 0.7, "B": 0.3}},
        risks=f"{HEADER} a,150,10 b,3200,48 c,90,5",
        claims="id,amount a,30 a,1 b,480 c,90",
        cancellations="id,amount a,3",
    )
    assert result.accounts.filter(pl.col("premiums") > 0).rows() == [
        # Group 1 has 3.33, 1.00, 0.58 and 10.33 to share. Half of b is facultative, and half in group 4.
        ("A", 1, 2.33, 0.70, 0.41, 7.23, -6.01),
        ("A", 4, 15.40, 0, 3.85, 154, -142.45),
        ("B", 1, 1.00, 0.30, 0.17, 3.10, -2.57),
        ("B", 4, 6.60, 0, 1.65, 66, -61.05),
    ]
    assert result.headline["balances"] == {"A": -148.46, "B": -63.62}
    assert result.claims.select("ceded", "retained", "facultative").row(2) == pytest.approx((220, 20, 240))
    assert result.bordereau["facultative_premium"].to_list() == [0, 24, 0]


def test_the_comparison_with_an_exact_treaty(run):
    result = run(risks=f"{HEADER} a,120,12 b,200,10 c,2000,20", claims="id,amount b,60")
    first, last = (result.comparison.row(group, named=True) for group in (1, 4))
    assert (first["ceded_sum"], first["exact_ceded_sum"]) == pytest.approx((320 / 3, 20 + 100))
    assert first["premium_difference"] == pytest.approx(22 / 3 - (2 + 5))
    assert first["claims_difference"] == pytest.approx(20 - 30)
    assert (last["exact_ceded_sum"], last["facultative_sum"]) == (1500, 400)
    assert result.headline["largest_deviation"] == pytest.approx(1 / 3)


def test_group_0_deviates_only_by_what_it_keeps_above_the_retention(run):
    result = run({"groups": {"count": 4, "tolerance": 0.1}}, risks=f"{HEADER} a,10,1 b,105,1")
    assert result.comparison.select("largest_deviation", "sum_difference").row(0) == pytest.approx((0.05, -5))


def test_an_accumulation_takes_the_retention_and_group_of_its_total(run):
    risks = f"{HEADER},life_id a,90,0.9, b,90,0.1,p c,90,0.9, d,60,2.9,p e,90,0.9,q"
    rows = run(by("premium_rate", 0.01), risks=risks).bordereau
    assert rows["accumulated_sum"].to_list() == [90, 150, 90, 150, 90]
    assert rows["retention"].to_list() == [100, 50, 100, 50, 100]
    assert rows["ceded_sum"].to_list() == pytest.approx([0, 60, 0, 40, 0])


def test_a_premium_rate_on_a_bands_edge_belongs_to_that_band(run):
    assert 2.7 / 300 > 0.009
    rows = run(by("premium_rate", 0.009), risks=f"{HEADER} a,300,2.70 b,300,2.71").bordereau
    assert rows["retention"].to_list() == [100, 50]


@pytest.mark.parametrize(
    ("terms", "columns", "cells"),
    [
        (by("issue_age", 40), "issue_age", ("40", "41")),
        (by("issue_age", 40), "age,duration", ("50,10", "41,")),
        (by("rating", 1.5), "rating", ("", "1.75")),
        (by("rating", 1.5), "extra_mortality", ("50%", "75%")),
    ],
)
def test_retentions_by_age_or_rating(run, terms, columns, cells):
    low, high = cells
    risks = f"{HEADER},life_id,{columns} a,90,1,,{low} b,90,1,,{high} c,9,1,p,{low} d,9,1,p,{high}"
    assert run(terms, risks=risks).bordereau["retention"].to_list() == [100, 50, 50, 50]


def test_commission_goes_by_policy_year(run):
    risks = f"{HEADER},duration a,150,30,0 b,150,300,1 c,150,3000,7"
    result = run({"commission": [0.5, 0.1]}, risks=risks, cancellations="id,amount a,6")
    assert result.accounts.select("reinsurer", "commission").row(0) == ("reinsurer", 4 + 10 + 100)


def test_products_outside_the_treaty_are_neither_ceded_nor_accumulated(run):
    risks = f"{HEADER},product,life_id a,150,3,Fire,p b,900,9,Theft,p"
    result = run({"products": ["fire"]}, risks=risks, claims="id,amount b,900")
    assert result.bordereau.select("group", "retention", "retained_sum").rows() == [
        (1, 100, pytest.approx(100)),
        (0, None, 900),
    ]
    assert result.accounts["claims"].sum() == 0
    assert result.comparison["exact_ceded_sum"].sum() == 50


def test_other_columns_are_carried_along_as_written(run):
    result = run(risks=f"{HEADER},Group,rating,covered,input_group 007,150,1,retail,AA,no,01")
    assert result.bordereau.select("id", "group", pl.nth(-4, -3, -2, -1)).to_dicts() == [
        {
            "id": "007",
            "group": 1,
            "input_Group": "retail",
            "rating": "AA",
            "covered": "no",
            "input_input_group": "01",
        }
    ]


@pytest.mark.parametrize(
    ("terms", "files", "words"),
    [
        ({"commission": [0.5, 0.1]}, {}, "first year's 50%"),
        (by("rating", 1.5), {}, "taken as standard"),
        (by("issue_age", 40), {"risks": f"{HEADER},age a,150,3,50"}, "taken as the age at issue"),
        (by("premium_rate", 0.01), {"risks": f"{HEADER} a,150,0"}, "line 2: the premium is 0"),
        ({}, {"risks": f"{HEADER} a,3,150"}, "line 2: the premium is above"),
        ({}, {"risks": f"{HEADER},count a,150,3,20"}, "multiplies nothing"),
        ({}, {"claims": "id,amount a,100 a,100"}, "line 3: the claims on this risk come to more"),
        ({}, {"cancellations": "id,amount a,4"}, "more than its premium"),
        ({}, {"risks": f"{HEADER},life_id a,90,1,p1 b,90,1,P1"}, "line 3: the life_id is almost"),
        ({}, {"claims": "id,amount"}, "there are no claims"),
        ({"groups": {"count": 4, "tolerance": -0.1}}, {}, "tolerance is negative"),
    ],
)
def test_doubtful_input_gets_a_warning(run, terms, files, words):
    (warning,) = run(terms, **{"risks": f"{HEADER} a,150,3"} | files).notes.warnings
    assert words in warning


@pytest.mark.parametrize(
    ("terms", "files", "words"),
    [
        ({}, {"claims": "id,amount a,1 A,1"}, "line 3, column id: 'A' is not among the risks"),
        ({}, {"cancellations": "id,amount b,1"}, "line 2, column id: 'b' is not among the risks"),
        ({}, {"claims": "id,amount a,150.01"}, "line 2.*150.01.*above the risk's sum insured of 150"),
        ({}, {"claims": "id,amount a,-1"}, "line 2.*negative"),
        ({}, {"cancellations": "id,amount a,-1"}, "line 2.*negative"),
        ({}, {"risks": f"{HEADER} a,0,1"}, "line 2.*insures nothing"),
        ({}, {"risks": f"{HEADER} a,1e16,1"}, "line 2.*above the limit"),
        ({}, {"risks": f"{HEADER} a,150,-1"}, "line 2.*negative"),
        ({}, {"risks": f"{HEADER} a,150,"}, "line 2, column premium: is empty"),
        ({}, {"risks": f"{HEADER} a,150,1 a,150,1"}, "line 3.*already the id"),
        ({}, {"risks": "id,sum_insured a,150"}, "no column for premium"),
        (by("issue_age", 40), {}, "goes by issue_age"),
        (by("issue_age", 40), {"risks": f"{HEADER},age,duration a,150,1,3,5"}, "line 2.*above the age"),
        (by("rating", 1.5), {"risks": f"{HEADER},rating a,150,1,0"}, "line 2.*standard life has 1"),
        ({"products": ["fire"]}, {"risks": f"{HEADER},product a,150,1,theft"}, "covers fire, but"),
        ({"reinsurers": {"A": 0.6, "B": 0.3}}, {}, "treaties.0.reinsurers.*add up to 0.9"),
        ({"groups": {"count": 10, "tolerance": -0.2}}, {}, "treaties.0.groups.*negative share"),
        ({"groups": None}, {}, "no treaty is run by groups"),
        ({"cover": "risk-premium"}, {}, "treaties.0.cover"),
        ({"from_age": 65}, {}, "treaties.0.from_age"),
        ({"profit_share": {"share": 0.5}}, {}, "treaties.0.profit_share"),
    ],
)
def test_wrong_input_is_refused(run, terms, files, words):
    with pytest.raises(InputError, match=words):
        run(terms, **{"risks": f"{HEADER} a,150,3"} | files)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"claims": FILES["claims"]}, "--claims needs --risks"),
        ({"overrides": ["risks.sheet=Q1"]}, "no effect without --risks"),
        ({"overrides": {"risks.shet": "Q1"}, "risks": FILES["risks"]}, "did you mean sheet"),
        ({"raise_retention": "up"}, "neither `shift` nor a rise"),
        ({"raise_retention": "nan"}, "neither `shift` nor a rise"),
        ({"name": "fire-surplas"}, "did you mean fire-surplus"),
        ({"treaty": DOUBLING}, "choose one with --name fire-surplus or surplus"),
        ({"treaty": DOUBLING, "name": "surplus", "risks": FILES["risks"]}, "fire-surplus applies first"),
    ],
)
def test_wrong_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        groups(FENOLL, **options)


def test_a_name_chooses_among_treaties():
    assert groups(FENOLL, DOUBLING, name="surplus").limits["upper"].to_list() == [200, 400, 800, 1600]


def test_one_workbook_can_hold_the_risks_and_the_claims(tmp_path):
    path = tmp_path / "quarter.xlsx"
    with xlsxwriter.Workbook(path) as book:
        pl.DataFrame({"Póliza": [7], "Capital": [150], "Recibo": [3]}).write_excel(book, "Riesgos")
        pl.DataFrame({"Póliza": [7], "Importe": [60]}).write_excel(book, "Siniestros")
    overrides = ["risks.sheet=Riesgos", "risks.columns.premium=Recibo", "claims.sheet=Siniestros"]
    result = groups({"treaties": [DOUBLING]}, overrides=overrides, risks=path, claims=path)
    assert result.accounts.select("premiums", "claims").row(0) == (1, 20)


def test_a_shift_brings_facultative_excess_into_the_last_group(tmp_path):
    (tmp_path / "risks.csv").write_text(f"{HEADER}\na,150,3\nb,400,6\nc,3200,48\n")
    result = groups({"treaties": [DOUBLING]}, risks=tmp_path / "risks.csv", raise_retention="shift")
    assert result.migration.select("old_group", "new_group").rows() == [(1, 0), (2, 1), (4, 4)]
    assert result.migration["ceded_premium_change"].to_list() == pytest.approx([-1, 2 - 4, 44 - 22])


@pytest.mark.parametrize("rise", ["shift", "3.7%", 0.1])
@pytest.mark.parametrize(
    "overrides",
    [{}, {"treaties.0.retention": 33_333, "treaties.0.groups": {"max_deviation": 0.2, "tolerance": 0.1}}],
)
def test_next_years_treaty_gives_the_tables_that_the_rise_showed(tmp_path, rise, overrides):
    shown = groups(FENOLL, overrides=overrides, raise_retention=rise, **FILES)
    (tmp_path / "next.yaml").write_text(shown.documents["next-treaty.yaml"])
    again = groups(tmp_path / "next.yaml", **FILES)
    assert shown.tables.keys() - again.tables.keys() == {"migration"}
    assert all(table.equals(shown.tables[name]) for name, table in again.tables.items())


@pytest.mark.parametrize("terms", [{}, by("premium_rate", 0.01), by("issue_age", 40), by("rating", 1.5)])
def test_price_cedes_what_the_bordereau_of_the_same_life_book_does(tmp_path, terms):
    book = tmp_path / "book.csv"
    book.write_text(
        f"{HEADER},life_id,product,age,duration,term,rating\n"
        "a,100,1,,term,40,0,10,1\n"
        "b,200,2.5,,term,45,5,10,2\n"
        "c,3000,20,,term,50,2,10,1\n"
        "d,250,2,p,term,42,4,10,1\n"
        "e,300,9,p,whole-life,42,0,,1.75\n"
        "f,900,80,p,endowment,42,0,10,1\n"
    )
    config = {
        "basis": {"mortality": {"flat": 0.005}, "interest": 0.02},
        "policies": book,
        "treaties": [DOUBLING | terms | {"products": ["term", "whole-life"]}],
    }
    both = groups(config, risks=book).bordereau.join(price(config).cessions, on="id", how="left").fill_null(0)
    assert (both["ceded_sum"] > 0).sum() == 4
    for name in ("ceded_sum", "ceded_premium"):
        assert both[name].to_list() == pytest.approx(both[f"{name}_right"].to_list())


def test_the_command_shows_the_accounts_within_80_columns(actuary, tmp_path):
    files = [f"--{name}={path}" for name, path in FILES.items()]
    outcome = actuary("groups", FENOLL, *files, "--raise-retention", "shift", "--format", "csv")
    assert (outcome.code, outcome.stderr) == (0, "")
    assert "34.30% higher" in outcome.stdout
    assert "Leader" in outcome.stdout
    assert max(map(len, outcome.stdout.splitlines())) <= 80
    assert (tmp_path / "results/groups/next-treaty.yaml").exists()


def test_the_command_shows_the_limits_of_a_design_and_shortens_a_long_one(actuary):
    assert "582,135" in actuary("groups", FENOLL).stdout
    assert len(actuary("groups", FENOLL, "--set", "treaties.0.groups.count=1000").stdout.splitlines()) < 100


@pytest.mark.parametrize(
    ("columns", "risk", "files", "said"),
    [
        ("exit_date", "2026-01-15", {}, "after their risk had left"),
        ("Fecha_de_baja", "15/01/2026", {}, "after their risk had left"),
        ("expiry_date", "2026-11-20", {}, "after their risk had left or expired"),
        ("issue_date,term", "2016-11-20,10", {}, "after their risk had left or expired"),
        ("issue_date,expiry_date", "2025-11-21,2026-11-20", {}, None),
        ("issue_date", "2026-11-21", {}, "before the issue"),
        ("status", "lapsed", {}, "risks that have left, with no dates"),
        ("office", "Vigo", {"cancellations": "id,amount,date A,1,2026-03-01"}, "after their risk had left"),
        ("exit_date,status", "2026-11-20,claim", {}, None),
        ("issue_date,exit_date", "2026-11-20,", {}, None),
    ],
)
def test_a_claim_that_the_files_show_out_of_cover_draws_a_warning(run, columns, risk, files, said):
    result = run(
        risks=f"{HEADER},{columns} A,300,3,{risk}", claims="id,amount,date A,300,2026-11-20", **files
    )
    found = [text for text in result.notes.warnings if "the claims on A" in text]
    assert [said in text for text in found] == [True] * bool(said)
    assert result.claims["ceded"].item() == pytest.approx(200)
