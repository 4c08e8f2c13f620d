"""Amounts by policy year for many policies, held without a column for each."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias, TypeVar

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints
from actuary_cli.contracts.events import Event
from actuary_cli.contracts.step import picked

Key = TypeVar("Key")


@dataclass(frozen=True, eq=False)
class CashFlows:
    """The amounts of one event, by policy year (rows, from the current one) and policy (columns).

    amount(k, policy) = Σ unit cash flow(k, model point of the policy) × scale(policy) + own(k, policy)

    The scale is a sum insured or a premium. What is not proportional to one, such as the claims above a
    priority, is spelled out in `own`, and only for the policies that need it.

    >>> falling = np.array([[1.0], [0.5]])
    >>> flows = CashFlows(2, np.array([0, 0]), ((falling, np.array([100.0, 300.0])),))
    >>> flows.table(np.array([0, 1]))
    array([[100., 300.],
           [ 50., 150.]])
    """

    years: int
    point: Ints
    """The model point of each policy."""
    shared: tuple[tuple[Floats, Floats], ...] = ()
    """Pairs of unit cash flows (years by model points) and their scale (by policy)."""
    own: tuple[tuple[Ints, Floats], ...] = ()
    """Pairs of distinct policies and their amounts (years by those policies)."""

    def __bool__(self) -> bool:
        return bool(self.shared or self.own)

    def __add__(self, other: "CashFlows") -> "CashFlows":
        """Shares of the same unit cash flows become one share, so that ceding everything leaves exactly 0."""
        shared = list(self.shared)
        for unit, scale in other.shared:
            same = next((index for index, (known, _) in enumerate(shared) if known is unit), None)
            if same is None:
                shared.append((unit, scale))
            else:
                shared[same] = (unit, shared[same][1] + scale)
        return replace(self, shared=tuple(shared), own=self.own + other.own)

    def scaled(self, factor: Floats | float) -> "CashFlows":
        """Multiply by a number, or by one for each policy."""
        if not np.any(factor):
            return CashFlows(self.years, self.point)
        each = np.broadcast_to(factor, self.point.shape)
        shared = tuple((unit, scale * each) for unit, scale in self.shared)
        return replace(self, shared=shared, own=tuple((rows, own * each[rows]) for rows, own in self.own))

    def shaped(self, factor: Floats) -> "CashFlows":
        """Multiply by a table of years by model points, or by a column of years."""
        shared = tuple((unit * factor, scale) for unit, scale in self.shared)
        own = tuple(
            (rows, own * (factor if factor.shape[1] == 1 else factor.take(self.point[rows], axis=1)))
            for rows, own in self.own
        )
        return replace(self, shared=tuple(pair for pair in shared if pair[0].any()), own=own)

    def positive(self) -> "CashFlows":
        """The amounts, with 0 in place of those below it."""
        if len(self.shared) == 1 and not self.own and (self.shared[0][1] >= 0).all():
            unit = np.maximum(self.shared[0][0], 0)
            return replace(self, shared=((unit, self.shared[0][1]),) if unit.any() else ())
        doubtful = np.flatnonzero(self.scaled(-1).ceiling() > 0)
        return self + self.only(doubtful, np.maximum(-self.table(doubtful), 0))

    def in_year(self, year: int | Ints = 0) -> Floats:
        """Each policy's amount in one policy year, which may differ from policy to policy."""
        total, one = np.zeros(len(self.point)), isinstance(year, int)
        for unit, scale in self.shared:
            total += (
                picked(unit, range(year, year + 1) if isinstance(year, int) else year, self.point)[0] * scale
            )
        for rows, own in self.own:
            total[rows] += picked(own, np.full(len(rows), year) if one else np.take(year, rows), None)[0]
        return total

    def ceiling(self) -> Floats:
        """For each policy, a figure that none of its amounts exceeds."""
        total = np.zeros(len(self.point))
        for unit, scale in self.shared:
            total += np.maximum(unit.max(axis=0)[self.point] * scale, unit.min(axis=0)[self.point] * scale)
        for rows, own in self.own:
            total[rows] += own.max(axis=0)
        return total

    def table(self, policies: Ints, years: int | None = None) -> Floats:
        """Spell out the amounts of some distinct policies over `years`, or over all of theirs."""
        span, point = range(years or self.years), self.point[policies]
        first, *others = [picked(unit, span, point) * scale[policies] for unit, scale in self.shared] or [
            np.zeros((len(span), len(policies)))
        ]
        total = sum(others, first)
        for rows, own in self.own:
            _, ours, theirs = np.intersect1d(policies, rows, assume_unique=True, return_indices=True)
            total[: len(own), ours] += own[: len(span), theirs]
        return total

    def only(self, policies: Ints, table: Floats) -> "CashFlows":
        """Amounts for the same policies, with a table for some and nothing for the rest."""
        return CashFlows(self.years, self.point, own=((policies, table),) if table.any() else ())


Flows: TypeAlias = Mapping[Event, CashFlows]
"""A party's cash flows on some policies. Premiums come in, and everything else goes out."""


def has_amounts(several: Iterable[Flows], policies: int) -> Flags:
    """By policy: whether any of these flows may concern it. A surplus treaty leaves most policies alone."""
    found = np.zeros(policies, bool)
    for amounts in (each for flows in several for each in flows.values()):
        for _, scale in amounts.shared:
            found |= scale != 0
        for rows, _ in amounts.own:
            found[rows] = True
    return found


def added(pairs: Iterable[tuple[Key, CashFlows]]) -> dict[Key, CashFlows]:
    """Add up the amounts that share a key, and leave out the empty ones."""
    total: dict[Key, CashFlows] = {}
    for key, amounts in pairs:
        if amounts:
            total[key] = total[key] + amounts if key in total else amounts
    return total
