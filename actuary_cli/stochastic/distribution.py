"""A loss distribution, exact or sampled, and the figures read from it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats

# The chance that the true total is further than `error` from the one on the grid.
ERROR_CHANCE = 1e-6
# Summed probabilities that should equal a confidence level exactly miss it by round-off.
ROUND_OFF = 1e-11


@dataclass(frozen=True)
class Tail:
    value_at_risk: float
    tvar: float
    low: float
    high: float
    """`low` and `high` enclose the true value at risk: the grid's bound, or a 95% sampling interval."""
    confidence: float
    boundary_share: float
    """The share of the probability at `value_at_risk` itself that belongs to the tail."""

    def weights(self, losses: Floats) -> Floats:
        """Weights under which the mean loss is `tvar`."""
        inside = (losses > self.value_at_risk) + self.boundary_share * (losses == self.value_at_risk)
        return np.asarray(inside / (1 - self.confidence))


@dataclass(frozen=True, eq=False)
class Distribution:
    """Rising values with their probabilities."""

    values: Floats
    probabilities: Floats
    error: float = 0.0
    """How far rounding to a grid can have moved the total."""

    @classmethod
    def of_atoms(cls, values: Floats, probabilities: Floats, error: float = 0.0) -> "Distribution":
        order = np.argsort(values, kind="stable")
        return cls(values[order], probabilities[order], error)

    @classmethod
    def mixture(cls, parts: Sequence[tuple[float, "Distribution"]]) -> "Distribution":
        values = np.concatenate([part.values for _, part in parts])
        probabilities = np.concatenate([weight * part.probabilities for weight, part in parts])
        error = max(part.error for weight, part in parts if weight > ERROR_CHANCE / len(parts))
        return cls.of_atoms(values, probabilities, error)

    @cached_property
    def _cumulative(self) -> Floats:
        return np.cumsum(self.probabilities)

    def quantiles(self, levels: Sequence[float]) -> Floats:
        """For each level, the smallest value x with P(total ≤ x) ≥ level."""
        found = np.searchsorted(self._cumulative, np.array(levels) - ROUND_OFF)
        return np.asarray(np.take(self.values, found, mode="clip"))

    def expected(self, function: Callable[[Floats], Floats]) -> float:
        return float((function(self.values) * self.probabilities).sum())

    def above(self, amount: float) -> float:
        """P(total > amount)."""
        return float(self.probabilities[self.values > amount].sum())

    def tail(self, confidence: float) -> Tail:
        slack = ERROR_CHANCE if self.error else 0.0
        low, at_risk, high = self.quantiles([confidence - slack, confidence, confidence + slack]).tolist()
        excess = self.expected(lambda values: np.maximum(values - at_risk, 0))
        boundary = float(self.probabilities[self.values == at_risk].sum())
        share = max(1 - confidence - self.above(at_risk), 0) / boundary
        return Tail(
            at_risk,
            at_risk + excess / (1 - confidence),
            low - self.error,
            high + self.error,
            confidence,
            share,
        )


class Sample:
    """Simulated values, each as likely as the others."""

    def __init__(self, values: Floats) -> None:
        self.values = np.sort(values)

    def quantiles(self, levels: Sequence[float]) -> Floats:
        # In floating point, 200,000 × 0.995 need not be 199,000.
        ranks = [math.ceil(len(self.values) * Fraction(str(level))) for level in levels]
        return np.asarray(np.take(self.values, np.array(ranks) - 1, mode="clip"))

    def tail(self, confidence: float) -> Tail:
        size = len(self.values)
        at_risk = float(self.quantiles([confidence])[0])
        first, end = (
            np.searchsorted(self.values, at_risk),
            np.searchsorted(self.values, at_risk, side="right"),
        )
        in_tail = size * (1 - confidence)
        tvar = at_risk + float((self.values[end:] - at_risk).sum()) / in_tail
        low, high = np.take(self.values, np.array(interval_ranks(size, confidence)) - 1, mode="clip").tolist()
        return Tail(
            at_risk, tvar, low, high, confidence, float(max(in_tail - (size - end), 0) / (end - first))
        )


def interval_ranks(size: int, level: float) -> tuple[int, int]:
    """The ranks, from 1, of the order statistics that enclose a quantile with a chance of at least 95%.

    The number of values below the quantile is binomial. A rank outside 1 ... size means too few values.
    """
    reach = 10 * math.sqrt(size * level * (1 - level)) + 10
    below = np.arange(max(int(size * level - reach), 0), min(int(size * level + reach), size) + 1)
    ratios = np.log((size - below[:-1]) / below[1:] * level / (1 - level))
    logs = np.append(0, np.cumsum(ratios))
    cumulative = np.cumsum(np.exp(logs - logs.max()))
    low, high = below[np.searchsorted(cumulative / cumulative[-1], [0.025, 0.975])].tolist()
    return low, high + 1
