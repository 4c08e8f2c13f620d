"""Terms that look at a whole life, across its policies and products."""

from collections.abc import Sequence

import numpy as np

from actuary_cli.arrays import Floats, Ints, distinct, ratio, sums_by
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import CashFlows
from actuary_cli.reinsurance.retention import surplus_split


class Lives:
    """The people behind some blocks of one chunk.

    Each entry is a block with one of its lives, 0 or 1, so a block on two lives may be given twice. The
    methods take a figure by policy for each entry.
    """

    def __init__(self, entries: Sequence[tuple[PolicyBlock, int]]) -> None:
        people = [block.person[life] for block, life in entries]
        example, number = distinct(np.concatenate(people))
        self.of: list[Ints] = np.split(number, np.cumsum([len(each) for each in people])[:-1])
        """For each entry, the person of each policy."""
        self.size = len(example)

    def total(self, values: Sequence[Floats]) -> Floats:
        return sums_by(np.concatenate(self.of), np.concatenate(values), self.size)

    def highest(self, values: Sequence[Floats]) -> Floats:
        found = np.zeros(self.size)
        np.maximum.at(found, np.concatenate(self.of), np.concatenate(values))
        return found

    def in_layer(
        self,
        amounts: Sequence[CashFlows],
        priority: Floats,
        limit: Floats,
        beneath: Sequence[CashFlows] | None = None,
    ) -> list[tuple[Ints, Floats]]:
        """Put each person's yearly total through its layer, and share what falls in it among its policies.

        Gives, for each entry, the policies that reach the layer and their shares by policy year. Claims
        `beneath` these come at the same time, and have used up their part of the layer already.
        """
        tiers = [amounts] if beneath is None else [amounts, beneath]
        ceilings = [self.total([each.ceiling() for each in tier]) for tier in tiers]
        reaches = (sum(ceilings) > priority) & (ceilings[0] > 0)
        column = np.cumsum(reaches) - 1
        totals = np.zeros((len(tiers), max(each.years for each in amounts), int(reaches.sum())))
        chosen = [np.flatnonzero(reaches[person]) for person in self.of]
        for total, tier in zip(totals, tiers, strict=True):
            for each, person, rows in zip(tier, self.of, chosen, strict=True):
                if each and len(rows):
                    ordered = rows[np.argsort(person[rows], kind="stable")]
                    starts = np.flatnonzero(np.diff(person[ordered], prepend=-1))
                    by_person = np.add.reduceat(each.table(ordered), starts, axis=1)
                    total[: each.years, column[person[ordered[starts]]]] += by_person

        def ceded(total: Floats) -> Floats:
            return np.minimum(surplus_split(total, priority[reaches]).ceded, limit[reaches])

        recovered = ceded(totals[0]) if beneath is None else ceded(totals[0] + totals[1]) - ceded(totals[1])
        share = ratio(recovered, totals[0])
        return [
            (rows, share[: each.years, column[person[rows]]])
            for each, person, rows in zip(amounts, self.of, chosen, strict=True)
        ]


def portion(amounts: CashFlows, rows: Ints, share: Floats) -> CashFlows:
    return amounts.only(rows, amounts.table(rows) * share)
