"""What can become of each policy in the twelve months from the valuation, and what each outcome costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.basis.causes import Cause
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import Flows
from actuary_cli.contracts.chain import Chain
from actuary_cli.contracts.discounting import Discounting
from actuary_cli.contracts.expectation import Expectation
from actuary_cli.contracts.present_values import present_value
from actuary_cli.contracts.step import added_to
from actuary_cli.contracts.valuation_years import Passage, StepAmounts, ValuationYears

Path = tuple[int, int, int]
"""A policy's state at the valuation, on its next anniversary, and a year from the valuation."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """One way through the year. It has probability 0 for the policies that begin in another state."""

    path: Path
    before: frozenset[Cause]
    """What happens before the policy's anniversary."""
    after: frozenset[Cause]
    probability: Floats
    """By policy: of this happening to a policy that has not lapsed by then."""


class FirstYear:
    """A block's outcomes other than staying as it is. A lapse is no outcome: it counts at its expected value.

    A policy can claim one amount before its anniversary and another after it, so these are two outcomes.
    """

    def __init__(self, block: PolicyBlock) -> None:
        self.block, self._chain = block, block.best_estimate
        self._years = ValuationYears(block, np.arange(len(block.point)), self._chain.periods, 1)
        self._steps, self._start = self._years.steps(self._chain), self._chain.start[block.point]

    @cached_property
    def exposure(self) -> tuple[Floats, Floats]:
        """By policy: the time covered before its anniversary, and after it."""
        lengths, split, nothing = self._years.lengths(), self._years.split, np.zeros((1, len(self._start)))
        return sum(lengths[:split], nothing)[0], sum(lengths[split:], nothing)[0]

    @cached_property
    def outcomes(self) -> list[Outcome]:
        causes, none = self._chain.causes, frozenset[Cause]()
        found = []
        for path, passage in self._paths([{} for _ in self._steps], 0).items():
            if len(set(path)) > 1:
                probability = passage.in_force[0] * (passage.in_force[0] > 1e-25) * (self._start == path[0])
                found.append(
                    Outcome(path, causes.get(path[:2], none), causes.get(path[1:], none), probability)
                )
        return found

    def costs(self, several: Sequence[Flows], discounting: Discounting, later: Chain | None) -> Floats:
        """Outgo less income given each outcome, and last given none: by outcome, set of flows and policy.

        With a chain for the `later` years, their value is included. Fixed legs are left out.
        """
        paths = self._paths(self._years.amounts(several, discounting), len(several))
        closing: dict[int, Floats] = {}
        for state in {path[2] for path in paths} if later else ():
            assert later
            expectation = Expectation(self.block, later, year=1, state=state)
            closing[state] = np.array([present_value(expectation, flows, discounting) for flows in several])

        found, quiet = [], dict[int, Floats]()
        for path, passage in paths.items():
            own, paid = (
                self._start == path[0],
                passage.paid[0] + passage.in_force[0] * closing.get(path[2], 0),
            )
            if len(set(path)) > 1:
                found.append(ratio(paid, passage.in_force[0]))
            added_to(quiet, 0, own * (passage.lapsed[0] + (0 if len(set(path)) > 1 else paid)))
            added_to(quiet, 1, own * (passage.probability[0] - passage.in_force[0] * (len(set(path)) > 1)))
        return np.array([*found, ratio(quiet[0], quiet[1])])

    def _paths(self, amounts: StepAmounts, sets: int) -> dict[Path, Passage]:
        years, split = self._years, self._years.split
        rest = years.passages(self._steps, amounts, sets, np.unique(self._start).tolist(), slice(split))
        onward = years.passages(self._steps, amounts, sets, {state for _, state in rest}, slice(split, None))
        return {
            (start, middle, end): first.then(second, stayed=middle == end)
            for (start, middle), first in rest.items()
            for (origin, end), second in onward.items()
            if origin == middle
        }
