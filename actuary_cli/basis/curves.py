"""Interest, as discount factors at whole years."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats


@dataclass(frozen=True)
class Curve:
    """Annual spot rates from year 1. Past the last one, the last forward rate continues."""

    spot: tuple[float, ...]
    name: str

    @classmethod
    def flat(cls, rate: float) -> "Curve":
        return cls((rate,), f"{rate * 100:g}% flat")

    @classmethod
    def from_spot(cls, rates: Sequence[float], name: str = "spot curve") -> "Curve":
        return cls(tuple(float(rate) for rate in rates), name)

    def ends_before(self, years: int) -> bool:
        return 1 < len(self.spot) < years

    def discount(self, years: int) -> Floats:
        """v(0), v(1), ... v(years)."""
        known = np.append(1.0, (1 + np.array(self.spot)) ** -np.arange(1.0, len(self.spot) + 1))
        later = known[-1] * (known[-1] / known[-2]) ** np.arange(1.0, years - len(self.spot) + 1)
        return np.append(known, later)[: years + 1]
