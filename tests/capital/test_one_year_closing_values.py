"""The later years of a stop-loss or a profit share in the closing value, against nested valuations."""

import numpy as np
import pytest
from scipy import stats

from actuary_cli import simulate_scr
from actuary_cli.basis.trend import Trend
from actuary_cli.capital.one_year.revaluation import fitting_scenarios, weights_of
from actuary_cli.capital.risks import Level, Risks
from tests.plain import tail

NORMAL = np.linspace(-4.5, 4.5, 91)


def factors(risks):
    """The level factors, what lasts of each, and their probabilities."""
    if not risks:
        return np.ones((3, 1))
    sigma = np.sqrt(np.log1p(risks["level"]["sd"] ** 2))
    factor, density = np.exp(sigma * NORMAL - sigma**2 / 2), stats.norm.pdf(NORMAL)
    return factor, 1 + risks["level"]["persistence"] * (factor - 1), density / density.sum()


def run(product, lives, rate, years, treaty, risks):
    """Like lives insured for 1, with no interest and no premiums to come."""
    policy = {"product": product, "age": 60, "term": years + 1, "duration": 1, "premium_term": 1}
    config = {
        "basis": {"mortality": {"flat": rate}, "interest": 0},
        "policies": [{**policy, "sum_insured": 1, "count": lives}],
        "treaties": [treaty],
        "capital": {"risks": risks, "contributions": False},
    }
    return simulate_scr(config).scr["tvar"].to_numpy()


def nested_stop_loss(product, lives, rate, years, priority, limit, risks):
    """Given the first year's survivors, each later year's claims are binomial."""
    counts, found = np.arange(lives + 1), []
    alive = lives - counts[counts <= lives * rate * 3 + 12, None]
    for factor, lasting, weight in zip(*factors(risks), strict=True):
        claims = 1.0 * (alive if product == "annuity" else lives - alive)[:, 0]
        recovered, staying = np.clip(claims - priority, 0, limit), 1 - rate * lasting
        for year in range(1, years):
            each = staying**year if product == "annuity" else staying ** (year - 1) * (1 - staying)
            near = counts[
                np.abs(counts - each * alive.mean())
                < np.ptp(alive) * each + 8 * np.sqrt(lives * each * (1 - each)) + 8
            ]
            claims += alive[:, 0] * each
            recovered += stats.binom.pmf(near, alive, each) @ np.clip(near - priority, 0, limit)
        found.append([claims, recovered, weight * stats.binom.pmf(lives - alive[:, 0], lives, rate * factor)])
    claims, recovered, probabilities = np.hstack(found)
    survivors = (1 - rate) ** np.arange(1, years + 1)
    gross = claims - lives * (survivors.sum() if product == "annuity" else 1 - survivors[-1])
    ceded = recovered - probabilities @ recovered
    return np.array([tail(each, probabilities, 0.995)[1] for each in (gross, gross - ceded, ceded)])


LASTING = {"level": {"sd": 0.1, "persistence": 0.5}}
STOP_LOSSES = [
    ("annuity", 300, 0.05, 10, 220, np.inf, {}),
    ("annuity", 300, 0.05, 10, 200, 40, {}),
    ("annuity", 12, 0.08, 8, 7, np.inf, {}),
    ("annuity", 300, 0.05, 6, 240, 30, LASTING),
    ("term", 200, 0.08, 10, 10, np.inf, {}),
    ("term", 10, 0.03, 10, 1, np.inf, {}),
    ("term", 400, 0.03, 6, 13, 6, LASTING),
]


def stop_loss_errors(product, lives, rate, years, priority, limit, risks):
    treaty = {"kind": "stop-loss", "priority": priority} | ({"limit": limit} if limit < np.inf else {})
    return (
        run(product, lives, rate, years, treaty, risks)
        / nested_stop_loss(product, lives, rate, years, priority, limit, risks)
        - 1
    )


@pytest.mark.parametrize("case", STOP_LOSSES)
def test_a_stop_loss_is_revalued_for_the_survivors(case):
    assert np.abs(stop_loss_errors(*case)).max() < 0.03


def nested_profit_share(lives, rate, years, premium, risks):
    """The sum at risk is ceded, and three quarters of the profit comes back. Later years are simulated."""
    random, found = np.random.default_rng(1), []
    dead = np.arange(min(int(lives * rate * 2.5) + 9, lives + 1))
    at_risk = (1 - rate) ** np.arange(years - 1, -1, -1)

    def refunds(alive, loss, dying):
        result, total = -loss, 0
        for size in at_risk[1:]:
            deaths = random.binomial(alive, dying)
            result = result + size * (premium * alive - deaths)
            total, result, alive = total + 0.75 * np.maximum(result, 0), np.minimum(result, 0), alive - deaths
        return total.mean(axis=1)

    first, alive = (
        at_risk[0] * (premium * lives - dead),
        np.tile(lives - dead[:, None], 1500 if risks else 20_000),
    )
    for factor, lasting, weight in [(1, 1, 1), *zip(*factors(risks), strict=True)]:
        staying = (1 - rate * lasting) ** np.arange(years)
        ceded = (lives - dead) * (rate * lasting - premium) * (staying[:-1] @ at_risk[1:]) - first
        ceded += 0.75 * np.maximum(first, 0) + refunds(alive, np.maximum(-first, 0)[:, None], rate * lasting)
        found.append(
            [
                lives - (lives - dead) * staying[-1],
                ceded,
                weight * stats.binom.pmf(dead, lives, rate * factor),
            ]
        )
    opening, (gross, ceded, probabilities) = np.array(found[0][:2]) @ found[0][2], np.hstack(found[1:])
    gross, ceded = gross - opening[0], ceded - opening[1]
    return np.array([tail(each, probabilities, 0.995)[1] for each in (gross, gross - ceded, ceded)])


PROFIT_SHARES = [
    (500, 0.01, 8, 0.013, {}),
    (500, 0.01, 8, 0.0095, {}),
    (30, 0.02, 25, 0.03, {}),
    (400, 0.01, 4, 0.012, LASTING),
]


def profit_share_errors(lives, rate, years, premium, risks):
    treaty = {"kind": "quota-share", "ceded": 1, "cover": "risk-premium", "rates": {"flat": premium}}
    found = run("term", lives, rate, years, treaty | {"profit_share": {"share": 0.75}}, risks)
    return found / nested_profit_share(lives, rate, years, premium, risks) - 1


@pytest.mark.parametrize("case", PROFIT_SHARES)
def test_a_loss_carried_forward_lowers_the_later_refunds(case):
    assert np.abs(profit_share_errors(*case)).max() < 0.03


@pytest.mark.parametrize(("lives", "warned"), [(3, True), (12, False)])
def test_the_run_warns_if_too_few_lives_are_left_for_the_rule(lives, warned):
    policy = {"product": "annuity", "age": 60, "term": 5, "sum_insured": 1, "count": lives}
    config = {"basis": {"mortality": {"flat": 0.1}, "interest": 0}, "policies": [policy]}
    result = simulate_scr(config | {"treaties": [{"kind": "stop-loss", "priority": 1}]})
    assert any("fewer than 10 lives" in each for each in result.notes.warnings) == warned


@pytest.mark.parametrize("sd", [0.1, 0.3])
def test_a_lasting_level_and_a_trend_multiply_each_other(sd):
    trend = Trend("log", 0, np.ones((1, 1)), np.full((1, 1), -6.0), np.array([[0.01]]), 30)
    level, rates = Level(sd, 1.0), 0.001 * 1.1 ** np.arange(20)[:, None]
    scenarios = fitting_scenarios(Risks(level, trend=trend), 20, 0)
    normal, noise = np.array([[1.8, -1.8, 2.4], [1.8, -1.8, 0.9]])
    deviations = trend.deviations(np.vstack([noise, np.zeros((19, 3))])[:, None])
    factors = level.factor(normal) * np.vstack([trend.ratio([0], 0, each) for each in deviations])

    def change(factor):
        return np.prod(1 - rates) - np.prod(1 - rates * factor, axis=0)

    fitted = np.hstack([change(each.factors) for each in scenarios])
    assert fitted @ weights_of(scenarios, level.factor(normal), noise[None]) == pytest.approx(
        change(factors), rel=0.012
    )
