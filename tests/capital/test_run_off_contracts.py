"""The run-off of dated policies, riders and couples, against drawing each person's time of death."""

import numpy as np
import pytest

from actuary_cli import price
from actuary_cli.capital.estimates import Settings
from actuary_cli.capital.run_off import measure
from actuary_cli.capital.run_off.selection import Budget
from actuary_cli.reinsurance.party import parties_of
from actuary_cli.stochastic.blocks import blocks
from tests.capital.loading import assessed

PATHS, YEARS = 60_000, 5
DEATH, ACCIDENTAL, DISABLEMENT = 0.02, 0.005, 0.015
RATINGS = {"a": 1, "b": 2, "c": 4, "d": 3, "e": 5, "f": 2, "g": 1}
PRODUCTS = {
    "riders": {
        "kind": "term",
        "riders": {
            "accident": {"kind": "accidental-death", "sum": 2, "rates": {"flat": ACCIDENTAL}},
            "disability": {"kind": "disability", "sum": 4, "rates": {"flat": DISABLEMENT}},
        },
    },
    "last": {"kind": "term", "pays_on": "last-death"},
    "pension": {"kind": "annuity", "reversion": 0.5, "guarantee": 3},
}
RISKS = {
    "random": {},
    "level": {"level": {"sd": 0.4, "persistence": 0.5}},
    "pandemic": {"pandemic": {"probability": 0.3, "excess": 0.08}},
    "accidents": {"accidents": {"frequency": 0.15, "lives": {2: 1}}},
}


def policy(product, people, amount, duration, term):
    row = {"product": product, "sum_insured": amount, "duration": duration, "term": term, "premium_term": 1}
    for suffix, name in zip(("", "_2"), people, strict=False):
        row |= {f"life_id{suffix}": name, f"age{suffix}": 50, f"rating{suffix}": RATINGS[name]}
        row[f"sex{suffix}"] = "female"
    return row


FAMILY = [
    policy("riders", "a", 100, 1.5, 5),
    policy("term", "a", 10, 1.75, 2),
    policy("term", "ab", 30, 1.25, 6),
    policy("term", "b", 55, 1.5, 4),
    policy("last", "cd", 70, 1.5, 6),
    policy("term", "d", 5, 1.75, 3),
    policy("pension", "ef", 8, 1, 6),
    policy("riders", "g", 17, 1.75, 2),
]


def configuration(policies, risks, treaties=()):
    """With monthly steps the force of mortality is constant, so a person has one law under every policy."""
    return {
        "basis": {"mortality": {"flat": DEATH}, "interest": 0},
        "best_estimate": {"step": "month"},
        "products": PRODUCTS,
        "policies": policies,
        "treaties": list(treaties),
        "capital": {"risks": risks},
    }


def simulated(config, approximate=False, paths=PATHS):
    """The losses of the gross book, the cedent and the reinsurer, by path."""
    assessment = assessed(config)
    parties = list(parties_of(assessment.priced_programmes[0]).values())
    job = measure.run_off_job(assessment.expected, parties, Settings(approximate=approximate), False)
    assert bool(job.book.attritional) == approximate
    return np.hstack([measure.losses_on(job, block) for block in blocks(1, paths)])


def lifetimes(risks, random):
    """By person: the time of death and whether it is accidental."""
    factor, excess = np.ones((YEARS, PATHS)), np.zeros((YEARS, PATHS))
    if "level" in risks:
        sigma = np.sqrt(np.log(1 + 0.4**2))
        factor[0] = random.lognormal(-(sigma**2) / 2, sigma, PATHS)
        factor[1:] = (1 + factor[0]) / 2
    if "pandemic" in risks:
        excess = 0.08 * (random.random((YEARS, PATHS)) < 0.3)
    death, accidental = np.full((len(RATINGS), PATHS), np.inf), np.zeros((len(RATINGS), PATHS), bool)
    for person, rating in enumerate(RATINGS.values()):
        for year in reversed(range(YEARS)):
            q = np.minimum(factor[year] * DEATH * rating + excess[year], 0.999)
            time = random.standard_exponential(PATHS) / -np.log1p(-q)
            death[person, time < 1] = year + time[time < 1]
            accidental[person, time < 1] = (random.random(PATHS) < factor[year] * ACCIDENTAL / q)[time < 1]
    for path in np.repeat(np.arange(PATHS), random.poisson(0.15 * YEARS * ("accidents" in risks), PATHS)):
        time, first, step = random.uniform(0, YEARS), random.integers(7), random.integers(1, 7)
        for person in (first, (first + step) % 7):
            if time < death[person, path]:
                death[person, path], accidental[person, path] = time, True
    return dict(zip(RATINGS, zip(death, accidental, strict=True), strict=True))


def claims(row, lives, random):
    (first, accidental), (second, _) = lives[row["life_id"]], lives[row.get("life_id_2", row["life_id"])]
    left = row["term"] - row["duration"]
    if row["product"] == "pension":
        return sum(np.maximum((first > t) | (t <= 2), 0.5 * (second > t)) for t in range(1, 6))
    if row["product"] == "riders":
        disabled = random.standard_exponential(PATHS) / -np.log1p(-DISABLEMENT)
        return np.where(disabled < first, 4 * (disabled < left), (1 + 2 * accidental) * (first < left))
    return (np.maximum if row["product"] == "last" else np.minimum)(first, second) < left


@pytest.mark.parametrize("risks", RISKS.values(), ids=RISKS)
def test_the_total_has_the_distribution_that_the_lifetimes_give(risks):
    config, random = configuration(FAMILY, risks), np.random.default_rng(7)
    lives = lifetimes(risks, random)
    expected = sum(row["sum_insured"] * claims(row, lives, random) for row in FAMILY)
    found = simulated(config)[0] + price(config).policies["best_estimate"].sum()
    assert found == pytest.approx(np.round(found), abs=1e-6)
    edges = np.arange(1000) + 0.5
    ours, theirs = (np.searchsorted(np.sort(each), edges) / PATHS for each in (found, expected))
    assert np.abs(ours - theirs).max() < 0.01
    assert found.mean() == pytest.approx(expected.mean(), rel=0.02)
    assert found.std() == pytest.approx(expected.std(), rel=0.02)


def test_one_persons_policies_claim_together():
    policies = [
        policy("riders", "a", 1, 1.5, 5),
        policy("riders", "a", 100, 1.5, 5),
        policy("term", "ba", 1e4, 1.5, 5),
    ]
    config = configuration(policies, RISKS["pandemic"] | RISKS["accidents"])
    total = np.round(simulated(config, paths=5000)[0] + price(config).policies["best_estimate"].sum())
    assert set(total) == {0, 404, 10_000, 10_101, 10_303, 10_404}


ALL_RISKS = {"level": {"sd": 0.2, "persistence": 0.5}, "pandemic": {"probability": 0.1, "excess": 0.03}}


@pytest.mark.parametrize("risks", [{}, ALL_RISKS, RISKS["accidents"]], ids=["random", "rates", "accidents"])
def test_attritional_families_agree_with_following_each(monkeypatch, risks):
    for name in ("BUDGET", "SHOCKED_BUDGET"):
        monkeypatch.setattr(measure, name, Budget(0, 0, kurtosis=np.inf))
    policies = [
        row | {key: f"{row[key]}{family}" for key in ("life_id", "life_id_2") if key in row}
        for family in range(40)
        for row in FAMILY
    ]
    treaties = [
        {"kind": "surplus", "retention": 40},
        {"kind": "stop-loss", "priority": {"expected_claims": 1}},
    ]
    config = configuration(policies, risks, treaties)
    quick, plain = (simulated(config, approximate, 15_000) for approximate in (True, False))
    assert (np.abs(quick.mean(axis=1) - plain.mean(axis=1)) < 0.04 * plain.std(axis=1)).all()
    assert quick.std(axis=1) == pytest.approx(plain.std(axis=1), rel=0.03)
    assert np.quantile(quick, 0.95, axis=1) == pytest.approx(np.quantile(plain, 0.95, axis=1), rel=0.04)


@pytest.mark.parametrize("count", [3, 400])
def test_copies_of_a_couple_with_riders_meet_every_risk(count):
    """Many copies are followed by their numbers in each state, and a few one by one."""
    row = {key: value for key, value in policy("riders", "ab", 1, 1.5, 5).items() if "life_id" not in key}
    risks, random = RISKS["level"] | RISKS["pandemic"], np.random.default_rng(3)
    lives = lifetimes(risks, random)
    (first, accidental), (second, _) = lives["a"], lives["b"]
    disabled = random.standard_exponential(PATHS) / -np.log1p(-DISABLEMENT)
    end = np.minimum(np.minimum(first, second), disabled)
    expected = (end < 3.5) * np.where(end == disabled, 4, 1 + 2 * (accidental & (end == first)))
    config = configuration([row | {"count": count}], risks)
    found = simulated(config, paths=20_000)[0].mean() / count + price(config).policies["best_estimate"][0]
    assert found == pytest.approx(expected.mean(), rel=0.025)
