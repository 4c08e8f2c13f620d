"""Each measure against every future of a handful of lives."""

import numpy as np
import pytest

from actuary_cli import InputError, simulate_scr
from tests.plain import CURVE, Policy, World, configuration, mixed_book, protection_book, row, tail

PARTIES = ("gross", "cedent", "reinsurer")
SURPLUS = {"kind": "surplus", "retention": 50_000, "products": ["term", "endowment", "loan"]}
SHARES = np.array([8 / 13, 8 / 13, 2 / 3, 1 / 6, 0, 0])
CONFIDENCE = 0.97


def check(result, world, gross, reinsurer, rel):
    for party, losses in zip(PARTIES, (gross, gross - reinsurer, reinsurer), strict=True):
        found, (at_risk, beyond) = row(result.scr, party=party), tail(losses, world.probability, CONFIDENCE)
        assert found["tvar"] == pytest.approx(beyond, rel=rel, abs=1e-6), party
        if found["method"] == "exact":
            assert found["ci_low"] - 1e-6 <= at_risk <= found["ci_high"] + 1e-6
            assert found["value_at_risk"] == pytest.approx(at_risk, rel=rel, abs=1e-6), party
        else:
            # A simulated quantile is a value that the loss takes, at nearly the right rank.
            assert np.abs(losses - found["value_at_risk"]).min() <= 2e-4 * np.abs(losses).max()
            low, high = (tail(losses, world.probability, CONFIDENCE + shift)[0] for shift in (-0.002, 0.002))
            assert low - 2e-4 * abs(low) <= found["value_at_risk"] <= high + 2e-4 * abs(high)


def run(policies, treaties, **options):
    return simulate_scr(configuration(policies, treaties), confidence=CONFIDENCE, **options)


def centred(world, values):
    return values - world.mean(values)


@pytest.mark.parametrize(("method", "rel"), [("exact", 1e-4), ("simulation", 0.015)])
@pytest.mark.parametrize("rating", [1, 3])
def test_one_year_under_a_surplus(method, rel, rating):
    policies = mixed_book()
    policies[1].rating = rating
    world = World(policies)
    by_policy = np.column_stack([centred(world, world.after_a_year(own)) for own in world.by_policy().T])
    result = run(policies, [SURPLUS], method=method)
    if rating == 1:
        check(result, world, by_policy.sum(axis=1), by_policy @ SHARES, rel)
    # Under two ratings each policy's survivors keep their own best estimate, whatever befell the other.
    alone = [World([policy]) for policy in policies]
    states = [centred(own, own.after_a_year(own.by_policy()[:, 0]))[[0, -1]] for own in alone]
    by_policy = np.column_stack([np.where(world.deaths[:, i] == 0, *state) for i, state in enumerate(states)])
    check(result, world, by_policy.sum(axis=1), by_policy @ SHARES, rel)

    losses = by_policy.sum(axis=1).round(6)
    at_risk = tail(losses, world.probability, CONFIDENCE)[0]
    weights = world.probability * (losses > at_risk)
    weights += (
        world.probability
        * (losses == at_risk)
        * (1 - CONFIDENCE - weights.sum())
        / world.probability[losses == at_risk].sum()
    )
    found = result.contributions.filter(party="gross")["contribution"]
    assert found.to_list() == pytest.approx(weights @ by_policy / (1 - CONFIDENCE), abs=rel * at_risk)
    assert found.sum() == pytest.approx(row(result.scr, party="gross")["tvar"])


@pytest.mark.parametrize("rating", [1, 3])
def test_run_off_under_a_surplus(rating):
    policies = mixed_book()
    policies[1].rating = rating
    world = World(policies)
    by_policy = centred(world, world.by_policy())
    check(
        run(policies, [SURPLUS], measures=["run-off"]),
        world,
        by_policy.sum(axis=1),
        by_policy @ SHARES,
        0.015,
    )


def stop_loss_flows(world, pricing):
    """A 20% quota share, then a loaded stop-loss: the latter's recoveries and premiums by future and year."""

    def recoveries(own):
        return np.clip(0.8 * own.claims.sum(axis=1) - 60_000, 0, 70_000)

    share = (
        1.2
        * pricing.mean(recoveries(pricing))
        @ pricing.end
        / (pricing.mean(pricing.premiums) @ pricing.start).sum()
    )
    return recoveries(world), share * world.premiums.sum(axis=1)


PROGRAMME = [
    {"kind": "quota-share", "ceded": 0.2},
    {"kind": "stop-loss", "priority": 60_000, "limit": 70_000, "loading": 0.2},
]


@pytest.mark.parametrize("measure", ["one-year", "run-off", "pons-sarrasi"])
def test_a_stop_loss_acts_on_each_years_claims(measure):
    policies = mixed_book()
    world = World(policies)
    recoveries, price = stop_loss_flows(world, World.pricing(policies))
    gross = world.by_policy().sum(axis=1)
    if measure == "one-year":
        gross = centred(world, world.after_a_year(gross))
        reinsurer = centred(world, world.after_a_year(recoveries @ world.end - price @ world.start))
    elif measure == "run-off":
        gross, reinsurer = centred(world, gross), centred(world, recoveries @ world.end - price @ world.start)
    else:

        def paper(a, b):
            return (
                a @ world.start
                - b @ world.end
                - (a[:, 1:] @ world.start[1:] - b[:, 1:] @ world.end[1:]) * (1 + CURVE)
            )

        gross = paper(world.premiums.sum(axis=1), (world.claims + world.maturities).sum(axis=1))
        reinsurer = paper(price, recoveries)
    result = run(policies, PROGRAMME, measures=[measure])
    assert set(result.scr["method"]) == {"simulation"}
    if measure == "one-year":
        # The later years are revalued by a rule, which must stay within 5% of the nested valuation.
        for party, losses in (("cedent", 0.8 * gross - reinsurer), ("reinsurer", 0.2 * gross + reinsurer)):
            found = row(result.scr, party=party)
            expected = tail(losses, world.probability, CONFIDENCE)
            assert (found["value_at_risk"], found["tvar"]) == pytest.approx(expected, rel=0.05)
    else:
        check(result, world, gross, 0.2 * gross + reinsurer, 0.015)


def test_the_exact_engine_takes_a_stop_loss_when_the_loss_follows_the_claims():
    policies = [Policy("term", 50 + 3 * index, 20_000 * index, 1) for index in range(1, 7)]
    world = World(policies)
    gross, recoveries = centred(world, world.by_policy().sum(axis=1)), stop_loss_flows(world, world)[0]
    result = run(policies, PROGRAMME)
    assert set(result.scr["method"]) == {"exact"}
    check(result, world, gross, 0.2 * gross + centred(world, recoveries @ world.end), 1e-9)
    released = result.treaties["capital_released"]
    assert released[0] == pytest.approx(0.2 * result.scr["scr"][0])
    assert released.sum() == pytest.approx(result.scr["scr"][0] - result.scr["scr"][1])


def test_later_years_of_an_excess_of_loss_are_revalued_life_by_life():
    policies = protection_book()[2:]
    world = World(policies)
    pricing = World.pricing(policies)

    def recovered(own):
        return np.maximum(own.claims - 40_000, 0).sum(axis=1) @ own.end

    share = pricing.mean(recovered(pricing)) / (pricing.mean(pricing.premiums) @ pricing.start).sum()
    recoveries = world.after_a_year(recovered(world) - share * world.premiums.sum(axis=1) @ world.start)
    gross = centred(world, world.after_a_year(world.by_policy().sum(axis=1)))
    check(
        run(policies, [{"kind": "excess-of-loss", "priority": 40_000}]),
        world,
        gross,
        centred(world, recoveries),
        1e-4,
    )


@pytest.mark.parametrize("measure", ["one-year", "run-off"])
def test_a_swap_takes_its_share_of_the_longevity_risk(measure):
    policies = [Policy("annuity", 70 + index, 1000 + 300 * index, 6, duration=2) for index in range(4)]
    world = World(policies)
    gross = world.by_policy().sum(axis=1)
    gross = centred(world, world.after_a_year(gross) if measure == "one-year" else gross)
    result = run(policies, [{"kind": "longevity-swap", "share": 0.7, "loading": 0.05}], measures=[measure])
    check(result, world, gross, 0.7 * gross, 0.015)


def test_the_expected_cost_counts_the_reserve_that_is_handed_over():
    policies = protection_book()
    world = World(policies)
    cost = 0.2 * (
        sum(policy.reserve(policy.duration) for policy in policies) - world.mean(world.by_policy()).sum()
    )
    assert run(policies, PROGRAMME[:1]).treaties["expected_cost"][0] == pytest.approx(cost)


@pytest.mark.parametrize(("treaties", "measure"), [(PROGRAMME, "one-year"), ([], "run-off")])
def test_the_exact_engine_is_refused_where_it_does_not_apply(treaties, measure):
    with pytest.raises(InputError, match="auto or simulation"):
        run(mixed_book(), treaties, method="exact", measures=[measure])


def test_a_quota_share_after_a_cover_per_life_shares_what_that_leaves():
    cover = {"kind": "excess-of-loss", "priority": 50_000}
    alone, shared = (
        row(run(protection_book(), treaties).scr, party="cedent")["tvar"]
        for treaties in ([cover], [cover, {"kind": "quota-share", "retention": 0.3}])
    )
    assert shared == pytest.approx(0.3 * alone)


def test_policies_whose_rates_part_after_the_first_year_keep_their_own(tmp_path):
    table = tmp_path / "rising.csv"
    table.write_text("age,qx\n50,0.1\n51,0.5\n52,1\n")
    policy = {"life_id": "A", "age": 50, "term": 2, "premium": 0}
    config = {
        "basis": {"mortality": {"flat": 0.1}, "interest": 0},
        "products": {"rising": {"kind": "term", "basis": {"mortality": {"file": str(table)}}}},
        "policies": [
            {**policy, "product": "term", "sum_insured": 100},
            {**policy, "product": "rising", "sum_insured": 10},
        ],
    }
    # Both claim with a chance of 0.19, and the second alone with 0.36.
    found = simulate_scr(config, measures="run-off", simulations=2000, confidence=0.6).scr
    assert found["value_at_risk"][0] == pytest.approx(10 - (19 + 5.5))
