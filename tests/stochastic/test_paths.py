"""The path simulator on a couple whose amounts count what happens to them."""

import numpy as np
import pytest

from actuary_cli.capital.risks import Shocks
from actuary_cli.capital.run_off.response import ShockResponse
from actuary_cli.stochastic.markov import MarkovPolicies, MarkovTables, StateSpace
from actuary_cli.stochastic.path_totals import PathTotals
from actuary_cli.stochastic.paths import PathSimulator
from actuary_cli.stochastic.victims import Victims

PATHS, FIRST, SECOND = 40_000, 0.1, 0.05
EXPOSED = np.array([1, 1, 0.5])
# The states are both alive, the first dead, the second dead and both dead.
SPACE = StateSpace(
    ((0, 0), (0, 1), (0, 2), (0, 3), (1, 1), (1, 3), (2, 2), (2, 3)), (0, 1, 2, 3, 0, 2, 0, 1), (0,) * 8
)


def couples(count):
    """The two lines count the deaths of the first life, aged 60, and of the second, aged 50."""
    q, r = FIRST * EXPOSED, SECOND * EXPOSED
    probabilities = np.array([(1 - q) * (1 - r), q * (1 - r), (1 - q) * r, q * r, 1 - r, r, 1 - q, q])
    deaths = np.array([[each & 1, each >> 1] for each in SPACE.deaths])[:, :, None, None] * np.ones((3, 1))
    zero = np.zeros(1, int)
    tables = MarkovTables(
        SPACE, probabilities[..., None], deaths, deaths, EXPOSED[:, None], np.array([[60], [50]]), zero
    )
    return MarkovPolicies(tables, zero, np.ones(1), np.full(1, count), zero, np.array([[0], [1]]))


def by_age(paths):
    """As a trend does, this treats the ages differently: it triples the rates at 50 and halves them at 60."""
    factor = np.ones((3, 2, paths)) * np.array([[3], [0.5]])
    return Shocks(np.array([50, 60]), factor, np.full((3, paths), 0.02), np.ones(paths), np.zeros((0, paths)))


def deaths_by_year(first, second):
    rates = np.outer([first, second], EXPOSED)
    return rates * np.cumprod(1 - rates, axis=1) / (1 - rates)


SHOCKED = deaths_by_year(0.5 * FIRST + 0.02, 3 * SECOND + 0.02)


@pytest.mark.parametrize("counted", [None, np.zeros(1, int)])
def test_each_life_meets_the_shock_of_its_own_age_for_the_time_exposed(counted):
    totals = PathTotals.zeros((2, 2, 3), PATHS)
    PathSimulator([couples(10.0)], counted).simulate(totals, np.random.default_rng(1), by_age(PATHS))
    assert totals.yearly.mean(axis=2) / 10 == pytest.approx(SHOCKED, rel=0.03)
    dead = SHOCKED.sum(axis=1)
    assert np.cov(totals.values) / 10 == pytest.approx(np.diag(dead * (1 - dead)), abs=0.005)


def test_attritional_lives_respond_as_the_followed_ones_do():
    _, yearly = ShockResponse.of(couples(1.0), 3).changes(by_age(1), 2, 3)
    assert deaths_by_year(FIRST, SECOND) + yearly[0, :, :, 0] == pytest.approx(SHOCKED, rel=1e-5)


def test_an_accident_claims_for_the_life_that_it_strikes_while_the_cover_lasts():
    path, none = np.arange(PATHS), np.zeros(PATHS, int)
    time = np.where(path % 2, 2.25, 2.75)
    totals = PathTotals.zeros((2, 2, 3), PATHS, PATHS)
    victims = Victims(none, none, path, none + 1, time, path)
    PathSimulator([couples(1.0)]).simulate(totals, np.random.default_rng(1), victims=victims)
    assert totals.events[1, 1::2].mean() == pytest.approx((1 - SECOND) ** 2, rel=0.01)
    assert not totals.events[:, ::2].any()
    assert totals.yearly[0].mean(axis=1) == pytest.approx(deaths_by_year(FIRST, SECOND)[0], rel=0.05)
