"""Amsler's ruin cover (1991), the alternative to topping the fund up every year."""

from dataclasses import dataclass

import numpy as np

from actuary_cli.applications.pool.fund import FundTerms, SimulatedMean, moments, running
from actuary_cli.arrays import Floats


@dataclass(frozen=True)
class RuinPrice:
    """A single premium for the whole collective, and its two parts."""

    loan_cost: float
    restoration_cost: float
    premium: SimulatedMean
    ruin_probability: float
    """That the reserve is negative at the end of some year of the cover."""


@dataclass(frozen=True)
class RuinCover:
    """The reinsurer lends whatever a fluctuation reserve lacks, and restores the reserve at the end.

    With R(t) = `reserve` + premiums − claims to date, n = `years` and j = `loan_interest`, the premium is
    j · Σ_{t<n} E[max(−R(t), 0)] · v^t + E[max(R(0) − R(n), 0)] · v^n.
    """

    reserve: float
    years: int
    loan_interest: float

    def sums(self, losses: Floats, cover: FundTerms, rounding: float, batch: int) -> Floats:
        """What `price` needs from a block, given claims less premiums by year and path."""
        lost, discount = running(np.add, losses[: self.years]), cover.reinsurer_discount(self.years)
        lent = np.maximum(lost - self.reserve, 0)
        loans = self.loan_interest * np.einsum("y,yp->p", discount[:-1], lent[:-1])
        restoration = discount[-1] * np.maximum(lost[-1], 0)
        ruined = np.count_nonzero(lent.max(axis=0) > rounding)
        return np.array([loans.sum(), restoration.sum(), ruined, *moments(loans + restoration, batch)])

    @staticmethod
    def price(sums: Floats, paths: int) -> RuinPrice:
        loans, restoration, ruined = (sums[:3] / paths).tolist()
        return RuinPrice(loans, restoration, SimulatedMean.of(sums[3:], paths), ruined)
