"""Treaties in order, each applied to what the earlier ones left."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

from actuary_cli.contracts.book import Chunk
from actuary_cli.contracts.cash_flows import Flows
from actuary_cli.reinsurance.position import Cession, Entries, Factor, Memo, NetPosition
from actuary_cli.reinsurance.treaty import Treaty

Role: TypeAlias = Literal["gross", "ceded", "subject"] | Memo
Ledger: TypeAlias = dict[int, Flows]
"""Flows by the place of their part in a chunk."""


@dataclass(frozen=True)
class LedgerLine:
    """Names flows that the engines add up over the book. Programmes that begin alike share their columns."""

    role: Role
    treaties: tuple[Treaty, ...] = field(default=(), repr=False)
    """The shapes of the treaties up to the one that it belongs to."""
    factor: Factor = ()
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
        """For each treaty, what it takes from the parts that it covers, by their place in the chunk."""
        positions = [NetPosition.gross(block) for block in chunk]
        for order, treaty in enumerate(self.treaties):
            covered = [index for index, block in enumerate(chunk) if block.product.name in treaty.products]
            taken = treaty.cede([positions[index] for index in covered], order) if covered else []
            cessions = dict(zip(covered, taken, strict=True))
            for index, cession in cessions.items():
                positions[index] = cession.left
            yield cessions


def ledgers(
    programmes: Sequence[Programme], chunk: Chunk, wanted: Callable[[LedgerLine], bool]
) -> Iterator[tuple[LedgerLine, Ledger]]:
    """The flows in a chunk for each wanted column of some programmes, once each."""
    if wanted(GROSS):
        yield GROSS, {index: block.gross for index, block in enumerate(chunk)}
    done: set[tuple[Treaty, ...]] = set()
    for programme in {programme.shapes: programme for programme in programmes}.values():
        for order, cessions in enumerate(programme.cessions(chunk)):
            treaties = programme.shapes[: order + 1]
            if treaties not in done:
                done.add(treaties)
                yield from (pair for pair in _columns(treaties, cessions).items() if wanted(pair[0]))


def _columns(treaties: tuple[Treaty, ...], cessions: dict[int, Cession]) -> dict[LedgerLine, Ledger]:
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
