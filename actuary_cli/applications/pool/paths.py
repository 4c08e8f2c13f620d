"""Simulating a collective's members, and adding up the amounts that their transitions bring."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actuary_cli.applications.pool.transitions import MemberStreams
from actuary_cli.arrays import Flags, Floats, Ints, distinct
from actuary_cli.stochastic.blocks import Answer, PathBlock, Shared, Workers, blocks
from actuary_cli.stochastic.markov import MarkovPolicies, MarkovTables
from actuary_cli.stochastic.path_totals import PathTotals
from actuary_cli.stochastic.paths import PathSimulator
from actuary_cli.stochastic.recombination import BATCH, Recombination

# These are part of every simulated figure: changing one changes what a seed gives.
BLOCK_PATHS = 10_000
COUNTED_FROM = 100
# Recombining needs many members, and enough batches of paths to give a standard error.
RECOMBINED_FROM, FEWEST_BATCHES = 200, 10
# A member with more than this share of the variance is drawn afresh on every path.
LARGE_SHARE = 0.01


@dataclass(frozen=True)
class SimulationPlan:
    """How many paths to draw, from which random numbers, and where."""

    seed: int
    paths: int
    workers: Workers
    label: str = "Simulating the fund"
    purpose: tuple[int, ...] = (0,)
    approximate: bool = True

    def branch(self, label: str, *purpose: int) -> "SimulationPlan":
        """The same, on independent paths."""
        return replace(self, label=label, purpose=purpose)

    def run(self, work: Callable[[Shared, PathBlock], Answer], shared: Shared) -> Iterator[Answer]:
        return self.workers.simulate(work, shared, blocks(self.seed, self.paths, BLOCK_PATHS), self.label)

    def recombines(self, counts: Iterable[Ints]) -> bool:
        """For a collective with these numbers of identical members."""
        members = sum(int(count[count < COUNTED_FROM].sum()) for count in counts)
        return self.approximate and members >= RECOMBINED_FROM and self.paths >= FEWEST_BATCHES * BATCH


class MemberPaths:
    """The yearly totals of a collective's streams. Which streams are asked for never changes the paths."""

    def __init__(self, collective: Sequence[MemberStreams], simulation: SimulationPlan) -> None:
        self.collective = [lives for lives in collective if len(lives.groups)]
        self.years = max((lives.years for lives in collective), default=0)
        self.recombined = simulation.recombines(lives.groups.count for lives in collective)
        self._sources: dict[tuple[str, ...], list[_Source]] = {}

    @property
    def batch(self) -> int:
        """The number of paths in a row that can depend on each other."""
        return BATCH if self.recombined else 1

    def totals(self, names: Sequence[str], block: PathBlock, *purpose: int) -> Floats:
        """By stream, year and path."""
        if (key := tuple(names)) not in self._sources:
            self._sources[key] = [
                self._source(names, each) for each in sorted({x.unseen for x in self.collective})
            ]
        found = np.zeros((len(names), self.years, block.paths))
        for number, source in enumerate(self._sources[key]):
            generator = block.generator(*purpose, number)
            totals = PathTotals.zeros((0, len(names), source.unseen + self.years), block.paths)
            if source.afresh:
                source.afresh.simulate(totals, generator)
            if source.recombined:
                source.recombined.add(totals, generator)
            found += totals.yearly[:, source.unseen :]
        return found

    @cached_property
    def _variances(self) -> list[Floats]:
        """For each group, a measure of the variance that one member brings."""
        found = []
        for lives in self.collective:
            policies = _policies(lives, ["deficit"], 0)
            tables = policies.tables
            changes = tables.yearly[:, 0] - tables.staying(tables.yearly)[tables.space.origin, 0]
            found.append((tables.made * changes**2).sum(axis=(0, 1))[policies.column] * policies.scale**2)
        return found

    def _source(self, names: Sequence[str], unseen: int) -> "_Source":
        """The members who joined together."""
        afresh, recombined, variances, counted, first = [], [], [], [], 0
        if self.recombined:
            pairs = zip(self._variances, self.collective, strict=True)
            large = LARGE_SHARE * sum(float(each @ lives.groups.count) for each, lives in pairs)
        for number, lives in enumerate(self.collective):
            if lives.unseen != unseen:
                continue
            policies, many = _policies(lives, names, first), lives.groups.count >= COUNTED_FROM
            small = np.zeros(len(many), bool)
            if self.recombined:
                small = ~many & (self._variances[number] * policies.count <= large)
                variances.append((self._variances[number] * policies.count)[small])
            afresh += _some(policies, ~small)
            recombined += _some(policies, small)
            counted.append(policies.unit[many])
            first += len(many)
        return _Source(
            unseen,
            PathSimulator(afresh, np.concatenate(counted)) if afresh else None,
            Recombination(recombined, np.concatenate(variances)) if recombined else None,
        )


@dataclass(frozen=True, eq=False)
class _Source:
    unseen: int
    afresh: PathSimulator | None
    recombined: Recombination | None


def _policies(lives: MemberStreams, names: Sequence[str], first: int) -> MarkovPolicies:
    """Each group is a risk unit, numbered from `first`."""
    transitions, groups = lives.transitions, lives.groups
    example, column = distinct(groups.point, groups.state)
    point = groups.point[example]
    probabilities = transitions.probability.take(point, axis=2)
    amounts = np.stack([lives.streams[name].take(point, axis=2) for name in names], axis=1)
    tables = MarkovTables(
        transitions.space,
        probabilities,
        amounts[:, :0],
        amounts,
        1.0 * (np.arange(probabilities.shape[1])[:, None] < transitions.years[point]),
        np.zeros((2, len(point)), np.intp),
        groups.state[example],
    )
    unit = first + np.arange(len(groups))
    return MarkovPolicies(
        tables, column, groups.sum_insured, 1.0 * groups.count, unit, np.stack([unit, unit])
    )


def _some(policies: MarkovPolicies, chosen: Flags) -> list[MarkovPolicies]:
    return [policies.among(chosen)] if chosen.any() else []
