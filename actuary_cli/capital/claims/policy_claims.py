"""Each amount that a policy can claim in each valuation year, with its own probability."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.basis.causes import Cause
from actuary_cli.capital.claims.sample import SampledBlock
from actuary_cli.capital.risk_units import steps_in
from actuary_cli.capital.valuation import View
from actuary_cli.contracts.discounting import NOMINAL
from actuary_cli.contracts.life_chain import Decrements, LifeChain
from actuary_cli.contracts.outcomes import Outcome
from actuary_cli.contracts.step import ByState, ByTransition, Step, chained, occupancy
from actuary_cli.contracts.valuation_years import Passage, ValuationYears
from actuary_cli.reinsurance.programme import LedgerLine

# Years times policies times steps worked on at a time.
TABLE_SIZE = 150_000


@dataclass(frozen=True, eq=False)
class PathClaim:
    """What one way through a year pays, given that the policy takes it."""

    path: Outcome
    amount: Floats
    """By year, ledger line and policy."""
    share: Floats | float = 1.0
    """Its probability, over that of taking the path and staying in force."""


@dataclass(frozen=True, eq=False)
class YearMoves:
    """A valuation year's probabilities after lapses, on each side of the policy's anniversary."""

    before: ByTransition
    after: ByTransition
    whole: ByTransition

    def along(self, path: Outcome) -> Floats | float:
        return self.before.get(path[:2], 1.0) * self.after.get(path[1:], 1.0)


class PolicyClaims:
    """Some policies of one block under one view. Arrays are by valuation year and policy.

    A path is the state at the start of the year, on the policy's anniversary and at the end. Its probability
    is that of being in force in its first state, times those of its two transitions. So a lapse makes a claim
    less likely and leaves its amount alone. An amount is averaged over the times at which its path can occur.
    """

    def __init__(
        self, sampled: SampledBlock, view: View, policies: Ints, lines: Sequence[LedgerLine], years: int
    ) -> None:
        block = self.block = sampled.block
        self.sampled, self.view, self.policies, self._lines = sampled, view, policies, lines
        span = min(int(block.projection.years[block.point[policies]].max()), years)
        self.years = ValuationYears(block, policies, view.chain.periods, span)
        self._moves: dict[View, YearMoves] = {}

    @classmethod
    def batches(
        cls, sampled: SampledBlock, view: View, lines: Sequence[LedgerLine], years: int
    ) -> Iterator["PolicyClaims"]:
        block = sampled.block
        spans = np.minimum(block.projection.years[block.point], years)
        policies = np.flatnonzero(view.weight * block.count != 0)
        policies = policies[np.argsort(-spans[policies], kind="stable")]
        while len(policies):
            size = TABLE_SIZE // (int(spans[policies[0]]) * view.chain.periods) + 1
            yield cls(sampled, view, policies[:size], lines, years)
            policies = policies[size:]

    def moves(self, view: View) -> YearMoves:
        if view not in self._moves:
            steps = self._steps if view is self.view else steps_in(self.years, view)
            split = self.years.split
            before, after = chained(steps[:split]), chained(steps[split:]) if steps[split:] else {}
            self._moves[view] = YearMoves(before, after, chained(steps) if after else before)
        return self._moves[view]

    def present(self, view: View) -> ByState:
        """The probability of being in force in each state at the start of each year."""
        start = view.chain.start[self.years.point]
        opening = {state: view.staying * (start == state) for state in view.chain.living}
        found = occupancy(self.moves(view).whole, opening, self._origins)
        return {state: each[:-1] for state, each in found.items()}

    @cached_property
    def claims(self) -> list[PathClaim]:
        """Those that pay anything. Paths that end in one state are neighbours."""
        found = []
        for path, passage in sorted(self._passages.items(), key=lambda pair: (pair[0][::2], pair[0][1])):
            if passage.paid.any():
                found.append(PathClaim(path, self.amount(path)))
            if passage.lapsed.any():
                lapsing = np.maximum(passage.probability - passage.in_force, 0)
                amount = ratio(passage.lapsed, lapsing[:, None]) * self._weight
                found.append(PathClaim(path, amount, ratio(lapsing, passage.in_force)))
        return found

    @property
    def paths(self) -> list[Outcome]:
        return list(self._passages)

    def amount(self, path: Outcome) -> Floats:
        passage = self._passages[path]
        return ratio(passage.paid, passage.in_force[:, None]) * self._weight

    def causes(self, path: Outcome) -> frozenset[Cause]:
        known = self.view.chain.causes
        return known.get(path[:2], frozenset()) | known.get(path[1:], frozenset())

    def time_covered(self, state: int) -> Floats:
        """Before and after the anniversary, for a policy that stays in a state until it lapses or expires."""
        found, staying = np.zeros((2, self.years.years, len(self.policies))), np.ones(1)
        for number, (step, length) in enumerate(zip(self._steps, self.years.lengths(), strict=True)):
            found[int(number >= self.years.split)] += staying * length
            if step.lapses is not None and state in step.lapsing:
                staying = staying * (1 - step.lapses)
        return found

    def dead_before(self, view: View, life: int) -> Floats:
        """The probability that one of the lives has died before each year, whatever became of the policy."""

        def alone(chain: LifeChain) -> LifeChain:
            own = LifeChain.of(Decrements((chain.decrements.deaths[life],)), chain.expiry)
            return replace(own, periods=chain.periods)

        first, later = (
            each and (alone(each) if isinstance(each, LifeChain) else replace(each, lapses=None))
            for each in (view.first_year, view.chain)
        )
        assert later
        start = later.start[self.years.point]
        opening = {state: 1.0 * (start == state) for state in later.living}
        carried = chained(steps_in(self.years, View(later, first_year=first)))
        present = occupancy(carried, opening, later.living)
        # A model may have several states of death, and exits after which it no longer follows the life.
        exposed, dying = np.zeros((2, self.years.years, len(start)))
        deaths = [transition for transition, causes in later.causes.items() if Cause.DEATH in causes]
        for state in later.living:
            if later.reachable(state) & {target for _, target in deaths}:
                exposed += present[state][:-1]
        for origin, target in deaths:
            dying += present[origin][:-1] * carried[origin, target]
        alive = np.cumprod(1 - ratio(dying, exposed), axis=0)
        return 1 - np.vstack([np.ones(len(start)), alive[:-1]])

    @cached_property
    def _steps(self) -> list[Step]:
        return steps_in(self.years, self.view)

    @cached_property
    def _weight(self) -> Floats:
        return np.broadcast_to(self.view.weight, self.block.point.shape)[self.policies]

    @cached_property
    def _origins(self) -> set[int]:
        flows = (self.sampled.flows.get(line, {}) for line in self._lines)
        return {*self.view.chain.living, *(event.condition.origin for each in flows for event in each)}

    @cached_property
    def _passages(self) -> dict[Outcome, Passage]:
        years, sets, steps = self.years, len(self._lines), self._steps
        amounts = years.amounts([self.sampled.flows.get(line, {}) for line in self._lines], NOMINAL)
        rest = years.passages(steps, amounts, sets, self._origins, slice(years.split))
        if years.split == len(steps):
            return {(start, end, end): passage for (start, end), passage in rest.items()}
        onward = years.passages(steps, amounts, sets, {state for _, state in rest}, slice(years.split, None))
        return {
            (start, middle, end): first.then(second, stayed=middle == end)
            for (start, middle), first in rest.items()
            for (origin, end), second in onward.items()
            if origin == middle
        }
