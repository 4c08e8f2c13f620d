import numpy as np
import pytest

from actuary_cli.basis.smith_wilson import smith_wilson


def test_one_bond_against_the_wilson_function_written_out():
    ufr, alpha, maturity, rate, year = 0.042, 0.1, 5.0, 0.03, 12
    omega = np.log(1 + ufr)

    def wilson(t, u):
        low, high = min(t, u), max(t, u)
        return np.exp(-omega * (t + u)) * (alpha * low - np.exp(-alpha * high) * np.sinh(alpha * low))

    zeta = ((1 + rate) ** -maturity - np.exp(-omega * maturity)) / wilson(maturity, maturity)
    price = np.exp(-omega * year) + zeta * wilson(year, maturity)
    found = smith_wilson(np.array([maturity]), np.array([rate]), ufr, alpha, year)
    assert found[-1] == pytest.approx(price ** (-1 / year) - 1, rel=1e-12)


def test_a_market_at_the_ultimate_rate_stays_there():
    assert smith_wilson(np.arange(1.0, 21), np.full(20, 0.033), 0.033, 0.05, 150) == pytest.approx(0.033)
