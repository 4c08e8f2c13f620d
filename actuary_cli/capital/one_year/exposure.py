"""What each life's first year does to each column: the weights that both engines add up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.basis.causes import DEATHS
from actuary_cli.capital.one_year.revaluation import FittingScenario
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.book import Chunk
from actuary_cli.contracts.cash_flows import Flows
from actuary_cli.contracts.discounting import NOMINAL
from actuary_cli.contracts.outcomes import FirstYear
from actuary_cli.reinsurance.programme import LedgerLine, ledgers
from actuary_cli.stochastic.individual_risks import IndividualRisks


@dataclass(frozen=True, eq=False)
class Slots:
    """Numbers the weights: each valued column, its change at each node in turn, then each yearly column."""

    valued: Sequence[LedgerLine]
    yearly: Sequence[LedgerLine]
    nodes: Sequence[FittingScenario]

    def __len__(self) -> int:
        return len(self.valued) * (1 + len(self.nodes)) + len(self.yearly)

    def of(self, line: LedgerLine, node: int = 0) -> int:
        """Nodes count from 1."""
        if line.pooled:
            return len(self) - len(self.yearly) + self.yearly.index(line)
        return node * len(self.valued) + self.valued.index(line)


@dataclass(frozen=True, eq=False)
class SumsAtRisk:
    """Steps, an element each. One is taken if its life draws a number below rate + share × (1 − rate)."""

    life: Ints
    rate: Floats
    """Of death, which is every life's first outcome."""
    share: Floats
    """Of the survivors, those with this or an earlier outcome."""
    weights: Floats
    """By step and slot."""

    def probability(self, rate: Floats | None = None) -> Floats:
        rate = self.rate if rate is None else rate
        return rate + self.share * (1 - rate)

    @classmethod
    def joined(cls, parts: Sequence["SumsAtRisk"]) -> "SumsAtRisk":
        return cls(
            *(np.concatenate([getattr(block, name) for block in parts]) for name in cls.__annotations__)
        )

    def merged(self) -> tuple["SumsAtRisk", Ints]:
        """Put the steps in order and add up those that are one; also says where each went."""
        order = np.lexsort((self.share, self.rate, self.life))
        keys = [key[order] for key in (self.life, self.rate, self.share)]
        new = np.append(True, np.any([np.diff(key) != 0 for key in keys], axis=0))
        place = np.empty(len(order), np.intp)
        place[order] = np.cumsum(new) - 1
        weights = self.weights[order]
        weights = weights if new.all() else np.add.reduceat(weights, np.flatnonzero(new), axis=0)
        return SumsAtRisk(keys[0][new], keys[1][new], keys[2][new], weights), place


@dataclass(frozen=True, eq=False)
class Holders:
    """A chunk's policies with their own steps, before those of a life were merged, for splitting the tail."""

    row: Ints
    step: Ints
    weights: Floats
    shifts: Floats
    """By step and slot, on each policy's first step: what a node adds to its value whoever dies."""


@dataclass(frozen=True, eq=False)
class Exposure:
    slots: Slots
    stakes: SumsAtRisk
    heads: Floats
    age: Ints
    """By life."""
    shifts: Floats
    """By slot: what a node adds to the book's value whoever dies."""

    @cached_property
    def steps(self) -> IndividualRisks:
        return IndividualRisks(self.stakes.life, self.stakes.probability(), self.heads)

    @cached_property
    def means(self) -> Floats:
        return np.array([self.steps.mean(weights) for weights in self.stakes.weights.T])


def exposure_of(portfolio: Portfolio, slots: Slots, with_holders: bool) -> tuple[Exposure, list[Holders]]:
    book = portfolio.book
    # Nodes multiply the slots, and a split that rests on interpolation needs no more than single precision.
    kept = np.float32 if slots.nodes else np.float64

    def in_chunk(chunk: Chunk) -> tuple[SumsAtRisk, Floats, Holders | None]:
        found = dict(ledgers(portfolio.programmes, chunk, {*slots.valued, *slots.yearly}.__contains__))
        years = [
            _Weights(
                block,
                {line: ledger[index] for line, ledger in found.items() if index in ledger},
                slots,
                portfolio,
            )
            for index, block in enumerate(chunk)
        ]
        own = SumsAtRisk.joined([year.stakes() for year in years])
        stakes, place = own.merged()
        shifts = np.concatenate([year.shifts.reshape(-1, year.shifts.shape[-1]) for year in years])
        rows = np.concatenate([np.tile(year.block.rows, len(year.weights)) for year in years])
        total = (shifts * book.count[rows, None]).sum(axis=0)
        holders = (
            Holders(rows, place, own.weights.astype(kept), shifts.astype(kept)) if with_holders else None
        )
        return stakes, total, holders

    parts = list(portfolio.map(in_chunk, "Weighing the lives"))
    age = np.zeros(len(book.heads), np.intp)
    age[book.life] = book.policies["age"].to_numpy()
    shifts = np.sum([total for _, total, _ in parts], axis=0) if slots.nodes else np.zeros(len(slots))
    exposure = Exposure(slots, SumsAtRisk.joined([stakes for stakes, _, _ in parts]), book.heads, age, shifts)
    starts = np.cumsum([0, *(len(stakes.life) for stakes, _, _ in parts)])
    pairs = zip(parts, starts, strict=False)
    return exposure, [replace(own, step=own.step + start) for (_, _, own), start in pairs if own]


class _Weights:
    """A block's outcomes in the coming year as steps: the deaths first, and staying put last."""

    def __init__(
        self, block: PolicyBlock, flows: Mapping[LedgerLine, Flows], slots: Slots, portfolio: Portfolio
    ) -> None:
        self.block, self._slots, year = block, slots, FirstYear(block)
        fatal = np.array([bool((each.before | each.after) & DEATHS) for each in year.outcomes])
        order = np.append(np.argsort(~fatal, kind="stable"), len(fatal))
        self._fatal, self._probabilities = (
            fatal[order[:-1]],
            np.array([each.probability for each in year.outcomes])[order[:-1]],
        )
        valued, yearly = ([flows.get(line, {}) for line in lines] for lines in (slots.valued, slots.yearly))
        base = year.costs(valued, portfolio.market, block.best_estimate)[order]
        changes = [
            year.costs(valued, portfolio.market, node.chain(block))[order] - base for node in slots.nodes
        ]
        costs = np.concatenate([base, *changes, year.costs(yearly, NOMINAL, None)[order]], axis=1)
        self.weights = -np.diff(costs, axis=0).transpose(0, 2, 1)
        self.shifts = np.zeros((*self.weights.shape[:2], len(slots) if slots.nodes else 1))
        if changes:
            every = np.vstack([self._probabilities, 1 - self._probabilities.sum(axis=0)])
            means = np.einsum("op,osp->ps", every, np.concatenate(changes, axis=1))
            self.shifts[0, :, len(valued) : len(valued) + means.shape[1]] = means

    def stakes(self) -> SumsAtRisk:
        reached = np.minimum(np.cumsum(self._probabilities, axis=0), 1)
        deaths = self._probabilities[self._fatal].sum(axis=0)
        rate = np.where(self._fatal[:, None], reached, deaths)
        share = np.clip(ratio(reached - rate, 1 - rate), 0, 1)
        weights = self.weights.reshape(-1, len(self._slots))
        return SumsAtRisk(np.tile(self.block.life, len(rate)), rate.ravel(), share.ravel(), weights)
