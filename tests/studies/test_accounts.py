import calendar
from collections import Counter
from datetime import date, timedelta
from fractions import Fraction
from pathlib import Path

import fastexcel
import numpy as np
import polars as pl
import pytest

from actuary_cli import InputError, accounts, price

BANK = Path(__file__).parents[2] / "configs/bank"
RATE, TARIFF, RETENTION = 0.0031, 0.005, 50_000
YEAR = date(2026, 1, 1), date(2026, 12, 31)
QUARTERS = [
    ("2026-01-01", "2026-03-31"),
    ("2026-04-01", "2026-06-30"),
    ("2026-07-01", "2026-09-30"),
    ("2026-10-01", "2026-12-31"),
]
PANEL = {"Leader": 0.5, "Second": 0.3, "Third": 0.2}
SURPLUS = {
    "kind": "surplus",
    "retention": RETENTION,
    "cover": "risk-premium",
    "rates": {"flat": RATE},
    "commission": [0.5, 0.1],
}
QUOTA_SHARE = {"kind": "quota-share", "ceded": 0.3, "commission": [0.5, 0.1]}
RIDER = {"kind": "disability", "sum": 0.5, "rates": {"flat": 0.001}, "tariff": {"flat": 0.002}}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def book(policies, *treaties, **product):
    pl.DataFrame(policies, infer_schema_length=None).write_csv("policies.csv")
    return {
        "valuation_date": "2026-12-31",
        "basis": {"mortality": {"flat": 0.002}, "interest": 0.02},
        "products": {
            "tar": {
                "kind": "renewable-term",
                "expiry_age": 90,
                "boundary": "renewal",
                "tariff": {"flat": TARIFF},
                **product,
            }
        },
        "policies": "policies.csv",
        "treaties": list(treaties),
    }


def policy(name="A", issued="2020-08-10", **more):
    return {
        "id": name,
        "product": "tar",
        "birth_date": "1980-01-01",
        "issue_date": issued,
        "sum_insured": 150_000,
        **more,
    }


def claims_file(*rows, header="id,date,amount"):
    Path("claims.csv").write_text("\n".join([header, *rows, ""]))
    return "claims.csv"


def third_quarter(config, **options):
    return accounts(config, start="2026-07-01", end="2026-09-30", **options)


def random_book(seed, size=120, shared_lives=False):
    """Exits fall on any day, anniversaries among them, and some are reported months later."""
    random, policies, claims = np.random.default_rng(seed), [], []
    for number in range(size):
        issued = date(2023, 12, 20) + timedelta(int(random.integers(1100)))
        row = policy(
            f"P{number}",
            issued,
            frequency=int(random.choice([1, 4, 12])),
            status="in force",
            exit_date=None,
            reported=None,
        )
        row["sum_insured"] = int(random.integers(20, 300)) * 1000
        if shared_lives:
            row["life_id"] = f"L{random.integers(size // 2)}"
        if random.random() < 0.5:
            left = issued + timedelta(int(random.integers(500))) if number % 5 else months_later(issued, 12)
            reported = left + timedelta(int(random.choice([0, 20, 130])))
            row |= {"status": "lapsed" if number % 3 else "claim", "exit_date": left, "reported": reported}
            if not number % 3:
                claims.append(f"P{number},{left},{row['sum_insured']},{reported}")
        policies.append(row)
    return policies, claims_file(*claims, header="id,date,amount,reported")


def months_later(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def by_hand(policies, original_terms):
    """The year's account in cents, from each policy's due dates in turn, in exact fractions."""
    found = Counter()

    def book_line(item, premium, rate, sign):
        found[item] += int(100 * premium + Fraction(1, 2))
        found["commission"] += sign * int(100 * premium * rate + Fraction(1, 2))

    for row in policies:
        ceded = (
            Fraction(3, 10) * row["sum_insured"] if original_terms else max(row["sum_insured"] - RETENTION, 0)
        )
        step = 12 // row["frequency"] if original_terms else 12
        premium = ceded * Fraction(str(TARIFF if original_terms else RATE)) * step / 12
        left, booked = row["exit_date"], row["reported"]
        in_year = booked and YEAR[0] <= booked <= YEAR[1]
        for months in range(0, 48, step):
            due, following = (months_later(row["issue_date"], each) for each in (months, months + step))
            rate = Fraction(1, 2 if months < 12 else 10)
            if booked and due > booked:
                break
            if YEAR[0] <= due <= YEAR[1]:
                book_line("premiums", premium, rate, 1)
            if in_year and due > left:
                book_line("refunds", premium, rate, -1)
            elif in_year and row["status"] == "lapsed" and left < following:
                book_line(
                    "refunds", premium * ((following - left).days - 1) / (following - due).days, rate, -1
                )
        found["claims"] += 100 * ceded * bool(in_year and row["status"] == "claim")
    return found


@pytest.mark.parametrize("treaty", [SURPLUS, QUOTA_SHARE], ids=["risk premium", "original terms"])
@pytest.mark.parametrize("batch", [7, 100_000])
def test_a_years_account_is_that_of_each_policy_by_hand(treaty, batch, monkeypatch):
    monkeypatch.setattr("actuary_cli.studies.accounts.bordereau.YEARS_AT_A_TIME", batch)
    policies, claims = random_book(1)
    result = accounts(book(policies, treaty), start=YEAR[0], end=YEAR[1], claims=claims)
    expected = by_hand(policies, treaty is QUOTA_SHARE)
    assert min(expected.values()) > 100
    assert {item: round(100 * result.headline[item]) for item in expected} == expected


@pytest.mark.parametrize("seed", [2, 3])
def test_four_quarters_add_up_to_the_year_and_the_business_rolls_forward(seed):
    policies, claims = random_book(seed, shared_lives=True)
    config = book(
        policies, QUOTA_SHARE | {"reinsurers": PANEL}, SURPLUS | {"reinsurers": PANEL}, riders={"ipa": RIDER}
    )
    config["treaties"][1]["rider_rates"] = {"ipa": {"flat": 0.0013}}
    year, *quarters = (
        accounts(config, start=start, end=end, claims=claims) for start, end in [YEAR, *QUARTERS]
    )

    def cents(result):
        return np.rint(result.accounts.drop("treaty", "reinsurer").to_numpy() * 100)

    assert (cents(year) != 0).all()
    assert (sum(map(cents, quarters)) == cents(year)).all()
    assert pl.concat(each.bordereau for each in quarters).sort(pl.all()).equals(year.bordereau.sort(pl.all()))
    closing = year.in_force.filter(movement="opening").drop("movement")
    for quarter in quarters:
        assert quarter.in_force.filter(movement="opening").drop("movement").equals(closing)
        closing = quarter.in_force.filter(movement="closing").drop("movement")
        moved = quarter.in_force.filter(pl.col("movement") != "closing").group_by(
            "treaty", maintain_order=True
        )
        assert moved.agg(pl.sum("policies", "ceded_sum")).drop("treaty").to_numpy() == pytest.approx(
            closing.drop("treaty").to_numpy()
        )
    assert closing.equals(year.in_force.filter(movement="closing").drop("movement"))


def test_the_banks_opening_and_closing_are_what_price_cedes():
    treaty = BANK / "treaty.yaml"
    result = accounts(
        BANK / "june.yaml", treaty, start="2026-04-01", end="2026-06-30", claims=BANK / "synthetic-claims.csv"
    )
    result.raise_for_warnings()
    for movement, config in ("opening", "portfolio.yaml"), ("closing", "june.yaml"):
        ceded = price(BANK / config, treaty).cessions.filter(pl.col("ceded_sum") > 0)
        for name, _, policies, amount in result.in_force.filter(movement=movement).rows():
            own = ceded.filter(treaty=name)
            # The two exports round each loan's balance to the euro.
            assert (policies, amount) == (
                own.height,
                pytest.approx(own["ceded_sum"].sum(), abs=policies / 10),
            )


def test_a_lapse_returns_the_days_after_it_with_their_commission():
    result = third_quarter(book([policy(status="lapsed", exit_date="2026-09-09")], SURPLUS))
    # 10 September 2026 to 9 August 2027 is 334 of 365 days.
    assert result.bordereau.select("date", "movement", "ceded_sum", "premium", "commission").rows() == [
        (date(2026, 8, 10), "renewal", 100_000, 310.0, 31.0),
        (date(2026, 9, 9), "refund", 100_000, -283.67, -28.37),
    ]
    assert result.accounts.row(0)[2:] == (310.0, 283.67, 2.63, 0.0, 23.7)


def test_a_claim_recovers_its_ceded_sum_in_proportion_and_only_in_cover():
    policies = [policy(name, status="claim", exit_date="2026-07-20") for name in "AB"]
    policies += [policy("C", status="lapsed", exit_date="2025-09-01"), policy("D", "2026-09-01")]
    claims = claims_file(
        "A,2026-07-20,150000", "B,2026-07-20,60000", "C,2026-07-01,150000", "D,2026-08-31,150000"
    )
    result = third_quarter(book(policies, SURPLUS), claims=claims)
    assert result.claims.sort("id").select("ceded", "reason").rows() == [
        (100_000, None),
        (40_000, None),
        (0, "after the exit date, 2025-09-01"),
        (0, "before the issue date, 2026-09-01"),
    ]
    assert any("recovers nothing" in text for text in result.notes.warnings)


def test_a_riders_claim_and_premium_follow_the_share_of_the_main_cover():
    treaty = SURPLUS | {"rider_rates": {"ipa": {"flat": 0.0013}}}
    config = book([policy(status="claim", exit_date="2026-09-01")], treaty, riders={"ipa": RIDER})
    result = third_quarter(
        config, claims=claims_file("A,2026-09-01,75000,IPA", header="id,date,amount,cover")
    )
    assert result.claims.select("cover", "ceded").rows() == [("ipa", 50_000)]
    assert result.headline["premiums"] == pytest.approx(100_000 * RATE + 50_000 * 0.0013)


def test_two_lives_pay_for_the_first_death_of_either():
    result = third_quarter(book([policy(birth_date_2="1982-05-05", sex_2="male")], SURPLUS))
    assert result.headline["premiums"] == round(100_000 * (1 - (1 - RATE) ** 2), 2)


def test_a_loan_recovers_the_sum_at_risk_of_the_claims_own_year():
    loan = policy(
        issued="2022-08-10", term=10, status="claim", exit_date="2026-08-01", product="decreasing-term"
    )
    config = book([loan], {**QUOTA_SHARE, "cover": "risk-premium", "rates": {"flat": RATE}})
    result = third_quarter(config, claims=claims_file("A,2026-08-01,105000"))
    then = price({**config, "valuation_date": "2026-06-30"})
    assert result.claims["ceded"].item() == round(then.cessions["ceded_sum"].item(), 2) > 30_000


def test_a_reinsurers_workbook_holds_its_own_share_and_nothing_else():
    policies = [policy(office="Bilbao", remark="private"), policy("kept", sum_insured=10_000, office="Vigo")]
    result = third_quarter(book(policies, SURPLUS | {"reinsurers": PANEL}), pass_on="office")
    result.write("out", formats="xlsx")
    workbook = fastexcel.read_excel("out/Second.xlsx")
    sheets = {name: workbook.load_sheet(name).to_polars() for name in workbook.sheet_names}
    assert sheets["bordereau"].select("id", "ceded_sum", "premium", "office").rows() == [
        ("A", 30_000, 93.0, "Bilbao")
    ]
    written = " ".join(sheet.write_csv() for sheet in sheets.values())
    assert not [word for word in ("Leader", "Third", "kept", "private", "1980") if word in written]


@pytest.mark.parametrize(
    ("rows", "claims", "said"),
    [
        ([policy()], ["B,2026-07-01,5"], "claims.csv, line 2.*not in the policy file"),
        ([policy()], ["A,2026-07-01,5", "A,2026-07-02,5"], "line 3.*repeats the claim on line 2"),
        ([policy()], ["A,2026-07-01,-5"], "line 2.*0 or more"),
        ([policy(exit_date="2019-01-01")], [], "policies.csv, line 2.*before"),
        ([{"id": "A", "product": "tar", "age": 40, "sum_insured": 9}], [], "line 2.*no issue date"),
    ],
)
def test_bad_input_is_refused_with_its_line(rows, claims, said):
    with pytest.raises(InputError, match=said):
        third_quarter(book(rows, SURPLUS), claims=claims_file(*claims))


def test_a_period_must_end_after_it_starts_and_have_a_treaty():
    with pytest.raises(InputError, match="swap --from and --to"):
        accounts(book([policy()], SURPLUS), start="2026-09-30", end="2026-07-01")
    with pytest.raises(InputError, match="no quota share or surplus"):
        third_quarter(book([policy()]))


def test_a_quarter_without_any_line_has_an_account_of_nothing():
    result = third_quarter(book([policy(issued="2020-01-10")], SURPLUS), claims=claims_file())
    assert result.accounts.row(0)[2:] == (0, 0, 0, 0, 0)
    assert result.in_force.filter(movement="closing")["ceded_sum"].item() == 100_000


def test_a_policy_that_starts_after_the_valuation_may_share_its_life_with_an_older_one():
    rows = [policy(life_id="L"), policy("B", "2026-08-01", life_id="L")]
    result = third_quarter(book(rows, SURPLUS) | {"valuation_date": "2023-12-31"})
    # Each cedes half of the 250,000 above the retention.
    assert result.bordereau["premium"].to_list() == [125_000 * RATE] * 2


def test_a_generational_rate_does_not_depend_on_a_valuation_before_the_issue():
    row = {"id": "A", "product": "tar", "sex": "male", "issue_age": 60, "issue_date": "2026-08-01"}
    config = book([row | {"sum_insured": 900_000}], SURPLUS | {"rates": "per2020-ind-1"})
    early, late = (third_quarter(config | {"valuation_date": day}) for day in ("2020-06-30", "2026-09-30"))
    assert early.headline["premiums"] == late.headline["premiums"] > 0
