"""The Smith-Wilson curve, which Solvency II uses to reach from market rates to an ultimate forward rate."""

import numpy as np

from actuary_cli.arrays import Floats


def smith_wilson(maturities: Floats, spot: Floats, ufr: float, alpha: float, years: int) -> Floats:
    """Annual spot rates for 1 ... `years`, through the given zero-coupon rates.

    With ω = ln(1 + ufr), P(t) = exp(−ωt) · (1 + Σ H(t, uⱼ) bⱼ), where
    H(t, u) = α min(t, u) − exp(−α max(t, u)) sinh(α min(t, u)). NaN marks a price that is not positive.
    """

    def heart(times: Floats) -> Floats:
        low, high = alpha * np.minimum.outer(times, maturities), alpha * np.maximum.outer(times, maturities)
        found: Floats = low - (np.exp(low - high) - np.exp(-low - high)) / 2
        return found

    weights = np.linalg.solve(heart(maturities), ((1 + ufr) / (1 + spot)) ** maturities - 1)
    times = np.arange(1.0, years + 1)
    excess = 1 + heart(times) @ weights
    rates: Floats = (1 + ufr) * np.where(excess > 0, excess, np.nan) ** (-1 / times) - 1
    return rates
