from dataclasses import replace
from itertools import product
from typing import get_args

import numpy as np
import pytest

from actuary_cli.applications.pool.closed import price_closed
from actuary_cli.applications.pool.entries import admit
from actuary_cli.applications.pool.sharing import EntryRule
from tests.applications.pool import reference as ref
from tests.applications.pool.reference import ACTIVE, COVER, DEAD, LOADING, SICK, Policy, members, simulation

FOUNDER, NEWCOMER = Policy(50, 4, 4, count=2), Policy(40, 3, 3, 1.2, count=2)
PATHS = 60_000


def entries(rule, entrants, founder=FOUNDER, simulated=False, paths=PATHS, seed=1):
    run = simulation(paths, seed)
    founders = price_closed(members([founder]), COVER, [LOADING], run)
    return admit(founders, {year: members([each]) for year, each in entrants.items()}, rule, simulated, run)


def expected_loss(holders):
    """By enumeration. A holder is a policy now, the same as issued, its δ, and its rise before and now."""
    policies = [holder[0] for holder in holders]
    loss = ref.exact_recoveries(policies, [holder[4] for holder in holders])
    for now, issued, coefficient, before, after in holders:
        benefits = now.sum_insured * now.values(ref.INTEREST)[0][now.duration, now.state]
        premiums = coefficient * ref.basic_premium(issued) * now.annuity(COVER.reinsurer_interest)
        loss += now.count * ((1 + COVER.solvency_margin) * (after - before) * benefits - premiums)
    return loss


def compositions(simulated):
    """The two founders a year on. The expected 1.5 active, 0.4 sick and 0.1 dead round to 2 active."""
    if not simulated:
        return [((ACTIVE, ACTIVE), 1.0)]
    probability = ref.matrix(50)[ACTIVE]
    return [(pair, probability[pair[0]] * probability[pair[1]]) for pair in product(range(3), repeat=2)]


@pytest.mark.parametrize("simulated", [False, True], ids=["expected", "simulated"])
@pytest.mark.parametrize("rule", get_args(EntryRule))
def test_each_rule_leaves_the_reinsurers_expected_loss_unchanged(rule, simulated):
    opening, entry = entries(rule, {1: NEWCOMER}, simulated=simulated)
    first, old, new = opening.coefficients[0].value, entry.coefficients[0].value, entry.coefficients[1].value
    before = after = 0
    for states, probability in compositions(simulated):
        earlier = [replace(FOUNDER.older(1, state), count=1) for state in states]
        before += probability * expected_loss([(each, FOUNDER, first, 0, 0) for each in earlier])
        raised = [(each, FOUNDER, old, 0, entry.increase.value) for each in earlier]
        after += probability * expected_loss([*raised, (NEWCOMER, NEWCOMER, new, 0, 0)])
    # The simulation's standard error is about 0.004; the gain to be shared is about 0.3.
    assert after == pytest.approx(before, abs=0.015)
    assert entry.expected_loss == pytest.approx(before, abs=0.015)
    assert not entry.absorbed
    if rule.startswith("benefits"):
        assert old == first
        assert entry.increase.value > 0.02
    else:
        assert old < 0.9 * first
        assert entry.increase.value == 0


def test_each_rule_charges_the_newcomers_what_it_says():
    found = {
        rule: entries(rule, {1: replace(NEWCOMER, count=3)}, paths=10_000) for rule in get_args(EntryRule)
    }
    first = found["common"][0].coefficients[0].value
    old, new = ({rule: found[rule][1].coefficients[intake].value for rule in found} for intake in (0, 1))
    together, one = (ref.exact_recoveries([replace(NEWCOMER, count=count)]) for count in (3, 1))
    assert new["common"] == old["common"] == new["benefits-common"]
    assert new["benefits-initial"] == first
    assert new["benefits-own"] == pytest.approx(together / (3 * one), rel=0.05)
    assert new["proportional"] / new["benefits-own"] == pytest.approx(old["proportional"] / first)
    assert new["benefits-proportional"] == new["proportional"]


@pytest.mark.parametrize("rule", ["proportional", "benefits-own"])
def test_a_second_entry_starts_from_the_terms_of_the_first(rule):
    founder, first, second = Policy(30, 4, 4, count=2), Policy(30, 3, 3), Policy(35, 2, 2, count=2)
    _, one, two = entries(rule, {2: second, 1: first}, founder)
    # Of two founders, 1.52 are expected to be active after two years.
    old = [(founder.older(2, ACTIVE), founder, 0, one.increase.value), (first.older(1, ACTIVE), first, 1, 0)]
    before = [(now, issued, one.coefficients[year].value, rise, rise) for now, issued, year, rise in old]
    after = [
        (now, issued, two.coefficients[year].value, rise, (1 + rise) * (1 + two.increase.value) - 1)
        for now, issued, year, rise in old
    ]
    after.append((second, second, two.coefficients[2].value, 0, 0))
    assert expected_loss(after) == pytest.approx(expected_loss(before), abs=0.012)


@pytest.mark.parametrize("rule", ["common", "benefits-initial", "benefits-common"])
def test_newcomers_who_would_hurt_the_others_bear_the_whole_cost(rule):
    founder, giant = Policy(30, 3, 3, count=3), Policy(40, 2, 2, sum_insured=200.0)
    opening, entry = entries(rule, {1: giant}, founder)
    assert entry.absorbed
    assert (entry.coefficients[0].value, entry.increase.value) == (opening.coefficients[0].value, 0)
    old = [founder.older(1, ACTIVE)]
    added = ref.exact_recoveries([*old, giant]) - ref.exact_recoveries(old)
    charged = entry.coefficients[1]
    assert abs(charged.value - added / ref.exact_recoveries([giant])) < 4 * charged.std_error


@pytest.mark.parametrize("rule", get_args(EntryRule))
def test_newcomers_to_an_extinct_collective_stand_alone(rule):
    _, entry = entries(rule, {4: NEWCOMER}, paths=20_000)
    own = ref.exact_recoveries([NEWCOMER]) / (2 * ref.exact_recoveries([replace(NEWCOMER, count=1)]))
    assert abs(entry.coefficients[4].value - own) < 4 * entry.coefficients[4].std_error
    assert (entry.increase.value, entry.expected_loss, entry.absorbed) == (0, 0, False)


def test_standard_errors_match_the_spread_over_seeds():
    runs = [entries("benefits-proportional", {1: NEWCOMER}, paths=1000, seed=seed)[1] for seed in range(40)]
    for estimates in ([run.coefficients[1] for run in runs], [run.increase for run in runs]):
        spread = np.std([each.value for each in estimates], ddof=1)
        assert np.mean([each.std_error for each in estimates]) == pytest.approx(spread, rel=0.3)


def test_rounding_to_whole_lives_does_not_keep_every_single_member_alive():
    singles = [Policy(30 + number % 20, 9, 9, 1 + number / 100) for number in range(200)]
    (held,) = members([*singles, Policy(60, 9, 9, duration=1, state=SICK, count=7)])
    whole, expected = held.whole_counts(5), held.expected_counts(5)
    assert (whole.sum(axis=0) == held.groups.count).all()
    assert whole.min() == 0
    assert whole[DEAD].sum() > 30
    assert whole.sum(axis=1) == pytest.approx(expected.sum(axis=1), abs=1)
