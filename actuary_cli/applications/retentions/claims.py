"""The exact distribution of the retained claims, made cheap enough to ask for at many retentions."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import polars as pl

from actuary_cli.applications.retentions.lives import LivesAtRisk
from actuary_cli.applications.retentions.outcomes import DISABLEMENT, LAST_DEATH, ClaimOutcomes
from actuary_cli.arrays import Floats, distinct, sums_by
from actuary_cli.reinsurance.retention import surplus_split
from actuary_cli.stochastic.banding import RiskBands
from actuary_cli.stochastic.compound import AccidentClaims
from actuary_cli.stochastic.distribution import Distribution
from actuary_cli.stochastic.enumeration import Enumeration
from actuary_cli.stochastic.individual_risks import IndividualRisks
from actuary_cli.stochastic.lattice import Lattice

# Beyond this many kinds of life, similar ones are merged into bands.
MOST_KINDS = 5000
# So they are if a life has more ways to claim than this, unless all the ways of the book can be listed.
MOST_OUTCOMES, MOST_LISTED = 3, 2**11
MULTIPLE_WIDTH = 0.05
# The largest lives shape the tail one by one. A few distinct sums may have a common unit worth keeping.
LARGEST_APART = 1000
FEW_SUMS = 500

# The grid moves the variance by about tolerance² / 30. A mixture is smoother, so its parts can be coarser.
TOLERANCE = 0.02
COARSEST_TOLERANCE = 0.3
POINTS = 2**16
FEWEST_POINTS = 2**11


class RateShock(Protocol):
    """With probability `weight`, the death rates become `factor` × rate + `excess`."""

    @property
    def weight(self) -> float: ...
    @property
    def factor(self) -> float: ...
    @property
    def excess(self) -> float: ...


@dataclass(frozen=True)
class CommonShocks:
    """What makes the lives die together."""

    shocks: Callable[[IndividualRisks, Floats], Sequence[RateShock]] | None = None
    """The points of a mixture, for some lives and what each costs."""
    accidents: AccidentClaims | None = None


class RetainedClaims:
    """The distribution of the claims that a retention leaves, for any retention.

    Lives that are alike are counted together. In a large book, similar ones are merged into bands too.
    """

    def __init__(self, lives: LivesAtRisk, dependence: CommonShocks) -> None:
        self.dependence = dependence
        sums, outcomes = lives.at_risk, lives.outcomes
        ways = np.bincount(outcomes.claimant)[outcomes.claimant]
        self._listed = not outcomes.one_each and (outcomes.count * np.log(1 + ways) / ways).sum() < math.log(
            MOST_LISTED
        )
        self.banded = not (outcomes.one_each or self._listed) and bool(
            ways.max() > MOST_OUTCOMES or len(ways) > MOST_KINDS
        )
        if outcomes.one_each or self.banded:
            kinds = _kinds(lives)
            self.banded |= kinds.height > MOST_KINDS
            sums, outcomes = _independent(_banded(kinds) if self.banded else kinds)
        self._sums: Floats = sums
        self._outcomes: ClaimOutcomes = outcomes

    def parts(self) -> int:
        """About how many distributions are mixed for one retention."""
        return len(self._shocks(self._outcomes.amounts(self._sums))) or 1

    def commonest_sums(self, most: int) -> list[float]:
        """The sums at risk that carry most expected claims. The costs bend at each."""
        outcomes = self._outcomes
        sums, which = np.unique(self._sums[outcomes.risk], return_inverse=True)
        claims = (
            sums_by(which, (outcomes.probability * outcomes.count)[outcomes.outcome] * outcomes.multiple)
            * sums
        )
        order = np.argsort(-claims, kind="stable")[:most]
        return [float(sums[place]) for place in order if claims[place] > claims.sum() / (4 * most)]

    def deviation(self, retention: float) -> Distribution:
        """The retained claims less their best estimate, which makes no allowance for any shock."""
        outcomes = self._outcomes
        kept = outcomes.amounts(surplus_split(self._sums, retention).retained)
        if not kept.any():
            return Distribution(np.zeros(1), np.ones(1))
        claims = self._ordinary(kept)
        if self.dependence.accidents and (struck := outcomes.accident_claims).any():
            exposed = (outcomes.count * outcomes.length)[struck]
            claims = self.dependence.accidents.added_to(claims, kept[struck], exposed)
            # Victims are drawn with replacement, but the claims cannot pass the total that is kept.
            claims = replace(claims, values=np.minimum(claims.values, (kept * outcomes.count).sum()))
        return replace(claims, values=claims.values - (kept * outcomes.probability * outcomes.count).sum())

    def _shocks(self, amounts: Floats) -> Sequence[RateShock]:
        outcomes, shocks = self._outcomes, self.dependence.shocks
        deaths = outcomes.probability * (outcomes.cause != DISABLEMENT)
        return shocks(IndividualRisks.of_deaths(deaths, outcomes.count), amounts) if shocks else []

    def _ordinary(self, kept: Floats) -> Distribution:
        if not (shocks := self._shocks(kept)):
            return self._total(self._outcomes.probability, kept, TOLERANCE, POINTS)
        tolerance = min(TOLERANCE * math.sqrt(len(shocks)), COARSEST_TOLERANCE)
        points = max(POINTS // len(shocks), FEWEST_POINTS)
        return Distribution.mixture(
            [
                (
                    shock.weight,
                    self._total(self._outcomes.shocked(shock.factor, shock.excess), kept, tolerance, points),
                )
                for shock in shocks
            ]
        )

    def _total(self, probability: Floats, amounts: Floats, tolerance: float, points: int) -> Distribution:
        """A claimant takes every step from that of its outcome on, so a step is a difference of amounts."""
        claimant = self._outcomes.claimant
        first = np.flatnonzero(np.diff(claimant, prepend=-1))
        if len(first) < len(claimant):
            so_far = np.cumsum(probability)
            probability = np.minimum(so_far - np.append(0, so_far)[first][claimant], 1)
            amounts = amounts - np.append(amounts[1:] * (np.diff(claimant) == 0), 0)
        steps = IndividualRisks(claimant, probability, self._outcomes.count[first])
        total = Enumeration(steps, amounts) if self._listed else Lattice(steps, amounts, tolerance, points)
        return total.distribution


def _kinds(lives: LivesAtRisk) -> pl.DataFrame:
    """The distinct outcomes as independent lives, in rising order of the sum at risk.

    A life that can claim in two half years becomes two half lives that can each claim all year, which keeps
    the variance. An outcome with several terms gets the one sum that is right for low and for high
    retentions.
    """
    outcomes = lives.outcomes
    multiple, share = outcomes.amounts(np.ones(len(lives.at_risk))), np.ones(len(outcomes.cause))
    sums = lives.at_risk[outcomes.risk]
    if not outcomes.one_each:
        sums = outcomes.amounts(lives.at_risk) / multiple
        alike = outcomes.claimant * (LAST_DEATH + 1) + outcomes.cause
        share = outcomes.length / sums_by(alike, outcomes.length)[alike]
    rows = pl.DataFrame(
        {
            "sum": sums,
            "probability": outcomes.probability / share,
            "cause": outcomes.cause,
            "multiple": multiple,
            "length": outcomes.length / share,
            "count": outcomes.count * share,
        }
    )
    keys = rows.columns[:-1]
    return rows.group_by(keys).agg(pl.col("count").sort().sum()).sort(keys)


def _banded(kinds: pl.DataFrame) -> pl.DataFrame:
    """Give the lives of each band one sum and one rate, keeping their expected deaths and claims."""
    sums, probability, cause, multiple, length, count = (column.to_numpy() for column in kinds)
    apart = np.cumsum(np.diff(sums, prepend=0) > 0)
    if apart[-1] > FEW_SUMS:
        apart[:-LARGEST_APART] = 0
    _, alike = distinct(apart, cause, np.rint(np.log(multiple) / MULTIPLE_WIDTH).astype(np.intp))
    bands = RiskBands.of(probability, sums, count, alike)
    whole = np.maximum(np.ceil(bands.count - 1e-6), 1)
    columns = (
        bands.average(sums),
        np.minimum(bands.probability * (bands.count / whole), 1),
        cause[bands.example],
        bands.average(multiple),
        sums_by(bands.member, count * length) / whole,
        whole,
    )
    return pl.DataFrame(dict(zip(kinds.columns, columns, strict=True)))


def _independent(kinds: pl.DataFrame) -> tuple[Floats, ClaimOutcomes]:
    sums, probability, cause, multiple, length, count = (column.to_numpy() for column in kinds)
    each = np.arange(len(sums))
    return sums, ClaimOutcomes(each, cause, probability, length, count, each, each, multiple)
