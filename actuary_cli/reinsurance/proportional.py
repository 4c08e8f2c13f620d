"""Treaties that take a share of each policy: quota share and surplus."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from actuary_cli.arrays import Floats, ratio
from actuary_cli.contracts.cash_flows import added
from actuary_cli.contracts.events import Kind
from actuary_cli.reinsurance.clauses import Clause, ProfitShare
from actuary_cli.reinsurance.group_design import GroupDesign
from actuary_cli.reinsurance.lives import Lives, portion
from actuary_cli.reinsurance.original_terms import on_original_terms, reserve_movements
from actuary_cli.reinsurance.position import Cession, NetPosition, each, joined, unmarked
from actuary_cli.reinsurance.retention import Retention, surplus_split
from actuary_cli.reinsurance.risk_premium import RiskPremium, Sharing
from actuary_cli.reinsurance.treaty import Treaty


@dataclass(frozen=True, kw_only=True)
class Proportional(Treaty):
    risk_premium: RiskPremium | None = None
    """None for cover on original terms."""
    commission: tuple[float, ...] = ()
    profit_share: ProfitShare | None = None

    @abstractmethod
    def shares(self, positions: Sequence[NetPosition]) -> list[Sharing]: ...

    @property
    def clauses(self) -> tuple[Clause, ...]:
        return (self.profit_share,) if self.profit_share else ()

    def cede(self, positions: Sequence[NetPosition], order: int) -> list[Cession]:
        cessions = []
        for position, sharing in zip(positions, self.shares(positions), strict=True):
            window = self.window(position.block)
            if self.risk_premium:
                cession = self.risk_premium.cede(position, sharing, window)
            else:
                cession = on_original_terms(position, sharing.share, window)
            cession = replace(
                self._with_commission(cession), facultative_sum=sharing.facultative, from_age=window.from_age
            )
            cessions.append(self._with_result(cession, position))
        return cessions

    def _with_commission(self, cession: Cession) -> Cession:
        if not self.commission:
            return cession
        block = cession.left.block
        rates = block.points.by_policy_year(self.commission, block.years)
        commissions = added(
            ((factor, replace(event, kind=Kind.COMMISSION)), amounts.shaped(rates))
            for (factor, event), amounts in cession.entries.items()
            if event.kind is Kind.PREMIUM
        )
        return replace(cession, entries=joined(cession.entries, commissions))

    def _with_result(self, cession: Cession, before: NetPosition) -> Cession:
        if self.profit_share is None:
            return cession
        left = 1 - self.profit_share.expenses
        flows = each(
            unmarked(cession.entries),
            lambda event, amounts: amounts.scaled(left if event.kind is Kind.PREMIUM else 1),
        )
        return replace(
            cession,
            subjects=[joined(flows, reserve_movements(before.block, before.kept - cession.left.kept))],
        )

    @property
    def _cover(self) -> str:
        return ", at risk premium" if self.risk_premium else ""


@dataclass(frozen=True, kw_only=True)
class QuotaShare(Proportional):
    """The reinsurer takes the same share of everything."""

    ceded: float

    def describe(self) -> str:
        return f"cedes a share of {self.ceded * 100:g}%{self._cover}"

    def shares(self, positions: Sequence[NetPosition]) -> list[Sharing]:
        return [Sharing(np.full(len(position.kept), self.ceded)) for position in positions]


@dataclass(frozen=True, kw_only=True)
class Surplus(Proportional):
    """The cedent keeps min(1, retention / S) of a life insured for S, and all that exceeds the lines."""

    retention: Retention
    lines: float | None = None
    groups: GroupDesign | None = None
    on_sum_at_risk: bool = False
    """Apply the retention afresh to each year's sum at risk."""

    def describe(self) -> str:
        table = self.retention
        kept = f"a retention by {table.by.replace('_', ' ')}" if table.by else f"{table.amounts[0]:,.12g}"
        lines = "" if self.lines is None else f", {self.lines:g} lines"
        groups = f" in {self.groups.count} groups" if self.groups else ""
        return f"cedes each life above {kept}{lines}{groups}{self._cover}"

    def shares(self, positions: Sequence[NetPosition]) -> list[Sharing]:
        lives = Lives([position.block for position in positions])
        retention = self.retention.of(self._criterion(lives, positions))
        if self.on_sum_at_risk:
            return self._yearly_shares(lives, positions, retention)
        sums = lives.total([position.sum_insured for position in positions])
        split = (
            self.groups.split(sums, retention) if self.groups else surplus_split(sums, retention, self.lines)
        )
        ceded, beyond = ratio(split.ceded, sums), ratio(split.facultative, sums)
        pairs = zip(positions, lives.of, strict=True)
        return [Sharing(ceded[life], beyond[life] * position.sum_insured) for position, life in pairs]

    def _criterion(self, lives: Lives, positions: Sequence[NetPosition]) -> Floats:
        """A life with several policies is placed by its latest entry age or its worst rating."""
        blocks = [position.block for position in positions]
        match self.retention.by:
            case "issue_age":
                return lives.highest([1.0 * block.points.entrants.age[block.point] for block in blocks])
            case "rating":
                return lives.highest([block.points.entrants.rating[block.point] for block in blocks])
            case "premium_rate":
                premiums = lives.total([block.gross_premium for block in blocks])
                return ratio(premiums, lives.total([block.sum_insured for block in blocks]))
            case None:
                return np.zeros(lives.size)

    def _yearly_shares(
        self, lives: Lives, positions: Sequence[NetPosition], retention: Floats
    ) -> list[Sharing]:
        capacity = np.full(lives.size, np.inf) if self.lines is None else self.lines * retention
        states = sorted({0, *(state for position in positions for state in position.at_risk)})
        at_risk = {
            state: [position.at_risk.get(state, position.block.nothing) for position in positions]
            for state in states
        }
        layered = {state: lives.in_layer(at_risk[state], retention, capacity) for state in states}
        now = [amounts.first() for amounts in at_risk[0]]
        total = lives.total(now)
        split = surplus_split(total, retention, self.lines)
        sharings = []
        for index, life in enumerate(lives.of):
            weight = ratio(now[index], total[life])
            yearly = added(
                (state, portion(at_risk[state][index], *layered[state][index])) for state in states
            )
            own = np.where(weight > 0, weight, 1)
            layer = (retention[life] * own, capacity[life] * own)
            sharings.append(
                Sharing(ratio(split.ceded, total)[life], split.facultative[life] * weight, yearly, layer)
            )
        return sharings
