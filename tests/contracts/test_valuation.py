import math

import numpy as np
import pytest

from actuary_cli import InputError, price
from tests.plain import BEST, CURVE, INTEREST, LAW, Policy, World, configuration, mixed_book, rate, row

KINDS = ["term", "loan", "endowment", "pure-endowment", "fixed-term", "annuity"]
STANDARD_ULTIMATE = {"mortality": {"law": "makeham", "a": 0.00022, "b": 2.7e-6, "c": 1.124}, "interest": 0.05}


def one(product, basis=STANDARD_ULTIMATE, **policy):
    policy = {"product": "it", "age": 65, "sum_insured": 1, **policy}
    return row(price({"basis": basis, "products": {"it": product}, "policies": [policy]}).policies, id="1")


def test_every_kind_new_and_in_force():
    policies = [Policy(kind, 48, 1000.0 + d, 9, d, 1.25) for kind in KINDS for d in (0, 3, 8)]
    for policy, found in zip(policies, price(configuration(policies)).policies.to_dicts(), strict=True):
        world = World([policy])
        expected = {
            "single_premium": policy.single_premium(),
            "net_premium": policy.premium(),
            "premium_due": policy.premium() * policy.pays(policy.duration),
            "reserve": policy.reserve(policy.duration),
            "sum_at_risk": policy.at_risk(policy.duration),
            "best_estimate": world.mean(world.by_policy())[0],
        }
        assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-8), policy


@pytest.mark.parametrize(("age", "assurance", "annuity"), [(20, 0.04922, 19.9664), (65, 0.35477, 13.5498)])
def test_dickson_hardy_waters_standard_ultimate_life_table(age, assurance, annuity):
    assert one({"kind": "whole-life"}, age=age)["single_premium"] == pytest.approx(assurance, abs=6e-6)
    assert one({"kind": "annuity", "payments": "advance"}, age=age)["single_premium"] == pytest.approx(
        annuity, abs=6e-5
    )


def test_whole_life_at_zero_interest_is_worth_its_sum():
    basis = {"mortality": {"table": "pasem2010", "factor": 0.5, "male_share": 0.5}, "interest": 0}
    assert one({"kind": "whole-life"}, basis)["single_premium"] == pytest.approx(1, abs=1e-12)


def test_instalments_and_immediate_claims_follow_the_textbook_formulas():
    i, m = 0.05, 12
    d, nominal, nominal_discount = i / (1 + i), m * ((1 + i) ** (1 / m) - 1), m * (1 - (1 + i) ** (-1 / m))
    due = one({"kind": "annuity", "payments": "advance"})["single_premium"]
    monthly = (i * d * due - (i - nominal)) / (nominal * nominal_discount)
    assert one({"kind": "annuity", "payments": "advance", "frequency": m})["single_premium"] == pytest.approx(
        monthly
    )
    assert one({"kind": "annuity", "frequency": m})["single_premium"] == pytest.approx(monthly - 1 / m)
    found = one({"kind": "whole-life", "claims": "immediate", "frequency": m})
    assurance = (1 - d * due) * i / math.log1p(i)
    assert found["single_premium"] == pytest.approx(assurance)
    assert (found["net_premium"], found["premium_due"]) == pytest.approx(
        (assurance / monthly, assurance / monthly / m)
    )


def test_a_growing_deferred_annuity():
    alive = np.cumprod([1 - rate(60 + t) for t in range(9)])
    expected = sum(1.03**j * alive[4 + j] / (1 + INTEREST) ** (5 + j) for j in range(5))
    basis = {"mortality": LAW, "interest": INTEREST}
    assert one({"kind": "annuity", "growth": 0.03}, basis, age=60, deferral=4, term=5)[
        "single_premium"
    ] == pytest.approx(expected)


@pytest.mark.parametrize("duration", [0, 2])
def test_expenses_lapses_and_zillmer(duration):
    policy, lapses = Policy("endowment", 50, 10_000, 6, duration), [0.1, 0.07, 0.04]
    config = configuration([policy])
    config["basis"] |= {
        "zillmer": True,
        "expenses": {"initial": 0.03, "premium": 0.08, "policy": 30, "inflation": 0.02},
    }
    config["best_estimate"] |= {"lapses": lapses, "surrender_share": 0.9}

    def annuity(k, growth=0.0):
        alive = np.cumprod([1, *(1 - policy.q(j - duration) for j in range(k, 5))])
        return alive @ ((1 + growth) / (1 + INTEREST)) ** np.arange(6 - k) if k < 6 else 0

    def reserve(k):
        return policy.reserve(k) - 300 * annuity(k) / annuity(0)

    premium = (policy.single_premium() + 300 + 30 * annuity(0, 0.02)) / (0.92 * annuity(0))
    value, in_force = 300.0 * (duration == 0), 1.0
    for t, k in enumerate(range(duration, 6)):
        q, lapse = policy.q(t, BEST), lapses[min(k, 2)] * (k < 5)
        at_end = q * 10_000 + (1 - q) * (lapse * 0.9 * max(reserve(k + 1), 0) + policy.maturity(k, True))
        value += in_force * (30 * 1.02**t - 0.92 * premium + at_end / (1 + CURVE)) / (1 + CURVE) ** t
        in_force *= (1 - q) * (1 - lapse)
    found = row(price(config).policies, id="1")
    assert (found["gross_premium"], found["reserve"], found["best_estimate"]) == pytest.approx(
        (premium, reserve(duration), value)
    )


def test_a_given_premium_replaces_the_gross_one():
    basis = {"mortality": {"flat": 0.01}, "interest": 0}
    found = one({"kind": "term"}, basis, term=1, sum_insured=1000, premium=25)
    assert (found["net_premium"], found["gross_premium"], found["best_estimate"]) == pytest.approx(
        (10, 25, -15)
    )


def test_cash_flows_and_reserves_by_year():
    policies = mixed_book()
    result, world, pricing = price(configuration(policies)), World(policies), World.pricing(policies)
    flows = result.cashflows.filter(party="gross")
    assert flows["premiums"].to_list() == pytest.approx([*world.mean(world.premiums).sum(axis=0), 0])
    assert flows["benefits"].to_list() == pytest.approx(
        [0, *world.mean(world.claims + world.maturities).sum(axis=0)]
    )
    reserve, risk, savings = (
        result.reserves[name].to_numpy() for name in ("reserve", "risk_premium", "savings_premium")
    )
    premiums = pricing.mean(pricing.premiums).sum(axis=0)
    benefits = pricing.mean(pricing.claims + pricing.maturities).sum(axis=0)
    assert reserve[1:] == pytest.approx((reserve[:-1] + premiums) * (1 + INTEREST) - benefits, abs=1e-6)
    assert risk[0] == pytest.approx(sum(p.q(0) * p.at_risk(p.duration) for p in policies) / (1 + INTEREST))
    assert (risk + savings)[:-1] == pytest.approx(premiums)


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        ({"product": "term"}, "needs a term"),
        ({"product": "whole-life", "term": 10}, "whole-life policy has none"),
        ({"product": "term", "term": 5, "premium_term": 6}, "longer than the cover"),
        ({"product": "term", "term": 5, "deferral": 2}, "only an annuity"),
        ({"product": "term", "term": 5, "age": 120}, "ends at 112"),
        ({"product": "term", "term": 5, "sex": None}, "sex"),
    ],
)
def test_policies_that_cannot_be_valued_are_refused(policy, words):
    policies = [{"age": 40, "sex": "male", "sum_insured": 1, **policy}]
    with pytest.raises(InputError, match=words):
        price({"basis": {"mortality": "pasem2010", "interest": 0.02}, "policies": policies})
