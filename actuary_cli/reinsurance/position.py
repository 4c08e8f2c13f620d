"""The cedent's net position as the treaties apply, and what one treaty takes from it.

Some terms act on a year's total, which no single policy knows. Their effect on a policy is kept as a symbol:
a stop-loss leaves `claims − θ · claims`, where θ is the share of the year's claims that it recovers. Later
treaties split those entries like any other, and `settlement` puts numbers to the symbols path by path.
So an entry with a symbol always stems from a non-proportional treaty, whichever treaty now holds it.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import CashFlows, added
from actuary_cli.contracts.events import Event, Kind, Peril


@dataclass(frozen=True)
class Symbol:
    """A treaty's share of the gross premiums or, with a `subject`, the share of that subject it recovers."""

    treaty: int
    subject: int | None = None


@dataclass(frozen=True)
class Mark(Symbol):
    """Marks per-life recoveries, so that a later treaty can tell them from gross claims.

    It does not change their amount.
    """


Symbols: TypeAlias = tuple[Symbol, ...]
"""A product of symbols. The empty one is 1."""
Entries: TypeAlias = Mapping[tuple[Symbols, Event], CashFlows]
Memo: TypeAlias = Literal["subject premiums", "exact premiums"]


@dataclass(frozen=True, eq=False)
class NetPosition:
    """The cedent's side of a block, after the treaties so far. The commission it earns is not in here.

    Each treaty takes a `Cession` from the position that the one before it left, so that for every policy,
    year and path, gross = net position + the cessions.
    """

    block: PolicyBlock
    entries: Entries
    at_risk: Mapping[Peril, CashFlows]
    sum_insured: Floats
    """By policy: what is left of the sum at issue, today."""
    kept: Floats
    """The share of each policy that has not been ceded on original terms, today."""
    in_scope: Floats
    """1 for the policies that the treaty in hand covers, and 0 for the others."""
    prepaid: Floats
    """The unexpired risk premiums that the cedent has handed over so far, and not passed on."""

    @classmethod
    def gross(cls, block: PolicyBlock) -> "NetPosition":
        entries: Entries = {((), event): amounts for event, amounts in block.flows.items()}
        whole = np.ones(len(block.point))
        return cls(block, entries, block.at_risk, block.sum_insured, whole, whole, 0 * whole)

    def of_kind(self, kinds: Iterable[Kind]) -> Entries:
        return {key: amounts for key, amounts in self.entries.items() if key[1].kind in kinds}

    def claims_of(self, at_risk: Mapping[Peril, CashFlows]) -> Entries:
        """Some sums at risk as claims, paid when the policy's own are."""
        return added(
            (((), event), amounts)
            for peril, amounts in at_risk.items()
            for event in self.block.claims_for(peril)
        )

    def without(self, ceded: Entries, at_risk: Mapping[Peril, CashFlows] | None = None) -> "NetPosition":
        taken = (
            (key, amounts.scaled(-1)) for key, amounts in ceded.items() if key[1].kind is not Kind.COMMISSION
        )
        relieved = ((peril, amounts.scaled(-1)) for peril, amounts in (at_risk or {}).items())
        return replace(
            self,
            entries=added([*self.entries.items(), *taken]),
            at_risk=added([*self.at_risk.items(), *relieved]),
        )

    def within(self, chosen: Flags) -> "NetPosition":
        """With nothing on the other policies."""
        share = 1.0 * chosen
        entries = each(self.entries, lambda _, amounts: amounts.scaled(share))
        at_risk = added((peril, amounts.scaled(share)) for peril, amounts in self.at_risk.items())
        return NetPosition(
            self.block,
            entries,
            at_risk,
            self.sum_insured * share,
            self.kept * share,
            share,
            self.prepaid * share,
        )

    def __add__(self, other: "NetPosition") -> "NetPosition":
        """Join the positions on two parts of one block."""
        return NetPosition(
            self.block,
            joined(self.entries, other.entries),
            added([*self.at_risk.items(), *other.at_risk.items()]),
            self.sum_insured + other.sum_insured,
            self.kept + other.kept,
            self.in_scope + other.in_scope,
            self.prepaid + other.prepaid,
        )


@dataclass(frozen=True, eq=False)
class Cession:
    """One treaty's part in a net position. The arrays are by policy, for the current policy year."""

    entries: Entries
    """The reinsurer's flows."""
    left: NetPosition
    share: Floats | float = 0.0
    """Of the whole policy."""
    ceded_sum: Floats | float = 0.0
    facultative_sum: Floats | float = 0.0
    from_age: Ints | None = None
    subjects: Sequence[Entries] = ()
    """What the treaty's clauses add up over the book."""
    memos: Mapping[Memo, Entries] = field(default_factory=dict)
    reserve_share: Floats | float = 0.0
    """The share of each policy's reserve, and so of its surrender value, that the reinsurer holds."""
    handed_over: Floats | float = 0.0
    """What the cedent pays today for cover that is already running: a reserve or an unexpired premium."""
    in_scope: Flags | None = None
    """None if the treaty covers every policy of the block."""


def each(entries: Entries, change: Callable[[Event, CashFlows], CashFlows]) -> Entries:
    return added((key, change(key[1], amounts)) for key, amounts in entries.items())


def times(entries: Entries, symbol: Symbol) -> Entries:
    return {((*factor, symbol), event): amounts for (factor, event), amounts in entries.items()}


def unmarked(entries: Entries) -> Entries:
    """Net the recoveries per life off the claims that they belong to."""
    return added(
        ((tuple(symbol for symbol in factor if not isinstance(symbol, Mark)), event), amounts)
        for (factor, event), amounts in entries.items()
    )


def joined(*several: Entries) -> Entries:
    return added(pair for entries in several for pair in entries.items())
