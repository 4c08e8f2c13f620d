"""The run-off's approximation for the attritional lives, against following every one."""

import numpy as np
import pytest
from scipy import stats

from actuary_cli import price, simulate_scr
from actuary_cli.capital.estimates import Settings
from actuary_cli.capital.run_off import measure
from actuary_cli.capital.run_off.selection import Budget
from actuary_cli.reinsurance.party import parties_of
from tests.capital.loading import assessed
from tests.plain import Policy, World, configuration, mixed_book, row, tail

TREATIES = [
    {"kind": "surplus", "retention": 1500},
    {"kind": "stop-loss", "priority": {"expected_claims": 1.02}},
]
RISKS = {
    "level": {"sd": 0.1, "persistence": 0.5},
    "pandemic": {"probability": 0.05, "excess": 0.02},
    "accidents": {"frequency": 0.1, "lives": {10: 1}},
}


@pytest.fixture
def leaders(monkeypatch):
    def follow(deaths):
        for name in ("BUDGET", "SHOCKED_BUDGET"):
            monkeypatch.setattr(measure, name, Budget(0, deaths, kurtosis=np.inf))

    return follow


@pytest.mark.parametrize("risks", [{}, RISKS])
def test_it_agrees_with_the_plain_simulation(leaders, risks):
    leaders(15)
    random = np.random.default_rng(4)
    policies = [
        Policy(["annuity", "term"][index % 2], int(random.integers(65, 80)), random.lognormal(7, 0.5), 9, 1)
        for index in range(240)
    ]
    config = configuration(
        policies,
        TREATIES,
        capital={"risks": risks, "measures": "run-off", "simulations": 30_000, "confidence": 0.95},
    )
    quick, plain = (
        simulate_scr(config, overrides={"capital.approximation": how}).scr for how in ("auto", "none")
    )
    assert (quick["method"][0], plain["method"][0]) == ("simulation+normal", "simulation")
    assert quick["tvar"].to_list() == pytest.approx(plain["tvar"].to_list(), rel=0.03)


def test_its_moments_are_exact(leaders):
    leaders(0)

    def moments_of(policies):
        assessment = assessed(configuration(policies, [{"kind": "stop-loss", "priority": 1}]))
        parties = list(parties_of(assessment.priced_programmes[0]).values())
        return measure.run_off_job(assessment.expected, parties, Settings(), False).book.attritional.moments

    policies = mixed_book()
    world, moments = World(policies), moments_of(policies)
    totals = np.column_stack([world.by_policy().sum(axis=1), world.claims.sum(axis=1)])
    gross_and_claims = [0, 3, 4, 5, 6]
    assert moments.mean[gross_and_claims] == pytest.approx(world.mean(totals))
    expected = np.cov(totals.T, aweights=world.probability, ddof=0)
    np.testing.assert_allclose(moments.covariance[np.ix_(gross_and_claims, gross_and_claims)], expected)
    assert moments.third[0] == pytest.approx(world.mean((totals[:, 0] - world.mean(totals[:, 0])) ** 3))

    policies[1].rating = 3
    world = World(policies)
    variance = np.cov(world.by_policy().sum(axis=1), aweights=world.probability, ddof=0)
    assert moments_of(policies).covariance[0, 0] == pytest.approx(variance, rel=0.03)


def test_a_years_few_claims_keep_their_skewness(leaders):
    leaders(0)
    config = {
        "basis": {"mortality": {"flat": 0.005}, "interest": 0},
        "policies": [{"product": "term", "age": 40, "term": 20, "sum_insured": 1, "count": 1000}],
        "treaties": [{"kind": "stop-loss", "priority": 8, "years": 1}],
    }
    deaths = np.arange(40)
    probabilities, recoveries = stats.binom.pmf(deaths, 1000, 0.005), np.maximum(deaths - 8, 0)
    expected = tail(recoveries - probabilities @ recoveries, probabilities, 0.99)[1]
    found = simulate_scr(config, measures="run-off", simulations=50_000, confidence=0.99).scr
    # A plain normal law gives a quarter less.
    assert row(found, party="reinsurer")["tvar"] == pytest.approx(expected, rel=0.05)


def pensions_and_deaths(treaties, deaths):
    pensions = [
        {"product": "annuity", "age": 80, "duration": 1, "term": 6, "sum_insured": 20_000 + number}
        for number in range(1500)
    ]
    return {
        "basis": {"mortality": {"flat": 0.2}, "interest": 0},
        "products": {"term": {"basis": {"mortality": {"flat": 0.01}}}},
        "policies": pensions + deaths,
        "treaties": treaties,
    }


def test_a_small_death_book_is_followed_when_it_is_all_that_the_cedent_keeps():
    deaths = [{"product": "term", "age": 40, "term": 1, "sum_insured": 100, "count": 100}]
    config = pensions_and_deaths([{"kind": "longevity-swap", "products": ["annuity"]}], deaths)
    found = row(simulate_scr(config, measures="run-off", simulations=20_000).scr, party="cedent")
    assert found["method"] == "simulation+normal"
    assert found["scr"] == pytest.approx(100 * (stats.binom.ppf(0.995, 100, 0.01) - 1))


def test_a_stop_loss_caps_the_cedents_loss_on_attritional_lives_too():
    config = pensions_and_deaths([{"kind": "stop-loss", "priority": {"expected_claims": 0.97}}], [])
    result = simulate_scr(config, measures="run-off", simulations=10_000)
    pensions = sum(policy["sum_insured"] for policy in config["policies"]) * sum(
        0.8**year for year in range(1, 6)
    )
    most = 0.97 * pensions - (pensions - price(config).treaties["pv_recoveries"][0])
    cedent = row(result.scr, party="cedent")
    assert (cedent["method"], cedent["tvar"]) == ("simulation+normal", pytest.approx(most, rel=1e-4))
