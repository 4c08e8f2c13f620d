"""The one-year measure on dated policies, riders and couples, against every fate of a few people."""

import numpy as np
import pytest
from scipy import stats

from actuary_cli import simulate_scr
from actuary_cli.basis.trend import Trend
from actuary_cli.capital.one_year.model import OneYearModel
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.capital.risks import Risks
from actuary_cli.reinsurance.party import Party
from tests.capital.loading import assessed
from tests.capital.persons import Persons
from tests.plain import row, tail

CONFIDENCE = 0.96
RIDERS = {
    "disabled": {"kind": "disability", "sum": 0.5, "rates": {"flat": 0.02}},
    "accident": {"kind": "accidental-death", "sum": 1, "rates": {"flat": 0.004}},
}
PRODUCTS = {
    "riders": {"kind": "term", "riders": RIDERS},
    "loan": {"kind": "decreasing-term", "loan_interest": 0.05},
    "last": {"kind": "term", "pays_on": "last-death"},
    "pension": {"kind": "annuity", "reversion": 0.6},
}
QUOTA_SHARE = {"kind": "quota-share", "ceded": 0.4}


def policy(product, first, second=None, months=15, term=3, size=1000):
    ages = {"A": 45, "B": 62, "C": 55, "D": 50}
    lives = {"life_id": first, "age": ages[first], "sex": "male"} | (
        {"life_id_2": second, "age_2": ages[second], "sex_2": "male"} if second else {}
    )
    return {"product": product, "duration_months": months, "term": term, "sum_insured": size, **lives}


BOOKS = {
    "dated": [
        policy("term", "A", months=33),
        policy("loan", "B"),
        policy("endowment", "C", months=18, size=3000),
    ],
    "riders": [
        policy("riders", "A"),
        policy("riders", "B", months=30, size=700),
        policy("term", "B", months=30),
    ],
    "couples": [policy("riders", "A", "B"), policy("last", "C", "D", months=18, size=9000)],
    "one couple": [
        policy("term", "A", "B"),
        policy("pension", "B", "A", size=400),
        policy("loan", "B", size=600),
        policy("term", "A", size=300),
    ],
}


def configured(policies, risks=None, treaties=(QUOTA_SHARE,), **best_estimate):
    law = {"law": "makeham", "a": 0.01, "b": 0.0002, "c": 1.09}
    return {
        "basis": {"mortality": law, "interest": 0.02},
        "best_estimate": {"mortality": {**law, "factor": 0.8}, "curve": 0.03, **best_estimate},
        "products": PRODUCTS,
        "policies": [{"id": str(number), **each} for number, each in enumerate(policies)],
        "treaties": list(treaties),
        "capital": {"risks": risks or {}, "confidence": CONFIDENCE, "simulations": 100_000},
    }


def mixed(parts):
    losses, probabilities = zip(*((own, weight * each) for weight, (own, each) in parts), strict=True)
    return np.concatenate(losses), np.concatenate(probabilities)


def level_factors(sd, points=5):
    normal, weights = np.polynomial.hermite_e.hermegauss(points)
    sigma = np.sqrt(np.log1p(sd**2))
    return list(zip(weights / weights.sum(), np.exp(sigma * normal - sigma**2 / 2).tolist(), strict=True))


def assert_tvar(result, party, losses, probabilities, rel):
    expected = tail(losses.sum(axis=1), probabilities, CONFIDENCE)[1]
    assert row(result.scr, party=party)["tvar"] == pytest.approx(expected, rel=rel), party


@pytest.mark.parametrize("name", BOOKS)
def test_averaging_over_the_anniversary_understates_a_little(name):
    config = configured(BOOKS[name], treaties=())
    losses, probabilities = Persons(config).losses("gross")
    found = row(simulate_scr(config).scr, party="gross")["tvar"]
    assert 0.975 < found / tail(losses.sum(axis=1), probabilities, CONFIDENCE)[1] < 1 + 1e-6


@pytest.mark.usefixtures("unmerged")
@pytest.mark.parametrize("name", BOOKS)
def test_both_engines_under_a_level_risk_and_a_pandemic(name):
    config = configured(
        BOOKS[name], {"level": {"sd": 0.25}, "pandemic": {"probability": 0.3, "excess": 0.04}}
    )
    persons, results = (
        Persons(config),
        [simulate_scr(config, method=each) for each in ("exact", "simulation")],
    )
    for party in ("gross", "reinsurer"):
        outcomes = mixed(
            (weight * share, persons.losses(party, factor, excess))
            for weight, factor in level_factors(0.25, 3)
            for share, excess in ((0.7, 0.0), (0.3, 0.04))
        )
        for result, rel in zip(results, (0.003, 0.015), strict=True):
            assert_tvar(result, party, *outcomes, rel)


@pytest.mark.usefixtures("unmerged")
@pytest.mark.parametrize("name", BOOKS)
def test_accidents_strike_people_at_any_time_of_the_year(name):
    config = configured(BOOKS[name], {"accidents": {"frequency": 0.12, "lives": {1: 1}}})
    persons = Persons(config)
    outcomes = persons.losses("gross", struck=-np.expm1(-0.12 / len(persons.roles)))
    assert_tvar(simulate_scr(config, simulations=300_000), "gross", *outcomes, 0.015)


def test_a_lasting_shock_revalues_both_lives():
    pensions = [policy("pension", "B", "C", term=12), policy("term", "A", months=33, size=100)]
    config = configured(pensions, {"level": {"sd": 0.3, "persistence": 0.8}}, treaties=())
    config["capital"]["confidence"] = 0.5
    persons = Persons(config)
    losses, probabilities = mixed(
        (weight, persons.losses("gross", factor, lasting=1 + 0.8 * (factor - 1)))
        for weight, factor in level_factors(0.3, 8)
    )
    expected = tail(losses.sum(axis=1), probabilities, 0.5)[1]
    # Eight factors stand for a smooth distribution here, and account for most of the tolerance.
    for method in ("exact", "simulation"):
        assert row(simulate_scr(config, method=method).scr, party="gross")["tvar"] == pytest.approx(
            expected, rel=0.03
        )


@pytest.mark.parametrize("name", ["couples", "one couple"])
def test_a_trend_moves_each_life_at_its_own_age(name):
    config = configured(BOOKS[name], treaties=())
    trend = Trend("log", 0, np.zeros((1, 1)), np.zeros((1, 1)), np.ones((1, 1)), 30)
    expected = assessed(config).expected
    portfolio = Portfolio(expected.portfolio.book, expected.portfolio.programmes, Risks(trend=trend))
    sums = OneYearModel.of(type(expected)(portfolio, expected.scenario, portfolio.market), [Party(True)])[
        0
    ].sums.joined()
    by_age = np.where(np.arange(70) > 52, 1.5, 0.7)
    losses, probabilities = Persons(config).losses("gross", lambda age: float(by_age[age]))
    assert (sums.means(by_age) - sums.means())[0] == pytest.approx(
        probabilities @ losses.sum(axis=1), rel=0.03
    )


def test_contributions_follow_each_policy_of_a_couple():
    config = configured(BOOKS["one couple"], treaties=())
    losses, probabilities = Persons(config).losses("gross")
    order = np.argsort(-losses.sum(axis=1))
    weights = np.diff(np.minimum(np.cumsum(probabilities[order]), 1 - CONFIDENCE), prepend=0) / (
        1 - CONFIDENCE
    )
    for method in ("exact", "simulation"):
        found = simulate_scr(config, method=method).contributions.filter(party="gross")["contribution"]
        assert found.to_list() == pytest.approx(weights @ losses[order], abs=25)


def test_people_linked_in_a_chain_are_split_and_the_run_says_so():
    chain = [policy("term", "A", "B"), policy("term", "B", "C", size=800), policy("last", "C", "A", size=500)]
    config = configured(chain, treaties=())
    result = simulate_scr(config)
    assert_tvar(result, "gross", *Persons(config).losses("gross"), 0.03)
    assert any("more than two people" in note for note in result.notes.assumptions)


def test_exits_around_the_anniversary_are_one_outcome_only_if_they_claim_the_same():
    def steps(policies):
        policies = [{**each, "premium": 0} for each in policies]
        return len(
            OneYearModel.of(assessed(configured(policies, curve=0.01)).expected, [Party(True)])[0]
            .sums.joined()
            .unit
        )

    assert steps([policy("term", "A", term=10)]) == 1
    assert steps([policy("loan", "A", term=30)]) == 2
    assert steps([policy("riders", "A", term=10)]) == 3
    assert steps([policy("term", "A", "B", term=10)]) == 3
    assert steps([policy("term", "A", months=33)]) == 1


@pytest.mark.parametrize("method", ["exact", "simulation"])
def test_lapses_and_expiry_thin_the_claims_of_a_pandemic(method):
    """Half of a year's cover is certain, and the other half needs the policy to stay."""
    term = {"product": "term", "age": 40, "sum_insured": 1, "premium": 0, "count": 3000}
    config = {
        "basis": {"mortality": {"flat": 0}, "interest": 0},
        "best_estimate": {"lapses": [0.4]},
        "policies": [{**term, "duration_months": 6, "term": 2}, {**term, "duration_months": 9, "term": 1}],
        "capital": {"risks": {"pandemic": {"probability": 0.5, "excess": 0.01}}},
    }
    first = 0.005 / 0.995
    rates, deaths = (first + (1 - first) * 0.6 * 0.005, 0.0025 / 0.9925), np.arange(90)
    probabilities = 0.5 * np.convolve(*(stats.binom.pmf(deaths, 3000, rate) for rate in rates))[:90] + 0.5 * (
        deaths == 0
    )
    found = row(simulate_scr(config, method=method).scr, party="gross")
    assert found["tvar"] == pytest.approx(
        tail(1.0 * deaths, probabilities, 0.995)[1], rel=1e-6 if method == "exact" else 0.01
    )


@pytest.mark.parametrize("method", ["exact", "simulation"])
def test_a_pandemic_adds_deaths_to_a_multi_state_cover_and_leaves_fewer_to_fall_ill(method):
    moves = {"active->ill": 0.1, "active->dead": 0.02, "ill->dead": 0.02}
    lump_sums = {"active->ill": 1, "active->dead": 3}
    config = {
        "basis": {"interest": 0},
        "models": {"illness": {"states": ["active", "ill", "dead"], "probabilities": moves}},
        "products": {"cover": {"kind": "multistate", "model": "illness", "lump_sums": lump_sums}},
        "policies": [{"product": "cover", "age": 40, "term": 1, "sum_insured": 1, "count": 40}],
        "capital": {"risks": {"pandemic": {"probability": 0.2, "excess": 0.1}}, "confidence": 0.95},
    }
    probabilities = 0
    for share, dying in ((0.8, 0.02), (0.2, 0.12)):
        ill = 0.1 * (1 - dying) / 0.98
        probabilities += share * (np.polynomial.Polynomial([1 - ill - dying, ill, 0, dying]) ** 40).coef
    found = row(simulate_scr(config, method=method).scr, party="gross")["tvar"]
    expected = tail(np.arange(121) - 40 * 0.16, probabilities, 0.95)[1]
    assert found == pytest.approx(expected, rel=1e-6 if method == "exact" else 0.01)
