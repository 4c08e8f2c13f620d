"""The longevity swap."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from actuary_cli.arrays import ratio
from actuary_cli.contracts.cash_flows import added
from actuary_cli.contracts.events import Event, Kind
from actuary_cli.reinsurance.position import Cession, Entries, Holding, each, joined
from actuary_cli.reinsurance.treaty import Treaty


@dataclass(frozen=True, kw_only=True)
class LongevitySwap(Treaty):
    """The cedent pays the payments expected on the pricing basis, loaded, and receives the actual ones."""

    share: float = 1.0
    loading: float = 0.0

    def describe(self) -> str:
        return f"swaps {self.share * 100:g}% of the annuities, loaded {self.loading * 100:g}%"

    def cede(self, holdings: Sequence[Holding], place: int) -> list[Cession]:
        return [self._cession(holding) for holding in holdings]

    def _cession(self, holding: Holding) -> Cession:
        part, window = holding.part, self.window(holding.part)
        payments = holding.of_kind([Kind.ANNUITY])
        floating = each(payments, lambda event, amounts: window.covered(event, amounts).scaled(self.share))
        fixed: Entries = added(
            (
                (factor, Event(Kind.PREMIUM, None, None, event.timing)),
                amounts.shaped(part.projection.pricing.chance(event)).scaled(1 + self.loading),
            )
            for (factor, event), amounts in floating.items()
        )
        entries = joined(floating, fixed)
        ceded_sum = holding.sum_insured * self.share * window.reached(holding.death(0))[0, part.cell]
        left = replace(holding.without(entries), sum_insured=holding.sum_insured - ceded_sum)
        return Cession(entries, left, ratio(ceded_sum, part.sum_insured), ceded_sum, from_age=window.from_age)
