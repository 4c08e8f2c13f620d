"""The coming year, as both engines are handed it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.accounts import Account
from actuary_cli.capital.expected import ExpectedCashFlows
from actuary_cli.capital.one_year.exposure import Exposure, Holders, Slots, exposure_of
from actuary_cli.capital.one_year.revaluation import nodes_for
from actuary_cli.capital.risks import Risks
from actuary_cli.reinsurance.party import Party, lines_of
from actuary_cli.reinsurance.programme import LedgerLine


@dataclass(frozen=True, eq=False)
class Year:
    exposure: Exposure
    risks: Risks
    accounts: Sequence[Account]
    claims: Mapping[LedgerLine, float]
    """The expected first-year total of each yearly column."""
    later: Floats
    """By account and node: the change in the value of its pieces' later years."""

    def coefficients(self, account: Account) -> Floats:
        """By node (0 for none) and slot: what each slot counts for in an account."""
        slots = self.exposure.slots
        found = np.zeros((1 + len(slots.nodes), len(slots)))
        for node in range(len(found)):
            for line, factor in account.linear.items():
                found[node, slots.of(line, node)] = factor
        return found

    def mix(self, level: Floats, trend: Floats) -> Floats:
        """The nodes' weights by path, under a first row of ones."""
        return np.stack(
            [np.ones(len(level)), *(node.weight(level, trend) for node in self.exposure.slots.nodes)]
        )


def year_of(
    expected: ExpectedCashFlows, parties: Sequence[Party], with_holders: bool
) -> tuple[Year, list[Holders]]:
    portfolio = expected.portfolio
    book = portfolio.book
    slots = Slots(*lines_of(parties), nodes_for(portfolio.risks, book.years, int(book.ages[-1])))
    exposure, holders = exposure_of(portfolio, slots, with_holders)
    accounts = [Account.of(party, expected, min(portfolio.pooled_years, 1)) for party in parties]
    later = np.zeros((len(parties), len(slots.nodes)))
    for index, node in enumerate(slots.nodes if portfolio.pooled_years > 1 else ()):
        shocked = ExpectedCashFlows(portfolio, node.scenario, portfolio.market, lambda line: line.pooled)
        for row, party in enumerate(parties):
            later[row, index] = (shocked.pooled_of(party) - expected.pooled_of(party)).by_year()[1:].sum()
    claims = {line: float(expected.total([line]).outgo()[0]) for line in slots.yearly}
    return Year(exposure, portfolio.risks, accounts, claims, later), holders
