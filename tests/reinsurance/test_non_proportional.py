import numpy as np
import pytest
from scipy import stats

from actuary_cli import InputError, price
from tests.plain import INTEREST, Policy, World, configuration, mixed_book, protection_book

ACCIDENTS = {"risks": {"accidents": {"frequency": 0.8, "lives": {2: 0.7, 5: 0.3}}}}


def priced(policies, *treaties, **more):
    return price(configuration(policies, treaties, **more)).treaties.row(-1, named=True)


def layer(claims, priority, limit=np.inf):
    return np.clip(claims - priority, 0, limit)


def test_a_stop_loss_tower_on_deaths_and_annuities():
    policies = mixed_book()
    world = World.pricing(policies)
    claims = world.claims.sum(axis=1)
    expected = world.mean(layer(claims, 50_000, 40_000) + layer(claims, 120_000))[:3] @ world.end[:3]
    tower = [{"priority": 50_000, "limit": 40_000}, {"priority": 120_000}]
    found = priced(policies, {"kind": "stop-loss", "layers": tower, "years": 3, "loading": 0.25})
    assert (found["pv_recoveries"], found["pv_premiums"]) == pytest.approx(
        (expected, 1.25 * expected), rel=2e-4
    )
    assert found["premium_share"] == pytest.approx(
        1.25 * expected / (world.mean(world.premiums) @ world.start).sum(), rel=2e-4
    )


def test_thresholds_in_multiples_and_claims_net_of_reserves():
    policies = protection_book()
    world = World.pricing(policies)
    claims, premiums = (world.died * world.at_risk()).sum(axis=1), world.mean(world.premiums).sum(axis=0)
    expected = world.mean(layer(claims, 1.2 * world.mean(claims), 2 * premiums)) @ world.end
    terms = {"priority": {"expected_claims": 1.2}, "limit": {"premiums": 2}, "applies_to": "sum-at-risk"}
    assert priced(policies, {"kind": "stop-loss", **terms})["pv_recoveries"] == pytest.approx(
        expected, rel=2e-4
    )


def test_a_premium_that_the_book_cannot_carry_is_paid_at_once():
    found = priced([Policy("annuity", 70, 1000, 6, duration=2)], {"kind": "stop-loss", "priority": 400})
    assert found["premium_at_once"] == pytest.approx(found["pv_recoveries"])
    assert found["premium_share"] is None


def test_treaties_after_a_stop_loss_see_its_recoveries():
    policies = protection_book()
    world = World.pricing(policies)
    claims = world.claims.sum(axis=1)
    first, quota = {"kind": "stop-loss", "priority": 100_000}, {"kind": "quota-share", "ceded": 0.25}
    left = np.minimum(claims, 100_000)
    shared = 0.25 * world.mean(left + world.maturities.sum(axis=1)) @ world.end
    assert priced(policies, first, quota)["pv_recoveries"] == pytest.approx(shared, rel=1e-4)
    second = {"kind": "stop-loss", "priority": 50_000}
    expected = world.mean(layer(0.75 * left, 50_000)) @ world.end
    assert priced(policies, first, quota, second)["pv_recoveries"] == pytest.approx(expected, rel=1e-4)
    # On part of the book, the first one's recoveries are shared by claim, and the mean is simulated.
    own = world.claims[:, [0, 3, 4]].sum(axis=1) * left / np.maximum(claims, 1e-9)
    found = priced(policies, first, {**second, "products": ["term"]})
    assert found["pv_recoveries"] == pytest.approx(world.mean(layer(own, 50_000)) @ world.end, rel=0.04)


def test_a_large_book_is_priced_in_bands_that_lose_nothing_that_matters():
    sums = np.random.default_rng(3).integers(10, 300, 6000)
    policies = [{"product": "term", "age": 40, "term": 1, "sum_insured": int(size)} for size in sums]
    total = np.zeros(2**14)
    total[0] = 1
    for size in sums:
        total = 0.997 * total + 0.003 * np.roll(total, size)
    config = {"basis": {"mortality": {"flat": 0.003}, "interest": 0}, "policies": policies}
    result = price(config, {"treaties": [{"kind": "stop-loss", "priority": 4000}]})
    assert result.treaties["pv_recoveries"][0] == pytest.approx(
        total @ layer(np.arange(2**14), 4000), rel=5e-4
    )
    assert any("bands" in text for text in result.notes.assumptions)


@pytest.mark.parametrize("count", [None, 0, 1])
def test_excess_of_loss_per_life_with_reinstatements(count):
    policies = protection_book()
    world = World.pricing(policies)
    by_life = np.concatenate([world.claims[:, :2].sum(axis=1, keepdims=True), world.claims[:, 2:]], axis=1)
    losses = layer(by_life, 40_000, 60_000).sum(axis=1)
    recoveries = world.mean(losses if count is None else np.minimum(losses, (count + 1) * 60_000))
    treaty = {"kind": "excess-of-loss", "per": "life", "priority": 40_000, "limit": 60_000, "loading": 0.1}
    result = price(
        configuration(
            policies, [treaty | ({} if count is None else {"reinstatements": {"count": count, "rate": 0.5}})]
        )
    )
    found = result.treaties.row(0, named=True)
    assert (found["pv_recoveries"], found["pv_premiums"]) == pytest.approx(
        [recoveries @ world.end * f for f in (1, 1.1)], rel=1e-4
    )
    assert result.cessions["ceded_sum"].to_list()[:2] == pytest.approx([60_000 * 9 / 13, 60_000 * 4 / 13])
    used = 0.5 * world.mean(np.minimum(losses / 60_000, count or 0))
    deposit = 1.1 * recoveries / (1 + used) @ world.end
    due = world.mean(world.premiums).sum(axis=0)
    assert result.cessions["ceded_premium"].sum() == pytest.approx(
        deposit * due[0] / (due @ world.start), rel=1e-4
    )


@pytest.mark.parametrize("count", [None, 1])
def test_excess_of_loss_per_event(count):
    config = configuration([Policy("term", 40, 1000, 1)], capital=ACCIDENTS)
    config["policies"][0]["count"] = 500
    treaty = {"kind": "excess-of-loss", "per": "event", "min_lives": 3, "priority": 1500, "limit": 3000}
    treaty |= {} if count is None else {"reinstatements": {"count": count}}
    events = np.arange(40)
    expected = (
        stats.poisson.pmf(events, 0.8 * 0.3) @ np.minimum(events, 40 if count is None else count + 1) * 3000
    )
    assert price(config, treaty).treaties["pv_recoveries"][0] == pytest.approx(expected / (1 + INTEREST))


def test_a_longevity_swap_charges_the_loaded_expected_payments():
    policies = [Policy("annuity", 70, 1000, 8, duration=1)]
    world = World.pricing(policies)
    value = 0.6 * world.mean(world.claims)[0] @ world.end
    found = priced(policies, {"kind": "longevity-swap", "share": 0.6, "loading": 0.04})
    assert (found["pv_recoveries"], found["pv_premiums"]) == pytest.approx((value, 1.04 * value))


@pytest.mark.parametrize(
    ("treaties", "words"),
    [
        ([{"kind": "stop-loss", "layers": [{"priority": 10, "limit": 20}, {"priority": 25}]}], "overlap"),
        ([{"kind": "stop-loss", "priority": 10, "limit": 0}], "limit of 0"),
        ([{"kind": "stop-loss"}], "priority"),
        ([{"kind": "longevity-swap"}], "life annuities"),
        ([{"kind": "excess-of-loss", "per": "event", "priority": 10}], "accidents"),
        (
            [{"kind": "excess-of-loss", "priority": 10, "reinstatements": {"count": 1}}],
            "nothing to reinstate",
        ),
        ([{"kind": "quota-share", "ceded": 0.5, "products": ["pension"]}], "no such policy"),
        ([{"kind": "quota-share", "retention": 70}], "retention"),
        ([{"kind": "quota-share", "retention": 0.5, "ceded": 0.5}], "one of"),
        ([{"kind": "quota-share", "retention": 0.5, "priority": 10}], "priority"),
        ([{"kind": "quota-share", "retention": 0.5, "schedule": "stepped"}], "no effect"),
        ([{"kind": "surplus", "retention": 0.7}], "looks like a share"),
        ([{"kind": "surplus", "retention": 100, "lines": 0}], "lines"),
        (
            [{"kind": "stop-loss", "priority": 10}, {"kind": "excess-of-loss", "priority": 5}],
            "list excess-of-loss first",
        ),
        ([{"kind": "stop-loss", "priority": 10, "name": "a"}] * 2, "two treaties"),
    ],
)
def test_contradictory_terms_are_refused(treaties, words):
    with pytest.raises(InputError, match=words):
        price(configuration(protection_book(), treaties))


def test_a_lifes_policies_under_different_ratings_reach_a_stop_loss_together():
    policy = {"product": "term", "life_id": "A", "age": 40, "term": 2, "sum_insured": 100}
    config = {
        "basis": {"mortality": {"flat": 0.001}, "interest": 0},
        "policies": [policy, {**policy, "rating": 1.5}],
        "treaties": [{"kind": "stop-loss", "priority": 150}],
    }
    # Both claim in the first year below 0.001, and in the second from 0.0015 to 0.001999.
    assert price(config).treaties["pv_recoveries"][0] == pytest.approx(50 * (0.001 + 0.000499), rel=2e-3)


@pytest.mark.parametrize(
    ("leg", "premium_term", "warned"), [("basis", 5, True), ("best-estimate", 5, False), ("basis", 1, False)]
)
def test_a_fixed_leg_that_ignores_the_lapses_of_deferred_annuities_draws_a_warning(leg, premium_term, warned):
    policy = {"product": "deferred", "age": 60, "deferral": 5, "term": 3, "sum_insured": 1000}
    config = {
        "basis": {"mortality": {"flat": 0.02}, "interest": 0},
        "products": {"deferred": {"kind": "annuity", "best_estimate": {"lapses": 0.1, "surrender_share": 1}}},
        "policies": [policy | {"premium_term": premium_term}],
        "treaties": [{"kind": "longevity-swap", "fixed_leg": leg}],
    }
    result = price(config)
    assert any("fixed leg" in text for text in result.notes.warnings) == warned
    assert (result.treaties["expected_cost"][0] > 1e-6) == warned
