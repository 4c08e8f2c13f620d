"""A book with the programmes being tried on it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from actuary_cli.capital.risks import Risks
from actuary_cli.contracts.book import Book, Chunk
from actuary_cli.contracts.discounting import Discounting
from actuary_cli.notes import Notes
from actuary_cli.reinsurance.counterparties import Counterparties
from actuary_cli.reinsurance.programme import Programme
from actuary_cli.stochastic.blocks import Workers

Answer = TypeVar("Answer")


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Several programmes on one book share its projections and its paths."""

    book: Book
    programmes: Sequence[Programme]
    risks: Risks = field(default_factory=Risks)
    workers: Workers = field(default_factory=Workers)
    notes: Notes = field(default_factory=Notes)
    counterparties: Sequence[Counterparties | None] = ()
    """For each programme, its reinsurers that can fail."""

    @cached_property
    def pooled_years(self) -> int:
        return max(programme.pooled_years(self.book.years) for programme in self.programmes)

    @cached_property
    def pricing(self) -> Discounting:
        return Discounting.pricing(self.book.products)

    @cached_property
    def market(self) -> Discounting:
        return Discounting.best_estimate(self.book.products)

    def map(self, work: Callable[[Chunk], Answer], label: str) -> Iterator[Answer]:
        return self.book.map(work, self.workers, label)
