"""A book of policies, cut into chunks of bounded size that keep each life whole."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias, TypeVar

import numpy as np
import polars as pl

from actuary_cli.arrays import Flags, Floats, Ints, distinct
from actuary_cli.basis.lookup import stored_as
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.clock import Clock
from actuary_cli.contracts.faults import Fault
from actuary_cli.contracts.model_points import BLOCK_COLUMNS, DATED, POINT_COLUMNS, ModelPoints
from actuary_cli.contracts.people import People
from actuary_cli.contracts.projection import Product
from actuary_cli.errors import InputError
from actuary_cli.stochastic.blocks import Workers

Answer = TypeVar("Answer")
Chunk: TypeAlias = list[PolicyBlock]

# A chunk's size counts each policy once and each model point several times, since it holds more arrays.
CHUNK_SIZE = 120_000
POINT_SIZE = 12
# Both count this many times over with two lives, several states or monthly steps, which hold more still.
INTRICATE = 2
# Projections are kept between passes up to this many probabilities, which comes to about 400 MB in all.
KEPT_PROBABILITIES = 4_000_000
# A model point with a date of its own is a multi-state one, which holds the matrices of every year.
DATED_SIZE, DATED_PROBABILITIES = 3, 40
# Each thread holds a chunk, and a book of more policies than this leaves room for only a few.
LARGE_BOOK, THREADS_ON_A_LARGE_BOOK = 500_000, 2
FAULTS_SHOWN = 5


class Book:
    """Checked policies with their products. Every total is independent of the order of the rows.

    The policies are sorted by what they are, and handed out in chunks. A chunk is a list of blocks, and holds
    all the policies of each of its lives.
    """

    def __init__(
        self,
        policies: pl.DataFrame,
        products: Mapping[str, Product],
        source: str,
        looked_up: Sequence[str] = (),
        facts: Sequence[tuple[str, str]] = (),
    ) -> None:
        """`policies` follows `POLICY_SCHEMA`. `source` places a policy in messages, with `{line}` in it.

        `looked_up` has the headers of the columns on which any assumption or treaty rate depends.
        `facts` say what became of the rows of the source, for summaries.
        """
        self.policies, self.source, self.facts = policies, source, facts
        own = [name for product in products.values() for name in product.block_columns]
        own += [
            stored_as(name)
            for each in products.values()
            for name in each.best_estimate.expenses.inflation.headers
        ]
        uniform = list(dict.fromkeys([*BLOCK_COLUMNS, DATED, *own]))
        riders = [name for name in policies.columns if name.startswith("rider:")]
        wanted = dict.fromkeys([*uniform, *riders, *map(stored_as, looked_up), *POINT_COLUMNS])
        described = policies.with_columns(pl.col(riders) > 0, two_lives=pl.col("age_2").is_not_null())
        dated = [name for name, product in products.items() if DATED in product.block_columns]
        fraction_of = pl.col("year_fraction") * pl.col("product").is_in(dated) if dated else pl.lit(0.0)
        described = described.with_columns((fraction_of > 0).alias(DATED), fraction=fraction_of)
        points, self.point = ModelPoints.of(described.select(*wanted))
        self.points = points.frame
        self.products = {name: products[name] for name in self.points["product"].unique(maintain_order=True)}
        self._shape = self.points.select(pl.struct(uniform).rle_id()).to_series().to_numpy()
        self.count: Floats = policies["count"].cast(pl.Float64).to_numpy()
        self.check(lambda product, points: product.faults(points))
        self.years = max(
            int((product.years(points) - points.duration).max()) for product, points in self._by_shape()
        )
        fraction = policies["year_fraction"].to_numpy()
        example, self._phase = distinct(fraction)
        self.clock = Clock.of(fraction[example], self.years + 1)
        self.people = People(policies, self.point)
        self.life = self.people.unit
        self._kept: dict[int, Chunk] = {}
        self._too_many_to_keep = False

    @cached_property
    def heads(self) -> Floats:
        """How many independent copies there are of each risk unit."""
        heads = np.zeros(int(self.life.max()) + 1)
        heads[self.life] = self.count
        return heads

    @cached_property
    def ages(self) -> Ints:
        """The distinct ages of all lives, rising."""
        both = pl.concat([self.points["age"], self.points["age_2"].drop_nulls()])
        return np.flatnonzero(np.bincount(both.to_numpy()))

    @cached_property
    def main_product(self) -> str:
        """The one with the most policies, whose curve serves what belongs to the whole book."""
        sizes = self.points.select("product", policies=np.bincount(self.point, self.count))
        totals = sizes.group_by("product", maintain_order=True).sum()
        return str(totals["product"][int(totals["policies"].to_numpy().argmax())])

    @cached_property
    def lives(self) -> int:
        """The number of people insured, second lives included."""
        return round(self.people.number(self.count))

    @property
    def dated(self) -> bool:
        """Whether any policy stands between two anniversaries."""
        return bool(self.clock.fractions.any())

    def total(self, by_policy: Floats) -> float:
        """Add up a figure given per life, in an order that the input's does not affect."""
        return float((by_policy * self.count).take(self.people.order).sum())

    def map(
        self, work: Callable[[Chunk], Answer], workers: Workers, label: str, again: bool = True
    ) -> Iterator[Answer]:
        """Unless the book will be gone through `again`, each projection is let go after its use."""
        numbers = range(len(self._bounds) - 1)
        if self.policies.height > LARGE_BOOK:
            workers = replace(workers, jobs=min(workers.jobs, THREADS_ON_A_LARGE_BOOK))
        return workers.map(lambda number: work(self._chunk(number, again)), numbers, label)

    def chunk_of(self, row: int) -> Chunk:
        """The blocks of one policy and of the others on its lives."""
        return self.blocks_of(self.people.order[self.life[self.people.order] == self.life[row]])

    def check(
        self, faults: Callable[[Product, ModelPoints], Sequence[Fault]], among: Flags | None = None
    ) -> None:
        """Refuse every policy, `among` some or all, whose model point is flagged. Give its first reason."""
        reasons: list[str] = []
        found = []
        for product, points in self._by_shape():
            found.append(np.full(len(points), -1))
            for wrong, why in reversed(faults(product, points)):
                found[-1][wrong] = len(reasons)
                reasons.append(why)
        reason = np.concatenate(found)[self.point]
        bad = np.flatnonzero((reason >= 0) & (True if among is None else among))
        lines = []
        for row in bad[:FAULTS_SHOWN].tolist():
            policy = self.policies.row(row, named=True)
            place = self.source.replace("{line}", str(policy["line"]))
            lines.append(f"{place} (policy {policy['id']}): {reasons[reason[row]].format(**policy)}")
        if len(bad) > FAULTS_SHOWN:
            lines.append(f"... and {len(bad) - FAULTS_SHOWN:,} more policies that cannot be valued")
        if lines:
            raise InputError("\n".join(lines))

    def _by_shape(self) -> Iterator[tuple[Product, ModelPoints]]:
        starts = np.flatnonzero(np.diff(self._shape.astype(np.intp), prepend=-1)).tolist()
        for first, end in pairwise([*starts, len(self._shape)]):
            yield self.products[self.points["product"][first]], ModelPoints(self.points[first:end])

    def _chunk(self, number: int, keep: bool) -> Chunk:
        if chunk := self._kept.get(number) if keep else self._kept.pop(number, None):
            return chunk
        chunk = self.blocks_of(self.people.order[self._bounds[number] : self._bounds[number + 1]])
        held = sum(_probabilities(block) for kept in [chunk, *self._kept.copy().values()] for block in kept)
        # Keeping only some would save little time, on just the books that most need the memory.
        self._too_many_to_keep |= held > KEPT_PROBABILITIES
        if self._too_many_to_keep:
            self._kept.clear()
        elif keep:
            self._kept[number] = chunk
        return chunk

    def blocks_of(self, rows: Ints) -> Chunk:
        shape = self._shape[self.point[rows]]
        return [self._block(rows[shape == each]) for each in np.flatnonzero(np.bincount(shape))]

    def _block(self, rows: Ints) -> PolicyBlock:
        example, point = distinct(self.point[rows])
        points = ModelPoints(self.points[self.point[rows[example]]])
        product = self.products[points.frame["product"][0]]
        return PolicyBlock(
            product=product,
            points=points,
            projection=product.project(points),
            clock=self.clock,
            book=self.policies,
            rows=rows,
            point=point,
            phase=self._phase[rows],
            life=self.life[rows],
            person=self.people.person[: len(points.lives), rows],
            count=self.count[rows],
        )

    @cached_property
    def _bounds(self) -> Ints:
        point, life = self.point[self.people.order], self.life[self.people.order]
        leads = np.flatnonzero(np.diff(life, prepend=-1))
        size = 1 + POINT_SIZE * np.where(self.points[DATED].to_numpy(), DATED_SIZE, 1)[point]
        size[leads[1:][np.diff(point[leads]) == 0]] = 1
        names = [
            name
            for name, each in self.products.items()
            if DATED in each.block_columns or each.best_estimate.periods > 1
        ]
        intricate = self.points["two_lives"] | self.points["product"].is_in(names)
        size *= np.where(intricate.to_numpy(), INTRICATE, 1)[point]
        chunk = (np.cumsum(size) - size)[leads] // CHUNK_SIZE
        return np.append(leads[np.diff(chunk, prepend=-1) > 0], len(point))


def _probabilities(block: PolicyBlock) -> int:
    yearly = DATED_PROBABILITIES if block.points.frame[DATED][0] else len(block.projection.pricing.causes)
    return block.years * len(block.points) * yearly
