"""The recoveries of a layer on each life."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from actuary_cli.contracts.block import PolicyBlock
from actuary_cli.contracts.cash_flows import CashFlows, Flows, added
from actuary_cli.contracts.events import Event, Kind
from actuary_cli.contracts.life_chain import LifeChain
from actuary_cli.reinsurance.clauses import Layer
from actuary_cli.reinsurance.lives import Lives, portion

DEATH = (Kind.DEATH, None)


def recoveries_per_life(blocks: Sequence[PolicyBlock], claims: Sequence[Flows], layer: Layer) -> list[Flows]:
    """min(max(a life's claims − priority, 0), limit), shared among its policies in proportion.

    An accident rider is paid on top of the death benefit, so it recovers what it adds to the recovery.
    """
    entries = [(index, life) for index, block in enumerate(blocks) for life in range(len(block.person))]
    lives = Lives([(blocks[index], life) for index, life in entries])
    priority, limit = np.full(lives.size, layer.priority.size), np.full(lives.size, layer.limit.size)
    occasions: dict[Hashable, list[dict[Event, CashFlows]]] = {DEATH: [{} for _ in entries]}
    for number, (index, life) in enumerate(entries):
        for event, amounts in claims[index].items():
            if event.life == life:
                due = occasions.setdefault(_occasion(blocks[index], event), [{} for _ in entries])
                due[number][event] = amounts

    found: list[list[tuple[Event, CashFlows]]] = [[] for _ in blocks]
    on_accident: list[CashFlows] = []
    for occasion, due in occasions.items():
        totals = [_claimed(blocks[index], each) for (index, _), each in zip(entries, due, strict=True)]
        on_top = any(event.rider and event.kind is Kind.DEATH for each in due for event in each)
        if any(totals):
            shares = lives.in_layer(totals, priority, limit, on_accident if on_top else None)
            for (index, _), each, share in zip(entries, due, shares, strict=True):
                found[index] += [(event, portion(amounts, *share)) for event, amounts in each.items()]
        if occasion == DEATH or on_top:
            on_accident = (
                [one + other for one, other in zip(on_accident, totals, strict=True)] if on_top else totals
            )
    return [added(pairs) for pairs in found]


def _occasion(block: PolicyBlock, event: Event) -> Hashable:
    """Claims with the same occasion come to a life together."""
    chain, condition = block.projection.pricing, event.condition
    first_death = event.kind is Kind.DEATH and condition.origin == 0
    if not isinstance(chain, LifeChain) and len(chain.states) > 2:
        # A multi-state benefit is a claim of its own unless the year's transition settles what is paid.
        if condition.incidental or (condition.stream and event.kind is Kind.ANNUITY):
            return block.product.name, condition.stream
        first_death &= chain.dead in (condition.targets or ())
    if (
        first_death
        or len(chain.states) == 2
        or (isinstance(chain, LifeChain) and event.kind is not Kind.DEATH)
    ):
        return event.kind, event.rider
    return block.product.name, condition.origin, None if isinstance(chain, LifeChain) else condition.targets


def _claimed(block: PolicyBlock, due: Mapping[Event, CashFlows]) -> CashFlows:
    """One benefit stands under several events, by what else happens in its year. Take the largest."""
    benefits: dict[Hashable, list[CashFlows]] = {}
    for event, amounts in due.items():
        stream = None if len(block.projection.pricing.states) == 2 else event.condition.stream
        benefits.setdefault((event.kind, stream), []).append(amounts)
    return sum((max(each, key=_size) for each in benefits.values()), block.nothing)


def _size(amounts: CashFlows) -> float:
    shared = sum(float(unit.sum(axis=0)[amounts.point] @ scale) for unit, scale in amounts.shared)
    return shared + sum(float(own.sum()) for _, own in amounts.own)
