"""Dated members, riders and couples, and the recombined paths of a large collective."""

import itertools

import numpy as np
import pytest

from actuary_cli import InputError, pool, price

Q, LOADING, MARGIN = 0.1, 0.2, 0.04
PARTNER = {"age_2": 45, "sex_2": "male", "rating_2": 2}
RIDERS = {
    "accident": {"kind": "accidental-death", "sum": 2, "rates": {"flat": 0.03}},
    "disability": {"kind": "disability", "sum": {"column": "disability"}, "rates": {"flat": 0.05}},
}


def collective(policies, interest=0.0, products=None, **settings):
    return {
        "basis": {"mortality": {"flat": Q}, "interest": interest},
        "products": products or {},
        "policies": [{"product": "term", "age": 40, "sum_insured": 1} | row for row in policies],
        "pool": {"safety_loading": LOADING, "solvency_margin": MARGIN, "simulations": 100} | settings,
    }


def test_a_member_between_anniversaries_has_a_part_year_of_cover_and_a_later_premium():
    found = pool(collective([{"term": 2, "duration": 0.75}]))
    rest = 0.25 * Q / (1 - 0.75 * Q)
    later, opening, premium = (1 - rest) * 0.75 * Q, (1 + MARGIN) * rest, (1 + LOADING) * Q
    first_year = (rest + later) * (1 - opening) - later * premium
    second_year = (1 - rest - later) * rest * (1 - opening - premium)
    assert found.pool["pv_recoveries_alone"][0] == pytest.approx(first_year + second_year)
    assert found.fund["expected_minimum"][0] == pytest.approx(opening)


def test_couples_with_riders_match_every_outcome_spelled_out():
    rows = [{"term": 1, "disability": amount, **PARTNER} for amount in (5, 0.5)]
    found = pool(collective(rows, products={"term": {"riders": RIDERS}}, simulations=60_000))

    def outcomes(amount):
        """If both lives leave in the year, either is as likely to go first, and only that claim is paid."""
        first = [(0.85, 0), (0.07, 1), (0.03, 3), (0.05, amount)]
        both = [(0.2 * p, (claim + 1) / 2 if claim else 1) for p, claim in first]
        return np.array([(0.8 * p, claim) for p, claim in first] + both)

    one, other = outcomes(5), outcomes(0.5)
    premiums = [each[:, 0] @ each[:, 1] for each in (one, other)]
    assert found.pool["net_premium"].to_list() == pytest.approx(premiums)
    expected = sum(
        p * r * max(a + b - (1 + LOADING) * sum(premiums), 0)
        for (p, a), (r, b) in itertools.product(one, other)
    )
    assert abs(found.costs["pv_recoveries"][0] - expected) < 4 * found.costs["std_error"][0] < 0.05 * expected


def test_the_fund_opens_at_the_reserves_and_pays_its_way_on_every_kind_of_contract():
    products = {
        "term": {"riders": RIDERS, "claims": "immediate", "frequency": 12},
        "last": {"kind": "endowment", "pays_on": "last-death"},
        "pension": {"kind": "annuity", "reversion": 0.6, "guarantee": 4, "frequency": 4},
        "yearly": {"kind": "renewable-term", "expiry_age": 44, "boundary": "expiry"},
    }
    rows = [
        {"term": 6, "duration": 1.3, "disability": 2},
        {"product": "last", "term": 5, "duration": 2.6, **PARTNER},
        {"product": "pension", "term": 7, "duration": 1.1, "sum_insured": 0.2, **PARTNER},
        {"product": "yearly", "duration": 3.5},
    ]
    config = collective(rows, 0.03, products, safety_loading=0, solvency_margin=0, simulations=40_000)
    fund = pool(config).fund
    assert fund["expected_minimum"][0] == pytest.approx(price(config).policies["reserve"].sum(), rel=1e-9)
    # With fair premiums, all that is left in the end is the recoveries with interest.
    recovered = fund["expected_recovery"].to_numpy() @ 1.03 ** np.arange(fund.height)[::-1]
    assert fund["mean"][-1] == pytest.approx(recovered, abs=0.04)


def test_a_second_life_with_another_policy_is_refused():
    rows = [
        {"term": 3, "life_id": "b", "age": 45, "rating": 2},
        {"term": 3, "life_id": "a", "life_id_2": "b", **PARTNER},
    ]
    with pytest.raises(InputError, match=r"policies\.1 .*life_id_2 .b. has an earlier policy"):
        pool(collective(rows))


def test_recombined_paths_agree_with_the_exact_total_and_give_an_honest_error():
    sums = np.append(np.random.default_rng(1).integers(1, 30, 300), 200)
    total = np.zeros(sums.sum() + 1)
    total[0] = 1
    for size in sums:
        total = (1 - Q) * total + Q * np.roll(total, size)
    excess = np.arange(len(total)) - (1 + LOADING) * Q * sums.sum()
    # The ages keep equal sums apart.
    rows = [
        {"term": 1, "age": 20 + number % 60, "sum_insured": int(size)} for number, size in enumerate(sums)
    ]
    runs = [pool(collective(rows, simulations=20_000, seed=seed)) for seed in range(12)]
    values, errors, shortfalls = (
        np.array([run.costs[name][0] for run in runs])
        for name in ("pv_recoveries", "std_error", "shortfall_probability")
    )
    assert abs(values.mean() - total @ np.maximum(excess, 0)) < 3 * errors.mean() / np.sqrt(12)
    assert 0.6 < values.std(ddof=1) / errors.mean() < 1.5
    assert shortfalls.mean() == pytest.approx(total @ (excess > 0), rel=0.02)
    assert any("20 paths" in text for text in runs[0].notes.assumptions)
    plain = pool(collective(rows, simulations=20_000, approximation="none"))
    assert not any("20 paths" in text for text in plain.notes.assumptions)
