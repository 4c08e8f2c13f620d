"""The pass over the book that adds up every ledger line, on one basis or on several at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.portfolio import Portfolio
from actuary_cli.capital.valuation import Scenario, on_pricing, padded
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.book import Chunk
from actuary_cli.contracts.cash_flows import Flows
from actuary_cli.contracts.discounting import Discounting
from actuary_cli.contracts.events import BENEFITS, Kind
from actuary_cli.contracts.expectation import Expectation
from actuary_cli.contracts.totals import YearlyTotals, yearly_totals
from actuary_cli.reinsurance.clauses import ProfitShare
from actuary_cli.reinsurance.non_proportional import ExcessPerLife
from actuary_cli.reinsurance.programme import GROSS, LedgerLine, all_cessions, lines_in

if TYPE_CHECKING:
    from actuary_cli.capital.claims.risk_cases import RateStress


@dataclass(frozen=True, eq=False)
class LedgerTotals:
    """Before the lines' factors are applied."""

    plain: dict[LedgerLine, YearlyTotals] = field(default_factory=dict)
    """Without the risks."""
    allowance: dict[LedgerLine, YearlyTotals] = field(default_factory=dict)
    """What the risks add to the recoveries of a cover per life, and to later treaties' shares of them."""

    def add(self, other: "LedgerTotals") -> None:
        for ours, theirs in ((self.plain, other.plain), (self.allowance, other.allowance)):
            for line, totals in theirs.items():
                ours[line] = ours[line] + totals if line in ours else totals


def ledger_totals(portfolio: Portfolio, bases: Sequence[tuple[Scenario, Discounting]]) -> list[LedgerTotals]:
    """The bases share the work of ceding each policy."""
    years, stresses = portfolio.book.years, _stresses(portfolio)
    clauses = (clause for each in portfolio.programmes for t in each.treaties for clause in t.clauses)
    layers = [clause.layer for clause in clauses if not isinstance(clause, ProfitShare)]
    in_premiums = any("premiums" in (layer.priority.of, layer.limit.of) for layer in layers)

    def in_chunk(chunk: Chunk) -> list[LedgerTotals]:
        found = [LedgerTotals() for _ in bases]
        blocks = [[_BlockTotals(block, *basis, stresses, years) for block in chunk] for basis in bases]
        for line, index, flows in _lines(portfolio, chunk):
            for totals, own, (scenario, discounting) in zip(found, blocks, bases, strict=True):
                if isinstance(flows, float):
                    curve = discounting.of(min(line.treaties[-1].products), Kind.RESERVE)
                    due = YearlyTotals.due(Kind.RESERVE, padded(np.array([flows]), years), curve)
                    totals.add(LedgerTotals({line: due}))
                elif line.role == "subject premiums" and not (in_premiums and scenario is on_pricing):
                    totals.add(LedgerTotals({line: YearlyTotals(years)}))
                else:
                    totals.add(own[index].of(line, flows))
        return found

    found = [LedgerTotals() for _ in bases]
    for chunk in portfolio.map(in_chunk, "Projecting"):
        for totals, more in zip(found, chunk, strict=True):
            totals.add(more)
    return found


def _lines(portfolio: Portfolio, chunk: Chunk) -> Iterator[tuple[LedgerLine, int, Flows | float]]:
    """Each line with a block and its flows there, or the amount that is handed over today."""
    yield from ((GROSS, index, block.gross) for index, block in enumerate(chunk))
    for treaties, cessions in all_cessions(portfolio.programmes, chunk):
        for line, ledger in lines_in(treaties, cessions).items():
            yield from ((line, index, flows) for index, flows in ledger.items())
        for index, cession in cessions.items():
            if today := float((cession.handed_over * chunk[index].count).sum()):
                yield LedgerLine("handed over", treaties), index, today


def _stresses(portfolio: Portfolio) -> Sequence[tuple[float, "RateStress"]]:
    """For the covers per life, whose approximations it also names."""
    book, treaties = portfolio.book, (treaty for each in portfolio.programmes for treaty in each.treaties)
    if not any(isinstance(each, ExcessPerLife) for each in treaties):
        return ()
    if book.dated and len(book.heads) < book.policies.height:
        portfolio.notes.assume(
            "Where a life's policies have different anniversaries, each one's recovery under a cover per "
            "life is its average over the policy year. That keeps the mean, and understates the largest "
            "recovery of a year in which one of them ends."
        )
    if len(portfolio.risks.names) == 1:
        return ()
    # Imported here so that other books start faster.
    from actuary_cli.capital.claims.risk_cases import RiskCases

    portfolio.notes.assume(
        "A cover per life is priced and valued over capital.risks. Its capital is measured as a surplus's "
        "is, which overstates its relief by what those risks add to its expected recoveries."
    )
    return RiskCases.of(portfolio, portfolio.book.years).allowance


class _BlockTotals:
    """One block on one basis. Flows that programmes share, such as its premiums, are added up once."""

    def __init__(
        self,
        block: PolicyBlock,
        scenario: Scenario,
        discounting: Discounting,
        stresses: Sequence[tuple[float, "RateStress"]],
        years: int,
    ) -> None:
        self._discounting, self._years, self._known = discounting, years, dict[object, YearlyTotals]()
        plain = [(1.0, view) for view in scenario(block)]
        stressed = [(weight, stress.on(view, block)) for _, view in plain for weight, stress in stresses]
        self._plain, self._stressed = (
            [
                (
                    Expectation(block, view.chain, view.first_year),
                    weight * view.weight * view.staying * block.count,
                )
                for weight, view in views
            ]
            for views in (plain, stressed)
        )

    def of(self, line: LedgerLine, flows: Flows) -> LedgerTotals:
        if (key := tuple(flows.items())) not in self._known:
            self._known[key] = self._total(self._plain, flows)
        found = LedgerTotals({line: self._known[key]})
        losses = line.role == "subject" and not line.factor and isinstance(line.treaties[-1], ExcessPerLife)
        if self._stressed and (losses or (line.linear and line.non_proportional)):
            recovered = {event: amounts for event, amounts in flows.items() if event.kind in BENEFITS}
            found.allowance[line] = self._total(self._stressed, recovered)
        return found

    def _total(self, views: Sequence[tuple[Expectation, Floats]], flows: Flows) -> YearlyTotals:
        each = (yearly_totals(view, flows, self._discounting, count, self._years) for view, count in views)
        return sum(each, YearlyTotals(self._years))
