"""One pass over the book, which finds what each policy's outcomes add to each total."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from actuary_cli.arrays import Floats, Ints
from actuary_cli.capital.one_year.book_sums import BookSums
from actuary_cli.capital.one_year.linking import Links, linked
from actuary_cli.capital.one_year.policy_steps import PolicySteps
from actuary_cli.capital.one_year.revaluation import FittingScenario
from actuary_cli.capital.one_year.sums_at_risk import SumsAtRisk
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.book import Chunk
from actuary_cli.contracts.cash_flows import Flows
from actuary_cli.contracts.discounting import NOMINAL
from actuary_cli.contracts.events import CLAIMS
from actuary_cli.contracts.outcomes import FirstYear
from actuary_cli.reinsurance.programme import GROSS, LedgerLine, ledgers

# A book with more policies than the first, or more amounts by total and policy than the second, is held in
# single precision. It is still added up in double.
MOST_IN_DOUBLE_PRECISION = 250_000, 8_000_000


class LaterFlows(Protocol):
    """Something of a ledger line's later years, on whose closing value a treaty's own depends."""

    @property
    def line(self) -> LedgerLine: ...

    def of(self, flows: Flows) -> Flows: ...


@dataclass(frozen=True, eq=False)
class TotalsIndex:
    """Numbers the totals that the engines add up over the book, in the order of these fields."""

    valued: Sequence[LedgerLine]
    """The year's cash flows and the closing best estimate, valued today. The gross book comes first."""
    yearly: Sequence[LedgerLine]
    """The year's cash flows alone, undiscounted."""
    later: Sequence[LaterFlows]
    scenarios: Sequence[FittingScenario]
    """For each in turn, what it adds to each of the valued lines."""

    def __len__(self) -> int:
        return self.unshocked + len(self.valued) * len(self.scenarios)

    @property
    def unshocked(self) -> int:
        """How many totals come before those of the scenarios."""
        return len(self.valued) + len(self.yearly) + len(self.later)

    def of(self, total: LedgerLine | LaterFlows) -> int:
        return self._numbers[total]

    def in_scenarios(self, line: LedgerLine) -> Ints:
        """A valued line's own total, and then that of each scenario."""
        shocked = self.unshocked + len(self.valued) * np.arange(len(self.scenarios))
        return np.asarray(np.append(0, shocked) + self.of(line))

    @cached_property
    def _numbers(self) -> dict[object, int]:
        return {total: number for number, total in enumerate((*self.valued, *self.yearly, *self.later))}


@dataclass(frozen=True, eq=False)
class PolicyAmounts:
    """A chunk's policies with their own steps, by which a tail is shared among them."""

    rows: Ints
    """By policy: where it stands in the book."""
    policy: Ints
    """By own step."""
    amounts: Floats
    """By total and own step."""
    revaluations: Floats
    """By total of the scenarios, and policy: what a scenario adds to its value if it stays."""
    links: Links | None
    """None if each policy is a unit."""


def weighed(
    portfolio: Portfolio, index: TotalsIndex, by_policy: bool
) -> tuple[BookSums, Floats, list[PolicyAmounts]]:
    """Also gives what each scenario adds to each valued line if every policy stays."""
    wanted, book = {*index.valued, *index.yearly}, portfolio.book
    policies, amounts = MOST_IN_DOUBLE_PRECISION
    large = book.policies.height > min(policies, amounts / len(index))

    def in_chunk(chunk: Chunk) -> tuple[SumsAtRisk, Floats, PolicyAmounts | None]:
        found = dict(ledgers(portfolio.programmes, chunk, wanted.__contains__))
        blocks = [
            _of_block(
                block,
                {line: ledger[n] for line, ledger in found.items() if n in ledger},
                index,
                portfolio,
                large,
            )
            for n, block in enumerate(chunk)
        ]
        own = SumsAtRisk.joined([sums for sums, _ in blocks])
        revaluations = np.concatenate([each for _, each in blocks], axis=1)
        rows, unit = (np.concatenate([getattr(block, name) for block in chunk]) for name in ("rows", "life"))
        sums, links = own, None
        if (np.diff(unit) <= 0).any():
            sums, links = linked(own, unit, np.concatenate([_people(block) for block in chunk], axis=1))
        sums = sums.in_single_precision() if large else sums
        own = own if links else sums
        # A split that rests on interpolation needs no more than single precision.
        split = PolicyAmounts(rows, own.unit, own.amounts, revaluations.astype(np.float32), links)
        return sums, np.einsum("tp,p->t", revaluations, own.heads), split if by_policy else None

    parts = list(portfolio.map(in_chunk, "Weighing the lives"))
    return (
        BookSums([sums for sums, _, _ in parts]),
        np.sum([total for _, total, _ in parts], axis=0),
        [split for _, _, split in parts if split],
    )


def _people(block: PolicyBlock) -> Ints:
    return np.vstack([block.person, np.full(len(block.point), -1)])[:2]


def _of_block(
    block: PolicyBlock,
    flows: Mapping[LedgerLine, Flows],
    index: TotalsIndex,
    portfolio: Portfolio,
    large: bool,
) -> tuple[SumsAtRisk, Floats]:
    year = FirstYear(block)
    steps = PolicySteps(year, portfolio.risks)
    chains = [block.best_estimate, *(scenario.chain(block) for scenario in index.scenarios)]
    valued, yearly = ([line for line in lines if line in flows] for lines in (index.valued, index.yearly))
    later = {total: due for total in index.later if (due := total.of(flows.get(total.line, {})))}
    costs = year.costs([flows[line] for line in valued], portfolio.market, chains)
    gross = next(costs)
    if block.clock.fractions.any():
        # Only a treaty that starts at an age can claim a new amount where the policy itself does not.
        lines = [GROSS, *(line for line in flows if any(each.from_age is not None for each in line.treaties))]
        claims = [
            {event: due for event, due in flows[line].items() if event.kind in CLAIMS} for line in lines
        ]
        steps.merge_alike((each[0] for each in year.costs(claims, NOMINAL)), gross[0])

    amounts = np.zeros((len(index), steps.size), np.float32 if large else np.float64)
    revaluations = np.zeros((len(index) - index.unshocked, len(block.point)))
    for line in valued:
        own, totals = gross if line == GROSS else next(costs), index.in_scenarios(line)
        amounts[totals], revaluations[totals[1:] - index.unshocked] = steps.amounts(own), own[1:, -1]
    for line, own in zip(yearly, year.costs([flows[line] for line in yearly], NOMINAL), strict=True):
        amounts[index.of(line)] = steps.amounts(own)[0]
    for total, own in zip(later, year.costs(list(later.values()), portfolio.market, chains[:1]), strict=True):
        amounts[index.of(total)] = steps.amounts(own)[0]
    return steps.sums_at_risk(amounts), revaluations
