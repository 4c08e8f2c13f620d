"""Each classical rule's answer satisfies the principle that defines it, on books of mixed ages."""

import math

import numpy as np
import pytest

from actuary_cli.applications.retentions.age_bands import AgeBand, age_bands
from actuary_cli.applications.retentions.appetite import RiskAppetite
from actuary_cli.applications.retentions.bad_year import dubourdieu, level_rules
from actuary_cli.applications.retentions.formulas import formula_rules
from actuary_cli.applications.retentions.rounding import round_grid
from tests.applications.retentions.books import book, margin_and_spread, mixed

seeds = pytest.mark.parametrize("seed", range(5))
loadings = pytest.mark.parametrize("loading", [(1.1, 1.5), (0.8, 1.6)])
TERMS = RiskAppetite(current=60_000, fund=150_000)


def balance(lives, retention, fund=0.0):
    margin, spread = margin_and_spread(lives, retention)
    return fund + margin - 3 * spread


def with_new_life(lives, rule):
    """C, G and S before and after a life with the average rates and the rule's sum joins."""
    size, kept = formula_rules(lives, TERMS)[rule].retention, np.minimum(lives.at_risk, TERMS.current)
    q = np.average(lives.claim_rate, weights=lives.count * kept)
    g = np.average(lives.reinsurance_rate, weights=lives.count * kept) - q
    total, (margin, spread) = lives.count @ kept, margin_and_spread(lives, TERMS.current)
    assert size > 1000
    after = (total + size, margin + g * size, math.sqrt(spread**2 + q * (1 - q) * size**2))
    return (total, margin, spread), after


@seeds
@loadings
def test_break_even_is_the_last_retention_that_pays_for_a_bad_year(seed, loading):
    lives = mixed(seed, loading=loading)
    found = level_rules(lives, TERMS)["break-even"].retention
    assert balance(lives, found, TERMS.fund) == pytest.approx(0, abs=1e-6)
    assert (balance(lives, np.linspace(found + 0.01, lives.largest, 2000)[:, None], TERMS.fund) < 0).all()


def test_break_even_looks_past_a_stretch_that_fails():
    lives = book([1000, 20_000, 10**6], 0.01, [0.0101, 0.03, 0.01], [10_000, 400, 1])
    found = level_rules(lives, RiskAppetite())["break-even"].retention
    assert balance(lives, 1000) < 0 < balance(lives, 20_000)
    assert found > 20_000
    assert balance(lives, found) == pytest.approx(0, abs=1e-6)


@seeds
def test_no_retention_has_a_cheaper_bad_year(seed):
    lives = mixed(seed)
    found = level_rules(lives, TERMS)["min-bad-year"].retention
    others = np.append(np.linspace(0, lives.largest, 5000), [found - 1, found + 1])
    assert balance(lives, found) >= balance(lives, others[:, None]).max() - 1e-8


@seeds
def test_laurent_needs_no_more_capital(seed):
    (_, margin, spread), (_, new_margin, new_spread) = with_new_life(mixed(seed), "laurent")
    assert 3 * new_spread - new_margin == pytest.approx(3 * spread - margin, abs=1e-6)


@seeds
def test_landre_keeps_the_relative_deviation(seed):
    (total, _, spread), (new_total, _, new_spread) = with_new_life(mixed(seed), "landre")
    assert new_spread / new_total == pytest.approx(spread / total, rel=1e-11)


@seeds
def test_bohlmann_keeps_the_margin_per_deviation(seed):
    (_, margin, spread), (_, new_margin, new_spread) = with_new_life(mixed(seed), "bohlmann")
    assert new_margin / new_spread == pytest.approx(margin / spread, rel=1e-11)


@seeds
@loadings
def test_dubourdieu_follows_the_margins_and_just_pays_for_a_bad_year(seed, loading):
    lives, terms = mixed(seed, loading=loading), RiskAppetite(fund=50_000)
    found, q = dubourdieu(lives, terms), lives.claim_rate
    relative = np.maximum(lives.reinsurance_rate - q, 0) / (q * (1 - q))
    assert found.retentions == pytest.approx(relative * found.retentions.sum() / relative.sum())
    assert balance(lives, found.retentions, terms.fund) == pytest.approx(0, abs=1e-6)
    assert (balance(lives, np.geomspace(1.0001, 1000, 500)[:, None] * found.retentions, terms.fund) < 0).all()
    assert found.answer.retention == pytest.approx(np.average(found.retentions, weights=lives.count))
    level = level_rules(lives, terms)["break-even"].retention
    assert margin_and_spread(lives, found.retentions)[0] > margin_and_spread(lives, level)[0]


@seeds
def test_the_ruin_rules_give_the_exponent_asked_for(seed):
    """Every life is above these retentions, so each claim is one retention."""
    lives, terms = mixed(seed), RiskAppetite(current=5000, fund=20_000, ruin_exponent=8)
    found = {rule: answer.retention for rule, answer in formula_rules(lives, terms).items()}
    deaths, premium = lives.count @ lives.claim_rate, lives.count @ lives.reinsurance_rate
    slope = terms.ruin_exponent / terms.fund

    def growth(retention):
        """log E[exp(slope × a year's loss)] for Poisson deaths. The bound holds if it is not positive."""
        return deaths * math.expm1(slope * retention) - slope * premium * retention

    assert 0 < found["kern"] < found["lundberg"] < found["thepaut"] < found["de-finetti"] < 5000
    assert growth(found["lundberg"]) == pytest.approx(0, abs=1e-9)
    assert growth(found["kern"]) < 0
    # To first order the slope is twice the mean gain over its variance, which is Poisson's or binomial.
    for rule, variance in (("thepaut", deaths), ("de-finetti", deaths * (1 - deaths / lives.count.sum()))):
        assert 2 * (premium - deaths) * found[rule] / (variance * found[rule] ** 2) == pytest.approx(slope)


def test_a_life_that_cannot_die_is_kept_whole_and_its_margin_counts():
    lives = book([50_000, 80_000], [0.01, 0], [0.012, 0.001], 100)
    found = dubourdieu(lives, RiskAppetite())
    assert found.retentions[1] >= 80_000
    assert balance(lives, found.retentions) == pytest.approx(0, abs=1e-6)


def test_bands_round_down_and_join():
    lives = book(1, 0.01, 0.02, [1, 3, 1, 1, 1], np.array([23, 27, 35, 58, 61]))
    bands = age_bands(lives, np.array([100_000, 140_000, 139_000, 87_900, 0]))
    assert bands == [AgeBand(23, 49, 130_000), AgeBand(50, 59, 87_000), AgeBand(60, 61, 0)]


@pytest.mark.parametrize(("small", "largest"), [(5000, 120_000), (1000, 1000), (0.01, 7_654_321), (0.2, 3.3)])
def test_the_default_grid_is_short_and_round_and_spans_the_book(small, largest):
    grid = round_grid(small, largest)
    assert grid == sorted(set(grid))
    assert grid[0] == 0
    assert grid[-2] < largest <= grid[-1] < 1.1 * largest
    assert 8 <= len(grid) <= 20
    assert all(amount == float(f"{amount:.2g}") for amount in grid)
