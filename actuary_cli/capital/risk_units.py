"""Lives with everything spelled out: for each move in each year, its chance and what it pays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.capital.valuation import Discounting, Scenario, View
from actuary_cli.contracts.block import Part
from actuary_cli.contracts.book import Chunk
from actuary_cli.contracts.cash_flows import Flows
from actuary_cli.contracts.chain import ALIVE, DEAD, STAY, Chain, Move
from actuary_cli.reinsurance.programme import Column, Programme, ledgers

ORDINARY = (STAY, (ALIVE, DEAD))
BY_UNIT, TABLES = ("life", "age", "start", "count"), ("chances", "values", "yearly")
# Numbers in the largest table of a cohort, which keeps it to a few tens of megabytes.
COHORT_SIZE = 2_000_000


@dataclass(frozen=True)
class Layout:
    """The columns to follow: some by their present value, and some year by year."""

    valued: Sequence[Column]
    yearly: Sequence[Column]
    years: int
    discounting: Discounting

    def span(self, years: int) -> int:
        """How many of some years matter."""
        return years if self.valued else min(years, self.years)


@dataclass(frozen=True, eq=False)
class Cohort:
    """Units with the same possible moves, on the last axis in order of life.

    A unit is a life's policies that share their rates. Lapses are in the amounts, at their expected value.
    """

    moves: tuple[Move, ...]
    dead: int | None
    life: Ints
    age: Ints
    start: Ints
    count: Floats
    chances: Floats
    """By move and year."""
    values: Floats
    """By move, valued column and year."""
    yearly: Floats
    """By move, yearly column and year."""

    @property
    def years(self) -> int:
        return int(self.chances.shape[1])

    @cached_property
    def chain(self) -> Chain:
        states = tuple(map(str, range(max(*map(max, self.moves), self.dead or 0) + 1)))
        return Chain(states, dict(zip(self.moves, self.chances, strict=True)), self.start, self.dead)

    @cached_property
    def made(self) -> Floats:
        """The chance, seen from today, of each move in each year."""
        return self.chances * self.chain.occupancy[[origin for origin, _ in self.moves], :-1]

    def take(self, units: Ints) -> "Cohort":
        taken: dict[str, Any] = {
            name: np.take(getattr(self, name), units, axis=-1) for name in BY_UNIT + TABLES
        }
        return replace(self, **taken)

    @classmethod
    def joined(cls, cohorts: Sequence["Cohort"]) -> "Cohort":
        first = cohorts[0]
        if len(cohorts) == 1:
            return first
        arrays = {name: np.concatenate([getattr(cohort, name) for cohort in cohorts]) for name in BY_UNIT}
        staying = np.array([origin == target for origin, target in first.moves], float)[:, None, None]
        for name in TABLES:
            tables = [getattr(cohort, name) for cohort in cohorts]
            years, fill = max(table.shape[-2] for table in tables), staying if name == "chances" else 0.0
            arrays[name] = np.concatenate([_lengthened(table, years, fill) for table in tables], axis=-1)
        whole = cls(first.moves, first.dead, **arrays)
        return whole.take(np.argsort(whole.life, kind="stable"))


def cohorts_of(
    chunk: Chunk, programmes: Sequence[Programme], scenario: Scenario, layout: Layout
) -> Iterator[Cohort]:
    """A chunk's lives, a few thousand at a time."""
    found = dict(ledgers(programmes, chunk, {*layout.valued, *layout.yearly}.__contains__))
    views = [scenario(part) for part in chunk]
    lives = np.sort(np.concatenate([part.life for part in chunk]))
    years = layout.span(max(part.years for part in chunk))
    width = max(len(part.expected.moves) for part in chunk) * max(len(layout.valued), len(layout.yearly), 2)
    edges = np.append(np.unique(lives[:: COHORT_SIZE // (years * width) + 1]), lives[-1] + 1)
    for first, end in pairwise(edges):
        ordinary = []
        for index, part in enumerate(chunk):
            valued = [found.get(column, {}).get(index, {}) for column in layout.valued]
            yearly = [found.get(column, {}).get(index, {}) for column in layout.yearly]
            for view in views[index]:
                policies = np.flatnonzero((part.life >= first) & (part.life < end) & (view.weight != 0))
                if not len(policies):
                    continue
                cohort = _spelled_out(part, view, policies, valued, yearly, layout)
                if cohort.moves == ORDINARY and cohort.dead == DEAD and not cohort.start.any():
                    ordinary.append(cohort)
                else:
                    yield cohort
        if ordinary:
            yield _merged(Cohort.joined(ordinary))


def _spelled_out(
    part: Part, view: View, policies: Ints, valued: Sequence[Flows], yearly: Sequence[Flows], layout: Layout
) -> Cohort:
    chain, cell = view.chain, part.cell[policies]
    moves, years = tuple(sorted(chain.moves)), layout.span(int(part.projection.years[cell].max()))
    in_force = np.ones((years, 1)) * np.broadcast_to(view.weight, part.cell.shape)[policies]
    if chain.lapses is not None:
        in_force[1:] *= np.cumprod(1 - chain.lapses[: years - 1], axis=0)[:, cell]

    def by_move(columns: Sequence[Flows], span: int, discounted: bool) -> Floats:
        table = np.zeros((len(moves), len(columns), span, len(policies)))
        for place, flows in enumerate(columns):
            for event, amounts in flows.items():
                # What is paid whatever happens moves no loss.
                if event.origin is None or (event.origin == chain.dead and not discounted):
                    continue
                worth = layout.discounting.column(part, event)[:span] if discounted else event.kind.sign
                paid = amounts.table(policies, span) * worth
                share = chain.share_paid(event)
                paid *= share[:span, cell] if isinstance(share, np.ndarray) else share
                receivers = [index for index, move in enumerate(moves) if event.follows(move)]
                if event.origin == chain.dead:
                    # What follows a death is certain, so it is counted with the death.
                    paid = paid.sum(axis=0) - np.cumsum(paid, axis=0)
                    receivers = [index for index, move in enumerate(moves) if move[1] == chain.dead]
                for index in receivers:
                    table[index, place] += paid
        table *= in_force[:span]
        return table

    chances = np.stack([np.take(chain.moves[move][:years], cell, axis=1) for move in moves])
    people = (part.life[policies], part.cells.age[cell], chain.start[cell], part.count[policies])
    amounts = by_move(valued, years, True), by_move(yearly, min(years, layout.years), False)
    return Cohort(moves, chain.dead, *people, chances, *amounts)


def _merged(cohort: Cohort) -> Cohort:
    """Make one unit of a life's policies that have the same rates for as long as both run."""
    if np.diff(cohort.life).all():
        return cohort
    rate = cohort.chances[1, 0]
    order = np.lexsort((rate, cohort.life))
    repeated = np.append(False, (np.diff(cohort.life[order]) == 0) & (np.diff(rate[order]) == 0))
    one, other = (cohort.chances[1][:, order[np.flatnonzero(repeated) - back]] for back in (0, 1))
    # A policy's rates are 0 from the end of its term.
    running = np.logical_or.accumulate(np.stack([one, other])[:, ::-1] > 0, axis=1)[:, ::-1].all(axis=0)
    repeated[repeated] = ~((one != other) & running).any(axis=0)
    merged, unit = cohort.take(order[~repeated]), np.cumsum(~repeated) - 1
    rank = np.arange(len(order)) - np.flatnonzero(~repeated)[unit]
    rates = merged.chances[1]
    for turn in range(1, int(rank.max()) + 1):
        extra, into = order[rank == turn], unit[rank == turn]
        merged.values[..., into] += cohort.values[..., extra]
        merged.yearly[..., into] += cohort.yearly[..., extra]
        rates[:, into] = np.maximum(rates[:, into], cohort.chances[1][:, extra])
    return replace(merged, chances=np.stack([1 - rates, rates]))


def _lengthened(table: Floats, years: int, fill: Floats | float) -> Floats:
    extra = np.full((*table.shape[:-2], years - table.shape[-2], table.shape[-1]), fill)
    return np.concatenate([table, extra], axis=-2)
