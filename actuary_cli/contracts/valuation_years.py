"""Some policies spelled out by valuation year, which is how the capital engines need them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import Flows
from actuary_cli.contracts.chain import Chain
from actuary_cli.contracts.discounting import Discounting
from actuary_cli.contracts.events import Condition, Transition
from actuary_cli.contracts.step import ByState, ByTransition, Step, added_to, chained, prospective

StepAmounts: TypeAlias = list[dict[Condition, Floats]]
"""For each step of the valuation year: what each condition pays, by year, set of flows and policy."""

# Keeps the amounts given a transition defined where its probability is 0, since a shock may raise it.
TRACE = 1e-30


@dataclass(frozen=True, eq=False)
class YearlyStep:
    """All the steps of a valuation year as one. Arrays are by year, then any set of flows, then policy."""

    carried: ByTransition
    """The probability of each transition and of being in force after it."""
    paid: ByState
    """Expected outgo less income, by the state in which the year begins."""

    def values(self) -> dict[int, Floats]:
        """The value of all that arises from each year on, by state."""
        return prospective(self.carried, self.paid)

    def followed_by(self, values: ByState) -> dict[int, Floats]:
        """As `values`, when only the first year is on this basis and `values` holds for the later ones."""
        living = {origin for origin, _ in self.carried}
        found = dict(self.paid)
        for state in values.keys() - living:
            added_to(found, state, values[state][1:])
        for (origin, target), share in self.carried.items():
            if target in values:
                added_to(found, origin, share[:, None] * values[target][1:])
        return found


@dataclass(frozen=True, eq=False)
class Passage:
    """What comes with one transition over some steps. `paid` and `lapsed` are weighted by probability."""

    probability: Floats
    """Of the lives making the transition, whether or not the policy lapses."""
    in_force: Floats
    """Of the transition, with the policy still there after it."""
    paid: Floats
    """To the policies still there, by year, set of flows and policy."""
    lapsed: Floats
    """To the policies that lapsed in the transition's last state."""

    def __add__(self, other: "Passage") -> "Passage":
        return Passage(
            *(ours + theirs for ours, theirs in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def then(self, later: "Passage", stayed: bool) -> "Passage":
        """Followed by another, which `stayed` if it ends in the state that this one does."""
        there, share = later.in_force[:, None], self.in_force[:, None]
        lapsing = (later.probability - later.in_force)[:, None]
        lapsed = self.paid * lapsing + share * later.lapsed + (self.lapsed if stayed else 0)
        paid = self.paid * there + share * later.paid
        return Passage(self.probability * later.probability, self.in_force * later.in_force, paid, lapsed)


class ValuationYears:
    """Valuation year t of a policy is the rest of its policy year t, and the start of policy year t + 1.

    A policy on its anniversary has no second part. Under the monthly convention each part has several steps.
    """

    def __init__(self, block: PolicyBlock, policies: Ints, periods: int, years: int | None = None) -> None:
        self.block, self.policies = block, policies
        self.point, self.phase = block.point[policies], block.phase[policies]
        self.years = years or int(block.projection.years[self.point].max())
        self.fraction = block.fraction[policies]
        after, before = range(self.years), range(1, self.years + 1)
        self.intervals = [(each, after) for each in block.clock.intervals("after", periods)]
        self.split = len(self.intervals)
        """The number of steps before the policy's anniversary."""
        self.intervals += [(each, before) for each in block.clock.intervals("before", periods)]

    def steps(self, chain: Chain) -> list[Step]:
        fraction = self.fraction if len(self.block.clock.fractions) > 1 else self.fraction[:1]
        return [chain.step(interval, fraction, rows, self.point) for interval, rows in self.intervals]

    def lengths(self) -> list[Floats]:
        """How long each step lasts, up to the end of the cover."""
        found = []
        for interval, rows in self.intervals:
            left = self.block.projection.pricing.left(rows, self.point)
            start, end = interval.bounds(self.fraction)
            found.append(np.minimum(end, left) - np.minimum(start, left))
        return found

    def amounts(self, several: Sequence[Flows], discounting: Discounting) -> StepAmounts:
        """Outgo less income, valued today. Fixed legs are left out, since no outcome changes them."""
        block, found = self.block, [dict[Condition, Floats]() for _ in self.intervals]
        expiry = block.projection.pricing.expiry[self.point]
        for number, flows in enumerate(several):
            for event, amounts in flows.items():
                if event.fixed is not None:
                    continue
                discount, table = discounting.of(block.product.name, event.kind), None
                for due, (interval, rows) in zip(found, self.intervals, strict=True):
                    worth = block.clock.table(discount, event, interval, rows, self.phase, expiry)
                    if worth is None:
                        continue
                    table = amounts.table(self.policies, self.years + 1) if table is None else table
                    if event.condition not in due:
                        due[event.condition] = np.zeros((self.years, len(several), len(self.policies)))
                    total, paid = due[event.condition][:, number], table[rows.start : rows.stop] * worth
                    (np.add if event.kind.sign > 0 else np.subtract)(total, paid, out=total)
        return found

    def expected(self, steps: list[Step], amounts: StepAmounts) -> YearlyStep:
        paid: dict[int, Floats] = {}
        for step, due in zip(reversed(steps), reversed(amounts), strict=True):
            later, paid = paid, {state: each for state, each in paid.items() if state not in step.living}
            for (origin, target), share in step.carried.items():
                if target in later:
                    added_to(paid, origin, share[:, None] * later[target])
            for condition, amount in due.items():
                if isinstance(given := step.probability(condition), np.ndarray):
                    added_to(paid, condition.origin, given[:, None] * amount)
                elif given is not None:
                    added_to(paid, condition.origin, amount)
        return YearlyStep(chained(steps), paid)

    def passages(
        self,
        steps: list[Step],
        amounts: StepAmounts,
        sets: int,
        origins: Collection[int],
        among: slice = slice(None),
    ) -> dict[Transition, Passage]:
        """Each way through some of the year's steps, from each of `origins`."""
        certain, nothing = (
            np.ones((self.years, len(self.policies))),
            np.zeros((self.years, sets, len(self.policies))),
        )
        found = {(state, state): Passage(certain, certain, nothing, nothing) for state in origins}
        for step, due, length in zip(steps[among], amounts[among], self.lengths()[among], strict=True):
            before, found = found, {}
            for (origin, state), passage in before.items():
                for target, onward in _onward(passage, state, step, due, length):
                    found[origin, target] = (
                        found[origin, target] + onward if (origin, target) in found else onward
                    )
        return found


def _onward(
    passage: Passage, state: int, step: Step, due: Mapping[Condition, Floats], length: Floats
) -> Iterator[tuple[int, Passage]]:
    ways = {key[1]: each for key, each in step.transitions.items() if key[0] == state} or {
        state: np.ones((1, 1))
    }
    for target, probability in ways.items():
        probability = probability + TRACE * (length + TRACE)
        paid, surrender = passage.paid, None
        for condition, amount in due.items():
            if condition.follows((state, target)):
                amount = amount * (passage.in_force * step.factors.get(condition, 1.0))[:, None]
                if condition.lapse:
                    surrender = amount if surrender is None else surrender + amount
                else:
                    paid = paid + amount
        paid, in_force = paid * probability[:, None], passage.in_force * probability
        lapsed = passage.lapsed if target == state else np.zeros((1, 1, 1))
        if step.lapses is not None and target in step.lapsing:
            leaving = paid if surrender is None else paid + surrender * probability[:, None]
            lapsed = lapsed + leaving * step.lapses[:, None]
            paid, in_force = paid * (1 - step.lapses[:, None]), in_force * (1 - step.lapses)
        yield target, Passage(passage.probability * probability, in_force, paid, lapsed)
