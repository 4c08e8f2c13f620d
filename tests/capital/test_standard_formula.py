from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy import stats

from actuary_cli import price, simulate_scr
from actuary_cli.inputs.loaders.regulation import load_parameters
from tests.plain import BEST, CURVE, Policy, World, configuration, mixed_book, row


def modules(config, party="gross"):
    return dict(simulate_scr(config).standard_formula.filter(party=party).select("module", "scr").rows())


def best_estimates(policies, factors):
    return np.array([(world := World([policy], factors)).mean(world.by_policy())[0] for policy in policies])


def test_the_correlations_give_the_worked_total():
    names = ("mortality", "longevity", "disability", "expense", "revision", "lapse", "catastrophe")
    amounts = dict(zip(names, np.array([100, 80, 60, 40, 20, 120, 50.0]), strict=True))
    assert load_parameters(None).combined(amounts) == pytest.approx(251.197134)


def test_each_shock_hits_only_the_policies_that_it_hurts():
    policies, kept = mixed_book(), np.array([5 / 13, 5 / 13, 1 / 3, 5 / 6, 1, 1])
    config = configuration(policies, [{"kind": "surplus", "retention": 50_000}])
    base = best_estimates(policies, (BEST,))
    changes = {
        "mortality": best_estimates(policies, (1.15 * BEST,)) - base,
        "longevity": best_estimates(policies, (0.8 * BEST,)) - base,
        "catastrophe": np.array([best_estimates([p], (BEST + 0.0015 / p.q(0), BEST))[0] for p in policies])
        - base,
    }
    gross, net = modules(config), modules(config, "cedent")
    for name, change in changes.items():
        assert (gross[name], net[name]) == pytest.approx((change.clip(0).sum(), change.clip(0) @ kept)), name


def test_a_stop_loss_is_revalued_under_the_shock():
    config = {
        "basis": {"mortality": {"flat": 0.01}, "interest": 0},
        "policies": [{"product": "term", "age": 40, "term": 1, "sum_insured": 1, "count": 1000}],
        "treaties": [{"kind": "stop-loss", "priority": 11}],
    }
    before, after = (
        stats.binom(1000, rate).expect(lambda deaths: np.minimum(deaths, 11)) for rate in (0.01, 0.0115)
    )
    assert modules(config, "cedent")["mortality"] == pytest.approx(after - before)


@pytest.mark.parametrize(("premium", "worst"), [(3000, "mass"), (1500, "down")])
def test_lapse_is_the_worst_of_three(premium, worst):
    policy = Policy("endowment", 50, 20_000, 10, duration=2)

    def config(rate):
        settings = configuration([policy], [{"kind": "quota-share", "ceded": 0.25}])
        settings["policies"][0]["premium"] = premium
        settings["best_estimate"] |= {"lapses": [rate], "surrender_share": 0.8}
        return settings

    base, up, down = (price(config(rate)).policies["best_estimate"][0] for rate in (0.5, 0.75, 0.3))
    shocks = {"up": up - base, "down": down - base, "mass": 0.4 * (0.8 * policy.reserve(2) - base)}
    assert max(shocks, key=shocks.get) == worst
    assert modules(config(0.5))["lapse"] == pytest.approx(shocks[worst])
    assert modules(config(0.5), "cedent")["lapse"] == pytest.approx(0.75 * shocks[worst])


def test_expense_and_revision():
    policy = Policy("annuity", 70, 1000, 6, duration=2)
    config, world = configuration([policy], [{"kind": "longevity-swap", "share": 0.4}]), World([policy])
    config["products"]["annuity"] = {"kind": "annuity", "revisable": True}
    config["best_estimate"]["expenses"] = {"policy": 50, "inflation": 0.02}
    present, years = world.mean(world.present)[0] * world.start, np.arange(4)
    expense, revision = (
        50 * present @ (1.1 * 1.03**years - 1.02**years),
        0.03 * world.mean(world.by_policy())[0],
    )
    gross, net = modules(config), modules(config, "cedent")
    assert (gross["expense"], gross["revision"]) == pytest.approx((expense, revision))
    assert (net["expense"], net["revision"]) == pytest.approx((expense, 0.6 * revision))


@pytest.mark.parametrize(
    ("valuation", "cost", "decay"), [(date(2027, 1, 29), 0.06, 1), (date(2027, 1, 30), 0.0475, 0.96)]
)
def test_the_risk_margin_follows_the_rules_of_its_date(valuation, cost, decay):
    policy = Policy("annuity", 60, 1000, 25, duration=1)
    world, result = World([policy]), simulate_scr(configuration([policy], valuation_date=valuation))
    present = world.mean(world.present)[0]
    aged = [[replace(policy, age=policy.age + t, duration=policy.duration + t)] for t in range(24)]
    rise = [(best_estimates(each, (0.8 * BEST,)) - best_estimates(each, (BEST,)))[0] for each in aged]
    capital = present[:24] * np.array(rise)
    expected = cost * sum(max(decay**t, 0.5) * capital[t] / (1 + CURVE) ** (t + 1) for t in range(24))
    assert row(result.standard_formula, party="gross", module="risk-margin")["scr"] == pytest.approx(expected)
