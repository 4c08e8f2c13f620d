"""Where the claims file and the policy file have to be read together."""

from datetime import date

import polars as pl
import pytest

from actuary_cli import InputError, accounts, price
from tests.studies.test_accounts import (
    QUOTA_SHARE,
    RIDER,
    SURPLUS,
    book,
    claims_file,
    policy,
    third_quarter,
)

REPORTED, COVER = "id,date,amount,reported", "id,date,amount,cover"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def died(day, name="A", **more):
    return policy(name, status="death", exit_date=day, **more)


def test_a_death_reported_late_returns_the_premium_that_was_billed_after_it():
    config = book([died("2026-06-20", issued="2020-06-25")], SURPLUS)
    claims = claims_file("A,2026-06-20,150000,2026-08-10", header=REPORTED)
    second = accounts(config, start="2026-04-01", end="2026-06-30", claims=claims)
    third = third_quarter(config, claims=claims)
    assert second.accounts.row(0)[2:] == (310, 0, 31, 0, 279)
    assert third.accounts.row(0)[2:] == (0, 310, -31, 100_000, -100_279)
    assert third.bordereau["date"].item() == date(2026, 8, 10)
    assert not second.notes.warnings + third.notes.warnings


def test_a_row_of_several_lives_can_claim_on_several_days():
    claims = claims_file("A,2026-07-05,150000", "A,2026-08-05,150000")
    result = third_quarter(book([policy(count=30)], SURPLUS), claims=claims)
    assert (result.headline["claims"], result.notes.warnings) == (200_000, [])


def test_a_claim_is_listed_although_nothing_is_in_force():
    config = book([policy(status="lapsed", exit_date="2025-09-01")], SURPLUS)
    result = third_quarter(config, claims=claims_file("A,2026-07-01,150000"))
    assert result.claims.select("ceded", "reason").row(0) == (0, "after the exit date, 2025-09-01")
    assert result.bordereau.is_empty()
    assert "No policy is in force" in result.notes.warnings[0]


def test_a_sickness_recovers_nothing_of_a_ceded_death_benefit():
    config = book([policy(term=10), died("2026-09-01", "B", term=10)], SURPLUS)
    moves = {"well->sick": 0.02, "well->dead": 0.01, "sick->dead": 0.01}
    config["models"] = {"health": {"states": ["well", "sick", "dead"], "intensities": moves}}
    deaths = {"well->dead": 1, "sick->dead": 1}
    config["products"] = {"tar": {"kind": "multistate", "model": "health", "lump_sums": deaths}}
    result = third_quarter(config, claims=claims_file("A,2026-08-01,20000", "B,2026-09-01,150000"))
    at_risk = price(config).cessions["ceded_sum"].item()
    assert result.claims["ceded"].to_list() == [0, round(at_risk, 2)]
    assert "cedes only a death" in result.notes.warnings[0]


@pytest.mark.parametrize(
    ("row", "claims", "said"),
    [
        (died("2026-09-01", birth_date="1960-01-01"), ["A,2026-09-01,75000,ipa"], "had no rider ipa"),
        (died("2026-09-01"), ["A,2026-09-01,75000,ipa", "A,2026-09-01,150000,"], "so does another"),
        (died("2026-09-01"), ["A,2026-08-01,150000,"], "leaves on 2026-09-01"),
        (policy(status="lapsed", exit_date="2026-09-01"), ["A,2026-08-20,150000,"], "lapses on 2026-09-01"),
        (died("2026-09-01"), ["A,2026-09-01,150.00,"], "only 150.00 of a benefit of 150,000.00"),
        (died("2026-09-01"), [], "claims in the period on A"),
    ],
)
def test_files_that_disagree_draw_one_warning(row, claims, said):
    config = book([row], SURPLUS, riders={"ipa": RIDER | {"expiry_age": 65}})
    (warning,) = third_quarter(config, claims=claims_file(*claims, header=COVER)).notes.warnings
    assert said in warning


def test_an_accident_is_paid_on_top_of_the_death_without_a_warning():
    config = book([died("2026-09-01")], SURPLUS, riders={"crash": RIDER | {"kind": "accidental-death"}})
    claims = claims_file("A,2026-09-01,75000,crash", "A,2026-09-01,150000,", header=COVER)
    result = third_quarter(config, claims=claims)
    assert (result.headline["claims"], result.notes.warnings) == (150_000, [])


def test_a_claim_without_a_reported_date_among_others_draws_a_warning():
    config = book([died("2026-02-01"), died("2026-02-01", "B"), policy("C")], SURPLUS)
    claims = claims_file("A,2026-02-01,150000,2026-03-01", "B,2026-02-01,150000,", header=REPORTED)
    (warning,) = third_quarter(config, claims=claims).notes.warnings
    assert "on B" in warning
    assert "every period's account books it" in warning


def test_doubtful_dates_follow_the_policy_file():
    claims = claims_file("A,01/09/2026,150000")
    result = third_quarter(book([died("01/09/2026", issued="25/08/2020")], SURPLUS), claims=claims)
    assert result.claims.select("date", "ceded").row(0) == (date(2026, 9, 1), 100_000)
    with pytest.raises(InputError, match=r"claims\.csv, line 2.*policies\.date_order"):
        third_quarter(book([died("2026-09-01")], SURPLUS), claims=claims)


def test_an_id_that_has_lost_its_zeros_is_pointed_out():
    with pytest.raises(InputError, match="which has 007"):
        third_quarter(book([policy("007")], SURPLUS), claims=claims_file("7,2026-09-01,5"))


def test_an_unread_column_of_notice_dates_draws_a_warning():
    claims = claims_file("A,2026-09-01,150000,2026-11-01", header="id,date,amount,first reporting")
    (warning,) = third_quarter(book([died("2026-09-01")], SURPLUS), claims=claims).notes.warnings
    assert "'first reporting' is ignored" in warning


@pytest.mark.parametrize(("term", "warnings"), [(10, 0), (6, 1)])
def test_a_maturity_is_named_only_in_its_own_period(term, warnings):
    result = third_quarter(book([policy(product="endowment", term=term)], QUOTA_SHARE))
    assert sum("maturities" in text for text in result.notes.warnings) == warnings


def test_each_reinsurers_own_business_rolls_forward_to_the_cent():
    rows = [policy(f"P{n}", f"2026-0{n}-15", sum_insured=60_000.01 + n / 100) for n in range(5, 10)]
    result = third_quarter(book(rows, SURPLUS | {"reinsurers": {"X": 0.37, "Y": 0.34, "Z": 0.29}}))
    for sheets in result.workbooks.values():
        *moved, closing = sheets["in_force"].select((pl.col("ceded_sum") * 100).round()).to_series()
        assert sum(moved) == closing > 0


def test_cover_runs_from_the_issue_date_to_the_day_before_the_expiry():
    rows = [policy(name, "2020-08-10", product="term", term=6) for name in "AB"] + [policy("C", "2026-09-01")]
    claims = claims_file("A,2026-08-09,150000", "B,2026-08-10,150000", "C,2026-09-01,150000")
    result = third_quarter(book(rows, QUOTA_SHARE), claims=claims)
    assert result.claims.sort("id").select("ceded", "reason").rows() == [
        (45_000, None),
        (0, "the cover expired on 2026-08-10"),
        (45_000, None),
    ]


def test_a_policy_takes_up_no_retention_on_the_day_that_it_expires():
    rows = [policy(life_id="L"), policy("B", product="term", term=6, life_id="L")]
    result = third_quarter(book(rows, SURPLUS))
    assert result.bordereau.select("id", "ceded_sum").rows() == [("A", 100_000)]


def test_a_claim_above_the_benefit_recovers_only_the_ceded_sum():
    result = third_quarter(book([died("2026-09-01")], SURPLUS), claims=claims_file("A,2026-09-01,200000"))
    assert result.claims["ceded"].item() == 100_000
    assert "more than the benefit of 150,000.00" in result.notes.warnings[0]


def test_a_reinsurer_sees_neither_the_gross_claim_nor_one_that_was_not_ceded():
    rows = [died("2026-09-01"), died("2026-09-01", "kept", sum_insured=10_000)]
    claims = claims_file("A,2026-09-01,150000", "kept,2026-09-01,10000")
    (sheets,) = third_quarter(book(rows, SURPLUS), claims=claims).workbooks.values()
    assert sheets["claims"].to_dicts() == [
        {"id": "A", "treaty": "surplus", "date": date(2026, 9, 1), "ceded": 100_000, "cover": None}
    ]


def test_the_first_and_last_days_of_a_period_in_the_movement_of_the_business():
    # A valuation takes in the policies that start on the next day.
    rows = [policy("A", "2026-07-01"), policy("B", "2026-10-01"), died("2026-09-30", "C")]
    moved = dict(third_quarter(book(rows, SURPLUS)).in_force.select("movement", "policies").rows())
    assert {name: count for name, count in moved.items() if count} == {
        "opening": 2,
        "new": 1,
        "claims": -1,
        "closing": 2,
    }
