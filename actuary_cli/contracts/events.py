"""When money changes hands, and on what condition."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from actuary_cli.arrays import Floats


class Kind(StrEnum):
    PREMIUM = "premium"
    COMMISSION = "commission"
    EXPENSE = "expense"
    DEATH = "death"
    ANNUITY = "annuity"
    LUMP_SUM = "lump-sum"
    """Paid on a move other than death."""
    MATURITY = "maturity"
    SURRENDER = "surrender"

    @property
    def sign(self) -> int:
        """Turns an amount into outgo."""
        return -1 if self is Kind.PREMIUM else 1


CLAIMS = frozenset({Kind.DEATH, Kind.ANNUITY, Kind.LUMP_SUM})
BENEFITS = CLAIMS | {Kind.MATURITY, Kind.SURRENDER}


@dataclass(frozen=True)
class Timing:
    """How a year's amount is spread over the year: the `shares`, which add up to 1, fall at the `times`."""

    times: tuple[float, ...]
    shares: tuple[float, ...]

    def discount(self, factors: Floats) -> Floats:
        """The value at t = 0 of 1 in each year, with a constant forward rate inside the year."""
        within = (factors[1:] / factors[:-1])[:, None] ** np.array(self.times)
        spread: Floats = factors[:-1] * (within * np.array(self.shares)).sum(axis=1)
        return spread

    def within_year(self, factors: Floats) -> Floats:
        """The value of 1 at the start of its own year, as a column."""
        return (self.discount(factors) / factors[:-1])[:, None]


def _evenly() -> Timing:
    # Six Gauss points integrate v^t over a year to the last digit.
    points, weights = np.polynomial.legendre.leggauss(6)
    return Timing(tuple(((points + 1) / 2).tolist()), tuple((weights / 2).tolist()))


START = Timing((0.0,), (1.0,))
END = Timing((1.0,), (1.0,))
EVENLY = _evenly()


@dataclass(frozen=True)
class Event:
    """A payment in a year that the life begins in state `origin` and ends in state `target`.

    None stands for any state. A surrender is paid only to the share of lives that lapse.
    """

    kind: Kind
    origin: int | None
    target: int | None
    timing: Timing

    def follows(self, transition: tuple[int, int]) -> bool:
        return self.origin in (None, transition[0]) and self.target in (None, transition[1])
