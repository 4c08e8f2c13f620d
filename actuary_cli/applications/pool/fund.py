"""The fund's arithmetic.

Discount each year's deficit at the fund's own rate and add them up: that is how far the fund would stand
below its minimum without reinsurance. The reinsurer has then paid in the greatest such gap so far.
"""

from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.basis.curves import Curve


@dataclass(frozen=True)
class FundTerms:
    """The terms of the reinsurance."""

    solvency_margin: float
    fund_interest: float
    reinsurer_interest: float
    reinsurer_loading: float = 0.0

    def fund_discount(self, years: int) -> Floats:
        """For the ends of years 1 ... `years`."""
        return Curve.flat(self.fund_interest).discount(years)[1:]

    def reinsurer_discount(self, years: int) -> Floats:
        return Curve.flat(self.reinsurer_interest).discount(years)[1:]

    def gaps(self, deficits: Floats) -> Floats:
        """Turn yearly deficits, by year and path, into the discounted gap at the end of each year."""
        return running(np.add, deficits * self.fund_discount(len(deficits))[:, None])

    def recoveries(self, paid_in: Floats) -> Floats:
        """The present value to the reinsurer of each path's `top_ups`."""
        worth = self.reinsurer_discount(len(paid_in)) / self.fund_discount(len(paid_in))
        value: Floats = worth[0] * paid_in[0] + np.einsum("y,yp->p", worth[1:], np.diff(paid_in, axis=0))
        return value


def top_ups(gaps: Floats) -> Floats:
    """All that the reinsurer has paid in by the end of each year, discounted as the `gaps` are."""
    return running(np.maximum, gaps)


def running(combine: np.ufunc, by_year: Floats) -> Floats:
    """Accumulate over the years from 0. Row by row is several times faster than `ufunc.accumulate`."""
    totals, so_far = np.empty_like(by_year), 0.0
    for amounts, total in zip(by_year, totals, strict=True):
        so_far = combine(so_far, amounts, out=total)
    return totals


def moments(by_path: Floats, batch: int) -> Floats:
    """What `SimulatedMean.of` needs, from independent batches of paths. Those of several blocks add up."""
    starts = np.arange(0, len(by_path), batch)
    sums = np.add.reduceat(by_path, starts)
    return np.array([sums.sum(), (sums**2 / np.diff(starts, append=len(by_path))).sum(), len(starts)])


@dataclass(frozen=True)
class SimulatedMean:
    value: float
    std_error: float = 0.0

    @classmethod
    def of(cls, sums: Floats, paths: int) -> "SimulatedMean":
        mean, square = sums[:2] / paths
        return cls(float(mean), float(np.sqrt(max(square - mean**2, 0) / (sums[2] - 1))))

    def times(self, factor: float) -> "SimulatedMean":
        return SimulatedMean(self.value * factor, self.std_error * factor)
