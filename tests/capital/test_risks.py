"""The systematic risks against mixtures worked out directly."""

import itertools

import numpy as np
import pytest
from scipy import stats

from actuary_cli import simulate_scr
from tests.plain import BEST, Policy, World, configuration, row, tail

ENGINES = [("exact", 2e-3), ("simulation", 0.02)]
NORMAL = np.linspace(-6, 6, 601)
DENSITY = (stats.norm.pdf(NORMAL) / stats.norm.pdf(NORMAL).sum())[:, None]


def lognormal(sd, normal=NORMAL):
    sigma = np.sqrt(np.log1p(sd**2))
    return np.exp(sigma * normal - sigma**2 / 2)


def like_lives(count, risks, rows=1, rate=0.01, treaties=(), **policy):
    policies = [
        {"product": "term", "age": 40, "term": 1, "sum_insured": 1, "count": count // rows, **policy}
    ] * rows
    basis = {"mortality": {"flat": rate}, "interest": 0}
    return {"basis": basis, "policies": policies, "capital": {"risks": risks}, "treaties": list(treaties)}


@pytest.mark.parametrize(("method", "rel"), ENGINES)
@pytest.mark.parametrize("rows", [1, 100])
def test_level_and_pandemic_mix_binomials(method, rel, rows):
    deaths, factors = np.arange(120), lognormal(0.2)[:, None]
    probabilities = sum(
        share * (DENSITY * stats.binom.pmf(deaths, 1000, 0.01 * factors + excess)).sum(axis=0)
        for share, excess in [(0.97, 0), (0.03, 0.01)]
    )
    risks = {"level": {"sd": 0.2}, "pandemic": {"probability": 0.03, "excess": 0.01}}
    found = row(simulate_scr(like_lives(1000, risks, rows), method=method).scr, party="gross")
    at_risk, beyond = tail(deaths - 10.0, probabilities, 0.995)
    assert found["risks"] == "random+level+pandemic"
    assert found["value_at_risk"] == pytest.approx(at_risk, abs=1e-6 if method == "exact" else 1.01)
    assert found["tvar"] == pytest.approx(beyond, rel=rel)


@pytest.mark.parametrize(("method", "rel"), ENGINES)
def test_a_lasting_level_shock_moves_the_closing_best_estimate(method, rel):
    def annuity(rate, years):
        return sum((1 - rate) ** t for t in range(1, years + 1))

    factors, deaths = lognormal(0.1)[:, None], np.arange(400)
    losses = (4000 - deaths) * (1 + annuity(0.03 * (1 + 0.6 * (factors - 1)), 14)) - 4000 * annuity(0.03, 15)
    probabilities = stats.binom.pmf(deaths, 4000, 0.03 * factors) * DENSITY
    config = like_lives(
        4000, {"level": {"sd": 0.1, "persistence": 0.6}}, rate=0.03, product="annuity", term=16, duration=1
    )
    result = simulate_scr(config, method=method)
    found = row(result.scr, party="gross")
    assert (found["value_at_risk"], found["tvar"]) == pytest.approx(
        tail(losses.ravel(), probabilities.ravel(), 0.995), rel=rel
    )
    assert row(result.contributions, party="gross")["contribution"] == pytest.approx(found["tvar"])


def test_a_lasting_shock_revalues_the_later_years_of_a_stop_loss():
    deaths, factors = np.arange(80), lognormal(0.3)[:, None]
    recoveries = np.maximum(deaths - 12, 0)
    probabilities = stats.binom.pmf(deaths, 1000, 0.01 * factors) * DENSITY
    # By factor and the first year's deaths: what the survivors are expected to recover in the second.
    second = np.column_stack(
        [stats.binom.pmf(deaths, 1000 - dead, 0.01 * factors) @ recoveries for dead in deaths]
    )
    losses = recoveries + second - (probabilities * (recoveries + second)).sum()
    config = like_lives(
        1000,
        {"level": {"sd": 0.3, "persistence": 1}},
        treaties=[{"kind": "stop-loss", "priority": 12}],
        term=2,
        premium_term=1,
    )
    found = row(simulate_scr(config).scr, party="reinsurer")
    assert found["value_at_risk"] == pytest.approx(
        tail(losses.ravel(), probabilities.ravel(), 0.995)[0], rel=0.01
    )


def test_many_lives_under_a_level_risk_are_merged_without_harm():
    sums = np.random.default_rng(5).integers(1, 40, 21_000)
    config = like_lives(1, {"level": {"sd": 0.1}}, rate=0.002)
    config["policies"] = [{**config["policies"][0], "sum_insured": int(size)} for size in sums]
    waves = np.exp(-2j * np.pi * np.outer(np.arange(40), np.arange(2049)) / 4096)
    points, weights = np.polynomial.hermite_e.hermegauss(30)
    transforms = [
        np.prod((1 + 0.002 * f * (waves - 1)) ** np.bincount(sums)[:, None], axis=0)
        for f in lognormal(0.1, points)
    ]
    probabilities = np.fft.irfft(weights @ transforms / weights.sum())
    found = row(simulate_scr(config).scr, party="gross")
    assert found["tvar"] == pytest.approx(
        tail(np.arange(4096) - 0.002 * sums.sum(), probabilities, 0.995)[1], rel=1e-3
    )


@pytest.mark.parametrize("measure", ["one-year", "run-off"])
@pytest.mark.parametrize(("lives", "rows"), [(6, 6), (60, 1)])
def test_accidents_kill_each_life_once_and_event_covers_pay(measure, lives, rows):
    """Few lives and heavy mortality, so that counting a victim twice would show."""
    # By accidents so far: the number of lives struck, and the cover's recoveries.
    states, outcomes = {(0, 0): 1.0}, []
    for events in range(7):
        for (struck, recovered), probability in states.items():
            others = np.arange(lives - struck + 1)
            probabilities = (
                stats.poisson.pmf(events, 0.3) * probability * stats.binom.pmf(others, lives - struck, 0.2)
            )
            outcomes += [(struck + more, recovered, p) for more, p in zip(others, probabilities, strict=True)]
        following = {}
        for ((struck, recovered), probability), (size, share) in itertools.product(
            states.items(), [(1, 0.5), (4, 0.5)]
        ):
            for new in range(size + 1):
                key = (struck + new, recovered + (min(max(new - 1, 0), 2) if size >= 3 else 0))
                if key[0] <= lives:
                    following[key] = following.get(key, 0) + probability * share * stats.hypergeom.pmf(
                        new, lives, lives - struck, size
                    )
        states = following
    deaths, recoveries, probabilities = np.array(outcomes).T
    cover = {"kind": "excess-of-loss", "per": "event", "min_lives": 3, "priority": 1, "limit": 2}
    config = like_lives(
        lives, {"accidents": {"frequency": 0.3, "lives": {1: 0.5, 4: 0.5}}}, rows, 0.2, [cover]
    )
    scr = simulate_scr(config, measures=[measure], confidence=0.95).scr
    gross, reinsurer = deaths - 0.2 * lives, recoveries - 0.3 * 0.5 * 2
    for party, losses in (("gross", gross), ("reinsurer", reinsurer), ("cedent", gross - reinsurer)):
        assert row(scr, party=party)["tvar"] == pytest.approx(
            tail(losses, probabilities, 0.95)[1], rel=0.015
        ), party


@pytest.mark.parametrize("count", [1, 200])
def test_a_run_off_meets_a_pandemic_in_any_year(count):
    rates = np.array(list(itertools.product([0.05, 0.15], repeat=3)))
    weights, deaths = np.where(rates > 0.1, 0.1, 0.9).prod(axis=1), np.arange(201)
    probabilities = weights @ stats.binom.pmf(deaths, 200, 1 - (1 - rates).prod(axis=1, keepdims=True))
    config = like_lives(
        200,
        {"pandemic": {"probability": 0.1, "excess": 0.1}},
        200 // count,
        0.05,
        term=4,
        duration=1,
        premium_term=1,
    )
    found = row(
        simulate_scr(config, measures=["run-off"], simulations=50_000, confidence=0.95).scr, party="gross"
    )
    assert found["tvar"] == pytest.approx(
        tail(deaths - 200 * (1 - 0.95**3), probabilities, 0.95)[1], rel=0.02
    )


def test_a_run_off_keeps_part_of_the_level_shock():
    policies = [
        Policy("term", 55, 1000, 4),
        Policy("annuity", 70, 300, 5, duration=1),
        Policy("loan", 60, 2000, 3),
    ]
    points, weights = np.polynomial.hermite_e.hermegauss(12)
    worlds = [World(policies, (BEST * f, BEST * (1 + 0.5 * (f - 1)))) for f in lognormal(0.4, points)]
    central = World(policies)
    losses = (
        np.concatenate([world.by_policy().sum(axis=1) for world in worlds])
        - central.mean(central.by_policy()).sum()
    )
    probabilities = np.concatenate(
        [weight * world.probability for weight, world in zip(weights / weights.sum(), worlds, strict=True)]
    )
    config = configuration(policies, capital={"risks": {"level": {"sd": 0.4, "persistence": 0.5}}})
    found = row(simulate_scr(config, measures=["run-off"], confidence=0.9).scr, party="gross")
    assert found["tvar"] == pytest.approx(tail(losses, probabilities, 0.9)[1], rel=0.01)


def test_the_bounds_allow_for_the_grid_of_a_lasting_shock():
    config = like_lives(1, {"level": {"sd": 0.1, "persistence": 1}}, rate=1e-4, term=30, premium=0)
    # Death itself is rarer than the tail, and takes up 0.0001 of it.
    rate = 1e-4 * lognormal(0.1, stats.norm.ppf(0.995 / 0.9999))
    found = row(simulate_scr(config).scr, party="gross")
    assert found["ci_low"] < (1 - 1e-4) ** 30 - (1 - rate) ** 29 < found["ci_high"]
