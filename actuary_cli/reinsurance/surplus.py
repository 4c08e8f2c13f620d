"""The surplus treaty: the part of each life above a retention."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import CashFlows, added
from actuary_cli.contracts.events import Peril
from actuary_cli.reinsurance.group_design import GroupDesign
from actuary_cli.reinsurance.lives import Lives, portion
from actuary_cli.reinsurance.position import NetPosition
from actuary_cli.reinsurance.proportional import Proportional
from actuary_cli.reinsurance.retention import Retention, surplus_split
from actuary_cli.reinsurance.risk_premium import Sharing
from actuary_cli.reinsurance.scope import term_by_term


def insured_lives(blocks: Sequence[PolicyBlock]) -> list[tuple[int, int]]:
    """Each block's number with each life that its sums count against: both, unless it is an annuity."""
    return [
        (index, life)
        for index, block in enumerate(blocks)
        for life in range(1 if block.product.kind == "annuity" else len(block.person))
    ]


@dataclass(frozen=True, kw_only=True)
class Surplus(Proportional):
    """The cedent keeps min(1, retention / S) of a life insured for S, and all that exceeds the lines.

    S adds up the sums at issue of the life's policies. An insurance on two lives counts against both, and
    cedes the larger of their two shares.
    """

    retention: Retention
    lines: float | None = None
    groups: GroupDesign | None = None
    on_sum_at_risk: bool = False
    """Apply the retention afresh to each year's sum at risk."""

    def main_terms(self) -> str:
        table = self.retention
        kept = f"a retention by {table.by.replace('_', ' ')}" if table.by else f"{table.amounts[0]:,.12g}"
        lines = "" if self.lines is None else f", {self.lines:g} lines"
        groups = f" in {self.groups.count} groups" if self.groups else ""
        return f"cedes each life above {kept}{lines}{groups}{self._cover}"

    def shares(self, positions: Sequence[NetPosition]) -> list[Sharing]:
        people = _People(positions)
        retention = self.retention.of(self._criterion(people))
        if self.on_sum_at_risk:
            return self._yearly_shares(people, retention)
        sums = people.total([position.sum_insured for position in positions])
        split = (
            self.groups.split(sums, retention) if self.groups else surplus_split(sums, retention, self.lines)
        )
        ceded, beyond = (people.larger(ratio(part, sums)) for part in (split.ceded, split.facultative))
        return [
            Sharing(share * position.in_scope, np.minimum(rest, 1 - share) * position.sum_insured)
            for position, share, rest in zip(positions, ceded, beyond, strict=True)
        ]

    def _criterion(self, people: "_People") -> Floats:
        """A life with several policies is placed by its latest entry age or its worst rating."""
        positions = people.positions
        if self.retention.by == "premium_rate":
            premiums = people.total([each.block.gross_premium * each.in_scope for each in positions])
            return ratio(
                premiums, people.total([each.block.sum_insured * each.in_scope for each in positions])
            )
        if self.retention.by is None:
            return np.zeros(people.lives.size)
        figures = []
        for index, life in people.entries:
            block, entrants = positions[index].block, positions[index].block.points.lives[life]
            by_point = entrants.rating if self.retention.by == "rating" else entrants.age
            figures.append(by_point[block.point] * positions[index].in_scope)
        return people.lives.highest(figures)

    def _yearly_shares(self, people: "_People", retention: Floats) -> list[Sharing]:
        positions = people.positions
        capacity = np.full(len(retention), np.inf) if self.lines is None else self.lines * retention
        yearly = term_by_term(
            [position.at_risk for position in positions], lambda sums: people.above(sums, retention, capacity)
        )
        now = [
            sum(
                (due.in_year() for peril, due in each.at_risk.items() if not (peril.state or peril.rider)),
                0 * each.kept,
            )
            for each in positions
        ]
        total = people.total(now)
        split = surplus_split(total, retention, self.lines)
        ceded, beyond = (people.larger(ratio(part, total)) for part in (split.ceded, split.facultative))
        sharings = []
        for index, position in enumerate(positions):
            person = people.lives.of[people.entries.index((index, 0))]
            weight = ratio(now[index], total[person])
            own = np.where(weight > 0, weight, 1)
            layer = (retention[person] * own, capacity[person] * own)
            sharings.append(
                Sharing(ceded[index] * position.in_scope, beyond[index] * now[index], yearly[index], layer)
            )
        return sharings


class _People:
    """Adds up figures by policy for each person, and hands figures by person back to the policies."""

    def __init__(self, positions: Sequence[NetPosition]) -> None:
        self.positions, self.entries = positions, insured_lives([position.block for position in positions])
        self.lives = Lives([(positions[index].block, life) for index, life in self.entries])

    def total(self, by_block: Sequence[Floats]) -> Floats:
        return self.lives.total([by_block[index] for index, _ in self.entries])

    def larger(self, by_person: Floats) -> list[Floats]:
        found: list[Floats] = [np.zeros(len(position.kept)) for position in self.positions]
        for (index, _), person in zip(self.entries, self.lives.of, strict=True):
            np.maximum(found[index], by_person[person], out=found[index])
        return found

    def above(
        self, at_risk: Sequence[Mapping[Peril, CashFlows]], retention: Floats, capacity: Floats
    ) -> list[dict[Peril, CashFlows]]:
        """The ceded sums at risk of each year. A rider is ceded in the same share as the main sum."""
        found: list[list[tuple[Peril, CashFlows]]] = [[] for _ in at_risk]
        for state in sorted({peril.state for sums in at_risk for peril in sums}):
            main = [
                at_risk[index].get(Peril(state), self.positions[index].block.nothing)
                for index, _ in self.entries
            ]
            shares: dict[int, tuple[Ints, Floats]] = {}
            for (index, _), share in zip(
                self.entries, self.lives.in_layer(main, retention, capacity), strict=True
            ):
                shares[index] = _larger(shares[index], share) if index in shares else share
            for index, share in shares.items():
                found[index] += [
                    (peril, portion(due, *share))
                    for peril, due in at_risk[index].items()
                    if peril.state == state
                ]
        return [added(pairs) for pairs in found]


def _larger(one: tuple[Ints, Floats], other: tuple[Ints, Floats]) -> tuple[Ints, Floats]:
    rows = np.union1d(one[0], other[0])
    shares = np.zeros((2, len(one[1]), len(rows)))
    for table, (own, share) in zip(shares, (one, other), strict=True):
        table[:, np.searchsorted(rows, own)] = share
    return rows, shares.max(axis=0)
