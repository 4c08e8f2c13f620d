"""Treaty terms that act on a year's total. Amounts are by year (rows) and path (columns)."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from actuary_cli.arrays import Floats, Ints


@dataclass(frozen=True)
class Threshold:
    """A priority or limit: an amount, or a multiple of the year's expected claims or premiums on `basis`.

    >>> Threshold(1.25, "expected_claims").by_year(np.array([80.0, 100.0]), np.zeros(2))
    array([100., 125.])
    """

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
    """The claims between the priority and the priority plus the limit, written `limit xs priority`."""

    priority: Threshold
    limit: Threshold = UNLIMITED

    def __str__(self) -> str:
        return f"{self.limit} xs {self.priority}"


@dataclass(frozen=True)
class Reinstatements:
    """The limit can be restored `count` times a year, each time for `rate` times the layer's premium."""

    count: int
    rate: float


@dataclass(frozen=True, eq=False)
class LayerTerms:
    """A layer's figures in money, by year. They are fixed when the treaty is priced.

    >>> terms = LayerTerms(priority=np.array([100.0]), limit=np.array([50.0]), premium=np.array([8.0]))
    >>> terms.in_layer(np.array([[90.0, 120.0, 400.0]]))
    array([[ 0., 20., 50.]])
    """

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
    """What a clause brings about, by year and path."""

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
    """One layer of an excess of loss. With L the year's total of the losses that fell in it:

        recovery = min(L, (count + 1) · limit)
        reinstatement premium = rate · layer premium · min(L / limit, count)

    So a reinstatement is paid pro rata to the amount, and not to the time. With one at 100%:

    >>> layer = OccurrenceLayer(Layer(Threshold(100), Threshold(50)), Reinstatements(1, 1.0), min_lives=3)
    >>> terms = LayerTerms(np.array([100.0]), np.array([50.0]), np.array([8.0]))
    >>> paid = layer.pay(np.array([[20.0, 130.0]]), terms)
    >>> paid.recovery, paid.reinstated * terms.premium
    (array([[ 20., 100.]]), array([[3.2, 8. ]]))
    """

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
    """Returns `share` of each year's result, once earlier losses are made good without interest.

    refund(t) = share · max(result(t) − loss carried into t, 0)

    It is given the reinsurer's outgo, which is the result with its sign turned. Results of −30, 50 and 10:

    >>> ProfitShare(0.5, 0.0).pay(np.array([[30.0], [-50.0], [-10.0]]), None).refund.ravel()
    array([ 0., 10.,  5.])
    """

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
