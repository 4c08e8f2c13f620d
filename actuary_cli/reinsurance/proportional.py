"""Treaties that take a share of each policy, and the simplest of them: the quota share."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

from actuary_cli.basis.assumptions import NIL_EACH_YEAR, ByPolicyYear
from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import added
from actuary_cli.contracts.events import Kind
from actuary_cli.reinsurance.clauses import Clause, ProfitShare
from actuary_cli.reinsurance.original_terms import on_original_terms, reserve_movements
from actuary_cli.reinsurance.position import Cession, NetPosition, each, joined, unmarked
from actuary_cli.reinsurance.risk_premium import RiskPremium, Sharing, unexpired
from actuary_cli.reinsurance.treaty import Treaty


@dataclass(frozen=True, kw_only=True)
class Proportional(Treaty):
    risk_premium: RiskPremium | None = None
    """None for cover on original terms."""
    commission: ByPolicyYear = NIL_EACH_YEAR
    profit_share: ProfitShare | None = None
    riders: frozenset[str] | None = None
    """Those that are ceded with the main sum. None for all."""

    @abstractmethod
    def shares(self, positions: Sequence[NetPosition]) -> list[Sharing]: ...

    @property
    def clauses(self) -> tuple[Clause, ...]:
        return (self.profit_share,) if self.profit_share else ()

    def covers(self, block: PolicyBlock) -> list[str | None]:
        """The main cover, as None, and the riders that go with it."""
        return [name for name in block.sums if name is None or self.riders is None or name in self.riders]

    def cede(self, positions: Sequence[NetPosition], order: int) -> list[Cession]:
        cessions = []
        for position, sharing in zip(positions, self.shares(positions), strict=True):
            window, covers = self.window(position.block), self.covers(position.block)
            if self.risk_premium:
                cession = self._with_commission(self.risk_premium.cede(position, sharing, window, covers))
                prepaid = unexpired(cession)
                left = replace(cession.left, prepaid=position.prepaid + prepaid)
                cession = replace(cession, left=left, handed_over=prepaid)
            else:
                cession = self._with_commission(on_original_terms(position, sharing.share, window, covers))
            cession = replace(cession, facultative_sum=sharing.facultative, from_age=window.from_age)
            cessions.append(self._with_result(cession))
        return cessions

    def _with_commission(self, cession: Cession) -> Cession:
        if not any(self.commission.values):
            return cession
        block = cession.left.block
        rates = block.points.by_policy_year(self.commission, block.years)
        commissions = added(
            ((factor, replace(event, kind=Kind.COMMISSION)), amounts.shaped(rates))
            for (factor, event), amounts in cession.entries.items()
            if event.kind is Kind.PREMIUM
        )
        return replace(cession, entries=joined(cession.entries, commissions))

    def _with_result(self, cession: Cession) -> Cession:
        if self.profit_share is None:
            return cession
        left, block = 1 - self.profit_share.expenses, cession.left.block
        flows = each(
            unmarked(cession.entries),
            lambda event, amounts: amounts.scaled(left if event.kind is Kind.PREMIUM else 1),
        )
        if not self.risk_premium:
            flows = joined(
                flows, reserve_movements(block, cession.reserve_share + 0 * block.count, self.covers(block))
            )
        return replace(cession, subjects=[self.window(block).running(flows)])

    @property
    def _cover(self) -> str:
        return ", at risk premium" if self.risk_premium else ""


@dataclass(frozen=True, kw_only=True)
class QuotaShare(Proportional):
    """The reinsurer takes the same share of everything."""

    ceded: float

    def main_terms(self) -> str:
        return f"cedes a share of {self.ceded * 100:g}%{self._cover}"

    def shares(self, positions: Sequence[NetPosition]) -> list[Sharing]:
        return [Sharing(self.ceded * position.in_scope) for position in positions]
