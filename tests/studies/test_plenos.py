"""`plenos` from its configuration to its results."""

import math
import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import yaml

from actuary_cli import InputError, plenos, price, simulate_scr
from actuary_cli.applications.retentions.appetite import RiskAppetite
from actuary_cli.basis.trend import Trend
from actuary_cli.capital.risks import Level, Risks
from actuary_cli.notes import Notes
from actuary_cli.stochastic.individual_risks import IndividualRisks
from actuary_cli.studies.plenos.risks import dependence_of
from tests.applications.retentions.books import mixed

PUBLISHED = Path(__file__).parents[2] / "configs/retentions/published.yaml"
TERM = {"product": "term", "age": 40, "term": 1, "sum_insured": 10_000}
ANNUITY = {"product": "annuity", "age": 40, "term": 3, "sum_insured": 1000, "duration": 1}


def config(*policies, **terms):
    return {
        "basis": {"mortality": {"flat": 0.01}, "interest": 0},
        "policies": list(policies),
        "plenos": {"reinsurance_rate": {"flat": 0.02}, **terms},
    }


def row(result, retention):
    return result.retentions.row(by_predicate=pl.col("retention") == retention, named=True)


def said(result):
    return " ".join(getattr(block, "text", "") for block in result.summary)


def note(result, rule):
    return result.rules.filter(rule=rule)["note"].item()


@pytest.fixture(scope="module")
def published():
    return plenos(PUBLISHED)


@pytest.mark.parametrize(
    ("retention", "kept", "squares", "ceded"),
    [(10_000, 57.5e6, 562.5e9, 3500), (20_000, 92.5e6, 1612.5e9, 1000), (100_000, 136.5e6, 5932.5e9, 200)],
)
def test_the_costs_of_the_published_book(published, retention, kept, squares, ceded):
    found, mean = row(published, retention), 0.007 * (140.5e6 - kept) + 0.004 * kept
    assert (found["retained_sum"], found["ceded_sum"]) == pytest.approx((kept, 140.5e6 - kept))
    assert found["lives_ceded"] == ceded
    assert found["mean_cost"] == pytest.approx(mean)
    assert found["bad_year_cost"] == pytest.approx(mean + 3 * math.sqrt(0.004 * 0.996 * squares))


def test_the_published_figures_are_within_their_rounding(published):
    rules = published.headline["rules"]
    assert row(published, 10_000)["bad_year_cost"] == pytest.approx(952_000, abs=1500)
    assert row(published, 20_000)["bad_year_cost"] == pytest.approx(946_000, abs=1500)
    assert row(published, 100_000)["std_dev"] == pytest.approx(154_000, abs=500)
    assert [rules["laurent"], rules["landre"], rules["bohlmann"]] == pytest.approx(
        [57_000, 55_000, 56_000], rel=0.01
    )


def test_the_published_book_recomputed(published):
    assert row(published, 50_000)["scr"] == pytest.approx(325_000)
    assert row(published, 50_000)["ruin_probability"] == pytest.approx(0.002861008239)
    expected = {"break-even": 58393.28081, "dubourdieu": 58393.28081, "laurent": 57247.24804}
    assert {rule: published.headline["rules"][rule] for rule in expected} == pytest.approx(expected)
    funded = plenos(PUBLISHED, overrides={"plenos.guarantee_fund": 40_000}).headline["rules"]
    expected = {"de-finetti": 6024.096386, "thepaut": 6000, "kern": 1338.780961, "lundberg": 4125.448055}
    assert {rule: funded[rule] for rule in expected} == pytest.approx(expected)
    assert funded["break-even"] == pytest.approx(86743.5163)


def test_the_recommendation_says_what_it_costs_and_buys(published):
    best = published.headline["recommended"]
    saving = 0.003 * 500 * (best["retention"] - 50_000)
    net = saving - 0.06 * (best["scr"] - 325_000)
    assert f"Against today's 50,000, that saves {net:,.0f} a year after the cost of capital" in said(
        published
    )
    assert f"It saves {saving:,.0f} a year before that cost" in said(published)
    assert published.headline["net_saving"] == pytest.approx(net)
    assert f"ties up {best['scr'] - 325_000:,.0f} of capital" in said(published)
    assert best["ruin_probability"] <= 0.005


def test_a_rule_without_an_answer_says_why(published):
    assert published.rules.height == 12
    assert published.rules.filter(pl.col("retention").is_null() & pl.col("note").is_null()).is_empty()
    assert "guarantee_fund" in note(published, "lundberg")
    assert "Capital is cheaper" in note(published, "cost-of-capital")


@pytest.mark.parametrize("rate", [0.01, 0.005, 0])
def test_a_reinsurer_at_or_below_cost_takes_everything(rate):
    result = plenos(config(TERM | {"count": 500}, reinsurance_rate={"flat": rate}))
    assert result.rules.drop_nulls("retention")["rule"].to_list() == ["landre"]
    assert "at or below expected mortality on every life" in result.notes.warnings[0]
    assert said(result).startswith("Reinsure every sum at risk in full.")


def test_a_large_fund_needs_no_reinsurance():
    result = plenos(config(TERM | {"count": 500}, guarantee_fund=10**7))
    assert all("no reinsurance" in note(result, rule) for rule in ("break-even", "dubourdieu", "exact-ruin"))
    assert said(result).startswith("Keep every life whole")
    assert result.by_age.is_empty()
    assert not result.documents


def test_a_book_too_small_for_its_margins_is_told_the_fund_it_needs():
    """Of 100 lives at 1%, four die once in 200 years. The premium saved pays for two."""
    assert "needs a guarantee_fund of 20,000" in said(plenos(config(TERM | {"count": 100})))


@pytest.mark.parametrize("policy", [ANNUITY, TERM | {"product": "endowment"}])
def test_a_book_with_nothing_at_risk(policy):
    settings = config(policy) | {"capital": {"risks": {"level": {"sd": 0.1}}}}
    result = plenos(settings)
    assert "No life in this book has a positive sum at risk" in said(result)
    assert result.rules["retention"].null_count() == 12
    assert result.headline["recommended"] is None


@pytest.mark.parametrize("rate", [0, 1])
def test_certain_claims_need_no_capital(rate):
    result = plenos(config(TERM), overrides={"best_estimate.mortality": {"flat": rate}})
    assert result.retentions["scr"].max() == 0
    assert "certain" in note(result, "laurent")


def test_a_life_is_its_policies_added_up():
    policies = [
        TERM | {"life_id": "a", "sum_insured": 30_000},
        TERM | {"life_id": "a", "rating": 3},
        TERM | {"life_id": "b"},
        ANNUITY | {"life_id": "b"},
        ANNUITY,
    ]
    result = plenos(config(*policies, retentions=[20_000]))
    # A death releases this year's payment and the chance of the last one.
    found, netted = row(result, 20_000), 10_000 - 1990
    assert (found["retained_sum"], found["lives_ceded"]) == pytest.approx((20_000 + netted, 1))
    assert found["expected_claims"] == pytest.approx(0.015 * 20_000 + 0.01 * netted)
    assert found["reinsurance_premium"] == pytest.approx(0.03 * 20_000)
    assert sum("1 life" in assumption for assumption in result.notes.assumptions) == 3


def test_a_plain_surplus_gives_the_current_retention():
    settings, surplus = config(TERM | {"count": 50}), {"kind": "surplus", "retention": 4000}
    result = plenos(settings, surplus)
    assert result.headline["current"]["retained_sum"] == pytest.approx(200_000)
    assert any("gross book" in assumption for assumption in result.notes.assumptions)
    assert plenos(settings, surplus, {"plenos.current": 0}).headline["current"]["retention"] == 0
    shared = plenos(settings, [{"kind": "quota-share", "ceded": 0.5}, surplus])
    assert shared.headline["current"] is None
    assert "gross book" in shared.notes.warnings[0]


def test_the_reinsurers_table_must_cover_the_lives_at_risk_today(tmp_path):
    table = tmp_path / "rates.csv"
    table.write_text("age,q\n" + "".join(f"{age},{age / 2000}\n" for age in range(30, 61)))
    rates = {"reinsurance_rate": {"file": table}, "retentions": [0]}
    served = plenos(config(TERM | {"term": 50, "duration": 20}, ANNUITY | {"age": 80}, **rates))
    assert row(served, 0)["reinsurance_premium"] == pytest.approx(0.02 * 10_000)
    with pytest.raises(InputError, match=r"plenos\.reinsurance_rate, there is no rate at age 70"):
        plenos(config(TERM | {"age": 70}, **rates))


@pytest.fixture(scope="module")
def mixed_ages():
    """The reinsurer's flat rate leaves no margin on the oldest."""
    policies = [
        TERM | {"age": age, "term": 10, "duration": 5, "sum_insured": amount, "count": count}
        for age in (32, 47, 58, 79)
        for amount, count in ((20_000, 400), (90_000, 60), (700_000, 5))
    ]
    settings = config(*policies, ANNUITY, reinsurance_rate={"flat": 0.012})
    settings["basis"]["mortality"] = {"law": "makeham", "a": 0.0005, "b": 0.00003, "c": 1.1}
    return settings, plenos(settings, jobs=2)


def test_the_bands_go_by_issue_age_and_load_as_a_treaty(mixed_ages):
    settings, result = mixed_ages
    assert result.by_age.select("age_from", "age_to").rows() == [(27, 39), (40, 49), (50, 69), (70, 74)]
    priced = price(settings, yaml.safe_load(result.documents["by_age.yaml"]))
    kept = np.repeat(result.by_age["retention"], 3)
    ceded = np.maximum(priced.policies["sum_at_risk"].to_numpy()[:12] - kept, 0)
    assert kept[-1] == 0
    assert priced.cessions["ceded_sum"].to_numpy()[:12] == pytest.approx(ceded, abs=2.001)


def test_row_order_and_threads_change_nothing(mixed_ages):
    settings, result = mixed_ages
    other = plenos(settings | {"policies": settings["policies"][::-1]}, jobs=1)
    assert all(other.tables[name].equals(table) for name, table in result.tables.items())


def test_the_capital_is_that_of_simulate_scr_under_the_same_surplus():
    risks = {"capital.risks.pandemic": {"probability": 0.02, "excess": 0.003}}
    surplus = {"kind": "surplus", "retention": 50_000}
    result = plenos(PUBLISHED, overrides=risks)
    capital = simulate_scr(PUBLISHED, surplus, risks).scr.filter(party="cedent")["scr"].item()
    assert row(result, 50_000)["scr"] == pytest.approx(capital)
    assert capital > 325_000


def test_a_trend_widens_the_level_factor():
    """Every age moves alike, by two independent indices with deviations of 3% and 4%."""
    trend = Trend("log", 0, np.ones((100, 2)), np.full((100, 1), -7.0), np.diag([0.03**2, 0.04**2]), 40)
    lives = mixed(0)
    shocks = dependence_of(Risks(Level(0.12), trend=trend), lives, 10**4, RiskAppetite(), Notes()).shocks
    points = shocks(IndividualRisks.of_deaths(lives.claim_rate, lives.count), lives.at_risk)
    assert sum(point.weight * (point.factor - 1) ** 2 for point in points) == pytest.approx(
        0.13**2, rel=0.005
    )


def test_the_command_writes_its_tables_and_charts(actuary, tmp_path):
    outcome = actuary("plenos", PUBLISHED, "--format", "csv,html")
    assert outcome.code == 0
    assert max(map(len, outcome.stdout.splitlines())) <= 80
    folder = tmp_path / "results/plenos"
    assert {"retentions.csv", "rules.csv", "by_age.csv", "by_age.yaml"} <= {p.name for p in folder.iterdir()}
    assert "The cost of a bad year" in next(folder.glob("*.html")).read_text()


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("plenos=null", "plenos: is missing"),
        ("plenos.reinsurance_rate=pasem2010", "it has no sex"),
        ("plenos.retentions=[-1]", "plenos.retentions.0"),
        ("plenos.confidence=99.5", "99.5%"),
        ("plenos.cost_of_capital=6", "6%"),
    ],
)
def test_wrong_settings_are_refused(actuary, setting, message):
    outcome = actuary("plenos", PUBLISHED, "--set", setting)
    assert outcome.code == 2
    assert message in re.sub(r"\s+", " ", outcome.stderr)


def test_a_multistate_life_dies_at_the_rate_of_its_state():
    forces = {"healthy->sick": 0.1, "healthy->dead": 0.01, "sick->dead": 0.05}
    benefits = {"healthy->dead": 1000, "sick->dead": 1000}
    policy = {"product": "cover", "age": 50, "term": 5, "duration": 4, "state": "sick", "sum_insured": 1}
    settings = config(policy, retentions=[400]) | {
        "models": {"sickness": {"states": ["healthy", "sick", "dead"], "intensities": forces}},
        "products": {"cover": {"kind": "multistate", "model": "sickness", "lump_sums": benefits}},
    }
    found = row(plenos(settings), 400)
    assert found["expected_claims"] == pytest.approx(400 * -math.expm1(-0.05))
    assert found["reinsurance_premium"] == pytest.approx(600 * 0.02)
