"""The exact figures and their two rules, against convolution by hand."""

from functools import partial

import numpy as np
import pytest
from scipy.stats import binom, poisson

from actuary_cli.applications.retentions.appetite import RiskAppetite
from actuary_cli.applications.retentions.search import exact_rules, recommended
from actuary_cli.capital.mixture import shock_points
from actuary_cli.capital.risks import Level, Pandemic, Risks
from actuary_cli.stochastic.compound import AccidentClaims
from actuary_cli.stochastic.individual_risks import IndividualRisks
from actuary_cli.stochastic.lattice import Lattice
from tests.applications.retentions.books import book, convolved, costs_of, exact_figures, mixed

TERMS = RiskAppetite(fund=100_000, cost_of_capital=0.1)


def figures(cost):
    return cost.scr, cost.total_cost, cost.ruin_probability


def blend(parts):
    length = max(len(probabilities) for _, probabilities in parts)
    return sum(
        weight * np.pad(probabilities, (0, length - len(probabilities))) for weight, probabilities in parts
    )


@pytest.fixture(scope="module", params=[1, 2, 4])
def searched(request):
    """A lumpy book, its rules, and the figures of every retention in steps of 2,500."""
    lives = mixed(request.param, kinds=8, most=300, loading=(1.2, 1.4))
    costs = costs_of(lives, TERMS)
    every = np.arange(2500, lives.largest + 1, 2500)
    return costs, exact_rules(costs), {amount: exact_figures(lives, TERMS, amount, 2500) for amount in every}


@pytest.mark.parametrize("retention", [5000, 33_000, 10**7])
def test_capital_and_ruin_are_exact(retention):
    lives = mixed(0, kinds=12)
    expected = exact_figures(lives, TERMS, retention, 1000)
    assert figures(costs_of(lives, TERMS).at(retention)) == pytest.approx(expected, rel=1e-7, abs=1e-11)


def test_exact_ruin_is_the_largest_safe_retention(searched):
    costs, rules, every = searched
    found = rules["exact-ruin"].retention
    assert exact_figures(costs.lives, TERMS, found, 10)[2] <= 0.005
    assert exact_figures(costs.lives, TERMS, found + 10, 10)[2] > 0.005
    assert all(ruin > 0.005 for retention, (_, _, ruin) in every.items() if retention > found)


def test_no_retention_has_a_lower_total_cost(searched):
    costs, rules, every = searched
    found = rules["cost-of-capital"].retention or costs.lives.largest
    assert exact_figures(costs.lives, TERMS, found, 10)[1] <= min(total for _, total, _ in every.values()) + 3


def test_the_recommendation_is_safe_round_and_close_to_the_cheapest_safe_one(searched):
    costs, _, every = searched
    best = recommended(costs)
    assert exact_figures(costs.lives, TERMS, best.retention, 100)[2] <= 0.005
    assert best.retention in (float(f"{best.retention:.2g}"), costs.lives.largest)
    assert best.total_cost <= 1.002 * min(total for _, total, ruin in every.values() if ruin <= 0.005)


def test_exact_ruin_looks_past_a_stretch_that_fails():
    lives = book([1000, 20_000, 10**6], 0.01, [0.0101, 0.03, 0.01], [10_000, 400, 1])
    found = exact_rules(costs_of(lives, RiskAppetite()))["exact-ruin"].retention
    assert exact_figures(lives, RiskAppetite(), 1000, 1000)[2] > 0.005
    assert exact_figures(lives, RiskAppetite(), found // 1000 * 1000, 1000)[2] <= 0.005
    assert found > 20_000


def test_claims_that_use_up_the_fund_exactly_are_no_ruin():
    cost = costs_of(book(1000, 0.01, 0.02, 100), RiskAppetite(fund=1000)).at(1000)
    assert cost.ruin_probability == pytest.approx(binom.sf(3, 100, 0.01))


def test_level_and_pandemic_mix_the_claims():
    lives, level = mixed(3, kinds=5, most=200), Level(0.2)
    normal, weights = np.polynomial.hermite_e.hermegauss(16)
    factors = np.exp(np.sqrt(np.log(1.04)) * normal) / np.sqrt(1.04)
    probabilities = blend(
        [
            (
                weight * share / weights.sum(),
                convolved(lives, 40_000, 5000, lives.claim_rate * factor + excess),
            )
            for factor, weight in zip(factors, weights, strict=True)
            for share, excess in ((0.97, 0), (0.03, 0.01))
        ]
    )
    costs = costs_of(lives, TERMS, shocks=partial(shock_points, Risks(level, Pandemic(0.03, 0.01))))
    assert figures(costs.at(40_000)) == pytest.approx(
        exact_figures(lives, TERMS, 40_000, 5000, probabilities), rel=1e-4
    )


def test_accidents_add_their_victims():
    """Half of the book has nothing at risk, so the victims that cost anything are binomial."""
    lives, terms = book(10_000, 0.002, 0.003, 5000), RiskAppetite(fund=105_000)
    events = [
        (poisson.pmf(small, 0.3) * poisson.pmf(large, 0.1), 2 * small + 30 * large)
        for small in range(9)
        for large in range(7)
    ]
    victims = blend(
        [(probability, binom.pmf(np.arange(size + 1), size, 0.5)) for probability, size in events]
    )
    probabilities = np.convolve(convolved(lives, 10_000, 10_000), victims)
    costs = costs_of(lives, terms, accidents=AccidentClaims(0.4, (2, 30), (0.75, 0.25), 10_000))
    assert figures(costs.at(10_000)) == pytest.approx(
        exact_figures(lives, terms, 10_000, 10_000, probabilities), rel=5e-4
    )


@pytest.mark.parametrize("retention", [7777, 150_000, 10**9])
def test_pooling_a_large_book_keeps_its_capital(retention):
    random = np.random.default_rng(5)
    rates = 0.0005 * 1.09 ** random.integers(0, 55, 30_000)
    lives = book(random.lognormal(11, 1.2, 30_000), rates, 1.2 * rates, 1)
    costs, kept = costs_of(lives, TERMS), np.minimum(lives.at_risk, retention)
    whole = Lattice(IndividualRisks.of_deaths(rates, lives.count), kept).distribution
    assert costs.claims.banded
    assert costs.at(retention).scr == pytest.approx(whole.quantiles([0.995])[0] - rates @ kept, rel=5e-4)
