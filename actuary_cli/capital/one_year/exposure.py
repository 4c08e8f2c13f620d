"""What each life's first year does to each column: the weights that both engines add up."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.capital.one_year.revaluation import FittingScenario
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.book import Chunk
from actuary_cli.contracts.cash_flows import Flows
from actuary_cli.contracts.chain import Chain
from actuary_cli.contracts.events import Event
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
        years = [_FirstYear(block, slots, portfolio) for block in chunk]
        # A node at a time, since each has several tables of years by cells.
        for node in range(1 + len(slots.nodes)):
            for year in years:
                year.turn_to(node)
            wanted = {*slots.valued, *(() if node else slots.yearly)}
            for line, ledger in ledgers(portfolio.programmes, chunk, wanted.__contains__):
                for index, flows in ledger.items():
                    years[index].add(line, flows)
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


class _FirstYear:
    """A part's outcomes in the coming year: death, then any other moves, and staying put last."""

    def __init__(self, block: PolicyBlock, slots: Slots, portfolio: Portfolio) -> None:
        self.block, self._slots, self._discounting = block, slots, portfolio.market
        self._targets, self._chances = _outcomes(block.expected)
        self.weights = np.zeros((len(self._targets) - 1, len(block.point), len(slots)))
        self.shifts = np.zeros((*self.weights.shape[:2], len(slots) if slots.nodes else 1))

    def turn_to(self, node: int) -> None:
        """Value what is added next at this node, or at none for 0, which must come first."""
        base = self.block.expected
        chain = self._slots.nodes[node - 1].scenario(self.block)[0].chain if node else base
        self._node, self._shift = node, _gap(chain, base)
        self._steps = [_gap(*pair) for pair in pairwise([_after(chain, target) for target in self._targets])]

    def add(self, line: LedgerLine, flows: Flows) -> None:
        block, base, slot = self.block, self._slots.of(line), self._slots.of(line, self._node)
        # The later years of a non-proportional treaty are not revalued for who died.
        span = 1 if line.non_proportional else None
        for weights, gap in zip(self.weights, self._steps, strict=True):
            if line.pooled:
                weights[:, slot] = sum(
                    event.kind.sign * due.value(gap(event)[:1]) for event, due in flows.items()
                )
            else:
                weights[:, slot] = self._discounting.value(block, flows, gap, span) - weights[:, base]
        if self._node:
            self.shifts[0, :, slot] = self._discounting.value(block, flows, self._shift)

    def stakes(self) -> SumsAtRisk:
        point, steps = self.block.point, len(self.weights)
        rate = self._chances[0]
        share = np.minimum(ratio(np.cumsum(self._chances[:-1], axis=0) - rate, 1 - rate), 1)
        weights = self.weights.reshape(-1, len(self._slots))
        return SumsAtRisk(
            np.tile(self.block.life, steps), np.tile(rate[point], steps), share[:, point].ravel(), weights
        )


def _gap(one: Chain, other: Chain) -> Callable[[Event], Floats]:
    """How much likelier each event is in one chain than in another."""
    return cache(lambda event: one.probability(event) - other.probability(event))


def _outcomes(chain: Chain) -> tuple[Ints, Floats]:
    """Each cell's possible states a year from now, and their chances, by outcome (rows)."""
    lists = {}
    for state in np.unique(chain.start).tolist():
        others = [
            target
            for origin, target in chain.transitions
            if origin == state and target not in (state, chain.dead)
        ]
        lists[state] = [
            next((to for at, to in chain.transitions if (at, to) == (state, chain.dead)), state),
            *others,
        ]
    size = max(map(len, lists.values())) + 1
    targets, probabilities = np.tile(chain.start, (size, 1)), np.zeros((size, len(chain.start)))
    for state, found in lists.items():
        for row, target in enumerate(found):
            if target != state:
                targets[row, chain.start == state] = target
                probabilities[row] += chain.transitions[state, target][0] * (chain.start == state)
    return targets, probabilities


def _after(chain: Chain, target: Ints) -> Chain:
    """The chain given each cell's first move."""
    return replace(
        chain,
        transitions={
            transition: np.vstack([target == transition[1], later[1:]])
            for transition, later in chain.transitions.items()
        },
    )
