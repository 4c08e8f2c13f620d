"""What can become of each policy in the twelve months from the valuation, and what each outcome costs."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import CashFlows, Flows
from actuary_cli.contracts.chain import Chain
from actuary_cli.contracts.discounting import Discounting
from actuary_cli.contracts.events import Event
from actuary_cli.contracts.expectation import Expectation
from actuary_cli.contracts.life_chain import LifeChain
from actuary_cli.contracts.present_values import present_value
from actuary_cli.contracts.step import Step
from actuary_cli.contracts.valuation_years import Passage, StepAmounts, ValuationYears

Outcome: TypeAlias = tuple[int, int, int]
"""A policy's state at the valuation, on its next anniversary, and a year from the valuation."""
UnitFlows: TypeAlias = list[tuple[Event, Floats]]


class FirstYear:
    """A block's outcomes in the coming year, other than staying as it is.

    A policy can claim one amount before its anniversary and another after it, so these are two outcomes.
    A lapse is no outcome. It lowers the probability of a later claim, and what it costs is averaged into
    the cost of staying.

    Policies with the same model point and the same time in force have the same probabilities, and the same
    costs per unit of sum or premium. Those are worked out once.
    """

    def __init__(self, block: PolicyBlock) -> None:
        self.block, self._position, positions = block, None, block.positions
        if 2 * len(positions.point) <= len(block.point):
            example = np.empty(len(positions.point), np.intp)
            example[positions.of_policy] = np.arange(len(block.point))
            block, self._position = _some_of(block, example), positions.of_policy
        self._walk = _YearWalk(block)
        self.outcomes: list[Outcome] = self._walk.outcomes

    def probabilities(self, factor: float = 1.0, excess: float = 0.0) -> Floats:
        """By outcome and policy: the probability that it befalls a policy which has not lapsed by then.

        Every death rate is first multiplied by `factor`, and has `excess` added.
        """
        return self._by_policy(self._walk.probabilities(factor, excess))

    @cached_property
    def exposure(self) -> Floats:
        """By policy: the time covered before its anniversary (row 0), and after it (row 1)."""
        return self._by_policy(self._walk.covered)

    def time_in_force(self) -> Floats:
        """By outcome and policy: the time in force during which its last transition can happen."""
        return self._by_policy(self._walk.time_in_force())

    def costs(
        self, several: Sequence[Flows], discounting: Discounting, later: Sequence[Chain] = ()
    ) -> Iterator[Floats]:
        """For each set of flows, its outgo less income: by chain, outcome (staying last) and policy.

        The later years are included on the first of the `later` chains. Each further chain's row holds what
        it adds to that. Fixed legs are left out, since no outcome changes them.
        """
        block, walk = self.block, self._walk
        groups, scales = _by_scale(several)
        if not several or (self._position is None and len(groups) >= len(several)):
            yield from walk.costs(several, discounting, later) if several else ()
            return
        ones, point = np.ones(len(walk.block.point)), walk.block.point
        per_unit = walk.costs([_as_flows(group, point, ones) for group in groups], discounting, later)
        for flows, scaled in zip(several, scales, strict=True):
            total = np.zeros((*per_unit.shape[1:3], len(block.point)))
            for group, scale in scaled.items():
                total += self._by_policy(per_unit[group]) * scale
            if spelled_out := [rows for amounts in flows.values() for rows, _ in amounts.own]:
                policies = np.flatnonzero(np.bincount(np.concatenate(spelled_out)))
                some = _YearWalk(_some_of(block, policies), walk.starts)
                total[..., policies] += some.costs([_own(flows, policies)], discounting, later)[0]
            yield total

    def _by_policy(self, table: Floats) -> Floats:
        return table if self._position is None else table.take(self._position, axis=-1)


class _YearWalk:
    """Follows each policy of a block through the steps of the coming year."""

    def __init__(self, block: PolicyBlock, starts: Collection[int] = ()) -> None:
        self.block, self._chain = block, block.best_estimate
        self._years = ValuationYears(block, np.arange(len(block.point)), self._chain.periods, 1)
        self._steps, self._start = self._years.steps(self._chain), self._chain.start[block.point]
        self.starts: Collection[int] = starts or np.flatnonzero(np.bincount(self._start)).tolist()

    @cached_property
    def _expected(self) -> dict[Outcome, Passage]:
        return self._passages(self._steps, [{} for _ in self._steps], 0)

    @cached_property
    def outcomes(self) -> list[Outcome]:
        return [outcome for outcome in self._expected if len(set(outcome)) > 1]

    def probabilities(self, factor: float, excess: float) -> Floats:
        found, chain = self._expected, self._chain
        if factor != 1 or excess:
            if isinstance(chain, LifeChain):
                # Only two policy years are read, so the others need no shock.
                chain = replace(chain, decrements=chain.decrements.each(lambda rates: rates[:2]))
                chain = replace(chain, lapses=None if chain.lapses is None else chain.lapses[:2])
            steps = self._years.steps(chain.with_deaths(factor, excess))
            found = self._passages(steps, [{} for _ in steps], 0)
        return np.array([found[each].in_force[0] * (self._start == each[0]) for each in self.outcomes])

    @cached_property
    def covered(self) -> Floats:
        lengths, split, nothing = self._years.lengths(), self._years.split, np.zeros((1, len(self._start)))
        return np.vstack([sum(lengths[:split], nothing), sum(lengths[split:], nothing)])

    def time_in_force(self) -> Floats:
        before, after = self.covered
        return np.array(
            [
                (before if middle == end else after)
                * ratio(each.in_force[0], each.probability[0])
                * (self._start == start)
                for (start, middle, end), each in self._expected.items()
                if len({start, middle, end}) > 1
            ]
        )

    def costs(self, several: Sequence[Flows], discounting: Discounting, later: Sequence[Chain]) -> Floats:
        """By set of flows, chain, outcome and policy."""
        passages = self._passages(self._steps, self._years.amounts(several, discounting), len(several))
        closing = self._closing({outcome[2] for outcome in passages}, several, discounting, later)
        found = np.zeros((len(several), max(len(later), 1), len(self.outcomes) + 1, len(self._start)))
        staying, quiet = found[:, :, -1], np.zeros(len(self._start))
        for outcome, passage in passages.items():
            own, in_force = self._start == outcome[0], passage.in_force[0]
            staying[:, 0] += own * passage.lapsed[0]
            if len(set(outcome)) > 1:
                cost = found[:, :, self.outcomes.index(outcome)]
                cost[:, 0] = passage.paid[0] * ratio(1.0, in_force)
                cost += closing.get(outcome[2], 0)
                quiet += own * (passage.probability[0] - in_force)
            else:
                staying[:, 0] += own * passage.paid[0]
                staying += (own * in_force) * closing.get(outcome[2], 0)
                quiet += own * passage.probability[0]
        staying *= ratio(1.0, quiet)
        return found

    def _closing(
        self, states: set[int], several: Sequence[Flows], discounting: Discounting, later: Sequence[Chain]
    ) -> dict[int, Floats]:
        """For each state in which anything is still to come: its value by set of flows, chain and policy."""
        several = [{event: due for event, due in flows.items() if event.until != 1} for flows in several]
        paying, found = {event.condition.origin for flows in several for event in flows}, dict[int, Floats]()
        for state in sorted(states) if later and self.block.years > 1 else ():
            if self._chain.reachable(state) & paying:
                values = found[state] = np.empty((len(several), len(later), len(self._start)))
                for number, chain in enumerate(later):
                    expectation = Expectation(self.block, chain, year=1, state=state)
                    values[:, number] = [present_value(expectation, flows, discounting) for flows in several]
                values[:, 1:] -= values[:, :1]
        return found

    def _passages(self, steps: list[Step], amounts: StepAmounts, sets: int) -> dict[Outcome, Passage]:
        years, split = self._years, self._years.split
        rest = years.passages(steps, amounts, sets, self.starts, slice(split))
        if split == len(steps):
            return {(start, end, end): passage for (start, end), passage in rest.items()}
        onward = years.passages(steps, amounts, sets, {state for _, state in rest}, slice(split, None))
        return {
            (start, middle, end): first.then(second, stayed=middle == end)
            for (start, middle), first in rest.items()
            for (origin, end), second in onward.items()
            if origin == middle
        }


def _some_of(block: PolicyBlock, policies: Ints) -> PolicyBlock:
    return replace(
        block,
        rows=block.rows[policies],
        point=block.point[policies],
        phase=block.phase[policies],
        life=block.life[policies],
        person=block.person[:, policies],
        count=block.count[policies],
    )


def _own(flows: Flows, policies: Ints) -> Flows:
    """The amounts that are spelled out policy by policy, for a block of just those `policies`."""
    return {
        event: CashFlows(
            amounts.years,
            amounts.point[policies],
            own=tuple((np.searchsorted(policies, rows), table) for rows, table in amounts.own),
        )
        for event, amounts in flows.items()
        if amounts.own
    }


def _as_flows(group: UnitFlows, point: Ints, ones: Floats) -> Flows:
    flows: dict[Event, CashFlows] = {}
    for event, unit in group:
        amounts = CashFlows(len(unit), point, ((unit, ones),))
        flows[event] = flows[event] + amounts if event in flows else amounts
    return flows


def _by_scale(several: Sequence[Flows]) -> tuple[list[UnitFlows], list[dict[int, Floats]]]:
    """Write each set of flows as Σ scale × a group of unit cash flows, with groups that the sets share."""
    known: dict[tuple[int, ...], list[Floats]] = {}
    groups: dict[tuple[tuple[Event, int], ...], tuple[int, UnitFlows]] = {}
    scales: list[dict[int, Floats]] = []
    for flows in several:
        by_scale: list[tuple[Floats, UnitFlows]] = []
        for event, amounts in flows.items():
            for unit, scale in amounts.shared if event.fixed is None else ():
                group = next((group for other, group in by_scale if _equal(other, scale)), None)
                if group is None:
                    by_scale.append((scale, group := []))
                alike = known.setdefault((*unit.shape, hash(unit[:2, :64].tobytes())), [])
                same = next((other for other in alike if _equal(other, unit)), None)
                if same is None:
                    alike.append(same := unit)
                group.append((event, same))
        scales.append({})
        for scale, group in by_scale:
            key = tuple((event, id(unit)) for event, unit in group)
            number = groups.setdefault(key, (len(groups), group))[0]
            scales[-1][number] = scales[-1][number] + scale if number in scales[-1] else scale
    return [group for _, group in groups.values()], scales


def _equal(one: Floats, other: Floats) -> bool:
    return one is other or (one.flat[-1] == other.flat[-1] and np.array_equal(one, other))
