"""Treaties that pay the claims in a layer: stop-loss, and excess of loss per life or per event."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from actuary_cli.arrays import ratio
from actuary_cli.contracts.cash_flows import CashFlows
from actuary_cli.contracts.events import CLAIMS, Kind, Peril
from actuary_cli.reinsurance.clauses import AggregateLayer, Clause, Layer, OccurrenceLayer, Reinstatements
from actuary_cli.reinsurance.per_life import recoveries_per_life
from actuary_cli.reinsurance.position import (
    Cession,
    Entries,
    Mark,
    NetPosition,
    Symbol,
    each,
    joined,
    times,
    unmarked,
)
from actuary_cli.reinsurance.scope import term_by_term
from actuary_cli.reinsurance.treaty import Treaty


@dataclass(frozen=True)
class QuotedPremium:
    """What the reinsurer asks at the start of each of `years`. Only one of the three terms is given.

    premium(t) = amount + rate_on_line · limit(t) + share · the covered gross premiums of year t

    >>> print(QuotedPremium(1, rate_on_line=0.04))
    4% on line
    """

    years: int
    amount: float = 0.0
    rate_on_line: float = 0.0
    share: float = 0.0

    def __str__(self) -> str:
        if self.rate_on_line:
            return f"{self.rate_on_line * 100:g}% on line"
        return f"{self.share * 100:g}% of premiums" if self.share else f"{self.amount:,.12g}"


@dataclass(frozen=True, kw_only=True)
class NonProportional(Treaty):
    """The reinsurer pays min(max(claims − priority, 0), limit) in each layer, all on the same claims.

    Its price is the quoted `premium`, or else (1 + `loading`) times the value of the expected recoveries.
    """

    layers: tuple[Layer, ...]
    loading: float = 0.0
    premium: QuotedPremium | None = None
    on_sum_at_risk: bool = False

    @property
    def risk_loading(self) -> float | None:
        return self.loading

    @property
    def shape(self) -> Self:
        return replace(super().shape, layers=(), loading=0.0, premium=None)

    def cede(self, positions: Sequence[NetPosition], order: int) -> list[Cession]:
        return [self._cession(position, order, {}, [self._claims(position)]) for position in positions]

    def _claims(self, position: NetPosition) -> Entries:
        claims = unmarked(position.of_kind(CLAIMS))
        if self.on_sum_at_risk:
            others = {
                key: due
                for key, due in claims.items()
                if key[0] or key[1].kind is not Kind.DEATH or key[1].rider
            }
            deaths = {peril: due for peril, due in position.at_risk.items() if not peril.rider}
            claims = joined(others, position.claims_of(deaths))
        return self.window(position.block).covered(claims)

    def _cession(
        self, position: NetPosition, order: int, recoveries: Entries, subjects: Sequence[Entries]
    ) -> Cession:
        window, gross = self.window(position.block), NetPosition.gross(position.block).of_kind([Kind.PREMIUM])
        covered = (
            gross if position.in_scope.all() else each(gross, lambda _, due: due.scaled(position.in_scope))
        )
        premiums = times(window.running(covered), Symbol(order))
        pooled = [times(subject, Symbol(order, index)) for index, subject in enumerate(subjects)]
        left = position.without(joined(times(recoveries, Mark(order)), premiums, *pooled))
        entries, memo = joined(recoveries, premiums), position.of_kind([Kind.PREMIUM])
        return Cession(
            entries, left, from_age=window.from_age, subjects=subjects, memos={"subject premiums": memo}
        )

    def _layers(self, what: str) -> str:
        price = f", at {self.premium}" if self.premium else ""
        return f"{' and '.join(map(str, self.layers))} {what}{price}"


@dataclass(frozen=True, kw_only=True)
class StopLoss(NonProportional):
    """Claims are added up over the book, for each year from the valuation."""

    def main_terms(self) -> str:
        return self._layers("a year")

    @property
    def clauses(self) -> tuple[Clause, ...]:
        return tuple(AggregateLayer(layer) for layer in self.layers)


@dataclass(frozen=True, kw_only=True)
class ExcessPerEvent(NonProportional):
    """Death claims are added up for each accident that kills at least `min_lives`."""

    min_lives: int
    reinstatements: Reinstatements | None = None

    def main_terms(self) -> str:
        return self._layers("per event")

    @property
    def clauses(self) -> tuple[Clause, ...]:
        return tuple(OccurrenceLayer(layer, self.reinstatements, self.min_lives) for layer in self.layers)

    def _claims(self, position: NetPosition) -> Entries:
        return {key: due for key, due in super()._claims(position).items() if key[1].kind is Kind.DEATH}


@dataclass(frozen=True, kw_only=True)
class ExcessPerLife(NonProportional):
    """Claims are added up for each life, and a recovery is shared among its policies in proportion."""

    reinstatements: Reinstatements | None = None

    def main_terms(self) -> str:
        return self._layers("per life")

    @property
    def shape(self) -> Self:
        return replace(super().shape, layers=self.layers)

    @property
    def clauses(self) -> tuple[Clause, ...]:
        if self.reinstatements is None:
            return ()
        layers = enumerate(self.layers)
        return tuple(OccurrenceLayer(layer, self.reinstatements, None, index) for index, layer in layers)

    def cede(self, positions: Sequence[NetPosition], order: int) -> list[Cession]:
        blocks = [position.block for position in positions]
        claims = [
            {event: due for (factor, event), due in self._claims(position).items() if not factor}
            for position in positions
        ]
        by_layer = [
            term_by_term(claims, partial(recoveries_per_life, blocks, layer=layer)) for layer in self.layers
        ]
        cessions = []
        for position, flows in zip(positions, zip(*by_layer, strict=True), strict=True):
            layers: list[Entries] = [{((), event): due for event, due in own.items()} for own in flows]
            recoveries = joined(*layers)
            cession = self._cession(position, order, recoveries, layers if self.reinstatements else ())
            cessions.append(_with_sums_ceded(cession, position, recoveries))
        return cessions


def _with_sums_ceded(cession: Cession, position: NetPosition, recoveries: Entries) -> Cession:
    """Take the recoveries off the sums that later treaties see. On two lives, the larger recovery counts."""
    block, claims = position.block, unmarked(position.of_kind(CLAIMS))
    ceded_sum, claim = np.zeros((2, len(block.point)))
    relieved: dict[Peril, CashFlows] = {}
    for peril, events in block.projection.claims.items():
        in_state = (block.projection.pricing.start[block.point] == peril.state) & (peril.rider is None)
        on_life = {event.life: event for event in reversed(events)}.values()
        recovered = [_by_term(recoveries, peril, event.life, event.condition.targets) for event in on_life]
        gross = _by_term(claims, peril, events[0].life, events[0].condition.targets)
        ceded_sum += in_state * np.max(
            [sum((due.in_year() for due in own.values()), 0 * claim) for own in recovered], axis=0
        )
        claim += in_state * sum((due.in_year() for due in gross.values()), 0 * claim)
        at_risk = [due for key, due in position.at_risk.items() if replace(key, until=None) == peril]
        for until in {until for own in recovered for until in own} if at_risk else ():
            dues = [own[until] for own in recovered if until in own]
            rows = np.flatnonzero(np.any([due.ceiling() + due.scaled(-1).ceiling() for due in dues], axis=0))
            taken = np.max([due.table(rows) for due in dues], axis=0)
            relieved[replace(peril, until=until)] = block.nothing.only(
                rows, np.minimum(taken, at_risk[0].table(rows))
            )
    ceded = position.sum_insured * ratio(ceded_sum, claim)
    left = replace(cession.left.without({}, relieved), sum_insured=position.sum_insured - ceded)
    return replace(cession, left=left, share=ratio(ceded, block.sum_insured), ceded_sum=ceded_sum)


def _by_term(
    entries: Entries, peril: Peril, life: int, targets: frozenset[int] | None
) -> dict[int | None, CashFlows]:
    """One claim's amounts, under the valuation year at which each part of them ends."""
    found: dict[int | None, CashFlows] = {}
    for (factor, event), due in entries.items():
        same = (event.condition.origin, event.condition.targets, event.rider, event.life)
        if (
            not factor
            and event.kind is not Kind.ANNUITY
            and same == (peril.state, targets, peril.rider, life)
        ):
            found.setdefault(event.until, due)
    return found
