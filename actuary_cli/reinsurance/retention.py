"""How much of a risk a surplus treaty keeps."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from actuary_cli.arrays import Floats, Ints

Criterion: TypeAlias = Literal["issue_age", "rating", "premium_rate"]

# A value that equals a bound on paper may miss it by a few last digits in floating point.
ROUND_OFF = 1e-12


def band_of(values: Floats, bounds: Floats) -> Ints:
    """The first band whose inclusive upper bound holds each value."""
    return np.searchsorted(bounds * (1 + ROUND_OFF), values, side="left")


@dataclass(frozen=True)
class Retention:
    """One amount, or one for each band of a criterion. The last band has no upper bound."""

    amounts: tuple[float, ...]
    up_to: tuple[float, ...] = ()
    by: Criterion | None = None

    def of(self, values: Floats) -> Floats:
        """The retention for each value of the criterion."""
        return np.take(np.array(self.amounts), band_of(values, np.array(self.up_to)))


@dataclass(frozen=True)
class Split:
    """Sums by risk. The three parts add up to the sum insured."""

    retained: Floats
    ceded: Floats
    facultative: Floats


def surplus_split(sums: Floats, retention: Floats | float, lines: float | None = None) -> Split:
    """Keep up to the retention, cede up to `lines` times it, and leave the rest for facultative cover."""
    retained = np.minimum(sums, retention)
    excess = sums - retained
    ceded = excess if lines is None else np.minimum(excess, lines * retention)
    return Split(retained, ceded, excess - ceded)
