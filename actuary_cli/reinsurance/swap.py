"""The longevity swap."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from actuary_cli.arrays import ratio
from actuary_cli.contracts.cash_flows import added
from actuary_cli.contracts.events import FixedBasis, Kind
from actuary_cli.reinsurance.position import Cession, Entries, NetPosition, each, joined
from actuary_cli.reinsurance.treaty import Treaty


@dataclass(frozen=True, kw_only=True)
class LongevitySwap(Treaty):
    """The cedent receives the actual payments, and pays (1 + loading) × those expected on `fixed_leg`."""

    share: float = 1.0
    loading: float = 0.0
    fixed_leg: FixedBasis = "basis"

    def main_terms(self) -> str:
        named = {"basis": "the pricing basis", "best-estimate": "the best estimate"}
        leg = self.fixed_leg
        basis = named[leg] if isinstance(leg, str) else leg.described(lambda table: table.name)
        return (
            f"swaps {self.share * 100:g}% of the annuities for a fixed leg on {basis}, loaded "
            f"{self.loading * 100:g}%"
        )

    def cede(self, positions: Sequence[NetPosition], order: int) -> list[Cession]:
        return [self._cession(position) for position in positions]

    def _cession(self, position: NetPosition) -> Cession:
        block, window = position.block, self.window(position.block)
        floating = each(
            window.covered(position.of_kind([Kind.ANNUITY])), lambda _, due: due.scaled(self.share)
        )
        fixed: Entries = added(
            (
                (factor, replace(event, kind=Kind.PREMIUM, fixed=self.fixed_leg)),
                amounts.scaled(1 + self.loading),
            )
            for (factor, event), amounts in floating.items()
        )
        entries = joined(floating, fixed)
        ceded_sum = position.sum_insured * self.share * window.on_death()[0, block.point]
        left = replace(position.without(entries), sum_insured=position.sum_insured - ceded_sum)
        return Cession(
            entries, left, ratio(ceded_sum, block.sum_insured), ceded_sum, from_age=window.from_age
        )
