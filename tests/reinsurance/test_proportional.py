import numpy as np
import pytest

from actuary_cli import price
from tests.plain import INTEREST, LAW, Policy, World, configuration, protection_book, rate, row

RISK_PREMIUM = {"cover": "risk-premium", "rates": {**LAW, "factor": 1.2}}
FIGURES = ("pv_premiums", "pv_commissions", "pv_recoveries")


def ceded(policies, *treaties):
    result = price(configuration(policies, treaties))
    return result, [row(result.treaties, treaty=result.treaties["treaty"][-1])[name] for name in FIGURES]


def commissions(policies, years, rates):
    return np.array([[rates[min(p.duration + t, len(rates) - 1)] for t in range(years)] for p in policies])


def test_a_surplus_adds_up_a_life_and_stops_at_its_lines():
    policies, rates = protection_book(), [0.5, 0.2, 0.1]
    result, found = ceded(policies, {"kind": "surplus", "retention": 45_000, "lines": 2, "commission": rates})
    share, world = np.array([85 / 130, 85 / 130, 90 / 150, 15 / 60, 0])[:, None], World.pricing(policies)
    premiums = world.mean(world.premiums) * share * world.start
    benefits = world.mean(world.claims + world.maturities) * share * world.end
    assert found == pytest.approx(
        [premiums.sum(), (premiums * commissions(policies, 3, rates)).sum(), benefits.sum()]
    )
    assert result.cessions["ceded_share"].to_list() == pytest.approx(share[:, 0])
    assert result.facultative.select("id", "facultative_sum").rows() == [("3", 15_000)]


def test_each_treaty_takes_from_what_is_left_of_its_products():
    quota = {"kind": "quota-share", "ceded": 0.4, "products": ["term"]}
    result, _ = ceded(protection_book(), quota, {"kind": "surplus", "retention": 47_000})
    assert result.cessions.filter(treaty="quota-share")["id"].to_list() == ["1", "4", "5"]
    assert result.cessions.filter(treaty="surplus")["ceded_sum"].to_list() == pytest.approx(
        [27_000, 20_000, 103_000, 0, 0]
    )


@pytest.mark.parametrize(
    ("by", "bound", "expected"), [("issue_age", 49, [50, 50, 50, 20]), ("rating", 1, [50, 20, 50, 50])]
)
def test_retention_tables_include_their_upper_bounds(by, bound, expected):
    policies = [
        Policy("term", 50, 100, 5, 1),
        Policy("term", 30, 100, 5, rating=2),
        Policy("term", 49, 100, 5),
        Policy("term", 50, 100, 5),
    ]
    retention = {"by": by, "bands": [{"up_to": bound, "amount": 50}, {"amount": 20}]}
    result, _ = ceded(policies, {"kind": "surplus", "retention": retention})
    assert (100 - result.cessions["ceded_sum"]).to_list() == pytest.approx(expected)


@pytest.mark.parametrize("applies_to", ["sum-insured", "sum-at-risk"])
def test_risk_premium(applies_to):
    policies = protection_book()
    world = World.pricing(policies)
    at_risk = world.at_risk()
    if applies_to == "sum-insured":
        sums = at_risk * (1 - np.minimum(50_000 / np.array([130e3, 130e3, 150e3, 60e3, 25e3]), 1))[:, None]
    else:
        of_life = np.vstack([at_risk[:2].sum(axis=0)] * 2 + [at_risk[2:]])
        sums = at_risk * np.maximum(1 - 50_000 / of_life, 0)
    rates = np.array([[p.q(t, 1.2) for t in range(3)] for p in policies]) / (1 + INTEREST) ** 0.5
    terms = {"applies_to": applies_to, "half_year_discount": True, "commission": [1, 0.2, 0.1]}
    result, found = ceded(policies, {"kind": "surplus", "retention": 50_000, **RISK_PREMIUM, **terms})
    premiums = world.mean(world.present) * sums * rates * world.start
    recoveries = (world.mean(world.died) * sums * world.end).sum()
    assert found == pytest.approx(
        [premiums.sum(), (premiums * commissions(policies, 3, [1, 0.2, 0.1])).sum(), recoveries]
    )
    assert result.cessions["ceded_sum"].to_list() == pytest.approx(sums[:, 0])
    assert result.cessions["ceded_premium"].to_list() == pytest.approx(premiums[:, 0])


@pytest.mark.parametrize("cover", ["risk-premium", "original-terms"])
def test_profit_share_carries_losses_forward(cover):
    policies = protection_book()
    world = World.pricing(policies)
    if cover == "risk-premium":
        rates = np.array([[p.q(t, 1.2) for t in range(3)] for p in policies])
        results = (world.at_risk() * (0.9 * world.present * rates - world.died)).sum(axis=1) / 2
    else:
        reserves = np.array([[p.reserve(p.duration + t) for t in range(4)] for p in policies])
        moved = (
            world.present * reserves[:, :-1] * (1 + INTEREST) - (world.present - world.died) * reserves[:, 1:]
        )
        results = (0.9 * world.premiums - world.claims - world.maturities + moved).sum(axis=1) / 2
    refunds, carried = np.zeros(results.shape), 0
    for year in range(3):
        refunds[:, year], carried = (
            0.4 * np.maximum(results[:, year] + carried, 0),
            np.minimum(results[:, year] + carried, 0),
        )
    terms = RISK_PREMIUM if cover == "risk-premium" else {}
    result, found = ceded(
        policies,
        {"kind": "quota-share", "ceded": 0.5, "profit_share": {"share": 0.4, "expenses": 0.1}, **terms},
    )
    assert found[1] == pytest.approx(world.mean(refunds) @ world.end, rel=0.015)
    assert any("simulated paths" in text for text in result.notes.assumptions)


def simplified(schedule, policy):
    """The premiums of policy years 1 to 14, with half the sum at risk ceded."""
    year, rates = np.arange(1, 15), np.array([rate(45 + k) for k in range(14)])
    at_risk = np.array([1000, *(policy.at_risk(k) for k in range(14))])
    exact, grown = at_risk[1:] * rates / 2, (1 + INTEREST) ** year - 1
    if schedule == "stepped":
        return np.array([exact[2]] * 5 + [exact[7]] * 5 + [*exact[10:]])
    if schedule == "parabolic":
        curve = np.polyval(np.polyfit([1, 6, 11], exact[[0, 5, 10]], 2), year)
        assert curve[1] == pytest.approx((18 * exact[0] + 9 * exact[5] - 2 * exact[10]) / 25)
        return np.where(year <= 11, curve, exact)
    if schedule == "exponential":
        return (1000 - (1000 - at_risk[14]) * grown / grown[13]) * rates / 2
    if schedule == "exponential-linear":
        a, b = np.linalg.solve([[grown[6], 7], [grown[13], 14]], 1000 - at_risk[[7, 14]])
        return (1000 - a * grown - b * year) * rates / 2
    return np.array([Policy("endowment", 40, 1000, 14).at_risk(k) for k in range(14)]) * rates / 2


@pytest.mark.parametrize("duration", [0, 4])
@pytest.mark.parametrize(
    "schedule", ["stepped", "parabolic", "exponential", "exponential-linear", "reference-age"]
)
def test_simplified_schedules_change_the_premiums_alone(schedule, duration):
    policy = Policy("endowment", 45 + duration, 1000, 14, duration)
    world = World.pricing([policy])
    result, found = ceded(
        [policy], {"kind": "quota-share", "ceded": 0.5, "cover": "risk-premium", "schedule": schedule}
    )
    billed = world.mean(world.present)[0] * simplified(schedule, policy)[duration:]
    exact = world.mean(world.died)[0] * world.at_risk()[0] / 2
    assert result.schedules["premium"].to_list() == pytest.approx(billed, abs=1e-9)
    assert result.schedules["exact_premium"].to_list() == pytest.approx(exact, abs=1e-9)
    assert result.schedules["pv_difference"].sum() == pytest.approx((billed - exact) @ world.start)
    assert found == pytest.approx([billed @ world.start, 0, exact @ world.end])


def test_from_an_age_the_premium_follows_the_benefits_taken():
    policy = Policy("annuity", 70, 1000, 8)
    result, found = ceded([policy], {"kind": "quota-share", "retention": 0.3, "from_age": 75})
    world = World.pricing([policy])
    late = 0.7 * (world.mean(world.claims)[0] * world.end)[4:].sum()
    assert found == pytest.approx([late, 0, late])
    assert result.cessions["from_age"].to_list() == [75]


def test_a_quota_share_of_the_sum_at_risk():
    policies = protection_book()
    result, _ = ceded(
        policies, {"kind": "quota-share", "ceded": 0.4, "applies_to": "sum-at-risk", **RISK_PREMIUM}
    )
    assert result.cessions["ceded_sum"].to_list() == pytest.approx(
        [0.4 * p.at_risk(p.duration) for p in policies]
    )


def test_a_filter_takes_the_spanish_name_of_a_kind():
    result, _ = ceded(protection_book(), {"kind": "quota-share", "ceded": 0.4, "products": ["temporal"]})
    assert result.cessions["id"].to_list() == ["1", "4", "5"]


def test_a_band_that_keeps_nothing_cedes_everything():
    retention = {"by": "issue_age", "bands": [{"up_to": 55, "amount": 1e6}, {"amount": 0}]}
    result, _ = ceded(protection_book(), {"kind": "surplus", "retention": retention})
    assert result.cessions["ceded_share"].to_list() == [0, 0, 0, 1, 1]


def test_the_recorded_settings_run_again_as_they_are():
    treaties = [{"kind": "surplus", "retention": 50_000}, {"kind": "excess-of-loss", "priority": 30_000}]
    result, _ = ceded(protection_book(), *treaties)
    assert price(result.configuration).treaties.equals(result.treaties)
