"""The distribution of one year's total on one ledger line, over the systematic risks."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio, sums_by
from actuary_cli.capital.claims.distribution import binned
from actuary_cli.capital.claims.outcomes import Claims
from actuary_cli.capital.claims.risk_cases import RiskCases
from actuary_cli.stochastic.banding import RiskBands
from actuary_cli.stochastic.compound import FEWEST_POINTS, TOLERANCE
from actuary_cli.stochastic.distribution import Distribution
from actuary_cli.stochastic.enumeration import added_up
from actuary_cli.stochastic.individual_risks import IndividualRisks

# Of more people than the first figure, all but the second are merged into bands.
PEOPLE_KEPT_APART, LARGEST_KEPT_APART = 500, 50
# Two points of the mixture share a shape if their skewness differs by less than this.
SAME_SKEWNESS = 0.01
MIXTURE_BINS, SHAPE_BINS, MIXTURE_POINTS = 4096, 512, 2**11


@dataclass(frozen=True, eq=False)
class Shape:
    """A total's distribution in standard deviations from its mean, with its two measures of skewness."""

    skewness: Floats
    values: Floats
    probabilities: Floats


@dataclass(frozen=True, eq=False)
class YearTotal:
    """total = `likeliest` + Σ over the people of how far each departs from its likeliest outcome.

    The arrays are by departure, with each person's together. A hundred lives, each with a 1% claim of 5:

    >>> total = YearTotal(0.0, np.zeros(1, int), np.array([100.0]), np.array([[0.01]]), np.array([5.0]))
    >>> round(total.given(total.probability[0]).above(0), 4)  # 1 − 0.99¹⁰⁰
    0.634
    """

    likeliest: float
    person: Ints
    """Numbered from 0."""
    count: Floats
    probability: Floats
    """By case of the risks."""
    amount: Floats
    widening: float = 1.0
    """Restores the standard deviation after merging."""

    @classmethod
    def of(cls, claims: Claims, line: int, calibration: float = 1.0, shift: float = 0.0) -> "YearTotal":
        """Of one year's claims plus `shift`. The lives that stand for others count `calibration` times."""
        paying = np.flatnonzero(claims.amount[line])
        group = np.cumsum(np.diff(claims.person[paying], prepend=-1) != 0)
        if (group[2:] == group[:-2]).any():
            # Puts a person's equal amounts side by side, where they are joined.
            paying = paying[np.lexsort((claims.amount[line, paying], group))]
        claims = replace(claims, amount=claims.amount[line : line + 1]).take(paying)
        amount, count = claims.amount[0], claims.count * np.where(claims.stands_in, calibration, 1)
        if not len(amount):
            return cls(shift, claims.person, count, claims.probability, amount)
        first = np.append(True, np.diff(claims.person) != 0)
        other = np.flatnonzero(first | (np.abs(np.diff(amount, prepend=0)) > 1e-9 * np.abs(amount)))
        probability = np.add.reduceat(claims.probability, other, axis=1)
        amount, count, first = amount[other], count[other], first[other]

        person, starts = np.cumsum(first) - 1, np.flatnonzero(first)
        nothing = np.maximum(1 - np.add.reduceat(probability, starts, axis=1), 0)
        highest = np.maximum.reduceat(probability[0], starts)
        best = np.flatnonzero((probability[0] == highest[person]) & (highest > nothing[0])[person])
        best = best[np.diff(person[best], prepend=-1) > 0]
        usual = np.zeros(len(starts))
        usual[person[best]] = amount[best]
        amount[best], probability[:, best] = 0, nothing[:, person[best]]
        return cls(
            shift + float((usual * count[starts]).sum()), person, count, probability, amount - usual[person]
        )

    @property
    def is_large(self) -> bool:
        return len(self._starts) > PEOPLE_KEPT_APART or bool((self.count % 1).any())

    @cached_property
    def variance(self) -> float:
        """Without the risks."""
        return (
            float(self._moments(self.probability[:1])[1][0]) * self.widening**2 if len(self.amount) else 0.0
        )

    def banded(self) -> "YearTotal":
        """Merge near-alike departures as if independent. The mean in each case and the variance are kept."""
        size = np.maximum.reduceat(np.abs(self.amount), self._starts) * (self.count[self._starts] % 1 == 0)
        largest = np.argsort(-np.round(size / (size.max() or 1), 9), kind="stable")[:LARGEST_KEPT_APART]
        apart = np.isin(self.person, largest[size[largest] > 0])
        rest = np.flatnonzero(~apart & (self.amount != 0) & (self.count > 0))
        probability, amount, count = self.probability[:, rest], self.amount[rest], self.count[rest]
        bands = RiskBands.of(probability[0], amount / (1.001 * np.abs(self.amount).max()), count)
        average, lives = bands.average(amount), np.ceil(bands.count - 1e-9).clip(1)
        costs = np.stack([sums_by(bands.member, count * amount * each, len(lives)) for each in probability])
        person = np.cumsum(np.diff(self.person[apart], prepend=-1) > 0) - 1
        merged = (
            np.append(person, person.max(initial=-1) + 1 + np.arange(len(lives))),
            np.append(self.count[apart], lives),
            np.hstack([self.probability[:, apart], costs / (average * lives)]),
            np.append(self.amount[apart], average),
        )
        narrower = YearTotal(self.likeliest, *merged).variance
        return YearTotal(self.likeliest, *merged, math.sqrt(self.variance / narrower) if narrower else 1.0)

    def over(self, cases: RiskCases, year: int, shapes: list[Shape]) -> Distribution:
        """Mix the totals given the risks. Points of like skewness share one shape, moved and stretched.

        `shapes` has any that are known for this line and year, and gains the new ones.
        """
        if not len(self.amount):
            return Distribution(np.array([self.likeliest]), np.ones(1))
        deviation = math.sqrt(self.variance)
        points = cases.points(year, self.probability, self.amount * self.count, deviation)
        taken = np.add.reduceat(points.probability, self._starts, axis=1)
        probability = points.probability / np.maximum(taken, 1)[:, self.person]
        if len(probability) == 1:
            return self.given(probability[0])
        mean, variance, skewness = self._moments(probability)
        variance = variance * self.widening**2
        # The more the risks spread the total, the less the shape at each point matters.
        allowed = SAME_SKEWNESS * (1 + min(points.spread / deviation if deviation else 0, 3) ** 2) ** 1.5
        values, weights, left = [], [], np.ones(len(mean), bool)
        distance = [np.abs(skewness - each.skewness).max(axis=0) for each in shapes]
        nearest = np.argmin(distance, axis=0) if shapes else 0
        reused = [(each, (nearest == n) & (distance[n] <= allowed)) for n, each in enumerate(shapes)]
        while left.any():
            if reused:
                shape, alike = reused.pop()
            else:
                anchor = int(np.argmax(np.round(points.weight, 14) * left + left))
                own = self.given(probability[anchor], MIXTURE_POINTS)
                own = binned(own.values, own.probabilities, SHAPE_BINS) if len(mean) > 20 else own
                standard = ratio(own.values - mean[anchor], np.sqrt(variance[anchor]))
                shapes.append(shape := Shape(skewness[:, anchor, None], standard, own.probabilities))
                alike = left & (np.abs(skewness - shape.skewness).max(axis=0) <= allowed)
            values.append((mean[alike, None] + np.sqrt(variance[alike, None]) * shape.values).ravel())
            weights.append(np.outer(points.weight[alike], shape.probabilities).ravel())
            left &= ~alike
        return binned(np.concatenate(values), np.concatenate(weights), MIXTURE_BINS)

    def given(self, probability: Floats, fewest_points: int = FEWEST_POINTS) -> Distribution:
        """The total for one probability of each departure."""
        last = np.append(np.diff(self.person) > 0, True)
        reached = probability.copy()
        following = np.flatnonzero(~last) + 1
        while len(following):
            reached[following] = reached[following - 1] + probability[following]
            following = following[~last[following]] + 1
        steps = IndividualRisks(self.person, np.minimum(reached, 1), self.count[self._starts])
        # The grid is chosen by classes of amount. Round-off must not move an amount across an edge of one.
        largest = float(np.abs(self.amount).max()) or 1.0
        amount = np.round(self.amount / largest, 13)
        weights = amount - np.where(last, 0, np.roll(amount, -1))
        # Rare claims have a tiny deviation, so the grid is set against that of a year which has one.
        surprises = np.clip((np.minimum(probability, 1 - probability) * self.count).sum(), 1e-12, 1)
        found = added_up(steps, weights, TOLERANCE / float(np.sqrt(surprises)), fewest_points).distribution
        mean = float((probability * self.count * self.amount).sum())
        values = largest * found.values
        values += (self.widening - 1) * (values - mean)
        return Distribution(self.likeliest + values, found.probabilities)

    @cached_property
    def _starts(self) -> Ints:
        return np.flatnonzero(np.diff(self.person, prepend=-1))

    def _moments(self, probability: Floats) -> tuple[Floats, Floats, Floats]:
        """By point: the mean, the variance, and the skewness with and without the signs of the amounts."""
        cost = probability * self.amount
        own = np.add.reduceat(cost, self._starts, axis=1)
        count = self.count[self._starts]
        variance = (cost * (self.amount * self.count)).sum(axis=1) - (own**2 * count).sum(axis=1)
        variance = np.maximum(variance, 0)
        third = cost * (1 - probability) * (self.amount**2 * self.count)
        both = [(third * (1 - 2 * probability)).sum(axis=1), np.abs(third).sum(axis=1)]
        return self.likeliest + (own * count).sum(axis=1), variance, ratio(np.stack(both), variance**1.5)
