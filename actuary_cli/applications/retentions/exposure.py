"""The lives that have something at risk in the coming year, and what keeping part of it costs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Flags, Floats, Ints, ratio
from actuary_cli.basis.lookup import for_all
from actuary_cli.basis.mortality import Mortality
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.book import Book, Chunk
from actuary_cli.contracts.faults import table_faults
from actuary_cli.contracts.model_points import ModelPoints
from actuary_cli.contracts.projection import Product
from actuary_cli.reinsurance.lives import Lives
from actuary_cli.reinsurance.retention import ROUND_OFF, surplus_split
from actuary_cli.stochastic.blocks import Workers

# Where the reserve equals the benefit, round-off leaves up to this share of the sum insured at risk.
NOTHING_AT_RISK = 1e-10


@dataclass(frozen=True)
class Position:
    """The book's totals when each life's sum at risk R is kept up to a retention, leaving U."""

    retained_sum: float
    ceded_sum: float
    lives_ceded: int
    reinsurance_premium: float
    expected_claims: float
    margin: float
    """G = Σ g·U: what the retained sums would have cost to reinsure, beyond their expected claims."""
    std_dev: float

    @property
    def mean_cost(self) -> float:
        return self.reinsurance_premium + self.expected_claims


@dataclass(frozen=True, eq=False)
class Exposure:
    """An element for each life, standing for `count` independent ones."""

    at_risk: Floats
    death_rate: Floats
    reinsurance_rate: Floats
    count: Floats
    age: Ints
    issue_age: Ints

    @cached_property
    def margin(self) -> Floats:
        """g = Q − q."""
        margin = self.reinsurance_rate - self.death_rate
        return np.where(np.abs(margin) > ROUND_OFF * self.death_rate, margin, 0.0)

    @cached_property
    def variance(self) -> Floats:
        """p·q."""
        return self.death_rate * (1 - self.death_rate)

    @cached_property
    def largest(self) -> float:
        return float(self.at_risk.max(initial=0))

    @cached_property
    def small(self) -> float:
        """A sum at risk that all but one life in twenty reach."""
        if not len(self.at_risk):
            return 0.0
        return float(np.quantile(self.at_risk, 0.05, weights=self.count, method="inverted_cdf"))

    def total(self, *factors: Floats) -> float:
        """Σ count × the factors. Unlike a dot product, it adds in one order on any number of threads."""
        return float(np.einsum(",".join("i" * (len(factors) + 1)), self.count, *factors))

    def position(self, retention: Floats | float) -> Position:
        split = surplus_split(self.at_risk, retention)
        return Position(
            retained_sum=self.total(split.retained),
            ceded_sum=self.total(split.ceded),
            lives_ceded=int(self.count.sum(where=split.ceded > ROUND_OFF * retention)),
            reinsurance_premium=self.total(self.reinsurance_rate, split.ceded),
            expected_claims=self.total(self.death_rate, split.retained),
            margin=self.total(self.margin, split.retained),
            std_dev=math.sqrt(self.total(self.variance, split.retained**2)),
        )


@dataclass(frozen=True)
class Survey:
    """A book's exposure, with what had to be decided to get it."""

    exposure: Exposure
    products: list[str]
    """Those that have a policy with something at risk."""
    averaged: int
    """The lives whose policies have different death rates."""
    netted: int
    """The lives on which a policy that gains from a death offsets one that loses."""


@dataclass(frozen=True)
class _Found:
    columns: tuple[Floats, ...]
    points: Ints
    averaged: int
    netted: int


def survey(book: Book, reinsurance_rates: Mortality, workers: Workers) -> Survey:
    """Add up each life's policies. Its rates are their averages, weighted by the positive sums at risk."""
    found = list(book.map(lambda chunk: _lives(chunk, book, reinsurance_rates), workers, "Sums at risk"))
    exposed = np.zeros(book.points.height, bool)
    exposed[np.concatenate([chunk.points for chunk in found])] = True
    _check_rates(book, reinsurance_rates, exposed)
    at_risk, death_rate, rate, count, age, issue_age = map(
        np.concatenate, zip(*(chunk.columns for chunk in found), strict=True)
    )
    return Survey(
        Exposure(at_risk, death_rate, rate, count, age.astype(np.intp), issue_age.astype(np.intp)),
        book.points.filter(exposed)["product"].unique(maintain_order=True).to_list(),
        sum(chunk.averaged for chunk in found),
        sum(chunk.netted for chunk in found),
    )


def _lives(chunk: Chunk, book: Book, reinsurance_rates: Mortality) -> _Found:
    lives = Lives([(block, 0) for block in chunk])
    at_risk = lives.total([block.sum_at_risk for block in chunk])
    kept = at_risk > NOTHING_AT_RISK * lives.total([block.sum_insured for block in chunk])
    strains = [
        np.maximum(block.sum_at_risk, 0) * kept[life] for block, life in zip(chunk, lives.of, strict=True)
    ]
    positive = lives.total(strains)
    shares = [ratio(strain, positive[life]) for strain, life in zip(strains, lives.of, strict=True)]

    def exposed(by_cell: Callable[[PolicyBlock], Floats | Ints]) -> list[Floats]:
        pairs = zip(chunk, shares, strict=True)
        return [np.where(share > 0, by_cell(block)[block.point], 0.0) for block, share in pairs]

    def average(rates: Sequence[Floats]) -> Floats:
        return np.minimum(lives.total([rate * share for rate, share in zip(rates, shares, strict=True)]), 1)

    death_rates = exposed(_death_rates)
    death_rate, count = average(death_rates), lives.highest([block.count for block in chunk])
    columns = (
        at_risk,
        death_rate,
        average(exposed(lambda block: _coming_rates(reinsurance_rates, block.points))),
        count,
        lives.highest(exposed(lambda block: block.points.age)),
        lives.highest(exposed(lambda block: block.points.entrants.age)),
    )
    points = [book.point[block.rows[share > 0]] for block, share in zip(chunk, shares, strict=True)]
    return _Found(
        tuple(column[kept] for column in columns),
        np.unique(np.concatenate(points)),
        int(count[lives.highest(death_rates) > death_rate * (1 + ROUND_OFF)].sum()),
        int(count[kept & (positive > at_risk * (1 + NOTHING_AT_RISK))].sum()),
    )


def _death_rates(block: PolicyBlock) -> Floats:
    """By cell, from the state that it is in."""
    chain, rates = block.best_estimate, np.zeros(len(block.points))
    for state in np.unique(chain.start).tolist():
        rates = np.where(
            chain.start == state, chain.transitions.get((state, chain.dead or 0), np.zeros((1, 1)))[0], rates
        )
    return rates


def _coming_rates(mortality: Mortality, points: ModelPoints) -> Floats:
    coming: Floats = points.from_now(mortality.decrement(points.entrants, int(points.duration.max()) + 1), 1)[
        0
    ]
    return coming


def _check_rates(book: Book, rates: Mortality, exposed: Flags) -> None:
    """The reinsurer's table has to serve only the coming year, and only the policies at risk."""

    def faults(product: Product, points: ModelPoints) -> list[tuple[Flags, str]]:
        today = ModelPoints(points.frame.with_columns(duration=0))
        found = [
            (np.isnan(_coming_rates(rates, points)), "there is no rate at age {age}; extend the table"),
            *table_faults(for_all(rates), today, today.duration, today.duration + 1),
        ]
        return [(wrong, f"under plenos.reinsurance_rate, {why}") for wrong, why in found]

    book.check(faults, exposed[book.point])
