import itertools

import numpy as np
import pytest
from scipy import stats

from actuary_cli.stochastic.distribution import Distribution, Sample, interval_ranks
from actuary_cli.stochastic.enumeration import added_up
from actuary_cli.stochastic.individual_risks import IndividualRisks
from actuary_cli.stochastic.lattice import Lattice


def convolved(rates, sums):
    """Whole, positive sums, added one life at a time."""
    probabilities = np.zeros(int(sums.sum()) + 1)
    probabilities[0] = 1
    for rate, size in zip(rates, sums, strict=True):
        probabilities = (1 - rate) * probabilities + rate * np.roll(probabilities, size)
    return probabilities


def enumerated(steps, weights):
    """Every combination of outcomes, with its probability and the steps taken."""
    by_life = []
    for life in range(len(steps.count)):
        edges = [0, *steps.probability[steps.life == life], 1]
        by_life.append([(high - low, (low + high) / 2) for low, high in itertools.pairwise(edges)])
    rows = list(itertools.product(*by_life))
    taken = np.array([np.array([u for _, u in row])[steps.life] < steps.probability for row in rows])
    return taken @ weights, np.array([np.prod([p for p, _ in row]) for row in rows]), taken


@pytest.mark.parametrize(
    ("count", "rate"), [(10, 0.001), (3000, 0.004), (50, 0.5), (400, 0.97), (10**7, 0.01)]
)
@pytest.mark.parametrize("weight", [976.57, -3.25])
def test_like_lives_are_binomial(count, rate, weight):
    lattice = Lattice(
        IndividualRisks.of_deaths(np.array([rate]), np.array([float(count)])), np.array([weight])
    )
    tail = lattice.distribution.tail(0.995)
    deaths = stats.binom.ppf(0.995 if weight > 0 else 0.005, count, rate)
    assert tail.value_at_risk == pytest.approx(weight * deaths, abs=1e-6)
    assert tail.low == tail.value_at_risk == tail.high


def test_a_common_unit_gives_the_direct_convolution():
    random = np.random.default_rng(1)
    rates, sums = random.uniform(0, 1, 200) ** 4, random.integers(1, 60, 200)
    found = Lattice(IndividualRisks.of_deaths(rates, np.ones(200)), sums * 12.5).distribution
    expected = np.append(convolved(rates, sums), np.zeros(len(found.values)))
    assert found.error == 0
    np.testing.assert_allclose(
        found.probabilities, expected[np.rint(found.values / 12.5).astype(int)], atol=1e-12
    )


def test_a_coarse_grid_is_close_and_its_bound_holds():
    random = np.random.default_rng(2)
    rates, sums = random.uniform(0.001, 0.05, 300), random.integers(500, 5000, 300)
    exact = np.searchsorted(np.cumsum(convolved(rates, sums)), 0.995)
    found = Lattice(IndividualRisks.of_deaths(rates, np.ones(300)), 1.0 * sums, 0.05, 2**12).distribution
    tail = found.tail(0.995)
    assert found.error > 0
    assert tail.low <= exact <= tail.high
    assert tail.value_at_risk == pytest.approx(exact, rel=1e-3)
    assert found.expected(lambda total: total) == pytest.approx(rates @ sums, rel=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_lives_with_several_steps_match_enumeration(seed):
    random = np.random.default_rng(seed)
    life = np.repeat(np.arange(5), [1, 3, 2, 1, 2])
    scale = [0.05, 1.0][seed % 2]
    chance = np.concatenate([np.sort(random.uniform(0, scale, size)) for size in np.bincount(life)])
    steps, weights = IndividualRisks(life, chance, np.ones(5)), 1.0 * random.integers(-20, 40, len(life))
    totals, probabilities, taken = enumerated(steps, weights)
    expected = Distribution.of_atoms(totals, probabilities).tail(0.95)
    lattice = Lattice(steps, weights)
    tail = lattice.distribution.tail(0.95)
    assert (tail.value_at_risk, tail.tvar) == pytest.approx((expected.value_at_risk, expected.tvar))
    in_tail = (probabilities * expected.weights(totals)) @ taken
    np.testing.assert_allclose(lattice.taken(tail.weights(lattice.distribution.values)), in_tail, atol=1e-7)


def test_certain_outcomes_leave_one_value():
    steps = IndividualRisks.of_deaths(np.array([1.0, 0.0, 0.3]), np.array([3.0, 2.0, 1.0]))
    tail = Lattice(steps, np.array([10.0, 99.0, 0.0])).distribution.tail(0.995)
    assert (tail.value_at_risk, tail.tvar) == (30, 30)


def test_a_probability_equal_to_the_confidence_counts():
    steps = IndividualRisks.of_deaths(np.array([0.005]), np.ones(1))
    tail = Lattice(steps, np.array([1000.0])).distribution.tail(0.995)
    assert (tail.value_at_risk, tail.tvar) == pytest.approx((0, 1000))


def test_a_sample_takes_its_rank_in_integers():
    # 100 × 0.55 is just above 55 in floating point.
    tail = Sample(np.arange(100.0, 0, -1)).tail(0.55)
    assert (tail.value_at_risk, tail.tvar) == pytest.approx((55, np.mean(range(56, 101))))


@pytest.mark.parametrize(("size", "level"), [(1000, 0.995), (200_000, 0.995), (100, 0.5)])
def test_the_interval_is_the_binomial_one(size, level):
    low, high = stats.binom.ppf([0.025, 0.975], size, level)
    assert interval_ranks(size, level) == (low, high + 1)


def test_a_few_lives_without_a_common_unit_have_no_error():
    chances, weights = (
        np.array([0.1, 0.3, 0.8, 0.02, 0.02]),
        1e5 * np.array([np.pi, -np.e, 0.01, 2**0.5, 2**0.5]),
    )
    values, probabilities, taken = enumerated(
        IndividualRisks(np.array([0, 0, 1, 2, 3]), chances, np.ones(4)), weights
    )
    law = added_up(
        IndividualRisks(np.array([0, 0, 1, 2]), chances[:4], np.array([1.0, 1, 2])), weights[:4], 0.005, 2**12
    )
    assert law.distribution.error == 0
    assert law.distribution.expected(np.abs) == pytest.approx(probabilities @ np.abs(values), rel=1e-12)
    assert law.taken(np.abs(law.distribution.values)) == pytest.approx(
        (probabilities * np.abs(values)) @ taken[:, :4]
    )
