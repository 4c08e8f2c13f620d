"""The coming year as both engines are handed it, and each party's loss once the year's totals are known."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.accounts import Account
from actuary_cli.capital.expected import ExpectedCashFlows
from actuary_cli.capital.one_year.book_sums import BookSums
from actuary_cli.capital.one_year.later_years import ClosingValue, LaterYears
from actuary_cli.capital.one_year.revaluation import fitting_scenarios, weights_of
from actuary_cli.capital.one_year.weighing import PolicyAmounts, TotalsIndex, weighed
from actuary_cli.capital.risks import Risks
from actuary_cli.reinsurance.party import Party, lines_of
from actuary_cli.reinsurance.programme import LedgerLine
from actuary_cli.reinsurance.settlement import Accidents, lines_read


@dataclass(frozen=True, eq=False)
class OneYearModel:
    """The fall in some parties' own funds, as a function of totals over the book and of the lasting shocks.

        loss = Σ factor · (line's cash flows and closing value − its opening value)
             + what clauses on the year's totals pay − what was expected of them
             + the closing value of those clauses' later years − their opening value

    A closing value under a lasting shock is the unshocked one plus Σ weight · what each fitting scenario
    adds. The engines only have to supply the totals of `sums` and the shocks.
    """

    sums: BookSums
    index: TotalsIndex
    risks: Risks
    accounts: Sequence[Account]
    offsets: Floats
    """By total: turns the sum of the steps taken into a change in value or, for a yearly line, its amount."""
    revaluations: Floats
    """By account, and by no scenario and then each: the expected change in its clauses' later years."""
    closing_values: Sequence[Sequence[tuple[int, ClosingValue]]]
    """By account: how those later years depend on the path, each with the party's sign."""

    @classmethod
    def of(
        cls, expected: ExpectedCashFlows, parties: Sequence[Party], by_policy: bool = False
    ) -> tuple["OneYearModel", list[PolicyAmounts]]:
        portfolio, book = expected.portfolio, expected.portfolio.book
        scenarios = fitting_scenarios(portfolio.risks, book.years, int(book.ages[-1]))
        later = LaterYears(expected, scenarios, parties)
        index = TotalsIndex(*lines_of(parties), later.flows, scenarios)
        sums, revalued, policies = weighed(portfolio, index, by_policy)
        offsets = np.append(-sums.means()[: index.unshocked], revalued)
        for line in index.yearly:
            offsets[index.of(line)] += expected.total([line]).outgo()[0]
        accounts = [Account.of(party, expected, min(portfolio.pooled_years, 1)) for party in parties]
        closing = later.closing_values(index, sums)
        return cls(sums, index, portfolio.risks, accounts, offsets, later.revaluations(), closing), policies

    def scenario_weights(self, level: Floats, trend: Floats) -> Floats:
        """By scenario and path, under a first row of ones."""
        return np.vstack([np.ones(len(level)), weights_of(self.index.scenarios, level, trend)])

    def coefficients(self, row: int) -> Floats:
        """By row of `scenario_weights` and total: what the total counts for, outright, in an account."""
        found = np.zeros((1 + len(self.index.scenarios), len(self.index)))
        for line, factor in self.accounts[row].linear.items():
            found[np.arange(len(found)), self.index.in_scenarios(line)] = factor
        for sign, value in self.closing_values[row]:
            found[0, list(value.outright)] += sign
        return found

    def read_by_clauses(self, row: int) -> list[int]:
        """The totals of which an account's loss is not a multiple."""
        account = self.accounts[row]
        found = [self.index.of(line) for line in lines_read(account.pooled, account.years)]
        return list(
            dict.fromkeys([*found, *(each for _, value in self.closing_values[row] for each in value.reads)])
        )

    def losses(
        self,
        sums: Floats,
        weights: Floats,
        accidents: Accidents | None = None,
        rows: Sequence[int] | None = None,
    ) -> Floats:
        """By account and path, from the sums of the steps taken (by total) and the scenarios' weights."""
        index, totals = self.index, sums + self.offsets[:, None]
        rows = range(len(self.accounts)) if rows is None else rows
        valued: dict[LedgerLine, Floats] = {}
        closing: dict[ClosingValue, Floats] = {}
        found = np.empty((len(rows), max(totals.shape[1], weights.shape[1])))
        for loss, row in zip(found, rows, strict=True):
            account = self.accounts[row]
            loss[:] = account.pooled(lambda line: totals[index.of(line), None], accidents)
            loss += (self.revaluations[row, :, None] * weights).sum(axis=0)
            for line, factor in account.linear.items():
                if line not in valued:
                    valued[line] = (totals[index.in_scenarios(line)] * weights).sum(axis=0)
                loss += factor * valued[line]
            for sign, value in self.closing_values[row]:
                if value not in closing:
                    closing[value] = value.change(totals, weights, accidents) + totals[
                        list(value.outright)
                    ].sum(axis=0)
                loss += sign * closing[value]
        return found
