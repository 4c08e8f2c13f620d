"""Merging similar lives into bands, so that a large book is added up as fast as a small one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, distinct, ratio, sums_by

# The width of a band, in the logarithm of the amount and in that of the odds of a claim.
AMOUNT_WIDTH, ODDS_WIDTH = 0.02, 0.25
# Keeps a band's averages defined when none of its lives can claim.
TINY = 1e-30


@dataclass(frozen=True, eq=False)
class RiskBands:
    """Lives with nearly the same claim probability and amount, each band treated as identical lives.

    Element i stands for nᵢ independent lives, each claiming aᵢ with probability qᵢ. A band has n = Σ nᵢ
    lives, the probability Σ nᵢqᵢ / n and the amount Σ nᵢqᵢaᵢ / Σ nᵢqᵢ. It therefore keeps the expected
    number of claims and their expected cost, under any common factor on the probabilities too.

    >>> amounts = np.array([1000.0, 1002.0, 5000.0])
    >>> bands = RiskBands.of(np.array([0.0100, 0.0104, 0.0100]), amounts, np.ones(3))
    >>> bands.count, bands.probability, bands.average(amounts).round(2)
    (array([2., 1.]), array([0.0102, 0.01  ]), array([1001.02, 5000.  ]))
    """

    member: Ints
    """By element: its band."""
    example: Ints
    """By band: one of its elements."""
    own_probability: Floats
    own_count: Floats
    """Both by element."""

    @classmethod
    def of(
        cls,
        probability: Floats,
        amount: Floats,
        count: Floats,
        apart: Ints | Flags | None = None,
        odds_width: float = ODDS_WIDTH,
    ) -> "RiskBands":
        """Elements that differ in `apart` never share a band, and the bands come in its rising order."""
        if not len(amount):
            return cls(np.zeros(0, np.intp), np.zeros(0, np.intp), probability, count)
        inside = np.clip(probability, 1e-14, 1 - 1e-16)
        odds = np.floor(np.log(inside / (1 - inside)) / odds_width).astype(np.int64)
        size = np.floor(np.log(np.abs(amount) + TINY) / AMOUNT_WIDTH).astype(np.int64)
        example, member = distinct(*([] if apart is None else [apart]), amount < 0, size, odds)
        return cls(member, example, probability, count)

    @cached_property
    def count(self) -> Floats:
        return sums_by(self.member, self.own_count)

    @cached_property
    def probability(self) -> Floats:
        return ratio(sums_by(self.member, self.own_count * self.own_probability), self.count)

    def average(self, amount: Floats) -> Floats:
        """Each band's amount, weighted by expected claims. Equal amounts stay equal to the last digit."""
        claims, start = self.own_count * (self.own_probability + TINY), amount[self.example]
        above = sums_by(self.member, claims * (amount - start[self.member]))
        return start + ratio(above, sums_by(self.member, claims))
