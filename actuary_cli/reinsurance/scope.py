"""The policies, years and ages that a treaty covers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TypeVar

import numpy as np
import polars as pl

from actuary_cli.arrays import Flags, Floats, Ints
from actuary_cli.basis.lookup import Selection, stored_as
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import CashFlows, added
from actuary_cli.contracts.events import Event, Peril
from actuary_cli.reinsurance.position import Entries

Limited = TypeVar("Limited", Event, Peril)


@dataclass(frozen=True)
class Scope:
    """The policies that a treaty covers, among those of its products. Both dates are included."""

    where: Selection = field(default_factory=Selection)
    issued_from: date | None = None
    issued_to: date | None = None

    def __bool__(self) -> bool:
        return bool(self.where.tests or self.issued_from or self.issued_to)

    def __str__(self) -> str:
        dates = [f"{word} {day}" for word, day in (("from", self.issued_from), ("to", self.issued_to)) if day]
        issued, chosen = f" issued {' '.join(dates)}", f" with {self.where}"
        return f"policies{chosen * bool(self.where.tests)}{issued * bool(dates)}"

    def of(self, policies: pl.DataFrame, rows: Ints | slice = slice(None)) -> Flags:
        chosen = policies.select(
            "issue_date", *dict.fromkeys(stored_as(name) for name, _ in self.where.tests)
        )[rows]
        inside = self.where.of(chosen)
        if self.issued_from or self.issued_to:
            issued = chosen["issue_date"].is_between(self.issued_from or date.min, self.issued_to or date.max)
            inside &= issued.fill_null(False).to_numpy()
        return inside


@dataclass(frozen=True)
class Window:
    """The valuation years and attained ages that a treaty covers, for one block."""

    block: PolicyBlock
    ages: Ints | None
    """The first, by model point."""
    years: int | None

    @property
    def from_age(self) -> Ints | None:
        return None if self.ages is None else self.ages[self.block.point]

    @property
    def until(self) -> int | None:
        """The treaty's term, if it ends before the block's last policy year does."""
        return self.years if self.years and self.years < self.block.years else None

    def running(self, entries: Entries) -> Entries:
        return added(((factor, ending(event, self.until)), due) for (factor, event), due in entries.items())

    def reached(self, event: Event | None) -> Floats:
        """By policy year and model point, 1 where a payment falls at a covered age."""
        block, late = self.block, event is None or event.timing.at_year_end
        attained = block.points.age + np.arange(block.years)[:, None] + late
        return np.asarray(attained >= (0 if self.ages is None else self.ages), float)

    def covered(self, entries: Entries) -> Entries:
        if self.ages is not None:
            entries = {key: amounts.shaped(self.reached(key[1])) for key, amounts in entries.items()}
        return self.running(entries)

    def on_death(self) -> Floats:
        """As `reached`, for a death claim."""
        return self.reached(next((events[0] for events in self.block.projection.claims.values()), None))

    def at_risk(self, sums: Mapping[Peril, CashFlows]) -> dict[Peril, CashFlows]:
        return added(
            (ending(peril, self.until), amounts if self.ages is None else amounts.shaped(self.on_death()))
            for peril, amounts in sums.items()
        )


def ending(key: Limited, until: int | None) -> Limited:
    return key if until is None or (key.until or until + 1) <= until else replace(key, until=until)


def term_by_term(
    amounts: Sequence[Mapping[Limited, CashFlows]],
    work: Callable[[Sequence[Mapping[Limited, CashFlows]]], Sequence[Mapping[Limited, CashFlows]]],
) -> list[dict[Limited, CashFlows]]:
    """Apply a term that is not linear to amounts that change as earlier treaties come to their end.

    `work` sees each block's amounts as they stand between two such ends, and its answer counts between them.
    """
    ends: list[int | None] = [*sorted({key.until for each in amounts for key in each if key.until}), None]
    found: list[list[tuple[Limited, CashFlows]]] = [[] for _ in amounts]
    for start, end in zip([None, *ends], ends, strict=False):
        standing = [
            added(
                (replace(key, until=None), due)
                for key, due in each.items()
                if key.until is None or (end is not None and key.until >= end)
            )
            for each in amounts
        ]
        for pairs, answer in zip(found, work(standing), strict=True):
            pairs += [(ending(key, end), due) for key, due in answer.items()]
            pairs += [(ending(key, start), due.scaled(-1)) for key, due in answer.items() if start]
    return [added(pairs) for pairs in found]
