"""The sums at risk of the coming twelve months, and what keeping part of them costs."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.applications.retentions.outcomes import ClaimOutcomes
from actuary_cli.arrays import Floats, Ints, ratio, sums_by
from actuary_cli.reinsurance.retention import ROUND_OFF, surplus_split


@dataclass(frozen=True)
class RetainedPosition:
    """The book's totals when each life's sum at risk R is kept up to a retention, leaving U."""

    retained_sum: float
    ceded_sum: float
    lives_ceded: int
    reinsurance_premium: float
    expected_claims: float
    margin: float
    """G = Σ g·U: what the retained sums would have cost to reinsure, beyond their expected claims."""
    std_dev: float

    @property
    def mean_cost(self) -> float:
        return self.reinsurance_premium + self.expected_claims


@dataclass(frozen=True, eq=False)
class LivesAtRisk:
    """A sum at risk R for each person and each period of the year in which it is constant.

    With a retention L the insurer keeps U = min(R, L), pays Q·(R − U) for the rest, and expects claims of
    q·U. The rates Q and q are for the period, and they include any riders, which are ceded in the same share.
    The arrays have an element for each such sum, which stands for `count` independent ones.

    Here 1,000 lives are insured for 50,000 each, and 20,000 of it is kept:

    >>> one, first = np.ones(1), np.zeros(1, int)
    >>> deaths = ClaimOutcomes(first, first, 0.004 * one, one, 1000 * one, first, first, one)
    >>> lives = LivesAtRisk(50_000 * one, 0.007 * one, 1000 * one, 1000 * one, one, first, first, deaths)
    >>> kept = lives.position(20_000)
    >>> round(kept.reinsurance_premium), round(kept.expected_claims), round(kept.std_dev)
    (210000, 80000, 39920)
    """

    at_risk: Floats
    """What the retention is measured against. For a joint policy, the larger of its two lives' totals."""
    reinsurance_rate: Floats
    count: Floats
    people: Floats
    """The count on one element of each person, in the first period in which they are at risk, and else 0."""
    opening_share: Floats
    """The share of `at_risk` that belongs in the book's total at the start, where no policy counts twice."""
    age: Ints
    issue_age: Ints
    outcomes: ClaimOutcomes

    @cached_property
    def claim_rate(self) -> Floats:
        """q."""
        return self._by_risk(self.outcomes.multiple)

    @cached_property
    def margin(self) -> Floats:
        """g = Q − q."""
        margin = self.reinsurance_rate - self.claim_rate
        return np.where(np.abs(margin) > ROUND_OFF * self.claim_rate, margin, 0.0)

    @cached_property
    def second_moment(self) -> Floats:
        """Of the claim per unit kept. It equals q where there is no rider."""
        outcomes = self.outcomes
        whole = outcomes.amounts(self.at_risk)[outcomes.outcome] / self.at_risk[outcomes.risk]
        return self._by_risk(outcomes.multiple * whole)

    @cached_property
    def variance(self) -> Floats:
        """What a unit kept adds to the variance, which is p·q for a single sum.

        The classical rules need it sum by sum, so a claimant's other sums are taken to be kept alike.
        """
        outcomes = self.outcomes
        anyhow = sums_by(outcomes.claimant, outcomes.probability)[outcomes.claimant][outcomes.outcome]
        here = self._by_risk(np.ones(len(outcomes.risk)))
        spread = ratio(self._by_risk(anyhow), here**2)
        variance = self.second_moment - self.claim_rate**2 * spread
        return np.where(variance > ROUND_OFF * self.second_moment, variance, 0.0)

    def _by_risk(self, by_term: Floats) -> Floats:
        outcomes = self.outcomes
        return sums_by(outcomes.risk, outcomes.probability[outcomes.outcome] * by_term, len(self.at_risk))

    @cached_property
    def largest(self) -> float:
        return float(self.at_risk.max(initial=0))

    @cached_property
    def small(self) -> float:
        """A sum at risk that all but one life in twenty reach."""
        if not len(self.at_risk):
            return 0.0
        return float(np.quantile(self.at_risk, 0.05, weights=self.people, method="inverted_cdf"))

    def total(self, *factors: Floats) -> float:
        """Σ count × the factors. Unlike a dot product, it adds in one order on any number of threads."""
        return float(np.einsum(",".join("i" * (len(factors) + 1)), self.count, *factors))

    def position(self, retention: Floats | float) -> RetainedPosition:
        split = surplus_split(self.at_risk, retention)
        return RetainedPosition(
            retained_sum=self.total(self.opening_share, split.retained),
            ceded_sum=self.total(self.opening_share, split.ceded),
            lives_ceded=int(self.people.sum(where=split.ceded > ROUND_OFF * retention)),
            reinsurance_premium=self.total(self.reinsurance_rate, split.ceded),
            expected_claims=self.total(self.claim_rate, split.retained),
            margin=self.total(self.margin, split.retained),
            std_dev=math.sqrt(self.outcomes.variance(split.retained)),
        )
