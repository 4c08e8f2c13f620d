"""The recoveries of a layer on each life."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from actuary_cli.arrays import Floats, Ints, ratio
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
            beneath = on_accident if on_top else None
            shares = lives.in_layer(totals, priority, limit, beneath)
            fractions = [blocks[index].fraction for index, _ in entries]
            _follow_anniversaries(shares, lives, fractions, [totals, *filter(None, [beneath])], layer)
            for (index, _), each, share in zip(entries, due, shares, strict=True):
                found[index] += [(event, portion(amounts, *share)) for event, amounts in each.items()]
        if occasion == DEATH or on_top:
            on_accident = (
                [one + other for one, other in zip(on_accident, totals, strict=True)] if on_top else totals
            )
    return [added(pairs) for pairs in found]


def _follow_anniversaries(
    shares: Sequence[tuple[Ints, Floats]],
    lives: Lives,
    fractions: Sequence[Floats],
    tiers: Sequence[Sequence[CashFlows]],
    layer: Layer,
) -> None:
    """Correct the shares of the people whose policies begin their years on different days.

    Their anniversaries cut each valuation year into parts, in each of which every policy is in one known year
    of its own. A policy's share in a policy year is the average over the parts that this year covers.
    `tiers` are the claims, and any that lie beneath them.
    """
    person, fraction = (
        np.concatenate([each[rows] for each, (rows, _) in zip(figures, shares, strict=True)])
        for figures in (lives.of, fractions)
    )
    order = np.lexsort((-fraction, person))
    mixed = (np.diff(person[order]) == 0) & (np.diff(fraction[order]) != 0)
    if not mixed.any():
        return
    order = order[np.isin(person[order], person[order[1:][mixed]])]
    years = max(len(share) for _, share in shares)
    amounts = np.stack(
        [
            np.hstack([due.table(rows, years + 1) for due, (rows, _) in zip(tier, shares, strict=True)])[
                :, order
            ]
            for tier in tiers
        ]
    )
    new = np.diff(person[order], prepend=-1) != 0
    owner, starts, renewal = np.cumsum(new) - 1, np.flatnonzero(new), 1 - fraction[order]
    rank = np.arange(len(order)) - starts[owner]
    weighted, time = np.zeros((2, years + 1, len(order)))
    opening = np.zeros(len(starts))
    for part in range(int(rank.max()) + 2):
        closing = np.ones(len(starts))
        closing[owner[rank == part]] = renewal[rank == part]
        length, renewed, opening = (closing - opening)[owner], rank < part, closing
        totals = np.add.reduceat(np.where(renewed, amounts[:, 1:], amounts[:, :-1]), starts, axis=2)
        below = totals[1:].sum(axis=0)
        inside = np.clip(np.stack([below, below + totals[0]]) - layer.priority.size, 0, layer.limit.size)
        share = ratio(inside[1] - inside[0], totals[0])[:, owner]
        for span, chosen in ((slice(1, None), renewed), (slice(-1), ~renewed)):
            weighted[span] += share * (length * chosen)
            time[span] += length * chosen
    average, first = ratio(weighted, time), 0
    for rows, share in shares:
        own = (order >= first) & (order < first + len(rows))
        share[:, order[own] - first] = average[: len(share), own]
        first += len(rows)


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
