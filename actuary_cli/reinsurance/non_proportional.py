"""Treaties that pay the claims in a layer: stop-loss, and excess of loss per life or per event."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from actuary_cli.arrays import ratio
from actuary_cli.contracts.cash_flows import added
from actuary_cli.contracts.events import CLAIMS, Event, Kind
from actuary_cli.reinsurance.clauses import AggregateLayer, Clause, Layer, OccurrenceLayer, Reinstatements
from actuary_cli.reinsurance.lives import Lives, portion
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
from actuary_cli.reinsurance.treaty import Treaty


@dataclass(frozen=True, kw_only=True)
class NonProportional(Treaty):
    """The reinsurer pays min(max(claims − priority, 0), limit) in each layer, all on the same claims."""

    layers: tuple[Layer, ...]
    loading: float = 0.0
    on_sum_at_risk: bool = False

    @property
    def risk_loading(self) -> float | None:
        return self.loading

    @property
    def shape(self) -> Self:
        return replace(self, layers=(), loading=0.0)

    def cede(self, positions: Sequence[NetPosition], order: int) -> list[Cession]:
        return [self._cession(position, order, {}, [self._claims(position)]) for position in positions]

    def _claims(self, position: NetPosition) -> Entries:
        claims = unmarked(position.of_kind(CLAIMS))
        if self.on_sum_at_risk:
            others = {
                key: amounts for key, amounts in claims.items() if key[0] or key[1].kind is not Kind.DEATH
            }
            claims = joined(
                others, {((), position.death(state)): amounts for state, amounts in position.at_risk.items()}
            )
        return each(claims, self.window(position.block).covered)

    def _cession(
        self, position: NetPosition, order: int, recoveries: Entries, subjects: Sequence[Entries]
    ) -> Cession:
        window = self.window(position.block)
        gross = NetPosition.gross(position.block).of_kind([Kind.PREMIUM])
        premiums = times(each(gross, lambda _, amounts: window.running(amounts)), Symbol(order))
        pooled = [times(subject, Symbol(order, index)) for index, subject in enumerate(subjects)]
        left = position.without(joined(times(recoveries, Mark(order)), premiums, *pooled))
        entries, memo = joined(recoveries, premiums), position.of_kind([Kind.PREMIUM])
        return Cession(
            entries, left, from_age=window.from_age, subjects=subjects, memos={"subject premiums": memo}
        )

    def _described(self, what: str) -> str:
        years = "" if self.years is None else f", for {self.years} year{'s' * (self.years > 1)}"
        return f"{' and '.join(map(str, self.layers))} {what}{years}"


@dataclass(frozen=True, kw_only=True)
class StopLoss(NonProportional):
    """Claims are added up over the book, each year."""

    def describe(self) -> str:
        return self._described("a year")

    @property
    def clauses(self) -> tuple[Clause, ...]:
        return tuple(AggregateLayer(layer) for layer in self.layers)


@dataclass(frozen=True, kw_only=True)
class ExcessPerEvent(NonProportional):
    """Death claims are added up for each accident that kills at least `min_lives`."""

    min_lives: int
    reinstatements: Reinstatements | None = None

    def describe(self) -> str:
        return self._described("per event")

    @property
    def clauses(self) -> tuple[Clause, ...]:
        return tuple(OccurrenceLayer(layer, self.reinstatements, self.min_lives) for layer in self.layers)

    def _claims(self, position: NetPosition) -> Entries:
        return {
            key: amounts for key, amounts in super()._claims(position).items() if key[1].kind is Kind.DEATH
        }


@dataclass(frozen=True, kw_only=True)
class ExcessPerLife(NonProportional):
    """Claims are added up for each life, and a recovery is shared among its policies in proportion."""

    reinstatements: Reinstatements | None = None

    def describe(self) -> str:
        return self._described("per life")

    @property
    def shape(self) -> Self:
        return replace(self, loading=0.0)

    @property
    def clauses(self) -> tuple[Clause, ...]:
        if self.reinstatements is None:
            return ()
        layers = enumerate(self.layers)
        return tuple(OccurrenceLayer(layer, self.reinstatements, None, index) for index, layer in layers)

    def cede(self, positions: Sequence[NetPosition], order: int) -> list[Cession]:
        claims = [
            {key: a for key, a in self._claims(position).items() if not key[0]} for position in positions
        ]
        by_layer = [_recoveries(positions, claims, layer) for layer in self.layers]
        cessions = []
        for position, layers in zip(positions, zip(*by_layer, strict=True), strict=True):
            recoveries = joined(*layers)
            cession = self._cession(position, order, recoveries, layers if self.reinstatements else ())
            cessions.append(_with_deaths_ceded(cession, position, recoveries))
        return cessions


def _occasion(position: NetPosition, event: Event) -> Hashable:
    """Claims with the same occasion happen to a life together."""
    if len(position.block.projection.pricing.states) == 2 or (event.kind is Kind.DEATH and event.origin == 0):
        return event.kind
    return position.block.product.name, event.origin, event.target


def _recoveries(positions: Sequence[NetPosition], claims: Sequence[Entries], layer: Layer) -> list[Entries]:
    lives = Lives([position.block for position in positions])
    priority, limit = np.full(lives.size, layer.priority.size), np.full(lives.size, layer.limit.size)
    pairs = list(zip(positions, claims, strict=True))
    found: list[Entries] = [{} for _ in pairs]
    for occasion in dict.fromkeys(_occasion(position, event) for position, own in pairs for _, event in own):
        due = [
            {key: a for key, a in own.items() if _occasion(position, key[1]) == occasion}
            for position, own in pairs
        ]
        totals = []
        for position, own in zip(positions, due, strict=True):
            # The instalments of an annuitant's last year follow those of a whole year.
            dead = position.block.projection.pricing.dead
            whole = (
                a for (_, event), a in own.items() if occasion is not Kind.ANNUITY or event.target != dead
            )
            totals.append(sum(whole, position.block.nothing))
        for index, share in enumerate(lives.in_layer(totals, priority, limit)):
            found[index] = joined(
                found[index], added((key, portion(a, *share)) for key, a in due[index].items())
            )
    return found


def _with_deaths_ceded(cession: Cession, position: NetPosition, recoveries: Entries) -> Cession:
    """Take the recoveries on death off the sums that later treaties see."""
    block, at_risk, claims = position.block, dict(position.at_risk), unmarked(position.of_kind([Kind.DEATH]))
    ceded_sum, claim = np.zeros(len(block.point)), np.zeros(len(block.point))
    for key, recovered in recoveries.items():
        event = key[1]
        if event.kind is not Kind.DEATH or event.origin is None:
            continue
        in_state = block.projection.pricing.start[block.point] == event.origin
        ceded_sum += in_state * recovered.first()
        claim += in_state * claims.get(key, block.nothing).first()
        if event.origin in at_risk:
            rows = np.flatnonzero(recovered.ceiling())
            taken = np.minimum(recovered.table(rows), at_risk[event.origin].table(rows))
            at_risk[event.origin] += recovered.only(rows, -taken)
    ceded = position.sum_insured * ratio(ceded_sum, claim)
    left = replace(cession.left, at_risk=at_risk, sum_insured=position.sum_insured - ceded)
    return replace(cession, left=left, share=ratio(ceded, block.sum_insured), ceded_sum=ceded_sum)
