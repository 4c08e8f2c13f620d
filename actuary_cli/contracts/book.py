"""A book of policies, cut into chunks of bounded size that keep each life whole."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias, TypeVar

import numpy as np
import polars as pl

from actuary_cli.arrays import Flags, Floats, Ints
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.model_points import POINT_COLUMNS, ModelPoints
from actuary_cli.contracts.projection import Product
from actuary_cli.errors import InputError
from actuary_cli.stochastic.blocks import Workers

Answer = TypeVar("Answer")
Chunk: TypeAlias = list[PolicyBlock]

# A chunk's size counts each policy once and each cell several times, since a cell holds more arrays.
CHUNK_SIZE = 60_000
CELL_SIZE = 12
# Projections are kept between passes up to this many cell-years, or about 200 MB.
KEPT_CELL_YEARS = 1_000_000
FAULTS_SHOWN = 5


class Book:
    """Checked policies with their products. Every total is independent of the order of the rows."""

    def __init__(self, policies: pl.DataFrame, products: Mapping[str, Product], source: str) -> None:
        """`policies` follows `POLICY_SCHEMA`. `source` places a policy in messages, with `{line}` in it."""
        self.policies = policies
        self.source = source
        points, self.point = ModelPoints.of(policies.select(POINT_COLUMNS))
        self.points = points.frame
        self.products = {name: products[name] for name in self.points["product"].unique(maintain_order=True)}
        self.count: Floats = policies["count"].to_numpy().astype(float)
        self.sum_insured: Floats = policies["sum_insured"].to_numpy()
        self._charged: Floats = policies["premium"].fill_null(np.nan).to_numpy()
        sizes = self.points.group_by("product", maintain_order=True).len()["len"].to_numpy()
        self._product_bounds: Ints = np.append(0, np.cumsum(sizes)).astype(np.intp)
        self.check(lambda product, points: product.faults(points))
        self.years = max(
            int((product.years(points) - points.duration).max()) for product, points in self._by_product()
        )
        self._order, self.life = self._canonical_order()
        self._kept: dict[int, Chunk] = {}

    @cached_property
    def heads(self) -> Floats:
        """How many people each numbered life stands for."""
        heads = np.zeros(int(self.life.max()) + 1)
        heads[self.life] = self.count
        return heads

    @cached_property
    def ages(self) -> Ints:
        """The distinct ages, rising."""
        return np.unique(self.points["age"].to_numpy()).astype(np.intp)

    @cached_property
    def main_product(self) -> str:
        """The one with the most policies, whose curve serves what belongs to the whole book."""
        which = np.searchsorted(self._product_bounds, self.point, side="right") - 1
        return str(list(self.products)[np.bincount(which, self.count).argmax()])

    @property
    def lives(self) -> int:
        return int(self.heads.sum())

    def total(self, by_policy: Floats) -> float:
        """Add up a figure given per life, in an order that the input's does not affect."""
        return float((by_policy * self.count)[self._order].sum())

    def map(self, work: Callable[[Chunk], Answer], workers: Workers, label: str) -> Iterator[Answer]:
        return workers.map(lambda number: work(self._chunk(number)), range(len(self._bounds) - 1), label)

    def check(self, faults: Callable[[Product, ModelPoints], Sequence[tuple[Flags, str]]]) -> None:
        """Refuse every policy whose cell is flagged, with its first reason (see `Product.faults`)."""
        reasons: list[str] = []
        found = []
        for product, points in self._by_product():
            found.append(np.full(len(points), -1))
            for wrong, why in reversed(faults(product, points)):
                found[-1][wrong] = len(reasons)
                reasons.append(why)
        reason = np.concatenate(found)[self.point]
        bad = np.flatnonzero(reason >= 0)
        lines = []
        for row in bad[:FAULTS_SHOWN].tolist():
            policy = self.policies.row(row, named=True)
            place = self.source.replace("{line}", str(policy["line"]))
            lines.append(f"{place} (policy {policy['id']}): {reasons[reason[row]].format(**policy)}")
        if len(bad) > FAULTS_SHOWN:
            lines.append(f"... and {len(bad) - FAULTS_SHOWN:,} more policies that cannot be valued")
        if lines:
            raise InputError("\n".join(lines))

    def _by_product(self) -> Iterator[tuple[Product, ModelPoints]]:
        for product, (first, end) in zip(
            self.products.values(), pairwise(self._product_bounds.tolist()), strict=True
        ):
            yield product, ModelPoints(self.points[first:end])

    def _chunk(self, number: int) -> Chunk:
        if number in self._kept:
            return self._kept[number]
        rows = self._order[self._bounds[number] : self._bounds[number + 1]]
        which = np.searchsorted(self._product_bounds, self.point[rows], side="right") - 1
        products = list(self.products.values())
        chunk = [self._part(products[index], rows[which == index]) for index in np.unique(which)]
        held = sum(
            block.years * len(block.points) for kept in [chunk, *self._kept.values()] for block in kept
        )
        if held <= KEPT_CELL_YEARS:
            self._kept[number] = chunk
        return chunk

    def _part(self, product: Product, rows: Ints) -> PolicyBlock:
        distinct, point = np.unique(self.point[rows], return_inverse=True)
        points = ModelPoints(self.points[distinct])
        figures = (self.life[rows], self.count[rows], self.sum_insured[rows], self._charged[rows])
        return PolicyBlock(product, points, product.project(points), point, rows, *figures)

    @cached_property
    def _bounds(self) -> Ints:
        point, life = self.point[self._order], self.life[self._order]
        leads = np.flatnonzero(np.diff(life, prepend=-1))
        size = np.full(len(point), 1 + CELL_SIZE)
        size[leads[1:][np.diff(point[leads]) == 0]] = 1
        chunk = (np.cumsum(size) - size)[leads] // CHUNK_SIZE
        return np.append(leads[np.diff(chunk, prepend=-1) > 0], len(point))

    def _canonical_order(self) -> tuple[Ints, Ints]:
        """Sort the policies by what they are, not where they stand, and number the lives in that order."""
        lead, person = self.point.copy(), np.zeros(len(self.point), np.int64)
        owners = self.policies["life_id"].drop_nulls()
        if owners.n_unique() < len(owners):
            frame = pl.DataFrame({"life_id": self.policies["life_id"], "cell": self.point}).with_row_index(
                "row"
            )
            shared = frame.filter(pl.col("life_id").is_not_null() & pl.col("life_id").is_duplicated())
            shared = shared.with_columns(
                pl.col("cell").min().over("life_id"), pl.col("life_id").rank("dense")
            )
            rows = shared["row"].to_numpy()
            lead[rows], person[rows] = shared["cell"].to_numpy(), shared["life_id"].to_numpy()
        keys = self.policies.select("sum_insured", "premium", "count", "id").insert_column(
            0, pl.Series("cell", self.point)
        )
        keys = keys.insert_column(0, pl.Series("life", lead * (person.max() + 1) + person))
        order = (
            keys.select(pl.arg_sort_by(keys.columns, maintain_order=True))
            .to_series()
            .to_numpy()
            .astype(np.intp)
        )
        person, life = person[order], np.empty(len(order), np.intp)
        life[order] = np.cumsum((person == 0) | (np.diff(person, prepend=-1) != 0)) - 1
        return order, life
