from dataclasses import replace

import numpy as np
import pytest

from actuary_cli.applications.pool.alone import recoveries_alone
from actuary_cli.applications.pool.closed import price_closed
from actuary_cli.applications.pool.fund import FundTerms
from actuary_cli.applications.pool.ruin import RuinCover
from actuary_cli.basis.assumptions import Basis, BestEstimate, Expenses
from actuary_cli.basis.curves import Curve
from actuary_cli.basis.lookup import for_all
from actuary_cli.basis.mortality import Mortality, Table
from actuary_cli.contracts.products import LifeProduct
from tests.applications.pool import reference as ref
from tests.applications.pool.reference import COVER, LOADING, ONE_THREAD, SICK, Policy, members, simulation

MIXED = [Policy(30, 4, 3, 1.0), Policy(50, 5, 5, 2.5, duration=2, state=SICK), Policy(41, 2, 1, 0.7, count=2)]
PATHS = 60_000


def life_product(kind, rate, interest=0.0, expenses=None, **options):
    mortality = for_all(Mortality(Table.flat(rate)))
    basis = Basis(mortality, interest, expenses or Expenses(), zillmer=bool(expenses))
    return LifeProduct(kind, kind, basis, BestEstimate(mortality, Curve.flat(interest)), **options)


def agrees(estimate, truth):
    return 0 < estimate.std_error < 0.02 * truth and abs(estimate.value - truth) < 4 * estimate.std_error


@pytest.fixture(scope="module")
def mixed():
    ruin = RuinCover(reserve=0.5, years=3, loan_interest=0.08)
    pricing = price_closed(members(MIXED), COVER, [LOADING], simulation(PATHS), ruin)
    return pricing, *ref.enumerated(MIXED)


@pytest.mark.parametrize("policy", [*MIXED, Policy(35, 14, 6), Policy(55, 15, 15, duration=2, state=SICK)])
def test_one_member_matches_every_history_spelled_out(policy):
    policy = replace(policy, sum_insured=1.0, count=1)
    (found,) = recoveries_alone(members([policy])[0], COVER, LOADING, ONE_THREAD)
    # Histories are merged only where there are many.
    assert found == pytest.approx(ref.exact_recoveries([policy]), rel=1e-12 if policy.term < 6 else 2e-5)


def test_one_member_has_a_coefficient_of_one_and_no_error():
    pricing = price_closed(members(MIXED[:1]), COVER, [LOADING], simulation(100))
    assert (pricing.coefficient.value, pricing.coefficient.std_error) == (1, 0)
    assert pricing.cheapest.recoveries.value == pytest.approx(ref.exact_recoveries(MIXED[:1]))


def test_mixed_members_match_enumeration(mixed):
    pricing, flows, probability = mixed
    truth = (ref.run_fund(flows).value * probability).sum()
    apart = sum(policy.count * ref.exact_recoveries([replace(policy, count=1)]) for policy in MIXED)
    assert agrees(pricing.cheapest.recoveries, truth)
    assert agrees(pricing.coefficient, truth / apart)
    by_term = sorted(MIXED, key=lambda policy: policy.term)
    basic = [ref.basic_premium(policy) / policy.sum_insured for policy in by_term]
    assert pricing.intake.basic[0] == pytest.approx(basic)


def test_costs_are_the_premiums_valued_on_the_basis(mixed):
    pricing, flows, probability = mixed
    net = (flows[0] * probability / (1 + ref.INTEREST) ** np.arange(5)[:, None]).sum()
    basic = sum(policy.count * ref.basic_premium(policy) * policy.annuity(ref.INTEREST) for policy in MIXED)
    assert pricing.cheapest.internal == pytest.approx((1 + LOADING) * net)
    assert pricing.cheapest.external.value == pytest.approx(pricing.coefficient.value * basic)


def test_the_fund_matches_enumeration(mixed):
    pricing, flows, probability = mixed
    run, fund = ref.run_fund(flows), pricing.fund
    assert fund.minimum == pytest.approx(run.minimum @ probability)
    assert fund.mean == pytest.approx(run.fund @ probability, rel=0.02)
    assert fund.recovery == pytest.approx(run.recoveries @ probability, abs=0.02)
    assert fund.shortfall == pytest.approx(run.short @ probability, abs=0.008)
    assert fund.shortfall_so_far == pytest.approx(np.maximum.accumulate(run.short) @ probability, abs=0.008)
    for level in (0.5, 2.0, 5.0):
        assert (fund.sample < level).mean(axis=1) == pytest.approx(
            (run.fund < level) @ probability, abs=0.014
        )


def test_ruin_cover_matches_amslers_formula(mixed):
    pricing, flows, probability = mixed
    reserve = 0.5 + np.cumsum((1 + LOADING) * flows[0] - flows[1], axis=0)[:3]
    loans = 0.08 * sum(np.maximum(-reserve[t - 1], 0) @ probability / 1.05**t for t in (1, 2))
    restoration = np.maximum(0.5 - reserve[2], 0) @ probability / 1.05**3
    assert agrees(pricing.ruin.premium, loans + restoration)
    assert pricing.ruin.loan_cost == pytest.approx(loans, rel=0.02)
    assert pricing.ruin.ruin_probability == pytest.approx((reserve.min(axis=0) < 0) @ probability, abs=0.008)


def test_counts_and_single_lives_together_match_stepping_every_member():
    singles = [Policy(25 + number, 8, 5, 1 + number / 10) for number in range(40)]
    policies = [Policy(40, 6, 4, count=100), Policy(45, 9, 4, duration=3, state=SICK, count=100), *singles]
    found = price_closed(members(policies), COVER, [0.02], simulation(20_000)).cheapest.recoveries
    values = ref.run_fund(ref.stepped(policies, 10_000, seed=5)[0], loading=0.02).value
    assert abs(found.value - values.mean()) < 4 * np.hypot(found.std_error, values.std() / 100)
    assert found.std_error == pytest.approx(values.std() / np.sqrt(20_000), rel=0.05)


@pytest.mark.parametrize("count", [30, 400])
def test_one_year_of_death_cover_is_a_binomial_stop_loss(count):
    from scipy.stats import binom

    collective = members([Policy(40, 1, 1, 1000.0, count=count)], life_product("term", 0.05))
    pricing = price_closed(collective, FundTerms(0.04, 0, 0), [0.1], simulation(PATHS))
    deaths = np.arange(count + 1)
    excess = 1000 * np.maximum(deaths - 1.1 * 0.05 * count, 0) @ binom.pmf(deaths, count, 0.05)
    assert agrees(pricing.cheapest.recoveries, excess)
    assert pricing.intake.basic[0] == pytest.approx([0.05 * (1 - 1.1 * 0.05)])


def test_money_paid_within_the_year_earns_the_funds_interest():
    product = life_product("term", 0.05, interest=0.03, claims="immediate")
    found = recoveries_alone(members([Policy(40, 1, 1)], product)[0], FundTerms(0, 0.06, 0.0), 0, ONE_THREAD)
    premium = 0.05 * (1 - 1 / 1.03) / np.log(1.03)
    assert found == pytest.approx([0.05 * (0.06 / np.log(1.06) - 1.06 * premium)])


def test_a_benefit_that_is_certain_needs_no_reinsurance():
    collective = members([Policy(40, 10, 1, count=7)], life_product("fixed-term", 0.05, interest=0.03))
    pricing = price_closed(collective, FundTerms(0, 0.03, 0.03), [0.0], simulation(500))
    assert pricing.cheapest.recoveries.value == 0
    assert not pricing.fund.shortfall_so_far.any()
    assert pricing.fund.mean[:-1] == pytest.approx([0, *(7 / 1.03 ** np.arange(9, 0, -1))])


def test_the_minimum_rests_on_net_premium_reserves_even_under_zillmer():
    policies = [Policy(40, 10, 8, duration=2), Policy(40, 6, 6)]
    plain = members(policies, life_product("endowment", 0.02, 0.03))
    zillmer = members(policies, life_product("endowment", 0.02, 0.03, Expenses(initial=for_all(0.03))))
    assert zillmer[0].reserves == pytest.approx(plain[0].reserves)


def test_members_with_no_premium_left_pay_nothing_unless_nobody_has_one():
    paid_up = Policy(50, 5, 2, duration=2, count=2)
    beside = price_closed(members([paid_up, MIXED[0]]), COVER, [LOADING], simulation(100)).intake
    assert not beside.pays_at_once
    assert beside.basic[0] == pytest.approx([ref.basic_premium(MIXED[0]), 0])
    alone = price_closed(members([paid_up]), COVER, [LOADING], simulation(PATHS))
    assert alone.intake.pays_at_once
    assert alone.intake.basic[0] == pytest.approx([ref.exact_recoveries([replace(paid_up, count=1)])])
    assert agrees(alone.cheapest.external, ref.exact_recoveries([paid_up]))


def test_loadings_share_their_paths_and_the_cheapest_wins():
    cover, loadings = FundTerms(0.04, 0.03, 0.03, reinsurer_loading=2.5), [0.0, 0.15, 0.3, 0.6, 0.9]
    policies, ruin = [Policy(40, 3, 3, count=3)], RuinCover(0.5, 3, 0.08)
    swept = price_closed(members(policies), cover, loadings, simulation(30_000), ruin)
    flows, probability = ref.enumerated(policies)
    net = (flows[0] * probability / 1.03 ** np.arange(4)[:, None]).sum()
    exact = [(1 + x) * net + 3.5 * ref.run_fund(flows, cover, x).value @ probability for x in loadings]
    assert swept.cheapest.loading == loadings[np.argmin(exact)] > 0
    single = price_closed(members(policies), cover, [swept.cheapest.loading], simulation(30_000), ruin)
    assert single.coefficient.value == pytest.approx(swept.coefficient.value, rel=1e-12)
    assert single.ruin.premium.value == pytest.approx(swept.ruin.premium.value, rel=1e-12)
    assert np.allclose(single.fund.sample, swept.fund.sample)


def test_threads_row_order_and_splitting_a_row_change_nothing():
    def recoveries(policies, **options):
        return price_closed(
            members(policies), COVER, [LOADING], simulation(25_000, **options)
        ).cheapest.recoveries

    split = [*MIXED[:2], *[replace(MIXED[2], count=1)] * 2]
    assert recoveries(MIXED) == recoveries(split[::-1], jobs=3) != recoveries(MIXED, seed=2)
