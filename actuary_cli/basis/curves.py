"""Interest, as a discount factor for any time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats


@dataclass(frozen=True)
class Curve:
    """Spot rates s, compounded yearly, at rising maturities m in years, so that v(m) = (1 + s)^−m.

    Between maturities ln v is linear, which makes the forward rate constant. Past the last maturity, the
    last forward rate continues.

    >>> Curve.from_spot([0.0, 0.1], maturities=[0.5, 2]).at(np.array([0.25, 1.25, 2])).round(4).tolist()
    [1.0, 0.9091, 0.8264]
    """

    spot: tuple[float, ...]
    name: str
    maturities: tuple[float, ...] = ()
    """One for each spot rate. If there are none, they are the years 1, 2, 3 and so on."""
    without_adjustment: "Curve | None" = None
    """The basic curve, if this one includes the volatility adjustment."""

    @classmethod
    def flat(cls, rate: float) -> "Curve":
        return cls((rate,), f"{rate * 100:g}% flat")

    @classmethod
    def from_spot(
        cls, rates: Sequence[float], name: str = "spot curve", maturities: Sequence[float] = ()
    ) -> "Curve":
        yearly = list(maturities) == list(range(1, len(rates) + 1))
        return cls(tuple(map(float, rates)), name, () if yearly else tuple(map(float, maturities)))

    @property
    def risk_free(self) -> "Curve":
        """The same curve without the volatility adjustment, which the risk margin is discounted on."""
        return self.without_adjustment or self

    @property
    def last_maturity(self) -> float:
        return self.maturities[-1] if self.maturities else len(self.spot)

    def ends_before(self, years: float) -> bool:
        """A single rate is a flat curve, which has no end."""
        return len(self.spot) > 1 and self.last_maturity < years

    def at(self, times: Floats) -> Floats:
        """v(t) for an array of any shape of times t ≥ 0, in years."""
        knots = np.append(0.0, self.maturities or np.arange(1.0, len(self.spot) + 1))
        logs = np.append(0.0, -knots[1:] * np.log1p(self.spot))
        last_slope = (logs[-1] - logs[-2]) / (knots[-1] - knots[-2])
        factors: Floats = np.exp(
            np.interp(times, knots, logs) + last_slope * np.maximum(times - knots[-1], 0)
        )
        return factors

    def discount(self, years: int) -> Floats:
        """v(0), v(1), ... v(years)."""
        return self.at(np.arange(years + 1.0))
