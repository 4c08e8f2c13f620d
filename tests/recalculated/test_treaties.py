"""Each treaty on each family of contracts, against the plain model."""

from datetime import date

import pytest

import actuary_cli
from tests.plain.book import Book
from tests.plain.samples import FAMILIES, TARIFF, sample

PENSIONS = ["pensions", "reversions"]
INSURANCES = [family for family in FAMILIES if family not in PENSIONS]
QUOTA = {"kind": "quota-share", "ceded": 0.35, "commission": [0.5, 0.2]}
SURPLUS = {"kind": "surplus", "retention": 40_000, "lines": 3, "commission": [0.3, 0.1]}
AT_RISK = {"cover": "risk-premium", "rates": TARIFF}
PER_LIFE = {"kind": "excess-of-loss", "per": "life", "priority": 50_000, "limit": 90_000, "loading": 0.2}
STOP_LOSS = {"kind": "stop-loss", "priority": 100_000, "limit": 200_000, "loading": 0.2}
SWAP = {"kind": "longevity-swap", "share": 0.7, "loading": 0.03}
ON_INSURANCES = {
    "quota share": [QUOTA],
    "surplus": [SURPLUS],
    "quota share for a year": [QUOTA | {"years": 1}],
    "surplus at risk premium for two years": [SURPLUS | AT_RISK | {"years": 2}],
    "quota share at risk premium": [QUOTA | AT_RISK],
    "surplus at risk premium after a quota share": [QUOTA, SURPLUS | AT_RISK],
    "excess per life for two years": [PER_LIFE | {"years": 2}],
    "excess per life after a quota share": [QUOTA, PER_LIFE],
}
ON_PENSIONS = {
    "quota share": [QUOTA],
    "surplus": [SURPLUS | {"retention": 3000}],
    "swap": [SWAP],
    "swap on the best estimate for two years": [SWAP | {"fixed_leg": "best-estimate", "years": 2}],
}


def check(configuration):
    found = actuary_cli.price(configuration).treaties.to_dicts()
    for treaty, row in zip(Book(configuration).treaties, found, strict=True):
        expected = {"recoverable": treaty.recoverable(), "expected_cost": treaty.expected_cost()}
        assert abs(expected["recoverable"]) > 1
        assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-8, abs=1e-4)


@pytest.mark.parametrize("programme", ON_INSURANCES)
@pytest.mark.parametrize("family", INSURANCES)
def test_treaties_on_insurances(family, programme):
    # The reserve that a treaty hands back inside a month has no one reading under `month-start`.
    claims = "immediate" if programme == "quota share for a year" else None
    check(sample(family, seed=3, size=4, claims=claims, treaties=ON_INSURANCES[programme]))


# When both lives die in one part of a year, an accident rider's claim is averaged over who died first.
@pytest.mark.parametrize("family", [family for family in INSURANCES if family != "joint-riders"])
def test_a_stop_loss(family):
    configuration = sample(family, seed=3, size=4, treaties=[STOP_LOSS])
    # Without interest it does not matter when in the year the cover is settled.
    configuration["basis"]["interest"] = configuration["best_estimate"]["curve"] = 0
    check(configuration)


@pytest.mark.parametrize("programme", ON_PENSIONS)
@pytest.mark.parametrize("family", PENSIONS)
def test_treaties_on_pensions(family, programme):
    check(sample(family, seed=3, treaties=ON_PENSIONS[programme]))


@pytest.mark.parametrize("treaty", [QUOTA, QUOTA | AT_RISK, PER_LIFE], ids=["quota", "at risk", "per life"])
def test_treaties_under_the_monthly_convention(treaty):
    check(sample("riders", seed=4, size=3, step="month", claims="month-end", treaties=[treaty]))


@pytest.mark.parametrize(
    "terms",
    [
        AT_RISK | {"riders": ["accident"]},
        AT_RISK | {"riders": ["ipa"]},
        AT_RISK | {"rider_rates": {"ipa": {"flat": 0.02}}},
    ],
)
def test_a_treaty_may_take_fewer_riders_or_charge_its_own_rates(terms):
    check(sample("riders", seed=5, treaties=[QUOTA | terms]))


@pytest.mark.parametrize(
    "treaty", [SURPLUS, QUOTA | AT_RISK, PER_LIFE], ids=["surplus", "at risk", "per life"]
)
def test_a_scope_by_column_and_by_both_ends_of_the_issue_dates(treaty):
    configuration = sample("insurances", seed=6, size=10)
    for n, policy in enumerate(configuration["policies"]):
        policy["channel"] = "broker" if n % 3 == 2 else "bank"
    issued = sorted(p["issue_date"] for p in configuration["policies"] if p["channel"] == "bank")
    scope = {"where": {"channel": ["bank"]}, "issued_from": issued[1], "issued_to": issued[-2]}
    check(configuration | {"treaties": [treaty | scope]})


@pytest.mark.parametrize("terms", [{}, AT_RISK], ids=["original terms", "risk premium"])
def test_a_surplus_counts_a_first_death_against_both_lives(terms):
    policy = {"product": "term", "issue_date": date(2024, 8, 19), "term": 4}
    him = {"life_id": "A", "sex": "male", "birth_date": date(1966, 2, 3)}
    her = {"life_id": "B", "sex": "female", "birth_date": date(1969, 11, 20)}
    policies = [
        policy
        | him
        | {f"{key}_2": value for key, value in her.items()}
        | {"id": "both", "sum_insured": 50_000},
        policy | him | {"id": "his", "sum_insured": 10_000},
        policy | her | {"id": "hers", "sum_insured": 80_000},
    ]
    check(sample("first-death", treaties=[SURPLUS | terms]) | {"policies": policies})
