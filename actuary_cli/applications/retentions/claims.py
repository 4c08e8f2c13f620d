"""The exact distribution of the retained claims, made cheap enough to ask for at many retentions."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import polars as pl

from actuary_cli.applications.retentions.exposure import Exposure
from actuary_cli.arrays import Floats, sums_by
from actuary_cli.basis.mortality import scaled_rates
from actuary_cli.reinsurance.retention import surplus_split
from actuary_cli.stochastic.banding import RiskBands
from actuary_cli.stochastic.compound import AccidentClaims
from actuary_cli.stochastic.distribution import Distribution
from actuary_cli.stochastic.individual_risks import IndividualRisks
from actuary_cli.stochastic.lattice import Lattice

# Beyond this many kinds of life, similar ones are pooled.
MOST_KINDS = 5000
# The largest lives shape the tail one by one. A few distinct sums may have a common unit worth keeping.
LARGEST_APART = 1000
FEW_SUMS = 500

# The grid moves the variance by about tolerance² / 30. A mixture is smoother, so its parts can be coarser.
TOLERANCE = 0.02
COARSEST_TOLERANCE = 0.3
POINTS = 2**16
FEWEST_POINTS = 2**11


class Shock(Protocol):
    """With probability `weight`, the death rates become `factor` × rate + `excess`."""

    @property
    def weight(self) -> float: ...
    @property
    def factor(self) -> float: ...
    @property
    def excess(self) -> float: ...


@dataclass(frozen=True)
class Dependence:
    """What makes the lives die together."""

    shocks: Callable[[IndividualRisks, Floats], Sequence[Shock]] | None = None
    """The points of a mixture, for some lives and what each costs."""
    accidents: AccidentClaims | None = None


class Claims:
    """A book reduced to its kinds of life."""

    def __init__(self, lives: Exposure, dependence: Dependence) -> None:
        self.dependence = dependence
        rows = pl.DataFrame({"sum": lives.at_risk, "rate": lives.death_rate, "count": lives.count})
        kinds = rows.group_by("sum", "rate").agg(pl.col("count").sum()).sort("sum", "rate")
        sums, rates, count = (column.to_numpy() for column in kinds)
        self.pooled = kinds.height > MOST_KINDS
        if self.pooled:
            sums, rates, count = _pooled(sums, rates, count)
        self._sums: Floats = sums
        self._steps = IndividualRisks.of_deaths(rates, count)

    def parts(self) -> int:
        """About how many distributions are mixed for one retention."""
        return len(self.dependence.shocks(self._steps, self._sums)) if self.dependence.shocks else 1

    def commonest_sums(self, most: int) -> list[float]:
        """The sums at risk that carry most expected claims. The costs bend at each."""
        sums, which = np.unique(self._sums, return_inverse=True)
        claims = sums_by(which, self._steps.probability * self._steps.count) * sums
        order = np.argsort(-claims, kind="stable")[:most]
        return [float(sums[place]) for place in order if claims[place] > claims.sum() / (4 * most)]

    def deviation(self, retention: float) -> Distribution:
        """The retained claims less their best estimate, which makes no allowance for any shock."""
        kept = surplus_split(self._sums, retention).retained
        if not kept.any():
            return Distribution(np.zeros(1), np.ones(1))
        claims = self._ordinary(kept)
        if self.dependence.accidents:
            claims = self.dependence.accidents.added_to(claims, kept, self._steps.count)
            # Victims are drawn with replacement, but the claims cannot pass the total that is kept.
            claims = replace(claims, values=np.minimum(claims.values, (kept * self._steps.count).sum()))
        return replace(claims, values=claims.values - self._steps.mean(kept))

    def _ordinary(self, kept: Floats) -> Distribution:
        steps = self._steps
        if self.dependence.shocks is None:
            return Lattice(steps, kept, TOLERANCE, POINTS).distribution
        shocks = self.dependence.shocks(steps, kept)
        tolerance = min(TOLERANCE * math.sqrt(len(shocks)), COARSEST_TOLERANCE)
        points = max(POINTS // len(shocks), FEWEST_POINTS)
        parts = []
        for shock in shocks:
            shocked = replace(steps, probability=scaled_rates(steps.probability, shock.factor, shock.excess))
            parts.append((shock.weight, Lattice(shocked, kept, tolerance, points).distribution))
        return Distribution.mixture(parts)


def _pooled(sums: Floats, rates: Floats, count: Floats) -> tuple[Floats, Floats, Floats]:
    """Give the lives of each class one sum and one rate, keeping their expected deaths and claims.

    The sums come in rising order.
    """
    apart = np.cumsum(np.diff(sums, prepend=0) > 0)
    if apart[-1] > FEW_SUMS:
        apart[:-LARGEST_APART] = 0
    bands = RiskBands.of(rates, sums, count, apart)
    return bands.average(sums), bands.probability, bands.count
