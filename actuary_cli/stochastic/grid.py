"""Putting the outcomes of independent lives on a grid, and bounding what that does to their total."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.stochastic.distribution import ERROR_CHANCE

MOST_POINTS = 2**21
# The window leaves out a probability of exp(−30) at each end.
WINDOW_EXPONENT = 30.0


@dataclass(frozen=True, eq=False)
class Departures:
    """Lives (columns) with the ways that each can depart from its likeliest outcome (rows)."""

    probability: Floats
    amount: Floats
    """Measured from the likeliest outcome."""
    count: Floats

    @cached_property
    def expected(self) -> Floats:
        """How many times each departure is expected."""
        return self.probability * self.count

    def mean(self) -> float:
        return float((self.expected * self.amount).sum())

    def covariance(self, other: Floats) -> float:
        """Between the total of `amount` and that of `other`."""
        centred = other - (self.probability * other).sum(axis=0)
        return float((self.expected * self.amount * centred).sum())


@dataclass(frozen=True, eq=False)
class Grid:
    """The total is `offset` + `step` × a whole number, which lies in `first` ... `first` + `points` − 1."""

    positions: Sequence[Ints]
    """Each departure in steps, for each group of lives."""
    first: int
    points: int
    step: float
    offset: float
    error: float


def grid_for(groups: Sequence[Departures], tolerance: float, fewest_points: int) -> Grid:
    """Aim at an error of `tolerance` standard deviations, or at none if the amounts have a common unit."""
    low, high = _window(groups)
    variance = sum(group.covariance(group.amount) for group in groups)
    if variance <= 0 or high <= low:
        nowhere = [np.zeros(group.amount.shape, np.int64) for group in groups]
        return Grid(nowhere, 0, 2, 0.0, sum(group.mean() for group in groups), 0.0)
    departures = sum(float(group.expected.sum()) for group in groups)
    fine_enough = tolerance * math.sqrt(variance) / _bound(departures / 12, 0.5)
    wanted = min(_power_of_two(max((high - low) / fine_enough, fewest_points)), MOST_POINTS)
    sizes = np.abs(np.concatenate([group.amount[group.probability > 0] for group in groups]))
    unit = _common_unit(sizes, (high - low) / min(8 * wanted, MOST_POINTS)) or (high - low) / (0.9 * wanted)

    rounded = [replace(group, amount=np.rint(group.amount / unit)) for group in groups]
    low, high = _window(rounded)
    # The regression slope leaves the rounding errors uncorrelated with the total, so they move it least.
    spread = sum(group.covariance(group.amount) for group in rounded)
    pairs = list(zip(groups, rounded, strict=True))
    step = sum(group.covariance(whole.amount) for group, whole in pairs) / spread if spread else unit
    errors = [
        replace(group, amount=(group.amount - step * whole.amount) * (group.probability > 0))
        for group, whole in pairs
    ]
    largest = max(float(np.abs(group.amount).max()) for group in errors)
    if largest <= 1e-11 * sizes.max():
        step, offset, error = unit, 0.0, 0.0
    else:
        offset = sum(group.mean() for group in errors)
        at_worst = abs(offset) + sum(float((np.abs(g.amount).max(axis=0) * g.count).sum()) for g in errors)
        error = min(_bound(sum(group.covariance(group.amount) for group in errors), largest), at_worst)
    first = math.floor(low)
    positions = [group.amount.astype(np.int64) for group in rounded]
    return Grid(positions, first, _power_of_two(high - first + 2), step, offset, error)


def _bound(variance: float, largest: float) -> float:
    """Bernstein's bound on a sum of independent errors with mean 0."""
    exponent = math.log(2 / ERROR_CHANCE)
    return math.sqrt(2 * max(variance, 0) * exponent) + 2 / 3 * largest * exponent


def _power_of_two(at_least: float) -> int:
    return 1 << max(math.ceil(math.log2(at_least)), 1)


def _window(groups: Sequence[Departures]) -> tuple[float, float]:
    """Where the total lies, by Chernoff's bound with the amounts rounded outwards to a few sizes."""
    bins = 32
    possible = [group.amount * (group.probability > 0) for group in groups]
    largest = max(float(np.abs(amount).max()) for amount in possible)
    if largest == 0:
        return 0.0, 0.0
    squares = np.zeros(2 * bins + 2)
    least = most = mean = 0.0
    for group, amount in zip(groups, possible, strict=True):
        size = (amount / largest * bins + bins).astype(np.intp)
        squares += np.bincount(size.ravel(), (group.expected * amount * amount).ravel(), len(squares))
        least += float((np.minimum(amount.min(axis=0), 0) * group.count).sum())
        most += float((np.maximum(amount.max(axis=0), 0) * group.count).sum())
        mean += group.mean()
    # (exp(x) − 1 − x) / x² rises with x, so the upper edge of a bin bounds all that is in it.
    edges = np.arange(-bins, bins + 2.0) / bins
    slopes = np.geomspace(1e-6, 60, 48)[:, None]

    def reach(edge: Floats) -> float:
        x = slopes * edge
        curvature = np.where(np.abs(x) < 1e-3, 0.501, (np.expm1(x) - x) / np.maximum(x * x, 1e-300))
        exponent = slopes[:, 0] ** 2 * (curvature * squares).sum(axis=1) / largest**2
        return largest * float(((exponent + WINDOW_EXPONENT) / slopes[:, 0]).min())

    return max(mean - reach(-edges), least), min(mean + reach(edges + 1 / bins), most)


def _common_unit(sizes: Floats, smallest: float) -> float | None:
    """Euclid's algorithm in floating point, given up once the unit falls below `smallest`."""
    unit = largest = float(sizes.max())
    # A few sizes are usually enough to show that there is none.
    for some in (sizes[:: max(len(sizes) // 32, 1)], sizes):
        while True:
            remainders = np.abs(some - np.rint(some / unit) * unit)
            if remainders.max() <= 1e-11 * largest:
                break
            left = float(remainders.max())
            while left >= smallest / 2:
                unit, left = left, abs(math.remainder(unit, left))
            refitted = largest / round(largest / unit)
            worst = float(some[remainders.argmax()])
            if refitted < smallest or abs(math.remainder(worst, refitted)) > 1e-11 * largest:
                return None
            unit = refitted
    return unit
