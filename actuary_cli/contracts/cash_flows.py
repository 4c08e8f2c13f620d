"""Yearly amounts for many policies, held without a row for each."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias, TypeVar

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.contracts.events import Event

Key = TypeVar("Key")


@dataclass(frozen=True, eq=False)
class CashFlows:
    """A table of years by policies: a sum of patterns by cell, each scaled policy by policy.

    What is not linear in the sum insured is spelled out in `own`, and only for the policies that need it.
    """

    years: int
    point: Ints
    """The cell of each policy."""
    shared: tuple[tuple[Floats, Floats], ...] = ()
    """Pairs of a pattern (years by cells) and a scale (by policy)."""
    own: tuple[tuple[Ints, Floats], ...] = ()
    """Pairs of distinct policies and their amounts (years by those policies)."""

    def __bool__(self) -> bool:
        return bool(self.shared or self.own)

    def __add__(self, other: "CashFlows") -> "CashFlows":
        merged = {id(pattern): (pattern, scale) for pattern, scale in self.shared}
        for pattern, scale in other.shared:
            known = merged.get(id(pattern))
            merged[id(pattern)] = (pattern, scale if known is None else known[1] + scale)
        return replace(self, shared=tuple(merged.values()), own=self.own + other.own)

    def scaled(self, factor: Floats | float) -> "CashFlows":
        """Multiply by a number, or by one for each policy."""
        if not np.any(factor):
            return CashFlows(self.years, self.point)
        each = np.broadcast_to(factor, self.point.shape)
        shared = tuple((pattern, scale * each) for pattern, scale in self.shared)
        return replace(self, shared=shared, own=tuple((rows, own * each[rows]) for rows, own in self.own))

    def shaped(self, factor: Floats) -> "CashFlows":
        """Multiply by a table of years by cells, or by a column of years."""
        shared = tuple((pattern * factor, scale) for pattern, scale in self.shared)
        own = tuple((rows, own * self._for(factor, rows)) for rows, own in self.own)
        return replace(self, shared=tuple(pair for pair in shared if pair[0].any()), own=own)

    def value(self, weights: Floats) -> Floats:
        """Each policy's sum over the years, under weights by year and cell. Years left out count for 0."""
        total, years = np.zeros(len(self.point)), len(weights)
        for pattern, scale in self.shared:
            total += (pattern[:years] * weights).sum(axis=0)[self.point] * scale
        for rows, own in self.own:
            total[rows] += (own[:years] * self._for(weights, rows)).sum(axis=0)
        return total

    def by_year(self, weights: Floats, count: Floats) -> Floats:
        """Each year's sum over the policies, under weights by year and cell, and by policy."""
        total = np.zeros(self.years)
        for pattern, scale in self.shared:
            total += (pattern * weights * np.bincount(self.point, scale * count, pattern.shape[1])).sum(
                axis=1
            )
        for rows, own in self.own:
            total += (own * self._for(weights, rows) * count[rows]).sum(axis=1)
        return total

    def first(self) -> Floats:
        """Each policy's amount in the coming year."""
        return self.value(np.ones((1, 1)))

    def ceiling(self) -> Floats:
        """For each policy, a figure that none of its amounts exceeds."""
        total = np.zeros(len(self.point))
        for pattern, scale in self.shared:
            total += np.maximum(
                pattern.max(axis=0)[self.point] * scale, pattern.min(axis=0)[self.point] * scale
            )
        for rows, own in self.own:
            total[rows] += own.max(axis=0)
        return total

    def table(self, policies: Ints, years: int | None = None) -> Floats:
        """Spell out the amounts of some distinct policies in their first `years`, or in all."""
        total = np.zeros((years or self.years, len(policies)))
        for pattern, scale in self.shared:
            total += np.take(pattern[:years], self.point[policies], axis=1) * scale[policies]
        for rows, own in self.own:
            _, ours, theirs = np.intersect1d(policies, rows, assume_unique=True, return_indices=True)
            total[:, ours] += own[:years, theirs]
        return total

    def only(self, policies: Ints, table: Floats) -> "CashFlows":
        """Amounts for the same policies, with a table for some and nothing for the rest."""
        return CashFlows(self.years, self.point, own=((policies, table),) if table.any() else ())

    def _for(self, table: Floats, rows: Ints) -> Floats:
        return table if table.shape[1] == 1 else np.take(table, self.point[rows], axis=1)


Flows: TypeAlias = Mapping[Event, CashFlows]
"""A party's cash flows on some policies. Premiums come in, and everything else goes out."""


def added(pairs: Iterable[tuple[Key, CashFlows]]) -> dict[Key, CashFlows]:
    """Add up the amounts that share a key, and leave out the empty ones."""
    total: dict[Key, CashFlows] = {}
    for key, amounts in pairs:
        if amounts:
            total[key] = total[key] + amounts if key in total else amounts
    return total
