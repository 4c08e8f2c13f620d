"""The longevity swap."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from actuary_cli.arrays import ratio
from actuary_cli.contracts.cash_flows import added
from actuary_cli.contracts.events import Event, Kind
from actuary_cli.reinsurance.position import Cession, Entries, NetPosition, each, joined
from actuary_cli.reinsurance.treaty import Treaty


@dataclass(frozen=True, kw_only=True)
class LongevitySwap(Treaty):
    """The cedent pays the payments expected on the pricing basis, loaded, and receives the actual ones."""

    share: float = 1.0
    loading: float = 0.0

    def describe(self) -> str:
        return f"swaps {self.share * 100:g}% of the annuities, loaded {self.loading * 100:g}%"

    def cede(self, positions: Sequence[NetPosition], order: int) -> list[Cession]:
        return [self._cession(position) for position in positions]

    def _cession(self, position: NetPosition) -> Cession:
        block, window = position.block, self.window(position.block)
        payments = position.of_kind([Kind.ANNUITY])
        floating = each(payments, lambda event, amounts: window.covered(event, amounts).scaled(self.share))
        fixed: Entries = added(
            (
                (factor, Event(Kind.PREMIUM, None, None, event.timing)),
                amounts.shaped(block.projection.pricing.probability(event)).scaled(1 + self.loading),
            )
            for (factor, event), amounts in floating.items()
        )
        entries = joined(floating, fixed)
        ceded_sum = position.sum_insured * self.share * window.reached(position.death(0))[0, block.point]
        left = replace(position.without(entries), sum_insured=position.sum_insured - ceded_sum)
        return Cession(
            entries, left, ratio(ceded_sum, block.sum_insured), ceded_sum, from_age=window.from_age
        )
