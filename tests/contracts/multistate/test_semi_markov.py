"""Dependence on duration, against the Markov solver, closed forms and simulated spells."""

import numpy as np
import pytest
from scipy.integrate import cumulative_simpson, quad

from actuary_cli.basis.transitions.laws import CmiInception, CmiRecovery
from actuary_cli.contracts.multistate import loss_deviation
from tests.contracts.multistate.support import (
    DEATH,
    FORCE,
    by_policy,
    by_state,
    certain,
    part,
    simulated_spells,
    single_premium,
    three_states,
)

PERMANENT = three_states(0.1, None, 0.02, 0.7)


@pytest.mark.parametrize("timing", [{"timing": "continuous"}, {}, {"frequency": 4, "claims": "immediate"}])
def test_intensities_that_ignore_duration_give_the_markov_figures(timing, tmp_path):
    path = tmp_path / "recovery.csv"
    path.write_text(
        "age,duration,fitted\n" + "".join(f"{age},{z},2\n" for age in range(55, 70) for z in (0, 0.3))
    )
    cover = timing | {"annuities": {"sick": 1}, "lump_sums": {"healthy->sick": 1, "sick->dead": 5}}
    policy = {"age": 60, "term": 5, "duration": 1, "state": "sick"}
    markov, semi = (
        part(three_states(DEATH | {"a": 0.3}, recovery, DEATH, DEATH | {"factor": 3}), cover, policy)
        for recovery in (2, {"file": str(path)})
    )
    assert len(semi.projection.pricing.states) > 3
    assert semi.gross_premium == pytest.approx(markov.gross_premium, rel=1e-6)
    assert loss_deviation(semi) == pytest.approx(loss_deviation(markov), rel=1e-4)
    for column in ("probability", "reserve"):
        assert by_state(semi, column).to_numpy() == pytest.approx(
            by_state(markov, column).to_numpy(), abs=1e-6
        )


@pytest.mark.parametrize(("waiting", "limit"), [(0.25, 2), (0.1, 0.5), (1.3, 7.2), (0, 1)])
def test_waiting_and_maximum_payment_count_from_onset(waiting, limit):
    def in_payment(time):
        first, last = waiting, min(waiting + limit, time)
        return 0.1 * np.exp(-0.12 * time) * (np.exp(-0.58 * first) - np.exp(-0.58 * last)) / 0.58

    expected = quad(lambda t: np.exp(-FORCE * t) * in_payment(t), waiting, 10, points=[waiting + limit])[0]
    cover = {"annuities": {"sick": {"amount": 1, "waiting": waiting, "max_payment": limit}}}
    assert single_premium(PERMANENT, cover | {"timing": "continuous"}) == pytest.approx(expected, rel=3e-6)
    at_year_ends = sum(np.exp(-FORCE * t) * in_payment(t) for t in range(1, 11) if t > waiting)
    assert single_premium(PERMANENT, cover) == pytest.approx(at_year_ends, rel=1e-4)


@pytest.mark.parametrize("waiting", [0.25, 1, 1.4])
def test_a_lump_sum_that_waits_is_paid_for_every_spell_that_began_in_the_term(waiting):
    cover = {"timing": "continuous", "lump_sums": {"healthy->sick": {"amount": 1, "waiting": waiting}}}
    expected = 0.1 * np.exp(-(0.7 + FORCE) * waiting) * -np.expm1(-(0.12 + FORCE) * 4) / (0.12 + FORCE)
    assert single_premium(PERMANENT, cover, {"term": 4}) == pytest.approx(expected, rel=1e-6)


def test_claims_in_payment_are_valued_at_their_exact_durations():
    durations = np.array([0, 0.1, 0.7, 2, 3.4, 3.6])
    cover = {"timing": "continuous", "annuities": {"sick": {"amount": 1, "waiting": 0.5, "max_payment": 3}}}
    valued = part(PERMANENT, cover, *({"state": "sick", "state_duration": z, "term": 5} for z in durations))
    start, end = np.maximum(0.5 - durations, 0), np.maximum(3.5 - durations, 0)
    expected = (np.exp(-(0.7 + FORCE) * start) - np.exp(-(0.7 + FORCE) * end)) / (0.7 + FORCE)
    assert valued.reserve[np.argsort(valued.rows)] == pytest.approx(expected, abs=1e-8)


def test_cells_valued_together_are_as_when_valued_alone():
    policies = [
        {"term": 4, "duration": 1, "state": "sick", "state_duration": 1.5},
        {"term": 2},
        {"age": 39, "term": 3},
    ]
    cover = {"annuities": {"sick": {"amount": 1, "waiting": 0.5}}}
    basis = {"mortality": DEATH}
    together = part("cmi-sickness", cover, *policies, basis=basis)
    alone = [
        part("cmi-sickness", cover, policy, basis=basis).projection.main.reserves[:, 0, 0]
        for policy in policies
    ]
    assert (
        pytest.approx(np.array(alone), abs=1e-12)
        == by_policy(together, together.projection.main.reserves[:, 0]).T
    )


def cmi_recovery_time(age):
    """Draw the ends of spells by inverting the integrated intensity, by tenths of a year of onset."""
    roots = np.linspace(0, 3, 1501)
    onsets = np.arange(-0.5, 5.6, 0.1)
    totals = cumulative_simpson(
        CmiRecovery().at(age + onsets[:, None], roots**2) * 2 * roots, x=roots, initial=0
    )

    def draw(onset, lasted, generator):
        row, ends = np.round((onset + 0.5) * 10).astype(int), np.empty(len(onset))
        for number in np.unique(row):
            those = row == number
            needed = np.interp(lasted[those], roots**2, totals[number]) + generator.exponential(
                size=those.sum()
            )
            ends[those] = onset[those] + np.interp(needed, totals[number], roots**2)
        return ends

    return draw


@pytest.mark.parametrize("sick_for", [None, 0.2])
def test_cmi_sickness_agrees_with_simulated_spells(sick_for):
    lives, age, years, death = 300_000, 55, 5, 0.02
    life, onset, end = simulated_spells(
        lambda time: CmiInception().at(age + time), cmi_recovery_time(age), death, years, lives, sick_for
    )
    paid = np.bincount(
        life, certain(np.maximum(onset + 0.25, 0), np.minimum(np.minimum(end, onset + 2.25), years)), lives
    )
    sick = np.bincount(life, (onset < 3) & (end > 3), lives)

    cover = {"timing": "continuous", "annuities": {"sick": {"amount": 1, "waiting": 0.25, "max_payment": 2}}}
    policy = {"age": age, "term": years + 1, "duration": 1, "premium_term": 1}
    policy |= {"state": "sick", "state_duration": sick_for} if sick_for else {}
    valued = part("cmi-sickness", cover, policy, basis={"mortality": {"flat": -np.expm1(-death)}})
    assert valued.reserve[0] == pytest.approx(paid.mean(), abs=4 * paid.std() / np.sqrt(lives))
    assert by_state(valued, "probability")["sick"][3] == pytest.approx(
        sick.mean(), abs=4 * sick.std() / np.sqrt(lives)
    )
    assert loss_deviation(valued)[0] == pytest.approx(paid.std(), rel=0.015)


def test_other_benefits_are_unchanged_beside_an_unbroken_annuity():
    model, policy = three_states(0.5, 2, 0.02, 0.1), {"term": 3}
    others = {
        "timing": "continuous",
        "lump_sums": {"healthy->sick": {"amount": 1, "waiting": 0.5}, "sick->dead": 2},
    }
    plain = part(model, others, policy).projection
    both = part(
        model, others | {"annuities": {"healthy": {"amount": 1, "unbroken": True}}}, policy
    ).projection
    unbroken = -np.expm1(-(0.52 + FORCE) * 3) / (0.52 + FORCE)
    assert both.main.single_premium - plain.main.single_premium == pytest.approx(unbroken, rel=1e-7)
    assert both.premium_value == pytest.approx(plain.premium_value, rel=1e-7)
