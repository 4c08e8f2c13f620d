"""What the cedent still holds as the treaties apply, and what one treaty takes from it.

Some terms act on a year's total, which no single policy knows. Their effect on a policy is kept as a symbol:
a stop-loss leaves `claims − θ · claims`, where θ is the share of the year's claims that it recovers. Later
treaties split those entries like any other, and `settlement` puts numbers to the symbols path by path.

So an entry with a symbol always stems from a non-proportional treaty, whichever treaty now holds it.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import CashFlows, added
from actuary_cli.contracts.events import END, Event, Kind


@dataclass(frozen=True)
class Symbol:
    """A treaty's share of the gross premiums or, with a `subject`, the share of that subject it recovers."""

    treaty: int
    subject: int | None = None


@dataclass(frozen=True)
class Mark(Symbol):
    """Stands for 1, on the recoveries of an excess of loss per life, which each policy does know."""


Factor: TypeAlias = tuple[Symbol, ...]
"""A product of symbols. The empty one is 1."""
Entries: TypeAlias = Mapping[tuple[Factor, Event], CashFlows]
Memo: TypeAlias = Literal["subject premiums", "exact premiums", "ceded reserve"]


@dataclass(frozen=True, eq=False)
class NetPosition:
    """The cedent's side of some policies. Commissions that it has earned are its own, and not in here."""

    block: PolicyBlock
    entries: Entries
    at_risk: Mapping[int, CashFlows]
    sum_insured: Floats
    kept: Floats
    """The share of each policy that has not been ceded on original terms."""

    @classmethod
    def gross(cls, block: PolicyBlock) -> "NetPosition":
        entries: Entries = {((), event): amounts for event, amounts in block.flows.items()}
        return cls(block, entries, block.at_risk, block.sum_insured, np.ones(len(block.point)))

    def of_kind(self, kinds: Iterable[Kind]) -> Entries:
        return {key: amounts for key, amounts in self.entries.items() if key[1].kind in kinds}

    def death(self, state: int) -> Event:
        """The event on which a sum at risk is paid: when the policy's own death benefit is."""
        own = (event.timing for event in self.block.projection.benefits if event.kind is Kind.DEATH)
        return Event(Kind.DEATH, state, self.block.projection.pricing.dead, next(own, END))

    def without(self, ceded: Entries) -> "NetPosition":
        taken = (
            (key, amounts.scaled(-1)) for key, amounts in ceded.items() if key[1].kind is not Kind.COMMISSION
        )
        return replace(self, entries=added([*self.entries.items(), *taken]))


@dataclass(frozen=True, eq=False)
class Cession:
    """One treaty's part in a holding. The arrays are by policy, for the coming year."""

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
