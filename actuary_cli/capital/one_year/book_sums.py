"""The whole book's sums at risk, held chunk by chunk so that nothing has to work on all of them at once."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints
from actuary_cli.capital.one_year.sums_at_risk import SumsAtRisk


@dataclass(frozen=True, eq=False)
class BookSums:
    """The book's units and steps are numbered through the chunks, in order. No unit spans two of them."""

    chunks: Sequence[SumsAtRisk]

    @cached_property
    def heads(self) -> Floats:
        """By unit, as in `SumsAtRisk`."""
        return np.concatenate([chunk.heads for chunk in self.chunks])

    @cached_property
    def people(self) -> Ints:
        """By unit, as in `SumsAtRisk`."""
        return np.concatenate([chunk.people for chunk in self.chunks])

    @cached_property
    def ages(self) -> Ints:
        """Every age from 0 to the oldest person's."""
        return np.arange(max(int(chunk.thresholds.age.max()) for chunk in self.chunks) + 1)

    @cached_property
    def first_steps(self) -> Ints:
        """The number of each chunk's first step, and then the number of steps."""
        return np.cumsum([0, *(len(chunk.unit) for chunk in self.chunks)])

    def each(self, by_unit: Flags) -> Iterator[tuple[SumsAtRisk, Flags]]:
        """Each chunk with its part of an array."""
        ends = np.cumsum([len(chunk.heads) for chunk in self.chunks])
        return zip(self.chunks, np.split(by_unit, ends[:-1]), strict=True)

    def by_chunk(self, by_step: Floats) -> list[Floats]:
        return np.split(by_step, self.first_steps[1:-1])

    def total(self, figure: Callable[[SumsAtRisk], Floats | float]) -> Floats:
        """Add up something that is additive over independent units."""
        return np.asarray(np.array([figure(chunk) for chunk in self.chunks]).sum(axis=0))

    def means(self, factor: float = 1.0) -> Floats:
        """By total."""
        return self.total(lambda chunk: chunk.means(factor))

    def variance(self, factors: Mapping[int, float]) -> float:
        """Of a sum of multiples of some totals, on the best estimate."""
        return float(self.total(lambda chunk: chunk.variance(chunk.combined(factors))))

    def joined(self) -> SumsAtRisk:
        return SumsAtRisk.joined(self.chunks)

    def with_amounts(self, amounts: Callable[[SumsAtRisk], Floats]) -> SumsAtRisk:
        """All the steps together, with other amounts by total and step."""
        return replace(self._steps, amounts=np.hstack([amounts(chunk) for chunk in self.chunks]))

    def of_units(self, chosen: Flags) -> SumsAtRisk:
        return SumsAtRisk.joined([chunk.of_units(own) for chunk, own in self.each(chosen)])

    def steps_of(self, chosen: Flags) -> Ints:
        """The book's numbers for the steps of `of_units`."""
        return np.flatnonzero(np.concatenate([own[chunk.unit] for chunk, own in self.each(chosen)]))

    @cached_property
    def _steps(self) -> SumsAtRisk:
        return SumsAtRisk.joined([replace(chunk, amounts=chunk.amounts[:0]) for chunk in self.chunks])
