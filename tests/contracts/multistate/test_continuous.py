"""Continuous Markov models, against closed forms and a general solver of Thiele's equation."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from actuary_cli.contracts.discounting import Discounting
from actuary_cli.contracts.events import Kind
from actuary_cli.contracts.expectation import Expectation
from actuary_cli.contracts.multistate import loss_deviation
from actuary_cli.contracts.present_values import present_value
from tests.contracts.multistate.support import (
    FORCE,
    INTEREST,
    SICKNESS,
    by_state,
    part,
    single_premium,
    three_states,
)

V = 1 / (1 + INTEREST)
CONSTANT = three_states(0.4, 3, 0.02, 0.1)
GENERATOR = np.array([[-0.42, 0.4, 0.02], [3, -3.1, 0.1], [0, 0, 0]])


def thiele(model, annuities, lump_sums, age, years):
    """Reserves and the variances of the loss by year and state, integrated backwards from expiry."""
    size, number = len(model["states"]), model["states"].index

    def slope(time, values):
        force = np.zeros((size, size))
        for transition, law in model["intensities"].items():
            force[*map(number, transition.split("->"))] = law["a"] + law["b"] * law["c"] ** (age + time)
        reserve, variance = values.reshape(2, size)
        at_risk = lump_sums + reserve - reserve[:, None]
        return np.append(
            FORCE * reserve - annuities - (force * at_risk).sum(axis=1),
            2 * FORCE * variance - (force * (at_risk**2 + variance - variance[:, None])).sum(axis=1),
        )

    times = np.arange(years, -1, -1)
    solved = solve_ivp(slope, (years, 0), np.zeros(2 * size), "DOP853", times, rtol=1e-11, atol=1e-13)
    return solved.y[:size, ::-1].T, solved.y[size:, ::-1].T


@pytest.mark.parametrize("recovery", [0.00004, 30])
def test_reserves_and_variance_solve_thieles_and_hattendorffs_equations(recovery):
    law = SICKNESS["intensities"]["sick->healthy"] | {"a": recovery}
    model = SICKNESS | {"intensities": SICKNESS["intensities"] | {"sick->healthy": law}}
    cover = {
        "timing": "continuous",
        "annuities": {"sick": 2},
        "lump_sums": {"healthy->sick": 1, "sick->dead": 5},
    }
    valued = part(model, cover, {"age": 72, "term": 12, "duration": 2, "state": "sick"})
    lump_sums = np.array([[0, 1, 0], [0, 0, 5], [0, 0, 0]])
    premium = valued.projection.main.net_premium[0]
    reserves, variances = thiele(model, np.array([-premium, 2, 0]), lump_sums, 70, 12)
    assert reserves[0, 0] == pytest.approx(0, abs=1e-8)
    assert by_state(valued, "reserve").to_numpy() == pytest.approx(reserves[2:], abs=1e-8)
    assert loss_deviation(valued)[0] == pytest.approx(np.sqrt(variances[2, 1]), rel=1e-7)


def test_constant_intensities_give_the_matrix_exponential():
    found = by_state(part(CONSTANT, {"annuities": {"sick": 1}}), "probability").to_numpy()
    assert found == pytest.approx(np.array([expm(GENERATOR * t)[0] for t in range(11)]), abs=1e-12)


@pytest.mark.parametrize(("frequency", "payments"), [(1, "arrears"), (12, "arrears"), (5, "advance")])
def test_instalments_share_the_yearly_amount(frequency, payments):
    times = (np.arange(10 * frequency) + (payments == "arrears")) / frequency
    expected = sum(V**t * expm(GENERATOR * t)[0, 1] for t in times) / frequency
    cover = {"annuities": {"sick": {"amount": 1, "payments": payments}}, "frequency": frequency}
    assert single_premium(CONSTANT, cover) == pytest.approx(expected, rel=1e-11)


def test_a_lump_sum_at_the_years_end_pays_for_every_move_in_it():
    living = GENERATOR[:2, :2]
    in_a_year = np.linalg.solve(living, expm(living) - np.eye(2))
    expected = sum(V ** (t + 1) * (expm(living * t) @ in_a_year)[0, 0] * 0.4 for t in range(10))
    assert single_premium(CONSTANT, {"lump_sums": {"healthy->sick": 1}}) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("model", ["g82", three_states(0.01, 0.2, "pasem2020-general-2", "pasem2020-rel-1")])
def test_whole_life_at_no_interest_is_worth_the_sum(model):
    living = ["active", "disabled"] if model == "g82" else ["healthy", "sick"]
    cover = {"lump_sums": {f"{state}->dead": 1 for state in living}}
    valued = part(model, cover, {"age": 90, "term": None, "sex": "male"}, basis={"interest": 0})
    assert valued.projection.main.single_premium[0] == pytest.approx(1, abs=1e-12)
    assert valued.projection.pricing.transitions[0, 2][-1, 0] == 1


def test_a_premium_term_of_one_is_a_single_premium():
    valued = part(CONSTANT, {"timing": "continuous", "annuities": {"sick": 1}}, {"premium_term": 1})
    assert valued.projection.premium_value[0] == pytest.approx(1, rel=1e-12)


def test_a_rating_and_a_factor_multiply_a_laws_intensity():
    model = three_states({"flat": 0.2, "factor": 2}, 3, 0.01, 0.05)
    found = by_state(part(model, {"annuities": {"sick": 1}}, {"rating": 2}), "probability")
    assert found.row(10) == pytest.approx(expm(GENERATOR * 10)[0], abs=1e-12)


@pytest.mark.parametrize("annuity", [1, {"amount": 1, "max_payment": 50}], ids=["markov", "semi-markov"])
def test_the_disability_stress_reaches_spells_that_end_within_the_year(annuity):
    policy = {"term": 5, "duration": 2, "state": "sick"}
    block = part(CONSTANT, {"timing": "continuous", "annuities": {"sick": annuity}}, policy)
    first_year, later = (block.best_estimate.with_disability(inception, 0.8) for inception in (1.35, 1.25))
    annuities = {event: amounts for event, amounts in block.flows.items() if event.kind is Kind.ANNUITY}
    pricing = Discounting({"cover": block.product.basis.curve})
    (found,) = present_value(Expectation(block, later, first_year), annuities, pricing)

    expected, reached = 0, np.array([0, 1])
    for inception in (0.4 * 1.35, 0.4 * 1.25, 0.4 * 1.25):
        discounted = np.array([[-inception - 0.02, inception], [2.4, -2.5]]) - FORCE * np.eye(2)
        expected += (reached @ np.linalg.solve(discounted, expm(discounted) - np.eye(2)))[1]
        reached = reached @ expm(discounted)
    assert found == pytest.approx(expected, rel=1e-6)
