"""Independent lives, each settled by one uniform number. Both engines take their lives in this form."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class IndividualRisks:
    """A life takes each of its steps whose `probability` is above its uniform number.

    With a weight on each step, the total over the lives is Σ weight · 1{u < probability}. An ordinary life
    has one step, its death. One with two death rates, or with several states to move to, has more.
    """

    life: Ints
    """By step, in rising order. A life may have no steps."""
    probability: Floats
    """By step."""
    count: Floats
    """By life: how many independent copies of it there are."""

    @classmethod
    def of_deaths(cls, rates: Floats, count: Floats) -> "IndividualRisks":
        return cls(np.arange(len(rates)), rates, count)

    @cached_property
    def groups(self) -> list[tuple[Ints, Ints]]:
        """For each number of steps: the lives with that many, and their steps (rows) by life (columns)."""
        return by_number_of_steps(self.life)

    def mean(self, weights: Floats) -> float:
        return float((weights * self.probability * self.count[self.life]).sum())


def by_number_of_steps(life: Ints) -> list[tuple[Ints, Ints]]:
    """`IndividualRisks.groups`, from the life of each step."""
    sizes = np.bincount(life)
    if len(life) and sizes.max() == 1:
        return [(life, np.arange(len(life), dtype=life.dtype)[None])]
    first, found = np.cumsum(sizes) - sizes, []
    for size in np.flatnonzero(np.bincount(sizes)[1:]) + 1:
        lives = np.flatnonzero(sizes == size)
        found.append((lives.astype(life.dtype), (first[lives] + np.arange(size)[:, None]).astype(life.dtype)))
    return found
