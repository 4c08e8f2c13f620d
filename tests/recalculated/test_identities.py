"""What must hold between two runs, whatever the right figures are."""

import math
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import polars as pl
import pytest

import actuary_cli
from tests.plain.clock import time_in_force
from tests.plain.samples import FAMILIES, TARIFF, sample

FIGURES = ["single_premium", "gross_premium", "reserve", "sum_at_risk", "best_estimate"]
AT_RISK = {"kind": "surplus", "retention": 40_000, "cover": "risk-premium", "rates": TARIFF}


def figures(configuration, names=FIGURES):
    return actuary_cli.price(configuration).policies.select(names).to_numpy()


def with_policies(configuration, change):
    return configuration | {"policies": [change(policy) for policy in configuration["policies"]]}


def without(policy, *names):
    return {key: value for key, value in policy.items() if key not in names}


def first_life(policy):
    return without(policy, "sex_2", "birth_date_2", "rating_2", "reversion")


def swapped(policy):
    pairs = [(name, f"{name}_2") for name in ("sex", "birth_date", "rating")]
    return policy | {a: policy[b] for pair in pairs for a, b in (pair, pair[::-1])}


def everything(configuration):
    """The policies' figures, the treaties' cost, the standard formula and the capital."""
    priced = actuary_cli.price(configuration)
    capital = actuary_cli.simulate_scr(configuration, method="exact")
    found = priced.policies.select(FIGURES), priced.treaties["expected_cost"], capital.standard_formula["scr"]
    return np.concatenate([table.to_numpy().ravel() for table in (*found, capital.scr["tvar"])])


@pytest.mark.parametrize(
    "day", [date(2025, 12, 30), date(2025, 12, 31), date(2026, 2, 27), date(2026, 6, 14)]
)
def test_a_day_moves_a_value_only_by_its_cover_interest_and_payments(day):
    q, force, amount, premium = 0.03, math.log(1.04), 120_000, 12_000
    issued = [date(2023, 12, 1) + timedelta(n) for n in range(400)]
    common = {"birth_date": date(1970, 5, 17), "sum_insured": amount, "term": 10}
    configuration = {
        "basis": {"mortality": {"flat": q}, "interest": 0.04},
        "products": {
            "savings": {"kind": "endowment", "frequency": 12, "claims": "immediate"},
            "pension": {"kind": "annuity", "frequency": 12},
        },
        "policies": [
            common | own | {"issue_date": start}
            for start in issued
            for own in ({"product": "savings", "premium": premium}, {"product": "pension"})
        ],
    }
    days = day, day + timedelta(1)
    before, after = (
        figures(configuration | {"valuation_date": d}, "best_estimate").reshape(-1, 2) for d in days
    )
    for start, opening, closing in zip(issued, before, after, strict=True):
        s, later = (time_in_force(start, d) for d in days)

        def left(u, s=s):
            """The value at s of 1 at u, if alive."""
            alive = [(1 - q) ** math.floor(x) * (1 - x % 1 * q) for x in (u, s)]
            return alive[0] / alive[1] * math.exp(-force * (u - s))

        months = [m / 12 for m in range(40)]
        ends = [s, *(u for u in months if s < u < later), later]
        cover = sum(
            left(a) * q / (1 - a % 1 * q) * -math.expm1(-force * (b - a)) / force for a, b in pairwise(ends)
        )
        premiums = sum(left(u) for u in months if s <= u < later) * premium / 12
        pensions = sum(left(u) for u in months if s < u <= later) * amount / 12
        expected = np.array([cover * amount - premiums, pensions]) + left(later) * closing
        assert opening == pytest.approx(expected, abs=1e-4), start


@pytest.mark.parametrize("step", ["year", "month"])
def test_a_first_death_and_a_last_death_make_the_two_single_lives(step):
    first = sample("first-death", seed=9, size=9, step=step)
    # With one premium and one surrender value for all four covers, every cash flow is linear in the lives.
    first = with_policies(first, lambda p: without(p, "flat_extra", "premium_instalment") | {"premium": 900})
    first["products"]["savings"]["best_estimate"]["surrender_share"] = 0
    last = first | {"products": {n: p | {"pays_on": "last-death"} for n, p in first["products"].items()}}
    singles = with_policies(first, first_life), with_policies(first, lambda p: first_life(swapped(p)))
    names = ["single_premium", "best_estimate"]
    expected = sum(figures(single, names) for single in singles)
    assert figures(first, names) + figures(last, names) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("family", ["first-death", "last-death"])
def test_swapping_the_two_lives_changes_nothing(family):
    configuration = with_policies(
        sample(family, 10, 3, treaties=[AT_RISK]), lambda p: without(p, "flat_extra")
    )
    configuration = with_policies(configuration, lambda p: p | {"count": 1})
    assert everything(with_policies(configuration, swapped)) == pytest.approx(
        everything(configuration), rel=1e-8
    )


def test_a_reversion_of_0_changes_nothing():
    couples = sample("reversions", 11, 3, treaties=[{"kind": "longevity-swap", "loading": 0.02}])
    found = everything(with_policies(couples, lambda p: p | {"reversion": 0}))
    assert found == pytest.approx(everything(with_policies(couples, first_life)), rel=1e-9)


def test_a_critical_illness_rider_is_valued_as_a_disability_one():
    disability, illness = (sample("riders", 12, 3, treaties=[AT_RISK]) for _ in range(2))
    illness["products"] = {
        name: product
        | {"riders": product["riders"] | {"ipa": product["riders"]["ipa"] | {"kind": "critical-illness"}}}
        for name, product in illness["products"].items()
    }
    assert everything(illness) == pytest.approx(everything(disability), rel=1e-12)


def test_a_rider_of_0_changes_nothing():
    riders = with_policies(sample("riders", 12, 3, treaties=[AT_RISK]), lambda p: p | {"ipa_sum": 0})
    for product in riders["products"].values():
        product["riders"]["accident"]["sum"] = {"column": "ipa_sum"}
    bare = with_policies(riders, lambda p: without(p, "ipa_sum"))
    bare["products"] = {name: without(product, "riders") for name, product in riders["products"].items()}
    assert everything(riders) == pytest.approx(everything(bare), rel=1e-9)


@pytest.mark.parametrize("family", FAMILIES)
def test_cedent_and_reinsurer_make_the_gross(family):
    second = {"kind": "longevity-swap"} if family in ("pensions", "reversions") else AT_RISK
    treaties = [{"kind": "quota-share", "ceded": 0.3, "commission": [0.2]}, second]
    result = actuary_cli.price(sample(family, 13, treaties=treaties))
    for table, column in (result.cashflows, "year"), (result.monthly_cashflows, "month"):
        gross, cedent, reinsurer = (
            table.filter(party=party).sort(column).select("premiums", "benefits", "expenses", "commissions")
            for party in ("gross", "cedent", "reinsurer")
        )
        assert reinsurer["benefits"].sum() > 0
        assert (cedent + reinsurer).to_numpy() == pytest.approx(gross.to_numpy(), abs=1e-6)


def test_assumptions_by_a_column_give_the_figures_of_separate_runs():
    def assuming(choose):
        configuration = sample("renewable", 14, 8)
        configuration["basis"]["mortality"] = choose(
            {"flat": 0.02}, {"table": "pasem2020-rel-1", "factor": 3}
        )
        configuration["basis"]["expenses"]["policy"] = choose(10, 45)
        configuration["best_estimate"]["mortality"] = choose({"flat": 0.015}, TARIFF)
        configuration["best_estimate"]["lapses"] = choose([0.2, 0.1], [0.03])
        configuration["products"]["tariffed"]["tariff"] = choose(TARIFF, {"flat": 0.05})
        terms = {"rates": choose(TARIFF, {"flat": 0.04}), "commission": choose([0.3, 0.1], [0.05])}
        return configuration | {"treaties": [AT_RISK | terms]}

    together = assuming(lambda bank, other: {"by": "channel", "cases": {"bank": bank}, "otherwise": other})
    for n, policy in enumerate(together["policies"]):
        policy["channel"] = "bank" if n < 4 else "broker"
    found = actuary_cli.price(together, by=["channel"])
    apart = [assuming(lambda bank, other: bank), assuming(lambda bank, other: other)]
    apart = [
        actuary_cli.price(c | {"policies": c["policies"][n : n + 4]})
        for c, n in zip(apart, (0, 4), strict=True)
    ]
    expected = pl.concat(run.policies for run in apart).select(FIGURES).to_numpy()
    assert found.policies.select(FIGURES).to_numpy() == pytest.approx(expected, rel=1e-10)
    assert found.treaties["expected_cost"][0] == pytest.approx(
        sum(r.treaties["expected_cost"][0] for r in apart)
    )
    totals = [run.policies["total_best_estimate"].sum() for run in apart]
    assert found.segments.sort("channel")["best_estimate"].to_list() == pytest.approx(totals)
