import numpy as np
import pytest
from scipy.stats import poisson

from actuary_cli.stochastic.compound import AccidentClaims, compound_poisson
from actuary_cli.stochastic.distribution import Distribution

ACCIDENTS = AccidentClaims(0.7, (2, 5), (0.6, 0.4), 100)
AMOUNTS, COUNT = np.array([1.0, 4.0]), np.array([50.0, 20.0])


def panjer(size=200):
    """The year's total by Panjer's recursion, from an accident's claims by direct convolution."""
    victim, event = np.polynomial.Polynomial([0.3, 0.5, 0, 0, 0.2]), np.zeros(size)
    event[:21] = (0.6 * victim**2 + 0.4 * victim**5).coef
    total = [np.exp(0.7 * (event[0] - 1))]
    for amount in range(1, size):
        total.append(0.7 / amount * sum(j * event[j] * total[amount - j] for j in range(1, amount + 1)))
    return np.array(total)


@pytest.mark.parametrize("priority", [0, 4.5, 15.5])
def test_both_routes_to_a_year_of_accidents_agree_with_panjer(priority):
    expected = panjer() @ np.maximum(np.arange(200) - priority, 0)
    nothing = Distribution(np.zeros(1), np.ones(1))
    for total in (
        compound_poisson(*ACCIDENTS.by_event(AMOUNTS, COUNT)),
        ACCIDENTS.added_to(nothing, AMOUNTS, COUNT),
    ):
        assert total.expected(lambda x: np.maximum(x - priority, 0)) == pytest.approx(expected, rel=1e-3)


def test_accidents_with_too_few_victims_are_left_out():
    claims, frequencies = ACCIDENTS.by_event(AMOUNTS, COUNT, fewest=3)
    assert frequencies.sum() == pytest.approx(0.7 * 0.4)
    assert claims @ frequencies == pytest.approx(0.7 * 0.4 * 5 * 1.3)


def test_a_poisson_number_of_one_amount():
    total = compound_poisson(np.array([10.0, 10.0]), np.array([1.0, 2.0]))
    assert total.above(45) == pytest.approx(poisson.sf(4, 3), rel=1e-6)
