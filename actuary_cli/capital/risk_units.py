"""Lives with everything spelled out: for each move in each year, its chance and what it pays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.capital.valuation import Discounting, Scenario, View
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.book import Chunk
from actuary_cli.contracts.cash_flows import Flows
from actuary_cli.contracts.chain import ALIVE, DEAD, STAY, Chain, Transition
from actuary_cli.reinsurance.programme import LedgerLine, Programme, ledgers

ORDINARY = (STAY, (ALIVE, DEAD))
BY_UNIT, TABLES = ("life", "age", "start", "count"), ("probabilities", "values", "yearly")
# Numbers in the largest table of a cohort, which keeps it to a few tens of megabytes.
COHORT_SIZE = 2_000_000


@dataclass(frozen=True)
class Layout:
    """The columns to follow: some by their present value, and some year by year."""

    valued: Sequence[LedgerLine]
    yearly: Sequence[LedgerLine]
    years: int
    discounting: Discounting

    def span(self, years: int) -> int:
        """How many of some years matter."""
        return years if self.valued else min(years, self.years)


@dataclass(frozen=True, eq=False)
class RiskUnits:
    """Units with the same possible moves, on the last axis in order of life.

    A unit is a life's policies that share their rates. Lapses are in the amounts, at their expected value.
    """

    transitions: tuple[Transition, ...]
    dead: int | None
    life: Ints
    age: Ints
    start: Ints
    count: Floats
    probabilities: Floats
    """By move and year."""
    values: Floats
    """By move, valued column and year."""
    yearly: Floats
    """By move, yearly column and year."""

    @property
    def years(self) -> int:
        return int(self.probabilities.shape[1])

    @cached_property
    def chain(self) -> Chain:
        states = tuple(map(str, range(max(*map(max, self.transitions), self.dead or 0) + 1)))
        return Chain(
            states, dict(zip(self.transitions, self.probabilities, strict=True)), self.start, self.dead
        )

    @cached_property
    def made(self) -> Floats:
        """The chance, seen from today, of each move in each year."""
        return self.probabilities * self.chain.occupancy[[origin for origin, _ in self.transitions], :-1]

    def take(self, units: Ints) -> "RiskUnits":
        taken: dict[str, Any] = {
            name: np.take(getattr(self, name), units, axis=-1) for name in BY_UNIT + TABLES
        }
        return replace(self, **taken)

    @classmethod
    def joined(cls, unit_groups: Sequence["RiskUnits"]) -> "RiskUnits":
        first = unit_groups[0]
        if len(unit_groups) == 1:
            return first
        arrays = {name: np.concatenate([getattr(units, name) for units in unit_groups]) for name in BY_UNIT}
        staying = np.array([origin == target for origin, target in first.transitions], float)[:, None, None]
        for name in TABLES:
            tables = [getattr(units, name) for units in unit_groups]
            years, fill = (
                max(table.shape[-2] for table in tables),
                staying if name == "probabilities" else 0.0,
            )
            arrays[name] = np.concatenate([_lengthened(table, years, fill) for table in tables], axis=-1)
        whole = cls(first.transitions, first.dead, **arrays)
        return whole.take(np.argsort(whole.life, kind="stable"))


def risk_units_of(
    chunk: Chunk, programmes: Sequence[Programme], scenario: Scenario, layout: Layout
) -> Iterator[RiskUnits]:
    """A chunk's lives, a few thousand at a time."""
    found = dict(ledgers(programmes, chunk, {*layout.valued, *layout.yearly}.__contains__))
    views = [scenario(block) for block in chunk]
    lives = np.sort(np.concatenate([block.life for block in chunk]))
    years = layout.span(max(block.years for block in chunk))
    width = max(len(block.expected.transitions) for block in chunk) * max(
        len(layout.valued), len(layout.yearly), 2
    )
    edges = np.append(np.unique(lives[:: COHORT_SIZE // (years * width) + 1]), lives[-1] + 1)
    for first, end in pairwise(edges):
        ordinary = []
        for index, block in enumerate(chunk):
            valued = [found.get(line, {}).get(index, {}) for line in layout.valued]
            yearly = [found.get(line, {}).get(index, {}) for line in layout.yearly]
            for view in views[index]:
                policies = np.flatnonzero((block.life >= first) & (block.life < end) & (view.weight != 0))
                if not len(policies):
                    continue
                units = _spelled_out(block, view, policies, valued, yearly, layout)
                if units.transitions == ORDINARY and units.dead == DEAD and not units.start.any():
                    ordinary.append(units)
                else:
                    yield units
        if ordinary:
            yield _merged(RiskUnits.joined(ordinary))


def _spelled_out(
    block: PolicyBlock,
    view: View,
    policies: Ints,
    valued: Sequence[Flows],
    yearly: Sequence[Flows],
    layout: Layout,
) -> RiskUnits:
    chain, point = view.chain, block.point[policies]
    transitions, years = (
        tuple(sorted(chain.transitions)),
        layout.span(int(block.projection.years[point].max())),
    )
    in_force = np.ones((years, 1)) * np.broadcast_to(view.weight, block.point.shape)[policies]
    if chain.lapses is not None:
        in_force[1:] *= np.cumprod(1 - chain.lapses[: years - 1], axis=0)[:, point]

    def by_move(ledger_lines: Sequence[Flows], span: int, discounted: bool) -> Floats:
        table = np.zeros((len(transitions), len(ledger_lines), span, len(policies)))
        for place, flows in enumerate(ledger_lines):
            for event, amounts in flows.items():
                # What is paid whatever happens moves no loss.
                if event.origin is None or (event.origin == chain.dead and not discounted):
                    continue
                worth = layout.discounting.column(block, event)[:span] if discounted else event.kind.sign
                paid = amounts.table(policies, span) * worth
                share = chain.share_paid(event)
                paid *= share[:span, point] if isinstance(share, np.ndarray) else share
                receivers = [
                    index for index, transition in enumerate(transitions) if event.follows(transition)
                ]
                if event.origin == chain.dead:
                    # What follows a death is certain, so it is counted with the death.
                    paid = paid.sum(axis=0) - np.cumsum(paid, axis=0)
                    receivers = [
                        index for index, transition in enumerate(transitions) if transition[1] == chain.dead
                    ]
                for index in receivers:
                    table[index, place] += paid
        table *= in_force[:span]
        return table

    probabilities = np.stack(
        [np.take(chain.transitions[transition][:years], point, axis=1) for transition in transitions]
    )
    people = (block.life[policies], block.points.age[point], chain.start[point], block.count[policies])
    amounts = by_move(valued, years, True), by_move(yearly, min(years, layout.years), False)
    return RiskUnits(transitions, chain.dead, *people, probabilities, *amounts)


def _merged(units: RiskUnits) -> RiskUnits:
    """Make one unit of a life's policies that have the same rates for as long as both run."""
    if np.diff(units.life).all():
        return units
    rate = units.probabilities[1, 0]
    order = np.lexsort((rate, units.life))
    repeated = np.append(False, (np.diff(units.life[order]) == 0) & (np.diff(rate[order]) == 0))
    one, other = (units.probabilities[1][:, order[np.flatnonzero(repeated) - back]] for back in (0, 1))
    # A policy's rates are 0 from the end of its term.
    running = np.logical_or.accumulate(np.stack([one, other])[:, ::-1] > 0, axis=1)[:, ::-1].all(axis=0)
    repeated[repeated] = ~((one != other) & running).any(axis=0)
    merged, unit = units.take(order[~repeated]), np.cumsum(~repeated) - 1
    rank = np.arange(len(order)) - np.flatnonzero(~repeated)[unit]
    rates = merged.probabilities[1]
    for turn in range(1, int(rank.max()) + 1):
        extra, into = order[rank == turn], unit[rank == turn]
        merged.values[..., into] += units.values[..., extra]
        merged.yearly[..., into] += units.yearly[..., extra]
        rates[:, into] = np.maximum(rates[:, into], units.probabilities[1][:, extra])
    return replace(merged, probabilities=np.stack([1 - rates, rates]))


def _lengthened(table: Floats, years: int, fill: Floats | float) -> Floats:
    extra = np.full((*table.shape[:-2], years - table.shape[-2], table.shape[-1]), fill)
    return np.concatenate([table, extra], axis=-2)
