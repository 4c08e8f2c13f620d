import numpy as np
from scipy import stats

from actuary_cli.stochastic.deaths import CopiesOnPaths, draw_deaths, hazard_of

RATES = np.array([0.0, 0.001, 0.05, 0.3, 0.9, 1.0, 0.02])
COUNT = np.array([1, 1, 1, 3, 2, 1, 50])
PATHS = 20_000


def drawn(spared=None):
    deaths, numbers = np.zeros((len(RATES), PATHS)), []
    for batch in draw_deaths(np.random.default_rng(1), hazard_of(RATES), COUNT, PATHS, spared):
        np.add.at(deaths, (batch.life, batch.path), batch.real)
        numbers.append((-np.expm1(-batch.clock) / RATES[batch.life])[batch.real])
    return deaths, np.concatenate(numbers)


def test_each_life_dies_binomially_and_independently():
    deaths, _ = drawn()
    variance = COUNT * RATES * (1 - RATES)
    assert (deaths.max(axis=1) <= COUNT).all()
    assert (np.abs(deaths.mean(axis=1) - COUNT * RATES) <= 4 * np.sqrt(variance / PATHS)).all()
    np.testing.assert_allclose(np.cov(deaths), np.diag(variance), rtol=0.04, atol=0.012)


def test_a_death_carries_a_uniform_number_below_its_rate():
    assert stats.kstest(drawn()[1], "uniform").pvalue > 0.01


def test_the_spared_never_die():
    paths = np.arange(0, PATHS, 2)
    deaths, _ = drawn(
        CopiesOnPaths(np.repeat([2, 5], len(paths)), np.zeros(2 * len(paths), int), np.tile(paths, 2))
    )
    assert not deaths[[2, 5], ::2].any()
    assert deaths[5, 1::2].all()
