"""Transition matrices that carry the moments of the payments made on the way.

If X is the vector of what each stream pays over some time, the matrix E[exp(θ·X); end state | start state]
multiplies from one period to the next just as probabilities do. Only its Taylor coefficients in θ are kept,
along the first axis: the probabilities, each E[X_a], and if asked each E[X_a·X_b] (halved when a = b).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, Ints

# With matrices scaled down to this norm, the terms left out of the series are below 1e-13.
SERIES_NORM, SERIES_TERMS = 1 / 8, 8


@dataclass(frozen=True)
class Moments:
    streams: int
    second: bool

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        """The streams a ≤ b of each second moment."""
        first, second = np.triu_indices(self.streams if self.second else 0)
        return first, second

    @property
    def size(self) -> int:
        return 1 + self.streams + len(self.pairs[0])

    def of(self, payments: Floats) -> Floats:
        """The coefficients for payments that are certain, given by stream along the first axis."""
        a, b = self.pairs
        products = payments[a] * payments[b]
        products[a == b] /= 2
        return np.concatenate([np.ones((1, *payments.shape[1:])), payments, products])

    def identity(self, size: int) -> Floats:
        return self.of(np.zeros((self.streams, 1, size, size))) * np.eye(size)

    def chained(self, earlier: Floats, later: Floats) -> Floats:
        both: Floats = earlier[0] @ later
        both[1:] += earlier[1:] @ later[0]
        for place, (a, b) in enumerate(zip(*self.pairs, strict=True), start=1 + self.streams):
            both[place] += earlier[1 + a] @ later[1 + b]
            if a != b:
                both[place] += earlier[1 + b] @ later[1 + a]
        return both

    def exp(self, generator: Floats) -> Floats:
        """The matrix exponential, by scaling and squaring. SciPy's would need blocks many times the size."""
        norm = float(np.abs(generator[0]).sum(axis=-1).max())
        halvings = int(np.ceil(np.log2(max(norm / SERIES_NORM, 1))))
        scaled, identity = generator / 2**halvings, self.identity(generator.shape[-1])
        result: Floats = identity + scaled / SERIES_TERMS
        for term in range(SERIES_TERMS - 1, 0, -1):
            result = identity + self.chained(scaled, result) / term
        for _ in range(halvings):
            result = self.chained(result, result)
        return result
