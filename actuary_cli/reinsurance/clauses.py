"""Treaty terms that act on a year's total. Amounts are by year (rows) and path (columns)."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from actuary_cli.arrays import Floats, Ints


@dataclass(frozen=True)
class Threshold:
    """An amount, or a multiple of the year's expected claims or premiums on the pricing basis."""

    size: float
    of: Literal["expected_claims", "premiums"] | None = None

    def by_year(self, claims: Floats, premiums: Floats) -> Floats:
        if self.of is None:
            return np.full(len(claims), self.size)
        return self.size * (claims if self.of == "expected_claims" else premiums)

    def __str__(self) -> str:
        if self.of:
            return f"{self.size * 100:g}% of {self.of.replace('_', ' ')}"
        return "unlimited" if self.size == np.inf else f"{self.size:,.12g}"


UNLIMITED = Threshold(np.inf)


@dataclass(frozen=True)
class Layer:
    priority: Threshold
    limit: Threshold = UNLIMITED

    def __str__(self) -> str:
        return f"{self.limit} xs {self.priority}"


@dataclass(frozen=True)
class Reinstatements:
    """The limit can be restored `count` times a year, each for `rate` times the layer's premium."""

    count: int
    rate: float


@dataclass(frozen=True, eq=False)
class LayerTerms:
    """A clause's figures for each year, fixed when the treaty is priced."""

    priority: Floats
    limit: Floats
    premium: Floats
    """The layer's own premium, on which reinstatements are charged."""

    def during(self, years: slice | Ints) -> "LayerTerms":
        return LayerTerms(self.priority[years], self.limit[years], self.premium[years])

    def in_layer(self, claims: Floats) -> Floats:
        """min(max(claims − priority, 0), limit)"""
        return np.minimum(np.maximum(claims - self.priority[:, None], 0), self.limit[:, None])


@dataclass(frozen=True, eq=False)
class ClausePayment:
    recovery: Floats
    reinstated: Floats
    """In premiums of the layer, paid by the cedent."""
    refund: Floats
    """Profit returned to the cedent."""


@dataclass(frozen=True)
class AggregateLayer:
    """One layer of a stop-loss."""

    layer: Layer
    subject: int = 0

    def pay(self, claims: Floats, terms: LayerTerms) -> ClausePayment:
        nothing = np.zeros((len(claims), 1))
        return ClausePayment(terms.in_layer(claims), nothing, nothing)


@dataclass(frozen=True)
class OccurrenceLayer:
    """One layer of an excess of loss. It is given the year's total of the losses that fell in it."""

    layer: Layer
    reinstatements: Reinstatements | None
    min_lives: int | None
    """For a cover per event. One per life has its losses ceded already, so only a shortfall is paid here."""
    subject: int = 0

    def pay(self, losses: Floats, terms: LayerTerms) -> ClausePayment:
        nothing = np.zeros((len(losses), 1))
        if self.reinstatements is None:
            return ClausePayment(losses, nothing, nothing)
        limit, count = terms.limit[:, None], self.reinstatements.count
        recovery = np.minimum(losses, (count + 1) * limit) - (losses if self.min_lives is None else 0)
        used = np.minimum(losses / np.maximum(limit, 1e-300), count)
        return ClausePayment(recovery, self.reinstatements.rate * used, nothing)


@dataclass(frozen=True)
class ProfitShare:
    """Returns `share` of each year's result, once earlier losses are made good."""

    share: float
    expenses: float
    """The reinsurer's allowance, as a share of the premiums."""
    subject: int = 0

    def pay(self, outgo: Floats, terms: LayerTerms) -> ClausePayment:
        # All that has been shared so far is the highest that the running result has been.
        shared = np.maximum.accumulate(np.maximum(np.cumsum(-outgo, axis=0), 0), axis=0)
        nothing = np.zeros((len(outgo), 1))
        return ClausePayment(nothing, nothing, self.share * np.diff(shared, axis=0, prepend=0.0))


Clause: TypeAlias = AggregateLayer | OccurrenceLayer | ProfitShare
