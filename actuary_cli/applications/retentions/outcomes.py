"""The ways in which the lives can claim in the coming twelve months."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, sums_by
from actuary_cli.basis.mortality import scaled_rates

# Where an accident rider pays, a death is either ACCIDENTAL or NATURAL. Elsewhere it is ANY_DEATH.
ANY_DEATH, NATURAL, ACCIDENTAL, DISABLEMENT, LAST_DEATH = range(5)


@dataclass(frozen=True, eq=False)
class ClaimOutcomes:
    """Each outcome is one cause of claim in one period of the year. Those of one claimant exclude each other.

    An outcome costs the insurer Σ multiple × the sum kept, over its terms. It has several terms only where a
    person's policies are ceded in different shares, as a joint policy and a single one can be.
    """

    claimant: Ints
    """A person, or a couple with nothing but a joint policy. They are numbered in order from 0."""
    cause: Ints
    probability: Floats
    length: Floats
    """Of its period, in years."""
    count: Floats
    """All five are by outcome."""
    outcome: Ints
    risk: Ints
    multiple: Floats
    """All three are by term: its outcome, the sum at risk that it follows, and its claim per unit kept."""

    @cached_property
    def one_each(self) -> bool:
        """Whether every claimant has one outcome with one term."""
        return len(self.outcome) == int(self.claimant.max(initial=-1)) + 1

    def amounts(self, kept: Floats) -> Floats:
        """By outcome, given the part of each sum at risk that is kept."""
        terms = self.multiple * kept[self.risk]
        return terms if len(terms) == len(self.cause) else sums_by(self.outcome, terms, len(self.cause))

    def variance(self, kept: Floats) -> float:
        """Of the total claims."""
        amounts = self.amounts(kept)
        expected = self.probability * amounts
        others = expected if self.one_each else sums_by(self.claimant, expected)[self.claimant]
        return max(float(np.einsum("i,i,i", self.count, expected, amounts - others)), 0.0)

    @cached_property
    def accident_claims(self) -> Flags:
        """Those that the victim of an accident claims."""
        return np.isin(self.cause, (ANY_DEATH, ACCIDENTAL))

    def shocked(self, factor: float, excess: float) -> Floats:
        """The probabilities when death rates become `factor` × rate + `excess`."""
        cause, before = self.cause, self.probability
        after = scaled_rates(before, factor, excess * self.length * (cause != ACCIDENTAL))
        if (last := cause == LAST_DEATH).any():
            # Both lives must die, and they are taken to have the same rate.
            each = scaled_rates(np.sqrt(before[last] / self.length[last]), factor, excess)
            after[last] = self.length[last] * each**2
        return np.where(cause == DISABLEMENT, before, after)
