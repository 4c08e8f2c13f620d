"""Discrete chains, against every path written out and against the ordinary life products."""

import itertools

import numpy as np
import pytest

from actuary_cli.contracts.multistate import loss_deviation
from tests.contracts.multistate.support import (
    INTEREST,
    by_policy,
    by_state,
    configuration,
    part,
    parts,
    single_premium,
    three_states,
)

V = 1 / (1 + INTEREST)
MODEL = three_states(0.1, 0.3, 0.02, 0.15, "probabilities")
MATRIX = np.array([[0.88, 0.1, 0.02], [0.3, 0.55, 0.15], [0, 0, 1]])


def paths(start, years, matrix=MATRIX):
    for later in itertools.product(range(3), repeat=years):
        path = (start, *later)
        yield path, np.prod(matrix[path[:-1], path[1:]])


def occupancy(year, state):
    return np.linalg.matrix_power(MATRIX, year)[0, state]


@pytest.mark.parametrize("start", [0, 1])
def test_reserve_and_deviation_are_those_of_every_path(start):
    def benefits(path):
        transitions = enumerate(itertools.pairwise(path), start=1)
        return sum(
            V**t * ((transition[1] == 1) + 3 * (transition == (0, 1)) + 7 * (transition == (1, 2)))
            for t, transition in transitions
        )

    def premiums(path, count):
        return sum(V**t * (state == 0) for t, state in enumerate(path[:count]))

    premium = sum(p * benefits(path) for path, p in paths(0, 6)) / sum(
        p * premiums(path, 4) for path, p in paths(0, 6)
    )
    loss, probability = np.array(
        [(benefits(path) - premium * premiums(path, 3), p) for path, p in paths(start, 5)]
    ).T
    valued = part(
        MODEL,
        {"annuities": {"sick": 1}, "lump_sums": {"healthy->sick": 3, "sick->dead": 7}},
        {"term": 6, "premium_term": 4, "duration": 1, "state": MODEL["states"][start], "sum_insured": 100},
    )
    assert valued.projection.main.net_premium[0] == pytest.approx(premium, rel=1e-12)
    assert valued.reserve[0] == pytest.approx(100 * probability @ loss, rel=1e-12)
    assert loss_deviation(valued)[0] == pytest.approx(
        100 * np.sqrt(np.cov(loss, aweights=probability, ddof=0)), rel=1e-12
    )


@pytest.mark.parametrize(
    ("benefit", "policy", "times"),
    [
        ({}, {}, range(1, 11)),
        ({"payments": "advance"}, {}, range(10)),
        ({"from_age": 43, "to_age": 47}, {}, range(4, 8)),
        ({"from_age": 43, "to_age": 47, "payments": "advance"}, {}, range(3, 7)),
        ({"from_age": 30, "to_age": 90}, {}, range(1, 11)),
        ({}, {"deferral": 2}, range(3, 13)),
    ],
)
def test_an_annuity_is_paid_in_its_years_and_grows_from_the_first(benefit, policy, times):
    expected = sum(2 * 1.1**paid * V**t * occupancy(t, 1) for paid, t in enumerate(times))
    cover = {"annuities": {"sick": {"amount": 2, "growth": 0.1, **benefit}}}
    assert single_premium(MODEL, cover, policy) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("state", [0, 1])
def test_an_unbroken_annuity_ends_at_the_first_exit(state):
    def benefits(path):
        exits = [t for t in range(1, 7) if path[t - 1] == state != path[t]]
        first_stay = sum(V**t for t in range(1, min(exits, default=7)) if path[t] == state)
        return first_stay + sum(
            V**t * (2 * (path[t] == 1) + 3 * (path[t - 1 : t + 1] == (0, 1))) for t in range(1, 7)
        )

    annuities = {"healthy": [], "sick": [2]}
    annuities[MODEL["states"][state]].append({"amount": 1, "unbroken": True})
    projection = part(
        MODEL, {"annuities": annuities, "lump_sums": {"healthy->sick": 3}}, {"term": 6}
    ).projection
    assert projection.main.single_premium[0] == pytest.approx(
        sum(p * benefits(path) for path, p in paths(0, 6))
    )
    assert projection.premium_value[0] == pytest.approx(sum(V**t * occupancy(t, 0) for t in range(6)))


def test_a_state_may_have_several_annuities_and_the_dead_may_have_one():
    cover = {"annuities": {"sick": [{"amount": 1, "to_age": 45}, {"amount": 2, "from_age": 45}], "dead": 4}}
    expected = sum(V**t * ((1 + (t > 5)) * occupancy(t, 1) + 4 * occupancy(t, 2)) for t in range(1, 11))
    assert single_premium(MODEL, cover) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("law", "factor"),
    [
        ({"law": "linear", "growth": 0.1}, lambda t: 1 + 0.1 * t),
        ({"law": "geometric", "growth": "10%"}, lambda t: 1.1**t),
        ({"law": "polynomial", "coefficients": [0.1, -0.01]}, lambda t: 1 + 0.1 * t - 0.01 * t**2),
    ],
)
def test_premium_laws(law, factor):
    valued = part(MODEL, {"annuities": {"sick": 1}, "premiums": law}, {"premium_term": 7})
    expected = sum(factor(t) * V**t * occupancy(t, 0) for t in range(7))
    assert valued.projection.premium_value[0] == pytest.approx(expected, rel=1e-12)


def test_periods_shorter_than_a_year():
    cover = {"annuities": {"sick": 1}, "lump_sums": {"healthy->sick": 3}, "frequency": 4}
    annuity = sum(V ** (k / 4) * occupancy(k, 1) / 4 for k in range(1, 41))
    lump_sums = sum(3 * V ** (k // 4 + 1) * occupancy(k, 0) * 0.1 for k in range(40))
    assert single_premium(MODEL | {"periods": 4}, cover) == pytest.approx(annuity + lump_sums, rel=1e-12)


def test_a_remainder_moves_on_in_place_of_staying():
    valued = part(three_states(0.1, "remainder", 0.02, 0.15, "probabilities"), {"annuities": {"sick": 1}})
    assert [valued.projection.pricing.transitions[1, target][0, 0] for target in range(3)] == pytest.approx(
        [0.85, 0, 0.15]
    )


def test_a_rating_multiplies_only_the_death_rates():
    transitions = part(MODEL, {"annuities": {"sick": 1}}, {"rating": 2}).projection.pricing.transitions
    assert [
        transitions[transition][0, 0] for transition in [(0, 1), (0, 2), (1, 0), (1, 2)]
    ] == pytest.approx([0.1, 0.04, 0.3, 0.3])


def test_after_its_age_lives_only_die():
    cover = {"annuities": {"i2": 1}, "after": {"age": 65, "mortality": {"flat": 0.1}}}
    valued = part("split-disability", cover, {"age": 60, "term": None})
    probabilities = by_state(valued, "probability").drop("m").to_numpy()
    assert probabilities[5:71] == pytest.approx(probabilities[5] * 0.9 ** np.arange(66)[:, None])
    assert not probabilities[71].any()
    assert by_state(valued, "reserve")["i2"][5] == pytest.approx(sum((0.9 * V) ** t for t in range(1, 66)))


@pytest.mark.parametrize(
    ("given_as", "life", "cover", "policy"),
    [
        *[
            (given_as, *case)
            for given_as in ("probabilities", "intensities")
            for case in [
                ({"kind": "term"}, {"lump_sums": {"alive->dead": 1}}, {"term": 20}),
                (
                    {"kind": "whole-life"},
                    {"lump_sums": {"alive->dead": 1}},
                    {"term": None, "premium_term": 20},
                ),
                (
                    {"kind": "annuity"},
                    {"annuities": {"alive": 1}},
                    {"term": 15, "deferral": 7, "premium_term": 5},
                ),
            ]
        ],
        (
            "probabilities",
            {"kind": "term", "frequency": 12, "claims": "immediate"},
            {"lump_sums": {"alive->dead": 1}, "frequency": 12, "claims": "immediate"},
            {"term": 20},
        ),
        (
            "probabilities",
            {"kind": "annuity", "frequency": 4, "payments": "advance", "growth": 0.02},
            {"annuities": {"alive": {"amount": 1, "payments": "advance", "growth": 0.02}}, "frequency": 4},
            {"term": None, "deferral": 3, "premium_term": 1},
        ),
    ],
)
def test_two_states_give_the_ordinary_products(given_as, life, cover, policy):
    lives = [
        {"sex": "male", "age": 45, "duration": 4, "rating": 1.5, "sum_insured": 1000},
        {"sex": "female", "age": 62, "sum_insured": 500},
    ]
    basis = {
        "mortality": "per2020-ind-1",
        "zillmer": True,
        "expenses": {"initial": 0.01, "premium": 0.1, "policy": 2},
    }
    model = {"states": ["alive", "dead"], given_as: {"alive->dead": "basis"}}
    settings = configuration(
        model, cover, *(policy | own for own in lives), basis=basis, valuation_date="2025-12-31"
    )
    (ours,), (theirs,) = parts(settings), parts(settings | {"products": {"cover": life}})
    assert ours.gross_premium == pytest.approx(theirs.gross_premium, rel=1e-10)
    assert ours.projection.main.reserves == pytest.approx(theirs.projection.main.reserves, abs=1e-10)


def test_cells_valued_together_are_as_when_valued_alone():
    policies = [
        {"age": 35, "term": 20, "duration": 3, "state": "i2"},
        {"age": 50, "rating": 2},
        {"age": 35, "term": 4},
    ]
    cover = {"annuities": {"i2": 1, "i6": 2}}
    together = part("split-disability", cover, *policies)
    alone = [part("split-disability", cover, policy).projection.main.reserves[:, 0, 0] for policy in policies]
    assert (
        pytest.approx(np.array(alone), rel=1e-12)
        == by_policy(together, together.projection.main.reserves[:, 0]).T
    )
