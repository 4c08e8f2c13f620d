"""Terms that look at a whole life, across its policies and products."""

from collections.abc import Sequence

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio, sums_by
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import CashFlows
from actuary_cli.reinsurance.retention import surplus_split


class Lives:
    """The lives behind some parts of one chunk."""

    def __init__(self, blocks: Sequence[PolicyBlock]) -> None:
        first = min(int(block.life[0]) for block in blocks)
        self.of = [block.life - first for block in blocks]
        """For each part, the life of each policy."""
        self.size = max(int(life[-1]) for life in self.of) + 1

    def total(self, values: Sequence[Floats]) -> Floats:
        return sums_by(np.concatenate(self.of), np.concatenate(values), self.size)

    def highest(self, values: Sequence[Floats]) -> Floats:
        found = np.zeros(self.size)
        np.maximum.at(found, np.concatenate(self.of), np.concatenate(values))
        return found

    def in_layer(
        self, amounts: Sequence[CashFlows], priority: Floats, limit: Floats
    ) -> list[tuple[Ints, Floats]]:
        """Put each life's yearly total through its layer, and share what falls in it among its policies.

        Gives, for each part, the policies that reach the layer and their shares by year.
        """
        reaches = self.total([block.ceiling() for block in amounts]) > priority
        place = np.cumsum(reaches) - 1
        totals = np.zeros((max(block.years for block in amounts), int(reaches.sum())))
        chosen = [np.flatnonzero(reaches[life]) for life in self.of]
        for block, life, rows in zip(amounts, self.of, chosen, strict=True):
            starts = np.flatnonzero(np.diff(life[rows], prepend=-1))
            if len(rows):
                totals[: block.years, place[life[rows[starts]]]] += np.add.reduceat(
                    block.table(rows), starts, axis=1
                )
        ceded = np.minimum(surplus_split(totals, priority[reaches]).ceded, limit[reaches])
        share = ratio(ceded, totals)
        return [
            (rows, share[: block.years, place[life[rows]]])
            for block, life, rows in zip(amounts, self.of, chosen, strict=True)
        ]


def portion(amounts: CashFlows, rows: Ints, share: Floats) -> CashFlows:
    return amounts.only(rows, amounts.table(rows) * share)
