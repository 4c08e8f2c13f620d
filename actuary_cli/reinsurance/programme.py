"""Treaties in order, each applied to what the earlier ones left."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from actuary_cli.arrays import Flags
from actuary_cli.contracts.book import Chunk
from actuary_cli.contracts.cash_flows import Flows
from actuary_cli.reinsurance.position import Cession, Entries, Memo, NetPosition, Symbols
from actuary_cli.reinsurance.treaty import Treaty

Role: TypeAlias = Literal["gross", "ceded", "subject", "handed over"] | Memo
Ledger: TypeAlias = dict[int, Flows]
"""Flows by the place of their block in a chunk."""


@dataclass(frozen=True)
class LedgerLine:
    """Names flows that the engines add up over the book. Programmes that begin alike share their lines."""

    role: Role
    treaties: tuple[Treaty, ...] = field(default=(), repr=False)
    """The shapes of the treaties up to the one that it belongs to."""
    factor: Symbols = ()
    subject: int = 0

    @property
    def pooled(self) -> bool:
        """Whether it is needed year by year, because what it is worth depends on the years' totals."""
        return self.role == "subject" or any(symbol.subject is not None for symbol in self.factor)

    @property
    def non_proportional(self) -> bool:
        """Whether it belongs to a stop-loss or an excess of loss, or is a later treaty's share of one."""
        return bool(self.factor or (self.treaties and self.treaties[-1].risk_loading is not None))

    @property
    def linear(self) -> bool:
        """Whether its present value, times a constant, is part of someone's loss."""
        return self.role in ("gross", "ceded") and not self.pooled


GROSS = LedgerLine("gross")


@dataclass(frozen=True)
class Programme:
    treaties: tuple[Treaty, ...] = ()

    @cached_property
    def shapes(self) -> tuple[Treaty, ...]:
        return tuple(treaty.shape for treaty in self.treaties)

    def pooled_years(self, horizon: int) -> int:
        """How many years of totals its clauses need."""
        return max((min(t.years or horizon, horizon) for t in self.treaties if t.clauses), default=0)

    def owns(self, line: LedgerLine, order: int) -> bool:
        return line.treaties == self.shapes[: order + 1]

    def cessions(self, chunk: Chunk) -> Iterator[dict[int, Cession]]:
        """For each treaty, what it takes from the blocks that it covers, by their place in the chunk."""
        positions = [NetPosition.gross(block) for block in chunk]
        for order, treaty in enumerate(self.treaties):
            cessions = _ceded(treaty, order, positions)
            for index, cession in cessions.items():
                positions[index] = cession.left
            yield cessions


def _ceded(treaty: Treaty, order: int, positions: Sequence[NetPosition]) -> dict[int, Cession]:
    """The treaty sees only the policies in its scope, and the others are joined to what it leaves."""
    covered: dict[int, NetPosition] = {}
    partly: dict[int, Flags] = {}
    for index, position in enumerate(positions):
        block = position.block
        if block.product.name not in treaty.products:
            continue
        inside = treaty.scope.of(block.book, block.rows) if treaty.scope else np.ones(1, bool)
        if inside.all():
            covered[index] = position
        elif inside.any():
            covered[index], partly[index] = position.within(inside), inside
    cessions = dict(zip(covered, treaty.cede(list(covered.values()), order) if covered else [], strict=True))
    for index, inside in partly.items():
        left = cessions[index].left + positions[index].within(~inside)
        cessions[index] = replace(cessions[index], left=left, in_scope=inside)
    return cessions


def all_cessions(
    programmes: Sequence[Programme], chunk: Chunk
) -> Iterator[tuple[tuple[Treaty, ...], dict[int, Cession]]]:
    """Each treaty's cessions once, under the shapes of the treaties up to it."""
    after: dict[tuple[Treaty, ...], list[NetPosition]] = {}
    for programme in programmes:
        positions = None
        for order, treaty in enumerate(programme.treaties):
            shapes = programme.shapes[: order + 1]
            if shapes not in after:
                positions = positions or [NetPosition.gross(block) for block in chunk]
                cessions = _ceded(treaty, order, positions)
                after[shapes] = [
                    cessions[i].left if i in cessions else each for i, each in enumerate(positions)
                ]
                yield shapes, cessions
            positions = after[shapes]


def ledgers(
    programmes: Sequence[Programme], chunk: Chunk, wanted: Callable[[LedgerLine], bool]
) -> Iterator[tuple[LedgerLine, Ledger]]:
    """The flows in a chunk for each wanted ledger line of some programmes, once each."""
    if wanted(GROSS):
        yield GROSS, {index: block.gross for index, block in enumerate(chunk)}
    for treaties, cessions in all_cessions(programmes, chunk):
        yield from (pair for pair in lines_in(treaties, cessions).items() if wanted(pair[0]))


def lines_in(treaties: tuple[Treaty, ...], cessions: dict[int, Cession]) -> dict[LedgerLine, Ledger]:
    found: dict[LedgerLine, Ledger] = {}
    for index, cession in cessions.items():
        groups: list[tuple[Role, int, Entries]] = [("ceded", 0, cession.entries)]
        groups += [("subject", number, entries) for number, entries in enumerate(cession.subjects)]
        groups += [(memo, 0, entries) for memo, entries in cession.memos.items()]
        for role, subject, entries in groups:
            for (factor, event), amounts in entries.items():
                ledger = found.setdefault(LedgerLine(role, treaties, factor, subject), {})
                ledger[index] = {**ledger.get(index, {}), event: amounts}
    return found
