"""Choosing the risk units that a run-off follows one by one."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.capital.run_off.moments import central_moments, yearly_moment
from actuary_cli.stochastic.decrements import DecrementRates
from actuary_cli.stochastic.markov import MarkovPolicies

# What following costs, in ordinary deaths: a jump of a policy with several ways out, and merely being held.
SEVERAL_EXITS, HELD = 3.0, 0.02


@dataclass(frozen=True)
class Budget:
    """In deaths a path. A book within `whole` is followed whole; of another, the largest up to `leaders`."""

    whole: float
    leaders: float
    kurtosis: float = 0.02
    """Whatever it costs, more are followed until the others add at most this to the kurtosis of any total.

    The normal-power approximation misses the kurtosis κ, which moves a 99.5% quantile by about 0.15 · κ.
    """


@dataclass(frozen=True, eq=False)
class PolicyRisks:
    """What the choice rests on, for some policies (the last axis). A line is a valued or a yearly one."""

    unit: Ints
    jumps: Floats
    """The cost of following one copy."""
    counting: Floats
    """The cost of following any number of copies by their numbers in each state."""
    variance: Floats
    fourth: Floats
    """Both by line, for one copy. A yearly line's are added up over the years."""
    yearly_variance: Floats
    """By yearly line and year, for all these policies together."""

    @classmethod
    def of(cls, policies: MarkovPolicies, years: int) -> "PolicyRisks":
        tables, space = policies.tables, policies.tables.space
        changing = space.origin != space.target
        jumps = tables.made[changing].sum(axis=(0, 1)) * (1 if changing.sum() == 1 else SEVERAL_EXITS)
        second, _, fourth = central_moments(tables, 4)
        yearly = yearly_moment(tables, 2)
        return cls(
            policies.unit,
            jumps,
            DecrementRates(tables).years_exposed * len(changing) / 2,
            np.vstack([second, yearly.sum(axis=1)]),
            np.maximum(np.vstack([fourth, yearly_moment(tables, 4).sum(axis=1)]), 0),
            np.pad(yearly @ policies.count, ((0, 0), (0, years - yearly.shape[1]))),
        )


@dataclass(frozen=True, eq=False)
class SeriatimChoice:
    """By risk unit of the book."""

    followed: Flags
    counted: Flags
    """Whether it has so many copies that it is followed by their numbers."""
    policies: Ints
    jumps: Floats

    @classmethod
    def of(cls, risks: Iterable[PolicyRisks], heads: Floats, lines: int, budget: Budget) -> "SeriatimChoice":
        """Follow what brings any party the most variance for their cost, then the most kurtosis."""
        policies, jumps, counting = np.zeros((3, len(heads)))
        variance, norm = np.zeros((2, lines, len(heads)))
        by_year: Floats | float = 0.0
        for each in risks:
            # A unit's policies may end together, so the norms of their deviations are added up.
            added = np.vstack(
                [np.ones(len(each.unit)), each.jumps, each.counting, each.variance, each.fourth**0.25]
            )
            for total, figure in zip((policies, jumps, counting, *variance, *norm), added, strict=True):
                np.add.at(total, each.unit, figure)
            by_year = by_year + each.yearly_variance
        jumps, variance = jumps * heads, variance * heads
        counted = (heads > 1) & (counting < jumps)
        cost, followed = np.where(counted, counting, jumps) + HELD, np.ones(len(heads), bool)
        if cost.sum() > budget.whole:
            share = ratio(variance, variance.sum(axis=1, keepdims=True)).max(axis=0)
            order = np.argsort(-share / (jumps + HELD), kind="stable")
            followed[order] = np.cumsum(cost[order]) <= budget.leaders
            squares, yearly = variance.sum(axis=1) ** 2, np.square(np.atleast_2d(by_year)).sum(axis=1)
            squares[lines - len(yearly) :] = yearly
            for kurtosis in ratio(norm**4 * heads, squares[:, None]):
                _follow_more(followed, kurtosis, cost, budget.kurtosis)
        return cls(followed, counted, policies.astype(np.intp), jumps)


def _follow_more(followed: Flags, kurtosis: Floats, cost: Floats, limit: float) -> None:
    rest = np.flatnonzero(~followed)
    if kurtosis[rest].sum() > limit:
        rest = rest[np.argsort(kurtosis[rest] / cost[rest], kind="stable")]
        followed[rest[np.cumsum(kurtosis[rest]) > limit]] = True
