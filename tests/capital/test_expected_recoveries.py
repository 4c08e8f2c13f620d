"""Expected recoveries against sums over every outcome, written apart from the package."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from actuary_cli import price
from actuary_cli.basis.trend import Trend
from actuary_cli.capital.assessment import Assessment
from actuary_cli.capital.claims import line_totals
from actuary_cli.capital.risks import Risks
from tests.capital.loading import assessed

NORMAL = np.linspace(-7, 7, 281)
DENSITY = stats.norm.pdf(NORMAL) / stats.norm.pdf(NORMAL).sum()
PANDEMIC = {"probability": 0.05, "excess": 0.004}


def factors(sd):
    sigma = np.sqrt(np.log1p(sd**2))
    return np.exp(sigma * NORMAL - sigma**2 / 2)


def book(rate, policies, treaties, risks=None, product=None, **more):
    return {
        "basis": {"mortality": {"flat": rate}, "interest": 0},
        "products": {"p": product or {"kind": "term"}},
        "policies": [{"product": "p", "age": 50, "term": 1, "sum_insured": 1, **each} for each in policies],
        "treaties": treaties,
        "capital": {"risks": risks or {}},
        **more,
    }


def recoveries(config, column="pv_recoveries"):
    return price(config).treaties[column][-1]


def above(priority, lives, probability):
    """E max(N − priority, 0) for a binomial N."""
    whole = np.floor(priority)
    larger = lives * probability * stats.binom.sf(whole - 1, lives - 1, probability)
    return larger - priority * stats.binom.sf(whole, lives, probability)


def stop_loss(priority, **terms):
    return {"kind": "stop-loss", "priority": priority, **terms}


@pytest.mark.parametrize(("lives", "priority"), [(20, 1), (1000, 9), (20_000, 130), (500_000, 2900)])
def test_a_stop_loss_is_priced_over_a_lasting_level_and_pandemics(lives, priority):
    first = 0.004 * factors(0.2)
    later = 0.004 * (1 + 0.5 * (factors(0.2) - 1))
    years = [(0.95, 0), (0.05, 0.004)]
    expected = sum(p * above(priority, lives, first + excess) for p, excess in years) + sum(
        p * q * above(priority, lives, (1 - first - before) * (later + excess))
        for p, before in years
        for q, excess in years
    )
    risks = {"level": {"sd": 0.2, "persistence": 0.5}, "pandemic": PANDEMIC}
    config = book(0.004, [{"count": lives, "term": 2}], [stop_loss(priority)], risks)
    assert recoveries(config) == pytest.approx(expected @ DENSITY, rel=0.004)


@pytest.mark.parametrize("lives", [3, 300, 30_000])
def test_a_stop_loss_on_annuities_is_priced_over_a_lasting_level(lives):
    years = np.arange(1, 16)[:, None]
    alive = (1 - 0.06 * factors(0.15)) ** years
    expected = above(1.05 * lives * 0.94**years, lives, alive).sum(axis=0) @ DENSITY
    risks = {"level": {"sd": 0.15, "persistence": 1}}
    config = book(
        0.06,
        [{"count": lives, "term": 15}],
        [stop_loss({"expected_claims": 1.05})],
        risks,
        {"kind": "annuity"},
    )
    assert recoveries(config) == pytest.approx(expected, rel=0.005)


def test_a_cover_per_life_allows_for_the_risks_and_a_surplus_does_not():
    risks = {"pandemic": PANDEMIC, "accidents": {"frequency": 0.5, "lives": {4: 1}}}
    rider = {
        "kind": "term",
        "riders": {"a": {"kind": "accidental-death", "sum": 1, "rates": {"flat": 0.001}}},
    }
    policies, accident = [{"count": 1000, "sum_insured": 100}], 0.5 * 4 / 1000
    excess = book(0.01, policies, [{"kind": "excess-of-loss", "priority": 60}], risks, rider)
    assert recoveries(excess) == pytest.approx(
        1000 * ((0.009 + 0.05 * 0.004) * 40 + (0.001 + accident) * 140)
    )
    assert recoveries(excess, "expected_cost") == pytest.approx(0, abs=1e-6)
    surplus = book(0.01, policies, [{"kind": "surplus", "retention": 60}], risks, rider)
    assert recoveries(surplus) == pytest.approx(1000 * 0.4 * (0.009 * 100 + 0.001 * 200))


@pytest.mark.parametrize("reinstatements", [None, {"count": 0}])
def test_a_stop_loss_sees_accidents_net_of_a_cover_per_event(reinstatements):
    small, large = np.arange(12)[:, None], np.arange(12)
    recovered = 6 * np.minimum(large, 1 if reinstatements else 99)
    probability = stats.poisson.pmf(small, 0.3) * stats.poisson.pmf(large, 0.2)
    expected = (probability * above(26 - 2 * small - 10 * large + recovered, 5000, 0.004)).sum()
    events = {"kind": "excess-of-loss", "per": "event", "min_lives": 3, "priority": 1, "limit": 6}
    risks = {"accidents": {"frequency": 0.5, "lives": {2: 0.6, 10: 0.4}}}
    config = book(
        0.004, [{"count": 5000}], [{**events, "reinstatements": reinstatements}, stop_loss(26)], risks
    )
    # Where the limit on reinstatements matters, the mean is simulated.
    assert recoveries(config) == pytest.approx(expected, rel=0.04 if reinstatements else 0.001)
    config["treaties"][1] = {"kind": "quota-share", "ceded": 0.5}
    assert recoveries(config) == pytest.approx(0.5 * (20 - (probability * recovered).sum()), rel=1e-4)


def test_lapses_remove_lives_and_leave_their_claims_whole():
    config = book(
        0.05, [{"count": 30, "term": 3}], [stop_loss(1, premium=0)], best_estimate={"lapses": [0.3]}
    )
    expected = above(1, 30, 0.05 * (0.95 * 0.7) ** np.arange(3)).sum()
    assert recoveries(config, "recoverable") == pytest.approx(expected)


def test_each_amount_that_a_life_can_claim_is_an_outcome_of_its_own():
    riders = {
        "i": {"kind": "disability", "sum": 0.4, "rates": {"flat": 0.05}},
        "a": {"kind": "accidental-death", "sum": 1, "rates": {"flat": 0.02}},
    }
    config = book(0.1, [{"sum_insured": 100}], [stop_loss(50)], product={"kind": "term", "riders": riders})
    assert recoveries(config) == pytest.approx(0.08 * 50 + 0.02 * 150)
    loans = [{"sum_insured": 100, "term": 4, "duration": 0.5, "count": 2}]
    config = book(
        0.1, loans, [stop_loss(160, years=1)], product={"kind": "decreasing-term", "loan_interest": 0}
    )
    whole, less = 0.05 / 0.95, 0.045 / 0.95
    assert recoveries(config) == pytest.approx(whole**2 * 40 + 2 * whole * less * 15)


def test_a_fractional_count_is_a_life_that_may_be_there():
    assert recoveries(book(0.1, [{"count": 1.5}], [stop_loss(1)])) == pytest.approx(0.075**2)
    assert recoveries(book(0.1, [{"count": 1.5}], [stop_loss(0)])) == pytest.approx(0.15)


def test_a_joint_policy_claims_with_the_own_policy_of_whichever_life_dies():
    joint = {"life_id": "A", "life_id_2": "B", "age_2": 50, "sex_2": "f", "sum_insured": 100}
    policies = [joint, {"life_id": "A", "sum_insured": 50}, {"life_id": "B", "sum_insured": 80}]
    q = 0.002
    expected = q * (1 - q) * (30 + 60) + q * q * 110
    assert recoveries(book(q, policies, [stop_loss(120)])) == pytest.approx(expected, rel=0.005)


def test_a_cover_per_event_counts_riders_second_lives_and_the_time_exposed():
    rider = {"kind": "term", "riders": {"a": {"kind": "accidental-death", "sum": 1, "rates": {"flat": 1e-4}}}}
    policies = [
        {"count": 600, "sum_insured": 100, "duration": 0.75},
        {"count": 200, "sum_insured": 70, "age_2": 50, "sex_2": "f"},
    ]
    risks = {"accidents": {"frequency": 0.4, "lives": {1: 1}}}
    config = book(0.001, policies, [{"kind": "excess-of-loss", "per": "event", "priority": 50}], risks, rider)
    assert recoveries(config) == pytest.approx(0.4 * (0.6 * 0.25 * 150 + 0.2 * 90 + 0.2 * 20), rel=1e-4)


def test_a_sample_of_a_large_book_gives_the_whole_books_recoveries(monkeypatch):
    random = np.random.default_rng(1)
    sums, ratings = np.ceil(random.lognormal(2.5, 0.9, 4000)).astype(int), random.integers(1, 9, 4000)
    total = np.eye(1, 2**12)[0]
    for size, rating in zip(sums, ratings, strict=True):
        total = (1 - 0.001 * rating) * total + 0.001 * rating * np.roll(total, size)
    policies = [{"sum_insured": int(a), "rating": int(b)} for a, b in zip(sums, ratings, strict=True)]
    monkeypatch.setattr(line_totals, "SAMPLE_SIZE", 1500)
    result = price(book(0.001, policies, [stop_loss(550)]))
    expected = total @ np.maximum(np.arange(2**12) - 550, 0)
    assert result.treaties["pv_recoveries"][0] == pytest.approx(expected, rel=0.02)
    assert any("sample" in text for text in result.notes.assumptions)


@pytest.mark.parametrize(("small", "size"), [(9, 5), (99, 20), (119, 60)])
def test_an_accident_kills_different_people(small, size):
    policies = [{"sum_insured": 1000, "duration": 0.25}, {"sum_insured": 10, "count": small}]
    risks = {"accidents": {"frequency": 0.1, "lives": {size: 1}}}
    config = book(0.001, policies, [{"kind": "excess-of-loss", "per": "event", "priority": 900}], risks)
    expected = 0.1 * size / (small + 1) * 0.75 * (100 + 10 * (size - 1))
    assert recoveries(config) == pytest.approx(expected, rel=0.01)


def test_a_layer_per_life_adds_up_the_policies_that_are_in_force_on_the_day():
    life = {"life_id": "A", "sum_insured": 100, "term": 2}
    policies = [life | {"duration": 1.9}, life | {"duration": 0.1}, life | {"duration": 0.6}]
    found = recoveries(book(1e-4, policies, [{"kind": "excess-of-loss", "priority": 150}]))
    # All three run for 0.1 years, and two of them until 1.4.
    assert found == pytest.approx(1e-4 * (0.1 * 150 + 1.3 * 50), rel=1e-3)


def test_lapses_remove_lives_from_under_a_profit_share():
    terms = {"cover": "risk-premium", "rates": {"flat": 0.012}, "profit_share": {"share": 1, "expenses": 0}}
    policies, treaty = [{"count": 400, "term": 2}], {"kind": "quota-share", "ceded": 1, **terms}
    deaths, staying = np.arange(40), 0.5
    first = (400 * 0.012 - deaths)[:, None]
    second = ((400 - deaths) * staying * 0.012)[:, None] - deaths
    probability = stats.binom.pmf(deaths, 400, 0.01)[:, None] * stats.binom.pmf(
        deaths, 400 - deaths[:, None], 0.01 * staying
    )
    kept = first + second - np.maximum(np.maximum(first, first + second), 0)
    config = book(0.01, policies, [treaty], best_estimate={"lapses": [1 - staying]})
    assert recoveries(config, "expected_cost") == pytest.approx((probability * kept).sum(), rel=0.015)


@pytest.mark.parametrize(
    ("kind", "rate", "multiple"), [("term", 0.004, 1.15), ("annuity", 0.04, 1.0), ("annuity", 0.04, 1.05)]
)
def test_a_stop_loss_is_priced_over_a_trend(kind, rate, multiple):
    years, lives, random = 20, 100_000, np.random.default_rng(0)
    steps = 0.03 * random.standard_normal((years, 20_000))
    steps = np.hstack([steps, -steps])
    drift = np.cumsum(steps / (31 + np.arange(years))[:, None], axis=0)
    index = np.cumsum(steps, axis=0) + np.cumsum(drift, axis=0) - drift

    def claiming(rates):
        alive = np.cumprod(1 - rates, axis=0)
        return alive if kind == "annuity" else alive / (1 - rates) * rates

    share = claiming(rate * np.expm1(-np.exp(index - 4)) / np.expm1(-np.exp(-4)))
    deviation = np.sqrt(lives * share * (1 - share))
    gap = lives * (multiple * claiming(np.full((years, 1), rate)) - share) / deviation
    expected = (deviation * (stats.norm.pdf(gap) - gap * special.ndtr(-gap))).mean(axis=1).sum()

    treaty = stop_loss({"expected_claims": multiple}, premium=0)
    portfolio = assessed(
        book(rate, [{"count": lives, "term": years}], [treaty], None, {"kind": kind})
    ).portfolio
    trend = Trend("log", 0, np.ones((121, 1)), np.full((121, 1), -4.0), np.array([[0.03**2]]), 30)
    assessment = Assessment(replace(portfolio, risks=Risks(trend=trend)))
    assert assessment.recoverable(assessment.priced_programmes[0], 0) == pytest.approx(expected, rel=0.02)


def test_a_person_with_several_states_of_death_claims_on_both_policies_together():
    rates = {"alive->ill-death": 0.06, "alive->crash-death": 0.04}
    model = {"states": ["alive", "ill-death", "crash-death"], "dead": ["ill-death", "crash-death"]}
    cover = {"kind": "multistate", "model": "causes", "lump_sums": dict.fromkeys(rates, 1)}
    policies = [{"life_id": "A", "term": 3, "product": name} for name in ("p", "cover")]
    config = book(0.1, policies, [stop_loss(1)], models={"causes": {**model, "probabilities": rates}})
    config["products"]["cover"] = cover
    assert recoveries(config) == pytest.approx(1 - 0.9**3)


def test_a_person_who_may_leave_a_model_alive_still_dies_once():
    rates = {"alive->dead": 0.1, "alive->gone": 0.3}
    cover = {"kind": "multistate", "model": "exits", "lump_sums": {"alive->dead": 1}}
    policies = [{"life_id": "A", "term": 3, "product": name} for name in ("p", "cover")]
    model = {"states": ["alive", "dead", "gone"], "probabilities": rates}
    config = book(0.1, policies, [stop_loss(1)], models={"exits": model})
    config["products"]["cover"] = cover
    assert recoveries(config) == pytest.approx(0.1 * (1 + 0.6 + 0.6**2))
